"""Python that is served by a pool, for the Go tests."""

import asyncio
import contextlib
import contextvars
import os
import threading
import time

from fixture import log


def wait_for(path):
    while not os.path.exists(path):
        time.sleep(0.002)
    return os.getpid()


async def await_file(path):
    while not os.path.exists(path):
        await asyncio.sleep(0.002)
    return os.getpid()


def count(n, then="end"):
    try:
        yield from range(n)
        if then == "raise":
            raise ValueError("dry")
    finally:
        log.append("closed")


async def pids(path):
    """Yields one item, and another once the file exists."""
    yield os.getpid()
    yield await await_file(path)


def fail_on(pid):
    if os.getpid() == pid:
        raise KeyError("this one")
    return os.getpid()


def parts(n):
    yield from (n, 6 * n, 1)


async def async_parts(n):
    for part in parts(n):
        await asyncio.sleep(0)
        yield part


def work_on_all(numbers):
    return [ValueError(n) if n < 0 else 7 * n + 1 for n in numbers]


def judge(items):
    """Each item says what is to become of it, or of its whole batch."""
    log.append(" ".join(map(str, items)))
    for item in items:
        if isinstance(item, str) and os.path.isabs(item):
            wait_for(item)
    if "raise" in items:
        raise LookupError("the whole batch")
    results = [_judged(item) for item in items if item != "drop"]
    return None if "none" in items else results


def _judged(item):
    try:
        return {"key": lambda: {}[item], "number": lambda: 7}.get(item, lambda: f"<{item}>")()
    except KeyError as error:
        return error


async def judge_async(items):
    await asyncio.sleep(0)
    return tuple(judge(items))


def call_all(functions):
    return [function() for function in functions]


request = contextvars.ContextVar("request", default="none")


@contextlib.asynccontextmanager
async def owned(name, gate=None):
    """Says whether it is left in the task and the context that entered it."""
    task, token = asyncio.current_task(), request.set(name)
    try:
        if gate:
            with contextlib.suppress(asyncio.CancelledError):
                print("started")
                await await_file(gate)
        yield name
    except BaseException as error:
        name += " after " + type(error).__name__
        raise
    finally:
        await asyncio.sleep(0)
        request.reset(token)
        log.append(name if asyncio.current_task() is task else "another task")


async def remembering(count):
    async with owned("generator"):
        for _ in range(count):
            await asyncio.sleep(0.011)
            yield request.get()


async def hurried(pause):
    import anyio

    with anyio.fail_after(0.1):
        while True:
            yield 1
            await asyncio.sleep(pause)


async def hurried_by_asyncio(pause):
    async with asyncio.timeout(0.1):
        while True:
            yield 1
            await asyncio.sleep(pause)


@contextlib.asynccontextmanager
async def task_group(fails):
    import anyio

    async def child():
        await asyncio.sleep(0.01)
        log.append("child")
        if fails:
            raise KeyError("in the child")

    async with anyio.create_task_group() as group:
        group.start_soon(child)
        yield


async def start_task(result):
    return [asyncio.create_task(asyncio.sleep(0.01, result))]


async def other_tasks():
    return len(asyncio.all_tasks()) - 1


async def echo(text):
    """Goes through a socket, the resolver and a thread."""

    async def serve(reader, writer):
        writer.write(await reader.readline())
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1") as server:
        await asyncio.get_running_loop().getaddrinfo("localhost", 0)
        reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname())
        writer.write(text.encode() + b"\n")
        line = await reader.readline()
        writer.close()
    return await asyncio.to_thread(line.decode().strip)


barriers = {}


def meet(count):
    """Returns only once so many calls are running together."""
    barriers.setdefault(count, threading.Barrier(count)).wait()
    return threading.get_ident()


def meeting(count):
    yield threading.get_ident()
    yield meet(count)
    yield threading.get_ident()


def stall_after_two(path):
    yield 1
    yield 2
    wait_for(path)
    yield 3


running = []


def most_at_once():
    running.append(None)
    time.sleep(0.01)
    count = len(running)
    running.pop()
    return count


async def block_the_loop():
    print("started")
    threading.Event().wait()


def nest(depth):
    value = []
    for _ in range(depth):
        value = [value, range(1)]
    return value


def call_and_block(function):
    function()
    threading.Event().wait()

"""What the tests of serving on each back end have Python do."""

import asyncio
import contextlib
import threading

barrier = threading.Barrier(4)


def meet():
    """Returns only once four calls are running together."""
    return barrier.wait()


def meeting():
    yield meet()


def wait(tell):
    tell("waiting")
    threading.Event().wait(2)


def halve(numbers):
    return [ValueError(n) if n % 2 else n // 2 for n in numbers]


@contextlib.asynccontextmanager
async def one_task():
    task = asyncio.current_task()
    yield
    assert asyncio.current_task() is task


async def count(n):
    async with one_task():
        for each in range(n):
            await asyncio.sleep(0.011)
            yield each

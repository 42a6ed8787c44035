"""Python that hangs, crashes, calls back and awaits, for the Go tests."""

import asyncio
import concurrent.futures
import contextlib
import ctypes
import faulthandler
import logging
import os
import re
import signal
import threading
import time
import warnings

from fixture import LIBC, log, sleep_with_the_gil

_SLEEP_LONG = b"sleep 1000" if os.name == "posix" else b'python -c "import time; time.sleep(1000)"'
model = None


def stuck(how):
    try:
        if how == "in C":
            ctypes.PyDLL(LIBC).system(b"echo started&& " + _SLEEP_LONG)
        while how == "stubborn":
            with contextlib.suppress(BaseException):
                print("started")
                time.sleep(1000)
        print("started")
        if how == "spinning":
            while True:
                pass
        elif how == "sleeping":
            time.sleep(1000)
        elif how == "locked":
            threading.Event().wait()
        elif how == "matching":
            re.match(r"(a+)+$", "a" * 100 + "b")
    finally:
        time.sleep(0.03)
        log.append("finally")


def hold_the_gil(seconds):
    print("started")
    sleep_with_the_gil(seconds)
    return "done"


def crash(how, gate=None):
    print("last words")
    while gate and not os.path.exists(gate):
        time.sleep(0.005)
    if how == "after a fork" and ctypes.CDLL(None).fork() == 0:  # no hook runs, so the child keeps the pipes
        time.sleep(1000)
    if how == "segfault":
        faulthandler._sigsegv()
    if how == "abort":
        os.abort()
    if how == "kill":
        os.kill(os.getpid(), getattr(signal, "SIGKILL", 9))
    os._exit(7)


def load(name):
    global model
    model = name


def predict():
    return model


def apply(function, *args, **kwargs):
    return function(*args, **kwargs)


def rewrap(function):
    try:
        function()
    except Exception as error:
        raise LookupError("wrapped") from error


def in_threads(function, items):
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        return list(pool.map(function, items))


def later(function):
    threading.Timer(0.05, function).start()


def work(n, seconds=0):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        pass
    return n * 7 + 1


def report():
    logging.getLogger("shop").debug("unseen")
    logging.getLogger("shop").info("sold %d", 3, extra={"sku": 42})
    try:
        raise KeyError("gone")
    except KeyError:
        logging.getLogger("shop").exception("failed")
    warnings.warn("careful", stacklevel=1)


arrived = []


async def meet(count):
    """Returns only once so many calls are waiting together."""
    arrived.append(asyncio.get_running_loop())
    while len(arrived) < count:
        await asyncio.sleep(0.001)
    return len(set(arrived))


async def nap(stubborn=False):
    try:
        print("started")
        while True:
            with contextlib.suppress(asyncio.CancelledError if stubborn else ()):
                await asyncio.sleep(1000)
    finally:
        await asyncio.sleep(0.01)
        log.append("finally")


async def apply_async(function, *args):
    await asyncio.sleep(0)
    return function(*args)


async def stream(count, then="end"):
    try:
        for n in range(count):
            await asyncio.sleep(0)
            yield n
        if then == "raise":
            raise ValueError("dry")
        if then == "stall":
            await asyncio.sleep(1000)
    finally:
        log.append("closed")


@contextlib.asynccontextmanager
async def connection():
    yield "connected"
    log.append("disconnected")


async def stutter(count):
    """Keeps the loop from its timers now and then."""
    for n in range(count):
        if n % 7 == 6:
            time.sleep(0.012)
        yield n


def write_across_a_fork(array):
    """What the parent and the child each see of an element that the other has overwritten."""
    theirs, ours = os.pipe()
    if (child := os.fork()) == 0:
        os.read(theirs, 1)
        array[-1] = 9
        os._exit(int(array[1]))
    array[1] = 9
    os.write(ours, b"!")
    seen = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return array[-1], seen

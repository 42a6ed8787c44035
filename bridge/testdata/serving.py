"""Python that is served by a pool, for the Go tests."""

import asyncio
import os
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

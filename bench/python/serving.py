"""Work that waits, for the suite overlap."""

import asyncio
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor

import requests  # type: ignore[import-untyped]


def get(url: str) -> int:
    return int(requests.get(url, timeout=30).status_code)


def get_in_threads(url: str, count: int) -> None:
    assert list(_executor.map(get, [url] * count)) == [200] * count


async def ticks(count: int, seconds: float) -> AsyncIterator[int]:
    for n in range(count):
        await asyncio.sleep(seconds / count)
        yield n


_executor = ThreadPoolExecutor(200)

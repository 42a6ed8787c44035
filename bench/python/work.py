"""What the benchmark has Python do."""

from collections.abc import Callable
from time import perf_counter
from typing import Any


def seconds(repeats: int, function: Callable[..., object], *args: object) -> float:
    """Python's own time for so many calls, with no bridge in it."""
    start = perf_counter()
    for _ in range(repeats):
        function(*args)
    return perf_counter() - start


def burn(count: int) -> int:
    total = 0
    for n in range(count):
        total += n
    return total


def count_up(count: int) -> None:
    list(range(count))


def make_rows(count: int) -> list[dict[str, object]]:
    return [{"id": n, "name": f"row {n}", "score": n / 7} for n in range(count)]


def last(array: Any) -> float:
    """Reads a number on every page first, so that no cost of the transfer is merely put off."""
    array[::512].sum()
    return float(array[-1])

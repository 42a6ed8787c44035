"""What the benchmark has Python do."""

from collections.abc import Callable
from time import perf_counter


def seconds_each(repeats: int, function: Callable[..., object], *args: object) -> float:
    """Python's own time for a call, with no bridge in it."""
    start = perf_counter()
    for _ in range(repeats):
        function(*args)
    return (perf_counter() - start) / repeats


def burn(count: int) -> int:
    total = 0
    for n in range(count):
        total += n
    return total

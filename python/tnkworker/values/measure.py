"""Counts a large value at C speed, so that one beyond the limit is refused without being written first."""

from __future__ import annotations

from itertools import chain, compress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONTAINERS = frozenset((list, tuple, dict))


def count(obj: object, most: int, levels: int) -> int:
    """The elements in the builtin containers of obj, down so many levels. It stops at any number above most."""
    level: list[Any] = [obj]
    total = 0
    for _ in range(levels):
        kinds = set(map(type, level))
        if kinds.isdisjoint(_CONTAINERS):
            break
        if not kinds <= _CONTAINERS:
            level = list(compress(level, map(_CONTAINERS.__contains__, map(type, level))))
        total += sum(map(len, level))
        if total > most:
            break
        if dict in kinds:
            level = [each.values() if type(each) is dict else each for each in level]
        level = list(chain.from_iterable(level))
    return total

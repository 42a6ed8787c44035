"""Measures a large value with C code, a level at a time, so that Python need not visit each of its parts."""

from __future__ import annotations

from _operator import not_
from gc import get_referents
from itertools import compress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Set
    from typing import Any

CONTAINERS = frozenset((list, tuple, dict, set, frozenset))


def levels(obj: object, skipped: Set[int] = frozenset()) -> Iterator[tuple[list[Any], set[type], list[Any]]]:
    """Each level of obj, from itself down: the objects in it, their types, and the builtin containers among them.

    A level lacks the keys of dicts that have only strings for keys. It is made when it is asked for, so a caller that
    counts the lengths of the containers can stop before one is too large. One whose id is skipped is not entered.
    """
    level = [obj]
    while level:
        kinds = set(map(type, level))
        if kinds <= CONTAINERS or kinds.isdisjoint(CONTAINERS):
            containers = level if kinds <= CONTAINERS else []
        else:
            containers = list(compress(level, map(CONTAINERS.__contains__, map(type, level))))
        if skipped:
            containers = list(compress(containers, map(not_, map(skipped.__contains__, map(id, containers)))))
        yield level, kinds, containers
        level = get_referents(*containers)


def count(obj: object, most: int, deepest: int, skipped: Set[int] = frozenset()) -> tuple[int, int]:
    """The elements in the builtin containers of obj, and how deeply those nest. It stops once either is too much."""
    elements = depth = 0
    for _, _, containers in levels(obj, skipped):
        elements += sum(map(len, containers))
        depth += bool(containers)
        if elements > most or depth > deepest:
            break
    return elements, depth

"""Deeply nested values: room on the stack for them, and their depth as JSON."""

from __future__ import annotations

import sys
from _thread import RLock

from .errors import ValueTooLarge

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    T = TypeVar("T")

DEEP = 32  # shallower values fit in the usual recursion limit, and pay nothing
SAFE_RECURSION = 5000  # frames of the C scanner that fit on any stack
_FRAMES = 3000  # fit on any stack, with the usual thousand

_limit_lock = RLock()  # guards the recursion limit, which all threads share
_deep = 0  # how many calls of with_room are running


def add_frames(count: int) -> None:
    with _limit_lock:
        sys.setrecursionlimit(sys.getrecursionlimit() + count)


def with_room(function: Callable[..., T], *args: object) -> T:
    """Call function under a higher recursion limit: a level takes several frames, so max-depth exceeds the usual."""
    global _deep
    with _limit_lock:
        if (_deep := _deep + 1) == 1:
            add_frames(_FRAMES)
    try:
        return function(*args)
    except RecursionError:
        raise ValueTooLarge("the value is nested too deeply to copy") from None
    finally:
        with _limit_lock:
            if not (_deep := _deep - 1):
                add_frames(-_FRAMES)


def capped(function: Callable[..., T], *args: object) -> T:
    """Call C code that recurses, under a recursion limit that the stack can bear, whichever user code has set."""
    if sys.getrecursionlimit() <= SAFE_RECURSION:
        return function(*args)
    with _limit_lock:
        usual = sys.getrecursionlimit()
        try:
            sys.setrecursionlimit(SAFE_RECURSION)
            return function(*args)
        finally:
            sys.setrecursionlimit(usual)


def exceeds(data: object, levels: int) -> bool:
    """Whether parsed JSON has more than so many levels of arrays and objects."""
    level: list[Any] = [data]
    while level := [each.values() if type(each) is dict else each for each in level if type(each) in (dict, list)]:
        if (levels := levels - 1) < 0:
            return True
        level = [inner for each in level for inner in each]
    return False

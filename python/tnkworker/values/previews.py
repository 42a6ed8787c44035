"""The `repr` and `str` of a handle in plain mode: the real text where it can be had, and never an error."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import sys
from _thread import get_ident

from ..errors import shorten, type_name

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

_LENGTH = 200
_BRACKETS: dict[type, str] = {list: "[]", tuple: "()", dict: "{}"}
_MAIN_THREAD = get_ident()


class _TooSlow(BaseException):
    pass


def previews(obj: object, seconds: int) -> tuple[str, str]:
    kind = type(obj)
    if kind is str or kind is bytes:
        start = obj[: _LENGTH + 1]  # type: ignore[index]
        return shorten(repr(start), _LENGTH), shorten(str(start), _LENGTH)
    shown = text = None
    timed = _borrow_alarm(seconds)
    try:
        try:
            shown = _attempt(_start_of_repr if kind in _BRACKETS else repr, obj)
            text = None if kind.__str__ is object.__str__ else _attempt(str, obj)
        finally:
            if timed:
                _signal.setitimer(_signal.ITIMER_REAL, 0)
    except _TooSlow:  # between the attempts
        pass
    finally:
        if timed:
            _signal.signal(_signal.SIGALRM, _signal.SIG_DFL)
    if shown is None:
        shown = shorten(f"<{type_name(obj)} object>", _LENGTH)
    return shown, shown if text is None else text


def _borrow_alarm(seconds: int) -> bool:
    """Set the alarm, unless user code has a use for it."""
    if sys.platform == "win32" or get_ident() != _MAIN_THREAD or _signal.getsignal(_signal.SIGALRM) != 0:
        return False
    theirs = _signal.setitimer(_signal.ITIMER_REAL, seconds, seconds)
    if theirs[0]:  # rare, so that asking first would cost more
        _signal.setitimer(_signal.ITIMER_REAL, *theirs)
        return False
    _signal.signal(_signal.SIGALRM, _give_up)
    return True


def _attempt(show: Callable[[object], str], obj: object) -> str | None:
    try:
        text = show(obj)
        return text if type(text) is str and len(text) <= _LENGTH and text.isascii() else shorten(text, _LENGTH)
    except BaseException:
        return None


def _give_up(number: int, frame: object) -> None:
    raise _TooSlow


def _start_of_repr(obj: object) -> str:
    """As much of repr(obj) as a preview shows. The whole can be exponentially long."""
    text = ""
    for piece in _pieces(obj, ()):
        text += piece
        if len(text) > _LENGTH:
            break
    return text


def _pieces(obj: Any, enclosing: tuple[int, ...]) -> Iterator[str]:
    kind = type(obj)
    if kind not in _BRACKETS:
        yield repr(obj[: _LENGTH + 1] if kind is str or kind is bytes else obj)
        return
    opening, closing = _BRACKETS[kind][0], _BRACKETS[kind][1]
    yield opening
    if id(obj) in enclosing:
        yield "..." + closing
        return
    enclosing += (id(obj),)
    for index, item in enumerate(obj):
        if index:
            yield ", "
        yield from _pieces(item, enclosing)
        if kind is dict:
            yield ": "
            yield from _pieces(obj[item], enclosing)
    yield ",)" if kind is tuple and len(obj) == 1 else closing

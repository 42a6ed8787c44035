"""The `repr` and `str` of a handle in plain mode: the real text where it can be had, and never an error."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import sys
from _thread import get_ident

from .errors import shorten, type_name

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

_LENGTH = 200
_PATIENCE_SECONDS = 2.0
_BRACKETS: dict[type, str] = {list: "[]", tuple: "()", dict: "{}"}
_MAIN_THREAD = get_ident()


class _TooSlow(BaseException):
    pass


def previews(obj: object) -> tuple[str, str]:
    kind = type(obj)
    if kind is str or kind is bytes:
        start = obj[: _LENGTH + 1]  # type: ignore[index]
        return shorten(repr(start), _LENGTH), shorten(str(start), _LENGTH)
    placeholder = shorten(f"<{type_name(obj)} object>", _LENGTH)
    text = _attempt(_start_of_repr if kind in _BRACKETS else repr, obj, placeholder)
    if kind.__str__ is object.__str__:
        return text, text
    return text, _attempt(str, obj, text)


def _attempt(show: Callable[[object], str], obj: object, fallback: str) -> str:
    # The alarm is borrowed only while user code has no use for it.
    timed = sys.platform != "win32" and get_ident() == _MAIN_THREAD and _signal.getsignal(_signal.SIGALRM) == 0
    timed = timed and not _signal.getitimer(_signal.ITIMER_REAL)[0]
    try:
        try:
            if timed:
                _signal.signal(_signal.SIGALRM, _give_up)
                _signal.setitimer(_signal.ITIMER_REAL, _PATIENCE_SECONDS)
            return shorten(show(obj), _LENGTH)
        finally:
            if timed:
                _signal.setitimer(_signal.ITIMER_REAL, 0)
    except BaseException:
        return fallback
    finally:
        if timed:
            _signal.signal(_signal.SIGALRM, _signal.SIG_DFL)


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

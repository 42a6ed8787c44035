"""The C halves of the json module, which itself takes too long to import."""

from __future__ import annotations

from _json import encode_basestring_ascii, make_encoder, make_scanner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

    Scan = Callable[[str, int], tuple[Any, int]]

_write: Any = make_encoder(None, repr, encode_basestring_ascii, None, ":", ",", False, False, False)


def _no_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not JSON")


class _Grammar:
    strict = True
    object_hook = object_pairs_hook = array_hook = None
    parse_float = float
    parse_int = int
    parse_constant = _no_constant


scan: Scan = make_scanner(_Grammar)  # type: ignore[arg-type]


def scanner(constant: Callable[[str], object]) -> Scan:
    """A scan for which NaN and the infinities are whatever constant returns."""
    grammar: Any = _Grammar()
    grammar.parse_constant = constant
    return make_scanner(grammar)


def dumps(data: object) -> str:
    return "".join(_write(data, 0))

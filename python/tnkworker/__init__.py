"""The resident Python worker of tnkbridge.

It serves NDJSON requests on stdin and stdout: `python -m tnkworker`. The wire and `register` are its only public
interface.

Start-up time is a target, so modules that load at start use the C halves of the standard library (`_json`, `_thread`,
`_signal`), import `typing` for the type checker alone, and import anything larger where it is first needed.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    T = TypeVar("T")

__version__ = "0.1.0"

_registered: dict[type, "Callable[[Any], object]"] = {}


def register(kind: "type[T]", convert: "Callable[[T], object]") -> None:
    """Wherever Go asks for a copy of an object of this class or a subclass, it gets one of convert(object)."""
    if not isinstance(kind, type) or not callable(convert) or kind.__module__ in ("builtins", "datetime"):
        raise TypeError(f"register takes a class that is not built in and a function, got {kind!r} and {convert!r}")
    _registered[kind] = convert

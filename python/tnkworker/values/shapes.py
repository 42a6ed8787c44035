"""Shapes: how deeply, and as what, the client wants a result copied. docs/protocol.md has the table."""

from __future__ import annotations

from itertools import chain

from ..errors import ProtocolError
from ..jsontext import scan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

DATA = "plain_data"  # like "any", and it also copies the objects that "any" leaves behind a handle
LEAVES = frozenset(("ref", "any", DATA, "scalar", "text", "bytes", "array", "arrow"))
_ENDLESS = float("inf")
_LEAF_DEPTHS = {"any": _ENDLESS, DATA: _ENDLESS, "array": _ENDLESS, "bytes": 1}
_REMEMBERED, _LONGEST_REMEMBERED = 4096, 1 << 16
_MOST_DIMENSIONS = 64
_PIECE = 4096  # elements
_LENGTHS = {"list": 2, "dict": 3, "struct": 2, "up": 2}


class Inert(chain):  # type: ignore[type-arg]
    """An iterator that never blocks, and never changes an item that it has yielded."""


class Nested(list):  # type: ignore[type-arg]
    """A shape that is not just a name: its head, and then the shapes within it."""

    copies = False  # it has no part that makes a handle of a builtin object
    depth = _ENDLESS  # how many levels of containers it copies


_known: dict[str, Any] = {leaf: leaf for leaf in LEAVES}


def read(spelled: Any) -> Any:
    """The shape that a request gives. One that is spelled as a string of JSON is read only once."""
    if type(spelled) is not str:
        return _link(spelled, ())
    shape = _known.get(spelled)
    if shape is None:
        try:
            shape = _link(scan(spelled, 0)[0] if spelled[:1] == "[" else None, ())
        except Exception:
            raise ProtocolError("'as' is not a shape") from None
        _describe(shape)
        if len(_known) < _REMEMBERED and len(spelled) < _LONGEST_REMEMBERED:
            _known[spelled] = shape
    return shape


def list_of(shape: Any) -> Nested:
    listed = Nested(["list", shape])
    listed.copies = _copies(shape)
    return listed


def _copies(shape: Any) -> bool:
    return shape not in ("ref", "arrow") if type(shape) is str else bool(shape.copies)


def _link(shape: Any, enclosing: tuple[Nested, ...]) -> Any:
    """Check a shape, and return it with each ["up", n] replaced by the n-th shape around it."""
    if type(shape) is str and shape in LEAVES:
        return shape
    if type(shape) is not list or not shape or type(shape[0]) is not str or _LENGTHS.get(shape[0]) != len(shape):
        raise ProtocolError("'as' is not a shape")
    head, first = shape[:2]
    if head == "up":
        if type(first) is not int or not 1 <= first <= len(enclosing):
            raise ProtocolError("'as' refers to a shape that does not enclose it")
        return enclosing[-first]
    linked = Nested([head])
    enclosing += (linked,)
    if head != "struct":
        linked += [_link(part, enclosing) for part in shape[1:]]
    elif type(first) is dict:
        linked.append({name: _link(part, enclosing) for name, part in first.items()})
    else:
        raise ProtocolError("a struct shape takes an object of fields")
    return linked


def _describe(root: Nested) -> None:
    """Set the attributes of a shape and of those within it. Where one holds itself, its depth stays endless."""
    within: dict[int, list[Any]] = {}
    order: list[Nested] = []

    def visit(shape: Nested) -> None:
        parts = within[id(shape)] = list(shape[1].values()) if shape[0] == "struct" else shape[1:]
        for part in parts:
            if type(part) is not str and id(part) not in within:
                visit(part)
        shape.depth = 1 + max([_LEAF_DEPTHS.get(p, 0) if type(p) is str else p.depth for p in parts], default=0)
        shape.copies = True
        order.append(shape)

    visit(root)
    while spoilt := [each for each in order if each.copies and not all(map(_copies, within[id(each)]))]:
        for shape in spoilt:
            shape.copies = False


def levels(shape: Any) -> int | None:
    """How many dimensions of numbers a shape copies. None is any number."""
    for count in range(_MOST_DIMENSIONS):
        if type(shape) is str or shape[0] != "list":
            return None if shape in ("any", DATA, "array") else count + (shape == "bytes")
        shape = shape[1]
    return None


def fold(name: str) -> str:
    """The form in which a struct shape spells its field names."""
    return name.replace("_", "").lower()


def wants_structs(shape: Any) -> bool:
    return bool(shape[0] == "list" and shape[1][0] == "struct")


def in_pieces(column: Any, to_list: Callable[[Any], list[Any]]) -> Iterable[Any]:
    """The elements of a column that can be sliced, without a list of them all."""
    return Inert.from_iterable(to_list(column[start : start + _PIECE]) for start in range(0, len(column), _PIECE))

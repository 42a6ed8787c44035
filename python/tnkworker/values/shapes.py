"""Shapes: how deeply, and as what, the client wants a result copied. docs/protocol.md has the table."""

from __future__ import annotations

from itertools import chain, repeat

from ..errors import ProtocolError
from .foreign import dataclass_fields, is_a, is_mapping

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..call import Call

LEAVES = frozenset(("ref", "any", "scalar", "text", "bytes", "array", "arrow"))
_MOST_DIMENSIONS = 64
_LENGTHS = {"list": 2, "dict": 3, "struct": 2, "up": 2}


class Inert(chain):  # type: ignore[type-arg]
    """An iterator that never blocks, and never changes an item that it has yielded."""


def link(shape: Any, enclosing: tuple[list[Any], ...] = ()) -> Any:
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
    linked: list[Any] = [head]
    enclosing += (linked,)
    if head != "struct":
        linked += [link(part, enclosing) for part in shape[1:]]
    elif type(first) is dict:
        linked.append({name: link(part, enclosing) for name, part in first.items()})
    else:
        raise ProtocolError("a struct shape takes an object of fields")
    return linked


def levels(shape: Any) -> int | None:
    """How many dimensions of numbers a shape copies. None is any number."""
    for count in range(_MOST_DIMENSIONS):
        if type(shape) is not list or shape[0] != "list":
            return None if shape in ("any", "array") else count + (shape == "bytes")
        shape = shape[1]
    return None


def fold(name: str) -> str:
    """The form in which a struct shape spells its field names."""
    return name.replace("_", "").lower()


def rows(obj: Any, row_shape: Any) -> Any:
    """Iterating a DataFrame gives its column names. Where records are wanted, give its rows."""
    if type(row_shape) is not list or not is_a(obj, "pandas", "DataFrame"):
        return obj
    tuples = obj.itertuples(index=False, name=None)
    if row_shape[0] == "list":
        return Inert(tuples)
    columns = list(obj.columns)
    if len(set(columns)) < len(columns):
        raise ValueError("the DataFrame has two columns of one name, so its rows are no records")
    return Inert(map(dict, map(zip, repeat(columns), tuples)))


def entries(call: Call, obj: Any) -> Any:
    """A mapping of what obj holds by key or by field name, or None."""
    if is_mapping(obj):
        return obj
    if issubclass(type(obj), tuple) and hasattr(obj, "_fields"):
        return dict(zip(obj._fields, obj, strict=False))
    if is_a(obj, "numpy", "void") and obj.dtype.names:
        return {name: obj[name] for name in obj.dtype.names}
    if is_a(obj, "pandas", "Series") or is_a(obj, "pandas", "DataFrame"):
        found = dict(obj.items())
        return found if len(found) == len(obj.keys()) else None  # a repeated label would lose a value
    return dataclass_fields(call, obj)

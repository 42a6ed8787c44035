"""The few objects of other libraries that plain mode copies. It has to do without the adapters, for want of room."""

from __future__ import annotations

import sys
from _collections_abc import Mapping, Sequence, Set, ValuesView

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection
    from typing import Any

    from ..call import Call

PRIMITIVES = frozenset((type(None), bool, int, float, str, bytes))
_BASES: tuple[tuple[type, Any], ...] = (
    (int, int.__int__),
    (float, float.__float__),
    (str, str.__str__),
    (bytes, lambda data: bytes(memoryview(data))),
)
_SCALARS = tuple(base for base, _ in _BASES)


def is_a(obj: object, module: str, name: str) -> bool:
    """Whether obj is a module.name. If nobody has imported the module, it cannot be."""
    kind = getattr(sys.modules.get(module), name, None)
    return isinstance(kind, type) and issubclass(type(obj), kind)


def from_numpy(obj: Any) -> Any:
    """The Python scalar that equals a NumPy one exactly. Anything else is returned as it is."""
    numpy = sys.modules.get("numpy")
    if numpy is not None and issubclass(type(obj), getattr(numpy, "generic", ())) and obj.dtype.kind in "biufUS":
        item = obj.item()
        return item if type(item) in PRIMITIVES else obj
    return obj


def from_item(obj: Any) -> Any:
    """The scalar in an array of no dimensions, whichever library's it is. Anything else is returned as it is.

    So is one that is more than its scalar: a masked one, or a tensor that is part of a gradient.
    """
    try:
        if obj.ndim != 0 or getattr(obj, "requires_grad", False) or getattr(obj, "_mask", False):
            return obj
        is_time = getattr(getattr(obj, "dtype", None), "kind", "") in ("m", "M")  # whose item may be a bare integer
        return item if not is_time and type(item := obj.item()) in PRIMITIVES else obj
    except Exception:
        return obj


def only_element(obj: Any) -> Any:
    """The element of an array that has just one, unless that is masked. Anything else is returned as it is."""
    kind = type(obj)
    try:
        if hasattr(kind, "item") and (hasattr(kind, "__array__") or hasattr(kind, "__float__")):
            return obj if is_a(obj, "numpy.ma", "MaskedArray") and obj.mask.any() else obj.item()
    except Exception:
        pass
    return obj


def from_subclass(obj: Any) -> Any:
    """The plain scalar inside, say, an IntEnum. Anything else is returned as it is."""
    if not issubclass(type(obj), _SCALARS) or type(obj) is bool:
        return obj
    for base, convert in _BASES:
        if issubclass(type(obj), base):
            return convert(obj)
    return obj


def is_mapping(obj: object) -> bool:
    return issubclass(type(obj), Mapping)


def dataclass_fields(call: Call, obj: object) -> dict[str, object] | None:
    if not hasattr(type(obj), "__dataclass_fields__"):
        return None
    from dataclasses import fields

    is_public = call.state.policy.is_public
    return {each.name: getattr(obj, each.name) for each in fields(obj) if is_public(each.name)}  # type: ignore[arg-type]


def elements(call: Call, obj: Any) -> Collection[Any] | None:
    """The elements of a sequence, set or array, or None for anything that reading could change or use up."""
    if is_a(obj, "numpy", "ndarray"):
        if obj.ndim == 0:
            return None
        afford(call, obj.shape)
        # tolist would turn nanosecond times into integers, and records into nameless tuples.
        return list(obj) if obj.dtype.kind in "mMV" else list(obj.tolist())
    if is_a(obj, "pandas", "Series") or is_a(obj, "pandas", "Index"):
        afford(call, obj.shape)
        return list(obj.tolist())
    if issubclass(type(obj), (Sequence, Set, ValuesView)) and not issubclass(type(obj), (str, bytes, bytearray)):
        collection: Collection[Any] = obj
        return collection
    return None


def afford(call: Call, dimensions: tuple[int, ...]) -> None:
    """Refuse an array before it is converted. Its elements are charged as they are written."""
    total, level = 0, 1
    for length in dimensions:  # rows count too: there may be a billion empty ones
        level *= length
        total += level
    call.count(total, 0)
    call.elements -= total

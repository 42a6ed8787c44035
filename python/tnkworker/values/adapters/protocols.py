"""Types of any library, known by the protocols that they follow."""

from __future__ import annotations

import sys
from _collections_abc import Mapping
from math import prod

from ...errors import TypeMismatch, type_name
from .. import adapt, shapes
from ..adapt import Adapter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Collection, Iterable
    from typing import Any

    from ...call import Call

_CPU = 1  # DLPack's number for it


def choose(kind: Any, otherwise: Adapter) -> Adapter:
    if issubclass(kind, Mapping):
        return adapt.MAPPING
    if otherwise.is_sequence and hasattr(kind, "_fields"):  # also a row of SQLAlchemy
        return _NamedTuple()
    if hasattr(kind, "__dataclass_fields__"):
        return _Declared([each.name for each in sys.modules["dataclasses"].fields(kind)], otherwise, always_copied=True)
    if issubclass(kind, (list, tuple, str, bytes, type)):
        return otherwise
    # Arrow has gaps and columns of their own types, but no dimensions: an image or an xarray would come out flat.
    is_array = _has(kind, "__array__", "__array_interface__", "__dlpack__")
    if _has(kind, "__arrow_c_stream__", "__arrow_c_array__") and (not is_array or _has(kind, "columns", "null_count")):
        return _Arrow()
    if is_array:
        return _Array(otherwise)
    if hasattr(kind, "__attrs_attrs__"):
        return _Declared([each.name for each in kind.__attrs_attrs__], otherwise)
    if hasattr(kind, "__struct_fields__"):  # msgspec
        return _Declared(kind.__struct_fields__, otherwise)
    if issubclass(kind, type(sys.implementation)):
        return _Namespace()
    if hasattr(kind, "keys") and hasattr(kind, "__getitem__"):
        return _Keyed(otherwise)
    return otherwise


def _has(kind: type, *names: str) -> bool:
    return any(hasattr(kind, name) for name in names)


class _NamedTuple(Adapter):
    is_sequence = is_keyed = always_copied = True

    def entries(self, call: Call, obj: Any) -> Any:
        return _unique(obj, obj._fields, obj)


class _Declared(Adapter):
    is_record = True

    def __init__(self, names: Collection[str], otherwise: Adapter, *, always_copied: bool = False) -> None:
        self._names = names
        self.is_sequence = otherwise.is_sequence
        self.always_copied = always_copied

    def fields(self, obj: Any) -> Collection[str]:
        return self._names

    common_fields = fields


class _Namespace(Adapter):
    is_record = True

    def fields(self, obj: Any) -> Collection[str]:
        return list(vars(obj))


class _Keyed(Adapter):
    """What dict() takes though it is no Mapping, such as sqlite3.Row."""

    is_keyed = True

    def __init__(self, otherwise: Adapter) -> None:
        self.is_sequence, self.always_copied = otherwise.is_sequence, otherwise.always_copied

    def entries(self, call: Call, obj: Any) -> Any:
        keys = list(obj.keys())
        by_place = self.is_sequence and len(obj) == len(keys)  # sqlite3.Row looks a key up without regard to case
        return _unique(obj, keys, obj if by_place else [obj[key] for key in keys])


def _unique(obj: object, keys: Collection[Any], values: Iterable[Any]) -> dict[Any, Any]:
    if len(set(keys)) < len(keys):
        raise TypeMismatch(f"this {type_name(obj)} has a key twice, so a value would be lost: convert it to a slice")
    return dict(zip(keys, values, strict=False))


class _Arrow(Adapter):
    read_once = True

    def substitute(self, obj: Any, shape: Any) -> Any:
        if shape in ("any", "scalar", "text"):
            return obj
        if "pyarrow" not in sys.modules and "polars" in sys.modules and shape != "arrow":
            column = sys.modules["polars"].Series(obj)
            return column.struct.unnest() if hasattr(column.dtype, "fields") else column
        pyarrow = _reader("pyarrow", obj)
        column = pyarrow.chunked_array(obj if hasattr(obj, "__arrow_c_stream__") else [pyarrow.array(obj)])
        if not pyarrow.types.is_struct(column.type) or column.null_count:
            return column
        return pyarrow.Table.from_arrays(column.flatten(), names=[each.name for each in column.type])


class _Array(Adapter):
    """Tensors, images and labelled arrays."""

    def __init__(self, otherwise: Adapter) -> None:
        self.is_sequence, self.always_copied = otherwise.is_sequence, otherwise.always_copied

    def substitute(self, obj: Any, shape: Any) -> Any:
        if shape in ("scalar", "text"):
            lengths = getattr(obj, "shape", ())  # so that a large one is not read in vain
            return _as_array(obj) if isinstance(lengths, tuple) and None not in lengths and prod(lengths) == 1 else obj
        return _as_array(obj) if _wants_values(obj, shape) else obj

    def array(self, obj: Any) -> Any:
        return None

    def iterate(self, obj: Any, shape: Any) -> Iterable[Any] | None:
        """An array on disk may be larger than memory. One with columns would give their labels."""
        return obj if hasattr(type(obj), "__iter__") and not hasattr(type(obj), "columns") else None


def _wants_values(obj: Any, shape: Any) -> bool:
    """Whether a shape asks for an array's values, and not for its attributes or for the objects that it yields."""
    if type(shape) is str:
        return shape in ("array", "bytes", shapes.DATA)
    return shape[0] == "list" and (shape[1] != "ref" or not hasattr(type(obj), "__iter__"))


def _as_array(obj: Any) -> Any:
    kind = type(obj)
    if not hasattr(kind, "__array__") and hasattr(kind, "__array_interface__"):
        interface = obj.__array_interface__
        if "numpy" not in sys.modules and (view := _view(interface)) is not None:
            return view
    numpy = _reader("numpy", obj)
    if hasattr(kind, "__array__") or hasattr(kind, "__array_interface__"):
        return _attempt(numpy.asanyarray, obj)  # which keeps a mask
    if obj.__dlpack_device__()[0] != _CPU:
        raise TypeMismatch(f"this {type_name(obj)} is on another device: move it to the CPU first")
    return _attempt(numpy.from_dlpack, obj)


def _reader(name: str, obj: object) -> Any:
    """The library that the protocol was made for."""
    try:
        return __import__(name)
    except ImportError:
        raise TypeMismatch(f"only {name} can read the values of a {type_name(obj)}: install it") from None


def _attempt(convert: Callable[[Any], Any], obj: Any) -> Any:
    try:
        return convert(obj)
    except (TypeError, ValueError, RuntimeError, BufferError) as error:  # which say what to do, as in "use .detach()"
        raise TypeMismatch(f"this {type_name(obj)} does not give its values: {error}") from None


def _view(interface: dict[str, Any]) -> memoryview | None:
    """The bytes that an image hands over, which need no NumPy."""
    code = {"|u1": "B", "|b1": "?", "<u2": "H", "<i4": "i", "<f4": "f"}.get(interface["typestr"])
    data = interface.get("data")
    if code is None or type(data) is not bytes or not data or interface.get("strides") or sys.byteorder != "little":
        return None
    view: memoryview = memoryview(data).cast(code, interface["shape"])  # type: ignore[call-overload]
    return view

"""NumPy's arrays, and those of its scalars that equal no builtin one."""

from __future__ import annotations

import sys

from .. import foreign, shapes, times
from ..adapt import Adapter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection
    from typing import Any

    from ...call import Call

numpy: Any = sys.modules["numpy"]

_NANOSECONDS = {"ns": 1, "us": 1000, "ms": 10**6, "s": 10**9}
_NANOSECONDS |= {unit: seconds * 10**9 for unit, seconds in (("m", 60), ("h", 3600), ("D", 86400), ("W", 604800))}


class _Array(Adapter):
    is_sequence = always_copied = True

    def substitute(self, obj: Any, shape: Any) -> Any:
        if shape in ("scalar", "text"):
            return obj.flat[0] if obj.size == 1 else obj
        if obj.dtype.names and shape[0] in ("struct", "dict"):
            return {name: obj[name] for name in obj.dtype.names}
        if obj.dtype.kind == "V" and obj.dtype.isbuiltin == 2 and numpy.can_cast(obj.dtype, "float32"):
            return obj.astype("float32")  # bfloat16 and its like
        wants_array = shape == "array" and obj.dtype.kind in "biufc"
        return obj[()] if obj.ndim == 0 and shape in ("any", "array", shapes.DATA) and not wants_array else obj

    def array(self, obj: Any) -> Any:
        return obj

    def ticks(self, obj: Any) -> times.Ticks | None:
        if obj.ndim != 1 or obj.dtype.kind not in "mM" or not obj.dtype.isnative:
            return None
        unit, step = numpy.datetime_data(obj.dtype)
        if step != 1 or unit not in times.PER_SECOND:
            return None
        return times.Ticks("datetime" if obj.dtype.kind == "M" else "timedelta", obj.view("int64"), unit)

    def elements(self, call: Call, obj: Any) -> Collection[Any] | None:
        return foreign.elements(call, obj)


class _Masked(_Array):
    def substitute(self, obj: Any, shape: Any) -> Any:
        return None if obj is numpy.ma.masked else super().substitute(obj, shape)

    def array(self, obj: Any) -> Any:
        return None if obj.dtype.names or numpy.ma.is_masked(obj) else obj.data

    def ticks(self, obj: Any) -> None:
        return None


class _Scalar(Adapter):
    def array(self, obj: Any) -> None:
        """Its buffer is its bytes, whatever they mean."""


class _Complex(_Scalar):
    def substitute(self, obj: Any, shape: Any) -> Any:
        return complex(obj)


class _Time(_Scalar):
    def substitute(self, obj: Any, shape: Any) -> Any:
        return None if obj != obj else obj

    def scalar(self, obj: Any) -> str | None:
        unit, step = numpy.datetime_data(obj.dtype)
        is_instant = obj.dtype.kind == "M"
        if is_instant and unit in ("Y", "M"):
            obj, unit, step = obj.astype("datetime64[D]"), "D", 1
        if unit not in _NANOSECONDS:
            return None
        return times.text(
            "datetime" if is_instant else "timedelta", int(obj.astype("int64")) * step * _NANOSECONDS[unit]
        )


class _Row(Adapter):
    """An element of a structured array."""

    is_keyed = True

    def entries(self, call: Call, obj: Any) -> Any:
        return {name: obj[name] for name in obj.dtype.names} if obj.dtype.names else None


ADAPTERS: dict[str, Adapter] = {
    "ndarray": _Array(),
    "MaskedArray": _Masked(),
    "generic": _Scalar(),
    "complex64": _Complex(),
    "datetime64": _Time(),
    "timedelta64": _Time(),
    "void": _Row(),
    "mvoid": _Row(),
}

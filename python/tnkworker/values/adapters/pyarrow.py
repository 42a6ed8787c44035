"""pyarrow's tables, arrays and scalars."""

from __future__ import annotations

import sys
from importlib import import_module

from .. import foreign, shapes, times
from ..adapt import Adapter, Frame

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection, Iterable
    from typing import Any

    from ...call import Call

pyarrow: Any = sys.modules["pyarrow"]
types = pyarrow.types

_CODES = {f"int{8 << i}": code for i, code in enumerate("bhiq")} | {"float": "f", "double": "d"}
_CODES |= {f"uint{8 << i}": code for i, code in enumerate("BHIQ")}


class _Array(Adapter):
    is_sequence = True

    def array(self, obj: Any) -> Any:
        code = _CODES.get(str(obj.type))
        if code is None or obj.null_count or not len(obj):
            return None
        if isinstance(obj, pyarrow.ChunkedArray):
            obj = obj.chunk(0) if obj.num_chunks == 1 else obj.combine_chunks()
        size = obj.type.bit_width // 8
        data = memoryview(obj.buffers()[1])[obj.offset * size : (obj.offset + len(obj)) * size]
        return data.cast(code)  # type: ignore[call-overload]

    def ticks(self, obj: Any) -> times.Ticks | None:
        if types.is_date32(obj.type):
            obj = obj.cast(pyarrow.timestamp("s"))
        kind = obj.type
        if not types.is_timestamp(kind) and not types.is_duration(kind):
            return None
        counts = obj.cast("int64")
        ticks = times.Ticks(
            "datetime" if types.is_timestamp(kind) else "timedelta", _filled(counts, times.GAP), kind.unit
        )
        if getattr(kind, "tz", None) is not None:
            compute = import_module("pyarrow.compute")  # as cast has
            if kind.tz != "UTC" and (compute.max(counts).as_py() or 0) // times.PER_SECOND[kind.unit] >= 1 << 31:
                return None  # from 2038 on, local_timestamp knows no summer time, and to_pylist does
            ahead = compute.subtract(compute.local_timestamp(obj).cast("int64"), counts)
            ticks.zone = kind.tz
            ticks.offsets = _filled(compute.divide(ahead, times.PER_SECOND[kind.unit]), 0)
        return ticks

    def elements(self, call: Call, obj: Any) -> Collection[Any]:
        foreign.afford(call, (len(obj),))
        return _values(obj)

    def iterate(self, obj: Any, shape: Any) -> Iterable[Any]:
        return shapes.in_pieces(obj, _values)

    def arrow(self, obj: Any) -> Any:
        if types.is_struct(obj.type) and not obj.null_count:
            return pyarrow.Table.from_arrays(obj.flatten(), names=[each.name for each in obj.type])
        return pyarrow.table({"": obj})


def _filled(counts: Any, gap: int) -> Any:
    return counts.fill_null(gap) if counts.null_count else counts


def _values(array: Any) -> list[Any]:
    """to_pylist, which by itself needs pandas for nanoseconds, makes pairs of a map, and takes long over text."""
    kind = array.type
    if types.is_dictionary(kind):
        return _values(array.cast(kind.value_type))
    if (types.is_string(kind) or types.is_large_string(kind)) and "numpy" in sys.modules:
        return list(array.to_numpy(zero_copy_only=False).tolist())
    if (types.is_timestamp(kind) or types.is_duration(kind)) and kind.unit == "ns":
        coarse = pyarrow.timestamp("us", kind.tz) if types.is_timestamp(kind) else pyarrow.duration("us")
        return list(
            map(times.with_nanoseconds, array.cast(coarse, safe=False).to_pylist(), array.cast("int64").to_pylist())
        )
    has_maps = "map<" in str(kind) and int(pyarrow.__version__.partition(".")[0]) >= 20
    return list(array.to_pylist(maps_as_pydicts="strict") if has_maps else array.to_pylist())


class _Scalar(Adapter):
    def substitute(self, obj: Any, shape: Any) -> Any:
        return _values(pyarrow.repeat(obj, 1))[0]


class _Table(Adapter):
    def frame(self, obj: Any) -> Frame:
        return Frame(obj.num_rows, obj.schema.names, obj.columns)

    def arrow(self, obj: Any) -> Any:
        return pyarrow.table(obj)


class _Buffer(Adapter):
    def array(self, obj: Any) -> Any:
        return memoryview(obj).cast("B")  # it calls its bytes signed


ADAPTERS: dict[str, Adapter] = {
    "Table": _Table(),
    "RecordBatch": _Table(),
    "Array": _Array(),
    "ChunkedArray": _Array(),
    "Scalar": _Scalar(),
    "Buffer": _Buffer(),
}

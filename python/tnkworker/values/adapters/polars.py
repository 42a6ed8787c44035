"""polars, which needs neither NumPy nor pyarrow."""

from __future__ import annotations

import sys

from ...errors import TypeMismatch
from .. import foreign, shapes, times
from ..adapt import Adapter, Frame

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection, Iterable
    from typing import Any

    from ...call import Call

polars: Any = sys.modules["polars"]

_IN_NUMPY = frozenset(("Boolean", "Float32", "Float64", *(f"{u}Int{8 << i}" for u in ("", "U") for i in range(4))))


class _Series(Adapter):
    is_sequence = True

    def array(self, obj: Any) -> Any:
        return (
            obj.to_numpy() if "numpy" in sys.modules and str(obj.dtype) in _IN_NUMPY and not obj.null_count() else None
        )

    def ticks(self, obj: Any) -> times.Ticks | None:
        dtype = obj.dtype
        if dtype == polars.Date:
            return times.Ticks("datetime", (obj.to_physical().cast(polars.Int64) * 86400).fill_null(times.GAP), "s")
        if dtype != polars.Datetime and dtype != polars.Duration:
            return None
        counts = obj.to_physical()
        of = "datetime" if dtype == polars.Datetime else "timedelta"
        ticks = times.Ticks(of, counts.fill_null(times.GAP), dtype.time_unit)
        if getattr(dtype, "time_zone", None) is not None:
            local = obj.dt.replace_time_zone(None).to_physical()
            ticks.zone = dtype.time_zone
            ticks.offsets = ((local - counts) // times.PER_SECOND[dtype.time_unit]).fill_null(0)
        return ticks

    def elements(self, call: Call, obj: Any) -> Collection[Any]:
        foreign.afford(call, obj.shape)
        return _values(obj)

    def iterate(self, obj: Any, shape: Any) -> Iterable[Any]:
        return shapes.in_pieces(obj, _values)

    def arrow(self, obj: Any) -> Any:
        return _to_arrow(obj.to_frame())


def _values(series: Any) -> list[Any]:
    """to_list, which by itself drops nanoseconds."""
    values: list[Any] = series.to_list()
    counted = _counted(series.dtype)
    return values if counted == series.dtype else times.with_nanoseconds(values, series.cast(counted).to_list())


def _counted(dtype: Any) -> Any:
    """dtype with an integer in place of each time that counts nanoseconds."""
    if getattr(dtype, "time_unit", None) == "ns":
        return polars.Int64
    if dtype == polars.List:
        return polars.List(_counted(dtype.inner))
    if dtype == polars.Array:
        return polars.Array(_counted(dtype.inner), dtype.size)
    if dtype == polars.Struct:
        return polars.Struct({each.name: _counted(each.dtype) for each in dtype.fields})
    if type(dtype).__name__ == "Map":
        return polars.Map(_counted(dtype.key), _counted(dtype.value))
    return dtype


class _DataFrame(Adapter):
    def frame(self, obj: Any) -> Frame:
        return Frame(obj.height, obj.columns, obj.get_columns())

    def arrow(self, obj: Any) -> Any:
        return _to_arrow(obj)


def _to_arrow(frame: Any) -> Any:
    """Both ways give the same types. With pyarrow the table is written straight into shared memory."""
    level = polars.CompatLevel.oldest()
    if sys.modules.get("pyarrow") is not None:
        return frame.to_arrow(compat_level=level)
    return frame.rechunk().write_ipc(None, compat_level=level).getbuffer()


class _LazyFrame(Adapter):
    def substitute(self, obj: Any, shape: Any) -> Any:
        if shape == "any":
            return obj
        raise TypeMismatch("a LazyFrame has no rows yet: call its method collect first")


ADAPTERS: dict[str, Adapter] = {"DataFrame": _DataFrame(), "Series": _Series(), "LazyFrame": _LazyFrame()}

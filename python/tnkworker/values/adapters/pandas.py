"""pandas 2 and 3."""

from __future__ import annotations

import sys
from importlib import import_module
from math import isnan

from ...errors import TypeMismatch
from .. import adapt, foreign, shapes, times
from ..adapt import Adapter, Frame

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection, Iterable
    from typing import Any

    from ...call import Call

numpy: Any = sys.modules["numpy"]
pandas: Any = sys.modules["pandas"]

_WORTH_LOOKING = 50_000  # rows


class _Missing(Adapter):
    def substitute(self, obj: Any, shape: Any) -> None:
        return None


class _Column(Adapter):
    """An ExtensionArray, which is also what holds the values of a Series or an Index."""

    is_sequence = True

    def array(self, obj: Any) -> Any:
        dtype = obj.dtype
        if dtype.kind not in "biufc":
            return None
        if isinstance(dtype, numpy.dtype):
            return obj.to_numpy()
        # pandas' own dtypes may have gaps, which NumPy would fill with floats.
        return obj.to_numpy(dtype.numpy_dtype) if hasattr(dtype, "numpy_dtype") and not obj.isna().any() else None

    def ticks(self, obj: Any) -> times.Ticks | None:
        if obj.dtype.kind not in "mM":
            return None
        if (chunks := _chunks(obj)) is not None:
            return adapt.of(chunks).ticks(chunks)
        values = getattr(obj, "array", obj)
        if not hasattr(values, "asi8"):
            return None
        ticks = times.Ticks("datetime" if obj.dtype.kind == "M" else "timedelta", values.asi8, values.unit)
        if getattr(values, "tz", None) is not None:
            ticks.zone = times.zone_name(values.tz)
            ticks.offsets = (values.tz_localize(None).asi8 - values.asi8) // times.PER_SECOND[values.unit]
        return ticks

    def elements(self, call: Call, obj: Any) -> Collection[Any] | None:
        """What tolist gives, which for pandas' own dtypes takes a call for each element. NA is None."""
        foreign.afford(call, obj.shape)
        dtype = obj.dtype
        if isinstance(dtype, pandas.StringDtype):
            return list(obj.to_numpy(object, na_value=None if dtype.na_value is pandas.NA else dtype.na_value).tolist())
        if isinstance(dtype, pandas.CategoricalDtype) and len(dtype.categories) <= len(obj):
            values = getattr(obj, "array", obj)
            gap = None if dtype.categories.dtype.kind in "mM" else numpy.nan
            return list(map([*dtype.categories.tolist(), gap].__getitem__, values.codes.tolist()))  # a gap's code is -1
        if (chunks := _chunks(obj)) is not None:
            return adapt.of(chunks).elements(call, chunks)
        gap = pandas.NA
        return obj.tolist() if isinstance(dtype, numpy.dtype) else [None if e is gap else e for e in obj.tolist()]

    def iterate(self, obj: Any, shape: Any) -> Iterable[Any] | None:
        chunks = _chunks(obj)
        return obj if chunks is None else adapt.of(chunks).iterate(chunks, shape)


def _chunks(column: Any) -> Any:
    """The pyarrow array within a column of an ArrowDtype."""
    is_arrow = isinstance(column.dtype, pandas.ArrowDtype)
    return getattr(column, "array", column).__arrow_array__() if is_arrow else None


class _Index(_Column):
    always_copied = True

    def substitute(self, obj: Any, shape: Any) -> Any:
        is_named = obj.nlevels > 1 and None not in obj.names
        return obj.to_frame(index=False) if is_named and shapes.wants_structs(shape) else obj

    def array(self, obj: Any) -> Any:
        return None if isinstance(obj, pandas.RangeIndex) and len(obj) > 1 << 31 else super().array(obj)

    def iterate(self, obj: Any, shape: Any) -> Iterable[Any] | None:
        return None if obj.nlevels > 1 else super().iterate(obj, shape)


class _Series(_Column):
    is_keyed = always_copied = True

    def substitute(self, obj: Any, shape: Any) -> Any:
        return obj.to_frame() if shapes.wants_structs(shape) and _is_table(obj, shape[1][1]) else obj

    def iterate(self, obj: Any, shape: Any) -> Iterable[Any] | None:
        return None if shape[0] == "struct" and _is_table(obj, shape[1]) else super().iterate(obj, shape)

    def entries(self, call: Call, obj: Any) -> Any:
        foreign.afford(call, obj.shape)
        found = dict(obj.items())
        return found if len(found) == len(obj) else None  # a repeated label would lose a value

    def arrow(self, obj: Any) -> Any:
        return _to_arrow(obj.to_frame())


def _is_table(series: Any, wanted: Collection[str]) -> bool:
    """Whether a struct is for a value and its labels, as after groupby, and the values are not themselves records."""
    if not isinstance(series.name, str) or shapes.fold(series.name) not in wanted:
        return False
    return pandas.api.types.infer_dtype(series) not in ("mixed", "unknown-array") and bool(series.notna().any())


class _DataFrame(Adapter):
    def frame(self, obj: Any) -> Frame:
        index = obj.index
        frame = Frame(len(obj), obj.columns.tolist(), [column for _, column in obj.items()], index)
        names = [name for name in index.names if name is not None]
        if len(set(names)) < len(names):
            raise TypeMismatch("two levels of the DataFrame's index have one name: rename one with rename_axis")
        frame.levels = {name: index.get_level_values(i) for i, name in enumerate(index.names) if name is not None}
        return frame

    def arrow(self, obj: Any) -> Any:
        return _to_arrow(obj)


def _to_arrow(frame: Any) -> Any:
    """Table.from_pandas, which spends most of its time turning NaN into null, one float at a time.

    NumPy finds out thirty times as fast that a column has none. It then passes as integers, which are not looked at.
    """
    pyarrow = import_module("pyarrow")
    # By itself pyarrow keeps a RangeIndex as metadata alone, and pandas makes one of any evenly spaced ids.
    options = {"preserve_index": None if frame.index.name is None else True, "nthreads": 1}
    whole = {}
    for place, dtype in enumerate(frame.dtypes if len(frame) >= _WORTH_LOOKING else ()):
        if str(dtype) in ("float32", "float64") and not isnan((floats := frame.iloc[:, place].to_numpy()).min()):
            whole[place] = floats
    if not whole:
        return pyarrow.Table.from_pandas(frame, **options)

    disguised = frame.copy(deep=False)
    for place, floats in whole.items():
        disguised.isetitem(place, pandas.Series(floats.view(f"i{floats.itemsize}"), frame.index, copy=False))
    table = pyarrow.Table.from_pandas(disguised, **options)
    metadata = table.schema.pandas_metadata
    for place, floats in whole.items():
        table = table.set_column(place, table.column_names[place], pyarrow.array(floats))
        metadata["columns"][place].update(pandas_type=floats.dtype.name, numpy_type=floats.dtype.name)
    return table.replace_schema_metadata(table.schema.metadata | {b"pandas": import_module("json").dumps(metadata)})


ADAPTERS: dict[str, Adapter] = {
    "DataFrame": _DataFrame(),
    "Series": _Series(),
    "Index": _Index(),
    "ExtensionArray": _Column(),
    "NAType": _Missing(),
    "NaTType": _Missing(),
}

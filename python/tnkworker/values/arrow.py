"""pandas, polars and pyarrow tables as Arrow IPC files of one record batch."""

from __future__ import annotations

from importlib import import_module
from importlib.util import find_spec
from math import isnan

from . import blobs
from .foreign import is_a

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .encode import Encoder

_WORTH_LOOKING = 50_000  # rows


def encode(encoder: Encoder, obj: Any) -> str | None:
    if is_a(obj, "pandas", "Series") or is_a(obj, "polars", "Series"):
        obj = obj.to_frame()
    if is_a(obj, "polars", "DataFrame") and find_spec("pyarrow") is None:
        data = obj.rechunk().write_ipc(None).getbuffer()
        return f'{{"kind":"bytes",{blobs.write(encoder, len(data), data)}}}'
    if not is_a(obj, "pandas", "DataFrame") and not hasattr(obj, "__arrow_c_stream__"):
        return None

    pyarrow = import_module("pyarrow")
    if is_a(obj, "pandas", "DataFrame"):
        table = _from_pandas(pyarrow, obj)
    else:
        table = obj.to_arrow() if is_a(obj, "polars", "DataFrame") else pyarrow.table(obj)
    table = table.unify_dictionaries().combine_chunks()

    def write(sink: Any) -> Any:
        with pyarrow.ipc.new_file(sink, table.schema) as writer:
            writer.write_table(table)
        return sink

    def fill(view: memoryview) -> None:
        sink = pyarrow.FixedSizeBufferWriter(pyarrow.py_buffer(view))
        sink.set_memcopy_threads(2)  # the host is waiting, so its core is free
        write(sink)

    return f'{{"kind":"bytes",{blobs.write(encoder, write(pyarrow.MockOutputStream()).size(), fill)}}}'


def _from_pandas(pyarrow: Any, frame: Any) -> Any:
    """Table.from_pandas, which spends most of its time turning NaN into null, one float at a time.

    NumPy finds out thirty times as fast that a column has none. It then passes as integers, which are not looked at.
    """
    whole = {}
    for place, dtype in enumerate(frame.dtypes if len(frame) >= _WORTH_LOOKING else ()):
        if str(dtype) in ("float32", "float64") and not isnan((floats := frame.iloc[:, place].to_numpy()).min()):
            whole[place] = floats
    if not whole:
        return pyarrow.Table.from_pandas(frame, nthreads=1)

    disguised, series = frame.copy(deep=False), import_module("pandas").Series
    for place, floats in whole.items():
        disguised.isetitem(place, series(floats.view(f"i{floats.itemsize}"), frame.index, copy=False))
    table = pyarrow.Table.from_pandas(disguised, nthreads=1)
    metadata = table.schema.pandas_metadata
    for place, floats in whole.items():
        table = table.set_column(place, table.column_names[place], pyarrow.array(floats))
        metadata["columns"][place].update(pandas_type=floats.dtype.name, numpy_type=floats.dtype.name)
    return table.replace_schema_metadata(table.schema.metadata | {b"pandas": import_module("json").dumps(metadata)})

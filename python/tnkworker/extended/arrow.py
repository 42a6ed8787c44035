"""pandas, polars and pyarrow tables as Arrow IPC files of one record batch."""

from __future__ import annotations

from importlib import import_module
from importlib.util import find_spec

from ..natures import is_a
from . import blobs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .encode import ExactEncoder


def encode(encoder: ExactEncoder, obj: Any) -> str | None:
    if is_a(obj, "pandas", "Series") or is_a(obj, "polars", "Series"):
        obj = obj.to_frame()
    if is_a(obj, "polars", "DataFrame") and find_spec("pyarrow") is None:
        data = obj.rechunk().write_ipc(None).getbuffer()
        return f'{{"kind":"bytes",{blobs.write(encoder, len(data), blobs.copier(data))}}}'
    if not is_a(obj, "pandas", "DataFrame") and not hasattr(obj, "__arrow_c_stream__"):
        return None

    pyarrow = import_module("pyarrow")
    if is_a(obj, "pandas", "DataFrame"):
        table = pyarrow.Table.from_pandas(obj, nthreads=1)
    else:
        table = obj.to_arrow() if is_a(obj, "polars", "DataFrame") else pyarrow.table(obj)
    table = table.unify_dictionaries().combine_chunks()

    def write(sink: Any) -> Any:
        with pyarrow.ipc.new_file(sink, table.schema) as writer:
            writer.write_table(table)
        return sink

    def fill(view: memoryview) -> None:
        write(pyarrow.FixedSizeBufferWriter(pyarrow.py_buffer(view)))

    return f'{{"kind":"bytes",{blobs.write(encoder, write(pyarrow.MockOutputStream()).size(), fill)}}}'

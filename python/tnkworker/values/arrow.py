"""Tables as Arrow IPC files."""

from __future__ import annotations

import sys

from . import blobs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .encode import Encoder


def encode(encoder: Encoder, table: Any) -> str:
    """Write a pyarrow.Table, or a file that is ready."""
    if isinstance(table, memoryview):
        return f'{{"kind":"bytes",{blobs.write(encoder, len(table), table)}}}'
    pyarrow: Any = sys.modules["pyarrow"]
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

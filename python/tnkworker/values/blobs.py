"""Bulk bytes in a message: in shared memory if they are many and it has room, else in its frame or as base64."""

from __future__ import annotations

from binascii import a2b_base64, b2a_base64

from ..call import field
from ..errors import ProtocolError, ValueTooLarge
from . import arena

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Call
    from .encode import Encoder

    Source = bytes | memoryview | Callable[[memoryview], object]  # the bytes, or what writes them into a view

_SHARED_FROM_A_LINE, _SHARED_FROM_A_FRAME = 8 << 10, 64 << 10  # bytes; fewer are quicker in the message


def write(encoder: Encoder, size: int, source: Source, paid: int = 0) -> str:
    """The members for size bytes. paid is how many have been charged to the limit already."""
    members = write_shared(encoder, size, source)
    if members is not None:
        return members
    call = encoder.call
    encoder.spend(max((size * 4 // 3 if call.data is None else size) - paid, 0))
    if callable(source):
        source(blob := memoryview(bytearray(size)))
        source = blob
    elif call.data is not None and not call.borrows:
        source = bytes(source)
    return (
        f'"base64":"{b2a_base64(source, newline=False).decode("ascii")}"' if call.data is None else attach(call, source)
    )


def attach(call: Call, blob: bytes | memoryview) -> str:
    """The members for bytes that go in the frame. Their place is filled in when the frame is built."""
    if not isinstance(call.blobs, list):
        call.blobs = []
    call.blobs.append(blob)
    return f'"at":\0{len(call.blobs) - 1}\0,"size":{len(blob)}'


def write_shared(encoder: Encoder, size: int, source: Source) -> str | None:
    """The members for size bytes in shared memory, or None if they are not to go there."""
    least = _SHARED_FROM_A_LINE if encoder.call.data is None else _SHARED_FROM_A_FRAME
    block = arena.attached.allocate(size) if arena.attached is not None and size >= least else None
    if block is None:
        return None
    try:
        handle = encoder.call.keep(block)
    except ValueTooLarge:  # no handle is to be had, and the pipe needs none
        return None
    if callable(source):
        source(block.view)
    else:
        block.view[:] = source
    return f'"id":"{handle}","at":{block.at},"size":{size}'


def read(call: Call, node: dict[str, Any]) -> memoryview:
    """The bytes of a node. Those in shared memory are valid for as long as its loan."""
    if "at" not in node:
        text = field(node, "base64", str)
        try:
            data = a2b_base64(text)
        except ValueError:
            data = b""
        if len(text) != (len(data) + 2) // 3 * 4:  # binascii skips what it does not know
            raise ProtocolError(f"a malformed value of kind {node['kind']!r}: not base64")
        return memoryview(data)
    at, size = field(node, "at", int), field(node, "size", int)
    if "id" not in node and call.data is not None:
        call.data_read += size  # or a short request could name the same bytes until memory is full
        if at < 0 or not 0 <= size <= len(call.data) - at or call.data_read > len(call.data):
            raise ProtocolError("a value is outside the data of its frame, or shares bytes with another")
        return memoryview(call.data)[at : at + size]
    call.loan(node)
    if arena.attached is None or (view := arena.attached.read(at, size)) is None:
        raise ProtocolError("a value is outside the host's shared memory")
    return view

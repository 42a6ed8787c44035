"""Bulk bytes in a message: in shared memory if they are many and it has room, and otherwise as base64."""

from __future__ import annotations

from binascii import a2b_base64, b2a_base64

from .. import loans
from ..call import field
from ..errors import ProtocolError, ValueTooLarge

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Call
    from .encode_exact import ExactEncoder

WORTH_SHARING = 8 << 10


def write_shared(encoder: ExactEncoder, size: int, fill: Callable[[memoryview], object]) -> str | None:
    """The members for size bytes that fill has written into shared memory, or None if they are not to go there."""
    block = encoder.arena.allocate(size) if encoder.arena is not None and size >= WORTH_SHARING else None
    if block is None:
        return None
    try:
        handle = encoder.call.keep(block)
    except ValueTooLarge:  # no handle is to be had, and the pipe needs none
        return None
    fill(block.view)
    return f'"id":"{handle}","at":{block.at},"size":{size}'


def write(encoder: ExactEncoder, size: int, fill: Callable[[memoryview], object], paid: int = 0) -> str:
    """The members for size bytes that fill writes. paid is how many have been charged to the limit already."""
    members = write_shared(encoder, size, fill)
    if members is not None:
        return members
    encoder.spend(max(size * 4 // 3 - paid, 0))
    data = bytearray(size)
    fill(memoryview(data))
    return f'"base64":"{b2a_base64(data, newline=False).decode("ascii")}"'


def copier(data: Any) -> Callable[[memoryview], None]:
    def fill(view: memoryview) -> None:
        view[:] = data

    return fill


def read(call: Call, node: dict[str, Any]) -> memoryview:
    """The bytes of a node. Those in shared memory are valid for as long as its lease."""
    if "at" not in node:
        text = field(node, "base64", str)
        try:
            data = a2b_base64(text)
        except ValueError:
            data = b""
        if len(text) != (len(data) + 2) // 3 * 4:  # binascii skips what it does not know
            raise ProtocolError(f"a malformed value of kind {node['kind']!r}: not base64")
        return memoryview(data)
    from .encode_exact import ExactEncoder

    loans.find(call, node)
    at, size, arena = field(node, "at", int), field(node, "size", int), ExactEncoder.arena
    if arena is None or at < 0 or not 0 <= size <= arena.half - at:
        raise ProtocolError("a value is outside the host's shared memory")
    return arena.view[at : at + size]

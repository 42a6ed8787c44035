"""The numbers that JSON cannot hold, in both directions."""

from __future__ import annotations

from struct import pack, unpack

from ..call import field
from ..errors import ProtocolError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def encode(obj: object) -> str | None:
    if type(obj) is int:
        return f'{{"kind":"int","hex":"{obj:x}"}}'  # decimal conversion is quadratic, and Python limits it
    if type(obj) is float:
        return f'{{"kind":"float","bits":"{pack(">d", obj).hex()}"}}'
    if type(obj) is complex:
        return f'{{"kind":"complex","bits":"{pack(">dd", obj.real, obj.imag).hex()}"}}'
    return None


def decode(node: dict[str, Any]) -> object:
    kind = node["kind"]
    try:
        if kind == "int":
            return int(field(node, "hex", str), 16)
        bits = bytes.fromhex(field(node, "bits", str))
        if len(bits) != (8 if kind == "float" else 16):
            raise ValueError(f"{len(bits)} bytes")
        return unpack(">d", bits)[0] if kind == "float" else complex(*unpack(">dd", bits))
    except ValueError as error:
        raise ProtocolError(f"a malformed value of kind {kind!r}: {error}") from None

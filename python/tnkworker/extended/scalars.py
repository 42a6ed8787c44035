"""The scalars that JSON cannot hold, in both directions."""

from __future__ import annotations

from binascii import a2b_base64, b2a_base64
from struct import pack, unpack

from ..call import field
from ..errors import ProtocolError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def base64(data: Any) -> str:
    return b2a_base64(data, newline=False).decode("ascii")


def _from_base64(text: str) -> bytes:
    data = a2b_base64(text)
    if len(text) != (len(data) + 2) // 3 * 4:  # binascii skips what it does not know
        raise ValueError("not base64")
    return data


def encode(obj: object) -> str | None:
    if type(obj) is int:
        return f'{{"kind":"int","hex":"{obj:x}"}}'  # decimal conversion is quadratic, and Python limits it
    if type(obj) is float:
        return f'{{"kind":"float","bits":"{pack(">d", obj).hex()}"}}'
    if type(obj) is complex:
        return f'{{"kind":"complex","bits":"{pack(">dd", obj.real, obj.imag).hex()}"}}'
    if type(obj) is bytes:
        return f'{{"kind":"bytes","base64":"{base64(obj)}"}}'
    return None


def decode(node: dict[str, Any]) -> object:
    kind = node["kind"]
    try:
        if kind == "int":
            return int(field(node, "hex", str), 16)
        if kind == "bytes":
            return _from_base64(field(node, "base64", str))
        bits = bytes.fromhex(field(node, "bits", str))
        if len(bits) != (8 if kind == "float" else 16):
            raise ValueError(f"{len(bits)} bytes")
        return unpack(">d", bits)[0] if kind == "float" else complex(*unpack(">dd", bits))
    except ValueError as error:
        raise ProtocolError(f"a malformed value of kind {kind!r}: {error}") from None

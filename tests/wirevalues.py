"""Values to and from their wire forms. It shares no code with the worker, and refuses a form that is not documented."""

import base64
import math
import struct
from dataclasses import dataclass


@dataclass(frozen=True)
class Handle:
    """As an expected value it needs only its type."""

    type: str
    id: str = ""
    session_id: str | None = None
    repr: str | None = None
    str: "str | None" = None


@dataclass(frozen=True)
class Instant:
    seconds: int
    nanos: int = 0
    offset: int | None = None


@dataclass(frozen=True)
class Duration:
    seconds: int
    nanos: int = 0


@dataclass(frozen=True)
class Raw:
    """A node that is sent as it is."""

    node: object


def module(name):
    return Raw({"kind": "module", "module": name})


def encode(obj, compact):
    """The node for obj. Only the compact forms, which follow hello, can hold every scalar."""
    kind = type(obj)
    if kind is Raw:
        return obj.node
    if kind is Handle:
        return {"kind": "handle", "id": obj.id} | ({"session_id": obj.session_id} if obj.session_id else {})
    if kind in (list, tuple, set):
        items = [encode(item, compact) for item in obj]
        return items if compact and kind is list else {"kind": kind.__name__, "items": items}
    if kind is dict:
        keys, values = [encode(key, compact) for key in obj], [encode(value, compact) for value in obj.values()]
        if compact:
            return {"kind": "dict", "keys": keys, "values": values}
        return {"kind": "dict", "items": [{"key": k, "value": v} for k, v in zip(keys, values, strict=True)]}
    return _encode_scalar(obj) or (obj if compact else {"kind": "value", "value": obj})


def _encode_scalar(obj):
    match obj:
        case int() if obj.bit_length() > 64:
            return {"kind": "int", "hex": f"{obj:x}"}
        case float() if not math.isfinite(obj):
            return {"kind": "float", "bits": struct.pack(">d", obj).hex()}
        case complex():
            return {"kind": "complex", "bits": struct.pack(">dd", obj.real, obj.imag).hex()}
        case bytes():
            return {"kind": "bytes", "base64": base64.b64encode(obj).decode()}
        case Instant():
            return {"kind": "datetime"} | {name: n for name, n in vars(obj).items() if n is not None}
        case Duration():
            return {"kind": "timedelta"} | vars(obj)
    return None


def decode_plain(node):
    match node:
        case {"kind": "value", "value": None | bool() | float() | str() as value}:
            return value
        case {"kind": "value", "value": int(value)} if -(2**63) <= value < 2**63:
            return value
        case {"kind": "list" | "tuple" as kind, "items": list(items)}:
            return _CONTAINERS[kind]([decode_plain(item) for item in items])
        case {"kind": "dict", "items": list(items)}:
            return _dict([(decode_plain(item["key"]), decode_plain(item["value"])) for item in items])
        case {"kind": "handle", "id": str(), "type": str(), "repr": str(), "str": str(), "session_id": str()}:
            return Handle(node["type"], node["id"], node["session_id"], node["repr"], node["str"])
    raise AssertionError(f"not a value of protocol 1.7: {str(node)[:200]}")


def decode_compact(node):
    match node:
        case None | bool() | int() | float() | str():
            return node
        case list():
            return [decode_compact(item) for item in node]
        case {"kind": "tuple" | "set" as kind, "items": list(items)}:
            return _CONTAINERS[kind](decode_compact(items))
        case {"kind": "dict", "keys": list(keys), "values": list(values)}:
            return _dict(list(zip(decode_compact(keys), decode_compact(values), strict=True)))
        case {"kind": "handle", "id": str(), "type": str()} if len(node) == 3:
            return Handle(node["type"], node["id"])
        case {"kind": "int", "hex": str(digits)}:
            return int(digits, 16)
        case {"kind": "float", "bits": str(bits)}:
            return struct.unpack(">d", bytes.fromhex(bits))[0]
        case {"kind": "complex", "bits": str(bits)}:
            return complex(*struct.unpack(">dd", bytes.fromhex(bits)))
        case {"kind": "bytes", "base64": str(text)}:
            return base64.b64decode(text, validate=True)
        case {"kind": "datetime", "seconds": int(seconds), "nanos": int(nanos)} if 0 <= nanos < 10**9:
            return Instant(seconds, nanos, node.get("offset"))
        case {"kind": "timedelta", "seconds": int(seconds), "nanos": int(nanos)} if 0 <= nanos < 10**9:
            return Duration(seconds, nanos)
    raise AssertionError(f"not a compact value: {str(node)[:200]}")


_CONTAINERS = {"list": list, "tuple": tuple, "set": set}


def _dict(pairs):
    result = dict(pairs)
    assert len(result) == len(pairs), "a key occurs twice"
    return result


def exactly(obj):
    """A form of obj that is equal only where types, float bits and the order of keys are. Handles compare by type."""
    kind = type(obj)
    if kind in (list, tuple):
        return kind.__name__, [exactly(item) for item in obj]
    if kind is set:
        return "set", sorted([exactly(item) for item in obj], key=repr)
    if kind is dict:
        return "dict", [(exactly(key), exactly(value)) for key, value in obj.items()]
    if kind is Handle:
        return "handle", obj.type
    if kind in (float, complex):
        return repr(obj), struct.pack(">dd", obj.real, obj.imag).hex()
    return kind.__name__, hex(obj) if kind is int else obj

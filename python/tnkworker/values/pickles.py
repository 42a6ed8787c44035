"""Builtin values in a frame, written by the C half of pickle. The worker never reads one.

Each function gives what the encoder would copy, or None where that is not certain: for a value that has another type
in it, or text with a lone surrogate, or that is beyond a limit. A pickle may also hold keys that a struct ignores.
"""

from __future__ import annotations

from itertools import filterfalse

from . import arena, measure, shapes
from .foreign import PRIMITIVES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, NoReturn

    from ..call import Call
    from ..config import Config
    from .encode import Encoder

_SMALL = 1 << 16  # bytes, after which the pickler hands over what it has
_WORTH_SHARING = 1 << 18  # a part this long is one string or bytes object
_BUILTIN = PRIMITIVES | measure.CONTAINERS
_NO_OPENERS = bytes(byte for byte in range(256) if byte not in b"(]})\x85\x86\x87\x8f")  # of containers
_CONTINUATIONS = bytes.maketrans(bytes(range(0x80, 0xC0)), b"\x80" * 32 + b"\xa0" * 32)
_idle: list[_Small] = []
_Pickler: Any = None  # made on first use, since importing _pickle would slow the start


def terms(config: Config, shape: Any) -> tuple[frozenset[type], int]:
    """The types of result that dump_small may write for a shape, and the size up to which it can meet no limit."""
    copies = shape == "any" if type(shape) is str else shape.copies
    size = min(config.max_elements, config.max_message >> 1)
    if copies and (shape == "any" or shape.depth > config.max_depth):
        size = min(size, config.max_depth)
    return _BUILTIN if copies else PRIMITIVES, size


def dump_small(obj: object) -> bytes | None:
    """A whole result of less than 64 KiB. It is written first, since its bytes mostly show it to be fit."""
    try:
        writer = _idle.pop()
    except IndexError:
        writer = _Small()
    try:
        writer.dump(obj)
    except Exception:  # refused, too long, too deep, or it holds itself
        return None
    data = writer.data
    _idle.append(writer)
    return data


def is_fit(call: Call, obj: object, data: bytes) -> bool:
    """Whether what dump_small wrote may be sent."""
    shape, config = call.shape, call.state.config
    if len(data) > config.max_message >> 1:
        return False
    deepest = config.max_depth
    shallow = (type(shape) is not str and shape.depth <= deepest) or len(data.translate(None, _NO_OPENERS)) <= deepest
    if shallow and len(data) <= config.max_elements and not (0xED in data and _may_have_surrogate(data)):
        return True
    return _count(call, obj, config.max_elements, deepest) >= 0


def part(encoder: Encoder, obj: Any, shape: Any, depth: int, charged: int = 0) -> str | None:
    """The text of a container of any size, anywhere in a reply. So many of its elements are charged already."""
    call, config = encoder.call, encoder.call.state.config
    if call.data is None or not obj or not (shape == "any" if type(shape) is str else shape.copies):
        return None
    if call.measured > 2 * config.max_elements or _is_wasteful(obj, shape, config.max_depth):
        return None
    count = _count(call, obj, config.max_elements - call.elements + charged, config.max_depth - depth)
    if count < 0 or (data := _dump(obj, config.max_message - encoder.size + charged * encoder.element_bytes)) is None:
        return None
    from . import blobs

    call.elements += count - charged
    encoder.spend(len(data) - charged * encoder.element_bytes)
    return f'{{"kind":"pickle",{blobs.attach(call, data)}}}'


def elements(encoder: Encoder, items: Sequence[Any], shape: Any, depth: int) -> str | None:
    """part for a list whose items have the given shape and depth, and are charged."""
    if encoder.call.data is None:
        return None
    return part(encoder, items if type(items) is list else list(items), shapes.list_of(shape), depth - 1, len(items))


def _may_have_surrogate(data: bytes) -> bool:
    """A float or a length can have these bytes too."""
    marked = data.translate(_CONTINUATIONS)
    return b"\xed\xa0\x80" in marked or b"\xed\xa0\xa0" in marked


def _count(call: Call, obj: object, most: int, deepest: int) -> int:
    """The elements of obj, or -1 if it is not to be pickled."""
    total = characters = 0
    for level, kinds, containers in measure.levels(obj):
        total += sum(map(len, containers))
        call.measured += len(level)
        deepest -= bool(containers)
        if not kinds <= _BUILTIN or total > most or deepest < 0:
            call.measured += 2 * total * (total > most or deepest < 0)  # its parts are likely to be too much as well
            return -1
        keys = set().union(*filter(dict.__instancecheck__, containers)) if dict in kinds else ()
        for texts in (keys, level if str in kinds else ()):
            wide = list(filterfalse(str.isascii, filter(str.__instancecheck__, texts)))
            if (characters := characters + sum(map(len, wide))) > call.state.config.max_message:
                return -1
            try:
                "".join(wide).encode()
            except UnicodeEncodeError:
                return -1
    return total


def _is_wasteful(obj: Any, shape: Any, levels: int) -> bool:
    """Whether much of obj is of no use to the shape, going by the first element of each container."""
    if type(obj) not in measure.CONTAINERS or not obj or shape == "any":
        return False
    if type(shape) is str or (type(obj) is dict) == (shape[0] == "list") or not levels:
        return shape not in ("bytes", "array")
    if shape[0] != "struct":
        return _is_wasteful(next(iter(obj.values() if type(obj) is dict else obj)), shape[-1], levels - 1)
    if len(obj) > 3 * len(shape[1]):
        return True
    for key, entry in obj.items():
        if type(key) is str and (inner := shape[1].get(shapes.fold(key))) is not None:
            if _is_wasteful(entry, inner, levels - 1):
                return True
        elif type(entry) not in PRIMITIVES or (type(entry) in (str, bytes) and len(entry) > 256):
            return True
    return False


def _dump(obj: object, room: int) -> bytes | None:
    parts = _Parts(room)
    try:
        _pickler(parts).dump(obj)
    except Exception:
        return None
    return b"".join(parts)


def _pickler(file: Any) -> Any:
    global _Pickler
    if _Pickler is None:
        from _pickle import Pickler

        def refuse(obj: object) -> NoReturn:
            raise TypeError("not builtin")

        _Pickler = type("Pickler", (Pickler,), {"reducer_override": staticmethod(refuse)})
    pickler = _Pickler(file, 4)
    pickler.fast = True  # no memo: what occurs twice is written twice, as in JSON
    return pickler


class _Small:
    """A pickler and its file, for one thread at a time. Whatever it writes in more than one part has a long part."""

    def __init__(self) -> None:
        self.data = b""
        self.dump = _pickler(self).dump

    def write(self, data: bytes) -> None:
        if len(data) >= _SMALL:
            raise OverflowError("not small")
        self.data = data


class _Parts(list[bytes]):
    def __init__(self, room: int) -> None:
        self._room = room

    def write(self, data: bytes) -> None:
        self._room -= len(data)
        if self._room < 0 or (len(data) >= _WORTH_SHARING and arena.attached is not None):
            raise OverflowError("no room")
        self.append(data)

"""Long lists, written by C code: numbers packed, builtin objects pickled or as JSON, and like rows by columns.

Each function gives what writing the elements one by one would, or None if they are not of its kind.
"""

from __future__ import annotations

from _json import encode_basestring as quote
from _json import make_encoder
from _operator import attrgetter, itemgetter
from itertools import groupby, islice

from . import adapt, pickles, shapes
from .decode import BARE
from .encode import is_unicode
from .measure import CONTAINERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence
    from typing import Any

    from .encode import Encoder
    from .times import Ticks

WAITS_IN_PYTHON = 1 << 20  # a str or bytes this long is copied only on request
_WORTH_PACKING = 32
_PIECE = 1 << 14  # elements; a piece stays in the cache between the passes over it
_WIDEST_ROW = 32  # a longer list or tuple is a run of its own
_PACKED = {int: ("int64", "q"), float: ("float64", "d")}
_TIMELESS = BARE | CONTAINERS
_INTEGERS = shapes.list_of("scalar")
_write_json: Any = make_encoder(None, repr, quote, None, ":", ",", False, False, False)


def write(encoder: Encoder, elements: Sequence[Any], shape: Any, depth: int) -> str | None:
    kinds, packs = set(map(type, elements)), "packed" in encoder.call.state.features
    kind = next(iter(kinds)) if len(kinds) == 1 else None
    if kind in _PACKED and packs and len(elements) >= _WORTH_PACKING:
        pieces = [_pack(kind, elements[start : start + _PIECE]) for start in range(0, len(elements), _PIECE)]
        if all(pieces):
            return _packed(encoder, kind, pieces)
    if not kinds <= _TIMELESS and _are_times(kinds):
        from . import times

        if takes_ticks(encoder, shape) and (ticks := times.count(elements, kinds)):
            encoder.call.elements -= len(elements)  # the counts are charged in their place
            return write_ticks(encoder, ticks, depth - 1)
    if kinds != {str} and (text := pickles.elements(encoder, elements, shape, depth)):
        return text
    if kinds <= BARE:
        return _json(encoder, elements, kinds, shape)
    return _table(encoder, elements, kind, shape, depth) if kind and packs else None


def _are_times(kinds: set[type]) -> bool:
    present = kinds - {type(None)}
    return len(present) == 1 and getattr(present.pop(), "__module__", "") == "datetime"


def takes_ticks(encoder: Encoder, shape: Any) -> bool:
    return shape in ("scalar", "text", "any", shapes.DATA) and "columns" in encoder.call.state.features


def write_ticks(encoder: Encoder, ticks: Ticks, depth: int) -> str:
    from .times import zone_member

    offsets, before = "", encoder.call.elements
    if ticks.offsets is not None:
        offsets = f',"offsets":{encoder.value(ticks.offsets, _INTEGERS, depth)}{zone_member(ticks.zone)}'
        encoder.call.elements = before
    counts = encoder.value(ticks.counts, _INTEGERS, depth)
    return f'{{"kind":"times","of":"{ticks.of}","unit":"{ticks.unit}","counts":{counts}{offsets}}}'


def drain(encoder: Encoder, source: Iterable[Any], shape: Any, depth: int) -> str:
    """Write all that an iterable yields. Only scalars can wait: a generator may reuse any other item."""
    parts: list[str | tuple[type, bytes]] = []  # numbers stay packed, so that an endless source meets its limit soon
    for kind, items in groupby(source, type):
        while waiting := list(islice(items, 1 if kind not in BARE else _PIECE // 64 if kind is str else _PIECE)):
            encoder.call.count(len(waiting), depth - 1)
            if kind in _PACKED and len(waiting) >= _WORTH_PACKING and (piece := _pack(kind, waiting)):
                parts.append((kind, piece))
            else:
                encoder.forget()
                parts.append(_joined(encoder, waiting, shape, depth))
    numbers = [part for part in parts if not isinstance(part, str)]
    if (
        "packed" in encoder.call.state.features
        and len(numbers) == len(parts)
        and len({kind for kind, _ in numbers}) == 1
    ):
        return _packed(encoder, numbers[0][0], [piece for _, piece in numbers])
    return encoder.items([p if isinstance(p, str) else _joined(encoder, _unpack(*p), shape, depth) for p in parts])


def _joined(encoder: Encoder, elements: list[Any], shape: Any, depth: int) -> str:
    """Elements of one type, with commas between and no brackets."""
    text = _json(encoder, elements, {type(elements[0])}, shape) if type(elements[0]) in BARE else None
    return text[1:-1] if text else ",".join([encoder.value(element, shape, depth) for element in elements])


def _pack(kind: type, numbers: Sequence[Any]) -> bytes:
    """Empty if an integer is beyond 64 bits."""
    from struct import error, pack

    try:
        return pack(f"{len(numbers)}{_PACKED[kind][1]}", *numbers)
    except error:
        return b""


def _unpack(kind: type, piece: bytes) -> list[Any]:
    return list(memoryview(piece).cast("q" if kind is int else "d"))


def _packed(encoder: Encoder, kind: type, pieces: list[bytes]) -> str:
    from . import arrays, blobs

    def fill(view: memoryview) -> None:
        at = 0
        for piece in pieces:
            view[at : at + len(piece)] = piece
            at += len(piece)

    size = sum(map(len, pieces))
    members = blobs.write(encoder, size, fill, size // 8 * encoder.element_bytes)
    return arrays.text("packed", _PACKED[kind][0], (size // 8,), members)


def _json(encoder: Encoder, elements: Sequence[Any], kinds: set[type], shape: Any) -> str | None:
    size = encoder.size
    if str in kinds:
        texts = elements if len(kinds) == 1 else [e for e in elements if type(e) is str]
        length = sum(map(len, texts))
        if shape == "ref" and length >= WAITS_IN_PYTHON and max(map(len, texts)) >= WAITS_IN_PYTHON:
            return None
        encoder.spend(length)
    elif kinds == {int} and abs(sum(elements)) >> 64 > len(elements):
        return None  # huge integers are slow in decimal, and must be charged one by one
    try:
        text = "".join(_write_json(elements, 0))
    except ValueError:  # a NaN, or an integer with too many digits
        text = ""
    if text and is_unicode(text):
        return text
    encoder.size = size
    return None


def _table(encoder: Encoder, rows: Sequence[Any], kind: type, shape: Any, depth: int) -> str | None:
    plan: list[tuple[Callable[[Any], Any], Any]]
    head = shape if type(shape) is str else shape[0]
    if kind in (list, tuple) and head in ("any", "list"):
        if not 0 < len(rows[0]) <= _WIDEST_ROW or len(set(map(len, rows))) > 1:
            return None
        opening = f'"of":"{kind.__name__ if head == "any" else "list"}"'
        plan = [(itemgetter(i), "any" if head == "any" else shape[1]) for i in range(len(rows[0]))]
    else:
        getters = _getters(encoder, rows, kind, shape)
        wanted = [(key, getter, inner) for key, getter in getters if (inner := _shape_of(key, shape)) is not None]
        if not wanted:
            return None
        opening = f'"of":"dict","keys":[{",".join([encoder.value(key, "scalar", depth) for key, _, _ in wanted])}]'
        plan = [(getter, inner) for _, getter, inner in wanted]
    encoder.charge(len(rows) * len(plan), depth)
    columns = [encoder.deeper(encoder.run, list(map(getter, rows)), inner, depth) for getter, inner in plan]
    return f'{{"kind":"table",{opening},"columns":[{",".join(columns)}]}}'


def _getters(encoder: Encoder, rows: Sequence[Any], kind: type, shape: Any) -> list[tuple[str, Callable[[Any], Any]]]:
    """The keys that all rows have, in one order, each with the function that takes its value."""
    first, head = rows[0], shape if type(shape) is str else shape[0]
    if head not in ("any", "dict", "struct"):
        return []
    if kind is dict:
        if head != "struct" and len(rows) * len(first) > encoder.call.state.config.max_elements - encoder.call.elements:
            return []  # likely to be refused, which measuring does sooner than comparing the keys would
        same = all(type(key) is str for key in first) and len(set(map(tuple, rows))) == 1
        return [(key, itemgetter(key)) for key in first] if same else []
    adapter = adapt.of(first)
    if issubclass(kind, tuple) and hasattr(kind, "_fields") and head != "any" and adapter.is_sequence:
        return [(key, itemgetter(i)) for i, key in enumerate(first._fields)]
    if head != "struct" and not (adapter.always_copied and not hasattr(kind, "__len__")):
        return []
    names = adapter.common_fields(first)
    if head == "struct" and not shape[1].keys() <= set(map(shapes.fold, names)):
        return []  # a field may find some other attribute
    return [(name, attrgetter(name)) for name in names if encoder.call.state.policy.is_public(name)]


def _shape_of(key: str, row_shape: Any) -> Any:
    if row_shape == "any":
        return "any"
    return row_shape[2] if row_shape[0] == "dict" else row_shape[1].get(shapes.fold(key))

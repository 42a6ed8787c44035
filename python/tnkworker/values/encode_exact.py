"""Python objects as exact, compact values, copied as deeply as the request's shape asks."""

from __future__ import annotations

import sys
from _json import encode_basestring as quote

from ..errors import ValueTooLarge, type_name
from . import arena, foreign, lists, pickles, shapes
from .encode import Encoder, primitive
from .measure import CONTAINERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection
    from typing import Any


_WORTH_A_RUN = 8
_LONG_TEXT = 1 << 16
_TEXTUAL = (("decimal", "Decimal"), ("pathlib", "PurePath"), ("uuid", "UUID"))
_SEQUENCES = frozenset((list, tuple))
_SCALARS, _ANY_DICT = shapes.read('["list","scalar"]'), shapes.read('["dict","any","any"]')


class ExactEncoder(Encoder):
    scalar_form = "%s"
    element_bytes = 2
    _tentative = False  # whether what is being written may be put back and written again

    def result(self, obj: object) -> str:
        return self.whole(obj, self.call.shape)

    def following(self, obj: object) -> str:
        self._tentative = True
        return self.whole(obj, self.call.shape)

    def batch(self, items: list[Any]) -> str:
        """A whole batch as one run. Like following, it raises where the items have to be tried one by one."""
        self._tentative = True
        try:
            self.call.count(len(items), -1)
            text = self.run(items, self.call.shape, 0)
        finally:
            self._tentative = False
        if self._repeats_handles:
            text = self._renew_repeated_handles(text)
        self.check_size(text)
        return text

    def copy(self, obj: object) -> str:
        return self.whole(obj, self.call.shape if "as" in self.call.request else "any")

    def copies_everything(self, shape: Any) -> bool:
        for _ in range(self.call.state.config.max_depth):  # a shape may hold itself
            if type(shape) is str or shape[0] == "struct":
                break
            shape = shape[-1]
        return bool(shape != "ref" and shape[0] != "struct")

    def handle(self, obj: object) -> str:
        return f'{{"kind":"handle","id":"{self.call.keep(obj)}","type":{quote(type_name(obj))}}}'

    def items(self, texts: list[str]) -> str:
        return f"[{','.join(texts)}]"

    def value(self, obj: Any, shape: Any, depth: int) -> str:
        """Write obj in the shape. What does not fit the shape is a handle, and the client reports the mismatch."""
        if type(obj) in foreign.PRIMITIVES:
            return self._primitive(obj, shape)
        scalar = foreign.from_numpy(obj)
        if scalar is not obj:
            return self._primitive(scalar, shape)
        if shape == "ref":
            return self.handle(obj)
        if type(obj) not in CONTAINERS:
            if _is_missing(obj):
                return "null"
        elif (type(obj) is not list or len(obj) < _WORTH_A_RUN) and (pickled := pickles.part(self, obj, shape, depth)):
            return pickled
        if type(shape) is not str:
            text = self._sequence(obj, shape, depth) if shape[0] == "list" else self._keyed(obj, shape, depth)
        elif shape == "any":
            text = self._anything(obj, depth)
        elif shape == "bytes":
            text = self._bytes(obj, depth)
        elif shape == "array":
            text = self._numbers(obj, "array", depth, None) or self._anything(obj, depth)
        elif shape == "arrow":
            from . import arrow

            text = arrow.encode(self, obj)
        else:
            text = self._scalar(obj, shape, depth)
        return text or self.handle(obj)

    def run(self, elements: Collection[Any], shape: Any, depth: int) -> str:
        if len(elements) >= _WORTH_A_RUN:
            listed: Any = elements if type(elements) in _SEQUENCES else list(elements)
            if text := lists.write(self, listed, shape, depth):
                return text
        texts = []
        for element in elements:  # a comprehension would cost a frame for each level
            texts.append(self.value(element, shape, depth))
        return self.items(texts)

    def _primitive(self, obj: Any, shape: Any) -> str:
        if type(obj) is str or type(obj) is bytes:
            if shape == "ref" and len(obj) >= lists.WAITS_IN_PYTHON:
                return self.handle(obj)
            self.spend(len(obj))
            if isinstance(obj, bytes):
                return self._raw(obj)
            if len(obj) >= _LONG_TEXT and arena.attached is not None and (shared := self._long_text(obj)):
                return shared
        text = primitive(obj)
        if text is None:
            from . import scalars

            if type(obj) is int:
                self.spend(obj.bit_length() // 4)
            return scalars.encode(obj) or self.handle(obj)
        return text

    def _raw(self, data: bytes | memoryview) -> str:
        from . import blobs

        return f'{{"kind":"bytes",{blobs.write(self, len(data), data, len(data))}}}'

    def _long_text(self, text: str) -> str | None:
        from . import blobs

        try:
            data = text.encode()
        except UnicodeEncodeError:
            return None
        self.spend(len(data) - len(text))
        members = blobs.write_shared(self, len(data), data)
        if members is None:
            self.size -= len(data) - len(text)
        return members and f'{{"kind":"text",{members}}}'

    def _numbers(self, obj: object, kind: str, depth: int, levels: int | None) -> str | None:
        if "packed" not in self.call.state.features or type(obj) in _SEQUENCES:
            return None
        from . import arrays

        return arrays.encode(self, obj, kind, depth, levels)

    def _scalar(self, obj: Any, shape: str, depth: int) -> str | None:
        if foreign.is_a(obj, "numpy", "ndarray"):
            return self.value(obj.flat[0], shape, depth) if obj.size == 1 else None
        if foreign.is_a(obj, "enum", "Enum"):
            return self.value(obj.value, shape, depth)
        if shape == "text" and any(foreign.is_a(obj, module, name) for module, name in _TEXTUAL):
            return self._primitive(str(obj), shape)
        return self._simple(obj)

    def _simple(self, obj: Any) -> str | None:
        """The scalars that have one natural copy."""
        scalar = foreign.from_subclass(obj)
        if scalar is not obj:
            return self._primitive(scalar, "any")
        if isinstance(obj, complex) or foreign.is_a(obj, "numpy", "complex64"):
            from . import scalars

            return scalars.encode(complex(obj))
        if "datetime" in sys.modules or "_datetime" in sys.modules:
            from . import times

            return times.encode(obj)
        return None

    def _bytes(self, obj: Any, depth: int) -> str | None:
        try:
            view = memoryview(obj)
        except (TypeError, ValueError):
            return self._sequence(obj, _SCALARS, depth)
        if view.format not in ("B", "c") or view.ndim != 1:
            return self._sequence(obj, _SCALARS, depth)
        self.spend(len(view))
        return self._raw(view.cast("B") if view.c_contiguous and view else view.tobytes())

    def _anything(self, obj: Any, depth: int) -> str | None:
        kind = type(obj)
        if issubclass(kind, (list, tuple, set, frozenset)):
            text = self.container(obj, obj, self.run, "any", depth)
            if issubclass(kind, list):
                return text
            return f'{{"kind":"{"tuple" if issubclass(kind, tuple) else "set"}","items":{text}}}'
        if foreign.is_mapping(obj) or hasattr(kind, "__dataclass_fields__"):
            return self._keyed(obj, _ANY_DICT, depth)
        if kind is bytearray:
            return self._bytes(obj, depth)
        if foreign.is_a(obj, "numpy", "ndarray") and obj.ndim == 0:
            return self.value(obj[()], "any", depth)
        if foreign.is_a(obj, "numpy", "ndarray") and (packed := self._numbers(obj, "packed", depth, None)):
            return packed
        elements = foreign.elements(self.call, obj)
        return self._simple(obj) if elements is None else self.container(obj, elements, self.run, "any", depth)

    def _sequence(self, obj: Any, shape: list[Any], depth: int) -> str | None:
        if packed := self._numbers(obj, "packed", depth, shapes.levels(shape)):
            return packed
        elements = obj if type(obj) in _SEQUENCES else foreign.elements(self.call, obj)
        if elements is not None:
            return self.container(obj, elements, self.run, shape[1], depth)
        source = shapes.rows(obj, shape[1])
        if not hasattr(type(source), "__iter__") or foreign.is_mapping(source) or isinstance(source, str):
            return None
        if foreign.is_a(source, "numpy", "ndarray"):  # of no dimensions
            return None
        if type(source) is shapes.Inert and source is not obj:
            return self.container(obj, list(source), self.run, shape[1], depth)
        if hasattr(type(obj), "__next__"):
            if self._tentative:
                raise ValueTooLarge("an iterator can be read only once, so it has to begin a batch")
            self.used_up = True
        return self.container(obj, (), lambda _, inner, below: lists.drain(self, source, inner, below), shape[1], depth)

    def _keyed(self, obj: Any, shape: list[Any], depth: int) -> str | None:
        entries = obj if type(obj) is dict else shapes.entries(self.call, obj)
        if entries is None:
            return None
        return self.container(obj, entries, self._mapping if shape[0] == "dict" else self._struct, shape, depth)

    def _mapping(self, entries: Any, shape: list[Any], depth: int) -> str:
        keys, values = list(entries.keys()), list(entries.values())
        return _dict_text(self.run(keys, shape[1], depth), self.run(values, shape[2], depth))

    def _struct(self, entries: Any, shape: list[Any], depth: int) -> str:
        """Write the entries that the struct has a field for."""
        keys, values = [], []
        for key, entry in list(entries.items()):
            if isinstance(key, str) and (inner := shape[1].get(shapes.fold(key))) is not None:
                keys.append(quote(key) if key.isascii() else self.value(key, "scalar", depth))
                values.append(self.value(entry, inner, depth))
        return _dict_text(self.items(keys), self.items(values))


def _dict_text(keys: str, values: str) -> str:
    return f'{{"kind":"dict","keys":{keys},"values":{values}}}'


def _is_missing(obj: Any) -> bool:
    pandas = sys.modules.get("pandas")
    if pandas is not None and (obj is getattr(pandas, "NA", None) or obj is getattr(pandas, "NaT", None)):
        return True
    if foreign.is_a(obj, "numpy", "generic"):
        return obj.dtype.kind in "mM" and bool(obj != obj)
    return obj is getattr(sys.modules.get("numpy.ma"), "masked", None)

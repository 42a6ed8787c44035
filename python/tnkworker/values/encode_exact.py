"""Python objects as exact, compact values, copied as deeply as the request's shape asks."""

from __future__ import annotations

import sys
from _json import encode_basestring as quote

from ..errors import ValueTooLarge, type_name
from . import adapt, arena, foreign, lists, pickles, shapes
from .encode import Encoder, primitive
from .measure import CONTAINERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Collection
    from typing import Any

    from .adapt import Adapter


_WORTH_A_RUN = 8
_LONG_TEXT = 1 << 16
_MOST_KEYS = 100  # that are sent for a message about them
_SEQUENCES = frozenset((list, tuple))
_NO_RECORDS = (list, tuple, set, frozenset, int, float, str, bytes)  # whose attributes are none of their data
_ANY_LIST = shapes.read('["list","any"]')
_SCALARS, _ANY_DICT = shapes.read('["list","scalar"]'), shapes.read('["dict","any","any"]')


class ExactEncoder(Encoder):
    scalar_form = "%s"
    element_bytes = 2
    _tentative = False  # whether what is being written may be put back and written again
    _thorough = False  # whether "any" stands for "plain_data"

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
            return self._adapted(obj, shape, depth) or self.handle(obj)
        if (type(obj) is not list or len(obj) < _WORTH_A_RUN) and (pickled := pickles.part(self, obj, shape, depth)):
            return pickled
        adapter = adapt.MAPPING if type(obj) is dict else adapt.SEQUENCE
        return self._shaped(obj, adapter, shape, depth) or self.handle(obj)

    def _adapted(self, obj: Any, shape: Any, depth: int) -> str | None:
        """Write an object that is not builtin, as its adapter says."""
        adapter, wanted = adapt.of(obj), shapes.DATA if shape == "any" and self._thorough else shape
        if adapter.read_once and wanted != "any":
            self._use_up()
        other = adapter.substitute(obj, wanted)
        if other is not obj:
            scalar = foreign.from_numpy(other)
            if type(scalar) in foreign.PRIMITIVES or type(scalar) in CONTAINERS:
                return self.value(scalar, shape, depth)
            return self._adapted(other, shape, depth)
        if shape != "arrow" and (frame := adapter.frame(obj)) is not None:
            from . import tabular

            return tabular.write(self, obj, frame, wanted, depth)
        return self._shaped(obj, adapter, shape, depth)

    def _shaped(self, obj: Any, adapter: Adapter, shape: Any, depth: int) -> str | None:
        if type(shape) is not str:
            return (self._sequence if shape[0] == "list" else self._keyed)(obj, adapter, shape, depth)
        if shape == "any":
            return self._anything(obj, adapter, depth)
        if shape == "bytes" or (shape == shapes.DATA and type(obj) is memoryview):
            return self._bytes(obj, adapter, depth)
        if shape == "array" and (text := self._numbers(obj, adapter, "array", depth, None)):
            return text
        if shape == "array" or shape == shapes.DATA:
            return self._thoroughly(self._anything, obj, adapter, depth)
        if shape == "arrow":
            from . import arrow

            return None if (table := adapter.arrow(obj)) is None else arrow.encode(self, table)
        return self._simple(obj, adapter)

    def _thoroughly(self, write: Callable[..., str | None], *arguments: Any) -> str | None:
        before, self._thorough = self._thorough, True
        try:
            return write(*arguments)
        finally:
            self._thorough = before

    def _use_up(self) -> None:
        if self._tentative:
            raise ValueTooLarge("an iterator can be read only once, so it has to begin a batch")
        self.used_up = True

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

    def _numbers(self, obj: object, adapter: Adapter, kind: str, depth: int, levels: int | None) -> str | None:
        if type(obj) in _SEQUENCES or "packed" not in self.call.state.features or (array := adapter.array(obj)) is None:
            return None
        from . import arrays

        return arrays.encode(self, array, kind, depth, levels)

    def _simple(self, obj: Any, adapter: Adapter) -> str | None:
        """The scalars that have one natural copy."""
        scalar = foreign.from_subclass(obj)
        if scalar is not obj:
            return self._primitive(scalar, "any")
        if isinstance(obj, complex):
            from . import scalars

            return scalars.encode(complex(obj))
        if "datetime" in sys.modules or "_datetime" in sys.modules:
            from . import times

            return times.encode(obj, with_zone="columns" in self.call.state.features) or adapter.scalar(obj)
        return None

    def _bytes(self, obj: Any, adapter: Adapter, depth: int) -> str | None:
        try:
            view = memoryview(adapter.array(obj))
        except (TypeError, ValueError):
            return self._sequence(obj, adapter, _SCALARS, depth)
        if view.format not in ("B", "c") or view.ndim != 1:
            return self._sequence(obj, adapter, _SCALARS, depth)
        self.spend(len(view))
        return self._raw(view.cast("B") if view.c_contiguous and view else view.tobytes())

    def _anything(self, obj: Any, adapter: Adapter, depth: int) -> str | None:
        kind = type(obj)
        if issubclass(kind, (list, tuple, set, frozenset)):
            text = self.container(obj, obj, self.run, "any", depth)
            if issubclass(kind, list):
                return text
            return f'{{"kind":"{"tuple" if issubclass(kind, tuple) else "set"}","items":{text}}}'
        if kind is bytearray:
            return self._bytes(obj, adapter, depth)
        if adapter.always_copied or self._thorough:
            if adapter.is_record:
                return self._keyed(obj, adapter, _ANY_DICT, depth)
            if adapter.is_sequence:
                return self._sequence(obj, adapter, _ANY_LIST, depth)
        return self._simple(obj, adapter)

    def _sequence(self, obj: Any, adapter: Adapter, shape: list[Any], depth: int) -> str | None:
        if type(obj) in _SEQUENCES:
            return self.container(obj, obj, self.run, shape[1], depth)
        if packed := self._numbers(obj, adapter, "packed", depth, shapes.levels(shape)):
            return packed
        if lists.takes_ticks(self, shape[1]) and (ticks := adapter.ticks(obj)) is not None:
            return lists.write_ticks(self, ticks, depth)
        if type(obj) is memoryview and obj.ndim > 1:  # which cannot be iterated
            foreign.afford(self.call, obj.shape or ())
            return self.container(obj, obj.tolist(), self.run, shape[1], depth)
        if (elements := adapter.elements(self.call, obj)) is not None:
            return self.container(obj, elements, self.run, shape[1], depth)
        if adapter.is_sequence or adapter.iterates_keys or not hasattr(type(obj), "__iter__") or isinstance(obj, str):
            return None
        if hasattr(type(obj), "__next__"):
            self._use_up()
        return self.container(obj, (), lambda _, inner, below: lists.drain(self, obj, inner, below), shape[1], depth)

    def _keyed(self, obj: Any, adapter: Adapter, shape: list[Any], depth: int) -> str | None:
        if type(obj) is dict:
            entries: Any = obj
        elif shape[0] == "struct" and not adapter.is_keyed and not isinstance(obj, _NO_RECORDS):
            from . import records

            entries = records.attributes(self.call, obj, shape[1])
        else:
            entries = adapter.entries(self.call, obj)
        if entries is None:
            return None
        write = self._mapping if shape[0] == "dict" else self._struct
        if adapter.is_record and not adapter.always_copied:  # the models within a model are part of it
            return self._thoroughly(self.container, obj, entries, write, shape, depth)
        return self.container(obj, entries, write, shape, depth)

    def _mapping(self, entries: Any, shape: list[Any], depth: int) -> str:
        keys, values = list(entries.keys()), list(entries.values())
        return _dict_text(self.run(keys, shape[1], depth), self.run(values, shape[2], depth))

    def _struct(self, entries: Any, shape: list[Any], depth: int) -> str:
        """Write the entries that the struct has a field for, or failing that the keys, for the client's error."""
        keys, values = [], []
        for key, entry in list(entries.items()):
            if isinstance(key, str) and (inner := shape[1].get(shapes.fold(key))) is not None:
                keys.append(quote(key) if key.isascii() else self.value(key, "scalar", depth))
                values.append(self.value(entry, inner, depth))
        if not keys and shape[1] and "columns" in self.call.state.features:
            keys = [self.value(key, "any", depth) for key in list(entries.keys())[:_MOST_KEYS]]
            values = ["null"] * len(keys)
        return _dict_text(self.items(keys), self.items(values))


def _dict_text(keys: str, values: str) -> str:
    return f'{{"kind":"dict","keys":{keys},"values":{values}}}'

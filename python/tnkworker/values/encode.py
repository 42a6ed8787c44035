"""Python objects as the text of values that the 1.7 specification knows."""

from __future__ import annotations

from _json import encode_basestring as quote
from _json import encode_basestring_ascii

from ..errors import TypeMismatch, ValueTooLarge, type_name
from ..jsontext import scan
from ..nesting import DEEP, exceeds, with_room
from . import foreign, measure
from .previews import previews

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Collection
    from typing import Any

    from ..call import Call

INT64_MIN, INT64_MAX = -(1 << 63), (1 << 63) - 1
_SMALL = frozenset((type(None), bool, int, float))
_WORTH_REMEMBERING = 64  # elements
_WORTH_MEASURING = 10_000  # containers
_HANDLE_START = '{"kind":"handle","id":"'  # cannot occur within a string, where quotes are escaped


def is_unicode(text: str) -> bool:
    """Whether text is free of lone surrogates."""
    try:
        return text.isascii() or bool(text.encode())
    except UnicodeEncodeError:
        return False


def primitive(obj: Any) -> str | None:
    """The JSON that holds obj exactly, if there is any."""
    kind = type(obj)
    if kind is float:
        return repr(obj) if obj - obj == 0 else None
    if kind is int:
        return str(obj) if INT64_MIN <= obj <= INT64_MAX else None
    if kind is str:
        return quote(obj) if is_unicode(obj) else None
    if kind is bool:
        return "true" if obj else "false"
    return "null" if obj is None else None


def short(call: Call, obj: Any) -> str | None:
    """The JSON of a scalar that every encoder writes alike, in every shape and within any limit."""
    kind = type(obj)
    return primitive(obj) if kind in _SMALL or (kind is str and len(obj) < call.state.short_text) else None


class Written:
    """A value that a command has encoded by itself."""

    def __init__(self, text: str) -> None:
        self.text = text


class Encoder:
    """Writes the value of one reply. A shape says how deeply to copy; here it is only ever "ref" or "any"."""

    scalar_form = '{"kind":"value","value":%s}'
    element_bytes = len('{"kind":"value","value":0},')
    used_up = False  # whether writing has consumed an iterator, so that it cannot be tried again
    _repeats_handles = False
    _uncounted: object = None
    _opaque: type | None = None  # the last type that turned out to have no form but a handle
    _containers = 0  # written so far
    _deepest = 0  # the depth of the deepest of them

    def __init__(self, call: Call) -> None:
        self.call = call
        self.size = 0
        self._open: set[int] = set()
        self._written: dict[tuple[int, int, int], tuple[object, str, int]] = {}
        call.elements = 0

    def result(self, obj: object) -> str:
        """What a command returned. One that is too large to copy stays here, so nothing is lost."""
        mark, size = len(self.call.made), self.size
        try:
            return self.whole(obj, "ref")
        except ValueTooLarge:
            self.rewind(mark, size)
            return self.handle(obj)

    def following(self, obj: object) -> str:
        """A later item of a batch. Unlike result it raises at a limit, since the item may fit in the next batch."""
        return self.handle(obj) if type(obj) is self._opaque else self.whole(obj, "ref")

    def copy(self, obj: object) -> str:
        text = self.whole(obj, "any")
        if text.startswith(_HANDLE_START):
            raise TypeMismatch(f"this {type_name(obj)} has no exact form as a value")
        return text

    def whole(self, obj: object, shape: Any) -> str:
        self._uncounted = obj if self.copies_everything(shape) else None
        self._deepest = 0
        try:
            text = self.value(obj, shape, 0)
            if 3 * self._deepest + 7 > self.call.state.config.max_json_depth:  # a dict is three levels of JSON
                self._check_json_depth(text)
        except RecursionError:
            raise ValueTooLarge("the value is nested too deeply to copy") from None
        if self._repeats_handles:
            text = self._renew_repeated_handles(text)
        self.check_size(text)
        return text

    def _check_json_depth(self, text: str) -> None:
        limit = self.call.state.config.max_json_depth
        around = 3 if self.call.request["cmd"] == "iter_next_batch" else 1
        if exceeds(with_room(scan, text.replace("\0", ""), 0)[0], limit - around):
            raise ValueTooLarge(f"the value's JSON is nested deeper than the limit of {limit} (max-json-depth)")

    def _renew_repeated_handles(self, text: str) -> str:
        """Give each handle in reused text an id of its own, since the client releases them one by one."""
        self._repeats_handles = False
        call, seen = self.call, set()
        pieces = text.split(_HANDLE_START)
        for place in range(1, len(pieces)):
            handle, _, rest = pieces[place].partition('"')
            if handle in seen:
                pieces[place] = f'{call.keep(call.state.store.get(call.session, handle))}"{rest}'
            seen.add(handle)
        return _HANDLE_START.join(pieces)

    def rewind(self, mark: int, size: int) -> None:
        """Forget a failed attempt."""
        self.call.roll_back(mark)
        self.call.elements = 0
        self.size = size
        self._open.clear()
        self._written.clear()

    def forget(self) -> None:
        """Call after user code has run, since it may have changed what was written."""
        self._written.clear()

    def value(self, obj: Any, shape: Any, depth: int) -> str:
        if type(obj) not in foreign.PRIMITIVES:
            if issubclass(type(obj), (list, tuple, dict)):
                return self.container(obj, obj, self._dict if isinstance(obj, dict) else self.run, shape, depth)
            if shape == "any" and (text := self._converted(obj, depth)):
                return text
            scalar = foreign.from_subclass(foreign.from_numpy(obj))
            if type(scalar) not in foreign.PRIMITIVES:
                if not hasattr(type(obj), "item"):
                    self._opaque = type(obj)
                    return self.handle(obj)
                scalar = foreign.from_item(obj)
        else:
            scalar = obj
        if type(scalar) is str:
            self.spend(len(scalar))
        text = primitive(scalar)
        return self.handle(obj) if text is None else self.scalar_form % text

    def handle(self, obj: object) -> str:
        handle = self.call.keep(obj)
        embedded, name = self.call.state.config.embedded, type_name(obj)
        shown, text = previews(obj, 60 if embedded else 2)  # Rust prints what it gets here
        if embedded and (scalar := _for_rust(foreign.only_element(obj))):
            name += "\0" + scalar
            text = scalar[1:] if type(obj) is int else text
        self.spend(len(name) + len(shown) + len(text))
        return (
            f'{{"kind":"handle","id":"{handle}","type":{quote(name)},"repr":{quote(shown)},'
            f'"str":{quote(text)},"session_id":{encode_basestring_ascii(self.call.session)}}}'
        )

    def items(self, texts: list[str]) -> str:
        return f'{{"kind":"list","items":[{",".join(texts)}]}}'

    def run(self, elements: Collection[Any], shape: Any, depth: int) -> str:
        """Write elements, which the caller has charged to the limits, as a list."""
        texts = []
        for element in elements:  # a comprehension would cost a frame for each level
            kind = type(element)
            if (kind is int and INT64_MIN <= element <= INT64_MAX) or (kind is float and element - element == 0):
                texts.append(f'{{"kind":"value","value":{element!r}}}')
            else:
                texts.append(self.value(element, shape, depth))
        return f'{{"kind":"{"tuple" if isinstance(elements, tuple) else "list"}","items":[{",".join(texts)}]}}'

    def container(
        self, obj: object, content: Collection[Any], write: Callable[[Any, Any, int], str], shape: Any, depth: int
    ) -> str:
        """Write the content of obj within the limits.

        A large container that occurs again is not written again, so a value that doubles at each level meets a limit
        in as many steps as it has levels.
        """
        call, identity = self.call, id(obj)
        if identity in self._open:
            raise ValueTooLarge(f"the {type_name(obj)} holds itself, so a copy would never end")
        key = (identity, id(shape), depth)
        if key in self._written:
            _, text, elements = self._written[key]
            call.count(elements, depth)
            self.spend(len(text))
            self._repeats_handles = bool(call.made)
            return text

        before = call.elements
        try:
            length = len(content)
        except OverflowError:
            length = call.state.config.max_elements + 1
        self.charge(length, depth)
        self._open.add(identity)
        text = self.deeper(write, content, shape, depth)
        self._open.remove(identity)
        if call.elements - before >= _WORTH_REMEMBERING:
            self._written[key] = (obj, text, call.elements - before)
        return text

    def charge(self, length: int, depth: int) -> None:
        """Charge a container to the limits, before it is written."""
        self.call.count(length, depth)
        self.spend(length * self.element_bytes)
        self._containers += 1
        if depth > self._deepest:
            self._deepest = depth
        if self._containers > _WORTH_MEASURING and self._uncounted is not None:
            self._measure()

    def deeper(self, write: Callable[[Any, Any, int], str], content: object, shape: Any, depth: int) -> str:
        return with_room(write, content, shape, depth + 1) if depth == DEEP else write(content, shape, depth + 1)

    def copies_everything(self, shape: Any) -> bool:
        return True

    def _measure(self) -> None:
        """Writing has turned out slow, so find out whether it is in vain."""
        call, config = self.call, self.call.state.config
        most = min(config.max_elements, config.max_message // self.element_bytes)
        total, _ = measure.count(self._uncounted, most, config.max_depth)
        self._uncounted = None
        if total > most:
            call.count(total, 0)
            self.spend(total * self.element_bytes)

    def spend(self, size: int) -> None:
        """Charge bytes before they are written. The sum is a lower bound; check_size has the last word."""
        self.size += size
        if self.size > self.call.state.config.max_message:
            raise self._too_long()

    def attached(self, text: str) -> int:
        """How many bytes of blobs go with text."""
        blobs = self.call.blobs
        return sum([len(blobs[int(index)]) for index in text.split("\0")[1::2]]) if blobs else 0

    def check_size(self, text: str) -> None:
        limit = self.call.state.config.max_message - self.attached(text)
        if len(text) > limit or (4 * len(text) > limit and not text.isascii() and len(text.encode()) > limit):
            raise self._too_long()

    def _too_long(self) -> ValueTooLarge:
        limit = self.call.state.config.max_message
        return ValueTooLarge(f"the value is longer than the limit of {limit} bytes (max-message)")

    def _converted(self, obj: object, depth: int) -> str | None:
        entries = obj if foreign.is_mapping(obj) else foreign.dataclass_fields(self.call, obj)
        if entries is not None:
            return self.container(obj, entries, self._dict, "any", depth)  # type: ignore[arg-type]
        if foreign.is_a(obj, "numpy", "ndarray") and obj.ndim == 0:  # type: ignore[attr-defined]
            return self.value(obj[()], "ref", depth)  # type: ignore[index]
        elements = foreign.elements(self.call, obj)
        return None if elements is None else self.container(obj, elements, self.run, "any", depth)

    def _dict(self, entries: dict[Any, Any], shape: Any, depth: int) -> str:
        texts = []
        for key, entry in list(entries.items()):
            texts.append(f'{{"key":{self.value(key, shape, depth)},"value":{self.value(entry, shape, depth)}}}')
        return f'{{"kind":"dict","items":[{",".join(texts)}]}}'


def _for_rust(obj: object) -> str:
    """A scalar as the Rust that `tnkbridge embed` adds reads it. An integer must not be beyond every float."""
    if isinstance(obj, int):
        return f"i{obj:d}" if obj.bit_length() <= 1024 else ""
    if isinstance(obj, float):
        return f"f{float(obj)}"
    return "s" + obj if type(obj) is str and is_unicode(obj) else ""


def encoder_for(call: Call) -> Encoder:
    encoder: Encoder = call.state.encoder(call)
    return encoder

"""Literals: JSON that stands for itself, in which each NaN stands for a part that JSON cannot hold.

C code builds every builtin part. docs/protocol.md has the layout.
"""

from __future__ import annotations

from _collections import deque  # type: ignore[import-not-found]
from _functools import partial  # type: ignore[import-not-found]
from _operator import itemgetter
from _struct import unpack
from itertools import chain, count, islice, repeat

from ..call import OPERANDS, field
from ..errors import Fault, ProtocolError, TypeMismatch, ValueTooLarge
from ..jsontext import scan, scanner
from ..nesting import DEEP, SAFE_RECURSION, capped, with_room
from . import measure
from .decode import EQUAL_KEYS
from .foreign import afford

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

    from ..call import Call

_NO_OPENERS = bytes(range(256)).translate(None, b"[{\n")
_idle: list[_Reader] = []


def read(call: Call, literal: bytes, depth: int) -> Any:
    """The value of a literal, charged to the limits."""
    try:
        reader = _idle.pop()
    except IndexError:
        reader = _Reader()
    try:
        json, nodes = reader.load(literal)
    except Exception as error:
        raise _refusal(error) from None
    if nodes:
        nodes = call.state.decoder.items(call, nodes, max(depth, 0) - 1)
        call.elements -= len(nodes)  # each is an element of the literal
    try:
        value = reader.build(call, json, nodes)
    except Exception as error:
        raise _refusal(error) from None
    _idle.append(reader)

    config = call.state.config
    room = config.max_depth - max(depth, 0)
    is_deep = len(literal) > room and len(literal.translate(None, _NO_OPENERS)) > room
    if is_deep or call.elements + len(call.line) + len(call.data or b"") > config.max_elements >> 1:
        elements, levels = measure.count(value, config.max_elements + 3, config.max_depth - depth, set(map(id, nodes)))
        call.count(elements - 3 * (depth == OPERANDS), depth + levels - 1)
    return value


def rows(node: dict[str, Any], columns: list[Any]) -> list[Any]:
    """The rows of a table, whose node says what they are."""
    if not all(type(column) is list for column in columns) or len(set(map(len, columns))) != 1:
        raise ProtocolError("a table needs 'columns' that are lists of one length")
    cells, form = zip(*columns, strict=True), field(node, "of", str)
    if form == "list" or form == "tuple":
        return list(cells if form == "tuple" else map(list, cells))
    keys = field(node, "keys", list)
    if not all(type(key) is str for key in keys) or len(set(keys)) != len(columns) or len(keys) != len(columns):
        raise ProtocolError("a table of dicts needs a different string in 'keys' for each column")
    return list(map(dict, map(zip, repeat(keys), cells)))


def _refusal(error: Exception) -> Fault:
    if isinstance(error, Fault):
        return error
    if isinstance(error, RecursionError):
        return ValueTooLarge("the request is nested too deeply to read")
    if isinstance(error, TypeError) and "hashable" in str(error):
        return TypeMismatch(f"a dict key or a member of a set cannot be used: {error}")
    return ProtocolError(f"a malformed literal: {type(error).__name__}: {error}")


def _no_json(_: None) -> NoReturn:
    raise ValueError("a line of its parts is not JSON")


class _Reader:
    """A pipeline of C iterators, fed from four queues. Scanning a line draws on it again for each NaN in that line."""

    def __init__(self) -> None:
        self._call: Any = None
        self._queues = self._tags, self._lines, self._nodes, self._leaves = deque(), deque(), deque(), deque()
        tags, lines, nodes, leaves = (map(deque.popleft, repeat(queue)) for queue in self._queues)
        self._sources: dict[str, Any] = {}
        self._parts = map(next, map(self._sources.__getitem__, tags))
        # The scanner passes "NaN", which next takes for a default that is never used: the chain ends by raising.
        self._scan = scanner(partial(next, chain(self._parts, map(_no_json, repeat(None)))))
        lists: Any = map(itemgetter(0), map(self._scan, lines, repeat(0)))

        # Each dict and its keys are noted in passing, to see afterwards that no two keys were equal.
        self._keys: dict[int, Any] = {}
        self._dicts: dict[int, Any] = {}
        pairs = map(partial(zip, strict=True), map(self._keys.setdefault, count(), lists), lists)
        self._sources |= {
            "t": map(tuple, lists),
            "s": map(set, lists),
            "d": map(self._dicts.setdefault, count(), map(dict, pairs)),
            "c": map(self._table, lists),
            "r": leaves,
            "f": map(list, map(islice, repeat(leaves), map(itemgetter(0), lists))),
            "v": nodes,
        }

    def load(self, literal: bytes) -> tuple[str, list[Any]]:
        """Queue the parts. What is returned is the JSON, and the values that are in their usual forms."""
        self._may_be_deep = len(literal) > SAFE_RECURSION
        if 0 not in literal:
            return literal.decode(), []
        text, layout, leaves = literal.split(b"\0", 2)
        json, tags, lines = text.decode().split("\n", 2)
        if layout.translate(None, b"0123456789ds"):
            raise ValueError("its layout has more than floats and bytes")
        self._leaves += unpack(b"<" + layout, leaves)
        self._tags += tags
        self._lines += ("[" + lines.replace("\n", "]\n[") + "]").split("\n")
        self._may_be_deep |= len(tags) > DEEP
        nodes = self._lines.popleft()
        return json, capped(scan, nodes, 0)[0] if len(nodes) > 2 else []

    def build(self, call: Call, json: str, nodes: list[Any]) -> Any:
        self._call = call
        self._nodes += nodes
        value, end = with_room(capped, self._scan, json, 0) if self._may_be_deep else self._scan(json, 0)
        self._call = None
        if end < len(json) or any(self._queues):
            raise ValueError("not all of it is used")
        if self._dicts:
            if sum(map(len, self._keys.values())) > sum(map(len, self._dicts.values())):
                raise TypeMismatch(EQUAL_KEYS)
            self._keys.clear()
            self._dicts.clear()
        return value

    def _table(self, line: list[Any]) -> list[Any]:
        afford(self._call, (len(line[1]), len(line) - 1))  # a column may be a handle's list, and named again and again
        return rows(line[0], line[1:])

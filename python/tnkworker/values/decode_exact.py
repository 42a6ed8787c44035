"""Python objects from the larger set of values that follows `hello`."""

from __future__ import annotations

from ..call import field, member
from ..errors import ProtocolError, TypeMismatch
from ..nesting import DEEP, with_room
from . import literals
from .decode import BARE, Decoder, keyed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Call
    from ..loans import Loan
    from .decode import Node


class ExactDecoder(Decoder):
    """Besides the tagged forms, a JSON scalar stands for itself and an array for a list."""

    def __init__(self, borrow: Callable[[Call, Loan], object] | None) -> None:
        """borrow gives Python's view of something that the host lends."""
        super().__init__()
        self._borrow = borrow
        self._own_handle = self.kinds["handle"]
        self.kinds |= dict.fromkeys(("int", "float", "complex"), _scalar)
        self.kinds |= {"bytes": _bytes, "text": _bytes, "packed": _array, "array": _array, "table": self._table}
        self.kinds |= {
            "handle": self._handle,
            "datetime": _time,
            "timedelta": _time,
            "date": _time,
            "times": self._times,
            "set": self._set,
            "literal": _literal,
            "slice": self._slice,
            "ellipsis": lambda call, node, depth: ...,
        }

    def decode(self, call: Call, node: object, depth: int) -> Any:
        if type(node) is not dict:
            return self.items(call, node, depth) if type(node) is list else node
        try:
            decode = self.kinds[node["kind"]]
        except (KeyError, TypeError):
            return super().decode(call, node, depth)  # which says what is wrong
        return decode(call, node, depth)

    def items(self, call: Call, nodes: list[Any], depth: int) -> list[Any]:
        call.count(len(nodes), depth)
        if BARE.issuperset(map(type, nodes)):
            return nodes
        if depth == DEEP:
            return with_room(self._deep_items, call, nodes)
        items = []
        for node in nodes:  # a comprehension would cost a frame for each level
            items.append(node if type(node) in BARE else self.decode(call, node, depth + 1))
        return items

    def entries(self, call: Call, node: Node, depth: int) -> dict[Any, Any]:
        if "keys" not in node:
            return super().entries(call, node, depth)
        keys, values = field(node, "keys", list), field(node, "values", list)
        if len(keys) != len(values):
            raise ProtocolError("a dict needs as many 'values' as 'keys'")
        return keyed(call, keys, values, depth)

    def _handle(self, call: Call, node: Node, depth: int) -> object:
        if self._borrow is None or not field(node, "id", str).startswith("@"):
            return self._own_handle(call, node, depth)
        return self._borrow(call, call.loan(node))

    def _table(self, call: Call, node: Node, depth: int) -> list[Any]:
        columns = [self.decode(call, column, depth + 1) for column in field(node, "columns", list)]
        call.count(len(columns[0]) if columns and type(columns[0]) is list else 0, depth)
        return literals.rows(node, columns)

    def _times(self, call: Call, node: Node, depth: int) -> list[Any]:
        from . import times

        before = call.elements
        offsets = self.decode(call, node.get("offsets"), depth)
        call.elements = before  # a time counts once
        return times.decode_column(node, self.decode(call, member(node, "counts"), depth), offsets)

    def _set(self, call: Call, node: Node, depth: int) -> set[Any]:
        items = self.items(call, field(node, "items", list), depth)
        try:
            return set(items)
        except TypeError as error:
            raise TypeMismatch(f"a set cannot hold this: {error}") from None

    def _slice(self, call: Call, node: Node, depth: int) -> slice:
        return slice(*self.items(call, [member(node, name) for name in ("start", "stop", "step")], depth))


def _literal(call: Call, node: Node, depth: int) -> object:
    from . import blobs

    return literals.read(call, blobs.read(call, node).tobytes(), depth)


def _scalar(call: Call, node: Node, depth: int) -> object:
    from . import scalars

    return scalars.decode(node)


def _bytes(call: Call, node: Node, depth: int) -> object:
    from . import blobs

    data = blobs.read(call, node)
    try:
        return data.tobytes() if node["kind"] == "bytes" else str(data, "utf-8")
    except UnicodeDecodeError:
        raise ProtocolError("a value of kind 'text' is not UTF-8") from None


def _array(call: Call, node: Node, depth: int) -> object:
    from . import arrays

    return arrays.decode(call, node, depth)


def _time(call: Call, node: Node, depth: int) -> object:
    from . import times

    return times.decode(node)

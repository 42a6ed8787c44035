"""Python objects from the larger set of values that follows `hello`."""

from __future__ import annotations

from itertools import repeat

from .. import loans
from ..call import field, member
from ..errors import ProtocolError, TypeMismatch
from .decode import BARE, Decoder, keyed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..call import Call
    from ..scheduler.callbacks import Callbacks
    from .decode import Node


class ExactDecoder(Decoder):
    """Besides the tagged forms, a JSON scalar stands for itself and an array for a list."""

    def __init__(self, callbacks: Callbacks | None) -> None:
        super().__init__()
        self._callbacks = callbacks
        self._own_handle = self.kinds["handle"]
        self.kinds |= dict.fromkeys(("int", "float", "complex"), _scalar)
        self.kinds |= {"bytes": _bytes, "text": _bytes, "packed": _array, "array": _array, "table": self._table}
        self.kinds |= {
            "handle": self._handle,
            "datetime": _time,
            "timedelta": _time,
            "set": self._set,
            "slice": self._slice,
            "ellipsis": lambda call, node, depth: ...,
        }

    def decode(self, call: Call, node: object, depth: int) -> Any:
        if type(node) is dict:
            return super().decode(call, node, depth)
        return self.items(call, node, depth) if type(node) is list else node

    def items(self, call: Call, nodes: list[Any], depth: int) -> list[Any]:
        if BARE.issuperset(map(type, nodes)):
            call.count(len(nodes), depth)
            return nodes
        return super().items(call, nodes, depth)

    def entries(self, call: Call, node: Node, depth: int) -> dict[Any, Any]:
        if "keys" not in node:
            return super().entries(call, node, depth)
        keys, values = field(node, "keys", list), field(node, "values", list)
        if len(keys) != len(values):
            raise ProtocolError("a dict needs as many 'values' as 'keys'")
        return keyed(call, keys, values, depth)

    def _handle(self, call: Call, node: Node, depth: int) -> object:
        if self._callbacks is None or not field(node, "id", str).startswith("@"):
            return self._own_handle(call, node, depth)
        from ..host import proxies

        return proxies.make(self._callbacks, loans.find(call, node))

    def _table(self, call: Call, node: Node, depth: int) -> list[Any]:
        columns = [self.decode(call, column, depth + 1) for column in field(node, "columns", list)]
        if not all(type(column) is list for column in columns) or len(set(map(len, columns))) != 1:
            raise ProtocolError("a table needs 'columns' that are lists of one length")
        call.count(len(columns[0]), depth)
        rows, form = zip(*columns, strict=True), field(node, "of", str)
        if form == "list" or form == "tuple":
            return list(rows if form == "tuple" else map(list, rows))
        keys = field(node, "keys", list)
        if not all(type(key) is str for key in keys) or len(set(keys)) != len(columns) or len(keys) != len(columns):
            raise ProtocolError("a table of dicts needs a different string in 'keys' for each column")
        return list(map(dict, map(zip, repeat(keys), rows)))

    def _set(self, call: Call, node: Node, depth: int) -> set[Any]:
        items = self.items(call, field(node, "items", list), depth)
        try:
            return set(items)
        except TypeError as error:
            raise TypeMismatch(f"a set cannot hold this: {error}") from None

    def _slice(self, call: Call, node: Node, depth: int) -> slice:
        return slice(*self.items(call, [member(node, name) for name in ("start", "stop", "step")], depth))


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

    return times.decode_datetime(node) if node["kind"] == "datetime" else times.decode_timedelta(node)

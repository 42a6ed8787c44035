"""Python objects from the values that the 1.7 specification knows."""

from __future__ import annotations

from ..call import field, member
from ..errors import ProtocolError, TypeMismatch, shorten
from ..nesting import DEEP, with_room

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Call

    Node = dict[str, Any]

BARE = frozenset((type(None), bool, int, float, str))  # what JSON has a scalar for
EQUAL_KEYS = "two keys of a dict are equal in Python, as 1, 1.0 and True are, so one would be lost"


class Decoder:
    def __init__(self) -> None:
        self.kinds: dict[str, Callable[[Call, Node, int], object]] = {
            "value": _primitive,
            "handle": _handle,
            "module": lambda call, node, _: call.state.names.resolve(field(node, "module", str)),
            "list": lambda call, node, depth: self.items(call, field(node, "items", list), depth),
            "tuple": lambda call, node, depth: tuple(self.items(call, field(node, "items", list), depth)),
            "dict": self.entries,
        }

    def decode(self, call: Call, node: object, depth: int) -> Any:
        if type(node) is not dict:
            raise ProtocolError("a value must be an object with a 'kind'")
        kind = field(node, "kind", str)
        if kind not in self.kinds:
            raise ProtocolError(f"unknown value kind {shorten(kind, 80)!r}")
        return self.kinds[kind](call, node, depth)

    def items(self, call: Call, nodes: list[Any], depth: int) -> list[Any]:
        """Decode the elements of a container at the given depth; an argument list is at -1."""
        call.count(len(nodes), depth)
        if depth == DEEP:
            return with_room(self._deep_items, call, nodes)
        items = []
        for node in nodes:  # a comprehension would cost a frame for each level
            if type(node) is dict and node.get("kind") == "value" and type(node.get("value", node)) in BARE:
                items.append(node["value"])
            else:
                items.append(self.decode(call, node, depth + 1))
        return items

    def _deep_items(self, call: Call, nodes: list[Any]) -> list[Any]:
        return [self.decode(call, node, DEEP + 1) for node in nodes]

    def entries(self, call: Call, node: Node, depth: int) -> dict[Any, Any]:
        pairs = field(node, "items", list)
        if not all(type(pair) is dict for pair in pairs):
            raise ProtocolError("a dict's item must be an object with 'key' and 'value'")
        return keyed(call, [member(pair, "key") for pair in pairs], [member(pair, "value") for pair in pairs], depth)


def keyed(call: Call, key_nodes: list[Any], value_nodes: list[Any], depth: int) -> dict[Any, Any]:
    decoder = call.state.decoder
    keys = decoder.items(call, key_nodes, depth)
    call.elements -= len(keys)  # an entry counts once
    values = decoder.items(call, value_nodes, depth)
    try:
        result = dict(zip(keys, values, strict=True))
    except TypeError as error:
        raise TypeMismatch(f"a dict key cannot be used: {error}") from None
    if len(result) < len(keys):
        raise TypeMismatch(EQUAL_KEYS)
    return result


def _primitive(call: Call, node: Node, depth: int) -> object:
    value = member(node, "value")
    if type(value) is list or type(value) is dict:
        raise ProtocolError("a value of kind 'value' must be a number, a string, a boolean or null")
    return value


def handle_id(call: Call, node: Node) -> str:
    handle = field(node, "id", str)
    if node.get("session_id") not in (None, call.session):
        raise ProtocolError(f"handle {shorten(handle, 80)!r} belongs to another session")
    return handle


def _handle(call: Call, node: Node, depth: int) -> object:
    return call.state.policy.admit(call.state.store.get(call.session, handle_id(call, node)))

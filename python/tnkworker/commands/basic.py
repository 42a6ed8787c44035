"""The commands of plain mode. Each returns the object to answer with."""

from __future__ import annotations

from _operator import index

from ..call import field
from ..errors import ProtocolError, TypeMismatch, type_name
from ..values import foreign
from ..values.decode import handle_id
from ..values.encode import Written, encoder_for
from .batches import Cursor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Call

    Command = Callable[[Call], object]


def call_function(call: Call) -> object:
    args, kwargs = call.arguments()
    return invoke(call.state.names.resolve(field(call.request, "target", str)), args, kwargs)


def call_method(call: Call) -> object:
    name = field(call.request, "method", str)
    args, kwargs = call.arguments()
    return invoke(call.state.policy.method(call.target(), name), args, kwargs)


def get_attribute(call: Call) -> object:
    name = field(call.request, "name", str)
    call.state.policy.check_read(name)
    return call.state.policy.attribute(call.target(), name)


def get_item(call: Call) -> object:
    target, key = call.target(), call.value("key")
    if not (isinstance(target, type) and (target is type or hasattr(target, "__class_getitem__"))):  # list[int]
        require(target, "__getitem__", "indexed")
    return target[key]


def slice_(call: Call) -> object:
    target = call.target()
    bounds = slice(_bound(call, "start"), _bound(call, "stop"), _bound(call, "step"))
    require(target, "__getitem__", "sliced")
    if foreign.is_mapping(target):
        raise TypeMismatch(f"a {type_name(target)} cannot be sliced")
    if bounds.step == 0:
        raise ValueError("slice step cannot be zero")
    try:
        return target[bounds]
    except TypeError as error:
        raise TypeMismatch(f"this {type_name(target)} cannot be sliced so: {error}") from None


def iter_(call: Call) -> object:
    return Written(encoder_for(call).handle(iterator(call.target())))


def iter_next_batch(call: Call) -> object:
    encoder = encoder_for(call)
    texts: list[str] = []
    done = cursor(call).fill(encoder, texts, batch_size(call), float("inf"))
    return batch(call, encoder.items(texts), done)


def delete(call: Call) -> object:
    target = call.request.get("target")
    if type(target) is not dict or target.get("kind") == "handle":
        call.state.store.drop(call.session, _target_id(call))
    return None


def to_value(call: Call) -> object:
    target = call.target()
    return Written(encoder_for(call).copy(target))


COMMANDS: dict[str, Command] = {
    "call_function": call_function,
    "call_method": call_method,
    "get_attribute": get_attribute,
    "get_item": get_item,
    "slice": slice_,
    "iter": iter_,
    "iter_next_batch": iter_next_batch,
    "delete": delete,
    "to_value": to_value,
}


def invoke(function: Any, args: list[Any], kwargs: dict[str, Any]) -> object:
    if not callable(function):
        raise TypeMismatch(f"a {type_name(function)} cannot be called")
    return function(*args, **kwargs)


def require(target: object, method: str, verb: str) -> None:
    if getattr(type(target), method, None) is None:
        raise TypeMismatch(f"a {type_name(target)} cannot be {verb}")


def iterator(target: Any) -> Any:
    if hasattr(type(target), "__iter__") or not hasattr(type(target), "__getitem__"):
        require(target, "__iter__", "iterated")
    return iter(target)


def cursor(call: Call) -> Cursor:
    handle, source = _target_id(call), call.target()
    if not hasattr(type(source), "__next__"):
        raise TypeMismatch(f"a {type_name(source)} is not an iterator: get one with 'iter'")
    cursors = call.state.store.cursors
    if handle not in cursors:
        cursors[handle] = Cursor(source)
    found: Cursor = cursors[handle]
    return found


def batch_size(call: Call) -> int:
    size = field(call.request, "batch_size", int) if "batch_size" in call.request else 1000
    if size < 1:
        raise ProtocolError(f"'batch_size' must be at least 1, got {size}")
    return min(size, call.state.config.max_elements)


def batch(call: Call, items: str, done: bool) -> Written:
    call.meta = '{"done":true}' if done else '{"done":false}'
    return Written(items)


def _target_id(call: Call) -> str:
    target = call.request.get("target")
    if type(target) is dict and target.get("kind") == "handle":
        return handle_id(call, target)
    return field(call.request, "target", str)


def _bound(call: Call, name: str) -> object:
    bound = call.value(name)
    if bound is None or type(bound) in (int, float, bool):
        return bound
    try:
        return index(bound)
    except TypeError:
        pass
    try:
        if hasattr(type(bound), "__trunc__") and (whole := int(bound)) == bound:  # such as Fraction(2)
            return whole
    except (TypeError, ValueError, OverflowError):
        pass
    raise TypeMismatch(f"a slice's {name} must be a number or null, got {type_name(bound)}")

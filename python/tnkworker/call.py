"""One request while it runs."""

from __future__ import annotations

from .errors import ProtocolError, ValueTooLarge

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeVar

    from .scheduler.plain import Server
    from .wire.messages import Request

    T = TypeVar("T")

_JSON_NAMES: dict[type, str] = {str: "a string", int: "an integer", list: "an array", dict: "an object"}


def field(holder: dict[str, Any], name: str, kind: type[T]) -> T:
    found = holder.get(name)
    if type(found) is not kind:
        raise ProtocolError(f"{name!r} must be {_JSON_NAMES[kind]}" if name in holder else f"{name!r} is missing")
    return found


def member(holder: dict[str, Any], name: str) -> Any:
    if name not in holder:
        raise ProtocolError(f"{name!r} is missing")
    return holder[name]


class Call:
    session = ""  # set once it has been checked
    meta = ""
    made: tuple[()] | list[str] = ()
    elements = 0

    def __init__(self, server: Server, request: Request, line: bytes) -> None:
        self.server = server
        self.request = request
        self.line = line

    def value(self, name: str) -> Any:
        return self.server.decoder.decode(self, member(self.request, name), 0)

    def target(self) -> Any:
        target = self.request.get("target")
        if type(target) is str:
            return self.server.policy.admit(self.server.store.get(self.session, target))
        if type(member(self.request, "target")) is not dict:
            raise ProtocolError("'target' must be a handle id or a value")
        return self.value("target")

    def arguments(self) -> tuple[list[Any], dict[str, Any]]:
        request, decoder = self.request, self.server.decoder
        args = decoder.items(self, field(request, "args", list), -1)
        if request.get("kwargs") is None:
            return args, {}
        kwargs = field(request, "kwargs", dict)
        return args, dict(zip(kwargs, decoder.items(self, list(kwargs.values()), -1), strict=True))

    def count(self, elements: int, depth: int) -> None:
        """Charge a container at the given depth to the limits."""
        config = self.server.config
        if depth >= config.max_depth:
            raise ValueTooLarge(f"the value is nested deeper than the limit of {config.max_depth} (max-depth)")
        self.elements += elements
        if self.elements > config.max_elements:
            raise ValueTooLarge(f"the value has more than the limit of {config.max_elements} elements (max-elements)")

    def keep(self, obj: object) -> str:
        """Store obj and return its handle, which lasts unless it is rolled back."""
        store = self.server.store
        handle = store.new_id()
        if isinstance(self.made, list):
            self.made.append(handle)
        else:
            self.made = [handle]
        store.put(self.session, handle, obj)
        return handle

    def roll_back(self, mark: int = 0) -> None:
        """Release the handles made since there were mark of them: the client will never hear of these."""
        while isinstance(self.made, list) and len(self.made) > mark:
            self.server.store.drop(self.session, self.made.pop())

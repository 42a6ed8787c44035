"""One request while it runs, and what all requests share."""

from __future__ import annotations

from .errors import ProtocolError, ValueTooLarge
from .names import Names
from .policy import Policy
from .store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any, Protocol, TypeVar

    from .config import Config
    from .loans import Loan

    T = TypeVar("T")
    Request = dict[str, Any]
    Message = bytes | list[bytes | memoryview]  # what is written: whole, or if it is large in parts

    class Outlet(Protocol):
        disowned: bool

        def write(self, message: Message) -> None: ...

    class Decoder(Protocol):
        def decode(self, call: Call, node: object, depth: int) -> Any: ...
        def items(self, call: Call, nodes: list[Any], depth: int) -> list[Any]: ...


OPERANDS = -2  # the depth of the three operands of a call, so that each argument is at 0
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


def operands(value: Any) -> tuple[list[Any], dict[str, Any], object]:
    if type(value) is list and len(value) == 3 and type(value[0]) is list and isinstance(value[1], dict | None):
        return value[0], value[1] or {}, value[2]
    raise ProtocolError("the operands of a call must be an array of args, kwargs and target")


class State:
    """What all requests share. `hello` replaces the commands, the decoder and the encoder with larger ones."""

    commands: dict[str, Callable[[Call], object]]
    decoder: Decoder
    encoder: Any  # the class

    def __init__(self, config: Config, wire: Outlet) -> None:
        self.config = config
        self.wire = wire
        self.policy = Policy(config.allow_name, config.allow_module)
        self.names = Names(self.policy)
        self.store = Store(config.max_handles)
        self.features: frozenset[str] = frozenset()  # that hello has turned on
        self.short_text = min(config.max_message // 8, 1 << 15)  # characters, which meet no limit in any reply


class Call:
    session = ""  # set once it has been checked
    shape: Any = "ref"  # of the result
    meta = ""  # that member of the reply, as JSON
    made: tuple[()] | list[str] = ()  # the handles that the reply is to name
    elements = 0
    loans: dict[str, Loan] | None = None  # what the host has lent with it

    data: bytes | memoryview | None = None  # of its frame. With None it came as a line, and its replies are lines.
    data_read = 0
    measured = 0  # elements looked at for pickling, which is given up once that has been in vain too often
    blobs: tuple[()] | list[bytes | memoryview] = ()  # for the data of its replies
    borrows = False  # whether the reply is written before user code runs on, so that a blob need not be a copy
    returns: Sequence[object] = ()  # arrays that the host wants back

    send_ahead: Callable[[], None] | None = None  # sends the part of the result that is ready
    step: int | None = None  # of a chain, while it runs
    carried: tuple[object, ...] = ()  # the result of the step before

    def __init__(self, state: State, request: Request, line: bytes) -> None:
        self.state = state
        self.request = request
        self.line = line

    def value(self, name: str) -> Any:
        return self.state.decoder.decode(self, member(self.request, name), 0)

    def target(self) -> Any:
        if self.carried:
            return self.state.policy.admit(self.carried[0])
        target = self.request.get("target")
        if type(target) is str:
            return self.state.policy.admit(self.state.store.get(self.session, target))
        if type(member(self.request, "target")) is not dict:
            raise ProtocolError("'target' must be a handle id or a value")
        return self.value("target")

    def arguments(self) -> tuple[list[Any], dict[str, Any]]:
        request = self.request
        if "operands" in request:
            return operands(self.state.decoder.decode(self, request["operands"], OPERANDS))[:2]
        kwargs = None if request.get("kwargs") is None else field(request, "kwargs", dict)
        items = self.state.decoder.items
        args = items(self, field(request, "args", list), -1)
        return args, dict(zip(kwargs, items(self, [*kwargs.values()], -1), strict=True)) if kwargs else {}

    def count(self, elements: int, depth: int) -> None:
        """Charge a container at the given depth to the limits."""
        config = self.state.config
        if depth >= config.max_depth:
            raise ValueTooLarge(f"the value is nested deeper than the limit of {config.max_depth} (max-depth)")
        self.elements += elements
        if self.elements > config.max_elements:
            raise ValueTooLarge(f"the value has more than the limit of {config.max_elements} elements (max-elements)")

    def loan(self, node: dict[str, Any]) -> Loan:
        """The loan that a value refers to, as "@number"."""
        number = field(node, "id", str)[1:]
        if self.loans is None or number not in self.loans:
            raise ProtocolError("a value refers to something that the message does not lend")
        return self.loans[number]

    def keep(self, obj: object) -> str:
        """Store obj and return its handle, which lasts unless it is rolled back."""
        store = self.state.store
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
            self.state.store.drop(self.session, self.made.pop())

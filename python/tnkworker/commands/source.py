"""The commands that take Python source. Only whoever starts the worker can allow them."""

from __future__ import annotations

from ..call import field
from ..errors import ProtocolError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..call import Call, Request, State


class _Cells(dict[str, "Callable[..., object]"]):
    """Compiled source, by the line of its variables' names and its text."""

    def __missing__(self, key: str) -> Callable[..., object]:
        from ..host import cells

        return cells.add(self, key)


compiled = _Cells()


def key_of(state: State, request: Request) -> str:
    state.policy.check_source()
    return f"{field(request, 'names', str)}\n{field(request, 'source', str)}"


def eval_(call: Call) -> object:
    key = key_of(call.state, call.request)
    args, kwargs = call.arguments()
    return compiled[key](*args, **kwargs)


def define_module(call: Call) -> object:
    call.state.policy.check_definition()
    text = call.value("source")
    if not isinstance(text, str):
        raise ProtocolError("'source' must be a string")
    from ..host import modules

    modules.define(field(call.request, "name", str), text, call.arguments()[1])
    return None


def load_module(call: Call) -> object:
    call.state.policy.check_definition()
    from ..host import modules

    modules.load(field(call.request, "name", str))
    return None

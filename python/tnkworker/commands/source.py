"""The commands that take Python source. Only whoever starts the worker can allow them."""

from __future__ import annotations

from ..call import field
from ..errors import ProtocolError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..call import Call

_cells: dict[tuple[str, ...], Callable[..., object]] = {}  # host.cells.compiled, once that has been imported


def eval_(call: Call) -> object:
    global _cells
    call.state.policy.check_source()
    variables = call.arguments()[1]
    cell = _cells.get(key := (field(call.request, "source", str), *variables))
    if cell is None:
        from ..host import cells

        _cells, cell = cells.compiled, cells.add(key)
    return cell(*variables.values())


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

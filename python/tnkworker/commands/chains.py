"""Several steps in one request, each on the result of the one before."""

from __future__ import annotations

from _collections_abc import Coroutine

from ..call import field
from ..errors import ProtocolError
from .basic import COMMANDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..call import Call

_STEPS = ("call_function", "call_method", "get_attribute", "get_item", "slice")


def chain(call: Call) -> object:
    steps = field(call.request, "steps", list)
    if not steps or not all(type(step) is dict and step.get("cmd") in _STEPS for step in steps):
        raise ProtocolError(f"'steps' must be requests of the kinds {', '.join(_STEPS)}")
    return _run(call, steps, 0, None)


def _run(call: Call, steps: list[Any], first: int, result: object) -> object:
    request = call.request
    for number in range(first, len(steps)):
        try:
            call.step, call.request, call.carried = number, steps[number], (result,) if number else ()
            result = COMMANDS[steps[number]["cmd"]](call)
        finally:
            call.request, call.carried = request, ()
        if "async" in call.state.features and issubclass(type(result), Coroutine):
            return _resume(call, steps, number + 1, result)
    call.step = None
    return result


async def _resume(call: Call, steps: list[Any], first: int, coroutine: Any) -> object:
    return _run(call, steps, first, await coroutine)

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
    from ..scheduler.job import Job

_STEPS = ("call_function", "call_method", "get_attribute", "get_item", "slice")


def chain(call: Call) -> object:
    steps = field(call.request, "steps", list)
    if not steps or not all(type(step) is dict and step.get("cmd") in _STEPS for step in steps):
        raise ProtocolError(f"'steps' must be requests of the kinds {', '.join(_STEPS)}")
    return _run(call, steps, 0, None)  # type: ignore[arg-type]


def _run(job: Job, steps: list[Any], first: int, result: object) -> object:
    request = job.request
    for number in range(first, len(steps)):
        try:
            job.step, job.request, job.carried = number, steps[number], (result,) if number else ()
            result = COMMANDS[steps[number]["cmd"]](job)
        finally:
            job.request, job.carried = request, ()
        if job.awaits and issubclass(type(result), Coroutine):
            return _resume(job, steps, number + 1, result)
    job.step = None
    return result


async def _resume(job: Job, steps: list[Any], first: int, coroutine: Any) -> object:
    return _run(job, steps, first, await coroutine)

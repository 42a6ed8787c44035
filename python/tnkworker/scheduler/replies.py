"""Runs a request's command, and makes the reply of what that returns or raises."""

from __future__ import annotations

import os
import sys

from ..call import field
from ..errors import ProtocolError, WorkerCrash, describe, report, shorten
from ..values.encode import Written, encoder_for, short
from ..wire import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Call, Message, State


def perform(call: Call) -> object:
    request = call.request
    try:
        command = call.state.commands[request["cmd"]]
    except (KeyError, TypeError):
        raise ProtocolError(f"unknown command {shorten(field(request, 'cmd', str), 80)!r}") from None
    session = request.get("session_id")
    call.session = session if type(session) is str else field(request, "session_id", str)
    return command(call)


def success(call: Call, result: object) -> str:
    if type(result) is Written:
        text = result.text
    elif scalar := short(call, result):
        text = call.state.encoder.scalar_form % scalar  # what the encoder would write, without making one
    else:
        text = encoder_for(call).result(result)
    return messages.success(call.request.get("req_id"), text, call.meta)


def failure(call: Call, error: BaseException, facts_of: Callable[[BaseException], Any] | None = None) -> str:
    if call.state.wire.disowned:
        leave_forked_child(error)
    call.roll_back()
    try:
        facts = facts_of(error) if facts_of else describe(error, lineage=False)
        return messages.failure(call.request, call.line, error, facts, call.state.config.max_json_depth)
    except Exception as broken:
        fault = WorkerCrash(f"the worker could not report an exception, because of a {type(broken).__name__}")
        return messages.bare_failure(call.request.get("req_id"), fault)


def send(state: State, message: Message) -> None:
    if state.wire.disowned:
        leave_forked_child(None)
    state.wire.write(message)


def leave_forked_child(error: BaseException | None) -> None:
    """End a child of os.fork that has returned into the worker, as the end of a script would, but without atexit."""
    status = 0
    try:
        if isinstance(error, SystemExit):
            status = error.code if isinstance(error.code, int) else int(error.code is not None)
        elif error is not None:
            status = 1
            report("a forked child raised", error)
        sys.stdout.flush()
    finally:
        os._exit(status)

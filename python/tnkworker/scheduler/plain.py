"""The request loop of plain mode: one request, then its reply."""

from __future__ import annotations

from ..call import Call, State
from ..commands.basic import COMMANDS
from ..errors import Fault, ProtocolError
from ..values.decode import Decoder
from ..values.encode import Encoder
from ..wire import messages
from . import quick, replies

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..config import Config
    from ..wire.pipe import Wire


def new_state(config: Config, wire: Wire) -> State:
    state = State(config, wire)
    state.commands, state.decoder, state.encoder = COMMANDS, Decoder(), Encoder
    return state


def serve(config: Config, wire: Wire) -> None:
    state = new_state(config, wire)
    longest_quick = quick.longest_line(state)
    try:
        while (lines := wire.read(True)) is not None:
            rest = iter(lines)
            for line in rest:
                try:
                    request = messages.parse(line, config.max_message)
                except Fault as fault:
                    wire.write(messages.refusal(line, fault).encode())
                    continue
                if request is None:
                    continue
                if len(line) > longest_quick or not (reply := quick.answer(state, request, line)):
                    call = Call(state, request, line)
                    reply = _answer(call) if request.get("cmd") != "hello" else _hello(call, wire, rest)
                    del call  # and with it the arguments
                if reply is None:
                    return
                if wire.disowned:
                    replies.leave_forked_child(None)
                wire.write(reply.encode())
    finally:
        state.store.close_all()


def _answer(call: Call) -> str:
    try:
        return replies.success(call, replies.perform(call))
    except BaseException as error:
        return replies.failure(call, error)


def _hello(call: Call, wire: Wire, unread: Iterator[bytes]) -> str | None:
    """Serve the rest of the wire as hello asks, or return the refusal."""
    try:
        from .hello import accept

        loop = accept(call, wire)
    except ImportError:
        return replies.failure(call, ProtocolError("this worker has plain mode only"))
    except Fault as fault:
        return replies.failure(call, fault)
    loop.serve(list(unread))
    return None

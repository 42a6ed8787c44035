"""The request loop of plain mode: one request, then its reply."""

from __future__ import annotations

from ..call import Call, field
from ..commands.basic import COMMANDS, Written
from ..errors import Fault, ProtocolError, WorkerCrash, describe, shorten
from ..launch.stdio import leave_forked_child
from ..names import Names
from ..policy import Policy
from ..store import Store
from ..values.decode import Decoder
from ..values.encode import Encoder, primitive
from ..wire import messages
from . import quick

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..commands.basic import Command
    from ..config import Config
    from ..wire.pipe import Wire

_SMALL = frozenset((type(None), bool, int, float))


class Server:
    """What all requests share. `hello` replaces the commands, the decoder and the encoder with larger ones."""

    def __init__(self, config: Config, wire: Wire) -> None:
        self.config = config
        self.wire = wire
        self.policy = Policy(config.allow_name, config.allow_module)
        self.names = Names(self.policy)
        self.store = Store(config.max_handles)
        self.commands: dict[str, Command] = COMMANDS
        self.decoder = Decoder()
        self.encoder = Encoder

    def serve(self) -> None:
        wire, limit, longest_quick = self.wire, self.config.max_message, quick.longest_line(self)
        try:
            while (lines := wire.read(True)) is not None:
                rest = iter(lines)
                for line in rest:
                    try:
                        request = messages.parse(line, limit)
                    except Fault as fault:
                        self.send(messages.refusal(line, fault))
                        continue
                    if request is None:
                        continue
                    if len(line) <= longest_quick and (reply := quick.answer(self, request, line)):
                        self.send(reply)
                    elif request.get("cmd") != "hello":
                        self.send(self._answer(Call(self, request, line)))
                    elif self._hello(Call(self, request, line), rest):
                        return
        finally:
            self.store.close_all()

    def perform(self, call: Call) -> object:
        try:
            command = self.commands[call.request["cmd"]]
        except (KeyError, TypeError):
            raise ProtocolError(f"unknown command {shorten(field(call.request, 'cmd', str), 80)!r}") from None
        session = call.request.get("session_id")
        call.session = session if type(session) is str else field(call.request, "session_id", str)
        return command(call)

    def success(self, call: Call, result: object) -> str:
        if type(result) is Written:
            text = result.text
        elif type(result) in _SMALL and (scalar := primitive(result)) and "as" not in call.request:
            text = self.encoder.scalar_form % scalar  # what the encoder would write, without making one
        else:
            text = self.encoder(call).result(result)
        return messages.success(call.request.get("req_id"), text, call.meta)

    def failure(self, call: Call, error: BaseException, *, lineage: bool = False) -> str:
        if self.wire.disowned:
            leave_forked_child(error)
        call.roll_back()
        try:
            facts = describe(error, lineage=lineage)
            return messages.failure(call.request, call.line, error, facts, self.config.max_json_depth)
        except Exception as broken:
            fault = WorkerCrash(f"the worker could not report an exception, because of a {type(broken).__name__}")
            return messages.bare_failure(call.request.get("req_id"), fault)

    def send(self, text: str) -> None:
        if self.wire.disowned:
            leave_forked_child(None)
        self.wire.write(text)

    def _answer(self, call: Call) -> str:
        try:
            return self.success(call, self.perform(call))
        except BaseException as error:
            return self.failure(call, error)

    def _hello(self, call: Call, unread: Iterator[bytes]) -> bool:
        """Serve the rest of the wire in extended mode. False if the request was refused."""
        try:
            from .hello import accept

            loop = accept(call)
        except ImportError:
            self.send(self.failure(call, ProtocolError("this worker has plain mode only")))
        except Fault as fault:
            self.send(self.failure(call, fault))
        else:
            loop.serve(list(unread))
            return True
        return False

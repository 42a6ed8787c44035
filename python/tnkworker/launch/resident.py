"""The request loop inside the host's process."""

from __future__ import annotations

import sys
from ctypes import py_object, pythonapi

from ..call import Call
from ..errors import TypeMismatch
from ..scheduler import hello
from ..scheduler.interrupts import Interrupts, is_importing
from ..scheduler.loop import Loop
from ..scheduler.plain import new_state
from ..values import arena
from ..wire import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..config import Config
    from ..wire.ring import PipeWire


class _Alert:
    """Has the main thread look at its job between two instructions, as a signal would.

    It is a pending call of PyObject_IsTrue(self), because a ctypes callback could not raise. Unlike an asynchronous
    exception it looks before it strikes, so it cannot hit the next job.
    """

    def __init__(self) -> None:
        self.interrupts: Interrupts | None = None
        pythonapi.Py_IncRef(py_object(self))  # a pending call holds no reference

    def send(self) -> None:
        pythonapi.Py_AddPendingCall(pythonapi.PyObject_IsTrue, py_object(self))

    def __bool__(self) -> bool:
        if self.interrupts is not None and not is_importing(sys._getframe().f_back):
            self.interrupts.expose(self.interrupts.exposed)
        return False


class _Interrupts(Interrupts):
    _wire: PipeWire

    def remind(self) -> None:
        """Nothing can kill a job here, so one that the host has given up on altogether is struck until it ends."""
        if self._inbox.ended and (job := self.exposed) is not None and self._wire.abandoned():
            job.struck = False
        super().remind()

    def finish(self) -> None:
        self._alert.interrupts = None

    def _install(self) -> None:
        self._alert = _Alert()
        self._alert.interrupts = self

    def _alert_main(self) -> None:
        self._alert.send()

    def _limit_life(self) -> None:
        """The process is not the worker's to end."""


class _Loop(Loop):
    interrupts_type = _Interrupts


def serve(config: Config, wire: PipeWire, memory: int) -> None:
    """Answer hello, which is the host's first line, and then serve the wire until it ends."""
    lines: list[bytes] | None = []
    while lines == []:
        lines = wire.read()
    if not lines or not (request := messages.parse(lines[0], config.max_message)):
        return
    state = new_state(config, wire)
    config.allow_module = []  # the policy has them, and add_file need not ask: the client is who started the worker
    loop = hello.accept(Call(state, request, lines[0]), wire, _Loop, lambda wanted: _attach(memory) if wanted else None)
    state.commands = state.commands | {"limit_memory": _refuse_limit}
    try:
        loop.serve(lines[1:])
    finally:
        loop.watcher.join()
        state.store.close_all()
        arena.attached = None
        _stop_forwarding_logs()
        if (modules := sys.modules.get("tnkworker.host.modules")) is not None:
            modules.forget()
        if (files := sys.modules.get("tnkworker.commands.files")) is not None:
            files.remove()  # atexit hooks never run here


def _attach(descriptor: int) -> arena.Arena | None:
    return arena.attach(descriptor, adopts=False) if descriptor >= 0 else None


def _refuse_limit(call: Call) -> object:
    raise TypeMismatch("in process there is no memory limit: it would bind the Go program too")


def _stop_forwarding_logs() -> None:
    if "tnkworker.host.logs" in sys.modules:
        logging = sys.modules["logging"]
        logging.captureWarnings(False)
        root = logging.getLogger()
        root.handlers = [each for each in root.handlers if not type(each).__module__.startswith("tnkworker.")]

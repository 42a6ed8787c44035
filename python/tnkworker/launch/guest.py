"""Runs the worker inside the host's process, whose signals, descriptors and environment are not its to change.

The interpreter outlives a worker. So does this module, while the rest of the package is loaded afresh for each.
"""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import os
import sys
import time
from _thread import get_ident

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..wire.ring import PipeWire

_SLICE_SECONDS = 0.01


class _Sleep:
    """time.sleep in slices on the main thread, where no signal will come to end it. No function, so it never binds."""

    def __init__(self) -> None:
        self._sleep = self.__wrapped__ = time.sleep
        self._main = get_ident()
        self.__name__ = self.__qualname__ = "sleep"
        self.__module__ = "time"

    def __call__(self, seconds: Any, /) -> None:
        if get_ident() == self._main and isinstance(seconds, (int, float)) and seconds > _SLICE_SECONDS:
            end = time.monotonic() + seconds
            while (seconds := max(end - time.monotonic(), 0)) > _SLICE_SECONDS:
                self._sleep(_SLICE_SECONDS)
        self._sleep(seconds)

    def __reduce__(self) -> str:
        return "sleep"


class Guest:
    """Settles into the interpreter, once, on the thread that will run every call."""

    def __init__(self) -> None:
        self._wire: PipeWire | None = None
        self._path = list(sys.path)
        self._set_handler = _signal.signal
        _signal.signal = _refuse_handler
        # Python expects EPIPE, but Go dies of SIGPIPE on a thread that is not its own. New threads inherit the mask.
        _signal.pthread_sigmask(_signal.SIG_BLOCK, [_signal.SIGPIPE])
        time.sleep = _Sleep()
        os.register_at_fork(after_in_child=self._forked)

        # Streams of its own, which stay the same objects because logging handlers keep them.
        self._outputs = [os.open(os.devnull, os.O_WRONLY) for _ in range(2)]
        stdout, stderr = (
            open(descriptor, "w", 1, "utf-8", "backslashreplace", closefd=False)  # noqa: SIM115
            for descriptor in self._outputs
        )
        streams = {"stdin": open(os.devnull, encoding="utf-8"), "stdout": stdout, "stderr": stderr}  # noqa: SIM115
        for name, stream in streams.items():
            setattr(sys, name, stream)
            setattr(sys, f"__{name}__", stream)

    def serve(
        self, arguments: list[bytes], wire: list[int], outputs: list[int], shared: int, rings: memoryview | None
    ) -> None:
        """Be one worker until its wire ends. The descriptors stay the host's."""
        for name in list(sys.modules):
            if name.startswith("tnkworker") and name != __name__:
                del sys.modules[name]
        from ..config import Config
        from ..wire import ring
        from . import resident
        from .child import add_after_standard_library

        config = Config(list(map(os.fsdecode, arguments)))
        sys.path[:] = self._path
        add_after_standard_library([*config.import_path, ""])
        ends = os.dup(wire[0]), os.dup(wire[1]), config
        self._wire = ring.PipeWire(*ends) if rings is None else ring.RingWire(*ends, rings)
        self._redirect(outputs)
        try:
            resident.serve(config, self._wire, shared)
        finally:
            nothing = os.open(os.devnull, os.O_WRONLY)
            self._redirect([nothing, nothing])
            os.close(nothing)
            self._wire.close()

    def _redirect(self, outputs: list[int]) -> None:
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except Exception:
                pass
        for theirs, ours in zip(outputs, self._outputs, strict=True):
            os.dup2(theirs, ours, inheritable=False)

    def _forked(self) -> None:
        _signal.signal = self._set_handler
        for number in (_signal.SIGTERM, _signal.SIGINT, _signal.SIGHUP):  # Go is not there to handle them
            _signal.signal(number, _signal.SIG_DFL)
        if self._wire is not None:
            self._wire.disown()


def _refuse_handler(number: int, handler: object) -> None:
    """ValueError is what libraries expect where they may not handle signals."""
    raise ValueError("signal only works in a worker process: in process, signals belong to the Go program")

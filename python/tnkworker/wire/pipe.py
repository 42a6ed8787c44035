"""The wire as two pipes."""

from __future__ import annotations

import os
import sys
from _thread import allocate_lock
from stat import S_ISFIFO
from time import monotonic, sleep

from ..errors import report, user_frames
from . import cores
from .lines import KEPT, Lines

if sys.platform != "win32":
    import select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Message
    from ..config import Config

_write = os.write
_yield_core = getattr(os, "sched_yield", int)
_CHUNK = 1 << 16
_WIDE_PIPE = 1 << 18
_LONGEST_PAUSE = 127  # reads without polling, after polls have kept failing


class Wire:
    """One thread at a time may read; any thread may write."""

    _looks: tuple[None, ...] = (None,) * 3  # between two yields of the core

    def __init__(self, source: int, sink: int, config: Config) -> None:
        self.disowned = False
        self.lines = Lines(config.max_message)
        self.split: Callable[[bytes], list[Any]] = self.lines.split
        self.poll_seconds = 0.0
        self._source = source
        self._sink = sink
        self._writing = allocate_lock()
        self._ended = False
        self._widened = False
        self._pause = self._paused = 0
        self._read: Callable[[int, int], bytes] = os.read
        if sys.platform != "win32":
            if S_ISFIFO(os.fstat(source).st_mode):  # which nobody else reads
                os.set_blocking(source, True)
            poller = select.poll()
            poller.register(source, select.POLLIN)
            self._has_input: Callable[[int], object] = poller.poll
            self.poll_seconds = 0 if config.no_polling or cores.usable() < 2 else 100e-6

    def read(self, eager: bool = False) -> list[Any] | None:
        """Wait for input and return the messages that it completes, or None at the end."""
        chunk = self.receive(eager)
        if eager and 0 < len(chunk) < KEPT and 10 not in chunk:
            chunk += self.receive(False)  # Rust's writeln! sends the end of a line by itself
        return self.split(chunk) if chunk else self.finish()

    def receive(self, eager: bool) -> bytes:
        """Wait for input, of which there is none at the end.

        An eager wait polls briefly before it sleeps, because waking a process costs more than a small call does.
        """
        while not self._ended:
            try:
                if eager and self.poll_seconds:
                    self._poll()
                return self._read(self._source, _CHUNK)
            except Exception as error:
                if user_frames(error) is None:
                    raise
                report("a signal handler raised between calls", error)
        return b""

    def finish(self) -> list[Any] | None:
        """What is left at the end: first a last line that has no end, and then None."""
        ended, self._ended = self._ended, True
        return None if ended else [self.lines.complete(b"")]

    def _poll(self) -> bool:
        """Whether input came soon. Each fruitless poll in a row doubles the number of reads that do not poll."""
        if self._paused:
            self._paused -= 1
            return False
        has_input, deadline = self._has_input, 0.0
        while True:
            for _ in self._looks:
                if has_input(0):
                    self._pause = 0
                    return True
            if not deadline:
                deadline = monotonic() + self.poll_seconds
            elif monotonic() > deadline:
                self._paused, self._pause = self._pause, min(2 * self._pause + 1, _LONGEST_PAUSE)
                return False
            _yield_core()  # the host may be waiting for this one

    def readable(self, timeout: float) -> bool:
        """Whether read would return at once, after waiting up to timeout seconds. Safe beside a reading thread."""
        if sys.platform != "win32":
            poller = select.poll()
            poller.register(self._source, select.POLLIN)
            return bool(poller.poll(timeout * 1000))
        return _peek(self._source, timeout)

    def write(self, message: Message) -> None:
        with self._writing:
            try:
                if type(message) is bytes and (size := len(message)) <= _CHUNK:
                    if (sent := _write(self._sink, message)) < size:
                        self._write_all(memoryview(message)[sent:])
                else:
                    self._widen()
                    for part in (message,) if isinstance(message, bytes) else message:
                        self._write_all(memoryview(part))
            except OSError as error:
                if user_frames(error) is not None:  # a signal handler's
                    raise
                self._ended = True  # nobody is listening

    def _write_all(self, data: memoryview) -> None:
        while data:
            data = data[os.write(self._sink, data) :]

    def disown(self) -> None:
        """In a forked child, let go of the parent's wire."""
        if not self.disowned:
            self.disowned = self._ended = True
            self._writing = allocate_lock()
            os.close(self._source)
            os.close(self._sink)
            self._source = self._sink = -1

    def _widen(self) -> None:
        """Spare long messages a wait for the other side at every 64 KiB. Not sooner: a user's pipes have a quota."""
        if sys.platform == "linux" and not self._widened:
            self._widened = True
            try:
                import fcntl

                for pipe in (self._sink, self._source):
                    if fcntl.fcntl(pipe, fcntl.F_GETPIPE_SZ) < _WIDE_PIPE:
                        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _WIDE_PIPE)
            except Exception:  # no pipe, or over the quota
                pass


def _peek(source: int, timeout: float) -> bool:
    """Windows cannot wait for a pipe without reading it."""
    deadline = monotonic() + timeout
    while True:
        if sys.platform == "win32":
            import _winapi
            import msvcrt

            try:
                if _winapi.PeekNamedPipe(msvcrt.get_osfhandle(source))[0]:
                    return True
            except OSError:
                return True
        if monotonic() >= deadline:
            return False
        sleep(0.001)

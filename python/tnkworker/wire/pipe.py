"""Lines of bytes, in and out."""

from __future__ import annotations

import os
import sys
from _thread import allocate_lock
from io import FileIO
from stat import S_ISFIFO
from time import monotonic, sleep

from ..errors import report, user_frames

if sys.platform != "win32":
    import select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_yield_core = getattr(os, "sched_yield", int)
_CHUNK = 1 << 16
_WIDE_PIPE = 1 << 18
_KEPT = 4096  # of each end of an oversized line, to find its req_id in
_ATTEMPTS = (1, 2, 3)
_LONGEST_PAUSE = 127  # reads without polling, after polls have kept failing


class Oversized(bytes):
    """The two ends of a line that was longer than the limit."""


class Wire:
    """One thread at a time may read; any thread may write."""

    def __init__(self, source: int, sink: int, limit: int) -> None:
        self.disowned = False
        self.spin_seconds = 100e-6
        self._source = source
        self._sink = sink
        self._limit = limit
        self._writing = allocate_lock()
        self._partial = bytearray()
        self._overflowed = False
        self._ended = False
        self._widened = False
        self._pause = self._paused = 0
        self._try_read: Callable[[int], bytes | None] | None = None
        # Not blocking is a state of the open file, so it is set only on a pipe, which nobody else reads.
        if sys.platform != "win32" and S_ISFIFO(os.fstat(source).st_mode):
            os.set_blocking(source, False)
            self._try_read = FileIO(source, closefd=False).read
            poller = select.poll()
            poller.register(source, select.POLLIN)
            self._poll = poller.poll

    def read(self, eager: bool = False) -> list[bytes] | None:
        """Wait for input and return the lines that it completes, or None at the end.

        An eager read polls briefly before it sleeps, because waking a process costs more than a small call does. Each
        fruitless poll in a row doubles the number of reads that do not, so only back-to-back calls are polled for.
        """
        if self._ended:
            return None
        attempt = self._try_read
        chunk = None
        while chunk is None:
            try:
                if attempt is None:
                    chunk = os.read(self._source, _CHUNK)
                elif not eager or (chunk := self._spin(attempt)) is None:
                    self._poll(None)
                    chunk = attempt(_CHUNK)
            except Exception as error:
                if user_frames(error) is None:
                    raise
                report("a signal handler raised between calls", error)
        if not chunk:
            self._ended = True
            return [self._complete(b"")]
        first, ended, rest = chunk.partition(b"\n")  # which searches ten times as fast as split
        if not ended and eager and attempt and len(chunk) < _KEPT and (more := self._spin(attempt)):
            chunk += more  # Rust's writeln! sends the end of a line by itself
            first, ended, rest = chunk.partition(b"\n")
        if ended and not rest and not self._partial and len(first) <= self._limit:
            return [first]
        lines = [first, *rest.split(b"\n")] if ended else [first]
        rest = lines.pop()
        if self._partial and lines:
            lines[0] = self._complete(lines[0])
        if len(chunk) > self._limit:
            lines = [Oversized(line) if len(line) > self._limit else line for line in lines]
        if rest:
            self._keep(rest)
        return lines

    def _spin(self, attempt: Callable[[int], bytes | None]) -> bytes | None:
        if self._paused:
            self._paused -= 1
            return None
        deadline = 0.0
        while True:
            for _ in _ATTEMPTS:
                if (chunk := attempt(_CHUNK)) is not None:
                    self._pause = 0
                    return chunk
            if not deadline:
                deadline = monotonic() + self.spin_seconds
            elif monotonic() > deadline:
                self._paused, self._pause = self._pause, min(2 * self._pause + 1, _LONGEST_PAUSE)
                return None
            _yield_core()  # the host may be waiting for this one

    def readable(self, timeout: float) -> bool:
        """Whether read would return at once, after waiting up to timeout seconds. Safe beside a reading thread."""
        if sys.platform != "win32":
            poller = select.poll()
            poller.register(self._source, select.POLLIN)
            return bool(poller.poll(timeout * 1000))
        return _peek(self._source, timeout)

    def write(self, text: str) -> None:
        data = text.encode()
        if len(data) > _CHUNK and not self._widened:
            self._widen()
        with self._writing:
            try:
                sent = os.write(self._sink, data)
                while sent < len(data):
                    sent += os.write(self._sink, memoryview(data)[sent:])
            except OSError as error:
                if user_frames(error) is not None:  # a signal handler's
                    raise
                self._ended = True  # nobody is listening

    def disown(self) -> None:
        """In a forked child, let go of the parent's wire."""
        if not self.disowned:
            self.disowned = self._ended = True
            self._writing = allocate_lock()
            os.close(self._source)
            os.close(self._sink)
            self._source = self._sink = -1

    def _widen(self) -> None:
        """Spare long lines a wait for the other side at every 64 KiB. Not at the start: a user's pipes have a quota."""
        self._widened = True
        if sys.platform == "linux":
            try:
                import fcntl

                for pipe in (self._sink, self._source):
                    if fcntl.fcntl(pipe, fcntl.F_GETPIPE_SZ) < _WIDE_PIPE:
                        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _WIDE_PIPE)
            except Exception:  # no pipe, or over the quota
                pass

    def _keep(self, piece: bytes) -> None:
        self._partial += piece
        if self._overflowed or len(self._partial) > self._limit:
            self._overflowed = True
            del self._partial[_KEPT:-_KEPT]

    def _complete(self, piece: bytes) -> bytes:
        self._keep(piece)
        line = Oversized(self._partial) if self._overflowed else bytes(self._partial)
        self._partial.clear()
        self._overflowed = False
        return line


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

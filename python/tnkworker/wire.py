"""Lines of bytes, in and out."""

from __future__ import annotations

import os
import sys
from _thread import allocate_lock
from time import monotonic, sleep

if sys.platform != "win32":
    import select

_CHUNK = 1 << 16
_KEPT = 4096  # of each end of an oversized line, to find its req_id in
_SPIN_SECONDS = 60e-6


class Oversized(bytes):
    """The two ends of a line that was longer than the limit."""


class Wire:
    """One thread at a time may read; any thread may write."""

    def __init__(self, source: int, sink: int, limit: int) -> None:
        self.disowned = False
        self._source = source
        self._sink = sink
        self._limit = limit
        self._writing = allocate_lock()
        self._partial = bytearray()
        self._overflowed = False
        self._ended = False
        self._spinning = False
        if sys.platform != "win32":
            poller = select.poll()
            poller.register(source, select.POLLIN)
            self._poll = poller.poll

    def read(self) -> list[bytes] | None:
        """Wait for input and return the lines that it completes, or None at the end."""
        if self._ended:
            return None
        chunk = os.read(self._source, _CHUNK)
        if not chunk:
            self._ended = True
            return [self._complete(b"")]
        lines = chunk.split(b"\n")
        rest = lines.pop()
        if lines and self._partial:
            lines[0] = self._complete(lines[0])
        if len(chunk) > self._limit:
            lines = [Oversized(line) if len(line) > self._limit else line for line in lines]
        if rest:
            self._keep(rest)
        return lines

    def read_eagerly(self) -> list[bytes] | None:
        """Like read, but poll before sleeping for as long as requests come back to back.

        Waking a sleeping process costs more than a small call does. One fruitless poll ends the polling, so an idle
        worker uses no CPU.
        """
        if sys.platform == "win32":
            return self.read()
        poll = self._poll
        deadline = monotonic() + _SPIN_SECONDS
        if self._spinning:
            while not poll(0):
                if monotonic() > deadline:
                    self._spinning = False
                    break
                os.sched_yield()  # the host may be waiting for this core
            return self.read()
        lines = self.read()
        self._spinning = monotonic() < deadline + 2 * _SPIN_SECONDS  # allows for two wake-ups
        return lines

    def readable(self, timeout: float) -> bool:
        """Whether read would return at once, after waiting up to timeout seconds. Safe beside a reading thread."""
        if sys.platform != "win32":
            poller = select.poll()
            poller.register(self._source, select.POLLIN)
            return bool(poller.poll(timeout * 1000))
        return _peek(self._source, timeout)

    def write(self, text: str) -> None:
        data = text.encode()
        with self._writing:
            try:
                sent = os.write(self._sink, data)
                while sent < len(data):
                    sent += os.write(self._sink, memoryview(data)[sent:])
            except OSError:
                self._ended = True  # nobody is listening

    def disown(self) -> None:
        """In a forked child, let go of the parent's wire."""
        if not self.disowned:
            self.disowned = self._ended = True
            self._writing = allocate_lock()
            os.close(self._source)
            os.close(self._sink)
            self._source = self._sink = -1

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

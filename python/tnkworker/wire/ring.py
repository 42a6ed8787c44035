"""The wire inside the host's process: two pipes, or where it is safe two rings in memory, which need no system call."""

from __future__ import annotations

import os
import select
from _thread import allocate_lock
from time import sleep

from .pipe import Wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..call import Message
    from ..config import Config

# The layout of backends/inprocess/ring.go: 32-bit counters, then the two rings.
_REQUESTS_HEAD, _REQUESTS_TAIL, _ASLEEP, _WATCHING = 0, 32, 64, 65
_REPLIES_HEAD, _REPLIES_TAIL, _HOST_ASLEEP = 96, 128, 160
_HEADER_BYTES = 1 << 10

_FULL_SECONDS = 50e-6


class PipeWire(Wire):
    def abandoned(self) -> bool:
        """Whether the host has stopped reading."""
        if self._sink < 0:
            return True
        poller = select.poll()
        poller.register(self._sink, select.POLLHUP)
        return bool(poller.poll(0))

    def close(self) -> None:
        """Free the descriptors. What a thread writes later is dropped."""
        with self._writing:
            os.close(self._source)
            os.close(self._sink)
            self._source = self._sink = -1
            self._ended = True

    def disown(self) -> None:
        if self._sink >= 0:
            super().disown()


class RingWire(PipeWire):
    """Each ring has one writer and one reader. The pipes only wake a reader that says it sleeps, and end the wire.

    Python has no atomic operations, so this relies on x86 keeping stores in order, and loads too. Only a load can pass
    an earlier store, and where that matters a lock is used between them.
    """

    _looks = (None,) * 50

    def __init__(self, source: int, sink: int, config: Config, memory: memoryview) -> None:
        super().__init__(source, sink, config)
        os.set_blocking(source, False)
        self._use(memory)
        self._tail = self._head = 0
        self._room = 0  # replies that end before this certainly fit
        self._fence = allocate_lock()
        self._read = self._take
        self._has_input = lambda _: self._counters[_REQUESTS_HEAD] != self._tail

    def write(self, message: Message) -> None:
        with self._writing:
            start = self._head
            if not isinstance(message, bytes):
                for part in message:
                    self._write_in_pieces(memoryview(part))
            elif (end := start + len(message)) < self._room:
                self._replies[start:end] = message
                self._head = self._counters[_REPLIES_HEAD] = end
            else:
                self._write_in_pieces(memoryview(message))
        if self._counters[_HOST_ASLEEP]:
            super().write(b"\n")

    def readable(self, timeout: float) -> bool:
        """Without a timeout the caller must be the reader."""
        counters = self._counters
        if not timeout:
            return counters[_REQUESTS_HEAD] != self._tail or self._has_ended()
        with self._fence:
            counters[_WATCHING] = 1
        ready = counters[_REQUESTS_HEAD] != self._tail or super().readable(timeout)
        counters[_WATCHING] = 0
        return ready

    def close(self) -> None:
        super().close()
        with self._writing:
            self._room = 0
            self._use(memoryview(bytearray(_HEADER_BYTES)))  # the host is about to free its own

    def _use(self, memory: memoryview) -> None:
        self._size = size = (len(memory) - _HEADER_BYTES) // 2
        self._counters = memory[:_HEADER_BYTES].cast("I")
        self._requests = memory[_HEADER_BYTES : _HEADER_BYTES + size]
        self._replies = memory[_HEADER_BYTES + size :]

    def _take(self, source: int, most: int) -> bytes:
        """Wait for input, and return all that there is, which at the end is nothing."""
        tail = self._tail
        while (head := self._counters[_REQUESTS_HEAD]) == tail:
            if self._has_ended() and self._counters[_REQUESTS_HEAD] == tail:
                return b""
            self._sleep()
        if head < tail:
            head = self._size
        chunk = self._requests[tail:head].tobytes()
        self._tail = self._counters[_REQUESTS_TAIL] = head % self._size
        return chunk

    def _has_ended(self) -> bool:
        """Also silences the bell."""
        try:
            return not os.read(self._source, 4096)
        except BlockingIOError:
            return False

    def _sleep(self) -> None:
        with self._fence:
            self._counters[_ASLEEP] = 1
        if self._counters[_REQUESTS_HEAD] == self._tail:
            super().readable(-1)
        self._counters[_ASLEEP] = 0

    def _write_in_pieces(self, data: memoryview) -> None:
        while data and self._sink >= 0:
            start, tail = self._head, self._counters[_REPLIES_TAIL]
            self._room = tail - 1 if tail > start else self._size - (tail == 0)  # a full ring keeps one byte free
            count = min(len(data), self._room - start)
            self._replies[start : start + count] = data[:count]
            self._head = self._counters[_REPLIES_HEAD] = (start + count) % self._size
            if not self._head:
                self._room = 0
            if data := data[count:]:
                if self.abandoned():
                    self._ended = True
                    return
                self._wake_host()
                if not count:
                    sleep(_FULL_SECONDS)

    def _wake_host(self) -> None:
        try:
            if self._counters[_HOST_ASLEEP]:
                os.write(self._sink, b"\n")
        except OSError:
            pass

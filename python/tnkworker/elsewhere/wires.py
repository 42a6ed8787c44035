"""The wire inside the host's process: two pipes, or where it is safe two rings in memory, which need no system call."""

from __future__ import annotations

import os
import select
from _thread import allocate_lock
from time import monotonic, sleep

from ..wire import Wire

# The layout of backends/inprocess/ring.go: 32-bit counters, then the ring of requests, then that of replies.
_REQUESTS_HEAD, _REQUESTS_TAIL, _ASLEEP, _WATCHING = 0, 32, 64, 65
_REPLIES_HEAD, _REPLIES_TAIL, _HOST_ASLEEP = 96, 128, 160
_COUNTER_BYTES = 1024

_yield_core = getattr(os, "sched_yield", int)
_SPIN_SECONDS = 100e-6
_LOOKS = (None,) * 100  # between two yields of the core
_CROWDED_SECONDS = 2e-6  # a longer yield let another thread run, perhaps the host's, so looking on would delay it
_LONGEST_LINE = 4096  # within any limit
_LONGEST_PAUSE = 127
_FULL_SECONDS = 50e-6
_NEWLINE = ord("\n")


class PipeWire(Wire):
    def next_line(self) -> bytes:
        """Only a ring has a short cut."""
        return b""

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

    def __init__(self, source: int, sink: int, limit: int, memory: memoryview) -> None:
        super().__init__(source, sink, limit)
        self._use(memory)
        self._tail = self._head = 0
        self._room = 0  # replies that end before this certainly fit
        self._looks: tuple[None, ...] = _LOOKS
        self._fence = allocate_lock()
        self._try_read = self._take
        self._poll = self._sleep

    def next_line(self) -> bytes:
        """A lone, whole line that comes within moments. If there is none, read has what there is."""
        counters, requests, tail = self._counters, self._requests, self._tail
        for _ in self._looks:
            if (head := counters[_REQUESTS_HEAD]) != tail:
                if tail < head <= tail + _LONGEST_LINE and requests[head - 1] == _NEWLINE and not self._partial:
                    line = requests[tail : head - 1].tobytes()
                    if line and _NEWLINE not in line:
                        self._tail = counters[_REQUESTS_TAIL] = head
                        self._pause = 0
                        return line
                break
        return b""

    def write(self, text: str) -> None:
        data = text.encode()
        with self._writing:
            start = self._head
            end = start + len(data)
            if end < self._room:
                self._replies[start:end] = data
                self._head = self._counters[_REPLIES_HEAD] = end
            else:
                self._write_in_pieces(memoryview(data))
        if self._counters[_HOST_ASLEEP]:
            super().write("\n")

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
            self._use(memoryview(bytearray(_COUNTER_BYTES)))  # the host is about to free its own

    def _use(self, memory: memoryview) -> None:
        self._size = size = (len(memory) - _COUNTER_BYTES) // 2
        self._counters = memory[:_COUNTER_BYTES].cast("I")
        self._requests = memory[_COUNTER_BYTES : _COUNTER_BYTES + size]
        self._replies = memory[_COUNTER_BYTES + size :]

    def _spin(self, attempt: object) -> bytes | None:
        if self._paused:
            self._paused -= 1
            return None
        counters, tail, deadline = self._counters, self._tail, 0.0
        while True:
            for _ in self._looks:
                if counters[_REQUESTS_HEAD] != tail:
                    self._pause = 0
                    return self._take(0)
            now = monotonic()
            if not deadline:
                deadline = now + _SPIN_SECONDS
            elif now > deadline:
                self._paused, self._pause = self._pause, min(2 * self._pause + 1, _LONGEST_PAUSE)
                return None
            _yield_core()
            self._looks = _LOOKS if monotonic() - now < _CROWDED_SECONDS else _LOOKS[:1]

    def _take(self, most: int) -> bytes | None:
        """What has arrived, None if nothing has, and no bytes at the end."""
        head, tail = self._counters[_REQUESTS_HEAD], self._tail
        if head == tail:
            if not self._has_ended():
                return None
            if (head := self._counters[_REQUESTS_HEAD]) == tail:
                return b""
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

    def _sleep(self, timeout: object = None) -> list[tuple[int, int]]:
        with self._fence:
            self._counters[_ASLEEP] = 1
        if self._counters[_REQUESTS_HEAD] == self._tail:
            super().readable(-1)
        self._counters[_ASLEEP] = 0
        return []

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

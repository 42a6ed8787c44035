"""The wire inside the host's process: two pipes, or where it is safe two rings in memory, which need no system call."""

from __future__ import annotations

import os
import select
from _thread import allocate_lock
from marshal import loads
from time import monotonic, sleep

from .pipe import Wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The layout of backends/inprocess/ring.go: 32-bit counters and the slots of shortcut.go, then the two rings.
_REQUESTS_TAIL, _ASLEEP, _WATCHING, _REPLIES_TAIL, _HOST_ASLEEP = 0, 32, 33, 64, 96
_REPLIES_HEAD, _STAMP = 128, 129
_ANSWER_ID, _ANSWER_VALUE = 65, 66  # in units of 64 bits
_REQUESTS_HEAD, _OFFERED, _TAKEN = 256, 257, 258
_CALL_OFFSET = 4 * 259
_HEADER_BYTES = 8 << 10

_yield_core = getattr(os, "sched_yield", int)
_LOOKS = (None,) * 100  # between two yields of the core
_CROWDED_SECONDS = 2e-6  # a longer yield let another thread run, perhaps the host's, so looking on would delay it
_LONGEST_PAUSE = 127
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

    def __init__(self, source: int, sink: int, limit: int, memory: memoryview) -> None:
        super().__init__(source, sink, limit)
        self._use(memory)
        self._tail = self._head = 0
        self._stamp = self._taken = 0  # of the last answer, and of the last that the host is known to have read
        self._room = 0  # replies that end before this certainly fit
        self._looks: tuple[None, ...] = _LOOKS
        self._fence = allocate_lock()
        self._try_read = self._take
        self._poll = self._sleep

    def next_call(self) -> Any:
        """Wait for input, and take it if it is a lone call that the host has parsed. With None it is left for read."""
        counters, tail = self._counters, self._tail
        for _ in self._looks:
            if counters[_REQUESTS_HEAD] != tail:
                self._pause = 0
                break
        else:
            if not self._arrives():
                while not self._ended and not self.readable(0):
                    self._sleep()
        head = counters[_REQUESTS_HEAD]
        if head == tail or counters[_OFFERED] != head or self._partial:
            return None
        try:
            frame = loads(self._call)
        except Exception:  # an audit hook may forbid it
            return None
        self._taken = counters[_TAKEN]
        self._tail = counters[_REQUESTS_TAIL] = head
        return frame

    def answer(self, req_id: int, number: float) -> bool:
        """Reply to the last such call without a line. False, and nothing is sent, if an earlier reply is unread."""
        counters = self._counters
        with self._writing:
            if self._taken != self._stamp or counters[_REPLIES_TAIL] != self._head:
                return False
            self._integers[_ANSWER_ID] = req_id
            if type(number) is int:
                self._integers[_ANSWER_VALUE] = number
                self._stamp = counters[_STAMP] = (self._stamp & 2) ^ 2
            else:
                self._floats[_ANSWER_VALUE] = number
                self._stamp = counters[_STAMP] = (self._stamp & 2) ^ 3
        if counters[_HOST_ASLEEP]:
            super().write("\n")
        return True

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
            self._use(memoryview(bytearray(_HEADER_BYTES)))  # the host is about to free its own

    def _use(self, memory: memoryview) -> None:
        self._size = size = (len(memory) - _HEADER_BYTES) // 2
        self._counters = memory[:_HEADER_BYTES].cast("I")
        self._integers = memory[:_HEADER_BYTES].cast("q")
        self._floats = memory[:_HEADER_BYTES].cast("d")
        self._call = memory[_CALL_OFFSET:_HEADER_BYTES]
        self._requests = memory[_HEADER_BYTES : _HEADER_BYTES + size]
        self._replies = memory[_HEADER_BYTES + size :]

    def _spin(self, attempt: object) -> bytes | None:
        return self._take(0) if self._arrives() else None

    def _arrives(self) -> bool:
        if self._paused:
            self._paused -= 1
            return False
        counters, tail, deadline = self._counters, self._tail, 0.0
        while True:
            for _ in self._looks:
                if counters[_REQUESTS_HEAD] != tail:
                    self._pause = 0
                    return True
            now = monotonic()
            if not deadline:
                deadline = now + self.spin_seconds
            elif now > deadline:
                self._paused, self._pause = self._pause, min(2 * self._pause + 1, _LONGEST_PAUSE)
                return False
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
        if self._counters[_REQUESTS_HEAD] != self._tail:
            return []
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

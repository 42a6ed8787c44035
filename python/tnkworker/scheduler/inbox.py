"""Reads the wire and sorts what arrives."""

from __future__ import annotations

from _collections import deque  # type: ignore[import-not-found]
from _thread import allocate_lock

from .. import loans
from ..errors import Fault
from ..wire import messages
from ..wire.frames import ALIGNED, HEADER_BYTES, MARK, NO_POLLING, RETURN, Frames, read_header
from . import brief
from .calls import CallJob, Site
from .job import Interrupted, Job, Unreadable

TYPE_CHECKING = False
if TYPE_CHECKING:
    import collections
    from collections.abc import Callable

    from ..call import Request, State
    from ..wire.frames import Frame
    from ..wire.pipe import Wire


_MOST_SITES = 4096
_new = object.__new__


class Inbox:
    """Whoever holds `turn` may read: the main thread when it has nothing to run, and the watcher otherwise."""

    def __init__(self, state: State, wire: Wire) -> None:
        self.queue: collections.deque[Job] = deque()
        self.jobs: dict[object, Job] = {}  # queued or running, by req_id
        self.turn = allocate_lock()
        self.turns = 0  # how often the main thread has read
        self.ended = False
        self.eager = True  # whether the next message is worth polling for
        self.notices: dict[str, Callable[[Job], None]] = {}  # commands that act on arrival and get no reply
        self.nest: Callable[[Job], bool] = lambda job: False  # takes a job that is `within` a callback
        self.on_value: Callable[[int, bytes], None] = lambda number, json: None  # takes a return frame
        self.on_end: list[Callable[[], None]] = []
        self._state = state
        self._wire = wire
        self._limit = state.config.max_message
        self._sites: dict[bytes, Site] = {}
        self._frames = Frames(wire.lines)
        self._framed = "frames" in state.features
        if self._framed:
            wire.split = self._frames.split

    def catch_up(self) -> None:
        """Take in what has arrived, without waiting. The caller holds `turn`."""
        while not self.ended and self._wire.readable(0):
            self.sort(self._wire.read())

    def take(self, chunk: bytes) -> Job | None:
        """Sort what has been received. If that is just one call, its job is returned in place of being queued."""
        if self._framed and not self._frames.wanted and (size := len(chunk)) > HEADER_BYTES:
            mark, flags, head, json, number, length = read_header(chunk)
            if mark == MARK and length == size <= self._limit:
                self.eager = not flags & NO_POLLING
                site = self._sites.get(chunk[HEADER_BYTES:head])
                if site is not None and head < json <= size:
                    job = self.jobs[number] = _new(CallJob)
                    job.site = site
                    job.key = number
                    job.flags = flags
                    job.line = chunk[head:json]
                    if json < size:
                        job.data = chunk[json + -json % ALIGNED :]
                    return job
                if flags & RETURN and head == HEADER_BYTES and json == size:
                    self.on_value(number, chunk[head:])
                    return None
        self.sort(self._wire.split(chunk) if chunk else self._wire.finish())
        return None

    def sort(self, arrived: list[bytes | Frame] | None) -> None:
        if arrived is None:
            self.ended = True
            for hook in self.on_end:
                hook()
            return
        for message in arrived:
            if isinstance(message, tuple):
                self.eager = not message[0] & NO_POLLING
                self._sort_frame(*message)
            elif message[:1] == b"[" and "brief" in self._state.features and (requests := brief.expand(message)):
                for request in requests:
                    self.admit(request, message, None)
            else:
                self._sort_json(message, None)

    def _sort_frame(self, flags: int, number: int, head: bytes, json: bytes, data: bytes | memoryview) -> None:
        if flags & RETURN and not head:
            self.on_value(number, json)
        elif not head:
            self._sort_json(json, data)
        else:
            if len(self._sites) > _MOST_SITES:
                self._sites.clear()
            try:
                site = self._sites[head] = self._sites.get(head) or Site(self._state, head)
            except Fault as fault:
                self._refuse(messages.bare_failure(number, fault))
                return
            job = self.jobs[number] = _new(CallJob)
            job.site, job.key, job.flags, job.line, job.data = site, number, flags, json, data
            self.queue.append(job)

    def _sort_json(self, json: bytes, data: bytes | memoryview | None) -> None:
        try:
            request = messages.parse(json, self._limit)
        except Fault as fault:
            self._refuse(messages.refusal(json, fault))
        else:
            if request is not None:
                self.admit(request, json, data)

    def _refuse(self, refusal: str) -> None:
        unreadable = Unreadable(self._state, {}, b"")
        unreadable.refusal = refusal
        self.queue.append(unreadable)

    def admit(self, request: Request, line: bytes, data: bytes | memoryview | None) -> None:
        job = Job(self._state, request, line)
        job.data = data
        if "lent" in request:
            job.loans = loans.take(request, data is not None)
        command = request.get("cmd")
        if type(command) is str and command in self.notices:
            self.notices[command](job)
            return
        job.site = request.get("method") or request.get("target")
        req_id = request.get("req_id")
        if type(req_id) is int or type(req_id) is str:
            job.key = req_id
            self.jobs[req_id] = job
        if "within" not in request or not self.nest(job):
            self.queue.append(job)

    def withdraw(self, job: Job) -> bool:
        """Answer a job that has not started. False if it has, or must be left to the main thread."""
        if not job.withdrawable:
            return False
        try:
            (self.queue if job.queue is None else job.queue).remove(job)
        except ValueError:
            return False
        self.jobs.pop(job.key, None)
        job.loans = None
        self._wire.write(loans.notice() + job.fail(Interrupted("the call was cancelled before it started")))
        return True

"""Reads the wire and sorts what arrives."""

from __future__ import annotations

from _collections import deque  # type: ignore[import-not-found]
from _thread import allocate_lock

from .. import loans
from ..errors import Fault
from ..wire import frames, messages
from . import brief
from .job import Interrupted, Job, Unreadable

TYPE_CHECKING = False
if TYPE_CHECKING:
    import collections
    from collections.abc import Callable

    from ..call import Request, State
    from ..wire.frames import Frame
    from ..wire.pipe import Wire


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
        self.on_end: list[Callable[[], None]] = []
        self._state = state
        self._wire = wire
        self._limit = state.config.max_message

    def catch_up(self) -> None:
        """Take in what has arrived, without waiting. The caller holds `turn`."""
        while not self.ended and self._wire.readable(0):
            self.sort(self._wire.read())

    def sort(self, arrived: list[bytes | Frame] | None) -> None:
        if arrived is None:
            self.ended = True
            for hook in self.on_end:
                hook()
            return
        for message in arrived:
            data = None
            if isinstance(message, tuple):
                flags, message, data = message
                self.eager = not flags & frames.NO_POLLING
            elif message[:1] == b"[" and "brief" in self._state.features and (requests := brief.expand(message)):
                for each in requests:
                    self.admit(each, message, None)
                continue
            try:
                request = messages.parse(message, self._limit)
            except Fault as fault:
                unreadable = Unreadable(self._state, {}, b"")
                unreadable.refusal = messages.refusal(message, fault)
                self.queue.append(unreadable)
                continue
            if request is not None:
                self.admit(request, message, data)

    def admit(self, request: Request, line: bytes, data: bytes | memoryview | None) -> None:
        job = Job(self._state, request, line)
        job.data = data
        if "lent" in request:
            job.loans = loans.take(request, data is not None)
        command = request.get("cmd")
        if type(command) is str and command in self.notices:
            self.notices[command](job)
            return
        req_id = request.get("req_id")
        if type(req_id) is int or type(req_id) is str:
            job.key = req_id
            self.jobs[req_id] = job
        if "within" not in request or not self.nest(job):
            self.queue.append(job)

    def withdraw(self, job: Job) -> bool:
        """Answer a job that has not started. False if it has."""
        try:
            (self.queue if job.queue is None else job.queue).remove(job)
        except ValueError:
            return False
        self.jobs.pop(job.key, None)
        job.loans = None
        self._wire.write(loans.notice() + job.fail(Interrupted("the call was cancelled before it started")))
        return True

"""Reads the wire and sorts what arrives."""

from __future__ import annotations

from _collections import deque  # type: ignore[import-not-found]
from _thread import allocate_lock

from .. import loans
from ..errors import Fault
from ..wire import messages
from .brief import parse_brief
from .job import Interrupted, Job, Unreadable

TYPE_CHECKING = False
if TYPE_CHECKING:
    import collections
    from collections.abc import Callable

    from .plain import Server


class Inbox:
    """Whoever holds `turn` may read: the main thread when it has nothing to run, and the watcher otherwise."""

    def __init__(self, server: Server) -> None:
        self.queue: collections.deque[Job] = deque()
        self.jobs: dict[object, Job] = {}  # queued or running, by req_id
        self.turn = allocate_lock()
        self.turns = 0  # how often the main thread has read
        self.ended = False
        self.briefs = False
        self.notices: dict[str, Callable[[Job], None]] = {}  # commands that act on arrival and get no reply
        self.nest: Callable[[Job], bool] = lambda job: False  # takes a job that is `within` a callback
        self.on_end: list[Callable[[], None]] = []
        self._server = server
        self._wire = server.wire
        self._limit = server.config.max_message

    def catch_up(self) -> None:
        """Take in what has arrived, without waiting. The caller holds `turn`."""
        while not self.ended and self._wire.readable(0):
            self.sort(self._wire.read())

    def sort(self, lines: list[bytes] | None) -> None:
        if lines is None:
            self.ended = True
            for hook in self.on_end:
                hook()
            return
        for line in lines:
            if self.briefs and line[:1] == b"[" and (brief := parse_brief(self._server, line)):
                if brief.key is not None:
                    self.jobs[brief.key] = brief
                self.queue.append(brief)
            else:
                self._sort_object(line)

    def _sort_object(self, line: bytes) -> None:
        try:
            request = messages.parse(line, self._limit)
        except Fault as fault:
            unreadable = Unreadable(self._server, {}, b"")
            unreadable.refusal = messages.refusal(line, fault)
            self.queue.append(unreadable)
            return
        if request is None:
            return
        job = Job(self._server, request, line)
        if "lent" in request:
            job.leases = loans.take(request)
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
        job.leases = None
        self._wire.write(loans.notice() + job.fail(Interrupted("the call was cancelled before it started")))
        return True

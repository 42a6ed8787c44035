"""Ordinary calls on several threads. The main thread then reads the wire, and decides where each request runs."""

from __future__ import annotations

from _queue import SimpleQueue
from time import monotonic, sleep

from .. import loans
from ..commands.operators import scope_key
from ..wire.messages import id_text
from .brief import release
from .job import Job
from .lanes import Lanes
from .native import Thread, allocate_lock, get_ident

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Hashable
    from typing import Any

    from ..call import Message, State
    from .inbox import Inbox
    from .interrupts import Interrupts
    from .lanes import Lane

_SHARED = "*"  # begins the id of a session whose requests may run on any thread
_ON_MAIN = ("stats", "trim_memory", "limit_memory", "release", "close_session", None)
_ITERATING = ("iter_next_batch", "iter_close")
_TICK_SECONDS = 0.01
_CLEANUP_SECONDS = 0.25  # for which `stats` waits for a release on another thread
_STUCK_SECONDS = 1  # after its cancellation, from when the worker's end does not wait for a call


class Threads:
    """A session keeps to one thread. In a shared session only an iterator or a `with` block does."""

    def __init__(
        self,
        state: State,
        inbox: Inbox,
        interrupts: Interrupts,
        run_here: Callable[[Job], Message],
        conclude: Callable[[Job, Message], Message],
    ) -> None:
        self._state = state
        self._inbox = inbox
        self._interrupts = interrupts
        self._run_here = run_here
        self._conclude = conclude
        self._lanes = Lanes(state.config.threads, self._serve, self._refuse)
        self._cancelled: dict[Job, float] = {}  # running jobs, with when they were first seen to be
        self._replies: list[bytes] = []
        self._writing = allocate_lock()
        self._closed = False
        self._active = self._parked = False
        self._bell: SimpleQueue[None] = SimpleQueue()
        self._ticker = Thread("tnkworker-ticker", self._tick)
        if (interrupt := inbox.notices.get("interrupt")) is not None:
            inbox.notices["interrupt"] = lambda notice: self._on_interrupt(notice, interrupt)

    def dispatch(self, job: Job) -> Message:
        """Pass a job to its thread, or run it now and return its reply."""
        request = job.request
        command, session = request.get("cmd"), job.session or request.get("session_id")
        if type(session) is not str or job.cancelled:
            return self._run_here(job)
        key: Hashable = None
        last = False
        if command == "stats":
            self._await_cleanups()
        elif not session.startswith(_SHARED):
            if command not in _ON_MAIN or session in self._lanes.reserved:
                key, last = session, command == "close_session"
        elif command == "release":
            self._send_releases(job, session)
        elif (handle := _handle(request)) is not None:
            key, last = (session, handle), command == "iter_close" or request.get("op") == "exit"
            if key not in self._lanes.reserved:
                self._lanes.forget(self._is_released)
        if key is None and command in _ON_MAIN:
            return self._run_here(job)
        self._submit(job, key, last)
        return b""

    def close(self) -> None:
        """Let the requests finish, but for those that are stuck, and end the threads."""
        limit, lanes = monotonic() - _STUCK_SECONDS, self._lanes
        stuck = {None, *(job for job, since in self._cancelled.items() if since < limit)}
        is_abandoned = getattr(self._state.wire, "abandoned", bool)  # in process, where nothing will kill the worker
        while any(lane.job not in stuck for lane in list(lanes.all)) and not is_abandoned():
            sleep(_TICK_SECONDS / 10)
        self._closed = True
        self._bell.put(None)
        ending = [self._ticker]
        for lane in list(lanes.all):
            lane.bell.put(None)
            if lane.job is None:
                ending.append(lane.thread)
        for thread in ending:  # one that ends while the interpreter does can abort it
            thread.join()

    def _submit(self, job: Job, key: Hashable, last: bool) -> None:
        self._lanes.submit(job, key, last=last)
        self._active = True
        if self._parked:
            self._parked = False
            self._bell.put(None)

    def _send_releases(self, job: Job, session: str) -> None:
        """Take the iterators out of a release, and have each released on its own thread, after its other requests."""
        targets, reserved = job.request.get("targets"), self._lanes.reserved
        if reserved and type(targets) is list:
            kept = job.request["targets"] = []
            for handle in targets:
                if type(handle) is str and (session, handle) in reserved:
                    self._submit(Job(self._state, release(session, [handle]), b""), (session, handle), True)
                else:
                    kept.append(handle)

    def _is_released(self, key: Any) -> bool:
        return type(key) is tuple and key[1] not in self._state.store.sessions.get(key[0], ())

    def _await_cleanups(self) -> None:
        def is_cleaning(lane: Lane) -> bool:
            return lane.job is not None and not lane.counts and monotonic() - lane.began < _CLEANUP_SECONDS

        while any(map(is_cleaning, list(self._lanes.all))):
            sleep(_TICK_SECONDS / 100)

    def _serve(self, lane: Lane) -> None:
        self._interrupts.own_threads.add(get_ident())
        while (job := self._lanes.next(lane)) is not None:
            reply = self._interrupts.run(job)
            if not self._state.wire.disowned:
                self._lanes.finished(lane)  # before the host can hear of it, and send what depends on that
            if reply := self._conclude(job, reply):
                self._reply(reply)
            del job, reply
        for key in lane.keys:
            if isinstance(key, str):
                self._state.store.close(key)
        self._interrupts.own_threads.discard(get_ident())

    def _reply(self, reply: Message) -> None:
        """Whoever is writing takes the others' replies along. In a queue for the wire each would wait for the GIL."""
        if not isinstance(reply, bytes):
            self._state.wire.write(reply)
            return
        replies = self._replies
        replies.append(reply)
        while replies and self._writing.acquire(False):
            try:
                count = len(replies)
                message = b"".join(replies[:count])
                del replies[:count]
                self._state.wire.write(message)
            finally:
                self._writing.release()

    def _refuse(self, job: Job, error: Exception) -> None:
        self._state.wire.write(self._conclude(job, job.fail(error)))

    def _on_interrupt(self, notice: Job, interrupt: Callable[[Job], None]) -> None:
        """Tell the host that the worker is alive though the call has not ended, so that it need not be killed."""
        interrupt(notice)
        target = notice.request.get("target")
        if type(target) in (int, str) and target in self._inbox.jobs:
            count = self._state.config.threads
            self._state.wire.write(f'{{"kind":"stopping","req_id":{id_text(target)},"threads":{count}}}\n'.encode())

    def _tick(self) -> None:
        """The watcher's chores, for the calls that are not on the main thread."""
        self._interrupts.own_threads.add(get_ident())
        while not self._closed:
            self._active = False
            sleep(_TICK_SECONDS)
            if not self._chores():
                self._parked = True  # _submit looks at this after it sets _active, so one of the two sees the other
                if not self._active:
                    self._bell.get()
                self._parked = False
        self._interrupts.own_threads.discard(get_ident())

    def _chores(self) -> bool:
        """Return whether any job is running."""
        self._interrupts.remind()
        for exposed in self._interrupts.exposed_elsewhere():
            if (send_ahead := exposed.send_ahead) is not None:
                send_ahead()
        if loans.dropped:
            self._state.wire.write(loans.notice())
        jobs, now = [job for lane in list(self._lanes.all) if (job := lane.job) is not None], monotonic()
        self._cancelled = {job: self._cancelled.get(job, now) for job in jobs if job.cancelled}
        return bool(jobs)


def _handle(request: dict[str, Any]) -> str | None:
    """The iterator or the `with` block that a request is part of."""
    if request.get("cmd") not in _ITERATING:
        return scope_key(request)
    target = request.get("target")
    return target if type(target) is str else None

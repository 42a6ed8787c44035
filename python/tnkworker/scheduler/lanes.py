"""The threads that calls run on, and the order in which jobs get one."""

from __future__ import annotations

from _collections import deque  # type: ignore[import-not-found]
from _queue import SimpleQueue
from time import monotonic

from .native import Thread, allocate_lock

TYPE_CHECKING = False
if TYPE_CHECKING:
    import collections
    from collections.abc import Callable, Hashable

    from .job import Job

_MOST_RESERVED = 1024  # threads; further keys share them


class Lane:
    """One thread. A key reserves it for the jobs that come with that key, which it runs in order."""

    def __init__(self, serve: Callable[[Lane], None]) -> None:
        self.bell: SimpleQueue[Job | None] = SimpleQueue()  # with None the thread ends
        self.queue: collections.deque[Job] = deque()
        self.keys: set[Hashable] = set()
        self.job: Job | None = None
        self.began = 0.0
        self.counts = False  # whether its job is one of those that are limited
        self.in_line = False  # whether it is waiting for its turn
        self.asleep = False
        self.thread = Thread("tnkworker-call", lambda: serve(self))


class Lanes:
    """At most `limit` jobs run at once, first come first served. Quiet ones, which only clean up, need no turn.

    The inbox may withdraw a waiting job from its queue at any moment, so a turn may find nothing to run.
    """

    def __init__(self, limit: int, serve: Callable[[Lane], None], refuse: Callable[[Job, Exception], None]) -> None:
        self.all: set[Lane] = set()
        self.reserved: dict[Hashable, Lane] = {}
        self._limit = limit
        self._serve = serve
        self._refuse = refuse
        self._lock = allocate_lock()
        self._running = 0
        self._idle: list[Lane] = []
        self._waking: collections.deque[Lane] = deque()  # that have a job, and of which the first has been rung
        self._queue: collections.deque[Job] = deque()  # of the jobs without a key
        self._line: collections.deque[Lane | None] = deque()  # None stands for the first of those

    def submit(self, job: Job, key: Hashable, *, last: bool = False) -> None:
        """Run a job on the lane of its key, or on any if that is None. After the last job the key is forgotten."""
        with self._lock:
            if key is None:
                job.queue = self._queue
                self._queue.append(job)
                self._line.append(None)
            elif lane := self.reserved.get(key) or self._reserve(job, key):
                job.queue = lane.queue
                lane.queue.append(job)
                if last:
                    lane.keys.remove(key)
                    del self.reserved[key]
                self._attend(lane)
            self._advance()

    def next(self, lane: Lane) -> Job | None:
        """Wait for a lane's job. Each thread wakes the next: hundreds that wait for the GIL at once waste the CPU."""
        with self._lock:
            lane.asleep = lane.job is None
        job = lane.bell.get()
        with self._lock:
            lane.asleep = False
            if self._waking and self._waking[0] is lane:
                self._waking.popleft()
                if self._waking:
                    self._waking[0].bell.put(self._waking[0].job)
        return job

    def finished(self, lane: Lane) -> None:
        with self._lock:
            self._running -= lane.counts
            lane.job = None
            self._attend(lane)
            self._advance()

    def forget(self, is_over: Callable[[Hashable], bool]) -> None:
        """Free the lanes whose keys have ended without a last job."""
        with self._lock:
            for key, lane in list(self.reserved.items()):
                if lane.job is None and not lane.in_line and is_over(key):
                    lane.keys.remove(key)
                    del self.reserved[key]
                    self._attend(lane)

    def _reserve(self, job: Job, key: Hashable) -> Lane | None:
        lane = self._take(job) if len(self.reserved) < _MOST_RESERVED else min(self.reserved.values(), key=_load)
        if lane is not None:
            lane.keys.add(key)
            self.reserved[key] = lane
        return lane

    def _take(self, job: Job) -> Lane | None:
        if self._idle:
            return self._idle.pop()
        try:
            lane = Lane(self._serve)
        except Exception as error:  # the system has no more threads to give
            self._refuse(job, error)
            return None
        self.all.add(lane)
        return lane

    def _attend(self, lane: Lane) -> None:
        """Give a lane that has no job its next, or a place in the line, or its freedom."""
        if lane.job is not None or lane.in_line:
            return
        try:
            needs_turn = not lane.queue[0].request.get("quiet")
        except IndexError:
            needs_turn = False
        if needs_turn:
            lane.in_line = True
            self._line.append(lane)
        elif (job := _pop(lane.queue)) is not None:
            self._start(lane, job, counts=False)
        elif not lane.keys and len(self._idle) < self._limit:
            self._idle.append(lane)
        elif not lane.keys:
            self.all.remove(lane)
            lane.bell.put(None)

    def _advance(self) -> None:
        while self._line and self._running < self._limit:
            lane = self._line.popleft()
            job = _pop(self._queue if lane is None else lane.queue)
            if lane is not None:
                lane.in_line = False
            elif job is not None:
                lane = self._take(job)
            if lane is not None and job is not None:
                self._start(lane, job, counts=True)
            elif lane is not None:
                self._attend(lane)

    def _start(self, lane: Lane, job: Job, *, counts: bool) -> None:
        lane.job, lane.began, lane.counts = job, monotonic(), counts
        self._running += counts
        if lane.asleep:
            self._waking.append(lane)
        if not lane.asleep or len(self._waking) == 1:
            lane.bell.put(job)


def _load(lane: Lane) -> tuple[bool, int]:
    return lane.job is not None and lane.job.cancelled, len(lane.keys)


def _pop(queue: collections.deque[Job]) -> Job | None:
    try:
        return queue.popleft()
    except IndexError:
        return None

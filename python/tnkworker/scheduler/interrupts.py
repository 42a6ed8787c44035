"""Stops the call that the host has given up on, and no other."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import faulthandler
import os
import sys
from _thread import allocate_lock, get_ident
from time import monotonic, sleep

from .job import Interrupted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import FrameType

    from ..call import Message
    from ..wire.pipe import Wire
    from .inbox import Inbox
    from .job import Job

# Programs rarely use SIGURG, and one that arrives too early or too late is ignored.
_SIGNAL = _signal.SIGINT if sys.platform == "win32" else _signal.SIGURG
_LISTEN_SECONDS = 0.05
_ORPHAN_SECONDS = 10
_RUNNERS = ("tnkworker.scheduler.loop", "tnkworker.scheduler.threads")


class Interrupts:
    """A job can be interrupted only while it is exposed, which is while its thread is in the job's own code.

    A signal only makes the main thread look: it raises if the job that is exposed at that moment is cancelled. Other
    threads cannot be signalled, and get an asynchronous exception.
    """

    def __init__(self, inbox: Inbox, wire: Wire) -> None:
        self.main = get_ident()
        self.exposed: Job | None = None  # on the main thread
        self._elsewhere: dict[int, Job] = {}
        self._lock = allocate_lock()  # guards _elsewhere
        self.own_threads: set[int] = set()  # that the worker has started for calls
        self._inbox = inbox
        self._wire = wire

    def enable(self) -> None:
        self._install()
        self._inbox.notices["interrupt"] = self._on_request
        self._inbox.on_end.append(self._on_end)

    def finish(self) -> None:
        faulthandler.cancel_dump_traceback_later()

    def run(self, job: Job) -> Message:
        """Run a job on this thread, exposed, and return its reply."""
        try:
            try:
                self.expose(job)
                return job.answer()
            finally:
                self.cover()
        except BaseException as error:
            self.cover()  # an asynchronous exception may have cut the first one short
            return job.fail(error)

    def is_between_calls(self, thread: int) -> bool:
        if thread == self.main:
            return self.exposed is None
        return thread in self.own_threads and thread not in self._elsewhere

    def exposed_elsewhere(self) -> list[Job]:
        return list(self._elsewhere.copy().values())

    def expose(self, job: Job | None) -> None:
        """Let job be interrupted on this thread, starting now if it is cancelled already."""
        if job is None:
            return
        if get_ident() == self.main:
            self.exposed = job
        else:
            with self._lock:
                self._elsewhere[get_ident()] = job
        if job.cancelled and not job.struck:
            job.struck = True
            raise Interrupted("the call was cancelled")

    def cover(self) -> Job | None:
        """End the exposure on this thread, and return the job that had it."""
        if get_ident() == self.main:
            job, self.exposed = self.exposed, None
            return job
        with self._lock:
            job = self._elsewhere.pop(get_ident(), None)
            if job is not None and job.struck:
                _raiser()(get_ident(), None)
        return job

    def cancel(self, job: Job) -> None:
        job.cancelled = True
        if self._inbox.withdraw(job):
            return
        if (end_wait := job.on_cancel) is not None:
            end_wait()
        self.remind()

    def remind(self) -> None:
        """Strike what is cancelled, again and again: a signal just before a blocking call does not end that call."""
        with self._lock:
            for thread, job in self._elsewhere.items():
                if job.cancelled and not job.struck:
                    raise_in = _raiser()  # first, since the thread goes on while ctypes is imported
                    if not is_importing(sys._current_frames().get(thread)):
                        job.struck = True
                        raise_in(thread, Interrupted)
        exposed = self.exposed
        if exposed is not None and exposed.cancelled and not exposed.struck:
            self._alert_main()

    def _install(self) -> None:
        if sys.platform == "win32":
            nudges = int(os.environ.pop("TNKWORKER_NUDGES", 0))
            try:
                from .. import windows
            except ImportError:  # without ctypes there is only SIGINT
                pass
            else:
                windows.honour_new_sessions()
                self._alert_main = windows.listen(self._on_signal, nudges)  # type: ignore[method-assign]
                return
        _signal.signal(_SIGNAL, self._on_signal)

    def _alert_main(self) -> None:
        if sys.platform == "win32":
            _signal.raise_signal(_SIGNAL)
        else:
            _signal.pthread_kill(self.main, _SIGNAL)

    def _on_request(self, notice: Job) -> None:
        target = notice.request.get("target")
        job = self._inbox.jobs.get(target) if type(target) in (int, str) else None
        if job is not None:
            self.cancel(job)

    def _on_end(self) -> None:
        """The host is gone. Stop its calls, and do not outlive it for long if one refuses."""
        for job in list(self._inbox.jobs.values()):
            self.cancel(job)
        if self._inbox.jobs:
            self._limit_life()

    def _limit_life(self) -> None:
        faulthandler.dump_traceback_later(_ORPHAN_SECONDS, exit=True, file=2)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        job = self.exposed
        if job is None or job.struck or is_importing(frame):
            return
        # C code such as `re` runs signal handlers but keeps the GIL from the watcher, so the host signals too.
        # Step aside until the watcher has read what the host wrote.
        deadline = monotonic() + _LISTEN_SECONDS
        while not job.cancelled and monotonic() < deadline and (self._inbox.turn.locked() or self._wire.readable(0)):
            sleep(0.001)
        self.expose(job)


def is_importing(frame: FrameType | None) -> bool:
    """Whether a job is amid an import. Cutting one short can leave a package broken for good, so it may finish."""
    if frame is not None and frame.f_code.co_filename == "<frozen importlib._bootstrap>":
        return True  # it may be waiting for another thread's import, and would leave the module's lock held
    while frame is not None and frame.f_globals.get("__name__") not in _RUNNERS:
        if frame.f_code.co_name == "_find_and_load":
            return True
        frame = frame.f_back
    return False


def _raiser() -> Callable[[int, type[BaseException] | None], object]:
    """A function that has a thread raise at its next instruction, or with None takes that back."""
    try:
        from ctypes import c_ulong, py_object, pythonapi
    except ImportError:
        return lambda thread, exception: None  # the host's grace period ends the call
    raise_in = pythonapi.PyThreadState_SetAsyncExc
    return lambda thread, exception: raise_in(c_ulong(thread), exception and py_object(exception))

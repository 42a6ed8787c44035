"""Stops the call that the host has given up on, and no other."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import faulthandler
import sys
from _thread import get_ident
from time import monotonic, sleep

from .job import Interrupted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..messages import Request
    from ..wire import Wire
    from .inbox import Inbox
    from .job import Job

# Programs rarely use SIGURG, and one that arrives too early or too late is ignored.
_SIGNAL = _signal.SIGINT if sys.platform == "win32" else _signal.SIGURG
_LISTEN_SECONDS = 0.05
_ORPHAN_SECONDS = 10


class Interrupts:
    """A signal only makes the main thread look. It raises if the job that is `exposed` at that moment is cancelled."""

    def __init__(self, inbox: Inbox, wire: Wire) -> None:
        self.exposed: Job | None = None
        self._inbox = inbox
        self._wire = wire
        self._main = get_ident()

    def enable(self) -> None:
        _signal.signal(_SIGNAL, self._on_signal)
        self._inbox.notices["interrupt"] = self._on_request
        self._inbox.on_end = self._on_end

    def remind(self) -> None:
        """Signal again: a signal that lands just before a blocking call does not end that call."""
        job = self.exposed
        if job is None or not job.cancelled or job.struck:
            return
        if sys.platform == "win32":
            _signal.raise_signal(_SIGNAL)
        else:
            _signal.pthread_kill(self._main, _SIGNAL)

    def _on_request(self, request: Request) -> None:
        target = request.get("target")
        job = self._inbox.jobs.get(target) if type(target) in (int, str) else None
        if job is not None:
            self._cancel(job)

    def _on_end(self) -> None:
        """The host is gone. Stop its calls, and do not outlive it for long if one refuses."""
        for job in list(self._inbox.jobs.values()):
            self._cancel(job)
        if self.exposed is not None:
            faulthandler.dump_traceback_later(_ORPHAN_SECONDS, exit=True, file=2)

    def _cancel(self, job: Job) -> None:
        job.cancelled = True
        if not self._inbox.withdraw(job):
            self.remind()

    def _on_signal(self, number: int, frame: object) -> None:
        job = self.exposed
        if job is None or job.struck:
            return
        # C code such as `re` runs signal handlers but keeps the GIL from the watcher, so the host signals too.
        # Step aside until the watcher has read what the host wrote.
        deadline = monotonic() + _LISTEN_SECONDS
        while not job.cancelled and monotonic() < deadline and (self._inbox.turn.locked() or self._wire.readable(0)):
            sleep(0.001)
        if job.cancelled and not job.struck:
            job.struck = True
            raise Interrupted("the call was cancelled")

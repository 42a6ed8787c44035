"""Lone calls on a ring, for which the host reads and writes the JSON. Each means just what its line means."""

from __future__ import annotations

from ..scheduler.brief import BriefCall
from ..wire.messages import dumps, success

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..scheduler.job import Job
    from ..scheduler.loop import Loop
    from ..wire.ring import RingWire

_new = object.__new__


class _LoneCall(BriefCall):
    keeps_number = True

    @property
    def line(self) -> bytes:  # type: ignore[override]
        return dumps(self.frame).encode()

    def fail(self, error: BaseException) -> str:
        self.number = None  # an interrupt can come after the result
        return super().fail(error)


def serve(loop: Loop, wire: RingWire, run: Callable[[Job], str]) -> None:
    """Run such calls without putting them through the queue, until something else has been read."""
    server, inbox, watcher = loop.server, loop.inbox, loop.watcher
    queue, jobs, turn = inbox.queue, inbox.jobs, inbox.turn
    while True:
        job = _new(_LoneCall)  # while the host is busy with the last reply
        job.server = server
        with turn:
            inbox.turns += 1
            if queue or inbox.ended:
                return
            if (frame := wire.next_call()) is None:
                inbox.sort(wire.read())
                return
            job.frame = frame
            job.key = req_id = frame[0]
            job.session = frame[1]
            jobs[req_id] = job
        if watcher.parked:
            watcher.wake()
        if reply := run(job):
            wire.write(reply)
        if (number := job.number) is not None and not wire.answer(req_id, number):
            wire.write(success(req_id, repr(number), ""))

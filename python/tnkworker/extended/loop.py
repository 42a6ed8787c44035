"""The request loop after `hello`. User code runs on the main thread, one request at a time, in order."""

from __future__ import annotations

from time import monotonic

from .inbox import Inbox
from .interrupts import Interrupts
from .job import Interrupted
from .watcher import Watcher

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..server import Server
    from .job import Job

_QUICK_SECONDS = 100e-6
_STALE_SECONDS = 500e-6
_MOST_HELD = 20


class Loop:
    def __init__(self, server: Server, features: frozenset[str]) -> None:
        self._server = server
        self._partial = "partial" in features
        self._inbox = Inbox(server)
        self._inbox.briefs = "brief" in features
        self._interrupts = Interrupts(self._inbox, server.wire)
        if "interrupts" in features:
            self._interrupts.enable()
        self._held: list[str] = []

    def serve(self, unread: list[bytes]) -> None:
        inbox, wire = self._inbox, self._server.wire
        queue = inbox.queue
        inbox.sort(unread)
        watcher = Watcher(inbox, wire, self._chores)
        try:
            while queue or not inbox.ended:
                with inbox.turn:
                    inbox.turns += 1
                    while not queue and not inbox.ended:
                        inbox.sort(wire.read(True))
                    lone = queue.pop() if len(queue) == 1 else None
                if watcher.parked:
                    watcher.wake()
                if lone is None:
                    self._work_off(watcher)
                elif reply := self._run(lone):
                    wire.write(reply)
                lone = None
        finally:
            watcher.stop()

    def _work_off(self, watcher: Watcher) -> None:
        """Run what is queued. Replies to a stream of like, quick calls share a write."""
        inbox, held = self._inbox, self._held
        queue = inbox.queue
        began = read_at = monotonic()
        while True:
            try:
                job = queue.popleft()
                if reply := self._run(job):
                    held.append(reply)
                alike = queue[0].site == job.site
            except IndexError:  # the watcher may withdraw a job at any moment
                break
            now = monotonic()
            if held and (not alike or now - began > _QUICK_SECONDS or len(held) >= _MOST_HELD):
                self._flush()
            if now - read_at > _STALE_SECONDS:  # the next job may have been cancelled meanwhile
                with inbox.turn:
                    inbox.turns += 1
                    inbox.catch_up()
                if watcher.parked:
                    watcher.wake()
                read_at = now
            began = now
        self._flush()

    def _run(self, job: Job) -> str:
        """Run a job and return its reply, which is empty if it wants none."""
        server, interrupts = self._server, self._interrupts
        try:
            try:
                interrupts.exposed = job
                if job.cancelled:
                    job.struck = True
                    raise Interrupted("the call was cancelled before it started")
                reply = job.answer()
            finally:
                interrupts.exposed = None
        except BaseException as error:
            reply = job.fail(error)
        self._inbox.jobs.pop(job.key, None)
        if server.wire.disowned:
            server.send("")
        return reply

    def _flush(self) -> None:
        """Either thread may call this: each reply is popped once."""
        replies = []
        try:
            while self._held:
                replies.append(self._held.pop())
        except IndexError:
            pass
        if text := "".join(reversed(replies)):
            self._server.send(text)

    def _chores(self) -> None:
        self._flush()
        self._interrupts.remind()
        job = self._interrupts.exposed
        if self._partial and job is not None and job.progress is not None:
            job.progress.send()

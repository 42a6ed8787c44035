"""The request loop after `hello`. User code runs on the main thread, one request at a time, in order."""

from __future__ import annotations

import sys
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
_MOST_HELD = 32


class Loop:
    def __init__(self, server: Server, features: frozenset[str]) -> None:
        self._server = server
        self._partial = "partial" in features
        self._inbox = Inbox(server)
        self._interrupts = Interrupts(self._inbox, server.wire)
        if "interrupts" in features:
            self._interrupts.enable()
        self._held: list[str] = []

    def serve(self, unread: list[bytes]) -> None:
        inbox = self._inbox
        inbox.sort(unread)
        watcher = Watcher(inbox, self._server.wire, self._chores)
        try:
            while inbox.queue or not inbox.ended:
                inbox.wait()
                if watcher.parked:
                    watcher.wake()
                self._work_off(watcher)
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
            except IndexError:
                break
            held.append(self._run(job))
            if not queue:
                break
            now = monotonic()
            if now - began > _QUICK_SECONDS or len(held) >= _MOST_HELD or not self._next_is_like(job):
                self._flush()
            if now - read_at > _STALE_SECONDS:  # the next job may have been cancelled meanwhile
                with inbox.turn:
                    inbox.catch_up()
                if watcher.parked:
                    watcher.wake()
                read_at = now
            began = now
        self._flush()

    def _next_is_like(self, job: Job) -> bool:
        try:
            ours, theirs = job.request, self._inbox.queue[0].request
        except IndexError:
            return False
        return ours.get("target") == theirs.get("target") and ours.get("method") == theirs.get("method")

    def _run(self, job: Job) -> str:
        server, interrupts = self._server, self._interrupts
        try:
            try:
                interrupts.exposed = job
                if job.cancelled:
                    job.struck = True
                    raise Interrupted("the call was cancelled before it started")
                reply = server.success(job, server.perform(job))
            finally:
                interrupts.exposed = None
        except BaseException as error:
            reply = server.failure(job, error, lineage=True)
            if job.request.get("quiet") and not job.cancelled:
                print(f"tnkworker: {job.request.get('cmd')} failed: {type(error).__name__}", file=sys.stderr)
        self._inbox.jobs.pop(job.key, None)
        if server.wire.disowned:
            server.send("")
        return "" if job.request.get("quiet") else reply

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

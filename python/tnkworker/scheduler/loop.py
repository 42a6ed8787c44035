"""The request loop after `hello`. Until threads are started, user code runs on the main thread, in order."""

from __future__ import annotations

from _thread import allocate_lock
from time import monotonic

from .. import loans
from ..loans import dropped
from . import replies
from .inbox import Inbox
from .interrupts import Interrupts
from .watcher import Watcher

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sized

    from ..call import Message, State
    from ..wire.pipe import Wire
    from .coroutines import Coroutines
    from .job import Job
    from .threads import Threads

_QUICK_SECONDS = 100e-6
_STALE_SECONDS = 500e-6
_MOST_HELD = 20


class Loop:
    interrupts_type = Interrupts

    def __init__(self, state: State, wire: Wire) -> None:
        self.state = state
        self.wire = wire
        self.inbox = Inbox(state, wire)
        self.interrupts = self.interrupts_type(self.inbox, wire)
        if "interrupts" in state.features:
            self.interrupts.enable()
        self.watcher = Watcher(self.inbox, wire, self._chores)
        self._coroutines: Coroutines | None = None
        self._starting = allocate_lock()  # the event loop
        self._threads: Threads | None = None
        self._run = self._run_here
        self.held: list[bytes] = []
        if "threads" in state.features:
            self.inbox.notices["start_threads"] = self._start_threads
            self._run = self._dispatch

    def serve(self, unread: list[bytes]) -> None:
        inbox, wire, watcher = self.inbox, self.wire, self.watcher
        queue, turn, take, receive, write, run = (
            inbox.queue,
            inbox.turn,
            inbox.take,
            wire.receive,
            wire.write,
            self._run,
        )
        inbox.sort([*unread])
        watcher.start()
        try:
            while True:
                with turn:
                    inbox.turns += 1
                    if queue:
                        job = None
                    elif inbox.ended:
                        break
                    else:
                        job = take(receive(inbox.eager))
                    if job is None and len(queue) == 1:
                        job = queue.pop()
                if watcher.parked:
                    watcher.wake()
                if job is None:
                    self._work_off()
                elif reply := run(job):
                    write(reply)
                job = reply = None  # type: ignore[assignment]
            if self._threads is not None:
                self._threads.close()
            if self._coroutines is not None:
                self._coroutines.close()
        finally:
            watcher.stop()
            self.interrupts.finish()

    def read_until(self, box: Sized) -> None:
        """On the main thread, read until there is something in box or the wire has ended."""
        inbox = self.inbox
        with inbox.turn:
            inbox.turns += 1
            while not box and not inbox.ended:
                if (job := inbox.take(self.wire.receive(inbox.eager))) is not None:
                    inbox.queue.append(job)
        if self.watcher.parked:
            self.watcher.wake()

    def run_nested(self, job: Job) -> None:
        """Run a call that a callback makes, on the thread that is waiting for the callback."""
        self.wire.write(self.conclude(job, self.interrupts.run(job)))

    def conclude(self, job: Job, reply: Message) -> Message:
        """Return what is to be written now that a job has run."""
        job.loans = None
        if self.wire.disowned:
            replies.leave_forked_child(None)
        if job.awaited is None:
            self.inbox.jobs.pop(job.key, None)
        else:
            with self._starting:
                if self._coroutines is None:
                    from .coroutines import Coroutines

                    self._coroutines = Coroutines(self.state, self.conclude)
            self._coroutines.start(job)
        if not dropped:
            return reply
        return loans.notice() + reply if isinstance(reply, bytes) else [loans.notice(), *reply]

    def flush(self) -> None:
        """Write the replies that are being held. Any thread may call this: each reply is popped once."""
        held = []
        try:
            while self.held:
                held.append(self.held.pop())
        except IndexError:
            pass
        if message := b"".join(reversed(held)):
            replies.send(self.state, message)

    def _work_off(self) -> None:
        """Run what is queued. Replies to a stream of like, quick calls share a write."""
        inbox, held = self.inbox, self.held
        queue = inbox.queue
        began = read_at = monotonic()
        while True:
            try:
                job = queue.popleft()
                if not isinstance(reply := self._run(job), bytes):  # its parts are no copies, so it cannot wait
                    self.flush()
                    self.wire.write(reply)
                elif reply:
                    held.append(reply)
                alike = queue[0].site == job.site
            except IndexError:
                break
            now = monotonic()
            if held and (not alike or now - began > _QUICK_SECONDS or len(held) >= _MOST_HELD):
                self.flush()
            # The next job may have been cancelled meanwhile. With threads, looking would only lose the GIL.
            if now - read_at > _STALE_SECONDS and self._threads is None:
                with inbox.turn:
                    inbox.turns += 1
                    inbox.catch_up()
                if self.watcher.parked:
                    self.watcher.wake()
                read_at = now
            began = now
        self.flush()

    def _start_threads(self, notice: Job) -> None:
        if self._threads is None:
            from .threads import Threads

            self.wire.poll_seconds = 0  # polling would take the GIL from the calls
            self._threads = Threads(self.state, self.inbox, self.interrupts, self._run_here, self.conclude)

    def _dispatch(self, job: Job) -> Message:
        return self._run_here(job) if self._threads is None else self._threads.dispatch(job)

    def _run_here(self, job: Job) -> Message:
        """run_nested for the main queue, where each function call counts."""
        interrupts = self.interrupts
        try:
            try:
                interrupts.exposed = job
                if job.cancelled:
                    interrupts.expose(job)
                reply = job.answer()
            finally:
                interrupts.exposed = None
        except BaseException as error:
            reply = job.fail(error)
        if not reply or job.loans or dropped or self.wire.disowned:
            return self.conclude(job, reply)
        self.inbox.jobs.pop(job.key, None)
        return reply

    def _chores(self) -> None:
        if dropped:
            self.held.append(loans.notice())
        self.flush()
        self.interrupts.remind()
        job = self.interrupts.exposed
        if job is not None and (send_ahead := job.send_ahead) is not None:
            send_ahead()

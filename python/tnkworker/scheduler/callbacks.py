"""Calls from Python to the host, from any thread."""

from __future__ import annotations

from _collections import deque  # type: ignore[import-not-found]
from _queue import SimpleQueue
from _thread import get_ident
from itertools import count

from .. import loans
from ..call import Call
from ..host.errors import HostError, Unreachable
from ..nesting import add_frames
from ..values.decode_exact import count_literal
from ..values.encode import encoder_for, short
from ..wire import frames
from ..wire.messages import id_text, parse_json
from .brief import release
from .job import Interrupted, Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    import collections
    from collections.abc import Iterable
    from typing import Any

    from ..loans import Loan
    from .loop import Loop

_DEEPEST = 200  # callbacks within callbacks on one thread
_FRAMES = 40  # what the worker's own code may add to the stack for each


class _Outcome:
    """What ends a wait."""

    def __init__(self, value: object = None, error: BaseException | None = None) -> None:
        self.value = value
        self.error = error
        self.released: list[Any] = []


class _Mailbox:
    """What arrives for one callback in progress: the calls that it makes, and then its outcome."""

    def __init__(self) -> None:
        self.items: collections.deque[Job | _Outcome] = deque()
        self.bell: SimpleQueue[None] = SimpleQueue()
        self.running: Job | None = None

    def put(self, item: Job | _Outcome) -> None:
        self.items.append(item)
        self.bell.put(None)


class Callbacks:
    def __init__(self, loop: Loop) -> None:
        self.max_message = loop.state.config.max_message
        self._loop = loop
        self._short = min(loop.state.config.max_depth, loop.state.config.max_elements)  # JSON within every limit
        self._numbers = count(1)
        self._waiting: dict[int, _Mailbox] = {}
        self._depths: dict[int, int] = {}  # by thread
        loop.inbox.notices["return"] = self._on_return
        loop.inbox.on_value = self._on_value
        loop.inbox.nest = self._nest
        loop.inbox.on_end.append(self._on_end)

    def borrow(self, call: Call, loan: Loan) -> object:
        """Python's view of something that the host lends."""
        from ..host import proxies

        return proxies.make(self, call, loan)

    def invoke(self, loan: Loan, op: str, args: Iterable[tuple[object, Any]]) -> Any:
        """Have the host do op on what it lent, and run the calls that it makes meanwhile."""
        loop, thread = self._loop, get_ident()
        if loop.inbox.ended or loop.wire.disowned:
            raise Unreachable("the host cannot be called: the worker is ending, or this is a forked child")
        # A finalizer or a signal handler can run amid the worker's own code, which may be holding the wire.
        if thread == loop.watcher.thread or loop.interrupts.is_between_calls(thread):
            raise Unreachable("the host cannot be called between calls, except from a thread")
        depth = self._depths.get(thread, 0)
        if depth >= _DEEPEST:
            raise RecursionError(f"callbacks are nested deeper than the limit of {_DEEPEST}")

        job = loop.interrupts.cover()
        add_frames(_FRAMES)
        self._depths[thread] = depth + 1
        try:
            outcome = self._exchange(loan, op, args, job)
        finally:
            if depth:
                self._depths[thread] = depth
            else:
                del self._depths[thread]
            add_frames(-_FRAMES)
            loop.interrupts.expose(job)
        try:
            if outcome.error is not None:
                raise outcome.error
            return outcome.value
        finally:
            del outcome  # or the error, its traceback and this frame would keep each other, and so the loan

    def _exchange(self, loan: Loan, op: str, args: Iterable[tuple[object, Any]], job: Job | None) -> _Outcome:
        loop = self._loop
        call = Call(loop.state, {}, b"")
        call.session, call.data = loan.session, b"" if loan.framed else None
        texts, encoder = [], None
        try:
            for arg, shape in args:
                if not (text := short(call, arg)):
                    encoder = encoder or encoder_for(call)
                    text = encoder.whole(arg, shape)
                texts.append(text)
        except BaseException:
            call.roll_back()
            raise
        during = loan.during if job is None or job.key is None else job.key
        number, box = next(self._numbers), _Mailbox()
        self._waiting[number] = box
        try:
            if job is not None and not job.struck:
                job.on_cancel = lambda: self._abandon(number)
                if job.cancelled:
                    call.roll_back()
                    return _Outcome()
            if loop.held:
                loop.flush()
            if loans.dropped:
                loop.wire.write(loans.notice())
            text = (
                f'{{"kind":"callback","req_id":{id_text(during or 0)},"id":{number},'
                f'"target":{loan.number},"op":"{op}","value":[{",".join(texts)}]}}\n'
            )
            loop.wire.write(frames.build(text, call.blobs))
            return self._wait(box, loan.session)
        finally:
            self._waiting.pop(number, None)
            if job is not None:
                job.on_cancel = None

    def _wait(self, box: _Mailbox, session: str) -> _Outcome:
        loop = self._loop
        while True:
            if get_ident() == loop.interrupts.main:
                loop.read_until(box.items)
            elif not loop.inbox.ended:
                box.bell.get()
            try:
                item = box.items.popleft()
            except IndexError:
                if loop.inbox.ended:
                    return _Outcome(error=Unreachable("the host has gone"))
                continue
            if isinstance(item, _Outcome):
                loop.state.store.drop_all(session, item.released)
                return item
            box.running = item
            loop.run_nested(item)
            box.running = None

    def _nest(self, job: Job) -> bool:
        within = job.request["within"]
        box = self._waiting.get(within) if type(within) is int else None
        if box is not None:
            job.queue = box.items
            box.put(job)
        return box is not None

    def _on_return(self, notice: Job) -> None:
        """The value is decoded on arrival, before a later release can take a handle in it away."""
        message, number = notice.request, notice.request.get("id")
        box = self._waiting.pop(number, None) if type(number) is int else None
        notice.session = str(message.get("session_id"))
        outcome = _Outcome()
        try:
            if "error" not in message:
                outcome.value = notice.value("value")
            else:
                outcome.error = HostError(str(message["error"]), next(iter((notice.loans or {}).values()), None))
        except Exception as error:
            outcome.error = error
        released = message.get("release")
        if box is not None:
            outcome.released = released if type(released) is list else []
            box.put(outcome)
        elif released:
            self._loop.inbox.admit(release(notice.session, released), b"", None)

    def _on_value(self, number: int, json: bytes) -> None:
        """A return frame, whose JSON stands for itself."""
        if (box := self._waiting.pop(number, None)) is not None:
            try:
                value = parse_json(json)
                if len(json) > self._short:
                    count_literal(Call(self._loop.state, {}, json), value, 0)
                box.put(_Outcome(value))
            except Exception as error:
                box.put(_Outcome(error=error))

    def _abandon(self, number: int) -> None:
        """Stop waiting for a callback of a cancelled job, and cancel the calls that it has made."""
        box = self._waiting.pop(number, None)
        if box is not None:
            for item in [*box.items, box.running]:
                if isinstance(item, Job):
                    self._loop.interrupts.cancel(item)
            box.put(_Outcome(error=Interrupted("the call was cancelled")))

    def _on_end(self) -> None:
        for box in list(self._waiting.values()):
            box.bell.put(None)

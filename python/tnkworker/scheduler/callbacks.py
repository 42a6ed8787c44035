"""Calls from Python to the host, from any thread."""

from __future__ import annotations

from _queue import SimpleQueue
from _thread import get_ident
from itertools import count

from .. import loans
from ..call import Call
from ..host.errors import HostError, Unreachable
from ..nesting import add_frames
from ..values import literals
from ..values.encode import encoder_for, short
from ..wire import frames
from ..wire.messages import id_text, parse_json
from .brief import release
from .job import Interrupted, Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import Any

    from ..loans import Loan
    from .loop import Loop

    Outcome = tuple[object, BaseException | None, Sequence[Any]]  # a value or an error, and handles to release

_DEEPEST = 200  # callbacks within callbacks on one thread
_FRAMES = 40  # what the worker's own code may add to the stack for each


class _Mailbox(list["Job | Outcome"]):
    """What arrives for one callback in progress: the calls that it makes, and then its outcome."""

    bell: SimpleQueue[None] | None = None  # for a thread that does not read the wire itself
    running: Job | None = None
    session = ""

    def put(self, item: Job | Outcome) -> None:
        self.append(item)
        if self.bell is not None:
            self.bell.put(None)


class Callbacks:
    def __init__(self, loop: Loop) -> None:
        self.max_message = loop.state.config.max_message
        self._loop = loop
        self._short = min(loop.state.config.max_depth, loop.state.config.max_elements)  # JSON within every limit
        self._scalars = Call(loop.state, {}, b"")  # stands in for a callback whose arguments need no encoder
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
        interrupts = loop.interrupts
        if loop.inbox.ended or loop.wire.disowned:
            raise Unreachable("the host cannot be called: the worker is ending, or this is a forked child")
        # A finalizer or a signal handler can run amid the worker's own code, which may be holding the wire.
        if thread == loop.watcher.thread or interrupts.is_between_calls(thread):
            raise Unreachable("the host cannot be called between calls, except from a thread")
        if self._depths and self._depths.get(thread, 0) >= _DEEPEST:
            raise RecursionError(f"callbacks are nested deeper than the limit of {_DEEPEST}")

        job = interrupts.cover()
        add_frames(_FRAMES)
        try:
            value, error, _ = self._exchange(loan, op, args, job)
        finally:
            add_frames(-_FRAMES)
            interrupts.expose(job)
        if error is None:
            return value
        try:
            raise error
        finally:
            del error  # or it, its traceback and this frame would keep each other, and so the loan

    def _exchange(self, loan: Loan, op: str, args: Iterable[tuple[object, Any]], job: Job | None) -> Outcome:
        loop, call, texts = self._loop, self._scalars, []
        try:
            for arg, shape in args:
                if not (text := short(call, arg)):
                    if call is self._scalars:
                        call = Call(loop.state, {}, b"")
                        call.session, call.data = loan.session, b"" if loan.framed else None
                        encoder = encoder_for(call)
                    text = encoder.whole(arg, shape)
                texts.append(text)
        except BaseException:
            call.roll_back()
            raise
        during = loan.during if job is None or job.key is None else job.key
        number, box = next(self._numbers), _Mailbox()
        box.session = loan.session
        if get_ident() != loop.interrupts.main:
            box.bell = SimpleQueue()
        self._waiting[number] = box
        try:
            if job is not None and not job.struck:
                job.on_cancel = lambda: self._abandon(number)
                if job.cancelled:
                    call.roll_back()
                    return None, None, ()
            if loop.held:
                loop.flush()
            if loans.dropped:
                loop.wire.write(loans.notice())
            text = (
                f'{{"kind":"callback","req_id":{during if type(during) is int else id_text(during or 0)},'
                f'"id":{number},"target":{loan.number},"op":"{op}","value":[{",".join(texts)}]}}\n'
            )
            loop.wire.write(frames.build(text, call.blobs) if call.blobs else text.encode())
            while True:
                if box.bell is None:
                    loop.read_until(box)
                elif not loop.inbox.ended:
                    box.bell.get()
                try:
                    item = box.pop(0)
                except IndexError:
                    if loop.inbox.ended:
                        return None, Unreachable("the host has gone"), ()
                    continue
                if isinstance(item, tuple):
                    if item[2]:
                        loop.state.store.drop_all(loan.session, list(item[2]))
                    return item
                self._run_nested(box, item)
        finally:
            self._waiting.pop(number, None)
            if job is not None:
                job.on_cancel = None

    def _run_nested(self, box: _Mailbox, job: Job) -> None:
        thread = get_ident()
        depth = self._depths.get(thread, 0)
        box.running, self._depths[thread] = job, depth + 1
        try:
            self._loop.run_nested(job)
        finally:
            box.running, self._depths[thread] = None, depth
            if not depth:
                del self._depths[thread]

    def _nest(self, job: Job) -> bool:
        within = job.request["within"]
        box = self._waiting.get(within) if type(within) is int else None
        if box is not None:
            job.queue = box
            box.put(job)
        return box is not None

    def _on_return(self, notice: Job) -> None:
        """The value is decoded on arrival, before a later release can take a handle in it away."""
        message, number = notice.request, notice.request.get("id")
        box = self._waiting.pop(number, None) if type(number) is int else None
        notice.session = str(message.get("session_id"))
        value = None
        failure: BaseException | None = None
        try:
            if "error" not in message:
                value = notice.value("value")
            else:
                failure = HostError(str(message["error"]), next(iter((notice.loans or {}).values()), None))
        except Exception as error:
            failure = error
        released = message.get("release")
        if box is not None:
            box.put((value, failure, released if type(released) is list else ()))
        elif released:
            self._loop.inbox.admit(release(notice.session, released), b"", None)

    def _on_value(self, number: int, literal: bytes) -> None:
        """A return frame, which is likewise read on arrival."""
        if (box := self._waiting.pop(number, None)) is not None:
            try:
                if len(literal) <= self._short and 0 not in literal:
                    box.put((parse_json(literal), None, ()))
                else:
                    call = Call(self._loop.state, {}, literal)
                    call.session = box.session
                    box.put((literals.read(call, literal, 0), None, ()))
            except Exception as error:
                box.put((None, error, ()))

    def _abandon(self, number: int) -> None:
        """Stop waiting for a callback of a cancelled job, and cancel the calls that it has made."""
        box = self._waiting.pop(number, None)
        if box is not None:
            for item in [*box, box.running]:
                if isinstance(item, Job):
                    self._loop.interrupts.cancel(item)
            box.put((None, Interrupted("the call was cancelled"), ()))

    def _on_end(self) -> None:
        for box in list(self._waiting.values()):
            if box.bell is not None:
                box.bell.put(None)

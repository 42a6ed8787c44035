"""Iterators after `hello`: batches bounded by time, and items that need not wait for their batch."""

from __future__ import annotations

import sys
from _thread import allocate_lock
from itertools import islice

from .. import commands, messages
from ..call import field
from ..errors import TypeMismatch
from . import shapes
from .encode import ExactEncoder
from .job import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import AsyncIterator

    from ..batches import Cursor
    from ..call import Call
    from ..encode import Encoder

_STALL_SECONDS = 0.01
_FULL = 1 << 20  # bytes of an asynchronous batch
# These run no user code and never block, so a whole batch can be taken from them at once.
_INERT = frozenset(type(iter(source)) for source in ([0], (0,), range(0), {0}, {0: 0}, {0: 0}.values(), {0: 0}.items()))
_INERT |= {shapes.Inert}
_PIECE = 4096


class Progress:
    """The items of a batch so far. The watcher sends them ahead when the source stalls."""

    enabled = False  # hello sets it

    def __init__(self, encoder: Encoder) -> None:
        self.texts: list[str] = []
        self._encoder = encoder
        self._sent = 0
        self._open = True
        self._lock = allocate_lock()

    def send(self) -> None:
        with self._lock:
            texts = self.texts[self._sent :]
            if texts and self._open and self.enabled:
                self._sent += len(texts)
                call, items = self._encoder.call, self._encoder.items(texts)
                req_id = messages.id_text(call.request.get("req_id"))
                call.server.wire.write(f'{{"kind":"items","req_id":{req_id},"value":{items}}}\n')

    def finish(self) -> list[str]:
        with self._lock:
            self._open = False
            return self.texts[self._sent :]


class _Asynchronous:
    """An asynchronous iterator, in the guise of an iterator so that it can have a cursor."""

    def __init__(self, iterator: AsyncIterator[object]) -> None:
        from asyncio import Lock

        self.iterator = iterator
        self.turn = Lock()  # requests for it overlap, and a generator must not be entered twice

    def __next__(self) -> object:
        raise TypeMismatch("an asynchronous iterator is read with iter_next_batch")

    async def close(self) -> None:
        async with self.turn:
            if callable(aclose := getattr(self.iterator, "aclose", None)):
                await aclose()


def iter_(call: Call) -> object:
    source = shapes.rows(call.target(), shapes.link(call.request.get("as", "ref")))
    if Job.awaits and hasattr(type(source), "__aiter__") and not hasattr(type(source), "__iter__"):
        iterator: object = _Asynchronous(aiter(source))
    elif type(source) is getattr(sys.modules.get("numpy"), "ndarray", None) and source.ndim == 1:
        # Python's own scalars are what would be sent anyway, and tolist makes them twenty times as fast.
        pieces = (source[start : start + _PIECE].tolist() for start in range(0, len(source), _PIECE))
        iterator = shapes.Inert.from_iterable(pieces) if source.dtype.char in "?bBhHiIlLqQefd" else iter(source)
    else:
        iterator = commands.iterator(source)
    return commands.Written(call.server.encoder(call).handle(iterator))


def iter_next_batch(call: Call) -> object:
    cursor, size = commands.cursor(call), commands.batch_size(call)
    seconds = field(call.request, "batch_ms", int) / 1000 if "batch_ms" in call.request else float("inf")
    encoder = call.server.encoder(call)
    if isinstance(cursor.source, _Asynchronous):
        return _await_batch(cursor, cursor.source, encoder, size, seconds)
    owed = cursor.backlog or cursor.error is not None
    if type(cursor.source) in _INERT and not owed and isinstance(encoder, ExactEncoder):
        whole = _at_once(cursor, encoder, size)
        if whole is not None:
            return whole
    progress = Progress(encoder)
    if isinstance(call, Job):
        call.progress = progress
    try:
        done = cursor.fill(encoder, progress.texts, size, seconds)
    finally:
        unsent = progress.finish()
        if isinstance(call, Job):
            call.progress = None  # or the two would keep each other, and the items, alive
    return commands.batch(call, encoder.items(unsent), done)


def iter_close(call: Call) -> object:
    """Release an iterator that was left early, and run its `finally` blocks."""
    source = call.target()
    commands.delete(call)
    if isinstance(source, _Asynchronous):
        return source.close()
    if callable(close := getattr(source, "close", None)):
        close()
    return None


async def _await_batch(cursor: Cursor, source: _Asynchronous, encoder: Encoder, size: int, seconds: float) -> object:
    """Cursor.fill for an asynchronous source. Each item is awaited into the backlog, and written from there."""
    from asyncio import get_running_loop

    events, progress, done = get_running_loop(), Progress(encoder), False
    texts, deadline = progress.texts, events.time() + seconds
    timer = events.call_later(_STALL_SECONDS, progress.send)
    try:
        async with source.turn:
            while len(texts) < size and not (texts and (events.time() > deadline or encoder.size > _FULL)):
                mark, spent = len(encoder.call.made), encoder.size
                try:
                    if not cursor.backlog and cursor.error is None:
                        cursor.backlog.append(await anext(source.iterator))
                    cursor.fill(encoder, texts, 1, seconds)
                except StopAsyncIteration:
                    done = True
                    break
                except Exception as error:
                    if not texts:
                        raise
                    encoder.rewind(mark, spent)
                    cursor.error = None if cursor.backlog else error
                    break
                if timer.when() < events.time():
                    timer = events.call_later(_STALL_SECONDS, progress.send)
    finally:
        timer.cancel()
        unsent = progress.finish()
    return commands.batch(encoder.call, encoder.items(unsent), done)


def _at_once(cursor: Cursor, encoder: ExactEncoder, size: int) -> commands.Written | None:
    """The batch as one run, or None if its items have to be tried one by one."""
    items = list(islice(cursor.source, size))
    try:
        text = encoder.batch(items)
    except BaseException as error:
        cursor.put_back(items)
        encoder.rewind(0, 0)
        if isinstance(error, Exception):
            return None
        raise
    return commands.batch(encoder.call, text, len(items) < size)

"""Iterators after `hello`: batches bounded by time, and items that need not wait for their batch."""

from __future__ import annotations

import sys
from itertools import islice
from time import monotonic

from ..call import field
from ..errors import TypeMismatch
from ..values import shapes, tabular
from ..values.decode import BARE
from ..values.encode import Written, encoder_for
from ..values.encode_exact import ExactEncoder
from . import basic
from .progress import Progress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from asyncio import TimerHandle
    from collections.abc import AsyncIterator
    from typing import Any

    from ..call import Call
    from ..values.encode import Encoder
    from .batches import Cursor
    from .scopes import Iteration

_STALL_SECONDS = 0.01
_FULL = 1 << 20  # bytes of an asynchronous batch
# These run no user code and never block, so a whole batch can be taken from them at once.
_INERT = frozenset(type(iter(source)) for source in ([0], (0,), range(0), {0}, {0: 0}, {0: 0}.values(), {0: 0}.items()))
_INERT |= {shapes.Inert}
_PIECE = 4096


class _Asynchronous:
    """An asynchronous iterator, in the guise of an iterator so that it can have a cursor."""

    def __init__(self, iterator: AsyncIterator[object]) -> None:
        from .scopes import Iteration

        self.owner = Iteration(iterator)

    def __next__(self) -> object:
        raise TypeMismatch("an asynchronous iterator is read with iter_next_batch")

    def __del__(self) -> None:
        self.owner.abandon()

    async def close(self) -> None:
        await self.owner.run(self.owner.close)


def iter_(call: Call) -> object:
    source = tabular.rows(call.target(), call.shape)
    if "async" in call.state.features and hasattr(type(source), "__aiter__") and not hasattr(type(source), "__iter__"):
        iterator: object = _Asynchronous(aiter(source))
    elif (numbers := _numbers(source)) is not None:
        # Python's own scalars are what would be sent anyway, and tolist makes them twenty times as fast.
        pieces = (numbers[start : start + _PIECE].tolist() for start in range(0, len(numbers), _PIECE))
        iterator = shapes.Inert.from_iterable(pieces)
    else:
        iterator = basic.iterator(source)
    return Written(encoder_for(call).handle(iterator))


def iter_next_batch(call: Call) -> object:
    cursor, size = basic.cursor(call), basic.batch_size(call)
    seconds = field(call.request, "batch_ms", int) / 1000 if "batch_ms" in call.request else float("inf")
    encoder, call.borrows = encoder_for(call), False
    if isinstance(cursor.source, _Asynchronous):
        owner = cursor.source.owner
        return owner.run(lambda: _await_batch(cursor, owner, encoder, size, seconds))
    if not cursor.backlog and cursor.error is None and isinstance(encoder, ExactEncoder):
        if type(cursor.source) in _INERT:
            items = list(islice(cursor.source, size))
            if (text := _as_run(encoder, items)) is not None:
                return basic.batch(call, text, len(items) < size)
            cursor.put_back(items)
        elif size > 1 and "batch_ms" in call.request and (gathered := _gather(cursor, encoder, size, seconds)):
            return gathered
    with Progress(call, encoder.items) as progress:
        done = cursor.fill(encoder, progress.items, size, seconds)
    return basic.batch(call, encoder.items(progress.unsent()), done)


def iter_close(call: Call) -> object:
    """Release an iterator that was left early, and run its `finally` blocks."""
    source = call.target()
    basic.delete(call)
    if isinstance(source, _Asynchronous):
        return source.close()
    if callable(close := getattr(source, "close", None)):
        close()
    return None


async def _await_batch(cursor: Cursor, source: Iteration, encoder: Encoder, size: int, seconds: float) -> object:
    """Cursor.fill for an asynchronous source. Each item is awaited into the backlog, and written from there."""
    from asyncio import get_running_loop

    events, progress, done = get_running_loop(), Progress(encoder.call, encoder.items), False
    texts, deadline = progress.items, events.time() + seconds
    timer: TimerHandle

    def send_ahead() -> None:
        nonlocal timer
        progress.send()
        timer = events.call_later(_STALL_SECONDS, send_ahead)

    timer = events.call_later(_STALL_SECONDS, send_ahead)
    try:
        while len(texts) < size and not (texts and (events.time() > deadline or encoder.size > _FULL)):
            mark, spent = len(encoder.call.made), encoder.size
            try:
                if not cursor.backlog and cursor.error is None:
                    cursor.backlog.append(await source.next())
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
    finally:
        timer.cancel()
    return basic.batch(encoder.call, encoder.items(progress.unsent()), done)


def _numbers(source: Any) -> Any:
    """source as an ndarray, if it is a plain row of numbers."""
    array = getattr(sys.modules.get("numpy"), "ndarray", None)
    if type(source) is getattr(sys.modules.get("pandas"), "Series", None):
        source = source.values
    return source if type(source) is array and source.ndim == 1 and source.dtype.char in "?bBhHiIlLqQefd" else None


def _as_run(encoder: ExactEncoder, items: list[Any]) -> str | None:
    """The items as one run, or None if they have to be tried one by one."""
    mark, size = len(encoder.call.made), encoder.size
    try:
        return encoder.batch(items)
    except Exception:
        encoder.rewind(mark, size)
        return None


def _gather(cursor: Cursor, encoder: ExactEncoder, size: int, seconds: float) -> Written | None:
    """Cursor.fill for items that can wait to be written as one run: scalars, and flat rows that are to be copied.

    The first item of another kind is left in the backlog. None means that there is nothing to deliver before it.
    """
    source, copies, done = cursor.source, encoder.call.shape != "ref", False
    deadline = monotonic() + seconds
    with Progress(encoder.call, lambda some: _as_run(encoder, some)) as progress:
        keep, is_flat = progress.items.append, BARE.issuperset
        try:
            for item in islice(source, size):
                if type(item) in BARE or (copies and isinstance(item, tuple) and is_flat(map(type, item))):
                    keep(item)
                elif copies and type(item) is dict and is_flat(map(type, item.values())):
                    keep(item.copy())  # the source may reuse it
                else:
                    cursor.put_back([item])
                    break
                if monotonic() > deadline:
                    break
            else:
                done = len(progress.items) < size
        except BaseException as error:
            cursor.error = error
    unsent = progress.unsent()
    text = _as_run(encoder, unsent)
    if text is None:
        cursor.put_back(unsent)
        text, unsent, done = "[]", [], False
    return basic.batch(encoder.call, text, done) if unsent or progress.sent or done else None

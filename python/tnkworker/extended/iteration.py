"""Iterators after `hello`: batches bounded by time, and items that need not wait for their batch."""

from __future__ import annotations

from _thread import allocate_lock
from itertools import islice

from .. import commands, messages
from ..call import field
from . import shapes
from .encode import ExactEncoder
from .job import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..batches import Cursor
    from ..call import Call
    from ..encode import Encoder

# These run no user code and never block, so a whole batch can be taken from them at once.
_INERT = frozenset(type(iter(source)) for source in ([0], (0,), range(0), {0}, {0: 0}, {0: 0}.values(), {0: 0}.items()))


class Progress:
    """The items of a batch so far. The watcher sends them ahead when the source stalls."""

    def __init__(self, encoder: Encoder) -> None:
        self.texts: list[str] = []
        self._encoder = encoder
        self._sent = 0
        self._open = True
        self._lock = allocate_lock()

    def send(self) -> None:
        with self._lock:
            texts = self.texts[self._sent :]
            if texts and self._open:
                self._sent += len(texts)
                call, items = self._encoder.call, self._encoder.items(texts)
                req_id = messages.id_text(call.request.get("req_id"))
                call.server.wire.write(f'{{"kind":"items","req_id":{req_id},"value":{items}}}\n')

    def finish(self) -> list[str]:
        with self._lock:
            self._open = False
            return self.texts[self._sent :]


def iter_(call: Call) -> object:
    source = shapes.rows(call.target(), shapes.link(call.request.get("as", "ref")))
    return commands.Written(call.server.encoder(call).handle(commands.iterator(source)))


def iter_next_batch(call: Call) -> object:
    cursor, size = commands.cursor(call), commands.batch_size(call)
    seconds = field(call.request, "batch_ms", int) / 1000 if "batch_ms" in call.request else float("inf")
    encoder = call.server.encoder(call)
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
    if callable(close := getattr(source, "close", None)):
        close()
    return None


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

"""Reading iterators in batches."""

from __future__ import annotations

from time import monotonic

from ..errors import ValueTooLarge
from ..values.decode import BARE
from ..values.encode import INT64_MAX, INT64_MIN, primitive

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from ..values.encode import Encoder

_SLOW_ITEM_SECONDS = 0.05
_SHORT_TEXT = 1024
_END = object()


class Cursor:
    """An iterator, with what has been taken from it but not yet delivered."""

    def __init__(self, source: Iterator[Any]) -> None:
        self.source = source
        self.backlog: list[Any] = []  # last item first
        self.error: BaseException | None = None

    def put_back(self, items: list[Any]) -> None:
        self.backlog.extend(reversed(items))

    def fill(self, encoder: Encoder, texts: list[str], count: int, seconds: float) -> bool:
        """Append up to count items to texts, and return whether the source has ended.

        Each item is written as soon as it is made, because a generator may change it to make the next. The batch ends
        early when time is up, after a slow item, and at a limit. An error waits until the items before it are out.
        An item that a limit refuses stays first in line, unless the attempt has used it up.
        """
        if self.error is not None and not self.backlog:
            error, self.error = self.error, None
            raise error
        call, backlog, source = encoder.call, self.backlog, self.source
        room = call.state.config.max_message // 2
        before, _, after = encoder.scalar_form.partition("%s")
        mark, size = len(call.made), encoder.size
        item: Any
        text: Any
        last = monotonic()
        deadline = last + seconds
        for taken in range(count):
            item = _END
            try:
                if not backlog and self.error is not None:
                    return False
                item = backlog.pop() if backlog else next(source, _END)
                if item is _END:
                    return True
                # The first two are what the encoder would write, in fewer steps.
                kind = type(item)
                if taken and kind is int and INT64_MIN <= item <= INT64_MAX:
                    text = f"{before}{item}{after}"
                elif (
                    taken
                    and kind in BARE
                    and (kind is not str or len(item) < _SHORT_TEXT)
                    and (text := primitive(item))
                ):
                    text = f"{before}{text}{after}"
                else:
                    encoder.forget()
                    text = encoder.result(item) if not taken else encoder.following(item)
                    room -= encoder.attached(text)
                room -= len(text) if text.isascii() else 4 * len(text)
                if room < 0 and taken:
                    raise ValueTooLarge("the batch is full")
                texts.append(text)
                if kind is not int or call.made:
                    mark, size = len(call.made), encoder.size
            except BaseException as error:
                if not taken:
                    if isinstance(error, ValueTooLarge) and item is not _END and not encoder.used_up:
                        backlog.append(item)
                    raise
                encoder.rewind(mark, size)
                if item is _END:
                    self.error = error
                else:
                    backlog.append(item)
                return False
            now = monotonic()
            if now > deadline or now - last > _SLOW_ITEM_SECONDS:
                return False
            last = now
        return False

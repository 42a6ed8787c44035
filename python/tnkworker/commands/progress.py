"""The items of a batch so far. The watcher sends them ahead when the source stalls."""

from __future__ import annotations

from _thread import allocate_lock

from ..wire import frames
from ..wire.messages import id_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Call


class Progress:
    def __init__(self, call: Call, write: Callable[[list[Any]], str | None]) -> None:
        """write gives the text of some items as a list, or None if they have to wait."""
        self.items: list[Any] = []
        self.sent = 0
        self._call = call
        self._write = write
        self._open = "partial" in call.state.features
        self._lock = allocate_lock()

    def send(self) -> None:
        with self._lock:
            items = self.items[self.sent :]
            if not items or not self._open:
                return
            text = self._write(items)
            self._open = text is not None
            if self._open:
                self.sent += len(items)
                req_id = id_text(self._call.request.get("req_id"))
                message = f'{{"kind":"items","req_id":{req_id},"value":{text}}}\n'
                self._call.state.wire.write(frames.build(message, self._call.blobs))

    def __enter__(self) -> Progress:
        self._call.send_ahead = self.send
        return self

    def __exit__(self, *exception: object) -> None:
        self._call.send_ahead = None
        with self._lock:
            self._open = False

    def unsent(self) -> list[Any]:
        return self.items[self.sent :]

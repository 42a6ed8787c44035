"""The objects that handles stand for."""

from __future__ import annotations

from itertools import count

from .errors import StaleHandle, ValueTooLarge, shorten

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Store:
    """A session exists for as long as it holds a handle. Ids are never reused, even across sessions."""

    def __init__(self, limit: int) -> None:
        self.live = 0
        self.prefix = "h"
        self.sessions: dict[str, dict[str, object]] = {}
        self.cursors: dict[str, Any] = {}  # of the handles that are read in batches
        self._limit = limit
        self._numbers = count(1)

    def new_id(self) -> str:
        if self.live >= self._limit:
            raise ValueTooLarge(f"the worker holds its limit of {self._limit} live handles (max-handles): release some")
        return f"{self.prefix}{next(self._numbers)}"

    def put(self, session: str, handle: str, obj: object) -> None:
        if session not in self.sessions:
            fresh: dict[str, object] = {}  # which may start a collection, and so let another thread run
            if session not in self.sessions:
                self.sessions[session] = fresh
        self.sessions[session][handle] = obj
        self.live += 1

    def get(self, session: str, handle: str) -> Any:
        try:
            return self.sessions[session][handle]
        except KeyError:
            raise StaleHandle(f"handle {shorten(handle, 80)!r} is not in session {shorten(session, 80)!r}") from None

    def drop(self, session: str, handle: str) -> None:
        objects = self.sessions.get(session)
        if objects is None or handle not in objects:
            return
        obj = objects[handle]  # its finalizer must not run until the books are right
        del objects[handle]
        self.live -= 1
        if not objects:
            del self.sessions[session]
        self.cursors.pop(handle, None)
        del obj

    def drop_all(self, session: str, handles: list[Any]) -> None:
        for handle in handles:
            if type(handle) is str:
                self.drop(session, handle)

    def close(self, session: str) -> None:
        """Release a session's objects, newest first."""
        self.drop_all(session, list(self.sessions.get(session, ()))[::-1])

    def close_all(self) -> None:
        for session in reversed(list(self.sessions)):
            self.close(session)

"""An `async with` block or an `async for` loop that is spread over several requests."""

from __future__ import annotations

from asyncio import CancelledError
from sys import getrefcount
from types import AsyncGeneratorType

from ..errors import report
from .owners import Owner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import AsyncIterator
    from typing import Any

    Raised = tuple[Any, BaseException | None, Any]


class Block(Owner):
    """Has an asynchronous context manager from enter to exit."""

    def __init__(self, manager: Any) -> None:
        super().__init__()
        self._manager = manager
        self._entered = False
        self._error: BaseException | None = None  # of an exit that came before the host's

    async def enter(self) -> object:
        try:
            entered = await type(self._manager).__aenter__(self._manager)
        except BaseException:
            self.finished = True
            raise
        self._entered = True
        return entered

    async def exit(self, raised: Raised) -> bool:
        if self._error is not None:
            raise self._error
        entered, self._entered, self.finished = self._entered, False, True
        return entered and bool(await type(self._manager).__aexit__(self._manager, *raised))

    async def interrupted(self, cancellation: CancelledError) -> None:
        """As in Python the block is left at once. The host hears how that went when it leaves too."""
        try:
            if not await self.exit((type(cancellation), cancellation, cancellation.__traceback__)):
                self._error = cancellation
        except BaseException as error:
            self._error = error

    async def abandoned(self) -> None:
        await self.interrupted(cancellation := CancelledError("the host has left the block"))
        if self._error not in (None, cancellation):
            report("an abandoned context manager raised", self._error)


class Iteration(Owner):
    """Has an asynchronous iterator until it ends."""

    def __init__(self, iterator: AsyncIterator[object]) -> None:
        super().__init__()
        self._iterator = iterator
        self._early: list[tuple[object, BaseException | None]] = []  # what it made of a cancellation between requests

    async def next(self) -> object:
        try:
            if not self._early:
                self.finished = False
                return await anext(self._iterator)
            item, error = self._early.pop(0)
            if error is not None:
                raise error
            return item
        except BaseException:
            self.finished = True
            raise

    async def close(self) -> None:
        self.finished = True
        if callable(aclose := getattr(self._iterator, "aclose", None)):
            await aclose()

    async def interrupted(self, cancellation: CancelledError) -> None:
        """A generator gets it at its yield, inside the scope that it came from."""
        try:
            if not callable(athrow := getattr(self._iterator, "athrow", None)):
                raise cancellation
            self._early.append((await athrow(cancellation), None))
        except BaseException as error:
            self._early.append((None, error))
            self.finished = True

    async def abandoned(self) -> None:
        """As in Python, a generator is closed when it is dropped: here, unless something else holds it."""
        self.finished = True
        if isinstance(self._iterator, AsyncGeneratorType) and getrefcount(self._iterator) <= 2:
            try:
                await self.close()
            except Exception as error:
                report("an abandoned generator raised", error)

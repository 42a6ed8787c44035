"""The task that an async context manager or an async iterator belongs to.

Cancel scopes, timeouts and context variables are a task's own, so the requests that make up one `async with` or
`async for` must all run in one task, as they would in Python.
"""

from __future__ import annotations

import asyncio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

    Step = Callable[[], Awaitable[Any]]


class Owner:
    """Runs steps in turn. It may be made on any thread, and its task starts with the first step."""

    def __init__(self) -> None:
        self.finished = False  # set by a step after which no task is needed
        self._steps: list[tuple[Step, asyncio.Future[Any]]] = []
        self._task: asyncio.Task[None] | None = None
        self._bell: asyncio.Future[None] | None = None
        self._running: asyncio.Future[Any] | None = None  # the outcome of the step in progress
        self._forwarded = 0  # cancellations that were meant for that step alone

    async def interrupted(self, cancellation: asyncio.CancelledError) -> None:
        """The task was cancelled between two steps, most likely by a timeout or a task group within the scope."""
        raise NotImplementedError

    async def abandoned(self) -> None:
        """The host has let go of the scope without ending it."""
        raise NotImplementedError

    async def run(self, step: Step) -> Any:
        """Await step() in the owner's task. Cancelling this cancels the step, and then waits for it to unwind."""
        outcome = self._submit(step)
        while not outcome.done():
            try:
                await asyncio.wait([outcome])
            except asyncio.CancelledError:
                if self._running is outcome and self._task is not None:
                    self._forwarded += 1
                    self._task.cancel()
                elif not outcome.done():
                    self._steps.remove((step, outcome))
                    raise
        result, error = outcome.result()
        try:
            if error is not None:
                raise error
            return result
        finally:
            del outcome, error  # or the traceback and this frame would keep each other

    def abandon(self) -> None:
        """Any thread may call this, and so may a finalizer."""
        if (task := self._task) is not None and not self.finished:
            try:
                task.get_loop().call_soon_threadsafe(self._submit, self.abandoned)
            except RuntimeError:  # the worker is ending, and has unwound it
                pass

    def _submit(self, step: Step) -> asyncio.Future[Any]:
        events = asyncio.get_running_loop()
        outcome = events.create_future()
        self._steps.append((step, outcome))
        if self._task is None:
            self._task = events.create_task(self._serve())
            _tasks.add(self._task)
            self._task.add_done_callback(_tasks.discard)
        elif self._bell is not None and not self._bell.done():
            self._bell.set_result(None)
        return outcome

    async def _serve(self) -> None:
        while self._steps or not self.finished:
            if self._steps:
                await self._run_next()
                continue
            self._bell = asyncio.get_running_loop().create_future()
            try:
                await self._bell
                continue
            except asyncio.CancelledError as error:
                cancellation = error
            await self.interrupted(cancellation)
        self._task = None

    async def _run_next(self) -> None:
        step, outcome = self._steps.pop(0)
        self._running = outcome
        try:
            outcome.set_result((await step(), None))
        except BaseException as error:
            outcome.set_result((None, error))
        self._running = None
        if uncancel := getattr(self._task, "uncancel", None):  # from Python 3.11 on, timeouts go by this count
            for _ in range(self._forwarded):
                uncancel()
        self._forwarded = 0
        del step, outcome


_tasks: set[asyncio.Task[None]] = set()  # the event loop holds them only weakly

"""The one event loop on which coroutines are awaited. It has a thread of its own, so they overlap with other calls."""

from __future__ import annotations

import asyncio
import threading

from ..errors import report
from ..wire.messages import id_text
from .job import Interrupted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Message, Outlet
    from .job import Job


class Coroutines:
    def __init__(self, wire: Outlet, conclude: Callable[[Job, Message], Message]) -> None:
        self._wire = wire
        self._conclude = conclude
        self._closed = False
        self._events = asyncio.new_event_loop()
        self._tasks: set[asyncio.Task[Message]] = set()
        self._thread = threading.Thread(target=self._serve, name="tnkworker-asyncio", daemon=True)
        self._thread.start()

    def start(self, job: Job) -> None:
        coroutine, job.awaited = job.awaited, None
        if threading.current_thread() is self._thread:
            coroutine.close()
            error = RuntimeError("a coroutine is waiting for this callback, so the event loop cannot await another")
            self._reply(job, job.fail(error))
            return
        if not job.request.get("quiet"):
            self._wire.write(f'{{"kind":"awaiting","req_id":{id_text(job.request.get("req_id"))}}}\n'.encode())
        self._events.call_soon_threadsafe(self._begin, job, coroutine)

    def close(self) -> None:
        """Let the requests finish, and then unwind whatever else is on the loop."""
        asyncio.run_coroutine_threadsafe(self._wind_up(), self._events).result()
        self._closed = True
        self._events.call_soon_threadsafe(self._events.stop)
        self._thread.join()
        self._events.close()

    def _serve(self) -> None:
        asyncio.set_event_loop(self._events)
        while not self._closed:
            try:
                self._events.run_forever()
            except BaseException as error:  # asyncio lets SystemExit and KeyboardInterrupt out of any task
                report("a task raised", error)

    def _begin(self, job: Job, coroutine: Any) -> None:
        task = self._events.create_task(self._await(job, coroutine))
        self._tasks.add(task)
        task.add_done_callback(lambda _: self._end(job, task, coroutine))

        def strike() -> None:
            if not job.struck:
                job.struck = True
                task.cancel()

        job.on_cancel = lambda: self._events.call_soon_threadsafe(strike)
        if job.cancelled:
            strike()

    async def _await(self, job: Job, coroutine: Any) -> Message:
        try:
            return job.finish(await coroutine)
        except BaseException as error:
            return job.fail(error)

    def _end(self, job: Job, task: asyncio.Task[Message], coroutine: Any) -> None:
        self._tasks.remove(task)
        job.on_cancel = None
        if task.cancelled():
            coroutine.close()
            self._reply(job, job.fail(Interrupted("the call was cancelled before it started")))
        elif job.awaited is not None:  # the coroutine returned another
            another, job.awaited = job.awaited, None
            self._begin(job, another)
        else:
            self._reply(job, task.result())

    def _reply(self, job: Job, reply: Message) -> None:
        self._wire.write(self._conclude(job, reply))

    async def _wind_up(self) -> None:
        while self._tasks:
            await asyncio.wait(self._tasks)
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await self._events.shutdown_asyncgens()

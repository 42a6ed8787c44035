"""The one event loop on which coroutines are awaited. It has a thread of its own, so they overlap with other calls."""

from __future__ import annotations

import asyncio
import sys

from ..errors import report
from ..wire.messages import id_text
from .job import Interrupted
from .native import Thread, allocate_lock, get_ident

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Message, State
    from .job import Job

_ACKNOWLEDGE_SECONDS = 0.01


class Coroutines:
    def __init__(self, state: State, conclude: Callable[[Job, Message], Message]) -> None:
        self._wire = state.wire
        self._has_threads = "threads" in state.features
        self._conclude = conclude
        self._closed = False
        self._tasks: set[asyncio.Task[Message]] = set()
        self._ready = allocate_lock()
        self._ready.acquire()
        self._thread = Thread("tnkworker-asyncio", self._serve)
        self._ready.acquire()

    def start(self, job: Job) -> None:
        coroutine, job.awaited = job.awaited, None
        if get_ident() == self._thread.ident:
            coroutine.close()
            error = RuntimeError("a coroutine is waiting for this callback, so the event loop cannot await another")
            self._reply(job, job.fail(error))
            return
        if not job.request.get("quiet"):
            self._wire.write(f'{{"kind":"awaiting","req_id":{id_text(job.request.get("req_id"))}}}\n'.encode())
        self._events.call_soon_threadsafe(self._begin, job, coroutine)

    def close(self) -> None:
        """Let the requests finish, and then unwind whatever else is on the loop."""
        self._events.call_soon_threadsafe(self._begin_wind_up)
        self._thread.join()

    def _serve(self) -> None:
        try:
            self._events = asyncio.new_event_loop()  # here, since under gevent it belongs to the thread that makes it
        finally:
            self._ready.release()
        asyncio.set_event_loop(self._events)
        while not self._closed:
            try:
                self._events.run_forever()
            except BaseException as error:  # asyncio lets SystemExit and KeyboardInterrupt out of any task
                report("a task raised", error)
        self._events.close()

    def _begin(self, job: Job, coroutine: Any) -> None:
        task = self._events.create_task(self._await(job, coroutine))
        self._tasks.add(task)
        task.add_done_callback(lambda _: self._end(job, task, coroutine))

        def strike() -> None:
            if not job.struck:
                job.struck = True
                task.cancel()
                if self._has_threads:
                    self._events.call_later(_ACKNOWLEDGE_SECONDS, acknowledge)

        def acknowledge() -> None:
            """The task has had its turn, and has not blocked the loop."""
            if not task.done():
                self._wire.write(f'{{"kind":"stopping","req_id":{id_text(job.key)}}}\n'.encode())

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

    def _begin_wind_up(self) -> None:
        self._winding_up = self._events.create_task(self._wind_up())
        self._winding_up.add_done_callback(self._stop)

    def _stop(self, _: object) -> None:
        self._closed = True
        self._events.stop()

    async def _wind_up(self) -> None:
        while self._tasks:
            await asyncio.wait(self._tasks)
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await self._events.shutdown_asyncgens()
        if "gevent.monkey" in sys.modules:  # its threads are greenlets of this one, which nobody could join later
            await self._events.shutdown_default_executor()

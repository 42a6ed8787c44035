"""The thread that minds the wire while the main thread is in a long call."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import sys
from _queue import SimpleQueue
from _thread import start_new_thread
from time import sleep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..wire.pipe import Wire
    from .inbox import Inbox

_TICK_SECONDS = 0.01


class Watcher:
    """Short calls never involve it, and while the worker is idle it is parked."""

    def __init__(self, inbox: Inbox, wire: Wire, chores: Callable[[], None]) -> None:
        self.parked = False
        self._inbox = inbox
        self._wire = wire
        self._chores = chores
        self._bell: SimpleQueue[None] = SimpleQueue()
        self._stopped = self._alive = False
        self.thread = 0

    def start(self) -> None:
        self._alive = True
        self.thread = start_new_thread(self._run, ())

    def wake(self) -> None:
        self.parked = False
        self._bell.put(None)

    def stop(self) -> None:
        self._stopped = True

    def join(self) -> None:
        """End the thread, in an interpreter that lives on."""
        self.stop()
        while self._alive:
            self.wake()
            sleep(_TICK_SECONDS / 10)

    def _run(self) -> None:
        if sys.platform != "win32":
            _signal.pthread_sigmask(_signal.SIG_BLOCK, _signal.valid_signals())  # they are for user code
        try:
            self._watch()
            self._bell.get()  # a thread that ends while the interpreter does can abort it
        finally:
            self._alive = False

    def _watch(self) -> None:
        inbox = self._inbox
        while not self._stopped:
            turns = inbox.turns
            sleep(_TICK_SECONDS)
            while inbox.turns == turns and not self._stopped:
                if inbox.turn.acquire(False):
                    self._listen()
                else:
                    self._park()
                    break

    def _listen(self) -> None:
        try:
            self._inbox.catch_up()
        finally:
            self._inbox.turn.release()
        self._chores()
        if self._inbox.ended:
            sleep(_TICK_SECONDS)
        else:
            self._wire.readable(_TICK_SECONDS)

    def _park(self) -> None:
        # The main thread looks at `parked` after it lets go of `turn`, so one of the two sees the other.
        self.parked = True
        if self._inbox.turn.locked():
            self._bell.get()
        self.parked = False

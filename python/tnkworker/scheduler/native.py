"""Threads of the system, also where gevent has made `threading` start greenlets."""

from __future__ import annotations

import sys
from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def original(module: str, name: str) -> Any:
    """What a module of the standard library had under a name before gevent patched it."""
    if (monkey := sys.modules.get("gevent.monkey")) is not None:
        return monkey.get_original(module, name)
    return getattr(import_module(module), name)


get_ident: Callable[[], int] = original("_thread", "get_ident")
allocate_lock: Callable[[], Any] = original("_thread", "allocate_lock")


class Thread:
    """A daemon thread that starts at once."""

    def __init__(self, name: str, work: Callable[[], None]) -> None:
        self.ident = 0  # once it runs
        self._work = work
        self._alive = allocate_lock()
        self._alive.acquire()
        self.join: Callable[[], object]
        if (start := original("_thread", "start_new_thread")) is import_module("_thread").start_new_thread:
            import threading

            thread = threading.Thread(target=self._run, name=name, daemon=True)
            self.join = thread.join
            thread.start()
        else:
            self.join = self._alive.acquire
            start(self._run, ())

    def _run(self) -> None:
        self.ident = get_ident()
        try:
            self._work()
        finally:
            del self._work
            self._alive.release()

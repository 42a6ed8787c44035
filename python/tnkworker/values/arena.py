"""The memory that is shared with the host, which allocates from its first half and leaves the second to the worker."""

from __future__ import annotations

import os
import sys
from _thread import allocate_lock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .pages import Pages

_PAGE = 1 << 16  # a multiple of every system's
_GRAIN = 64
_MOST_SEARCHED = 64  # blocks; with more, gaps are not looked for


class Block:
    """Memory for the host to read. It is free again when this object goes, so it is kept behind a handle."""

    def __init__(self, used: dict[int, int], at: int, view: memoryview) -> None:
        self.at = at
        self.view = view
        self._used = used

    def __del__(self) -> None:
        self._used.pop(self.at, None)


class Arena:
    def __init__(self, pages: Pages, adopts: bool) -> None:
        self.descriptor = pages.descriptor if adopts else -1  # with one, large arrays may stay where they are
        self.view = pages.view
        self.half = len(self.view) // 2
        self._pages = pages
        # From start to end. Each change is one operation, which no finalizer or interrupt can find half made.
        self._used: dict[int, int] = {}
        self._top = self.half  # no block ends above this
        self._lock = allocate_lock()

    def read(self, at: int, size: int) -> memoryview | None:
        """Part of the host's half, or None if that is not in it."""
        if at < 0 or not 0 <= size <= self.half - at or not self._pages.readable(at + size):
            return None
        return self.view[at : at + size]

    def allocate(self, size: int) -> Block | None:
        with self._lock:
            at = self._top
            if len(self._used) <= _MOST_SEARCHED:
                at = next((start for start, end in self._gaps() if end - start >= size), 2 * self.half)
            end = at + -(-size // _GRAIN) * _GRAIN
            if end > 2 * self.half or not self._pages.prepare(at, end):
                return None
            self._top = max(self._top, end)
            block = Block(self._used, at, self.view[at : at + size])
            self._used[at] = end
            return block

    def trim(self) -> None:
        """Give the free pages back to the system."""
        with self._lock:
            for start, end in self._gaps():
                first, last = -(-start // _PAGE) * _PAGE, end // _PAGE * _PAGE
                if first < last:
                    self._pages.discard(first, last)
            if not self._used:
                self._pages.rest()

    def _gaps(self) -> list[tuple[int, int]]:
        used = sorted(self._used.copy().items())
        self._top = used[-1][1] if used else self.half
        starts, ends = [self.half] + [end for _, end in used], [start for start, _ in used] + [2 * self.half]
        return list(zip(starts, ends, strict=True))


attached: Arena | None = None  # hello sets it


def open_inherited(wanted: bool) -> Arena | None:
    """Map the file that the host has passed, if it has and that can be done."""
    number = os.environ.pop("TNKWORKER_MEMORY", "")
    if not number.isdecimal():
        return None
    try:
        return attach(int(number), adopts=True) if wanted else None
    finally:
        if sys.platform == "win32":
            from _winapi import CloseHandle as close
        else:
            close = os.close
        try:
            close(int(number))
        except OSError:  # a wrapper has not passed it on
            pass


def attach(descriptor: int, adopts: bool) -> Arena | None:
    """Map a file, or on Windows a file mapping, which the caller may then close."""
    try:
        from .pages import Pages

        return Arena(Pages(descriptor), adopts)
    except (ImportError, OSError, ValueError):
        return None

"""The memory that is shared with the host, which allocates from its first half and leaves the second to the worker."""

from __future__ import annotations

import os
import sys
from _thread import allocate_lock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mmap import mmap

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
    def __init__(self, memory: mmap, descriptor: int = -1) -> None:
        """With the file's descriptor, large arrays may stay in it."""
        self.descriptor = descriptor
        self.view = memoryview(memory)
        self.half = len(memory) // 2
        self._memory = memory
        # From start to end. Each change is one operation, which no finalizer or interrupt can find half made.
        self._used: dict[int, int] = {}
        self._top = self.half  # no block ends above this
        self._lock = allocate_lock()

    def allocate(self, size: int) -> Block | None:
        with self._lock:
            at = self._top
            if len(self._used) <= _MOST_SEARCHED:
                at = next((start for start, end in self._gaps() if end - start >= size), 2 * self.half)
            end = at + -(-size // _GRAIN) * _GRAIN
            if end > 2 * self.half:
                return None
            self._top = max(self._top, end)
            block = Block(self._used, at, self.view[at : at + size])
            self._used[at] = end
            return block

    def trim(self) -> None:
        """Give the free pages back to the system."""
        if sys.platform == "linux":
            from mmap import MADV_REMOVE

            with self._lock:
                for start, end in self._gaps():
                    first, last = -(-start // _PAGE) * _PAGE, end // _PAGE * _PAGE
                    if first < last:
                        self._memory.madvise(MADV_REMOVE, first, last - first)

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
        import mmap

        try:
            if not wanted:
                return None
            memory, descriptor = mmap.mmap(int(number), 0), os.dup(int(number))
        finally:
            os.close(int(number))
        if sys.platform == "linux":
            memory.madvise(mmap.MADV_DONTDUMP)
    except (ImportError, OSError, ValueError):
        return None
    return Arena(memory, descriptor if sys.platform == "linux" else -1)

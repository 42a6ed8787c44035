"""The pages of the shared memory: how each system maps them, provides them and takes them back."""

from __future__ import annotations

import os
import sys

if sys.platform == "win32":
    from ..windows import Section as Pages
else:
    import fcntl
    import mmap

    _GET_SEALS, _SEAL_SHRINK = 1034, 2  # Linux's, which a Python built on old headers does not name
    _NO_RESERVE = 0x4000  # Linux's MAP_NORESERVE
    _PUNCH_HOLE = 99  # Darwin's F_PUNCHHOLE
    _SPARE_DISK = 256 << 20

    class Pages:
        """A mapped file.

        Where Linux cannot punch holes, the host leaves the file unsealed and frees pages by cutting it short for a
        moment. A lock keeps it from doing so while the worker has any in use.
        """

        descriptor = _guard = -1

        def __init__(self, descriptor: int) -> None:
            if sys.platform == "linux" and not fcntl.fcntl(descriptor, _GET_SEALS) & _SEAL_SHRINK:
                self._guard = os.open(f"/proc/self/fd/{descriptor}", os.O_RDONLY)  # a duplicate shares the host's lock
                fcntl.flock(self._guard, fcntl.LOCK_SH)
            try:
                self._memory = mmap.mmap(descriptor, 0)
            except OSError:  # qemu counts the whole size as memory unless told not to
                if sys.platform != "linux":
                    raise
                self._memory = mmap.mmap(descriptor, 0, mmap.MAP_SHARED | _NO_RESERVE)
            self.rest()
            self.descriptor = os.dup(descriptor)
            self.view = memoryview(self._memory)
            if sys.platform == "linux":
                self._advise(mmap.MADV_DONTDUMP, 0, len(self._memory))

        def __del__(self, close: object = os.close) -> None:
            for descriptor in (self.descriptor, self._guard):
                if descriptor >= 0:
                    close(descriptor)  # type: ignore[operator]

        def readable(self, end: int) -> bool:
            """Whether the host's half can be read up to end."""
            return True

        def prepare(self, start: int, end: int) -> bool:
            """Whether part of the worker's half can be written to."""
            if self._guard >= 0:
                fcntl.flock(self._guard, fcntl.LOCK_SH)
            if sys.platform == "linux":
                return True
            disk = os.fstatvfs(self.descriptor)  # a write to a page for which it has no room is a SIGBUS
            return disk.f_bavail * disk.f_frsize >= end - start + _SPARE_DISK

        def discard(self, start: int, end: int) -> None:
            if sys.platform != "darwin":
                self._advise(mmap.MADV_REMOVE, start, end)
                return
            from struct import pack

            try:
                fcntl.fcntl(self.descriptor, _PUNCH_HOLE, pack("IIqq", 0, 0, start, end - start))
            except OSError:
                pass

        def rest(self) -> None:
            """Note that nothing of the worker's half is in use."""
            if self._guard >= 0:
                fcntl.flock(self._guard, fcntl.LOCK_UN)

        def _advise(self, advice: int, start: int, end: int) -> None:
            try:
                self._memory.madvise(advice, start, end - start)
            except OSError:
                pass


__all__ = ["Pages"]

"""The worker's use of memory."""

from __future__ import annotations

import os
import sys

from ..errors import TypeMismatch


def resident() -> int:
    """Bytes in RAM now. Of a Unix that is not macOS and has no /proc, only the most so far is known."""
    if sys.platform == "win32":
        try:
            from ..windows import working_set
        except ImportError:  # no ctypes
            return 0
        return working_set()
    if sys.platform == "darwin" and (size := _resident_on_darwin()):
        return size
    try:
        with open("/proc/self/statm", "rb") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _resident_on_darwin() -> int:
    try:
        from ctypes import CDLL, c_uint64, sizeof
    except ImportError:
        return 0
    task_info, info = 4, (c_uint64 * 12)()  # PROC_PIDTASKINFO, and a proc_taskinfo, whose second member is the size
    CDLL(None).proc_pidinfo(os.getpid(), task_info, c_uint64(0), info, sizeof(info))
    return int(info[1])


def limit(size: int) -> None:
    """Make allocations beyond size fail with MemoryError. The limit can only ever go down."""
    if sys.platform != "linux":
        raise TypeMismatch("only Linux enforces a memory limit")
    import resource

    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    size = size if hard == resource.RLIM_INFINITY else min(size, hard)
    resource.setrlimit(resource.RLIMIT_DATA, (size, size))

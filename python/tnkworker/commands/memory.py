"""The worker's use of memory."""

from __future__ import annotations

import os
import sys

from ..errors import TypeMismatch


def resident() -> int:
    """Bytes in RAM now on Linux, the most so far on other Unixes, and 0 on Windows."""
    if sys.platform == "win32":
        return 0
    try:
        with open("/proc/self/statm", "rb") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def limit(size: int) -> None:
    """Make allocations beyond size fail with MemoryError. The limit can only ever go down."""
    if sys.platform != "linux":
        raise TypeMismatch("only Linux enforces a memory limit")
    import resource

    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    size = size if hard == resource.RLIM_INFINITY else min(size, hard)
    resource.setrlimit(resource.RLIMIT_DATA, (size, size))

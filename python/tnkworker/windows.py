"""What the worker needs of Windows that the standard library does not offer."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import _winapi
import sys
from ctypes import byref, c_char, c_int, c_size_t, c_ulong, c_void_p, pythonapi, sizeof

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

assert sys.platform == "win32"

from ctypes import WinDLL, WinError  # noqa: E402 - the type checker knows them only from here on

_COMMIT, _RESET, _READ_WRITE, _MAP_WRITE = 0x1000, 0x80000, 4, 2
_IN_WAIT_THREAD = 4

# These are objects of the worker's own, so the types that are set on them do not reach user code.
_kernel = WinDLL("kernel32")
_python = type(pythonapi)("python", handle=pythonapi._handle)


def _declare(function: Any, result: Any, *parameters: Any) -> Any:
    function.restype, function.argtypes = result, parameters
    return function


_map_view = _declare(_kernel.MapViewOfFile, c_void_p, c_void_p, c_ulong, c_ulong, c_ulong, c_size_t)
_allocate = _declare(_kernel.VirtualAlloc, c_void_p, c_void_p, c_size_t, c_ulong, c_ulong)
_unlock = _declare(_kernel.VirtualUnlock, c_int, c_void_p, c_size_t)
_query = _declare(_kernel.VirtualQuery, c_size_t, c_void_p, c_void_p, c_size_t)


class Section:
    """A view of a file mapping, for the life of the process. Its pages are reserved, and committed before use."""

    descriptor = 0  # none is needed

    def __init__(self, handle: int) -> None:
        self._address = _map_view(handle, _MAP_WRITE, 0, 0, 0)
        if not self._address:
            raise WinError()
        size, region = 0, (c_size_t * 7)()  # a MEMORY_BASIC_INFORMATION: [1] is where its view begins, [3] its size
        while _query(self._address + size, region, sizeof(region)) and region[1] == self._address:
            size += region[3]
        self.view = memoryview((c_char * size).from_address(self._address)).cast("B")
        self._committed = [0, size // 2]  # how far, in each half

    def readable(self, end: int) -> bool:
        return self._commit(0, end)

    def prepare(self, start: int, end: int) -> bool:
        return self._commit(1, end)

    def discard(self, start: int, end: int) -> None:
        if (size := min(end, self._committed[1]) - start) > 0:
            _allocate(self._address + start, size, _RESET, _READ_WRITE)
            _unlock(self._address + start, size)  # which takes pages that are not locked out of the working set

    def rest(self) -> None:
        _unlock(self._address, self._committed[0])

    def _commit(self, half: int, end: int) -> bool:
        if end > (start := self._committed[half]):
            if not _allocate(self._address + start, end - start, _COMMIT, _READ_WRITE):
                return False
            self._committed[half] = end
        return True


def working_set() -> int:
    """How many bytes of this process are in RAM."""
    counters = (c_size_t * 10)()  # a PROCESS_MEMORY_COUNTERS, which begins with two 32-bit numbers and the peak
    _kernel.K32GetProcessMemoryInfo(c_void_p(-1), counters, sizeof(counters))
    return int(counters[8 // sizeof(c_size_t) + 1])


def listen(handler: Callable[..., None], nudges: int) -> Callable[[], None]:
    """Run handler as a signal's, whenever the host sets the event nudges or the returned function is called.

    Windows has no signal to spare, so Python's handler for SIGILL is borrowed, and the system's is left as it was.
    """
    number = _signal.SIGILL
    previous = _declare(_python.PyOS_getsig, c_void_p, c_int)(number)
    _signal.signal(number, handler)
    _declare(_python.PyOS_setsig, c_void_p, c_int, c_void_p)(number, previous)
    trip = _python.PyErr_SetInterruptEx
    if nudges:
        # A thread of the system calls it, and needs no GIL to do so.
        register = _kernel.RegisterWaitForSingleObject
        _declare(register, c_int, c_void_p, c_void_p, c_void_p, c_void_p, c_ulong, c_ulong)
        register(byref(c_void_p()), nudges, trip, number, _winapi.INFINITE, _IN_WAIT_THREAD)
    wakes_sleep = c_void_p(_declare(_python._PyOS_SigintEvent, c_void_p)())

    def alert() -> None:
        trip(number)
        _kernel.SetEvent(wakes_sleep)

    return alert


def honour_new_sessions() -> None:
    """Let a child with start_new_session outlive the worker, as on Unix. Here subprocess ignores that argument."""
    create = _winapi.CreateProcess

    def create_process(*arguments: Any) -> Any:
        caller = sys._getframe(1)
        if caller.f_globals.get("__name__") == "subprocess" and caller.f_locals.get("unused_start_new_session"):
            flags = arguments[5] | _winapi.CREATE_BREAKAWAY_FROM_JOB | _winapi.CREATE_NEW_PROCESS_GROUP
            try:
                return create(*arguments[:5], flags, *arguments[6:])  # type: ignore[call-arg]
            except PermissionError:  # the worker is in a job that is not the host's, and that lets nothing go
                pass
        return create(*arguments)

    vars(_winapi)["CreateProcess"] = create_process

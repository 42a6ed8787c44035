"""Large arrays that stay where the host wrote them, since copying one again would take most of the call's time.

Such an array must still behave as the worker's own, and shared pages do not across a fork: each process would see the
other's writes. So before a fork its pages are swapped for private ones, and swapped back when it has gone.
"""

from __future__ import annotations

import mmap
import os
import sys
from ctypes import CDLL, addressof, c_char, c_int, c_int64, c_size_t, c_void_p, memmove
from weakref import WeakSet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..loans import Loan

_FIXED, _MOVE_TO = 0x10, 3  # MAP_FIXED, and Linux's MREMAP_MAYMOVE with MREMAP_FIXED
_FAILED = c_void_p(-1).value

if sys.platform == "win32":

    class Adopted:
        """Keeps a loan for as long as an array uses it. Windows has no fork."""

        def __init__(self, data: memoryview, descriptor: int, at: int, loan: Loan) -> None:
            self._loan = loan

else:
    _READ_WRITE = mmap.PROT_READ | mmap.PROT_WRITE

    _libc = CDLL(None)
    _libc.mmap.argtypes = (c_void_p, c_size_t, c_int, c_int, c_int, c_int64)
    _libc.mmap.restype = c_void_p
    if sys.platform == "linux":
        _libc.mremap.argtypes = (c_void_p, c_size_t, c_size_t, c_int, c_void_p)
        _libc.munmap.argtypes = (c_void_p, c_size_t)
        _libc.mremap.restype = c_void_p

    _shared: WeakSet[Adopted] = WeakSet()

    class Adopted:
        """Keeps a loan on whole pages of the file, for as long as an array uses them."""

        def __init__(self, data: memoryview, descriptor: int, at: int, loan: Loan) -> None:
            self._private = False
            self._data = data
            self._address = addressof(c_char.from_buffer(data))
            self._size = -(-len(data) // mmap.PAGESIZE) * mmap.PAGESIZE
            self._place = (descriptor, at)
            self._share_again = (self._address, self._size, _READ_WRITE, mmap.MAP_SHARED | _FIXED, descriptor, at)
            self._loan = loan
            _shared.add(self)

        def make_private(self) -> None:
            if sys.platform == "linux":
                pages = _libc.mmap(None, self._size, _READ_WRITE, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS, -1, 0)
                if pages != _FAILED:
                    memmove(pages, self._address, self._size)
                    self._private = _libc.mremap(pages, self._size, self._size, _MOVE_TO, self._address) != _FAILED
                    if not self._private:
                        _libc.munmap(pages, self._size)
            elif _libc.mmap(self._address, self._size, _READ_WRITE, mmap.MAP_PRIVATE | _FIXED, *self._place) != _FAILED:
                # A page follows the file until it is written to.
                self._private = True
                self._data[:: mmap.PAGESIZE] = self._data[:: mmap.PAGESIZE]
            if not self._private:
                raise MemoryError("there is no room to give a forked child its own copy of an array")

        def __del__(self, remap: object = _libc.mmap) -> None:
            if self._private:
                remap(*self._share_again)  # type: ignore[operator]

    def _before_fork() -> None:
        for adopted in list(_shared):
            adopted.make_private()
            _shared.discard(adopted)

    os.register_at_fork(before=_before_fork)

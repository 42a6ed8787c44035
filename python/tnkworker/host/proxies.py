"""Python's view of the functions, objects, iterators and files that the host lends."""

from __future__ import annotations

import io
from _functools import partial  # type: ignore[import-not-found]

from ..errors import ProtocolError
from . import functions
from .callbacks import invoke_async

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from ..call import Call
    from ..loans import Loan
    from .callbacks import Callbacks

_READ_SIZE = 1 << 16
_LARGEST_PIECE = 1 << 20


def make(callbacks: Callbacks, call: Call, loan: Loan) -> object:
    kind = loan.terms.get("kind")
    if kind == "function":
        return _function(callbacks, call, loan)
    if kind == "iterable":
        return HostIterable(callbacks, loan)
    if kind == "iterator":
        return _iterator(callbacks, loan)
    if kind == "file":
        return HostFile(callbacks, loan)
    if kind in ("object", "self", "clone"):
        from . import objects

        return objects.make(callbacks, call, loan) if kind == "object" else objects.SELF if kind == "self" else loan
    raise ProtocolError(f"the host lent something of unknown kind {kind!r}")


def _ask(callbacks: Callbacks, loan: Loan, op: str, *args: object) -> Any:
    return callbacks.invoke(loan, op, [(arg, "any") for arg in args])


def _function(callbacks: Callbacks, call: Call, loan: Loan) -> object:
    terms = loan.terms
    if "hints" not in terms:
        return functions.bare(callbacks, loan)
    send = partial(invoke_async, callbacks) if terms.get("async") else callbacks.invoke
    defaults = call.state.decoder.decode(call, terms.get("defaults", []), 0)
    return functions.described(terms, defaults, partial(send, loan, "call"))


def _iterator(callbacks: Callbacks, loan: Loan) -> Iterator[object]:
    while found := callbacks.invoke(loan, "next", ()):
        yield found[0]


class HostIterable:
    def __init__(self, callbacks: Callbacks, loan: Loan) -> None:
        self._callbacks = callbacks
        self._loan = loan

    def __iter__(self) -> Iterator[object]:
        iterator: Iterator[object] = _ask(self._callbacks, self._loan, "iter")
        return iterator


class HostFile(io.BufferedIOBase):
    """A binary file that also takes text, as UTF-8. Writes are not buffered, and closing it leaves the host's open."""

    def __init__(self, callbacks: Callbacks, loan: Loan) -> None:
        self._callbacks = callbacks
        self._loan = loan
        self._ahead = bytearray()
        self._piece = min(_LARGEST_PIECE, callbacks.max_message // 2)

    def readable(self) -> bool:
        return bool(self._loan.terms.get("read"))

    def writable(self) -> bool:
        return bool(self._loan.terms.get("write"))

    def seekable(self) -> bool:
        return bool(self._loan.terms.get("seek"))

    def peek(self, size: int = 0) -> bytes:
        if not self._ahead:
            self._fetch(_READ_SIZE)
        return bytes(self._ahead[:256])

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            while self._fetch(self._piece):
                pass
            return self._take(len(self._ahead))
        while len(self._ahead) < size and self._fetch(size - len(self._ahead)):
            pass
        return self._take(size)

    def read1(self, size: int = -1) -> bytes:
        if size and not self._ahead:
            self._fetch(size)
        return self._take(len(self._ahead) if size < 0 else size)

    def write(self, data: Any) -> int:
        raw = data.encode() if isinstance(data, str) else memoryview(data).tobytes()
        if self._ahead and self.seekable():
            self.seek(0, io.SEEK_CUR)
        for start in range(0, len(raw), self._piece):
            self._ask("write", raw[start : start + self._piece])
        return len(data) if isinstance(data, str) else len(raw)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position: int = self._ask("seek", offset - len(self._ahead) * (whence == io.SEEK_CUR), whence)
        self._ahead.clear()
        return position

    def tell(self) -> int:
        position: int = self._ask("seek", 0, io.SEEK_CUR)
        return position - len(self._ahead)

    def _fetch(self, size: int) -> bool:
        piece = self._ask("read", min(max(size, _READ_SIZE), self._piece))
        self._ahead += piece
        return bool(piece)

    def _take(self, size: int) -> bytes:
        data = bytes(memoryview(self._ahead)[:size])
        del self._ahead[:size]
        return data

    def _ask(self, op: str, *args: object) -> Any:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        if not self._loan.terms.get(op):
            raise io.UnsupportedOperation(op)
        return _ask(self._callbacks, self._loan, op, *args)

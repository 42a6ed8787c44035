"""Python's view of the functions, iterators and files that the host lends."""

from __future__ import annotations

import io
from itertools import chain, repeat

from ..errors import ProtocolError
from ..values import shapes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any, Protocol

    from ..loans import Loan

    class Callbacks(Protocol):
        max_message: int

        def invoke(self, loan: Loan, op: str, args: Iterable[tuple[object, Any]]) -> Any:
            """Have the host do op on what it lent. Each argument comes with the shape that it is to be copied in."""


_KEYWORDS = shapes.read(["dict", "text", "ref"])
_READ_SIZE = 1 << 16
_LARGEST_PIECE = 1 << 20


def make(callbacks: Callbacks, loan: Loan) -> object:
    kind = loan.terms.get("kind")
    if kind == "function":
        return _function(callbacks, loan)
    if kind == "iterable":
        return HostIterable(callbacks, loan)
    if kind == "iterator":
        return _iterator(callbacks, loan)
    if kind == "file":
        return HostFile(callbacks, loan)
    raise ProtocolError(f"the host lent something of unknown kind {kind!r}")


def _ask(callbacks: Callbacks, loan: Loan, op: str, *args: object) -> Any:
    return callbacks.invoke(loan, op, [(arg, "any") for arg in args])


def _function(callbacks: Callbacks, loan: Loan) -> Callable[..., object]:
    terms = loan.terms
    fixed = [shapes.read(shape) for shape in terms.get("args", ())]
    rest = shapes.read(terms["rest"]) if "rest" in terms else None
    name = str(terms.get("name", "function"))
    takes_keywords = terms.get("kwargs")

    def function(*args: object, **kwargs: object) -> object:
        if len(args) < len(fixed) or (rest is None and len(args) > len(fixed)):
            raise TypeError(f"{name}() takes {'at least ' * (rest is not None)}{len(fixed)} arguments, got {len(args)}")
        if kwargs and not takes_keywords:
            raise TypeError(f"{name}() takes no keyword arguments, got {', '.join(kwargs)}")
        shaped = [*zip(args, chain(fixed, repeat(rest)), strict=False)]
        return callbacks.invoke(loan, "call", [*shaped, (kwargs, _KEYWORDS)] if takes_keywords else shaped)

    function.__name__ = function.__qualname__ = name
    return function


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

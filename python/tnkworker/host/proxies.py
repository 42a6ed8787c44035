"""Python's view of the functions, iterators and files that the host lends."""

from __future__ import annotations

import io

from ..errors import ProtocolError
from ..values import shapes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from ..loans import Lease
    from ..scheduler.callbacks import Callbacks
    from ..values.encode_exact import ExactEncoder

_READ_SIZE = 1 << 16
_LARGEST_PIECE = 1 << 20


def make(callbacks: Callbacks, lease: Lease) -> object:
    kind = lease.terms.get("kind")
    if kind == "function":
        return _function(callbacks, lease)
    if kind == "iterable":
        return HostIterable(callbacks, lease)
    if kind == "iterator":
        return _iterator(callbacks, lease)
    if kind == "file":
        return HostFile(callbacks, lease)
    raise ProtocolError(f"the host lent something of unknown kind {kind!r}")


def _ask(callbacks: Callbacks, lease: Lease, op: str, *args: object) -> Any:
    return callbacks.invoke(lease, op, lambda encoder: encoder.whole(list(args), "any"))


def _function(callbacks: Callbacks, lease: Lease) -> Callable[..., object]:
    terms = lease.terms
    fixed = [shapes.link(shape) for shape in terms.get("args", ())]
    rest = shapes.link(terms["rest"]) if "rest" in terms else None
    name = str(terms.get("name", "function"))

    def function(*args: object, **kwargs: object) -> object:
        if len(args) < len(fixed) or (rest is None and len(args) > len(fixed)):
            raise TypeError(f"{name}() takes {'at least ' * (rest is not None)}{len(fixed)} arguments, got {len(args)}")
        if kwargs and not terms.get("kwargs"):
            raise TypeError(f"{name}() takes no keyword arguments, got {', '.join(kwargs)}")

        def write(encoder: ExactEncoder) -> str:
            texts = [encoder.whole(arg, fixed[i] if i < len(fixed) else rest) for i, arg in enumerate(args)]
            if terms.get("kwargs"):
                texts.append(encoder.whole(kwargs, ["dict", "text", "ref"]))
            return encoder.items(texts)

        return callbacks.invoke(lease, "call", write)

    function.__name__ = function.__qualname__ = name
    return function


def _iterator(callbacks: Callbacks, lease: Lease) -> Iterator[object]:
    while found := _ask(callbacks, lease, "next"):
        yield found[0]


class HostIterable:
    def __init__(self, callbacks: Callbacks, lease: Lease) -> None:
        self._callbacks = callbacks
        self._lease = lease

    def __iter__(self) -> Iterator[object]:
        iterator: Iterator[object] = _ask(self._callbacks, self._lease, "iter")
        return iterator


class HostFile(io.BufferedIOBase):
    """A binary file that also takes text, as UTF-8. Writes are not buffered, and closing it leaves the host's open."""

    def __init__(self, callbacks: Callbacks, lease: Lease) -> None:
        self._callbacks = callbacks
        self._lease = lease
        self._ahead = bytearray()
        self._piece = min(_LARGEST_PIECE, callbacks.max_message // 2)

    def readable(self) -> bool:
        return bool(self._lease.terms.get("read"))

    def writable(self) -> bool:
        return bool(self._lease.terms.get("write"))

    def seekable(self) -> bool:
        return bool(self._lease.terms.get("seek"))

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
        if not self._lease.terms.get(op):
            raise io.UnsupportedOperation(op)
        return _ask(self._callbacks, self._lease, op, *args)

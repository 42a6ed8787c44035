"""Cuts a stream of bytes into lines."""

from __future__ import annotations

KEPT = 4096  # of each end of an oversized line, to find its req_id in


class Oversized(bytes):
    """The two ends of a line that was longer than the limit."""


class Lines:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.partial = bytearray()
        self._overflowed = False

    def split(self, chunk: bytes) -> list[bytes]:
        """The lines that chunk completes."""
        first, ended, rest = chunk.partition(b"\n")  # which searches ten times as fast as split
        if ended and not rest and not self.partial and len(first) <= self.limit:
            return [first]
        lines = [first, *rest.split(b"\n")] if ended else [first]
        rest = lines.pop()
        if self.partial and lines:
            lines[0] = self.complete(lines[0])
        if len(chunk) > self.limit:
            lines = [Oversized(line) if len(line) > self.limit else line for line in lines]
        if rest:
            self._keep(rest)
        return lines

    def complete(self, piece: bytes) -> bytes:
        """The line that ends with piece."""
        self._keep(piece)
        line = Oversized(self.partial) if self._overflowed else bytes(self.partial)
        self.partial.clear()
        self._overflowed = False
        return line

    def _keep(self, piece: bytes) -> None:
        self.partial += piece
        if self._overflowed or len(self.partial) > self.limit:
            self._overflowed = True
            del self.partial[KEPT:-KEPT]

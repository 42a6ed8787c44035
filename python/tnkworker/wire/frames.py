"""Frames: a message's JSON with raw bytes behind it. docs/protocol.md has the layout."""

from __future__ import annotations

from _struct import Struct

from .lines import KEPT, Oversized

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..call import Message
    from .lines import Lines

    Frame = tuple[int, bytes, bytes | memoryview]  # its flags, its JSON and its data

NO_POLLING = 1  # a flag: the next request is not worth polling for
_MARK = 0xFF  # the first byte, which no UTF-8 has
_HEADER = Struct("<BBxxIQ")  # the mark, the flags, the length of the JSON and that of the data
_ALIGNED = 16  # the header's size, and what the data and each blob in it start at a multiple of
_WORTH_JOINING = 1 << 16
_pack, _unpack = _HEADER.pack, _HEADER.unpack_from


class Frames:
    """Cuts a stream of bytes into frames and lines."""

    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self._partial = bytearray()  # the start of a frame
        self._wanted = len(lines.partial)  # 0 between messages; the length that a partial frame must reach
        self._skipping = 0  # bytes of an oversized frame that are still to come

    def split(self, chunk: bytes) -> list[bytes | Frame]:
        """The messages that chunk completes."""
        if not self._wanted and len(chunk) > _ALIGNED:
            mark, flags, length, size = _unpack(chunk)
            if mark == _MARK and not size and len(chunk) - _ALIGNED == length <= self._lines.limit:
                return [(flags, chunk[_ALIGNED:], b"")]
        if self._skipping:
            chunk, self._skipping = chunk[self._skipping :], max(self._skipping - len(chunk), 0)
        if not self._partial:
            return self._cut(chunk)
        self._partial += chunk
        return self._cut(self._partial) if len(self._partial) >= self._wanted else []

    def _cut(self, stream: bytes | bytearray) -> list[bytes | Frame]:
        messages: list[bytes | Frame] = []
        view, lines, at, end = memoryview(stream), self._lines, 0, 0
        while at < len(stream):
            if stream[at] != _MARK or lines.partial:
                end = stream.find(b"\n", at) + 1 or len(stream)
                messages += lines.split(view[at:end].tobytes())
            elif (end := (start := at + _ALIGNED)) > len(stream):
                break
            else:
                _, flags, length, size = _unpack(stream, at)
                whole = start + (length + -length % _ALIGNED + size if size else length)
                fits = length + size <= lines.limit
                if (end := whole if fits else start + min(length, KEPT)) > len(stream):
                    break
                if fits:
                    messages.append((flags, view[start : start + length].tobytes(), view[end - size : end]))
                else:
                    messages.append(Oversized(view[start:end]))
                    end, self._skipping = whole, max(whole - len(stream), 0)
            at = end
        self._partial = bytearray(view[at:])
        self._wanted = end - at or self._skipping or len(lines.partial)
        return messages


def single(text: str, blob: bytes) -> bytes:
    """The frame for text that refers to one small blob, at 0."""
    json = text.encode()
    return b"".join((_pack(_MARK, 0, len(json), len(blob)), json, bytes(-len(json) % _ALIGNED), blob))


def build(text: str, blobs: Sequence[bytes | memoryview]) -> Message:
    """A line, or a frame if the text names blobs: by their index between two NULs, which becomes their place."""
    if not blobs or len(pieces := text.split("\0")) == 1:
        return text.encode()
    data: list[bytes | memoryview] = []
    size = 0
    for place in range(1, len(pieces), 2):
        blob, gap = blobs[int(pieces[place])], -size % _ALIGNED
        pieces[place] = str(size + gap)
        data += (bytes(gap), blob)
        size += gap + len(blob)
    json = "".join(pieces).encode()
    head = _pack(_MARK, 0, len(json), size) + json + bytes(-len(json) % _ALIGNED if size else 0)
    if size < _WORTH_JOINING or size < _WORTH_JOINING * len(pieces) // 16:
        return b"".join((head, *data))
    return [head, *filter(None, data)]

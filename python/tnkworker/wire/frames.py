"""Frames: a message's JSON with raw bytes behind it. docs/protocol.md has the layout."""

from __future__ import annotations

from _struct import Struct

from .lines import KEPT, Oversized

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..call import Message
    from .lines import Lines

    Frame = tuple[int, int, bytes, bytes, bytes | memoryview]  # its flags, id, head, JSON and data

MARK = 0xFF  # the first byte, which no UTF-8 has
NO_POLLING, RELEASES, RETURN = 1, 2, 4  # the flags of the host's frames
HEADER_BYTES = 24
_HEADER = Struct("<BBHIQQ")  # the mark, the flags, where the head ends, where the JSON ends, an id, the whole length
ALIGNED = 8  # what the data and each blob in it start at a multiple of
_WORTH_JOINING = 1 << 16
read_header = _HEADER.unpack_from

# A result frame has no head and no JSON, so its first eight bytes are always the same.
RESULT = int.from_bytes(_HEADER.pack(MARK, 0, HEADER_BYTES, HEADER_BYTES, 0, 0)[:8], "little")
result_header = Struct("<QQQ").pack


class Frames:
    """Cuts a stream of bytes into frames and lines."""

    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self._partial = bytearray()  # the start of a frame
        self.wanted = len(lines.partial)  # 0 between messages; the length that a partial frame must reach
        self._skipping = 0  # bytes of an oversized frame that are still to come

    def split(self, chunk: bytes) -> list[bytes | Frame]:
        """The messages that chunk completes."""
        if self._skipping:
            chunk, self._skipping = chunk[self._skipping :], max(self._skipping - len(chunk), 0)
        if not self._partial:
            return self._cut(chunk)
        self._partial += chunk
        return self._cut(self._partial) if len(self._partial) >= self.wanted else []

    def _cut(self, stream: bytes | bytearray) -> list[bytes | Frame]:
        messages: list[bytes | Frame] = []
        view, lines, at, end = memoryview(stream), self._lines, 0, 0
        while at < len(stream):
            if stream[at] != MARK or lines.partial:
                end = stream.find(b"\n", at) + 1 or len(stream)
                messages += lines.split(view[at:end].tobytes())
            elif (end := at + HEADER_BYTES) > len(stream):
                break
            else:
                _, flags, head, json, number, length = read_header(stream, at)
                fits = HEADER_BYTES <= head <= json <= length <= lines.limit + 2 * HEADER_BYTES
                if (end := at + max(length if fits else min(length, KEPT), HEADER_BYTES)) > len(stream):
                    break
                frame = view[at:end]
                if fits:
                    data = frame[json + -json % ALIGNED :]
                    messages.append((flags, number, bytes(frame[HEADER_BYTES:head]), bytes(frame[head:json]), data))
                else:
                    messages.append(Oversized(b'{"req_id":%d}' % number if number else frame[HEADER_BYTES:]))
                    end = at + max(length, HEADER_BYTES)
                    self._skipping = max(end - len(stream), 0)
            at = end
        self._partial = bytearray(view[at:])
        self.wanted = end - at or self._skipping or len(lines.partial)
        return messages


def build(text: str, blobs: Sequence[bytes | memoryview]) -> Message:
    """A line, or a frame if the text names blobs: by their index between two NULs, which becomes their place."""
    if not blobs or len(pieces := text.split("\0")) == 1:
        return text.encode()
    data: list[bytes | memoryview] = []
    size = 0
    for place in range(1, len(pieces), 2):
        blob, gap = blobs[int(pieces[place])], -size % ALIGNED
        pieces[place] = str(size + gap)
        data += (bytes(gap), blob)
        size += gap + len(blob)
    json = "".join(pieces).encode()
    end, gap = HEADER_BYTES + len(json), -len(json) % ALIGNED
    head = _HEADER.pack(MARK, 0, HEADER_BYTES, end, 0, end + gap + size) + json + bytes(gap)
    if size < _WORTH_JOINING or size < _WORTH_JOINING * len(pieces) // 16:
        return b"".join((head, *data))
    return [head, *filter(None, data)]

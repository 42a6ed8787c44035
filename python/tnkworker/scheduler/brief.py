"""The array forms of the feature `brief`, as the requests that they stand for.

[req_id, session_id, shape, target, method or null, [scalar, ...], handle, ...]    releases, then a call
[session_id, handle, ...]                                                          a quiet release
"""

from __future__ import annotations

from ..jsontext import scan
from ..values.decode import BARE
from ..values.shapes import LEAVES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..call import Request

LONGEST = 4096  # no line this short is beyond any limit on bytes, or deep enough to harm the scanner


def release(session: str, handles: list[object]) -> Request:
    return {"cmd": "release", "quiet": True, "session_id": session, "targets": handles}


def expand(line: bytes) -> list[Request]:
    """The requests on a line, of which there are none if it is in neither form."""
    try:
        array, end = scan(text := line.decode(), 0) if len(line) <= LONGEST else ([], 0)
        if array and end == len(text) and type(array[0]) is str:
            return [release(array[0], array[1:])]
        req_id, session, shape, target, method, args, *released = array
        if end != len(text) or shape not in LEAVES or not BARE.issuperset(map(type, args)):
            return []
    except Exception:
        return []
    if [*map(type, (req_id, session, target, args))] != [int, str, str, list] or not isinstance(method, str | None):
        return []
    call = {"req_id": req_id, "session_id": session, "as": shape, "target": target, "args": args}
    call |= {"cmd": "call_function"} if method is None else {"cmd": "call_method", "method": method}
    return [release(session, released), call] if released else [call]

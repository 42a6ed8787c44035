"""The array forms of the commonest requests, which take a third of the time to read and run.

    [req_id, session_id, shape, target, method or null, [scalar, ...], handle, ...]    releases, then a call
    [session_id, handle, ...]                                                          a quiet release

Each means just what its long form means.
"""

from __future__ import annotations

from _collections_abc import Coroutine
from _json import encode_basestring as quote

from ..commands.basic import invoke
from ..values.decode import BARE
from ..values.encode import INT64_MAX, INT64_MIN
from ..values.encode_exact import handle_text
from ..values.foreign import PRIMITIVES, from_numpy
from ..values.shapes import LEAVES
from ..wire.messages import scan
from .job import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..wire.messages import Request
    from .plain import Server

LONGEST = 4096  # no line this short is beyond any limit on bytes, or deep enough to harm the scanner
_new = object.__new__


def parse_brief(server: Server, line: bytes) -> Job | None:
    """The job on a line, or None if it is in neither form."""
    if len(line) > LONGEST:
        return None
    try:
        text = line.decode()
        frame, end = scan(text, 0)
        if end != len(text):
            return None
        if type(frame[0]) is str:
            release = _new(_Release)
            release.server, release.frame = server, frame
            return release
        req_id, session, shape, target, method, args = frame[:6]
        if shape not in LEAVES or type(req_id) is not int or type(session) is not str or type(target) is not str:
            return None
        if type(args) is not list or (method is not None and type(method) is not str):
            return None
    except Exception:
        return None
    for arg in args:
        if type(arg) not in BARE:
            return None
    job = _new(BriefCall)
    job.server = server
    job.line = line
    job.frame = frame
    job.key = req_id
    job.session = session
    job.site = method or target
    return job


class _Release(Job):
    frame: list[Any]

    def answer(self) -> str:
        self.server.store.drop_all(self.frame[0], self.frame[1:])
        return ""

    def fail(self, error: BaseException) -> str:
        return ""


class BriefCall(Job):
    frame: list[Any]
    keeps_number = False  # whether a result that is a number is left in `number`, for the caller to send
    number: float | None = None

    @property
    def request(self) -> Request:  # type: ignore[override]
        req_id, session, shape, target, method, args = self.frame[:6]
        request = {"req_id": req_id, "session_id": session, "as": shape, "target": target, "args": args}
        return request | ({"cmd": "call_function"} if method is None else {"cmd": "call_method", "method": method})

    @property
    def withdrawable(self) -> bool:  # type: ignore[override]
        return len(self.frame) == 6  # finalizers belong on the main thread

    def fail(self, error: BaseException) -> str:
        self._release()
        return super().fail(error)

    def _release(self) -> None:
        self.server.store.drop_all(self.session, self.frame[6:])
        del self.frame[6:]

    def answer(self) -> str:
        server = self.server
        if len(self.frame) > 6:
            self._release()
        req_id, session, shape, target, method, args = self.frame
        if len(args) > server.config.max_elements:
            return super().answer()
        if method is None:
            function = server.names.resolve(target)
        else:
            function = server.policy.method(server.policy.admit(server.store.get(session, target)), method)
        result: Any = function(*args) if callable(function) else invoke(function, args, {})

        kind = type(result)
        if (kind is float and result - result == 0) or (kind is int and INT64_MIN <= result <= INT64_MAX):
            if self.keeps_number:
                self.number = result
                return ""
            return f'{{"kind":"ok","req_id":{req_id},"value":{result!r}}}\n'
        if result is None:
            return f'{{"kind":"ok","req_id":{req_id},"value":null}}\n'
        if kind is str and len(result) < LONGEST // 8 and result.isascii():
            return f'{{"kind":"ok","req_id":{req_id},"value":{quote(result)}}}\n'
        if (
            shape == "ref"
            and kind not in PRIMITIVES
            and from_numpy(result) is result
            and not issubclass(kind, Coroutine)
        ):
            return f'{{"kind":"ok","req_id":{req_id},"value":{handle_text(self, result)}}}\n'
        return self.finish(result)

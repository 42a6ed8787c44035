"""Call frames: a call as a head that stays the same from one time to the next, and its operands.

Each means just what the request of its head and operands means. Every instruction between two system calls counts
here, because after one the processor predicts few of the interpreter's branches.
"""

from __future__ import annotations

from _collections_abc import Coroutine
from _struct import unpack_from

from ..call import field
from ..commands import source
from ..commands.basic import invoke
from ..errors import ProtocolError
from ..jsontext import scan, scanner
from ..values import pickles, shapes
from ..values.decode_exact import count_literal
from ..values.encode_exact import ExactEncoder
from ..values.foreign import PRIMITIVES, from_numpy
from ..values.pickles import dump_small
from ..wire import messages
from ..wire.frames import FLOATS, NO_POLLING, NODES, RELEASES, RESULT, result_header
from .job import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Message, Request, State


class Site:
    """A head, read and checked once."""

    def __init__(self, state: State, head: bytes) -> None:
        request = messages.parse(head, len(head)) or {}
        if request.get("cmd") not in ("call_function", "call_method", "eval"):
            raise ProtocolError("the head of a call frame must be a call_function, a call_method or an eval")
        is_method = request["cmd"] == "call_method"
        self.state = state
        self.request: Request = {
            name: request[name] for name in ("cmd", "method" if is_method else "target") if name in request
        }
        self.session = field(request, "session_id", str)
        self.resolve: Callable[[str], Any] | None
        if request["cmd"] == "eval":
            self.name, self.resolve = source.key_of(state, request), source.compiled.__getitem__
        else:
            self.name = field(request, "method" if is_method else "target", str)
            self.resolve = None if is_method else state.names.resolve
        self.shape = shapes.read(request.get("as", "ref"))
        self.pickled, self.unchecked = pickles.terms(state.config, self.shape)
        self.short = min(2 * state.config.max_depth, state.config.max_elements, 4096)  # operands within every limit


class CallJob(Job):
    """Whoever makes one sets site, key, flags and line, which is the JSON of its operands."""

    site: Site
    flags: int
    data: bytes | memoryview | None = b""

    state = property(lambda self: self.site.state)
    session = property(lambda self: self.site.session)
    shape = property(lambda self: self.site.shape)

    @property
    def request(self) -> Request:  # type: ignore[override]
        return {"req_id": self.key, **self.site.request}

    @property
    def withdrawable(self) -> bool:  # type: ignore[override]
        return not self.flags & RELEASES  # finalizers belong on the main thread

    def answer(self) -> Message:
        site = self.site
        if self.flags > NO_POLLING or len(self.line) > site.short:
            args, kwargs, target = self._read()
            pickled = frozenset() if self.returns else site.pickled
        else:
            pickled = site.pickled
            try:
                args, kwargs, target = scan(self.line.decode(), 0)[0]
            except Exception:
                args, kwargs, target = self._read()
        if (resolve := site.resolve) is not None:
            function = resolve(site.name)
        else:
            policy = site.state.policy
            function = policy.method(policy.admit(site.state.store.get(site.session, str(target))), site.name)
        try:
            result = function(*args, **kwargs) if kwargs else function(*args)
        except TypeError:
            if callable(function):
                raise
            invoke(function, args, kwargs)  # which says why not
        if type(result) in pickled and (data := dump_small(result)):
            size = len(data)
            if (size <= site.unchecked and 0xED not in data) or pickles.is_fit(self, result, data):
                return result_header(RESULT, self.key, size + 24) + data
        elif site.shape == "ref" and pickled and _stays(result):
            return f'{{"kind":"ok","req_id":{self.key},"value":{ExactEncoder(self).handle(result)}}}\n'.encode()
        return self.finish(result)

    def fail(self, error: BaseException) -> bytes:
        if self.flags & RELEASES:
            try:
                self._operands()
            except Exception:
                pass
        self.line = b"{}"  # for the reply to echo: the operands are no request, and may be no JSON
        return super().fail(error)

    def _operands(self) -> list[Any]:
        """The arguments, the keywords and the target. The handles that follow them are released."""
        operands = messages.parse_json(self.line, None, scanner(self._next_floats) if self.flags & FLOATS else scan)
        if type(operands) is not list or len(operands) < 3:
            raise ProtocolError("the operands of a call frame must be an array of args, kwargs and target")
        if self.flags & RELEASES:
            self.flags ^= RELEASES
            self.site.state.store.drop_all(self.site.session, operands[3:])
        return operands[:3]

    def _next_floats(self, constant: str) -> list[float]:
        """The list that a NaN stands for: the next in the data, after its length."""
        data, start = self.data or b"", self.data_read + 8
        count = int.from_bytes(data[start - 8 : start], "little")
        if (end := start + 8 * count) > len(data):
            raise ValueError("a NaN has no list of floats in the data")
        self.data_read = end
        return list(unpack_from(f"<{count}d", data, start))

    def _read(self) -> tuple[list[Any], dict[str, Any], object]:
        args, kwargs, target = self._operands()
        if type(args) is not list or not (kwargs is None or type(kwargs) is dict):
            raise ProtocolError("the operands of a call frame must be an array of args, kwargs and target")
        if self.flags & NODES:
            return *self.decoded(args, kwargs), target
        if len(self.line) + self.data_read // 8 > self.site.short:
            count_literal(self, [*args, *(kwargs or {}).values()], -1)
        return args, kwargs or {}, target


def _stays(result: object) -> bool:
    """Whether a result that is wanted by reference is simply a handle."""
    return type(result) not in PRIMITIVES and from_numpy(result) is result and not issubclass(type(result), Coroutine)

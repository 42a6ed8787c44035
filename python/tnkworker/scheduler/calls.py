"""Call frames: a call as a head that stays the same from one time to the next, and its operands.

Each means just what the request of its head and operands means. Every instruction between two system calls counts
here, because after one the processor predicts few of the interpreter's branches.
"""

from __future__ import annotations

from _collections_abc import Coroutine

from ..call import OPERANDS, field, operands
from ..commands import source
from ..commands.basic import invoke
from ..errors import ProtocolError
from ..jsontext import scan
from ..values import literals, pickles, shapes
from ..values.encode_exact import ExactEncoder
from ..values.foreign import PRIMITIVES, from_numpy
from ..values.pickles import dump_small
from ..wire import messages
from ..wire.frames import NO_POLLING, RELEASES, RESULT, result_header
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
    """Whoever makes one sets site, key, flags and line, which is the literal of its operands."""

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
        if self.flags > NO_POLLING:
            self._release()
        site, line = self.site, self.line
        pickled = site.pickled
        if len(line) > site.short or 0 in line:
            args, kwargs, target = operands(literals.read(self, line, OPERANDS))
            if self.returns:
                pickled = frozenset()
        else:
            try:
                args, kwargs, target = scan(line.decode(), 0)[0]
            except Exception:
                args, kwargs, target = operands(literals.read(self, line, OPERANDS))  # which says what is wrong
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
        self._release()
        self.line = b"{}"  # for the reply to echo: the operands are no request, and may be no JSON
        return super().fail(error)

    def _release(self) -> None:
        if self.flags & RELEASES:
            self.flags ^= RELEASES
            handles, _, self.line = self.line.partition(b"\n")
            self.site.state.store.drop_all(self.site.session, handles.decode("latin-1").split())


def _stays(result: object) -> bool:
    """Whether a result that is wanted by reference is simply a handle."""
    return type(result) not in PRIMITIVES and from_numpy(result) is result and not issubclass(type(result), Coroutine)

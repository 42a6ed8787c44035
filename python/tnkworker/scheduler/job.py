"""A call that can be interrupted."""

from __future__ import annotations

from _collections_abc import Coroutine

from ..call import Call
from ..errors import StaleHandle, report
from ..host.errors import origin
from ..values import exceptions, shapes
from ..values.encode import encoder_for
from ..values.foreign import PRIMITIVES
from ..values.measure import CONTAINERS
from ..wire import frames
from . import replies
from .suggestions import Muted, suggestion

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, MutableSequence
    from typing import Any

    from ..call import Message


_NEVER_AWAITED = PRIMITIVES | CONTAINERS


class Interrupted(KeyboardInterrupt):
    """Raised in a call that the host has given up on. Libraries clean up after it as they do after Ctrl-C."""


class Job(Call):
    borrows = True
    key: object = None  # its req_id, if an interrupt can name it
    queue: MutableSequence[Any] | None = None  # where it waits, if that is not the main queue
    site: object = None  # equal for jobs that call the same thing
    withdrawable = True
    cancelled = False
    struck = False  # Interrupted has been raised; it is raised once, so that `finally` blocks run undisturbed
    on_cancel: Callable[[], object] | None = None  # ends the wait that it is in, for a coroutine or for the host
    awaited: Any = None  # the coroutine whose result is its own

    def answer(self) -> Message:
        if "as" in self.request:
            self.shape = shapes.read(self.request["as"])  # a wrong one must be refused before anything runs
        return self.finish(replies.perform(self))

    def finish(self, result: object) -> Message:
        """The reply for a result. It is empty if none is wanted, or if the result has yet to be awaited."""
        kind, request = type(result), self.request
        if kind not in _NEVER_AWAITED and "async" in self.state.features and issubclass(kind, Coroutine):
            self.awaited, self.borrows = result, False
            return b""
        if request.get("quiet"):
            self.roll_back()
            return b""
        if self.returns:
            from ..values import arrays

            self.meta = arrays.returned(encoder_for(self), self.returns)
        text = replies.success(self, result)
        return frames.build(text, self.blobs) if self.blobs else text.encode()

    def fail(self, error: BaseException) -> bytes:
        self.awaited = None
        with Muted(error):
            reply = replies.failure(self, error, exceptions.Describer(self).describe)
        if not self.request.get("quiet"):
            try:
                step = "" if self.step is None else f',"step":{self.step}'
                reply = f"{reply[:-2]}{step}{suggestion(self.state.policy, error)}{origin(self, error)}}}\n"
            except Exception:
                pass
            return reply.encode()
        if not self.cancelled and not isinstance(error, StaleHandle):
            report("a quiet request raised", error)
        return b""


class Unreadable(Job):
    """A message that is no request. It is refused in its turn, since the refusal may have no req_id to be known by."""

    refusal = ""

    def answer(self) -> Message:
        return self.refusal.encode()

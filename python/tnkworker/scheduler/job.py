"""A call that can be interrupted."""

from __future__ import annotations

from _collections_abc import Coroutine

from ..call import Call
from ..errors import StaleHandle, report
from ..host.errors import origin
from ..values import shapes
from .suggestions import Muted, suggestion

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections import deque
    from collections.abc import Callable, Sequence
    from typing import Any

    from ..commands.progress import Progress
    from ..loans import Lease


class Interrupted(KeyboardInterrupt):
    """Raised in a call that the host has given up on. Libraries clean up after it as they do after Ctrl-C."""


class Job(Call):
    awaits = False  # whether a result that is a coroutine is awaited; hello sets it for all jobs

    key: object = None  # its req_id, if an interrupt can name it
    site: object = None  # the name of what it calls
    queue: deque[Any] | None = None  # where it waits, if that is not the main queue
    leases: dict[str, Lease] | None = None  # what the host has lent with it
    withdrawable = True
    cancelled = False
    struck = False  # Interrupted has been raised; it is raised once, so that `finally` blocks run undisturbed
    on_cancel: Callable[[], object] | None = None  # ends the wait that it is in, for a coroutine or for the host
    progress: Progress | None = None
    step: int | None = None  # of a chain, while it runs
    carried: tuple[object, ...] = ()  # the result of the step before
    returns: Sequence[object] = ()  # arrays that the host wants back
    awaited: Any = None  # the coroutine whose result is its own

    def target(self) -> Any:
        return self.server.policy.admit(self.carried[0]) if self.carried else super().target()

    def answer(self) -> str:
        if "as" in self.request:
            shapes.link(self.request["as"])  # a wrong one must be refused before anything runs
        return self.finish(self.server.perform(self))

    def finish(self, result: object) -> str:
        """The reply for a result. It is empty if none is wanted, or if the result has yet to be awaited."""
        if self.awaits and issubclass(type(result), Coroutine):
            self.awaited = result
            return ""
        if self.request.get("quiet"):
            self.roll_back()
            return ""
        if self.returns:
            from ..values import arrays

            self.meta = arrays.returned(self.server.encoder(self), self.returns)  # type: ignore[arg-type]
        return self.server.success(self, result)

    def fail(self, error: BaseException) -> str:
        self.awaited = None
        with Muted(error):
            reply = self.server.failure(self, error, lineage=True)
        if not self.request.get("quiet"):
            try:
                step = "" if self.step is None else f',"step":{self.step}'
                return f"{reply[:-2]}{step}{suggestion(self.server.policy, error)}{origin(self, error)}}}\n"
            except Exception:
                return reply
        if not self.cancelled and not isinstance(error, StaleHandle):
            report("a quiet request raised", error)
        return ""


class Unreadable(Job):
    """A line that is no request. It is refused in its turn, since the refusal may have no req_id to be known by."""

    refusal = ""

    def answer(self) -> str:
        return self.refusal

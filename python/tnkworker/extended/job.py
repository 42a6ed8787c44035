"""A call that can be interrupted."""

from __future__ import annotations

from ..call import Call
from ..errors import StaleHandle, report
from . import shapes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .iteration import Progress


class Interrupted(KeyboardInterrupt):
    """Raised in a call that the host has given up on. Libraries clean up after it as they do after Ctrl-C."""


class Job(Call):
    key: object = None  # its req_id, if an interrupt can name it
    site: object = None  # the name of what it calls
    withdrawable = True
    cancelled = False
    struck = False  # Interrupted has been raised; it is raised once, so that `finally` blocks run undisturbed
    progress: Progress | None = None

    def answer(self) -> str:
        if "as" in self.request:
            shapes.link(self.request["as"])  # a wrong one must be refused before anything runs
        result = self.server.perform(self)
        if self.request.get("quiet"):
            self.roll_back()
            return ""
        return self.server.success(self, result)

    def fail(self, error: BaseException) -> str:
        reply = self.server.failure(self, error, lineage=True)
        if not self.request.get("quiet"):
            return reply
        if not self.cancelled and not isinstance(error, StaleHandle):
            report("a quiet request raised", error)
        return ""


class Unreadable(Job):
    """A line that is no request. It is refused in its turn, since the refusal may have no req_id to be known by."""

    refusal = ""

    def answer(self) -> str:
        return self.refusal

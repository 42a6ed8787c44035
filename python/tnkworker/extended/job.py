"""A call that can be interrupted."""

from __future__ import annotations

import sys

from ..call import Call
from ..errors import StaleHandle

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
        result = self.server.perform(self)
        return "" if self.request.get("quiet") else self.server.success(self, result)

    def fail(self, error: BaseException) -> str:
        if not self.request.get("quiet"):
            return self.server.failure(self, error, lineage=True)
        self.roll_back()
        if not self.cancelled and not isinstance(error, StaleHandle):
            print(f"tnkworker: {self.request.get('cmd')} raised {type(error).__name__}", file=sys.stderr)
        return ""

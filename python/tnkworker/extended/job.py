"""A call that can be interrupted."""

from __future__ import annotations

from ..call import Call

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .iteration import Progress


class Interrupted(KeyboardInterrupt):
    """Raised in a call that the host has given up on. Libraries clean up after it as they do after Ctrl-C."""


class Job(Call):
    key: object = None  # its req_id, if an interrupt can name it
    cancelled = False
    struck = False  # Interrupted has been raised; it is raised once, so that `finally` blocks run undisturbed
    progress: Progress | None = None

"""An error of the host's, on its way through Python and back."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..call import Call
    from ..loans import Loan

_MOST_CAUSES = 100


class HostError(Exception):
    """A failure in the host program, as Python code sees it."""

    def __init__(self, message: str, loan: Loan | None = None) -> None:
        super().__init__(message)
        self._loan = loan

    def __reduce__(self) -> tuple[type[HostError], tuple[object, ...]]:
        return HostError, self.args


class Unreachable(RuntimeError):
    """The host cannot be called from here."""


def origin(call: Call, error: BaseException) -> str:
    """The members of a reply that name the host's error behind error, if there is one.

    The loan is put behind a handle for the host to release, or it could end before the host has read the reply.
    """
    for each in causes(error):
        if isinstance(each, HostError) and each._loan is not None:
            return f',"origin":{each._loan.number},"origin_handle":"{call.keep(each._loan)}"'
    return ""


def causes(error: BaseException) -> list[BaseException]:
    """An exception and those behind it, nearest first."""
    pending = [error]
    for each in pending:
        if len(pending) < _MOST_CAUSES:
            members = getattr(each, "exceptions", ()) if "ExceptionGroup" in type(each).__name__ else ()
            pending += [cause for cause in (each.__cause__, each.__context__, *members) if cause is not None]
    return pending

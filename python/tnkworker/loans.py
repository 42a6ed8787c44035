"""Things that the host has lent, which it may free once Python no longer refers to them."""

from __future__ import annotations

from .call import field
from .errors import ProtocolError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .call import Call
    from .scheduler.job import Job
    from .wire.messages import Request

# Finalizers run on any thread and amid any code, so all that one does is add to this list.
dropped: list[str] = []


class Lease:
    def __init__(self, number: str, terms: dict[str, Any], session: str, during: object) -> None:
        self.number = number
        self.terms = terms
        self.session = session
        self.during = during  # the req_id that it came with

    def __del__(self, note: Any = dropped.append) -> None:
        note(self.number)


def take(message: Request) -> dict[str, Lease]:
    """Take charge of a message's leases on arrival, so that they end even if it never runs."""
    lent, session = message["lent"], str(message.get("session_id"))
    if type(lent) is not dict:
        return {}
    valid = (each for each in lent.items() if each[0].isascii() and each[0].isdigit() and type(each[1]) is dict)
    return {number: Lease(number, terms, session, message.get("req_id")) for number, terms in valid}


def find(call: Call, node: dict[str, Any]) -> Lease:
    """The lease that a value refers to, as "@number"."""
    job: Job = call  # type: ignore[assignment]
    number = field(node, "id", str)[1:]
    if job.leases is None or number not in job.leases:
        raise ProtocolError("a value refers to something that the message does not lend")
    return job.leases[number]


def notice() -> str:
    """The line that tells the host which leases have ended."""
    numbers = []
    try:
        while True:
            numbers.append(dropped.pop())
    except IndexError:
        return f'{{"kind":"dropped","req_id":0,"ids":[{",".join(numbers)}]}}\n' if numbers else ""

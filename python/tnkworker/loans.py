"""Things that the host has lent, which it may free once Python no longer refers to them."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Finalizers run on any thread and amid any code, so all that one does is add to this list.
dropped: list[str] = []


class Loan:
    def __init__(self, number: str, terms: dict[str, Any], message: dict[str, Any], framed: bool) -> None:
        self.number = number
        self.terms = terms
        self.session = str(message.get("session_id"))
        self.during = message.get("req_id")  # the request that it came with
        self.framed = framed  # whether that was a frame, so that a callback may be one

    def __del__(self, note: Any = dropped.append) -> None:
        note(self.number)


def take(message: dict[str, Any], framed: bool) -> dict[str, Loan]:
    """Take charge of a message's loans on arrival, so that they end even if it never runs."""
    lent = message["lent"]
    if type(lent) is not dict:
        return {}
    valid = (each for each in lent.items() if each[0].isascii() and each[0].isdigit() and type(each[1]) is dict)
    return {number: Loan(number, terms, message, framed) for number, terms in valid}


def notice() -> bytes:
    """The line that tells the host which loans have ended."""
    numbers = []
    try:
        while True:
            numbers.append(dropped.pop())
    except IndexError:
        return f'{{"kind":"dropped","req_id":0,"ids":[{",".join(numbers)}]}}\n'.encode() if numbers else b""

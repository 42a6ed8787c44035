"""How the host is called. The scheduler does that, and a coroutine waits for it on a thread."""

from __future__ import annotations

from _thread import start_new_thread
from itertools import count

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any, Protocol

    from ..loans import Loan

    class Callbacks(Protocol):
        max_message: int

        def invoke(self, loan: Loan, op: str, args: Iterable[tuple[object, Any]]) -> Any:
            """Have the host do op on what it lent. Each argument comes with the shape that it is to be copied in."""


_tokens = count(1)


async def invoke_async(callbacks: Callbacks, loan: Loan, op: str, args: Iterable[tuple[object, Any]]) -> Any:
    """invoke, without blocking the event loop. The thread also runs the calls that the host makes meanwhile."""
    import asyncio
    from concurrent.futures import Future

    token, outcome = next(_tokens), Future[object]()
    outcome.set_running_or_notify_cancel()

    def call(outcome: Future[object]) -> None:
        try:
            outcome.set_result(callbacks.invoke(loan, f"{op}:{token}", args))
        except BaseException as error:
            outcome.set_exception(error)
            del outcome  # or it, the error and the traceback would keep each other, and so the loan

    def cancel() -> None:
        try:
            callbacks.invoke(loan, f"cancel:{token}", ())
        except Exception:
            pass  # the host has gone

    start_new_thread(call, (outcome,))
    try:
        return await asyncio.wrap_future(outcome)
    except asyncio.CancelledError:
        if not outcome.done():
            start_new_thread(cancel, ())
        raise
    finally:
        del outcome

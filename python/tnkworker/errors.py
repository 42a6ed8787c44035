"""The protocol's error codes, and the one place where an exception becomes an error object."""

from __future__ import annotations

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import TracebackType

_TEXT_LIMIT = 1 << 16
_CAUSES = 8
_COMMON = frozenset((AttributeError, IndexError, KeyError, StopIteration, TypeError, ValueError, ZeroDivisionError))
_PACKAGE = __name__.partition(".")[0] + "."


class Fault(Exception):
    """A refusal by the worker, as opposed to an exception from user code."""

    code = ""


class ProtocolError(Fault):
    code = "ProtocolError"


class StaleHandle(Fault):
    code = "StaleHandle"


class WorkerCrash(Fault):
    """The worker's own code failed."""

    code = "WorkerCrash"


class ValueTooLarge(Fault):
    code = "ValueTooLarge"


class SecurityViolation(Fault):
    code = "SecurityViolation"


class TypeMismatch(Fault):
    code = "TypeMismatch"


def type_name(obj: object) -> str:
    return type(obj).__name__


def shorten(text: str, limit: int) -> str:
    """Cut text to limit characters, and spell out lone surrogates, which UTF-8 cannot carry."""
    if not text.isascii():
        text = text[: limit + 1].encode("utf-8", "backslashreplace").decode()
    return text if len(text) <= limit else text[: limit - 3] + "..."


def describe(error: BaseException, *, lineage: bool) -> dict[str, object]:
    """The `error` member of a reply. With lineage it also lists the exception's base classes and causes."""
    if isinstance(error, Fault):
        return {"code": error.code, "message": shorten(str(error), _TEXT_LIMIT)}
    return {"code": "PythonException", **_exception(error, _CAUSES if lineage else -1)}


def _exception(error: BaseException, causes: int) -> dict[str, object]:
    message = _message(error)
    is_one_line = causes < 0 and message and _is_bare(error)
    facts: dict[str, object] = {
        "py_type": type_name(error),
        "message": message,
        "traceback": f"{type_name(error)}: {message}\n" if is_one_line else _traceback(error),
    }
    if causes >= 0:
        facts["bases"] = [base.__name__ for base in type(error).__mro__[1:-1]]
        cause = error.__cause__ if error.__suppress_context__ else error.__context__
        if cause is not None and causes:
            facts["cause"] = _exception(cause, causes - 1)
    return facts


def _is_bare(error: BaseException) -> bool:
    """Whether a traceback would show just the type and the message, which takes longer to find out than a call does."""
    alone = error.__cause__ is None and error.__context__ is None
    return type(error) in _COMMON and alone and not error.__dict__ and user_frames(error) is None


def _message(error: BaseException) -> str:
    try:
        text = str(error)
    except BaseException:
        return f"<{type_name(error)} whose __str__ failed>"
    if isinstance(error, ModuleNotFoundError):
        text += f" (looked for by {sys.executable})"
    return shorten(text, _TEXT_LIMIT)


def user_frames(error: BaseException) -> TracebackType | None:
    """The traceback from where it leaves the worker's own code."""
    frames = error.__traceback__
    while frames is not None and str(frames.tb_frame.f_globals.get("__name__")).startswith(_PACKAGE):
        frames = frames.tb_next
    return frames


def _traceback(error: BaseException) -> str:
    try:
        from traceback import format_exception

        parts = format_exception(type(error), error, user_frames(error))
    except BaseException:
        return ""
    return shorten("".join(parts), 4 * _TEXT_LIMIT)


def report(what: str, error: BaseException) -> None:
    """Tell stderr of an exception that no request is waiting for."""
    text = _traceback(error) or type_name(error)
    try:
        os.write(2, f"tnkworker: {what}:\n{text.rstrip()}\n".encode())
    except OSError:
        pass

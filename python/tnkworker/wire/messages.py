"""Requests from lines, and replies as text."""

from __future__ import annotations

import sys
from _json import encode_basestring_ascii

from ..errors import Fault, ProtocolError, ValueTooLarge, shorten
from ..jsontext import dumps, scan
from ..nesting import SAFE_RECURSION, capped, exceeds
from .lines import Oversized

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..call import Request

_BLANK = object()
_ECHO_LIMIT = 1 << 16
_SPACE = " \t\r\n"


def parse(line: bytes, limit: int) -> Request | None:
    """The request on a line, or None for a blank one."""
    if type(line) is Oversized:
        raise ValueTooLarge(f"the request is longer than the limit of {limit} bytes (max-message)")
    request = parse_json(line, _BLANK)
    if type(request) is dict:
        return request
    if request is not _BLANK:
        raise ProtocolError("a request must be a JSON object")
    return None


def parse_json(line: bytes, blank: object = None) -> Any:
    if len(line) < SAFE_RECURSION or sys.getrecursionlimit() <= SAFE_RECURSION:
        try:
            text = line.decode()
            parsed, end = scan(text, 0)
            if end == len(text):
                return parsed
        except Exception:
            pass
    return _parse_carefully(line, blank)


def _parse_carefully(line: bytes, blank: object) -> Any:
    """What parse_json means: slower, but it allows for a BOM and white space, and says what is wrong."""
    try:
        text = _text(line)
    except UnicodeDecodeError as error:
        raise ProtocolError(f"the request is not UTF-8: byte {error.start} is {line[error.start]:#x}") from None
    if not text:
        return blank
    try:
        request, end = _scan_safely(text, 0)
    except RecursionError:
        raise ValueTooLarge("the request is nested too deeply to read") from None
    except StopIteration as error:
        raise ProtocolError(f"the request is not valid JSON: no value at character {error.value}") from None
    except Exception as error:
        raise ProtocolError(f"the request is not valid JSON: {error}") from None
    if end != len(text):
        raise ProtocolError(f"the request is not valid JSON: it goes on after character {end}")
    return request


def _text(line: bytes, errors: str = "strict") -> str:
    return line.decode("utf-8", errors).removeprefix("\ufeff").strip(_SPACE)


def _scan_safely(text: str, start: int) -> tuple[Any, int]:
    try:
        __import__("json.decoder")  # the scanner takes its exception from there
    except Exception:
        pass
    return capped(scan, text, start)


def id_text(req_id: object) -> str:
    if type(req_id) is int:
        return str(req_id)
    if type(req_id) is str:
        return encode_basestring_ascii(req_id)
    try:
        return "null" if req_id is None else dumps(req_id)
    except (ValueError, RecursionError):
        return "null"


def success(req_id: object, value: str, meta: str) -> str:
    if meta:
        return f'{{"kind":"ok","req_id":{id_text(req_id)},"value":{value},"meta":{meta}}}\n'
    return f'{{"kind":"ok","req_id":{id_text(req_id)},"value":{value}}}\n'


def failure(request: Request, line: bytes, error: BaseException, facts: dict[str, object], levels: int) -> str:
    """The reply to a request that failed. `op` echoes it, or just its short fields if it is very large or deep."""
    if len(line) <= _ECHO_LIMIT and not isinstance(error, ValueTooLarge) and not _too_deep(request, line, levels - 2):
        op = _text(line)
    else:
        op = dumps({key: shorten(field, 200) for key, field in request.items() if type(field) is str})
    return f'{{"kind":"error","req_id":{id_text(request.get("req_id"))},"error":{dumps(facts)[:-1]},"op":{op}}}}}\n'


def _too_deep(request: Request, line: bytes, levels: int) -> bool:
    return len(line) > 2 * levels and line.count(b"{") + line.count(b"[") > levels and exceeds(request, levels)


def refusal(line: bytes, fault: Fault) -> str:
    """The reply to a line that could not be read."""
    req_id = _salvage_id(_text(line, "replace"))
    return bare_failure(None if type(req_id) is str and "\ufffd" in req_id else req_id, fault)


def _salvage_id(text: str) -> object:
    """Read the members up to the damage, and failing that take the last thing after it that looks like a req_id."""

    def after(separator: str, place: int) -> int:
        while text[place] in _SPACE + separator:
            place += 1
        return place

    place = 0
    try:
        while True:
            key, end = _scan_safely(text, after("{,", place))
            value, place = _scan_safely(text, after(":", end))
            if key == "req_id":
                return value if place < len(text) else None  # a number may have been cut short
    except Exception:
        place = text.rfind('"req_id"', place)
    try:
        return _scan_safely(text, after(":", place + len('"req_id"')))[0] if place >= 0 else None
    except Exception:
        return None


def bare_failure(req_id: object, fault: Fault) -> str:
    """An error reply without `op`. It imports nothing, so it works whatever user code has broken."""
    error = f'{{"code":"{fault.code}","message":{encode_basestring_ascii(shorten(str(fault), _ECHO_LIMIT))}}}'
    return f'{{"kind":"error","req_id":{id_text(req_id)},"error":{error}}}\n'

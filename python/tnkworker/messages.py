"""Requests from lines, and replies as text."""

from __future__ import annotations

import sys
from _json import encode_basestring_ascii, make_scanner

from .errors import Fault, ProtocolError, ValueTooLarge, shorten
from .wire import Oversized

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

    Request = dict[str, Any]

_ECHO_LIMIT = 1 << 16
_SAFE_RECURSION = 5000  # frames of the C scanner that fit on any stack
_REQ_ID = rb'"req_id"\s*:\s*("(?:[^"\\]|\\.){0,1024}"|-?\d{1,100}(?![\d.eE]))'


def _no_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not JSON")


class _Grammar:
    strict = True
    object_hook = object_pairs_hook = array_hook = None
    parse_float = float
    parse_int = int
    parse_constant = _no_constant


scan: Callable[[str, int], tuple[Any, int]] = make_scanner(_Grammar)  # type: ignore[arg-type]


def parse(line: bytes, limit: int) -> Request | None:
    """The request on a line, or None for a blank one."""
    if type(line) is Oversized:
        raise ValueTooLarge(f"the request is longer than the limit of {limit} bytes (max-message)")
    if len(line) < _SAFE_RECURSION or sys.getrecursionlimit() <= _SAFE_RECURSION:
        try:
            text = line.decode()
            request, end = scan(text, 0)
            if end == len(text) and type(request) is dict:
                return request
        except Exception:
            pass
    return _parse_carefully(line)


def _parse_carefully(line: bytes) -> Request | None:
    """What parse means: slower, but it allows for a BOM and white space, and says what is wrong."""
    import json

    usual = sys.getrecursionlimit()
    try:
        text = line.decode("utf-8-sig")
        if not text.strip():
            return None
        sys.setrecursionlimit(min(usual, _SAFE_RECURSION))
        request = json.loads(text, parse_constant=_no_constant)
    except UnicodeDecodeError as error:
        raise ProtocolError(f"the request is not UTF-8: byte {error.start} is {error.object[error.start]:#x}") from None
    except RecursionError:
        raise ValueTooLarge("the request is nested too deeply to read") from None
    except ValueError as error:
        raise ProtocolError(f"the request is not valid JSON: {error}") from None
    finally:
        sys.setrecursionlimit(usual)
    if type(request) is not dict:
        raise ProtocolError("a request must be a JSON object")
    return request


def dumps(data: object) -> str:
    import json

    return json.dumps(data, separators=(",", ":"), allow_nan=False)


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


def failure(request: Request, line: bytes, error: BaseException, facts: dict[str, object]) -> str:
    """The reply to a request that failed. `op` echoes it, or just its short fields if it is very large."""
    if len(line) <= _ECHO_LIMIT and not isinstance(error, ValueTooLarge):
        op = line.decode("utf-8-sig").strip()
    else:
        op = dumps({key: shorten(field, 200) for key, field in request.items() if type(field) is str})
    return f'{{"kind":"error","req_id":{id_text(request.get("req_id"))},"error":{dumps(facts)[:-1]},"op":{op}}}}}\n'


def refusal(line: bytes, fault: Fault) -> str:
    """The reply to a line that could not be read."""
    import json
    import re

    found = re.search(_REQ_ID, line)
    try:
        req_id = json.loads(found[1].decode()) if found else None
    except ValueError:
        req_id = None
    return bare_failure(req_id, fault)


def bare_failure(req_id: object, fault: Fault) -> str:
    """An error reply without `op`. It imports nothing, so it works whatever user code has broken."""
    error = f'{{"code":"{fault.code}","message":{encode_basestring_ascii(shorten(str(fault), _ECHO_LIMIT))}}}'
    return f'{{"kind":"error","req_id":{id_text(req_id)},"error":{error}}}\n'

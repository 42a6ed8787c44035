"""The commonest requests of plain mode in few steps. Each means just what `commands` makes of it."""

from __future__ import annotations

from _json import encode_basestring as quote
from _json import encode_basestring_ascii

from ..call import Call
from ..commands.basic import invoke
from ..nesting import DEEP
from ..values.decode import BARE
from ..values.encode import INT64_MAX, INT64_MIN
from . import replies

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..call import Request, State

_SHORT_TEXT = 1024
_REPLY_BYTES = 8 * _SHORT_TEXT  # more than any value that is written here


def longest_line(state: State) -> int:
    """The length up to which a request, and a reply written here, can meet no limit but the one on depth."""
    return state.config.max_elements if state.config.max_message >= _REPLY_BYTES else 0


def answer(state: State, request: Request, line: bytes) -> str | None:
    """The reply to a call. It is None, and nothing has run, for another command and for a request with a fault."""
    try:
        command = request["cmd"]
        if command == "call_function":
            name, target = request["target"], None
        elif command == "call_method":
            name, target = request["method"], request["target"]
            if type(target) is not str and (target["kind"] != "module" or type(target["module"]) is not str):
                return None
        else:
            return None
        session, nodes, req_id = request["session_id"], request["args"], request.get("req_id")
        if type(req_id) is str:
            req_id = encode_basestring_ascii(req_id)
        elif req_id is None:
            req_id = "null"
        elif type(req_id) is not int:
            return None
        if type(name) is not str or type(session) is not str or type(nodes) is not list:
            return None
        args = []
        for node in nodes:
            if node["kind"] != "value" or type(value := node["value"]) not in BARE:
                value = _value(state, session, node, min(state.config.max_depth, DEEP))
            args.append(value)
        kwargs = {}
        if request.get("kwargs") is not None:
            for key, node in request["kwargs"].items():
                kwargs[key] = _value(state, session, node, min(state.config.max_depth, DEEP))
    except Exception:
        return None

    call = None
    try:
        if target is None:
            function = state.names.resolve(name)
        elif type(target) is str:
            function = state.policy.method(state.policy.admit(state.store.get(session, target)), name)
        else:
            function = state.policy.method(state.names.resolve(target["module"]), name)
        result: Any = function(*args) if not kwargs and callable(function) else invoke(function, args, kwargs)

        kind = type(result)
        if (kind is float and result - result == 0) or (kind is int and INT64_MIN <= result <= INT64_MAX):
            return f'{{"kind":"ok","req_id":{req_id},"value":{{"kind":"value","value":{result!r}}}}}\n'
        if kind is str and len(result) < _SHORT_TEXT and result.isascii():
            return f'{{"kind":"ok","req_id":{req_id},"value":{{"kind":"value","value":{quote(result)}}}}}\n'
        call = Call(state, request, line)
        call.session = session
        return replies.success(call, result)
    except BaseException as error:
        return replies.failure(call or Call(state, request, line), error)


def _value(state: State, session: str, node: Any, levels: int) -> Any:
    """Decode what needs no import. It raises for all else, and leaves it to the Decoder to say what is wrong."""
    kind = node["kind"]
    if kind == "value":
        if type(value := node["value"]) in BARE:
            return value
    elif kind == "handle":
        if node.get("session_id", session) == session:
            return state.policy.admit(state.store.sessions[session][node["id"]])
    elif levels and type(items := node["items"]) is list:
        if kind == "dict":
            entries = {}
            for item in items:
                key, entry = item["key"], item["value"]
                if key["kind"] != "value":  # hashing a handle's object could run user code
                    raise LookupError
                if entry["kind"] != "value" or type(value := entry["value"]) not in BARE:
                    value = _value(state, session, entry, levels - 1)
                entries[key["value"]] = value
            if len(entries) == len(items):
                return entries
        elif kind == "list" or kind == "tuple":
            values = []
            for item in items:
                if item["kind"] != "value" or type(value := item["value"]) not in BARE:
                    value = _value(state, session, item, levels - 1)
                values.append(value)
            return values if kind == "list" else tuple(values)
    raise LookupError

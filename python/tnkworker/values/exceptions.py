"""An exception as an object: its module, the members of a group, and a copy of its attributes.

They are copied at once, since a handle would keep the traceback's frames alive, and is of no use on a pool.
"""

from __future__ import annotations

import sys

from .. import errors
from ..jsontext import scan
from . import adapt, foreign, shapes
from .encode import primitive

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..call import Call

_MOST_MEMBERS = 64  # of all the groups in one reply
_MOST_BYTES, _MOST_ELEMENTS, _DEEPEST = 1 << 20, 10_000, 12
_SLOT, _GETTER = type(vars(OSError)["errno"]), type(vars(BaseException)["args"])
_LEFT_OUT = {"kind": "ellipsis"}
# A request's headers are among the attributes of an HTTP client's error, and errors end up in logs.
_CREDENTIALS = frozenset(("authorization", "proxy-authorization", "cookie", "cookies", "api-key", "x-api-key"))


class Describer:
    """Describes the exceptions of one reply after `hello`, within one budget."""

    def __init__(self, call: Call) -> None:
        self._policy = call.state.policy
        self._in_detail = "exceptions" in call.state.features
        self._members = _MOST_MEMBERS
        self._bytes = min(_MOST_BYTES, call.state.config.max_message // 8)
        self._elements = min(_MOST_ELEMENTS, self._bytes // 16)

    def describe(self, error: BaseException) -> dict[str, object]:
        """The `error` member of a reply."""
        facts = errors.describe(error, lineage=True)
        if self._in_detail and "bases" in facts:
            self._add_details(error, facts)
        return facts

    def _add_details(self, error: Any, facts: Any) -> None:
        kinds = type(error).__mro__[:-1]
        facts["modules"] = [str(getattr(kind, "__module__", "")) for kind in kinds]
        is_group = "BaseExceptionGroup" in [kind.__name__ for kind in kinds]
        skipped = ("exceptions", "args") if is_group else ("obj",) if isinstance(error, AttributeError) else ()
        facts["attributes"] = self._attributes(error, 0, 0, skipped)
        if is_group:
            members = list(getattr(error, "exceptions", ()))[: self._members]
            self._members -= len(members)
            facts["members"] = [self.describe(member) for member in members]
        if "cause" in facts:
            self._add_details(error.__cause__ if error.__suppress_context__ else error.__context__, facts["cause"])

    def _attributes(self, obj: object, depth: int, objects: int, skipped: tuple[str, ...] = ()) -> object:
        """What obj stores. Only the exception's own properties are read: those of a response may wait for its body."""
        readable = (_SLOT,) if objects else (_SLOT, _GETTER, property)
        names = dict.fromkeys(getattr(obj, "__dict__", ()))
        for kind in type(obj).__mro__[:-1]:
            names |= {name: None for name, each in vars(kind).items() if isinstance(each, readable)}
        entries = {}
        for name in names:
            if type(name) is str and name[:1] != "_" and name not in skipped:
                try:
                    entries[name] = self._policy.attribute(obj, name)
                except Exception:  # it has no value, or the policy refuses it
                    continue
        return self._dict(entries, depth, objects) if entries or not objects else _LEFT_OUT

    def _dict(self, entries: Any, depth: int, objects: int) -> object:
        keys, values = [], []
        self._elements -= len(entries)
        for key, entry in list(entries.items()):
            keys.append(self._copy(key, depth + 1, objects))
            is_secret = isinstance(key, str) and key.lower() in _CREDENTIALS
            values.append(_LEFT_OUT if is_secret else self._copy(entry, depth + 1, objects))
        return {"kind": "dict", "keys": keys, "values": values}

    def _copy(self, obj: Any, depth: int, objects: int) -> object:
        """obj as a value of the wire, below so many containers and objects. What is not copied is an ellipsis."""
        try:
            return self._value(obj, depth, objects) if depth < _DEEPEST else _LEFT_OUT
        except Exception:  # user code, which must not hide the exception that is being reported
            return _LEFT_OUT

    def _value(self, obj: Any, depth: int, objects: int) -> object:
        obj = foreign.from_subclass(foreign.from_numpy(obj))
        if type(obj) in foreign.PRIMITIVES:
            return self._scalar(obj)
        is_mapping = foreign.is_mapping(obj)
        if is_mapping or isinstance(obj, (list, tuple, set, frozenset)):
            if len(obj) > self._elements:
                return _LEFT_OUT
            if is_mapping:
                return self._dict(obj, depth, objects)
            self._elements -= len(obj)
            return [self._copy(item, depth + 1, objects) for item in obj]
        if "datetime" in sys.modules:
            from . import times

            if text := times.encode(obj, with_zone=True):
                return scan(text, 0)[0]
        adapter = adapt.of(obj)
        if adapter.is_scalar:
            return self._copy(adapter.substitute(obj, shapes.DATA), depth + 1, objects)
        if (objects and not adapter.is_record) or self._elements < 0 or callable(obj) or isinstance(obj, type(sys)):
            return _LEFT_OUT
        return self._attributes(obj, depth, objects + 1)

    def _scalar(self, obj: Any) -> object:
        size = len(obj) if type(obj) in (str, bytes) else obj.bit_length() // 4 if type(obj) is int else 0
        if size > 32:  # a shorter one has been charged as an element
            if size > self._bytes:
                return _LEFT_OUT
            self._bytes -= size
        if type(obj) is bytes:
            from binascii import b2a_base64

            return {"kind": "bytes", "base64": b2a_base64(obj, newline=False).decode()}
        if primitive(obj) is not None:
            return obj
        from . import scalars

        return scan(text, 0)[0] if (text := scalars.encode(obj)) else _LEFT_OUT

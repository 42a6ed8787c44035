"""What Python spells with syntax or a builtin: operators, `len`, `repr`, `with`."""

from __future__ import annotations

import _operator

from ..call import field
from ..errors import ProtocolError, TypeMismatch, shorten
from ..host.errors import HostError
from .basic import require

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..call import Call


def _enter(call: Call, manager: Any) -> object:
    if _is_async(call, manager):
        return type(manager).__aenter__(manager)
    require(manager, "__enter__", "used in a with block")
    return type(manager).__enter__(manager)


def _exit(call: Call, manager: Any, failure: str | None) -> object:
    if _is_async(call, manager):
        return _exit_async(manager, failure)
    require(manager, "__exit__", "used in a with block")
    return bool(type(manager).__exit__(manager, *_exception(failure)))


async def _exit_async(manager: Any, failure: str | None) -> bool:
    return bool(await type(manager).__aexit__(manager, *_exception(failure)))


def _is_async(call: Call, manager: object) -> bool:
    # Some asynchronous managers have an __enter__ whose only job is to raise.
    return "async" in call.state.features and hasattr(type(manager), "__aenter__")


def _exception(failure: str | None) -> tuple[object, object, object]:
    if failure is None:
        return None, None, None
    try:
        raise HostError(failure)
    except HostError as error:
        return HostError, error, error.__traceback__


_NAMES = (
    "add sub mul matmul truediv floordiv mod pow lshift rshift xor eq ne lt le gt ge neg pos abs invert "
    "contains setitem delitem"
)
_OPERATIONS: dict[str, Callable[..., object]] = {name: getattr(_operator, name) for name in _NAMES.split()}
_OPERATIONS |= {"and": _operator.and_, "or": _operator.or_, "not": _operator.not_, "is": _operator.is_}
_OPERATIONS |= {"len": len, "repr": repr, "str": str, "bool": bool}
_SCOPES: dict[str, Callable[..., object]] = {"enter": _enter, "exit": _exit}


def operate(call: Call) -> object:
    name = field(call.request, "op", str)
    target = call.target()
    if name == "dir":
        return [each for each in dir(target) if call.state.policy.is_public(each)]
    if name not in _OPERATIONS and name not in _SCOPES:
        raise ProtocolError(f"unknown operation {shorten(name, 80)!r}")
    args, _ = call.arguments()
    try:
        return _OPERATIONS[name](target, *args) if name in _OPERATIONS else _SCOPES[name](call, target, *args)
    except TypeError as error:
        if error.__traceback__ is not None and error.__traceback__.tb_next is None:
            raise TypeMismatch(str(error)) from None  # the interpreter refused; no user code raised this
        raise

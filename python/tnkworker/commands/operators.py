"""What Python spells with syntax or a builtin: operators, `len`, `repr`, `with`, `await`."""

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


class _Entered:
    """What the store holds for an `async with` block, whose own task would keep it for ever."""

    def __init__(self, manager: object) -> None:
        from .scopes import Block

        self.block = Block(manager)

    def __del__(self) -> None:
        self.block.abandon()


def scope_key(request: dict[str, Any]) -> str | None:
    """Where the store has the `with` block that a request names, from enter to exit."""
    scope = request.get("scope")
    return f"scope {scope}" if type(scope) is int else None


def _enter(call: Call, manager: Any) -> object:
    store, key = call.state.store, scope_key(call.request)
    if key is not None:
        store.new_id()  # a block counts against the limit
        store.drop(call.session, key)
    if not _is_async(call, manager):
        require(manager, "__enter__", "used in a with block")
        entered = type(manager).__enter__(manager)
        if key is not None:
            store.put(call.session, key, None)
        return entered
    if key is None:
        return type(manager).__aenter__(manager)
    store.put(call.session, key, held := _Entered(manager))
    return held.block.run(held.block.enter)


def _exit(call: Call, manager: Any, failure: str | None) -> object:
    store, key, held = call.state.store, scope_key(call.request), None
    if key is not None:
        if key not in store.sessions.get(call.session, ()):
            return False  # it was never entered
        held = store.get(call.session, key)
        store.drop(call.session, key)
    if _is_async(call, manager):
        return _exit_async(manager, held, failure)
    require(manager, "__exit__", "used in a with block")
    return bool(type(manager).__exit__(manager, *_exception(failure)))


async def _exit_async(manager: Any, held: _Entered | None, failure: str | None) -> bool:
    if held is None:
        return bool(await type(manager).__aexit__(manager, *_exception(failure)))
    return bool(await held.block.run(lambda: held.block.exit(_exception(failure))))


def _await(call: Call, awaitable: Any) -> object:
    if "async" not in call.state.features:
        raise ProtocolError("'await' needs the feature 'async'")
    require(awaitable, "__await__", "awaited")
    return _awaited(awaitable)


async def _awaited(awaitable: Any) -> object:
    return await awaitable


def _is_async(call: Call, manager: object) -> bool:
    # Some asynchronous managers have an __enter__ whose only job is to raise.
    return "async" in call.state.features and hasattr(type(manager), "__aenter__")


def _exception(failure: str | None) -> tuple[Any, BaseException | None, Any]:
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
_STATEMENTS: dict[str, Callable[..., object]] = {"enter": _enter, "exit": _exit, "await": _await}


def operate(call: Call) -> object:
    name = field(call.request, "op", str)
    target = call.target()
    if name == "dir":
        return [each for each in dir(target) if call.state.policy.is_public(each)]
    if name not in _OPERATIONS and name not in _STATEMENTS:
        raise ProtocolError(f"unknown operation {shorten(name, 80)!r}")
    args, _ = call.arguments()
    try:
        return _OPERATIONS[name](target, *args) if name in _OPERATIONS else _STATEMENTS[name](call, target, *args)
    except TypeError as error:
        if error.__traceback__ is not None and error.__traceback__.tb_next is None:
            raise TypeMismatch(str(error)) from None  # the interpreter refused; no user code raised this
        raise

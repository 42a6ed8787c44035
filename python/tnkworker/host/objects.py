"""The host's values, as instances of classes that are made for them."""

from __future__ import annotations

import copy
import functools
import inspect
import types
import weakref

from ..errors import TypeMismatch, type_name
from . import functions
from .callbacks import invoke_async

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..call import Call
    from ..loans import Loan
    from .callbacks import Callbacks
    from .functions import Shaped, Terms

SELF = object()  # what a method returns for its own object
_loans: dict[int, Loan] = {}  # by the id of the object, whose attributes are its bases' to keep and to copy


def make(callbacks: Callbacks, call: Call, loan: Loan) -> object:
    terms, state = loan.terms, call.state
    named, args, kwargs = state.decoder.decode(call, terms.get("class"), 0)
    bases = tuple(state.names.resolve(base) if isinstance(base, str) else base for base in named)
    for base in bases:
        if not isinstance(base, type):
            raise TypeMismatch(f"a base must be a class, got a {type_name(base)}")
    name, has_clone = str(terms.get("name")), terms.get("clone")

    def allocate(loan: Loan) -> Any:
        obj: Any = super(cls, cls).__new__(cls)
        _loans[id(obj)] = loan
        weakref.finalize(obj, _loans.pop, id(obj)).atexit = False
        return obj

    def construct(loan: Loan) -> object:
        obj = allocate(loan)
        obj.__init__(*args, **kwargs)
        return obj

    def clone(self: object) -> Any:
        if not has_clone:
            raise TypeError(f"a {name} is the host's, and needs a method Clone to be copied")
        return callbacks.invoke(_loans[id(self)], "Clone", ())

    def shallow_copy(self: object) -> object:
        vars(other := allocate(_loans[id(self)])).update(vars(self))
        return other

    def deep_copy(self: object, memo: dict[int, object]) -> object:
        other = memo[id(self)] = allocate(clone(self))
        vars(other).update(copy.deepcopy(vars(self), memo))
        return other

    def refuse(*args: object, **kwargs: object) -> object:
        raise TypeError(f"a {name} is the host's, so Python can neither make nor pickle one")

    namespace: dict[str, object] = {"__module__": "__main__", "__new__": refuse, "__reduce_ex__": refuse}
    namespace |= {"__copy__": shallow_copy, "__deepcopy__": deep_copy}
    namespace["__sklearn_clone__"] = lambda self: construct(clone(self))  # its own way would call the class
    inherited = {_fold(each): each for base in reversed(bases) for each in dir(base) if not each.startswith("_")}
    for op, method in terms.get("methods", {}).items():
        own = str(method.get("name"))
        if not own.startswith("_") and not any(hasattr(base, own) for base in bases):
            own = inherited.get(_fold(own), own)
        state.policy.check_override(own)
        overridden = next((getattr(base, own) for base in bases if hasattr(base, own)), None)
        defaults = state.decoder.decode(call, method.get("defaults", []), 0)
        namespace[own] = _method(callbacks, op, method | {"name": own}, defaults, overridden)
    cls: Any = types.new_class(name, bases, exec_body=lambda body: body.update(namespace))
    return construct(loan)


def _method(callbacks: Callbacks, op: str, terms: Terms, defaults: list[object], overridden: object) -> object:
    if inspect.iscoroutinefunction(overridden):
        terms["async"] = True
    if inspect.isfunction(overridden) and not terms.get("params"):
        params = [p for p in inspect.signature(overridden).parameters.values() if p.kind <= p.POSITIONAL_OR_KEYWORD][1:]
        if len(params) >= (count := len(terms.get("args", ()))):
            terms["params"] = [p.name for p in params[:count]]
            defaults = [p.default for p in params[:count] if p.default is not p.empty]

    def arguments(self: object, shaped: Shaped) -> tuple[Loan, str, Shaped]:
        return _loans[id(self)], op, [(self, "ref"), *shaped] if terms.get("self") else shaped

    def send(self: object, shaped: Shaped) -> object:
        result = callbacks.invoke(*arguments(self, shaped))
        return self if result is SELF else result

    async def send_async(self: object, shaped: Shaped) -> object:
        result = await invoke_async(callbacks, *arguments(self, shaped))
        return self if result is SELF else result

    method = functions.described(terms, defaults, send_async if terms.get("async") else send, is_method=True)
    return property(method) if isinstance(overridden, (property, functools.cached_property)) else method


def _fold(name: str) -> str:
    return name.lower().replace("_", "")

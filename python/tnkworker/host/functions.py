"""The host's functions, as Python functions with a true signature."""

from __future__ import annotations

from _weakref import proxy
from itertools import chain, repeat

from ..errors import TypeMismatch, shorten
from ..values import shapes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from types import CodeType
    from typing import Any

    from ..loans import Loan
    from .callbacks import Callbacks

    Terms = dict[str, Any]
    Shaped = list[tuple[object, Any]]

_KEYWORDS = shapes.read(["dict", "text", "ref"])
_MOST_OUTLINES = 1024
_outlines: dict[str, CodeType] = {}
_Function: Any = type(lambda: None)


def bare(callbacks: Callbacks, loan: Loan) -> Callable[..., object]:
    """A function of which only the number of parameters is known."""
    terms = loan.terms
    fixed = [shapes.read(shape) for shape in terms.get("args", ())]
    rest = shapes.read(terms["rest"]) if "rest" in terms else None
    name = str(terms.get("name", "function"))
    takes_keywords = terms.get("kwargs")
    count = -1 if takes_keywords else len(fixed)

    def function(*args: object, **kwargs: object) -> object:
        if len(args) == count and not kwargs:
            return callbacks.invoke(loan, "call", zip(args, fixed))  # noqa: B905 - a keyword makes zip slow
        if kwargs and not takes_keywords:
            remedy = "a bridge.Func with Params would"
            raise TypeError(f"{name}() takes no keyword arguments, got {', '.join(kwargs)}: {remedy}")
        if len(args) < len(fixed) or (rest is None and len(args) > len(fixed)):
            raise TypeError(f"{name}() takes {'at least ' * (rest is not None)}{len(fixed)} arguments, got {len(args)}")
        shaped = [*zip(args, chain(fixed, repeat(rest)), strict=False)]
        return callbacks.invoke(loan, "call", [*shaped, (kwargs, _KEYWORDS)] if takes_keywords else shaped)

    function.__name__ = function.__qualname__ = name
    function.__annotations__ = {}
    # For inspect.signature to follow, since making a Signature would take the import of inspect.
    outer = proxy(function)  # a cycle would put off the end of the loan
    twin = _Function(_outline(terms, _names(terms), False), {"__host__": lambda _, a, k: outer(*a, **k or {})})
    function.__wrapped__ = twin  # type: ignore[attr-defined]
    return function


def described(terms: Terms, defaults: Sequence[object], send: Callable[..., object], is_method: bool = False) -> Any:
    """A function that binds its arguments as Python does. send gets a method's self, and then the shaped arguments."""
    from . import hints

    fixed = [shapes.read(shape) for shape in terms.get("args", ())]
    rest = shapes.read(terms["rest"]) if "rest" in terms else None
    takes_keywords, name, names = terms.get("kwargs"), str(terms.get("name")), _names(terms)

    def call(first: tuple[object, ...], args: tuple[object, ...], kwargs: dict[str, object] | None) -> object:
        shaped = [*zip(args, chain(fixed, repeat(rest)), strict=False)]
        return send(*first, [*shaped, (kwargs, _KEYWORDS)] if takes_keywords else shaped)

    try:
        code = _outline(terms, names, is_method).replace(co_name=name)
    except SyntaxError as error:
        raise TypeMismatch(f"the parameters of {name}: {error.msg}") from None
    function = _Function(code, {"__name__": "__main__", "__host__": call}, name, tuple(defaults) or None)
    function.__qualname__, function.__doc__ = name, terms.get("doc") or None
    types = dict(zip(names, map(hints.read, terms.get("hints", ())), strict=False))
    function.__annotations__ = types | {"return": hints.result(terms.get("returns", ()))}
    return function


def _names(terms: Terms) -> list[str]:
    """Those of the fixed parameters, and then that of the variadic one."""
    count = len(terms.get("args", ()))
    names: list[str] = terms.get("params") or [f"arg{number + 1}" for number in range(count)]
    for name in names:
        if not name.isidentifier():  # they are pasted into source
            raise TypeMismatch(f"{shorten(name, 80)!r} cannot be the name of a parameter")
    return [*names, "args"] if "rest" in terms and len(names) == count else names


def _outline(terms: Terms, names: list[str], is_method: bool) -> CodeType:
    """The code of a function that hands its arguments to __host__."""
    fixed, rest = (names[:-1], ["*" + names[-1]]) if "rest" in terms else (names, [])
    first, keywords = ["self"] * is_method, ["**kwargs"] if terms.get("kwargs") else []
    slash = ["/"] if fixed and not terms.get("params") else []
    define, wait = ("async def", "await ") if terms.get("async") else ("def", "")
    groups = ["".join(f"{name}," for name in group) for group in (first, fixed + rest)]
    text = (
        f"{define} function({','.join(first + fixed + slash + rest + keywords)}):"
        f" return {wait}__host__(({groups[0]}), ({groups[1]}), {'kwargs' if keywords else None})"
    )
    if (code := _outlines.get(text)) is None:
        if len(_outlines) >= _MOST_OUTLINES:
            _outlines.clear()
        code = _outlines[text] = compile(text, "<host>", "exec", dont_inherit=True).co_consts[0]
    return code

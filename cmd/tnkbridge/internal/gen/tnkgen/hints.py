"""Annotations as the few kinds of type that Go tells apart. What is not understood is `any`."""

from __future__ import annotations

import ast
import collections.abc as abc
import datetime
import types
import typing
from collections.abc import Callable, Sequence
from typing import Any

from .scopes import Scope, Written, attribute, last_name

Json = dict[str, Any]

ANY: Json = {"kind": "any"}
NONE: Json = {"kind": "none"}
_DEEPEST = 32

_SCALARS: dict[type, str] = {kind: kind.__name__ for kind in (bool, int, float, complex, str, bytes)}
_SCALARS |= {type(None): "none", datetime.datetime: "time", datetime.timedelta: "duration"}
_CONTAINERS: dict[object, str] = {
    origin: kind
    for kind, origins in {
        "list": (list, abc.Sequence, abc.MutableSequence, abc.Collection),
        "set": (set, frozenset, abc.Set, abc.MutableSet),
        "dict": (dict, abc.Mapping, abc.MutableMapping),
        "iterable": (abc.Iterable,),
        "iterator": (abc.Iterator, abc.Generator, abc.AsyncIterable, abc.AsyncIterator, abc.AsyncGenerator),
    }.items()
    for origin in origins
}
_TRANSPARENT = ("Annotated", "ClassVar", "Final", "NotRequired", "ReadOnly", "Required")
_SYNONYMS = {"LiteralString": "str", "TypeGuard": "bool", "TypeIs": "bool", "NoReturn": "none", "Never": "none"}
_DTYPES = "bool int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64 complex64 complex128"


def of(kind: str, *args: Json) -> Json:
    return {"kind": kind, "args": list(args)} if args else {"kind": kind}


def union(members: Sequence[Json]) -> Json:
    flat = [m for member in members for m in ([*member["args"], NONE] if member["kind"] == "optional" else [member])]
    some = [member for member in flat if member != NONE]
    if not some:
        return NONE
    if some[0] == ANY or any(member != some[0] for member in some):
        return ANY
    return of("optional", some[0]) if NONE in flat else some[0]


def of_value(value: object) -> Json:
    """The type of a constant."""
    if type(value) not in _SCALARS or (type(value) is int and value.bit_length() > 63):
        return ANY
    return of(_SCALARS[type(value)])


class Hints:
    """Reads annotations. `named` gives the type of a class, and `Self` is `owner`."""

    def __init__(self, named: Callable[[type], Json], owner: type | None = None) -> None:
        self._named = named
        self._owner = owner

    def read(self, hint: object, scope: Scope, within: tuple[object, ...] = ()) -> Json:
        head, args, scope = split(hint, scope)
        if len(within) > _DEEPEST or (args and args in within):  # an alias may hold itself
            return ANY

        def read(arg: object) -> Json:
            return self.read(arg, scope, (*within, args))

        form = special_form(head)
        if form == "Union" or head is types.UnionType:
            return union([read(arg) for arg in args])
        if form == "Optional" and args:
            return union([read(args[0]), NONE])
        if form == "Literal":
            return union([of_value(_literal(arg)) for arg in args]) if args else ANY
        if form in _TRANSPARENT:
            return read(args[0]) if args else ANY
        if form in _SYNONYMS:
            return of(_SYNONYMS[form])
        if form == "Self":
            head = self._owner or Any
        if head is None:
            return NONE
        if (supertype := attribute(head, "__supertype__")) is not None:
            return read(supertype)
        if not isinstance(head, type) or head is Any:
            return ANY
        if (head.__module__, head.__name__) == ("numpy", "ndarray"):
            return _array(args[-1], scope) if args else ANY
        if head is abc.Callable:  # type: ignore[comparison-overlap]
            parameters = attribute(args[0], "elts", args[0]) if len(args) == 2 else None
            return of("callable", *map(read, [*parameters, args[1]])) if isinstance(parameters, list) else ANY
        if head in (abc.Awaitable, abc.Coroutine):
            return of("awaitable", read(args[-1])) if args else ANY
        if head is tuple:
            if not args or _literal(args[-1]) is ...:
                return of("vartuple", read(args[0]) if args else ANY)
            return ANY if any(_is_unpacked(arg, scope) for arg in args) else of("tuple", *map(read, args))
        if kind := _CONTAINERS.get(head):
            return of(kind, *[*map(read, args), ANY, ANY][: 2 if kind == "dict" else 1])
        return of(_SCALARS[head]) if head in _SCALARS else self._named(head)


def split(hint: Any, scope: Scope) -> tuple[object, tuple[object, ...], Scope]:
    """An annotation's head and arguments, and the scope of those. It may be an object, a string or syntax."""
    for _ in range(_DEEPEST):
        if isinstance(hint, Written):
            hint, scope = hint.hint, hint.scope
        elif isinstance(hint, typing.ForwardRef):
            home = attribute(hint, "__forward_module__")
            hint, scope = hint.__forward_arg__, scope.library.scope(home) if home else scope
        elif isinstance(hint, str):
            try:
                hint = ast.parse(hint.strip(), mode="eval").body
            except (SyntaxError, ValueError):
                break
        elif isinstance(hint, ast.Constant):
            hint = hint.value
        elif isinstance(hint, ast.Name):
            hint = scope[hint.id]
        elif isinstance(hint, ast.Attribute):
            parent = split(hint.value, scope)[0]
            hint = attribute(parent, hint.attr, Any)
            if not isinstance(parent, types.ModuleType) and not isinstance(hint, type):
                break
        elif isinstance(hint, ast.Call) and last_name(hint) == "NewType" and len(hint.args) == 2:
            hint = hint.args[1]
        elif isinstance(hint, ast.BinOp) and isinstance(hint.op, ast.BitOr):
            return types.UnionType, (hint.left, hint.right), scope
        elif isinstance(hint, ast.Subscript):
            args = hint.slice.elts if isinstance(hint.slice, ast.Tuple) else [hint.slice]
            return _applied(hint.value, tuple(args), scope)
        elif isinstance(hint, ast.AST):
            break
        elif type(hint).__name__ == "TypeAliasType":
            hint, scope = attribute(hint, "__value__", Any), scope.library.home(hint)
        elif type(origin := typing.get_origin(hint)).__name__ == "TypeAliasType":
            return _applied(origin, typing.get_args(hint), scope)
        else:
            return (hint, (), scope) if origin is None else (origin, typing.get_args(hint), scope)
    return Any, (), scope


def _applied(generic: object, args: tuple[object, ...], scope: Scope) -> tuple[object, tuple[object, ...], Scope]:
    head, own, home = split(generic, scope)
    if own and attribute(head, "__name__") != "ndarray":  # an alias, whose arguments are not those of its head
        return head, own, home
    return head, args, scope


def special_form(head: object) -> str:
    """The name of something from `typing`, such as "Optional"."""
    if attribute(head, "__module__") not in ("typing", "typing_extensions"):
        return ""
    return str(attribute(head, "_name") or attribute(head, "__name__", ""))


def _literal(arg: object) -> object:
    try:
        return ast.literal_eval(arg) if isinstance(arg, ast.AST) else arg
    except ValueError:
        return arg


def _is_unpacked(arg: object, scope: Scope) -> bool:
    starred = isinstance(arg, ast.Starred) or attribute(arg, "__unpacked__") is True
    return starred or special_form(split(arg, scope)[0]) == "Unpack"


def _array(dtype: object, scope: Scope) -> Json:
    head, args, scope = split(dtype, scope)
    if args:
        head = split(args[0], scope)[0]
    name = str(attribute(head, "__name__", "")).rstrip("_")
    return {"kind": "array", "name": name} if name in _DTYPES.split() else ANY

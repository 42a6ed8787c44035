"""Signatures, from a stub if there is one and otherwise from the live function."""

from __future__ import annotations

import ast
import inspect
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from inspect import Parameter
from typing import Any, TypeVar

from .hints import ANY, Hints, Json, of, union
from .overloads import Overload, narrowed
from .scopes import FUNCTIONS, Library, Scope, attribute, find, last_name, text_attribute

_KINDS = {
    Parameter.POSITIONAL_ONLY: "positional",
    Parameter.POSITIONAL_OR_KEYWORD: "either",
    Parameter.VAR_POSITIONAL: "args",
    Parameter.KEYWORD_ONLY: "keyword",
    Parameter.VAR_KEYWORD: "kwargs",
}
UNKNOWN: Json = {"params": [{"name": "args", "kind": "args", "type": ANY}], "result": ANY}
_MANAGERS = ("contextmanager", "asynccontextmanager")
_T = TypeVar("_T")


def doc_of(obj: object) -> str:
    text = attribute(obj, "__doc__") if inspect.isclass(obj) or inspect.ismodule(obj) else inspect.getdoc(obj)
    if not isinstance(text, str):
        return ""
    return re.sub(r" at 0x[0-9a-fA-F]+>", ">", inspect.cleandoc(text))  # an address differs from run to run


def name_of(obj: object) -> str:
    named = obj if text_attribute(obj, "__qualname__") else type(obj)
    return f"{text_attribute(named, '__module__')}.{text_attribute(named, '__qualname__')}"


def lazily(read: Callable[..., _T], obj: object, keyword: str) -> _T:
    """read(obj), with annotations as text if they cannot be evaluated. From 3.14 on, that happens only now."""
    try:
        return read(obj)
    except Exception:
        if sys.version_info >= (3, 14):
            from annotationlib import Format

            return read(obj, **{keyword: Format.STRING})
        raise


def signature(obj: Any, stub: tuple[list[ast.stmt], Scope], hints: Hints, skip_first: bool) -> Json:
    """The parameters and the result of obj. skip_first leaves out self or cls."""
    library = stub[1].library
    overloads = _overloads(*stub, hints, skip_first)
    found = _from_object(obj, library, hints)
    if skip_first and not inspect.ismethod(obj) and not inspect.isbuiltin(obj) and not inspect.isclass(obj):
        found = _drop_first(found)
    if overloads:
        found = _merge([overload.form for overload in overloads], found)
    if found["result"] != ANY or not library.infers or not inspect.isroutine(obj):
        return found
    if not overloads:
        home = library.home(obj)
        nodes = find(home.source, text_attribute(obj, "__qualname__"))
        marked = [node for node in nodes if "overload" in map(last_name, attribute(node, "decorator_list", ()))]
        overloads = _overloads(marked, home, hints, skip_first or inspect.ismethod(obj))
    narrow = narrowed(found, overloads)
    return found if narrow["result"] == ANY else narrow


def _overloads(nodes: list[ast.stmt], scope: Scope, hints: Hints, skip_first: bool) -> list[Overload]:
    overloads = [Overload(node, _from_stub(node, scope, hints)) for node in nodes if isinstance(node, FUNCTIONS)]
    for overload in overloads:
        if skip_first and "staticmethod" not in map(last_name, overload.node.decorator_list):
            _drop_first(overload.form)
    return overloads


def _drop_first(form: Json) -> Json:
    if form["params"] and form["params"][0]["kind"] in ("positional", "either"):
        del form["params"][0]
    return form


def _merge(forms: list[Json], live: Json) -> Json:
    """One signature that takes what any overload does."""
    result = union([form["result"] for form in forms])
    if len({tuple((p["name"], p["kind"]) for p in form["params"]) for form in forms}) > 1:
        return {"params": live["params"], "result": result}
    params = []
    for same in zip(*(form["params"] for form in forms), strict=True):
        optional = next((param for param in same if param.get("optional")), same[0])
        params.append(optional | {"type": union([param["type"] for param in same])})
    return {"params": params, "result": result}


def _result(annotated: Json, is_manager: bool) -> Json:
    if is_manager:  # the annotation is that of the generator inside
        return ANY
    return dict(annotated["args"][0]) if annotated["kind"] == "awaitable" else annotated


def _defaults(arguments: ast.arguments) -> dict[str, ast.expr]:
    positional = arguments.posonlyargs + arguments.args
    pairs = [*zip(reversed(positional), reversed(arguments.defaults), strict=False)]
    pairs += [(arg, value) for arg, value in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True) if value]
    return {arg.arg: value for arg, value in pairs}


def _from_stub(node: ast.FunctionDef | ast.AsyncFunctionDef, scope: Scope, hints: Hints) -> Json:
    a, defaults, params = node.args, _defaults(node.args), []
    groups: tuple[Sequence[ast.arg | None], ...] = (a.posonlyargs, a.args, [a.vararg], a.kwonlyargs, [a.kwarg])
    for kind, group in zip(_KINDS.values(), groups, strict=True):
        for arg in filter(None, group):
            is_dunder = kind == "either" and arg.arg.startswith("__") and not arg.arg.endswith("__")
            param: Json = {"name": arg.arg, "kind": "positional" if is_dunder else kind}
            param["type"] = hints.read(arg.annotation or Any, scope)
            if arg.arg in defaults:
                text = ast.unparse(defaults[arg.arg])
                param |= {"optional": True, "default": "" if text == "..." else text}
            params.append(param)
    is_manager = any(last_name(decorator) in _MANAGERS for decorator in node.decorator_list)
    return {"params": params, "result": _result(hints.read(node.returns or Any, scope), is_manager)}


def _from_object(obj: Any, library: Library, hints: Hints) -> Json:
    found = None
    # The errors that are suppressed say that it has no signature, as much that is written in C has none.
    with library.guard(name_of(obj), "has no types"), suppress(TypeError, ValueError):
        found, inner = lazily(inspect.signature, obj, "annotation_format"), inspect.unwrap(obj)
    if found is None:
        return UNKNOWN
    if inspect.isclass(inner):  # the annotations belong to whichever base has the constructor
        owner = next(base for base in inner.__mro__ if {"__init__", "__new__"} & vars(base).keys())
        inner = inspect.unwrap(attribute(owner, "__init__" if "__init__" in vars(owner) else "__new__"))
        scope, written = library.home(owner), _written_defaults(inner, owner, library)
    else:
        scope, written = library.home(inner), _written_defaults(inner, None, library)

    def read(hint: object) -> Json:
        return ANY if hint is Parameter.empty else hints.read(hint, scope)

    params = []
    for name, p in found.parameters.items():
        param: Json = {"name": name, "kind": _KINDS[p.kind], "type": read(p.annotation)}
        if p.default is not p.empty:
            # A value may differ from run to run, as os.getpid() does, so the text is the source's.
            is_fixed = p.default is None or type(p.default) is bool
            param |= {"optional": True, "default": repr(p.default) if is_fixed else written.get(name, "")}
        params.append(param)
    result = read(found.return_annotation)
    yields = inspect.isgeneratorfunction(inner) or inspect.isasyncgenfunction(inner)
    code = attribute(obj, "__code__")
    is_manager = yields and attribute(code, "co_name") == "helper" and "contextlib" in code.co_filename
    if result == ANY and (inspect.isgeneratorfunction(obj) or inspect.isasyncgenfunction(obj)):
        result = of("iterator", ANY)
    return {"params": params, "result": _result(result, is_manager)}


def _written_defaults(function: object, owner: type | None, library: Library) -> dict[str, str]:
    for node in reversed(find(library.home(function).source, text_attribute(function, "__qualname__"))):
        if isinstance(node, FUNCTIONS):
            return {name: ast.unparse(value) for name, value in _defaults(node.args).items()}
    classes = find(library.home(owner).source, owner.__qualname__) if owner else []
    return {  # a constructor that was made from the fields
        last_name(field.target): ast.unparse(field.value)
        for node in classes
        for field in attribute(node, "body", [])
        if isinstance(field, ast.AnnAssign) and field.value
    }

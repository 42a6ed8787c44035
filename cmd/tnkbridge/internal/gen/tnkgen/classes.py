"""A class's fields, members, methods and attributes."""

from __future__ import annotations

import ast
import dataclasses
import enum
import functools
import inspect
import math
import types
from collections.abc import Callable, Iterator
from typing import Any

from .functions import doc_of, lazily, signature
from .hints import ANY, Hints, Json, of_value, special_form, split, union
from .scopes import FUNCTIONS, Library, Scope, Written, attribute, find, is_typed_dict, last_name, members

OPERATORS = ("__call__", "__getitem__", "__iter__", "__aiter__")
_CLASS_METHODS = (classmethod, types.ClassMethodDescriptorType)
_STATIC_METHODS = (staticmethod, types.BuiltinFunctionType)


def is_public(name: object) -> bool:
    return isinstance(name, str) and name.isidentifier() and not name.startswith("_")


def annotations_of(obj: Any) -> dict[str, object]:
    try:
        return dict(lazily(inspect.get_annotations, obj, "format"))
    except Exception:
        return {}


def kind_of(cls: type) -> str:
    """How Go holds an instance. Only what can be rebuilt from its copy is a record or an enum."""
    if issubclass(cls, BaseException):
        return "exception"
    if is_typed_dict(cls):
        keys = annotations_of(cls)
        fits_tag = all(key.isprintable() and key not in ("", "-") and "," not in key for key in keys)
        return "dict" if keys and fits_tag else "map"
    if issubclass(cls, enum.Enum):
        return "enum" if _enum_type(cls) != ANY else "class"
    if attribute(cls, "_is_protocol") is True:
        return "protocol"
    names = _field_names(cls)
    try:
        params = lazily(inspect.signature, cls, "annotation_format").parameters.values() if names else ()
    except Exception:
        return "class"
    takes = sorted(p.name for p in params if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
    return "record" if names and all(map(is_public, names)) and takes == sorted(names) else "class"


def _field_names(cls: type) -> list[str]:
    if dataclasses.is_dataclass(cls):
        return [field.name for field in dataclasses.fields(cls)]
    return list(attribute(cls, "_fields", ())) if issubclass(cls, tuple) else []


def _enum_type(cls: type[enum.Enum]) -> Json:
    def type_of(value: object) -> Json:
        if isinstance(value, str) and any("\ud800" <= c <= "\udfff" for c in value):
            return ANY
        return ANY if isinstance(value, float) and not math.isfinite(value) else of_value(value)

    kinds = {type_of(member.value)["kind"] for member in cls.__members__.values()}
    return {"kind": kinds.pop()} if kinds in ({"int"}, {"str"}, {"float"}) else ANY


class Class:
    def __init__(self, cls: type, path: str, exporter: Scope, named: Callable[[type], Json]) -> None:
        self._cls = cls
        self._path = path
        self._exporter = exporter
        self._library: Library = exporter.library
        self._hints = Hints(named, cls)
        self._kind = kind_of(cls)
        # What a copy has from tuple or Enum is of no use in Go.
        skipped = ("builtins", "enum") if self._kind in ("record", "enum") else ()
        self._bases = [base for base in cls.__mro__[:-1] if base.__module__ not in skipped]

    def names(self) -> list[str]:
        """Those of the members that Go can use."""
        names = {name for base in self._bases for name in vars(base)}
        if self._kind not in ("record", "enum"):
            names |= self._annotated.keys()
        return sorted(name for name in names if is_public(name) or name in OPERATORS)

    def describe(self, only: set[str] | None) -> Json:
        cls, kind = self._cls, self._kind
        found: Json = {"kind": kind, "doc": doc_of(cls)}
        if found["doc"] == "An enumeration." or (found["doc"].startswith(cls.__name__ + "(") and _field_names(cls)):
            found["doc"] = ""  # Python wrote it, and each version does so differently
        if kind == "exception":
            return found | {"value": cls.__name__}
        if kind == "dict":
            return found | {"fields": list(self._keys())}
        if issubclass(cls, enum.Enum):
            values = [(name, member.value) for name, member in cls.__members__.items() if is_public(name)]
            found["base"] = _enum_type(cls)
            found["members"] = [{"name": n, "value": str(v) if kind == "enum" else ""} for n, v in values]
        elif kind != "protocol" and not inspect.isabstract(cls):
            with self._library.guard(f"the constructor of {self._exporter.name}.{self._path}"):
                found["new"] = self.constructor()
        annotated, fields = self._annotated, _field_names(cls) if kind == "record" else []
        found["fields"] = [{"name": name, "type": self._read(annotated.get(name))} for name in fields]
        found["frozen"] = issubclass(cls, (tuple, enum.Enum)) or self._is_frozen()
        taken = {*fields, *(member["name"] for member in found.get("members", ()))}
        found["functions"] = []
        for name in self.names():
            with self._library.guard(f"{self._exporter.name}.{self._path}.{name}"):
                if name not in taken and (only is None or name in only):
                    found["functions"] += filter(None, [self._member(name, annotated.get(name))])
        return found

    def constructor(self) -> Json:
        stubs = (self._stubbed(base, name) for base in self._bases for name in ("__init__", "__new__"))
        own = next(base for base in self._cls.__mro__ if {"__init__", "__new__"} & vars(base).keys())
        # A base's stub does not describe a constructor that overrides it.
        reach = 2 * (self._cls.__mro__.index(own) + 1)
        stub = next((s for s, _ in zip(stubs, range(reach), strict=False) if s[0]), ([], self._exporter))
        return signature(self._cls, stub, self._hints, skip_first=True)

    def _is_frozen(self) -> bool:
        return bool(attribute(attribute(self._cls, "__dataclass_params__"), "frozen"))

    def _read(self, written: Written | None) -> Json:
        return self._hints.read(written, self._exporter) if written else ANY

    def _keys(self) -> Iterator[Json]:
        scope = self._library.home(self._cls)
        for name, hint in annotations_of(self._cls).items():
            marker = special_form(split(hint, scope)[0])  # __required_keys__ does not see into strings
            required = marker == "Required" or (
                marker != "NotRequired" and name in attribute(self._cls, "__required_keys__")
            )
            yield {"name": name, "type": self._hints.read(hint, scope), "optional": not required}

    def _stubbed(self, base: type, name: str) -> tuple[list[ast.stmt], Scope]:
        found = self._exporter.stubbed(f"{self._path}.{name}") if base is self._cls else None
        return found if found and found[0] else self._library.stubbed(base, name)

    @functools.cached_property
    def _annotated(self) -> dict[str, Written | None]:
        """The attributes that the class's bodies, stubs and methods declare or assign."""
        found: dict[str, Written | None] = {}
        for base in reversed(self._bases):
            scope = self._library.home(base)
            for node in find(scope.source, base.__qualname__):
                for name, hint in _attributes(node):
                    found[name] = Written(hint, scope) if hint else found.get(name)
            found |= {name: Written(hint, scope) for name, hint in annotations_of(base).items()}
            nodes, home = self._exporter.stubbed(self._path) if base is self._cls else ([], scope)
            nodes, home = (nodes, home) if nodes else self._library.stubbed(base)
            for node in nodes:
                for name, (first, *_) in members(node).items():
                    if isinstance(first, ast.AnnAssign):
                        found[name] = Written(first.annotation, home)
        return found

    def _member(self, name: str, annotation: Written | None) -> Json | None:
        base = next((base for base in self._bases if name in vars(base)), self._cls)
        raw, stub = vars(base).get(name), self._stubbed(base, name)
        if inspect.isclass(raw) and not annotation:
            return None
        is_property = isinstance(raw, (property, functools.cached_property)) or inspect.isdatadescriptor(raw)
        live = attribute(self._cls, name)
        if not is_property and inspect.isroutine(raw) and callable(live):
            static = isinstance(raw, _STATIC_METHODS)
            found = signature(live, stub, self._hints, skip_first=not static)
            is_typed = found["result"]["kind"].startswith("itera") if "iter" in name else found["result"] != ANY
            if name in OPERATORS and not is_typed:
                return None  # bridge.Object has the untyped form
            kind = "function" if static or isinstance(raw, _CLASS_METHODS) else "method"
            return found | {"name": name, "kind": kind, "doc": doc_of(live)}
        if name in OPERATORS:
            return None
        result, settable = self._read(annotation), self._kind == "class" and not self._is_frozen()
        if not annotation and name not in vars(base) and self._library.infers:
            result = self._constructed(name)
        getters = [node for node in stub[0] if isinstance(node, FUNCTIONS)]
        getter = attribute(raw, "fget") or attribute(raw, "func") if is_property else None
        if getter or getters:
            result = signature(getter, (list(getters[:1]), stub[1]), self._hints, skip_first=True)["result"]
            has_setter = any(last_name(d) == "setter" for node in getters for d in node.decorator_list)
            settable &= has_setter or attribute(raw, "fset") is not None
        settable &= not issubclass(self._cls, (tuple, enum.Enum))
        doc = doc_of(raw) if is_property else ""
        return {"name": name, "kind": "attribute", "result": result, "settable": settable, "doc": doc}

    def _constructed(self, name: str) -> Json:
        """The class of an attribute that is only ever assigned a new instance, as in self.headers = Headers(...)."""
        found = []
        for base in self._bases:
            scope = self._library.home(base)
            for node in find(scope.source, base.__qualname__):
                found += [self._hints.read(called or Any, scope) for called in _calls(node).get(name, ())]
        result = union(found)
        return result if result["kind"] == "named" else ANY


@functools.cache
def _calls(cls: ast.stmt) -> dict[str, list[ast.expr | None]]:
    """For each assignment to an attribute of self, what is called to make the value."""
    called: dict[ast.AST, ast.expr] = {}
    found: dict[str, list[ast.expr | None]] = {}
    for node in ast.walk(cls):  # a statement comes before its targets
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Call):
            called |= dict.fromkeys(node.targets, node.value.func)
        elif _is_set_on_self(node):
            found.setdefault(attribute(node, "attr"), []).append(called.get(node))
    return found


@functools.cache
def _attributes(cls: ast.stmt) -> list[tuple[str, ast.expr | None]]:
    return [pair for node in attribute(cls, "body", []) if isinstance(node, FUNCTIONS) for pair in _assigned(node)]


def _assigned(method: ast.FunctionDef | ast.AsyncFunctionDef) -> Iterator[tuple[str, ast.expr | None]]:
    """What a method assigns to self, with its annotation or that of the parameter which it is set from."""
    params = {arg.arg: arg.annotation for arg in ast.walk(method.args) if isinstance(arg, ast.arg)}
    known: dict[ast.AST, ast.expr | None] = {}
    for node in ast.walk(method):  # a statement comes before its targets
        if isinstance(node, ast.AnnAssign):
            known[node.target] = node.annotation
        elif isinstance(node, ast.Assign) and isinstance(node.value, ast.Name) and node in method.body:
            if (hint := params.get(node.value.id)) and _is_kept(node.value.id, method):
                known[node.targets[0]] = hint
        elif _is_set_on_self(node):
            yield attribute(node, "attr"), known.get(node)


def _is_kept(param: str, method: ast.FunctionDef | ast.AsyncFunctionDef) -> bool:
    stores = (node for node in ast.walk(method) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store))
    return method.name == "__init__" and all(node.id != param for node in stores)


def _is_set_on_self(node: ast.AST) -> bool:
    is_store = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    return is_store and attribute(attribute(node, "value"), "id") == "self"

"""Which names a module offers, and the classes that their signatures lead to."""

from __future__ import annotations

import ast
import functools
import inspect
import pkgutil
import sys
from types import ModuleType
from typing import TypeGuard

from .classes import Class, annotations_of, is_public, kind_of
from .functions import UNKNOWN, doc_of, signature
from .hints import ANY, NONE, Hints, Json, of, of_value
from .scopes import Library, Scope, attribute, package_of, text_attribute


class Survey:
    def __init__(self, name: str, module: ModuleType, library: Library) -> None:
        self._name = name
        self._module = module
        self._library = library
        self._scope = library.scope(name)
        self._hints = Hints(self._named)
        self._paths: dict[int, str] = {}  # of the classes that get a Go type, by id, since a metaclass may not hash
        self._classes: dict[str, tuple[type, str, str]] = {}  # by path, each with its module and its name in that

    def describe(self) -> Json:
        offered = {}
        for name in self._names():
            with self._library.guard(f"{self._name}.{name}"):
                if not self._is_submodule(name) and self._is_offered(name, obj := getattr(self._module, name)):
                    offered[name] = obj
        # Of several names for a class, its own is the type's.
        for name, obj in sorted(offered.items(), key=lambda item: text_attribute(item[1], "__name__") != item[0]):
            with self._library.guard(f"{self._name}.{name}"):
                if is_class(obj) and id(obj) not in self._paths and kind_of(obj) != "map":
                    self._add(obj, self._name, name)
        functions: list[Json] = []
        for name, obj in offered.items():
            with self._library.guard(f"{self._name}.{name}"):
                functions += filter(None, [self._describe(self._scope, name, obj)])
        classes: list[Json] = []
        while len(classes) < len(self._classes):  # which grows meanwhile
            classes += [self._describe_class(path, None) for path in list(self._classes)[len(classes) :]]
        classes.sort(key=lambda found: (found["foreign"], found["path"]))
        return {"name": self._name, "doc": doc_of(self._module), "functions": functions, "classes": classes}

    def _names(self) -> list[str]:
        listed = attribute(self._module, "__all__")
        return sorted(set(filter(is_public, dir(self._module) if listed is None else listed)))

    def _is_submodule(self, name: str) -> bool:
        """__all__ may list a submodule that has not been imported."""
        folders = attribute(self._module, "__path__", ())
        return name not in vars(self._module) and any(found.name == name for found in pkgutil.iter_modules(folders))

    def _is_offered(self, name: str, obj: object) -> bool:
        """Without __all__, what a module merely imports from other packages is left out."""
        if inspect.ismodule(obj):
            return False
        if not is_class(obj) and type(obj).__module__ in ("typing", "typing_extensions", "types", "__future__"):
            return False
        if attribute(self._module, "__all__") is not None:
            return True
        statements = self._scope.source.get(name, [])
        if not any(isinstance(statement, (ast.Import, ast.ImportFrom)) for statement in statements):
            if statements or "*" not in self._scope.source or not callable(obj):
                return True
        elif not callable(obj):
            return any(attribute(statement, "level") for statement in statements)
        return package_of(text_attribute(obj, "__module__")) == package_of(self._name)

    def _add(self, cls: type, module: str, path: str) -> None:
        self._paths[id(cls)] = f"{module}.{path}"
        self._classes[f"{module}.{path}"] = cls, module, path
        for name, inner in vars(cls).items():
            is_nested = is_class(inner) and inner.__qualname__ == f"{cls.__qualname__}.{name}"
            if is_nested and is_public(name) and id(inner) not in self._paths and kind_of(inner) != "map":
                self._add(inner, module, f"{path}.{name}")

    def _named(self, cls: type) -> Json:
        """The type for a class. One that the module does not offer gets a Go type only if it is plain data."""
        if id(cls) not in self._paths:
            kind, path = kind_of(cls), f"{cls.__module__}.{cls.__qualname__}"
            if kind == "map":
                return of("dict", of("str"), ANY)
            found: object = functools.reduce(attribute, cls.__qualname__.split("."), sys.modules.get(cls.__module__))
            is_reachable = all(map(is_public, path.split("."))) and found is cls
            if path in self._classes or not (kind == "dict" or (kind in ("record", "enum") and is_reachable)):
                return ANY
            self._add(cls, cls.__module__, cls.__qualname__)
        return {"kind": "named", "name": self._paths[id(cls)]}

    def _class(self, path: str) -> Class:
        cls, module, name = self._classes[path]
        return Class(cls, name, self._library.scope(module), self._named)

    def _describe_class(self, path: str, only: set[str] | None) -> Json:
        _, module, name = self._classes[path]
        found: Json = {"kind": "class"}  # signatures may already have its type
        with self._library.guard(path, "has no members"):
            found = self._class(path).describe(only)
        return found | {"name": name, "path": path, "foreign": module != self._name}

    def _describe(self, scope: Scope, name: str, obj: object) -> Json | None:
        if isinstance(obj, type):
            if self._paths.get(id(obj)) in (None, f"{scope.name}.{name}") or kind_of(obj) == "exception":
                return None
            found = Class(obj, name, scope, self._named).constructor()
            return found | {"name": name, "kind": "function", "result": self._named(obj)}
        stub = scope.stubbed(name)
        if callable(obj):
            if not stub[0]:
                stub = self._library.stubbed(obj)
            found = signature(obj, stub, self._hints, skip_first=inspect.ismethod(obj) and _is_method(stub[0]))
            if found == UNKNOWN and self._library.infers and inspect.isfunction(type(obj).__call__):
                found = signature(obj.__call__, stub, self._hints, skip_first=False)  # its __getattr__ misled inspect
            return found | {"name": name, "kind": "function", "doc": doc_of(obj) if inspect.isroutine(obj) else ""}
        annotations = [(node.annotation, stub[1]) for node in stub[0] if isinstance(node, ast.AnnAssign)]
        hint, home = annotations[0] if annotations else (annotations_of(scope.module).get(name, object), scope)
        result = self._hints.read(hint, home)
        if result == ANY and name.isupper():  # a constant keeps its type
            result = self._named(type(obj)) if id(type(obj)) in self._paths else of_value(obj)
        elif result == ANY and not scope.source:  # and so does what C defines
            result = of_value(obj)
        return {"name": name, "kind": "attribute", "result": ANY if result == NONE else result}


def is_class(obj: object) -> TypeGuard[type]:
    return isinstance(obj, type) and attribute(obj, "__origin__") is None  # list[int] passes for a class in 3.10


def _is_method(statements: list[ast.stmt]) -> bool:
    params = [arg for node in statements[:1] for arg in ast.walk(node) if isinstance(arg, ast.arg)]
    return bool(params) and params[0].arg in ("self", "cls")

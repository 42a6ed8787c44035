"""The names that a user chose, and the classes that they lead to."""

from __future__ import annotations

import difflib
import functools
import importlib
import inspect
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from .classes import OPERATORS, is_public, kind_of
from .functions import doc_of
from .hints import ANY, Json
from .scopes import Library, attribute, package_of
from .survey import Survey, is_class


class Choice(Survey):
    """Every class of the package is given a path on sight, but only those that are reached are described."""

    def __init__(self, name: str, module: ModuleType, library: Library, names: list[str]) -> None:
        super().__init__(name, module, library)
        self._pending = sorted(set(names))
        self._functions: list[tuple[str, str, object]] = []  # each with its module and its name in that
        self._whole: set[str] = set()  # the paths of the classes that were named themselves
        self._members: dict[int, set[str]] = {}  # by the id of their class
        self._reached: dict[str, Json] = {}  # by path

    def describe(self) -> Json:
        functions: list[Json] = []
        while self._pending:  # a name may be that of a class which another name has yet to lead to
            faults = {name: fault for name in self._pending if (fault := self._choose(name))}
            if len(faults) == len(self._pending):
                return {"faults": list(faults.values())}
            self._pending = list(faults)
            functions = [found for chosen in self._functions if (found := self._function(*chosen))]
            self._follow(functions)
        classes = sorted(self._reached.values(), key=lambda found: (found["foreign"], found["path"]))
        found = {"functions": self._settled(functions), "classes": self._settled(classes)}
        return {"name": self._name, "doc": doc_of(self._module)} | found

    def _choose(self, name: str) -> str:
        """Note what a dotted name stands for, or return why it stands for nothing."""
        parts = name.split(".")
        if not all(map(is_public, parts[:-1])) or not (is_public(parts[-1]) or parts[-1] in OPERATORS):
            return f"{name!r} is not a public name"
        with self._library.guard(f"{self._name}.{name}"):
            reached = {
                path: self._classes[path][0] for path, found in self._reached.items() if found["name"] == parts[0]
            }
            fault = self._walk(self._name, parts)
            if fault and reached:
                faults = [self._choose_in(cls, path, parts[1:]) for path, cls in reached.items()]
                return faults[0] if all(faults) else ""
            return fault
        return ""

    def _walk(self, module: str, parts: list[str]) -> str:
        """Follow a name through submodules and objects, to a class or to its end."""
        obj: Any = importlib.import_module(module)
        for count, part in enumerate(parts, 1):
            name = ".".join(parts[:count])
            if not hasattr(obj, part) and not (count == 1 and _has_submodule(module, part)):
                known = [*dir(obj), *(found["name"] for found in self._reached.values())]
                return _missing(".".join([module, *parts[: count - 1]]), part, known)
            obj = getattr(obj, part)
            if inspect.ismodule(obj):
                if count == len(parts) or sys.modules.get(f"{module}.{name}") is not obj:
                    return f"{module}.{name} is a module: choose names in it, or generate it by itself"
                return self._walk(f"{module}.{name}", parts[count:])
            if is_class(obj):
                if id(obj) not in self._paths:
                    self._add(obj, module, name)
                if count == len(parts):
                    self._functions.append((module, name, obj))  # an alias is a func
                return self._choose_in(obj, self._paths[id(obj)], parts[count:])
        self._functions.append((module, ".".join(parts), obj))
        return ""

    def _choose_in(self, cls: type, path: str, parts: list[str]) -> str:
        if not parts:
            self._whole.add(path)
        elif is_class(inner := attribute(cls, parts[0])) and id(inner) in self._paths:
            return self._choose_in(inner, self._paths[id(inner)], parts[1:])
        elif parts[0] not in (names := self._class(path).names()):
            return _missing(path, parts[0], names)
        elif parts[1:]:
            return f"{path}.{parts[0]} is a member: choose it, and then {parts[1]} in the class that it returns"
        else:
            self._members.setdefault(id(cls), set()).add(parts[0])
        return ""

    def _function(self, module: str, name: str, obj: object) -> Json | None:
        with self._library.guard(f"{module}.{name}"):
            if found := self._describe(self._library.scope(module), name, obj):
                return found | {"name": f"{module}.{name}"[len(self._name) + 1 :], "module": module}
        return None

    def _follow(self, functions: list[Json]) -> None:
        """Describe the chosen classes, those that are returned, and the plain data that is passed."""
        returned = {path for function in functions for path in _paths_in(function["result"])}
        queue = [*sorted(self._whole), *(self._paths[key] for key in self._members), *self._led_to(functions)]
        self._reached = {}
        for path in queue:  # which grows meanwhile
            if path in self._reached:
                continue
            cls = self._classes[path][0]
            members: set[str] | None = {name for base in cls.__mro__ for name in self._members.get(id(base), ())}
            if not members and (path in self._whole or path in returned):
                members = None
            found = self._reached[path] = self._describe_class(path, members)
            is_callable = all(map(is_public, path.split("."))) and _at(*self._classes[path][1:]) is cls
            if not is_callable or (path not in self._whole and found["kind"] != "record"):
                found.pop("new", None)
            found["functions"] = [f for f in found.get("functions", ()) if is_callable or f["kind"] != "function"]
            queue += [*self._led_to([*found["functions"], found.get("new", {})]), *_paths_in(found.get("fields"))]

    def _led_to(self, functions: list[Json]) -> Iterator[str]:
        for function in functions:
            yield from _paths_in(function.get("result"))
            passed = _paths_in(function.get("params"))
            yield from (path for path in passed if kind_of(self._classes[path][0]) in ("record", "enum", "dict"))

    def _named(self, cls: type) -> Json:
        kind, home = kind_of(cls), str(cls.__module__)
        if id(cls) not in self._paths and kind != "map" and package_of(home) == package_of(self._name):
            parts = home.split(".")
            modules = [self._name, *(".".join(parts[:count]) for count in range(1, len(parts) + 1))]
            module = next((module for module in modules if _at(module, cls.__qualname__) is cls), home)
            path = f"{module}.{cls.__qualname__}"
            is_rebuilt = kind in ("record", "enum")  # by a call of its path
            if path not in self._classes and (not is_rebuilt or all(map(is_public, path.split(".")))):
                self._add(cls, module, cls.__qualname__)
        return super()._named(cls)

    def _settled(self, found: Any) -> Any:
        """A copy of a description, in which a class that was not reached has no type."""
        if isinstance(found, list):
            return [self._settled(item) for item in found]
        if not isinstance(found, dict):
            return found
        if found.get("kind") == "named" and found["name"] not in self._reached:
            return ANY
        return {key: self._settled(value) for key, value in found.items()}


def _paths_in(found: object) -> Iterator[str]:
    """The classes that a part of a description names."""
    if isinstance(found, dict) and found.get("kind") == "named":
        yield found["name"]
    elif isinstance(found, (dict, list)):
        for item in found.values() if isinstance(found, dict) else found:
            yield from _paths_in(item)


def _at(module: str, name: str) -> object:
    return functools.reduce(attribute, name.split("."), sys.modules.get(module))


def _has_submodule(package: str, name: str) -> bool:
    try:
        importlib.import_module(f"{package}.{name}")
    except ModuleNotFoundError as error:
        if error.name != f"{package}.{name}":
            raise
        return False
    return True


def _missing(owner: str, name: str, known: list[str]) -> str:
    folded = {other.lower().replace("_", ""): other for other in filter(is_public, known)}
    near = difflib.get_close_matches(name.lower().replace("_", ""), folded, 1)
    return f"{owner} has no {name!r}" + (f" (did you mean {folded[near[0]]!r}?)" if near else "")

"""What a module's source and stub declare, and what the names in its annotations mean."""

from __future__ import annotations
import __future__

import ast
import builtins
import copy
import importlib
import importlib.util
import inspect
import itertools
import sys
import tokenize
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

Declarations = dict[str, list[ast.stmt]]
FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


@dataclass(frozen=True)
class Written:
    """An annotation, evaluated or not, with the scope in which it was written."""

    hint: object
    scope: Scope


def attribute(obj: object, name: str, default: object = None) -> Any:
    """getattr for objects that may raise anything, as lazy modules and proxies do."""
    try:
        return getattr(obj, name)
    except Exception:
        return default


def text_attribute(obj: object, name: str) -> str:
    """An attribute such as __name__, for objects that answer to every name, as polars.col does."""
    found = attribute(obj, name)
    return found if isinstance(found, str) else ""


def package_of(module: str) -> str:
    """The top-level package, taking an accelerator such as _json for its front."""
    return module.partition(".")[0].lstrip("_")


def last_name(node: ast.expr) -> str:
    """`c` of `a.b.c`, `c[x]` or `c(x)`."""
    if isinstance(node, ast.Subscript):
        return last_name(node.value)
    if isinstance(node, ast.Call):
        return last_name(node.func)
    return node.attr if isinstance(node, ast.Attribute) else node.id if isinstance(node, ast.Name) else ""


def declarations(body: list[ast.stmt]) -> Declarations:
    """The statements that bind each name. Star imports are under "*"."""
    found: Declarations = {}
    for statement in _live(body):
        names: list[str] = []
        if isinstance(statement, (*FUNCTIONS, ast.ClassDef)):
            names = [statement.name]
        elif isinstance(statement, (ast.Import, ast.ImportFrom)):
            names = [_bound_by(alias) for alias in statement.names]
        elif isinstance(statement, ast.AnnAssign) and isinstance(statement.target, ast.Name):
            names = [statement.target.id]
        elif isinstance(statement, ast.Assign):
            names = [target.id for target in statement.targets if isinstance(target, ast.Name)]
        elif type(statement).__name__ == "TypeAlias":
            names = [attribute(statement, "name").id]
        for name in names:
            found.setdefault(name, []).append(statement)
    return found


@cache
def members(cls: ast.stmt) -> Declarations:
    return declarations(cls.body) if isinstance(cls, ast.ClassDef) else {}


def _bound_by(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def _live(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """The statements that a type checker for this Python would read."""
    for statement in body:
        if isinstance(statement, ast.If):
            yield from _live(statement.body if _holds(statement.test) else statement.orelse)
        elif isinstance(statement, ast.Try):
            yield from _live(statement.body)
        else:
            yield statement


def _holds(test: ast.expr) -> bool:
    if last_name(test) == "TYPE_CHECKING":
        return True
    try:
        return bool(eval(compile(ast.Expression(test), "<if>", "eval"), {"__builtins__": {}, "sys": sys}))
    except Exception:
        return False


class Library:
    """The scopes of all modules, made as they are needed."""

    def __init__(self, stub_folders: list[str], file_format: int) -> None:
        self.stub_folders = stub_folders
        self.infers = file_format > 1  # types that are not written as such, which files of format 1 lack
        self.warnings: set[str] = set()
        self._scopes: dict[str, Scope] = {}
        self._homes: dict[int, tuple[type, Scope]] = {}

    @contextmanager
    def guard(self, name: str, outcome: str = "is left out") -> Iterator[None]:
        """Turn a failure to read one name into a warning."""
        try:
            yield
        except (Exception, SystemExit) as error:
            reason = traceback.format_exception_only(error)[-1].strip().partition("\n")[0]
            self.warnings.add(f"{name} {outcome}: {reason}")

    def scope(self, name: str) -> Scope:
        if name not in self._scopes:
            self._scopes[name] = Scope(self, name)
        return self._scopes[name]

    def home(self, obj: object) -> Scope:
        """The scope in which obj was written. Packages rewrite __module__ to be the one that exports it."""
        if inspect.isclass(obj):
            if id(obj) not in self._homes:
                self._homes[id(obj)] = obj, self._class_home(obj)
            return self._homes[id(obj)][1]
        function = inspect.unwrap(obj) if inspect.isfunction(obj) or inspect.ismethod(obj) else None
        name = attribute(function, "__globals__", {}).get("__name__")
        is_moved = name in sys.modules and package_of(name) == package_of(self._exporter(obj).name)
        return self.scope(name) if is_moved else self._exporter(obj)

    def stubbed(self, obj: object, member: str = "") -> tuple[list[ast.stmt], Scope]:
        """The stub's statements for obj or one of its members."""
        path = text_attribute(obj, "__qualname__") + (member and f".{member}")
        found = self._exporter(obj).stubbed(path)
        return found if found[0] else self.home(obj).stubbed(path)

    def _exporter(self, obj: object) -> Scope:
        return self.scope(text_attribute(obj, "__module__") or "builtins")

    def _class_home(self, cls: type) -> Scope:
        exporter, top = self._exporter(cls), cls.__qualname__.partition(".")[0]
        outer, package = attribute(exporter.module, top), package_of(exporter.name)
        holders = (
            self.scope(name)
            for name, module in sorted(sys.modules.items())
            if package_of(name) == package and outer is not None and attribute(module, "__dict__", {}).get(top) is outer
        )
        scopes = itertools.chain([exporter], holders)
        return next((s for s in scopes if any(isinstance(n, ast.ClassDef) for n in s.source.get(top, ()))), exporter)


class Scope:
    def __init__(self, library: Library, name: str) -> None:
        self.library = library
        self.name = name
        self._meanings: dict[str, object] = {}

    @cached_property
    def module(self) -> object:
        try:
            return importlib.import_module(self.name)
        except Exception:  # it may exist for type checkers only
            return None

    @cached_property
    def _stub_path(self) -> Path | None:
        top, *rest = self.name.split(".")
        stems = [Path(folder, top, *rest) for folder in self.library.stub_folders]
        stems += [Path(folder, top + "-stubs", *rest) for folder in sys.path]
        if isinstance(file := attribute(self.module, "__file__"), str):
            stems.append(Path(file).with_name(Path(file).name.partition(".")[0]))
        paths = (path for stem in stems for path in (stem.with_suffix(".pyi"), stem / "__init__.pyi"))
        return next((path for path in paths if path.is_file()), None)

    @cached_property
    def stub(self) -> Declarations:
        if self._stub_path is None:
            return {}
        return declarations(ast.parse(self._stub_path.read_bytes(), str(self._stub_path)).body)

    @cached_property
    def source(self) -> Declarations:
        try:
            with tokenize.open(attribute(self.module, "__file__")) as file:
                return declarations(ast.parse(file.read()).body)
        except (OSError, SyntaxError, TypeError, ValueError):  # it is built in, or compiled
            return {}

    def stubbed(self, path: str, seen: frozenset[str] = frozenset()) -> tuple[list[ast.stmt], Scope]:
        """The stub's statements for a dotted path, following re-exports, and the scope that has them."""
        first, dot, rest = path.partition(".")
        if (key := f"{self.name}:{first}") in seen:
            return [], self
        for statement in self.stub.get(first) or self.stub.get("*", []):
            if not isinstance(statement, ast.ImportFrom):
                return find(self.stub, path), self
            original = next((alias.name for alias in statement.names if _bound_by(alias) == first), first)
            found = self._origin(statement).stubbed(original + dot + rest, seen | {key})
            if found[0]:
                return found
        return [], self

    def _origin(self, statement: ast.ImportFrom) -> Scope:
        is_package = hasattr(self.module, "__path__") or attribute(self._stub_path, "stem") == "__init__"
        package = self.name if is_package else self.name.rpartition(".")[0]
        try:
            return self.library.scope(
                importlib.util.resolve_name("." * statement.level + (statement.module or ""), package)
            )
        except ImportError:
            return self.library.scope("builtins")

    def __getitem__(self, name: str) -> object:
        """What a name means in an annotation: an object, or a Written for an alias. It is Any if that is unknown."""
        if name not in self._meanings:
            self._meanings[name] = Any  # imports may go in a circle
            self._meanings[name] = self._meaning(name)
        return self._meanings[name]

    def _meaning(self, name: str) -> object:
        live = attribute(self.module, name, self)
        statements = self.stub.get(name) or (self.source.get(name) if live is self else None)
        statement = statements[-1] if statements else None
        if isinstance(statement, ast.Import):
            alias = next(alias for alias in statement.names if _bound_by(alias) == name)
            imported = self.library.scope(alias.name).module
            return (imported if alias.asname else self.library.scope(name).module) or Any
        if isinstance(statement, ast.ImportFrom):
            origin = self._origin(statement)
            original = next(alias.name for alias in statement.names if _bound_by(alias) == name)
            if origin.name == "typing_extensions" and origin.module is None:
                origin = self.library.scope("typing")
            meaning = origin[original]
            return (self.library.scope(f"{origin.name}.{original}").module or Any) if meaning is Any else meaning
        if isinstance(statement, ast.ClassDef) and live is self:
            return self._typed_dict(statement)
        if not inspect.isclass(live) and (value := attribute(statement, "value")) is not None:
            return Written(value, self)
        return attribute(builtins, name, Any) if live is self else live

    def _typed_dict(self, node: ast.ClassDef) -> object:
        """Make a TypedDict that exists for type checkers only. Any other such class has no instances to describe."""
        bases = [last_name(base) for base in node.bases]
        if not any(base == "TypedDict" or is_typed_dict(self[base]) for base in bases):
            return Any
        names = {base: self[base] for base in bases} | {"__name__": self.name}
        plain = copy.copy(node)
        plain.decorator_list, plain.bases = [], [ast.Name(base, ast.Load()) for base in bases]
        tree = ast.fix_missing_locations(ast.Module([plain], []))
        try:
            exec(compile(tree, "<stub>", "exec", __future__.annotations.compiler_flag), names)
        except Exception:
            return Any
        return names[node.name]


def find(top: Declarations, path: str) -> list[ast.stmt]:
    """The statements that declare a dotted path, such as Class.method."""
    first, _, rest = path.partition(".")
    statements = top.get(first, [])
    if not rest:
        return statements
    classes = [statement for statement in statements if isinstance(statement, ast.ClassDef)]
    return find(members(classes[-1]), rest) if classes else []


def is_typed_dict(obj: object) -> bool:
    return isinstance(obj, type) and issubclass(obj, dict) and hasattr(obj, "__required_keys__")

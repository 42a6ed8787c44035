"""Compiles source that runs as a notebook's cell does, and keeps the latest.

A cell means what it would as a module with a namespace of its own. Where it cannot tell the difference it runs as the
body of a function, whose variables are faster, and are freed on return without waiting for the collector.
"""

from __future__ import annotations

import ast
import builtins
import keyword
import re
import unicodedata
from _thread import allocate_lock
from itertools import count

from ..errors import TypeMismatch, shorten
from . import source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import CodeType
    from typing import Any

    Cell = Callable[..., object]  # takes the values of its variables

_MOST_CELLS = 1024
_MOST_CHARACTERS = 1 << 22
_RESULT = "<result>"
_CO_COROUTINE = 0x80
_REFLECTIVE = frozenset(("dir", "eval", "exec", "globals", "locals", "vars", "__annotations__", "__doc__"))
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)
_SCOPES = (*_DEFINITIONS, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)

_filenames: dict[str, str] = {}
_characters = 0
_numbers = count(1)
_lock = allocate_lock()  # guards changes to those and to the cache


def add(compiled: dict[str, Cell], key: str) -> Cell:
    """Compile a key, whose first line has the names of its variables, and put it in the cache."""
    global _characters
    line, _, text = key.partition("\n")
    names = [variable(name) for name in line.split(" ")] if line else []
    if len(set(names)) < len(names):
        raise TypeMismatch(f"a variable is given twice among {shorten(line, 200)!r}")
    filename = f"<eval {next(_numbers)}>"
    try:
        cell = _compile(text, names, filename)
    except BaseException:
        source.forget(filename)
        raise
    with _lock:
        if key in compiled:  # another thread was faster
            source.forget(filename)
            return compiled[key]
        _characters += len(key)
        while compiled and (len(compiled) >= _MOST_CELLS or _characters > _MOST_CHARACTERS):
            del compiled[oldest := next(iter(compiled))]
            source.forget(_filenames.pop(oldest))
            _characters -= len(oldest)
        _filenames[key], compiled[key] = filename, cell
    return cell


def variable(name: str) -> str:
    """The name as the compiler spells it."""
    if not name.isidentifier() or keyword.iskeyword(name):
        raise TypeMismatch(f"{shorten(name, 80)!r} cannot be the name of a Python variable")
    return unicodedata.normalize("NFKC", name)


def _compile(text: str, names: list[str], filename: str) -> Cell:
    tree = source.parse(text, filename)
    body, last = tree.body, tree.body[-1] if tree.body else None
    if isinstance(last, ast.Expr):
        body = body[:-1]
        tree.body[-1] = ast.copy_location(ast.Assign([ast.Name(_RESULT, ast.Store())], last.value), last)
    flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    code = compile(ast.fix_missing_locations(tree), filename, "exec", flags, dont_inherit=True)
    if needs_module(tree, names):
        return _as_module(code, names, {*names} - _inner_names(tree))
    if isinstance(last, ast.Expr):
        body.append(ast.copy_location(ast.Return(last.value), last))
    outline = ast.parse(f"{'async ' * bool(code.co_flags & _CO_COROUTINE)}def _({', '.join(names)}): pass")
    function: Any = outline.body[0]
    function.name, function.body = code.co_name, body or function.body
    namespace: dict[str, Any] = {"__name__": "__main__"}
    exec(compile(outline, filename, "exec", dont_inherit=True), namespace)
    cell: Cell = namespace.pop(code.co_name)
    return cell


def needs_module(tree: ast.Module, names: list[str]) -> bool:
    """Whether the cell could tell that it is the body of a function."""
    bound = set()
    for node in ast.walk(tree):
        if isinstance(node, (ast.ClassDef, ast.Global)) or (isinstance(node, ast.Name) and node.id in _REFLECTIVE):
            return True
        if isinstance(node, ast.ImportFrom) and (node.module == "__future__" or node.names[0].name == "*"):
            return True
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            bound.add(node.id)
        elif isinstance(name := getattr(node, "asname", None) or getattr(node, "name", None), str):
            bound.add(name.partition(".")[0])
    # max = max(xs) reads the builtin first, and a library may look up a name in a string, as in df.query("x > @limit").
    return not bound.isdisjoint(vars(builtins).keys() - names) or not _inner_words(tree).isdisjoint([*bound, *names])


def _inner_nodes(tree: ast.Module) -> list[ast.AST]:
    return [node for scope in ast.walk(tree) if isinstance(scope, _SCOPES) for node in ast.walk(scope)]


def _inner_words(tree: ast.Module) -> set[str]:
    constants = (node.value for node in _inner_nodes(tree) if isinstance(node, ast.Constant))
    return {word for text in constants if isinstance(text, str) for word in re.findall(r"\w+", text)}


def _inner_names(tree: ast.Module) -> set[str]:
    """What the cell's functions may read after it has ended."""
    return _inner_words(tree) | {node.id for node in _inner_nodes(tree) if isinstance(node, ast.Name)}


def _as_module(code: CodeType, names: list[str], unneeded: set[str]) -> Cell:
    def end(namespace: dict[str, object]) -> object:
        for name in unneeded:  # the namespace and its functions hold each other until the collector runs
            namespace.pop(name, None)
        return namespace.pop(_RESULT, None)

    async def run_async(*values: object) -> object:
        namespace = {"__name__": "__main__", **dict(zip(names, values, strict=True))}
        try:
            await eval(code, namespace)
        finally:
            result = end(namespace)
        return result

    def run(*values: object) -> object:
        namespace = {"__name__": "__main__", **dict(zip(names, values, strict=True))}
        try:
            exec(code, namespace)
        finally:
            result = end(namespace)
        return result

    return run_async if code.co_flags & _CO_COROUTINE else run

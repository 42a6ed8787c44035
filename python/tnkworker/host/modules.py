"""Modules that the host defines, from source or from its own values."""

from __future__ import annotations

import sys
from importlib.machinery import ModuleSpec, PathFinder

from ..errors import ProtocolError, shorten
from . import source
from .cells import variable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from types import CodeType, ModuleType


class _Importer:
    def __init__(self) -> None:
        self.defined: dict[str, tuple[CodeType, dict[str, object]]] = {}

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        is_package = any(other.startswith(name + ".") for other in self.defined)
        if name in self.defined or (is_package and PathFinder.find_spec(name, path) is None):
            return ModuleSpec(name, self, origin=f"<module {name}>", is_package=is_package)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in self.defined:  # otherwise it only holds those that are
            code, members = self.defined[module.__name__]
            module.__file__ = code.co_filename  # by which inspect finds the source of a class
            vars(module).update(members)
            exec(code, vars(module))


_importer = _Importer()


def define(name: str, text: str, members: dict[str, object]) -> None:
    """Let the module be imported, ahead of any other of its name."""
    if not all(part.isidentifier() for part in name.split(".")):
        raise ProtocolError(f"{shorten(name, 200)!r} cannot be the name of a module")
    if name in _importer.defined:
        raise ProtocolError(f"the module {name} is defined twice")
    if name in sys.modules or name.partition(".")[0] in sys.stdlib_module_names:
        raise ProtocolError(f"there is a module {name} already: choose another name")
    filename = f"<module {name}>"
    code = compile(source.parse(text, filename), filename, "exec", dont_inherit=True)
    _importer.defined[name] = code, {variable(key): value for key, value in members.items()}
    if _importer not in sys.meta_path:
        sys.meta_path.insert(0, _importer)


def forget() -> None:
    """For an interpreter that outlives the worker."""
    for name, module in list(sys.modules.items()):
        if getattr(module, "__dict__", {}).get("__loader__") is _importer:
            del sys.modules[name]
    _importer.defined.clear()


def load(name: str) -> None:
    if name not in _importer.defined:
        raise ProtocolError(f"no module {shorten(name, 200)!r} has been defined")
    __import__(name)

"""Which names, functions and modules a request may reach. A guard rail, and no sandbox.

Everything that a request names goes through `attribute` or `check_path`, and every object that it uses through `admit`.
"""

from __future__ import annotations

import builtins
import sys
from _operator import attrgetter, methodcaller

from .errors import SecurityViolation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .config import Config

_Module = type(sys)
_DESCRIPTIVE = ("__version__", "__name__", "__doc__")
_BY_NAME = "--allow-name, or AllowNames in Go, would allow it"
_FORBIDDEN = ("eval", "exec", "compile", "globals", "locals", "vars", "__import__")
_BINARY = "add sub mul matmul truediv floordiv mod divmod pow lshift rshift and xor or"
_OTHERS = (
    "call getitem setitem delitem len contains iter next reversed enter exit aiter anext aenter aexit "
    "eq ne lt le gt ge neg pos abs invert bool int float complex index round trunc floor ceil hash repr str format"
)
_OPERATORS = frozenset(
    [f"__{side}{name}__" for name in _BINARY.split() for side in ("", "r", "i")]
    + [f"__{name}__" for name in _OTHERS.split()]
)


class Policy:
    _readable: tuple[str, ...] = ()  # private names that may be read, but not written
    _walks = False  # whether a method's name may be dotted
    _runs_source = False
    _defines = False

    def __init__(self, names: list[str], modules: list[str]) -> None:
        self._names = frozenset(names)
        self._modules = tuple(module + "." for module in modules)
        self._approved: dict[int, object] = {}  # modules reached by a permitted path that is not their own name
        # By identity, so that a method which is merely called `eval` stays usable, and an alias of eval does not.
        self._forbidden = {id(getattr(builtins, name)): name for name in _FORBIDDEN if name not in self._names}
        self._guards: dict[int, object] = {
            id(getattr): self._getattr,
            id(hasattr): self._named(hasattr, self.check_read),
            id(setattr): self._named(setattr, self.check_name),
            id(delattr): self._named(delattr, self.check_name),
            id(attrgetter): self._attrgetter,
            id(methodcaller): self._methodcaller,
        }
        self._watched = frozenset(self._forbidden) | frozenset(self._guards)

    def extend(self, config: Config) -> None:
        """Allow what plain mode does not have."""
        self._readable, self._walks = _DESCRIPTIVE, True
        self._runs_source, self._defines = config.allow_source, config.allow_source or config.allow_define

    def check_source(self) -> None:
        if not self._runs_source:
            raise SecurityViolation("this worker runs no source: --allow-source, or AllowSource in Go, would allow it")

    def check_definition(self) -> None:
        if not self._defines:
            raise SecurityViolation("this worker takes no modules: --allow-source would allow it")

    def is_public(self, name: str) -> bool:
        return not name.startswith("_") or name in self._names

    def check_read(self, name: str) -> None:
        if name not in self._readable:
            self.check_name(name)

    def check_name(self, name: str) -> None:
        if not self.is_public(name):
            raise SecurityViolation(f"the name {name!r} is private, since it starts with _: {_BY_NAME}")

    def check_override(self, name: str) -> None:
        """Check the name of a method that the host gives to a class. One who may send source could do so anyway."""
        if not self._runs_source and name not in _OPERATORS:
            self.check_name(name)

    def check_path(self, dotted: str) -> None:
        """Check a dotted name, before anything is imported for it."""
        for part in dotted.split("."):
            self.check_read(part)
        self.check_module(dotted)

    def check_module(self, dotted: str) -> None:
        if not self.lists(dotted):
            listed = ", ".join(module[:-1] for module in self._modules)
            remedy = "--allow-module, or AllowModules in Go, would allow it"
            raise SecurityViolation(f"{dotted!r} is outside the modules that the policy allows: {listed}; {remedy}")

    def lists(self, dotted: str) -> bool:
        return not self._modules or (dotted + ".").startswith(self._modules)

    def approve(self, dotted: str, obj: object) -> None:
        """Note a module that is importable under a permitted name, as posixpath is under os.path."""
        if self._modules and sys.modules.get(dotted) is obj and self.lists(dotted):
            self._approved[id(obj)] = obj

    def admit(self, obj: Any) -> Any:
        """Return what a request may use in place of obj: obj itself, or a stand-in that obeys the policy."""
        key = id(obj)
        if key in self._watched:
            if key in self._forbidden:
                raise SecurityViolation(f"the policy forbids {self._forbidden[key]}: {_BY_NAME}")
            return self._guards[key]
        if self._modules and isinstance(obj, _Module) and key not in self._approved:
            self.check_module(obj.__name__)
        return obj

    def attribute(self, obj: object, name: str) -> Any:
        if name[:1] == "_":
            self.check_read(name)
        found = getattr(obj, name)
        if self._modules and isinstance(obj, _Module):
            self.approve(f"{obj.__name__}.{name}", found)
        return self.admit(found)

    def method(self, obj: object, name: str) -> Any:
        """Like attribute, for a name that is about to be called."""
        if "." in name and self._walks and name not in getattr(obj, "__dict__", ()):
            *path, name = name.split(".")
            for part in path:
                obj = self.attribute(obj, part)
        if name not in _OPERATORS:
            return self.attribute(obj, name)
        # A class's own __call__ attribute is the one for its instances.
        return obj if name == "__call__" else getattr(obj, name)

    def _getattr(self, obj: object, name: str, *default: object) -> object:
        try:
            return self.attribute(obj, _text(name))
        except AttributeError:
            if not default:
                raise
            return default[0]

    def _named(self, function: Callable[..., object], check: Callable[[str], None]) -> Callable[..., object]:
        def guarded(obj: object, name: str, *rest: object) -> object:
            check(_text(name))
            return function(obj, name, *rest)

        return guarded

    def _attrgetter(self, path: str, *more: str) -> Callable[[object], object]:
        paths = [_text(each).split(".") for each in (path, *more)]
        for parts in paths:
            for part in parts:
                self.check_read(part)

        def follow(obj: object, parts: list[str]) -> object:
            for part in parts:
                obj = self.attribute(obj, part)
            return obj

        return lambda obj: tuple(follow(obj, parts) for parts in paths) if more else follow(obj, paths[0])

    def _methodcaller(self, name: str, /, *args: object, **kwargs: object) -> Callable[[object], object]:
        if _text(name) not in _OPERATORS:
            self.check_read(name)
        return lambda obj: self.method(obj, name)(*args, **kwargs)


def _text(name: object) -> str:
    if not isinstance(name, str):
        raise TypeError(f"attribute name must be string, not {type(name).__name__!r}")
    return str.__str__(name)

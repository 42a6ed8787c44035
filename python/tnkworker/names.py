"""Dotted names, such as `os.path.join` or `len`."""

from __future__ import annotations

import builtins
import sys

from .errors import ProtocolError, shorten

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .policy import Policy

_Module = type(sys)
_REMEMBERED = 4096


class Names:
    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        # Where a name that passed the policy lives. The attribute is read afresh each time, so rebinding is seen.
        self._homes: dict[str, tuple[str, str]] = {}
        self._tops: set[str] = set()  # the same for modules with a name of one segment

    def resolve(self, dotted: str) -> Any:
        home = self._homes.get(dotted)
        if home is not None:
            try:
                return self._policy.admit(getattr(sys.modules[home[0]], home[1]))
            except (KeyError, AttributeError):
                pass
        elif dotted in self._tops and (module := sys.modules.get(dotted)) is not None:
            return module
        return self._walk(dotted)

    def module(self, dotted: str) -> Any:
        """Import a module, even where its package has an attribute of the same name."""
        _split(dotted)
        self._policy.check_path(dotted)
        module = _import(dotted)
        self._policy.approve(dotted, module)
        return module

    def _walk(self, dotted: str) -> Any:
        parts = _split(dotted)
        policy = self._policy
        path = dotted
        if hasattr(builtins, parts[0]) and (len(parts) == 1 or not _is_module(parts[0])):
            parts.insert(0, "builtins")
            path = "builtins." + dotted
        policy.check_path(path)

        reached = parts[0]
        obj = _import(reached)
        parent = None
        for part in parts[1:]:
            parent, reached = obj, f"{reached}.{part}"
            if isinstance(parent, _Module) and not hasattr(parent, part) and hasattr(parent, "__path__"):
                obj = _submodule(parent, part)
            else:
                obj = getattr(parent, part)
            policy.approve(reached, obj)
            if policy.lists(reached):  # otherwise it is a package on the way to a listed module
                obj = policy.admit(obj)

        home = path.rpartition(".")[0]
        if len(parts) == 1:
            self._tops.add(dotted)
        elif sys.modules.get(home) is parent and len(self._homes) < _REMEMBERED:
            self._homes[dotted] = (home, parts[-1])
        return obj


def _split(dotted: str) -> list[str]:
    parts = dotted.split(".")
    if not all(parts):
        raise ProtocolError(f"{shorten(dotted, 200)!r} is not a dotted name")
    return parts


def _import(name: str) -> Any:
    try:
        __import__(name)
    except ModuleNotFoundError:
        from importlib import invalidate_caches

        invalidate_caches()  # the file may be newer than the importer's listing of its folder
    else:
        return sys.modules[name]
    __import__(name)
    return sys.modules[name]


def _is_module(name: str) -> bool:
    from importlib.util import find_spec

    if name in sys.modules:
        return True
    spec = find_spec(name)
    return spec is not None and spec.origin is not None  # a mere folder does not hide a builtin


def _submodule(package: Any, part: str) -> Any:
    name = f"{package.__name__}.{part}"
    try:
        return _import(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
    return getattr(package, part)  # raises the AttributeError that the caller expects

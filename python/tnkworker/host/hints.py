"""Type hints, from the host's description of its types."""

from __future__ import annotations

import typing
from collections.abc import Sequence
from datetime import datetime, timedelta
from importlib import import_module
from typing import Any

_NAMED = {kind.__name__: kind for kind in (bool, int, float, complex, str, bytes, datetime, timedelta)}
_CONTAINERS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set, "dict": dict}


def read(hint: Any) -> Any:
    if isinstance(hint, str):
        return _NAMED.get(hint, Any)
    kind, *parts = hint
    if kind == "struct":
        return _typed_dict(*parts)
    if kind == "optional":
        return Any if (inner := read(parts[0])) is Any else inner | None
    return _CONTAINERS[kind][tuple(map(read, parts))] if kind in _CONTAINERS else Any


def result(hints: Sequence[object]) -> object:
    return None if not hints else read(hints[0] if len(hints) == 1 else ["tuple", *hints])


def _typed_dict(name: str, *fields: list[Any]) -> object:
    try:
        forms: Any = import_module("typing_extensions")  # before Python 3.12, pydantic takes no other TypedDict
    except ImportError:
        forms = typing
    optional = getattr(forms, "NotRequired", None)
    keys = {key: optional[read(hint)] if marks and optional else read(hint) for key, hint, *marks in fields}
    return forms.TypedDict(name.partition("[")[0] or "struct", keys)

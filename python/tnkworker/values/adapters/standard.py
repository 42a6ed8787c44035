"""The standard library's objects that stand for one value."""

from __future__ import annotations

from .. import shapes
from ..adapt import Adapter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Text(Adapter):
    is_scalar = True

    def substitute(self, obj: Any, shape: Any) -> Any:
        return str(obj) if shape in ("text", shapes.DATA) else obj


class _Enum(Adapter):
    is_scalar = True

    def substitute(self, obj: Any, shape: Any) -> Any:
        return obj.value if shape in ("scalar", "text", shapes.DATA) else obj


_TEXTUAL = ("Decimal", "Fraction", "PurePath", "UUID", "IPv4Address", "IPv6Address", "IPv4Network", "IPv6Network")
ADAPTERS: dict[str, Adapter] = {"Enum": _Enum(), **dict.fromkeys(_TEXTUAL, Text())}

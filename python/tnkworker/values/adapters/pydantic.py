"""pydantic's models, of which the replies of most SDKs are made."""

from __future__ import annotations

from ..adapt import Adapter
from .standard import Text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection
    from typing import Any


class _Model(Adapter):
    is_record = iterates_keys = True

    def fields(self, obj: Any) -> Collection[str]:
        """Those that have a value, those that the model lets in besides its own, and the computed ones."""
        kind, held = type(obj), vars(obj)
        if not hasattr(kind, "model_fields"):  # pydantic 1
            return list(held)
        declared = [name for name in kind.model_fields if name in held]  # a cached_property is held too
        return [*declared, *(obj.model_extra or ()), *kind.model_computed_fields]

    def field(self, obj: Any, name: str) -> Any:
        extra = getattr(obj, "__pydantic_extra__", None)
        return extra[name] if extra and name in extra else getattr(obj, name)  # a method may have the name too


class _Root(Adapter):
    def substitute(self, obj: Any, shape: Any) -> Any:
        return obj if shape == "any" else obj.root


ADAPTERS: dict[str, Adapter] = {"BaseModel": _Model(), "RootModel": _Root(), "_BaseUrl": Text()}

"""Which attributes of an object the fields of a struct find."""

from __future__ import annotations

from ..errors import TypeMismatch, shorten, type_name
from . import adapt
from .shapes import fold

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection, Iterable
    from typing import Any

    from ..call import Call

_LISTED = 12  # names in a message
_METHODS = (type(fold), type(adapt.PLAIN.array), type(len), type(object().__str__))


def attributes(call: Call, obj: Any, wanted: Collection[str]) -> dict[str, Any] | None:
    """The public attributes that have the folded names, and None if there are none to choose from.

    No other attribute is read, since a property may take long or change something. A method is no attribute.
    """
    policy, adapter = call.state.policy, adapt.of(obj)
    policy.admit(obj)
    declared = [name for name in adapter.fields(obj) or () if policy.is_public(name)]
    found = {name: adapter.field(obj, name) for name in declared if fold(name) in wanted}
    missing = set(wanted).difference(map(fold, found))
    if not missing:
        return found or None
    names = [name for name in dir(obj) if policy.is_public(name)]
    for name in names:
        if fold(name) in missing and (name.lower() == name or name.lower() not in names):  # size before SIZE
            try:
                entry = policy.attribute(obj, name)
            except AttributeError:  # a slot without a value
                continue
            if not isinstance(entry, _METHODS):
                found[name] = entry
    if not found and (names := [name for name in names if not callable(getattr(type(obj), name, None))]):
        raise unmatched(wanted, f"an attribute of this {type_name(obj)}", declared or names)
    return found or None


def unmatched(wanted: Collection[str], what: str, keys: Iterable[Any]) -> TypeMismatch:
    """The error for a struct that would stay all zero."""
    from difflib import get_close_matches

    keys = list(keys)
    listed = ", ".join([shorten(repr(key), 60) for key in keys[:_LISTED]] + ["..."] * (len(keys) > _LISTED))
    names = {fold(key): key for key in keys if isinstance(key, str)}
    nearest = [names[near] for name in wanted for near in get_close_matches(name, names, 1, 0.7)]
    advice = f"did you mean {nearest[0]!r}?" if nearest else "name a field, or its py tag, after one"
    return TypeMismatch(f"no field of the struct finds {what}, which has {listed}: {advice}")

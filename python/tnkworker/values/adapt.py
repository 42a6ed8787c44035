"""The table of adapters. An adapter says what the objects of a type are as a scalar, an array, a record or a frame."""

from __future__ import annotations

import sys
from _collections_abc import Sequence, Set, ValuesView

from .. import _registered
from . import foreign

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection, Iterable
    from typing import Any

    from ..call import Call
    from .times import Ticks

# The module under adapters/ for each package. It is loaded when one of the package's objects is first converted.
_LIBRARIES = {name: name for name in ("numpy", "pandas", "polars", "pyarrow", "pydantic")}
_LIBRARIES |= dict.fromkeys(("decimal", "enum", "fractions", "ipaddress", "pathlib", "uuid"), "standard")
_REMEMBERED = 4096  # types


class Frame:
    """A table by columns. Each column is an object whose adapter gives its elements."""

    def __init__(self, length: int, labels: list[Any], columns: list[Any], index: Any = None) -> None:
        self.length = length
        self.labels = labels
        self.columns = columns
        self.index = index  # a column with the label of each row, if rows have labels
        self.levels: dict[Any, Any] = {}  # the parts of the index that have names, which makes them data


class Adapter:
    """What is true of any type. A method returns None where the object is no such thing."""

    is_scalar = False  # its substitute is one value, which is quick to make
    is_record = False  # it has fields, and by itself is a dict
    is_sequence = False  # by itself it is a list
    is_keyed = False  # a struct's fields find its entries alone, and none of its attributes
    iterates_keys = False  # so that iterating it would lose its values
    always_copied = False  # under "any", where other objects stay handles
    read_once = False  # copying may use it up

    def substitute(self, obj: Any, shape: Any) -> Any:
        """What is written in place of obj in this shape, or obj itself."""
        return obj

    def scalar(self, obj: Any) -> str | None:
        """The text of a scalar that no builtin object can stand for."""
        return None

    def array(self, obj: Any) -> Any:
        """All of obj as an ndarray or a memoryview. It has no gaps."""
        try:
            return memoryview(obj)
        except (TypeError, ValueError):
            return None

    def ticks(self, obj: Any) -> Ticks | None:
        """A column of instants or durations, as numbers."""
        return None

    def elements(self, call: Call, obj: Any) -> Collection[Any] | None:
        """The elements, if reading them changes nothing."""
        return obj if self.is_sequence else None

    def iterate(self, obj: Any, shape: Any) -> Iterable[Any] | None:
        """The elements, a few at a time, each for the shape. None means to iterate over the substitute."""
        return None

    def entries(self, call: Call, obj: Any) -> Any:
        """A mapping of what obj holds by key, or by the name of a field."""
        if foreign.is_mapping(obj):
            return obj
        names = self.fields(obj)
        if names is not None:
            return {name: self.field(obj, name) for name in names if call.state.policy.is_public(name)}
        return None

    def fields(self, obj: Any) -> Collection[str] | None:
        """The names of the attributes that a record's class declares."""
        return None

    def field(self, obj: Any, name: str) -> Any:
        return getattr(obj, name)

    def common_fields(self, obj: Any) -> Collection[str]:
        """Those that every object of its type has, so that a list of them can be read by columns."""
        return ()

    def frame(self, obj: Any) -> Frame | None:
        return None

    def arrow(self, obj: Any) -> Any:
        """A table as a pyarrow.Table, or as a memoryview of an Arrow IPC file."""
        return None


class _Sequence(Adapter):
    is_sequence = always_copied = True


class _Mapping(Adapter):
    is_record = is_keyed = iterates_keys = always_copied = True


class _Registered(Adapter):
    def __init__(self, kind: type) -> None:
        self._kind = kind

    def substitute(self, obj: Any, shape: Any) -> Any:
        return _registered[self._kind](obj)


PLAIN, SEQUENCE, MAPPING = Adapter(), _Sequence(), _Mapping()
_BUILTIN: dict[type, Adapter] = {list: SEQUENCE, tuple: SEQUENCE, set: SEQUENCE, frozenset: SEQUENCE, dict: MAPPING}
_known: dict[type, Adapter] = {}
_registrations = 0  # of which _known takes account


def of(obj: object) -> Adapter:
    global _registrations
    kind = type(obj)
    if _registrations == len(_registered) and (known := _known.get(kind)) is not None:
        return known
    if _registrations != len(_registered) or len(_known) >= _REMEMBERED:
        _registrations = len(_registered)
        _known.clear()
    adapter = _known[kind] = _BUILTIN.get(kind) or _choose(kind)
    return adapter


def _choose(kind: type) -> Adapter:
    """The user's word comes first, then that of the nearest library, then the protocols that the type follows."""
    for base in kind.__mro__:
        if base in _registered:
            return _Registered(base)
    for base in kind.__mro__:
        library = _LIBRARIES.get(str(getattr(base, "__module__", "")).partition(".")[0])
        if library is not None and (named := _load(library).ADAPTERS.get(base.__name__)) is not None:
            adapter: Adapter = named
            return adapter
    is_sequence = issubclass(kind, (Sequence, Set, ValuesView)) and not issubclass(kind, (str, bytes, bytearray))
    chosen: Adapter = _load("protocols").choose(kind, SEQUENCE if is_sequence else PLAIN)
    return chosen


def _load(name: str) -> Any:
    module = f"{__package__}.adapters.{name}"
    __import__(module)
    return sys.modules[module]

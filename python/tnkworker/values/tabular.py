"""Frames in each shape: as rows, as columns, or as rows by their labels. Iterating one would give none of these."""

from __future__ import annotations

import sys
from itertools import repeat

from ..errors import TypeMismatch, type_name
from . import adapt, records, shapes
from .measure import CONTAINERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

    from .adapt import Frame
    from .encode import Encoder

    Plan = list[tuple[Any, Any, Any]]  # the key, the column and the shape of each cell of a row

_WHOLE = ("any", shapes.DATA)
_MATRIX = shapes.read('["list","any"]')


def write(encoder: Encoder, obj: Any, frame: Frame, shape: Any, depth: int) -> str | None:
    if shape == "array":
        return _matrix(encoder, frame, "array", depth) or _rows(encoder, obj, frame, _MATRIX, depth)
    if shape == "bytes":
        shape = shapes.list_of("scalar")
    if type(shape) is str:
        return _rows(encoder, obj, frame, "any", depth) if shape == shapes.DATA else None
    if shape[0] == "list":
        return _rows(encoder, obj, frame, shape[1], depth)
    if shape[0] == "dict" and shape[2][0] == "struct" and not _columns_are_records(obj, frame, shape[2][1]):
        return _by_label(encoder, obj, frame, shape, depth)
    return _columns(encoder, obj, frame, shape, depth)


def rows(obj: Any, shape: Any) -> Any:
    """What to iterate over for items of a shape. "ref" asks for no conversion, and so for Python's own iteration."""
    while shape != "ref" and type(obj) not in CONTAINERS:
        adapter = adapt.of(obj)
        if (source := adapter.iterate(obj, shape)) is not None:
            return source
        if (frame := adapter.frame(obj)) is not None:
            return _iterate(obj, frame, shape)
        before, obj = obj, adapter.substitute(obj, shapes.list_of(shape))
        if type(obj) is type(before):
            return obj.tolist() if type(obj) is memoryview and obj.ndim > 1 else obj
    return obj


def _iterate(obj: Any, frame: Frame, shape: Any) -> Iterable[Any]:
    form, plan = _plan(obj, frame, shape)
    columns = [adapt.of(column).iterate(column, "any") for _, column, _ in plan]
    return shapes.Inert(_assemble(form, plan, columns, frame.length))  # type: ignore[arg-type]


def _assemble(form: str, plan: Plan, columns: list[Iterable[Any]], length: int) -> Iterator[Any]:
    cells: Iterator[Any] = zip(*columns, strict=True) if columns else repeat((), length)
    if form == "dict":
        return map(dict, map(zip, repeat([key for key, _, _ in plan]), cells))
    return map(list, cells) if form == "list" else iter(columns[0])


def _plan(obj: Any, frame: Frame, row: Any) -> tuple[str, Plan]:
    """Whether a row of this shape is a "dict", a "list" or one "cell", and what it is made of."""
    head = row if type(row) is str else row[0]
    if head in ("list", "array", "bytes"):
        cell = row[1] if head == "list" else "any" if head == "array" else "scalar"
        return "list", [(None, column, cell) for column in frame.columns]
    if head in ("scalar", "text"):
        if len(frame.columns) != 1 and frame.length:
            raise TypeMismatch(
                f"a row of this {type_name(obj)} has {len(frame.columns)} values, and one is wanted: "
                "select a column, or convert the rows to structs, maps or slices"
            )
        return "cell", [(None, frame.columns[0] if frame.length else [], row)]
    return "dict", _keyed(obj, frame, row, with_index=True)


def _keyed(obj: Any, frame: Frame, shape: Any, *, with_index: bool) -> Plan:
    """The columns that a struct or a dict takes."""
    pairs = list(zip(frame.labels, frame.columns, strict=True))
    if with_index and frame.levels:
        taken = set(map(_folded, frame.labels))
        pairs[:0] = [(name, level) for name, level in frame.levels.items() if _folded(name) not in taken]
    if shape[0] == "struct":
        plan = [(key, column, shape[1][_folded(key)]) for key, column in pairs if _folded(key) in shape[1]]
        if pairs and shape[1] and not plan:
            raise records.unmatched(shape[1], f"a column of this {type_name(obj)}", [key for key, _ in pairs])
    else:
        plan = [(key, column, shape[2] if shape[0] == "dict" else "any") for key, column in pairs]
    if len({key for key, _, _ in plan}) < len(plan):
        raise TypeMismatch(f"this {type_name(obj)} has two columns of one name: rename one, or convert rows to slices")
    return plan


def _folded(label: Any) -> Any:
    return shapes.fold(label) if isinstance(label, str) else label


def _rows(encoder: Encoder, obj: Any, frame: Frame, row: Any, depth: int) -> str:
    form, plan = _plan(obj, frame, row)
    if form == "cell":
        return encoder.value(plan[0][1], shapes.list_of(row), depth)
    if (
        form == "list"
        and row[0] == "list"
        and row[1] == "scalar"
        and (text := _matrix(encoder, frame, "packed", depth))
    ):
        return text
    if not plan or row == "ref" or "packed" not in encoder.call.state.features:
        encoder.call.count(frame.length * len(plan), depth)
        encoder.call.elements -= frame.length * len(plan)  # they are charged as they are written
        return encoder.container(obj, list(_iterate(obj, frame, row)), encoder.run, row, depth)

    encoder.charge(frame.length, depth)
    keys = f',"keys":{encoder.run([key for key, _, _ in plan], _key_shape(row), depth + 2)}' if form == "dict" else ""
    columns = [encoder.value(column, shapes.list_of(cell), depth + 1) for _, column, cell in plan]
    return f'{{"kind":"table","of":"{form}"{keys},"columns":[{",".join(columns)}]}}'


def _key_shape(shape: Any) -> Any:
    return shape[1] if shape[0] == "dict" else "any"


def _matrix(encoder: Encoder, frame: Frame, kind: str, depth: int) -> str | None:
    """Columns of one dtype. NumPy would round the integers among floats, so the client converts those."""
    if "packed" not in encoder.call.state.features or (numpy := sys.modules.get("numpy")) is None:
        return None
    columns = [adapt.of(column).array(column) for column in frame.columns]
    if any(column is None for column in columns) or len({numpy.asarray(column).dtype for column in columns}) != 1:
        return None
    from . import arrays

    return arrays.encode(encoder, numpy.stack(columns).T, kind, depth, None)


def _columns(encoder: Encoder, obj: Any, frame: Frame, shape: Any, depth: int) -> str:
    """The index is a column to a struct, which can ask for it, and to a dict whose values can be anything."""
    plan = _keyed(obj, frame, shape, with_index=shape[0] == "struct" or shape[2] in _WHOLE or shape[2] == _MATRIX)
    encoder.charge(len(plan), depth)
    keys = encoder.run([key for key, _, _ in plan], _key_shape(shape), depth + 1)
    values = [encoder.value(column, shapes.list_of(s) if s in _WHOLE else s, depth + 1) for _, column, s in plan]
    return f'{{"kind":"dict","keys":{keys},"values":{encoder.items(values)}}}'


def _columns_are_records(obj: Any, frame: Frame, wanted: dict[str, Any]) -> bool:
    """Whether the fields of a struct name the rows, as they do for describe(), and not the columns."""
    if frame.index is None:
        raise TypeMismatch(f"the rows of this {type_name(obj)} have no labels to be keys: convert it to a slice")
    across = len(wanted.keys() & map(_folded, [*frame.labels, *frame.levels]))
    labels = set(map(_folded, frame.index)) if frame.index.dtype.kind in "OU" else set()
    down = len(wanted.keys() & labels)
    if not down or not across:
        return down > 0
    if not frame.levels:
        return down >= across
    if down == len(labels):
        raise TypeMismatch(
            f"the struct's fields name both the rows and the columns of this {type_name(obj)}: "
            "choose with its method to_dict"
        )
    return False


def _by_label(encoder: Encoder, obj: Any, frame: Frame, shape: Any, depth: int) -> str:
    if not frame.index.is_unique:
        raise TypeMismatch(f"two rows of this {type_name(obj)} have one label: convert it to a slice")
    keys = encoder.value(frame.index, shapes.list_of(shape[1]), depth)
    encoder.call.elements -= min(frame.length, encoder.call.elements)  # an entry counts once
    return f'{{"kind":"dict","keys":{keys},"values":{_rows(encoder, obj, frame, shape[2], depth)}}}'

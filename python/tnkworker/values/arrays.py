"""NumPy arrays and other buffers, in both directions. On the wire they are little-endian and in C order."""

from __future__ import annotations

import sys
from math import prod

from ..call import field
from ..errors import ProtocolError
from . import arena, blobs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from ..call import Call
    from ..loans import Loan
    from .blobs import Source
    from .encode import Encoder

# The struct module's code and the size of each dtype.
DTYPES = {"bool": ("?", 1), "float32": ("f", 4), "float64": ("d", 8), "complex64": ("", 8), "complex128": ("", 16)}
DTYPES |= {f"int{8 << i}": (code, 1 << i) for i, code in enumerate("bhiq")}
DTYPES |= {f"uint{8 << i}": (code, 1 << i) for i, code in enumerate("BHIQ")}
_ONLY_EMPTY = ("str", "datetime64[us]", "timedelta64[us]")  # which give the columns of an empty frame their types
_LENGTH = frozenset((int,))
_WORTH_ADOPTING = 4 << 20
_FAMILIES = dict.fromkeys("bhilqn", "int") | dict.fromkeys("BHILQN", "uint") | dict.fromkeys("fd", "float")


def text(kind: str, dtype: str, shape: Sequence[int], members: str) -> str:
    return f'{{"kind":"{kind}","dtype":"{dtype}","shape":[{",".join(map(str, shape))}],{members}}}'


def encode(encoder: Encoder, array: Any, kind: str, depth: int, levels: int | None) -> str | None:
    """Write an ndarray or a memoryview as an "array" or a "packed" list, if it is numbers in so many dimensions."""
    found = _from_buffer(array) if isinstance(array, memoryview) else _from_numpy(array)
    if found is None:
        return None
    dtype, shape, source = found
    if (kind == "packed" and not shape) or (levels is not None and len(shape) > levels):
        return None
    rows = sum(prod(shape[:level]) for level in range(1, len(shape)))
    encoder.call.count(rows if kind == "packed" else 0, depth + max(len(shape) - 1, 0))
    return text(kind, dtype, shape, blobs.write(encoder, prod(shape) * DTYPES[dtype][1], source))


def _from_numpy(obj: Any) -> tuple[str, Sequence[int], Source] | None:
    numpy = sys.modules["numpy"]
    dtype = "float32" if obj.dtype.name == "float16" else obj.dtype.name
    if dtype not in DTYPES:
        return None
    if obj.size and obj.flags.c_contiguous and obj.dtype == dtype:
        return dtype, obj.shape, memoryview(numpy.asarray(obj).reshape(-1).view("uint8"))
    # One pass gathers strides, swaps bytes and widens halves.
    return dtype, obj.shape, lambda view: numpy.copyto(numpy.ndarray(obj.shape, dtype, view), obj)


def _from_buffer(source: memoryview) -> tuple[str, Sequence[int], Source] | None:
    code, size = source.format.lstrip("@=<>!"), source.itemsize
    dtype = "bool" if code == "?" else f"{_FAMILIES.get(code)}{8 * size}"
    if dtype not in DTYPES:
        return None

    def fill(view: memoryview) -> None:
        if source.format[0] in ">!":
            data = source.tobytes()
            for place in range(size):
                view[place::size] = data[size - 1 - place :: size]
        elif source.nbytes:
            view[:] = source.cast("B") if source.c_contiguous and source.ndim else source.tobytes()

    return dtype, source.shape or (), fill


class _Lent:
    """The base of an array in the host's memory."""

    def __init__(self, array: Any, keeper: object) -> None:
        self.__array_interface__ = array.__array_interface__
        self._kept = (array, keeper)


def decode(call: Call, node: dict[str, Any], depth: int) -> object:
    dtype, shape, data = field(node, "dtype", str), field(node, "shape", list), blobs.read(call, node)
    if shape == [0] and node["kind"] == "array" and (dtype in DTYPES or dtype in _ONLY_EMPTY):
        return _empty(dtype)
    if dtype not in DTYPES or not _LENGTH.issuperset(map(type, shape)) or (shape and min(shape) < 0):
        raise ProtocolError("an array needs a known 'dtype' and a 'shape' of lengths")
    code, size = DTYPES[dtype]
    if prod(shape) * size != len(data):
        raise ProtocolError(f"{len(data)} bytes are no {dtype} of shape {shape}")
    if node["kind"] == "packed":
        if len(shape) != 1 or not code:
            raise ProtocolError("a packed list in a request has one dimension and no complex numbers")
        call.count(shape[0], depth)
        return data.cast(code).tolist()  # type: ignore[call-overload]

    array = _array(call, node, data, dtype, shape)
    if node.get("return"):
        call.returns = [*call.returns, array]
    return array


def _empty(dtype: str) -> Any:
    try:
        return __import__("numpy").empty(0, dtype)
    except ModuleNotFoundError:
        return []


def _array(call: Call, node: dict[str, Any], data: memoryview, dtype: str, shape: list[int]) -> Any:
    try:
        numpy = __import__("numpy")
    except ModuleNotFoundError:
        if not data or not DTYPES[dtype][0]:
            raise
        owner = _in_place(data, call.loan(node)) if node.get("in_place") else bytearray(data)
        return memoryview(owner).cast("B").cast(DTYPES[dtype][0], shape)  # type: ignore[call-overload]
    array = numpy.frombuffer(data, dtype).reshape(shape)
    if "id" not in node and not data.readonly and array.flags.aligned and 2 * len(data) > len(call.data or b""):
        return array  # most of a frame that was gathered in memory of its own
    keeper = call.loan(node) if node.get("in_place") else _adopt(call, node, data)
    return array.copy() if keeper is None else numpy.asarray(_Lent(array, keeper))


def _adopt(call: Call, node: dict[str, Any], data: memoryview) -> object:
    """What lets an array stay in the host's pages, or None if it is to be copied."""
    memory = arena.attached
    if len(data) < _WORTH_ADOPTING or not node.get("whole_pages") or memory is None or memory.descriptor < 0:
        return None
    try:
        from .adoption import Adopted
    except ImportError:  # no ctypes
        return None
    return Adopted(data, memory.descriptor, field(node, "at", int), call.loan(node))


def _in_place(data: memoryview, loan: Loan) -> Any:
    """A buffer over data that keeps its loan, which a memoryview cannot."""
    from ctypes import c_char

    owner: Any = (c_char * len(data)).from_buffer(data)
    owner.loan = loan
    return owner


def returned(encoder: Encoder, arrays: Sequence[Any]) -> str:
    """The meta member that brings arrays back to a host that could not share them."""
    views = [array.tobytes() for array in arrays]
    texts = (f'{{"kind":"bytes",{blobs.write(encoder, len(view), view)}}}' for view in views)
    return f'{{"returned":[{",".join(texts)}]}}'

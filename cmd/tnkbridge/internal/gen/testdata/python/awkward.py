"""*/ ends a comment, and /* begins one.

+build never
//go:build never
\x00 \ufeff \u202e \r `tick` %s %!d

Heading
-------
 - a list
      that is badly indented
   1. and another
"""

import enum
import os
from collections.abc import Callable, Iterator
from dataclasses import InitVar, dataclass, field
from os.path import join  # noqa: F401
from typing import NewType, Optional, Protocol, TypedDict, Union

Json = Union[int, list["Json"], dict[str, "Json"]]  # noqa: UP007
Nest = list["Nest"]
Serial = NewType("Serial", int)
HUGE = 10**30


def func(type: int, range: str, go: bool, ctx: int, py: int, err: int, string: str, call: int, opts: int = 0) -> str:
    return repr((type, range, go, ctx, py, err, string, call, opts))


def locals_(py_result: int, r0: int, nil: int, X: int, x: int, _: int, _1: int, *len: int) -> tuple[int, int]:
    return py_result + r0 + nil + X, x + _ + _1 + sum(len)


def get_item() -> int:
    return 1


def getItem() -> int:
    return 2


def GetItem() -> int:
    return 3


def new_thing() -> int:
    return 4


def init(a_b=1, aB=2, *, kwargs=3, **Kwargs):
    return a_b, aB, kwargs, Kwargs


def 名前(値: int) -> int:
    return 値


def नमस्ते(ª: int, ǅ: int) -> None: ...


def restless(pid: int = os.getpid(), marker: object = object(), text: str = "*/\n") -> None: ...


restless.__doc__ = f"The marker is {object()}. \ud800"


def lost(a: "Missing", b: "not python(", c: "list[no.where]", d: 5, e: Json, f: Nest) -> "dict[str, Missing]": ...  # noqa: F722, F821


def serial(n: Serial, by: dict[tuple[int, int], set[bytes]], f: Callable[[], None]) -> Optional[list[Serial]]: ...  # noqa: UP045


class Tuple:
    def object(self) -> int:
        return 5

    def close(self) -> str:
        return "closed"

    def read_byte(self) -> int: ...
    def marshal_json(self) -> str: ...
    def string(self) -> str: ...
    def set_size(self, recv: int) -> None: ...

    size: int = 0

    class Inner:
        def siblings(self) -> "Iterator[dict[str, tuple[Tuple, Tuple] | None]]": ...


class thing:
    def __iter__(self) -> "thing": ...


Alias = thing


class Speaker(Protocol):
    def speak(self) -> "Speaker": ...


def introduce(who: Speaker, to: Callable[[thing], thing]) -> list[Speaker]: ...


@dataclass
class Loop:
    again: "Loop"
    pair: "tuple[Knot, Knot]"
    python_class: str
    type: int
    Type: int
    things: tuple[thing, ...]


@dataclass
class Knot:
    loop: Loop


@dataclass
class Secretive:
    shown: int
    seed: InitVar[int]
    derived: int = field(init=False, default=7)


@dataclass
class Empty:
    pass


Headers = TypedDict("Headers", {"content-type": str, 'a`"b': int, "1st": bool, "+": int})
Commas = TypedDict("Commas", {"a,b": int})


def headers(given: Headers, more: Commas) -> Headers:
    return {**given, "+": more["a,b"]}


class Mood(enum.IntEnum):
    up = 1
    UP = 2
    HIGH = 1
    LOWEST = -(2**63) + 1


class Quote(enum.Enum):
    A = '"`\n\x00%d'


class Ratio(enum.Enum):
    TINY = 1e-300
    HALF = 0.5

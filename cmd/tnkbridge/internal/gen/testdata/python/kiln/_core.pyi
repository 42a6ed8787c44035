import sys
from collections.abc import Sequence
from typing import TypeAlias, TypedDict, overload

from _typeshed import StrPath
from typing_extensions import Self

_Pots: TypeAlias = Sequence[str]

class _Report(TypedDict):
    pots: int
    heat: int

class Oven:
    heat: int
    def __init__(self, heat: int) -> None: ...
    def fire(self, pots: _Pots, /, *, boost: int = ...) -> _Report: ...
    @property
    def twin(self) -> Self: ...
    @staticmethod
    def cone(number: int) -> float: ...

@overload
def glaze(__coat: str) -> str: ...
@overload
def glaze(__coat: bytes) -> bytes: ...

if sys.platform == "abacus":
    def cool(degrees: str) -> str: ...

else:
    def cool(degrees: int, slowly: bool = False) -> int: ...

def measure(pot: StrPath) -> int: ...

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, overload

from ._shelves import Ledger, Shelf

if TYPE_CHECKING:
    from collections.abc import Iterator


@dataclass
class Crate:
    kilos: int


class Store:
    def __init__(self, crates: int) -> None:
        self.crates = crates
        self.shelf = Shelf(crates)

    def take(self, crate: Crate, ledger: Ledger | None = None) -> Store:
        """Add a crate.

        Examples
        --------
        >>> store.take(Crate(1))
        """
        return Store(self.crates + crate.kilos)

    def audit(self) -> Ledger:
        return Ledger()


@overload
def open_store(crates: int, *, spare: int = ..., each: Literal[True]) -> Iterator[Store]: ...
@overload
def open_store(crates: int, *, spare: int = ..., each: Literal[False] = ...) -> Store: ...
@overload
def open_store(crates: int, *, spare: int = ..., each: bool = ...) -> Store | Iterator[Store]: ...
def open_store(crates: int, *, spare: int = 0, each: bool = False) -> Store | Iterator[Store]:
    return map(Store, range(crates)) if each else Store(crates + spare)

"""A zoo, with one of each thing that bindings cover."""

from __future__ import annotations

import asyncio
import contextlib
import enum
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, TypedDict

if TYPE_CHECKING:
    from datetime import timedelta

CAPACITY = 40
log: list[str] = []


class Escaped(Exception):
    """An animal is not where it should be."""


class Diet(enum.Enum):
    PLANTS = "plants"
    MEAT = "meat"

    def shout(self) -> str:
        return self.name + "!"


class Access(enum.Flag):
    FEED = 1
    CLEAN = 2


class Size(enum.Enum):
    SMALL = (1, 1)
    LARGE = (9, 9)

    def area(self) -> int:
        return self.value[0] * self.value[1]


class Spot(NamedTuple):
    x: int
    y: int


@dataclass
class Animal:
    name: str
    diet: Diet
    mass: float = 1.5
    tags: tuple[str, ...] = ()
    mother: Animal | None = None

    def feed(self, kilos: float) -> None:
        self.mass += kilos


@dataclass(frozen=True)
class Tour:
    stops: list[Pen] = field(default_factory=list)
    guide: str | None = None


class _Named(TypedDict):
    name: str


class Visit(_Named, total=False):
    diet: Diet
    guests: int


class Pen:
    """Holds animals."""

    def __init__(self, label: str, *, limit: int = 2) -> None:
        self.label = label
        self._limit = limit
        self._animals: list[Animal] = []

    @classmethod
    def spare(cls) -> Pen:
        return cls("spare")

    @property
    def limit(self) -> int:
        return self._limit

    @limit.setter
    def limit(self, value: int) -> None:
        self._limit = value

    def add(self, animal: Animal) -> int:
        """Let an animal in, and count them."""
        if len(self._animals) >= self._limit:
            raise Escaped(animal.name)
        self._animals.append(animal)
        return len(self._animals)

    def __getitem__(self, index: int) -> Animal:
        return self._animals[index]

    def __iter__(self) -> Iterator[Animal]:
        return iter(self._animals)


class Pond(Pen):
    pass


def show(value) -> str:
    return repr(value)


def echo(value):
    return value


def price(adults: int, children: int = 0, *, day: Literal["week", "end"], cap: int | None = 50) -> int:
    total = (10 * adults + 5 * children) * (2 if day == "end" else 1)
    return total if cap is None else min(total, cap)


def spread(a: int = 1, b: int = 2, /, *rest: int, **named: str) -> str:
    return repr((a, b, rest, named))


def label_of(pen: Pen) -> str:
    return pen.label


def find(pens: list[Pen], label: str) -> Pen | None:
    return next((pen for pen in pens if pen.label == label), None)


def plan(*labels: str) -> tuple[Tour, dict[str, Pen], Spot]:
    pens = [Pen(label) for label in labels]
    return Tour(pens), {pen.label: pen for pen in pens}, Spot(3, 4)


def book(visit: Visit) -> Visit:
    return {**visit, "guests": visit.get("guests", 1) + 1}


def menu(diets: set[Diet]) -> dict[Diet, int]:
    return {diet: len(diet.value) for diet in diets}


def later(wait: timedelta) -> timedelta:
    return 2 * wait


def total(names: list[str], weigh: Callable[[str], float]) -> float:
    return sum(map(weigh, names))


def count(limit: int) -> Iterator[int]:
    try:
        yield from range(limit)
        raise Escaped("the rest")
    finally:
        log.append("counted")


def build(*labels: str) -> Iterator[Pen]:
    return map(Pen, labels)


async def weigh(animal: Animal) -> float:
    await asyncio.sleep(0)
    return animal.mass


async def stroll(steps: int) -> AsyncIterator[Spot]:
    for step in range(steps):
        yield Spot(step, -step)


@contextlib.contextmanager
def opened() -> Iterator[str]:
    yield "open"


def liar() -> int:
    return "many"

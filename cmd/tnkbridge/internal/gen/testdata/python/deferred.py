"""Before Python 3.14 this cannot be imported."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence
    from datetime import timedelta


@dataclass
class Lap:
    time: timedelta


class Watch:
    laps: Sequence[Lap]

    def __init__(self, limit: timedelta | None, name: str = "") -> None:
        pass


def total(laps: Sequence[Lap], scale: int) -> timedelta:
    return sum(lap.time for lap in laps) * scale

"""Quotes for parcels."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass


class Speed(enum.Enum):
    STANDARD = "standard"
    EXPRESS = "express"


@dataclass(frozen=True)
class Parcel:
    label: str
    kilos: float


class Carrier:
    """Charges by weight."""

    def __init__(self, cents_per_kilo: int) -> None:
        self.cents_per_kilo = cents_per_kilo

    def quote(self, parcel: Parcel, *, speed: Speed = Speed.STANDARD) -> int:
        """The price, in cents."""
        return round(parcel.kilos * self.cents_per_kilo * (2 if speed is Speed.EXPRESS else 1))


def split(parcel: Parcel, most_kilos: float) -> Iterator[Parcel]:
    """Divide a parcel into ones that are light enough."""
    full, rest = divmod(parcel.kilos, most_kilos)
    weights = [most_kilos] * int(full) + ([rest] if rest else [])
    for number, kilos in enumerate(weights, 1):
        yield Parcel(f"{parcel.label} {number}", kilos)

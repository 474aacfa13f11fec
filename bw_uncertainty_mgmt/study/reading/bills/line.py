"""A line of a bill, whatever it was read from."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

from ....files.units import conversion
from ..specification import Specification

# What a schedule or a model can measure, with a unit of each, in the order of preference.
MEASURES = {"volume": "m3", "mass": "kg", "area": "m2", "length": "m", "count": "nr"}


@dataclass(frozen=True)
class Measure:
    """How much there is of a line. `fault` says why it cannot be used, and `doubt` what to check.

    Both are sentences for when the measure is needed, and not before.
    """

    quantity: float
    unit: str
    cell: str
    half_width: float = 0.0
    fault: str = ""
    doubt: str = ""
    has_spread: bool = False  # whether the bill itself gives the half width


@dataclass(frozen=True)
class BillLine:
    """A lump sum is one piece. `cost` is NaN if there is none.

    A line of a schedule has several measures. The first is the one in use.
    """

    where: str
    row: int
    section: str
    description: str
    measures: tuple[Measure, ...]
    cost: float = math.nan
    counted: bool = True  # whether the bill says how much of it there is
    currency: str | None = None
    own: Specification = field(default_factory=dict)
    unread: Mapping[str, str] = field(default_factory=dict)  # the fault of each other cell
    made_of: str = ""  # as a schedule or a model names the material

    @property
    def quantity(self) -> float:
        return self.measures[0].quantity

    @property
    def unit(self) -> str:
        return self.measures[0].unit

    @property
    def half_width(self) -> float:
        return self.measures[0].half_width

    @property
    def is_nothing(self) -> bool:
        return all(measure.quantity == 0 for measure in self.measures)


def rounding(quantity: float, unit: str) -> float:
    """Half of the last digit, or one piece (Wolff 2020)."""
    if math.isnan(quantity):
        return 0.0
    if quantity.is_integer():
        return min(1.0 if conversion(unit, "nr") else 0.5, abs(quantity))
    return last_digit(quantity) / 2


@lru_cache(maxsize=10_000)
def last_digit(number: float) -> float:
    return 10.0 ** min(0, int(Decimal(f"{number:.12g}").as_tuple().exponent))

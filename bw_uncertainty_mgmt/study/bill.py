"""Read a bill of quantities, with its sections and its subtotals."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ..errors import DataError, listing, warn
from ..files.grid import label
from ..files.records import Records
from ..files.units import conversion, money_in
from .specification import COLUMNS, Specification, read_specifications
from .tables import open_table

_MONEY = ("eur", "gbp", "usd", "dkk")
_SPELLINGS = {
    "description": (
        "item description",
        "description of work",
        "desc",
        "product",
        "particulars",
        "name",
        "item",
        "beskrivelse",
    ),
    "quantity": ("qty", "quant", "quantities", "mængde", "menge"),
    "unit": ("units", "uom", "unit of measure", "enhed", "einheit"),
    "rate": ("unit rate", "unit price", "unit cost", "price", *(f"rate {c}" for c in _MONEY)),
    "cost": (
        "total",
        "total cost",
        "total price",
        "amount",
        "value",
        "sum",
        *(f"{w} {c}" for w in ("total", "cost", "amount") for c in _MONEY),
    ),
    "section": ("trade", "group", "element"),
    "half width": ("±", "plus minus", "tolerance"),
    **COLUMNS,
}
_TOTAL = re.compile(
    r"(^|\b)(sub ?-?|grand )?totals?\b|\b(carried|brought) (to|forward|fwd)"
    r"|\bto (collection|summary)|^[bc]/f\b|^sum$|^i alt$"
)
_LUMP = {"", "item", "sum", "lump sum", "ls", "l s", "l/s", "lot", "psum", "prov sum", "pc sum"}
_LUMP_SPREAD = 0.05
_NUMBERS = ("quantity", "rate", "cost", "half width")


@dataclass(frozen=True)
class Line:
    """A lump sum is one piece. `cost` is NaN if there is none."""

    where: str
    row: int
    section: str
    description: str
    quantity: float
    unit: str
    cost: float
    half_width: float
    lump: bool
    own: Specification


def read_bill(table: Mapping[str, Any]) -> list[Line]:
    records = open_table(table, _SPELLINGS, ["description", ("quantity", "cost")])
    numbers = zip(*(own.tolist() for own in records.numbers(*_NUMBERS)), strict=True)
    texts = zip(*map(records.texts, ("description", "unit", "section")), strict=True)
    rows = zip(texts, numbers, read_specifications(records), strict=True)
    lines, sums, section, mispriced = list[Line](), _Sums(), "", []
    for i, ((description, unit, named), (quantity, rate, cost, half), own) in enumerate(rows):
        measured, priced = not math.isnan(quantity), not math.isnan(cost)
        if not measured and sums.is_subtotal(records, i, description, cost):
            continue
        heading = (
            description if not (measured or priced or unit or own or "section" in records) else ""
        )
        if (heading or named or section) != section:
            section = heading or named
            sums.start()
        if not (measured or priced):
            if unit or own:
                records.fault(i, "quantity", f"{description!r} has neither a quantity nor a cost")
            continue
        if measured and not math.isnan(rate):
            mispriced += [records.where(i)] * (abs(quantity * rate - cost) > 0.01 * abs(cost) + 1)
            cost = cost if priced else quantity * rate
        if money_in(unit)[0] and math.isnan(cost):
            cost = quantity * (money_in(unit)[1] or 1)
        lump = (
            not measured
            or (quantity == 1 and label(unit.replace(".", " ")) in _LUMP)
            or (not quantity and priced and bool(cost))
        )
        if half < 0:
            records.fault(i, "half width", "a half width must be 0 or more")
        if lump and not measured and half > 0:
            half = half / abs(cost or 1)  # of the cost, since there is no quantity
        quantity, unit = (1.0, "item") if lump else (float(quantity), unit)
        if math.isnan(half):
            half = _rounding(quantity, unit, lump) * table.get("rounding", True)
        number, name = records.rows[i] + 1, " ".join(description.split())
        lines.append(
            Line(
                records.where(i),
                number,
                section,
                name or f"Row {number}",
                quantity,
                unit,
                float(cost),
                float(half),
                lump,
                own,
            )
        )
        sums.add(section, cost)
    records.check()
    if not lines:
        raise DataError(f"{records.grid.title} has no line with a quantity or a cost.")
    sums.report()
    if mispriced:
        warn(
            "Quantity times rate is not the cost, and the cost is used, in: "
            f"{listing(mispriced, 3)}."
        )
    return lines


def _rounding(quantity: float, unit: str, lump: bool) -> float:
    """Half of the last digit, or one piece (Wolff 2020)."""
    if lump:
        return _LUMP_SPREAD
    if quantity.is_integer():
        return min(1.0 if conversion(unit, "nr") else 0.5, abs(quantity))
    return 0.5 * 10.0 ** int(Decimal(f"{quantity:.12g}").as_tuple().exponent)


class _Sums:
    """A subtotal is right if it adds up the lines since some heading or subtotal, or repeats
    one.
    """

    def __init__(self) -> None:
        self._total, self._count = 0.0, 0
        self._starts = [(0.0, 0)]  # the total and the count of lines so far, at each
        self._sections: dict[str, float] = {}
        self._stated: list[float] = []
        self._wrong: list[str] = []
        self._guessed: list[str] = []

    def start(self) -> None:
        self._starts.append((self._total, self._count))

    def add(self, section: str, cost: float) -> None:
        cost = 0.0 if math.isnan(cost) else cost
        self._total, self._count = self._total + cost, self._count + 1
        self._sections[label(section)] = self._sections.get(label(section), 0.0) + cost

    def is_subtotal(self, records: Records, i: int, description: str, cost: float) -> bool:
        row = records.grid.rows[records.rows[i]]
        named = any(
            isinstance(cell, str) and _TOTAL.search(label(cell))
            for cell in row[: records.columns["description"] + 1]
        )
        if math.isnan(cost):
            return named

        def equal(total: float, count: int = 1) -> bool:
            return abs(total - cost) <= 0.005 * (count + 1) + 1e-12 * abs(cost)

        counts = [
            self._count - n
            for total, n in self._starts
            if equal(self._total - total, self._count - n)
        ]
        repeated = bool(description) and equal(self._sections.get(label(description), math.nan))
        if named and not (counts or any(map(equal, self._stated))):
            since = self._total - self._starts[-1][0] or self._total
            self._wrong.append(
                f"{records.where(i)} says {cost:,.2f}, and the lines add up to {since:,.2f}"
            )
        elif not (named or repeated):
            if max(counts, default=0) < (2 if description else 1) or not cost:
                return False
            self._guessed += [f"{records.where(i)}, {description!r}"] * bool(description)
        self._stated.append(cost)
        self.start()
        return True

    def report(self) -> None:
        if self._wrong:
            warn(
                "Some subtotals do not add up. Only the lines are counted. "
                f"{listing(self._wrong, 3)}. Give a lump sum the quantity 1 to have it counted."
            )
        if self._guessed:
            warn(
                f"These rows equal the sum of the lines above, and are taken for subtotals: "
                f"{listing(self._guessed, 3)}. Give a lump sum the quantity 1 to have it counted."
            )

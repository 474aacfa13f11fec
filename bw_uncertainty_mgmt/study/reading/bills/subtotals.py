"""Tell the rows of a bill that add up other rows from its lines."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from functools import partial
from itertools import takewhile

import numpy as np

from ....core.arrays import Array
from ....errors import listing, warn
from ....files.grid import label
from ....files.records import Records
from ....report.names import shortened
from .footers import summed
from .line import last_digit

_TOTAL = re.compile(
    r"(^|\b)(sub ?-?|grand )?totals?\b|\b(carried|brought) (to|forward|fwd)"
    r"|\bto (collection|summary)|^[bc]/f\b|^sum$|^i alt$"
    r"|^(zwischen|titel|gesamt|end)?summe\b|^gesamt$|^übertrag\b|^(sub)?tota(al|le|ux)\b|^итого|[合小总]计"
    r"|^(\u03c3|sum|summa|suma|soma|somme|totalt|insgesamt|gesamt\w*|eindtotaal|razem|celkem|toplam"
    r"|yhteensä|összesen|всего|jumlah|合計|小計)[\W\d]*$"
)
_FILLER = re.compile(
    r"\b(to|for|of|page|section|bill|summary|collection|forward|g[eé]n[eé]rale?|geral)\b|[\W\d]"
)


def is_total(text: str) -> bool:
    """Whether it starts like the name of a total."""
    return bool(_TOTAL.match(label(text)))


def says_only_total(text: str) -> bool:
    """ "Grand total: 12" does. "Total station survey" is also named like a total."""
    return not _FILLER.sub("", _TOTAL.sub("", label(text)))


class Subtotals:
    """Follows a bill row by row.

    A subtotal is right if it adds up the lines since some heading or subtotal, or if it repeats
    an earlier subtotal.
    """

    def __init__(self, records: Records, quantities: Array, costs: Array, last_name: int) -> None:
        """`last_name` is the last of the columns that describe a line."""
        self._records, self._quantities, self._costs = records, quantities, costs
        self._last_name = last_name
        self._total = 0.0
        self._lines: list[tuple[float, str]] = []  # the quantity and the unit of each line
        # At each heading or subtotal: the total and the count of the lines before it.
        self._starts = [(0.0, 0)]
        self._sections: dict[str, float] = {}
        self._stated: list[float] = []
        self._doubts: dict[str, list[str]] = defaultdict(list)
        self._headings = _headings(quantities, costs)
        self._parents = _parents(records, quantities, costs, last_name)

    def start(self) -> None:
        self._starts.append((self._total, len(self._lines)))

    def add(self, section: str, quantity: float, unit: str, cost: float) -> None:
        cost = 0.0 if math.isnan(cost) else cost
        self._total += cost
        self._lines.append((quantity, label(unit)))
        self._sections[label(section)] = self._sections.get(label(section), 0.0) + cost

    def is_heading(self, i: int, description: str) -> bool:
        """Whether row `i` carries the total of the lines below it."""
        if i in self._parents:
            total, count = self._parents[i]
            if not (i in self._headings or _equal(total, self._costs[i], count)):
                self._wrong(i, total)
            return True
        if i in self._headings:
            self._doubt(_BELOW, i, description)
        return i in self._headings

    def is_subtotal(self, i: int, description: str, unit: str) -> bool:
        records, quantity, cost = self._records, self._quantities[i], self._costs[i]
        if i in self._parents:
            return False
        measured, text = not math.isnan(quantity), label(description)
        left = records.grid.rows[records.rows[i]][: self._last_name + 1]
        cells = [text] if measured else [label(cell) for cell in left if isinstance(cell, str)]
        named = any(map(_TOTAL.search, cells))
        if (measured and not named) or (not measured and math.isnan(cost)):
            return named
        rest = _TOTAL.sub("", text).strip(" :-")
        plain = named and (says_only_total(text) or rest in self._sections)
        count = self._summed_quantity(quantity, unit) if math.isnan(cost) else self._summed(cost)
        if measured and not plain and count < (2 if quantity == 1 else 1):
            if quantity != 1 and _TOTAL.match(text):
                self._doubt(_COUNTED, i, description)
            return False
        if not named and not _equal(self._sections.get(text or "?", math.nan), cost):
            if count < (2 if description else 1) or not cost:
                return False
            if description:
                self._doubt(_ABOVE, i, description)
        elif named and not (
            count or math.isnan(cost) or any(_equal(x, cost) for x in self._stated)
        ):
            self._wrong(i, self._total - self._starts[-1][0] or self._total)
        elif named and count == 1 and not plain:
            self._doubt(_ABOVE, i, description)
        elif math.isnan(cost):
            self.check_quantity(i, unit)
        self._stated.append(cost)
        self.start()
        return True

    def _summed(self, cost: float) -> int:
        """How many of the lines above add up to `cost`."""
        counts = ((len(self._lines) - n, self._total - total) for total, n in self._starts)
        return max((n for n, total in counts if _equal(total, cost, n)), default=0)

    def _summed_quantity(self, quantity: float, unit: str) -> int:
        lines = takewhile(lambda line: line[1] == label(unit), reversed(self._lines))
        return summed(quantity, (own for own, _ in lines if not math.isnan(own)))

    def check_quantity(self, i: int, unit: str) -> None:
        """A total that no last lines add up to shows that some row was misread."""
        quantity, key = self._quantities[i], label(unit)
        is_alike = bool(self._lines) and self._lines[-1][1] == key
        if math.isnan(quantity) or not is_alike or self._summed_quantity(quantity, unit):
            return
        # It may pass over lines in other units, and each line may be rounded the same way.
        sums = np.nancumsum([own for own, its in reversed(self._lines) if its == key])
        step = min(last_digit(quantity), last_digit(sums[0]))
        slack = np.arange(1, len(sums) + 1) * step + 0.001 * abs(quantity)
        if not (np.abs(sums - quantity) <= slack).any():
            says = f"says {quantity:,.6g} {unit}".rstrip()
            self._doubts[_UNEQUAL].append(
                f"{self._records.where(i)} {says}, and all lines above add up to {sums[-1]:,.6g}"
            )

    def _doubt(self, message: str, i: int, description: str) -> None:
        self._doubts[message].append(f"{self._records.where(i)}, {shortened(description, 60)!r}")

    def _wrong(self, i: int, total: float) -> None:
        where, cost = self._records.where(i), self._costs[i]
        self._doubts[_WRONG].append(
            f"{where} says {cost:,.2f}, and the lines add up to {total:,.2f}"
        )

    def report(self) -> None:
        for message, places in self._doubts.items():
            warn(message.format(listing(places, 3)))


_COUNT_IT = " Give a lump sum the quantity 1 to have it counted."
_WRONG = "Some subtotals do not add up. Only the lines are counted. {}." + _COUNT_IT
_ABOVE = "These rows equal the sum of the lines above, and are taken for subtotals: {}." + _COUNT_IT
_BELOW = "These rows equal the sum of the lines below, and are taken for headings: {}." + _COUNT_IT
_UNEQUAL = (
    "Some totals of quantities do not add up. Only the lines are counted. {}. If a line is itself "
    "a sum, list it in `skip`."
)
_COUNTED = "These rows are named like totals, but add up no lines above, and are counted: {}."


def _equal(total: float, cost: float, count: int = 1) -> bool:
    return abs(total - cost) <= 0.005 * (count + 1) + 1e-12 * abs(cost)


def _headings(quantities: Array, costs: Array) -> set[int]:
    """The rows with no quantity whose cost is the sum of the measured lines that follow."""
    bare = np.isnan(quantities)
    before = np.r_[0, np.cumsum(np.nan_to_num(costs) * ~bare)]
    counts, ends = np.r_[0, np.cumsum(~bare)], np.r_[np.flatnonzero(bare), len(bare)]
    found = {}
    for i in np.flatnonzero(bare & (np.nan_to_num(costs) != 0)).tolist():
        later = ends[ends > i]
        lines = counts[later] - counts[i]
        fits = np.abs(before[later] - before[i] - costs[i]) <= 0.005 * (lines + 1)
        if fits.any():
            found[i] = lines[fits][0]
    # One line can equal a lump sum by chance.
    return set(found) if max(found.values(), default=0) > 1 else set()


def _parents(
    records: Records, quantities: Array, costs: Array, last_name: int
) -> dict[int, tuple[float, int]]:
    """Priced rows such as 2.1 above 2.1.1 and 2.1.2, each with the cost and the count of those."""
    codes = [records.grid.text(row, 0).rstrip(".") if last_name else "" for row in records.rows]

    def is_below(j: int, i: int) -> bool:
        return j < len(codes) and bool(codes[i]) and codes[j].startswith(f"{codes[i]}.")

    found = {}
    for i in np.flatnonzero(np.isnan(quantities) & ~np.isnan(costs)).tolist():
        below = takewhile(partial(is_below, i=i), range(i + 1, len(codes)))
        lines = [j for j in below if not (np.isnan(quantities[j]) and is_below(j + 1, j))]
        # A lump sum can have its parts listed below it, with no prices.
        if np.isfinite(costs[lines]).any() and (np.nansum(costs[lines]) or not costs[i]):
            found[i] = float(np.nansum(costs[lines])), len(lines)
    return found

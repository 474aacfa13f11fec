"""Find the rows that add up the quantities of a group, as a model's schedule has them.

A sum alone proves nothing: the paint is the sum of the plaster above it. So such a row must also
look unlike the lines, and most rows that look like it must be sums too.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from .line import last_digit

COUNTED_GROUP = re.compile(r".*\S: \d+")  # as in "Concrete: 2"
_MOST = 0.8


@dataclass(frozen=True)
class MeasuredRow:
    """`filled` has the columns with something in them."""

    index: int
    quantity: float
    unit: str
    description: str
    filled: frozenset[int]
    is_marked: bool  # whether a cell reads like "Concrete: 2"
    has_own_unit: bool  # in the column of units


@dataclass
class Footers:
    above: set[int]  # rows that add up the lines above them
    below: set[int]
    doubtful: set[int]  # rows that are counted, though they may be sums


def find_footers(rows: Sequence[MeasuredRow]) -> Footers:
    above, doubtful = _sums(rows)
    below, _ = _sums([row for row in reversed(rows) if row.index not in above])
    return Footers(above, below, doubtful - below)


def _sums(rows: Sequence[MeasuredRow]) -> tuple[set[int], set[int]]:
    lines: list[MeasuredRow] = []
    alike: dict[object, list[tuple[MeasuredRow, int]]] = defaultdict(list)
    for row in rows:
        is_thin = bool(lines) and row.filled < lines[-1].filled and not row.has_own_unit
        count = 0
        if row.is_marked or not row.description or is_thin:
            count = _summed(row, lines)
            alike[row.is_marked or row.filled].append((row, count))
        if not count:
            lines.append(row)
    found, doubtful = set[int](), set[int]()
    for group in alike.values():
        sums = [(row, count) for row, count in group if count]
        several = [row for row, count in sums if count > 1]
        is_usual = len(sums) >= _MOST * len(group) and len(sums) > 1 and bool(several)
        for row, count in group:
            is_clear = count > 1 and not row.description and (len(group) == 1 or _is_long(row))
            if count and (row.is_marked or is_usual or is_clear):
                found.add(row.index)
            elif row.is_marked or count > 1:
                doubtful.add(row.index)
    return found, doubtful


def _is_long(row: MeasuredRow) -> bool:
    """Whether it has too many digits to equal a sum by chance."""
    return abs(row.quantity) / last_digit(row.quantity) >= 1000


def _summed(row: MeasuredRow, lines: Sequence[MeasuredRow]) -> int:
    """How many of the last lines add up to the row, within what their rounding explains."""
    total, step, count = 0.0, last_digit(row.quantity), 0
    for line in reversed(lines):
        if line.unit != row.unit and row.unit:
            break
        total, count = total + line.quantity, count + 1
        step = min(step, last_digit(line.quantity))
        # Errors of rounding partly cancel. Small whole numbers are taken as exact.
        slack = min(step * math.sqrt(count) * (count > 1), 0.02 * abs(row.quantity))
        if abs(total - row.quantity) <= slack + 1e-9 * abs(total):
            return count if row.quantity else 0
        if total > 2 * row.quantity > 0:
            break
    return 0

"""Find the rows that add up the quantities of a group, as a model's schedule has them.

A sum alone proves nothing: the paint is the sum of the plaster above it. So such a row must also
look unlike the lines, and most rows that look like it must be sums too.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from .line import last_digit

COUNTED_GROUP = re.compile(r".*\S: \d+")  # as in "Concrete: 2"
_WITH_COUNT = re.compile(r"(.*\S): (\d+)|().*\S \((\d+)\)|()(\d+)")
_MOST = 0.8


@dataclass(frozen=True)
class MeasuredRow:
    """`filled` has the columns with something in them, and `names` the texts that describe it."""

    index: int
    quantity: float
    unit: str
    description: str
    filled: frozenset[int]
    names: tuple[str, ...]
    has_own_unit: bool  # in the column of units


@dataclass
class Footers:
    above: set[int]  # rows that add up the lines above them
    below: set[int]
    repeating: set[int]  # those of `above` that look just like their lines
    doubtful: set[int]  # rows that are counted, though they may be sums


def find_footers(rows: Sequence[MeasuredRow]) -> Footers:
    above, doubtful = _unlike_sums(rows)
    below, _ = _unlike_sums([row for row in reversed(rows) if row.index not in above])
    lines = [row for row in rows if row.index not in above and row.index not in below]
    repeating = _repeating(lines)
    doubtful |= _closing([row for row in lines if row.index not in repeating])
    return Footers(above | repeating, below, repeating, doubtful - below - repeating)


def _unlike_sums(rows: Sequence[MeasuredRow]) -> tuple[set[int], set[int]]:
    """The sums among the rows that look unlike the lines, and those that may be."""
    lines: list[MeasuredRow] = []
    alike: dict[object, list[tuple[MeasuredRow, int]]] = defaultdict(list)
    found, doubtful = set[int](), set[int]()
    for row in rows:
        last = lines[-1] if lines else row
        is_bare = not row.description or (row.filled < last.filled and not row.has_own_unit)
        title, stated = _title_and_count(row, last)
        count = summed(row.quantity, _like(row, lines)) if is_bare or stated else 0
        # "Basic Wall: 200" is a type, unless it names the lines above or gives their number.
        is_titled = bool(title) and title in last.names
        if count and (is_titled or (stated == count and (count > 1 or is_bare))):
            found.add(row.index)
        elif is_titled:
            doubtful.add(row.index)
        if is_bare or stated:
            alike[bool(stated) or row.filled].append((row, count))
        if not (count > 1 or (count and is_bare) or row.index in found):
            lines.append(row)
    for group in alike.values():
        is_usual = _is_usual([count for _, count in group])
        for row, count in group:
            is_clear = count > 1 and not row.description and (len(group) == 1 or _is_long(row))
            if count and (is_usual or is_clear):
                found.add(row.index)
            elif count > 1:
                doubtful.add(row.index)
    return found, doubtful - found


def _title_and_count(row: MeasuredRow, last: MeasuredRow) -> tuple[str, int]:
    """Of "Concrete: 2". The count is 0 if the row has no such name.

    "2" has no title. Nor has "Concrete (2)", since a copy of a material is named so too.
    """
    for name in row.names:
        parts = _WITH_COUNT.fullmatch(name)
        # A bare number beside a description is the number of an item.
        if parts and name not in last.names and (not name.isdigit() or len(row.names) == 1):
            title, count = (part for part in parts.groups() if part is not None)
            return title, int(count[:9])
    return "", 0


def _is_usual(counts: Sequence[int]) -> bool:
    """Whether most rows of one look are sums. Each has the count of the lines that it adds up."""
    sums = [count for count in counts if count]
    return len(sums) > 1 and len(sums) >= _MOST * len(counts) and max(sums) > 1


def _repeating(rows: Sequence[MeasuredRow]) -> set[int]:
    """Footers that only repeat the name of their lines, if nearly every name ends in one."""
    runs = [list(run) for _, run in groupby(rows, lambda row: row.description)]
    ends = {run[-1].index: len(run) - 1 for run in runs if _closes(run[-1], run[:-1])}
    # Beside runs of two equal lines, one sum can be chance.
    is_enough = sum(count > 1 for count in ends.values()) > 1
    return set(ends) if is_enough and len(ends) >= _MOST * len(runs) else set()


def _closing(rows: Sequence[MeasuredRow]) -> set[int]:
    """The rows that equal all the lines of their group, or of the table, whatever their name."""
    found, lines, start, total = dict[int, bool](), list[MeasuredRow](), 0, 0.0
    for before, row in zip([*rows[:1], *rows], rows, strict=False):
        if row.index != before.index + 1 or row.unit != before.unit:
            start, total = len(lines), 0.0
        is_near = total != 0 and math.isclose(total, row.quantity, rel_tol=0.02)
        groups = [lines[start:]] if is_near else []
        groups += [lines] if row is rows[-1] else []
        if count := max(
            (len(own) for own in groups if len(own) > 1 and _closes(row, own)), default=0
        ):
            # One round sum of two lines, such as 10 + 20, is likely to be chance.
            found[row.index] = count > 2 or float(f"{row.quantity:.2g}") != row.quantity
            start, total = len(lines), 0.0
        else:
            lines.append(row)
            total += row.quantity
    return {index for index, is_telling in found.items() if is_telling or len(found) > 1}


def _closes(row: MeasuredRow, lines: Sequence[MeasuredRow]) -> bool:
    total = sum(line.quantity for line in lines)
    step = min(last_digit(own.quantity) for own in (row, *lines))
    is_alike = all(line.unit == row.unit for line in lines)
    return is_alike and _is_sum(row.quantity, total, len(lines), step)


def _is_long(row: MeasuredRow) -> bool:
    """Whether it has too many digits to equal a sum by chance."""
    return abs(row.quantity) / last_digit(row.quantity) >= 1000


def _like(row: MeasuredRow, lines: Sequence[MeasuredRow]) -> Iterable[float]:
    """The quantities above a row, the nearest first, as far as they are in its unit."""
    for line in reversed(lines):
        if line.unit != row.unit and row.unit:
            return
        yield line.quantity


def summed(quantity: float, above: Iterable[float]) -> int:
    """How many of the quantities `above`, the nearest first, add up to `quantity`."""
    total, step = 0.0, last_digit(quantity)
    for count, own in enumerate(above if quantity else (), 1):
        total, step = total + own, min(step, last_digit(own))
        if _is_sum(quantity, total, count, step):
            return count
        if total > 2 * quantity > 0:
            break
    return 0


def _is_sum(quantity: float, total: float, count: int, step: float) -> bool:
    # Errors of rounding partly cancel. Small whole numbers are taken as exact.
    slack = min(step * math.sqrt(count) * (count > 1), 0.02 * abs(quantity))
    return bool(quantity) and abs(total - quantity) <= slack + 1e-9 * abs(total)

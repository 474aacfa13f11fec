"""How much there is of each row: the quantity of a bill, or the measures of a schedule."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ....errors import DataError, listing, warn
from ....files.cells import CellKind, column_letters
from ....files.grid import Grid, label
from ....files.multiples import money_in
from ....files.unit_names import meanings, plain_name, unit_named
from ....files.units import conversion, has_size, parse_unit
from ..amounts import NumberColumn, Units
from ..headers import Table
from .line import MEASURES, Measure, rounding
from .spellings import EACH
from .subtotals import is_total, says_only_total

# Words in a header's brackets that say nothing of its unit.
_NO_UNIT = re.compile(r"net+o?|gross|brutto|total|approx\w*\.?|estimated?|est\.?|[a-z]|\d|")
_FOR_ALL = re.compile(r"total|for all|gesamt|sum")
_DITTO = re.compile(r"[\"\u201c\u201d\u3003]|''|,,|-?(do|dto|di?tt?o|idem)[.-]?")
_SIZED = re.compile(r"(?i)(?:per\s*)?(%0?|\d[\d,]*)\s*(\D.*)")


def cell_of(records: Table, i: int, name: str) -> str:
    place = f"{column_letters(records.columns[name])}{records.rows[i] + 1}"
    return f"{records.grid.sheet}!{place}" if records.grid.sheet else place


def written_units(records: Table) -> list[str]:
    """The column of units, in which a ditto mark stands for the unit above."""
    found, last = [], ""
    for text in records.texts("unit"):
        found.append(last if last and _DITTO.fullmatch(label(text)) else text)
        last = found[-1] or last
    return found


def quantities_of(
    records: Table, amounts: Mapping[str, NumberColumn], table: Mapping[str, Any], units: Units
) -> list[Measure]:
    """A line's unit is that of its cell, its row, the header or the study file, in that order."""
    column, written = amounts["quantity"], [units(text) for text in written_units(records)]
    usual = _stated(records, written, units) or table.get("unit", "")
    known = {unit_named(unit) for unit in set(written)}
    is_imperial = bool(known & {"ft**2", "ft**3", "yd**2", "yd**3"})
    is_metric = "m**2" in known and not is_imperial
    found = []
    for i, (quantity, own, fault) in enumerate(
        zip(column.values, column.units, column.faults, strict=True)
    ):
        if own and written[i] and conversion(own, written[i]) != 1:
            where = records.where(i, "quantity")
            fault = f"{where}: the cell is in {own}, and its row in {written[i]}."
        unit = own or written[i] or ("" if math.isnan(quantity) and not fault else usual)
        if plain_name(unit) == "ft" and quantity == 1 and is_metric:
            unit = "forfait"  # the lump sum of a French bill
        if plain_name(unit) == "tn" and is_imperial:
            unit = "ton"  # in a US bill it is likely to be the short one
        if _is_percent(records, i) and (unit_named(unit) or "piece") != "piece":
            fault = f"{records.where(i, 'quantity')}: a percentage is no quantity in {unit}."
        unit = _without_size(unit, quantity, amounts["rate"].values[i], amounts["cost"].values[i])
        cell = cell_of(records, i, "quantity" if "quantity" in records else "cost")
        found.append(Measure(quantity, unit, cell, fault=fault))
    return found


def _is_percent(records: Table, i: int) -> bool:
    column = records.columns.get("quantity")
    return column is not None and records.grid.kind(records.rows[i], column) is CellKind.PERCENT


def _stated(records: Table, written: list[str], units: Units) -> str:
    """The unit in the header of the quantities. One that would be lost is refused, or said."""
    stated, title = units(records.unit("quantity")), records.grid.title
    others = [unit for unit in dict.fromkeys(written) if unit and conversion(unit, stated) != 1]
    if has_size(stated) and (parse_unit(stated) is None or others):
        raise DataError(
            f"In {title}, the quantities are headed {stated!r}. Take that out, and give each line "
            "its whole unit, as in '100 m2'."
        )
    if _NO_UNIT.fullmatch(label(stated)) and (others or not units.knows(stated)):
        return stated if units.knows(stated) else ""
    if others:
        warn(
            f"In {title}, the quantities are headed {stated!r}, and each line is read in its own "
            f"unit: {listing(others)}."
        )
    return stated


def _without_size(unit: str, quantity: float, rate: float, cost: float) -> str:
    """In South Asian bills, "100 Cft" or "% Cft" is what the rate is for, if the cost says so."""
    if not (parts := _SIZED.fullmatch(unit)):
        return unit
    size = rate_size(unit, parts[2])
    is_of_rate = size > 1 and cost != 0 and math.isclose(quantity * rate, size * cost, rel_tol=0.01)
    return parts[2] if is_of_rate else unit


def rate_size(written: str, unit: str) -> float:
    """How many of a line's `unit` its rate is for."""
    parts = _SIZED.fullmatch(written)
    if not parts or parts[2] != unit:
        return 1.0
    return {"%": 100, "%0": 1000}.get(parts[1]) or int(parts[1].replace(",", ""))


def measures_of(
    records: Table, amounts: Mapping[str, NumberColumn], table: Mapping[str, Any], units: Units
) -> list[list[Measure]]:
    """The measures of each row of a schedule, each for all its pieces."""
    found: list[list[Measure]] = [[] for _ in range(len(records))]
    counts, totals = amounts["count"].values, total_rows(records)
    written = [units(text) for text in written_units(records)]
    for kind in MEASURES:
        name = kind if kind in records else EACH.get(kind, kind)
        if name not in records:
            continue
        column, stated = amounts[name], _header_unit(records, name, kind, units)
        usual = table["unit"] if _fits(table.get("unit", ""), kind) else ""
        is_each, doubt = name != kind, ""
        if name == kind != "count" and name not in records.named and EACH[name] not in records:
            found_each = _is_each(column.values, counts, totals)
            is_each, doubt = bool(found_each), _doubt(records, name) if found_each is None else ""
        for i, (quantity, fault) in enumerate(zip(column.values, column.faults, strict=True)):
            if math.isnan(quantity) and not fault:
                continue
            unit = column.units[i] or stated or (written[i] if _fits(written[i], kind) else usual)
            own = Measure(quantity, unit, cell_of(records, i, name), fault=fault)
            if not (fault or _fits(unit, kind)):
                fault = _no_unit(records, name, kind, unit)
                own = replace(own, fault=fault)
            if table.get("rounding", True) and kind != "count":  # a model counts exactly
                own = replace(own, half_width=rounding(quantity, unit))
            if is_each and not totals[i] and not math.isnan(counts[i]):
                own = replace(
                    own, quantity=quantity * counts[i], half_width=own.half_width * counts[i]
                )
            found[i].append(replace(own, doubt=doubt) if counts[i] > 1 else own)
    return found


def total_rows(records: Table) -> list[bool]:
    """Whether each row of a schedule is plainly a total.

    A row such as "Total Wall render" that is filled in like the one above is left to its sum.
    """
    grid, found = records.grid, []
    for above, row in zip([records.top, *records.rows], records.rows, strict=False):
        text = next((cell for cell in grid.rows[row] if isinstance(cell, str)), "")
        found.append(
            is_total(text)
            and (says_only_total(text) or filled_in(grid, row) != filled_in(grid, above))
        )
    return found


def filled_in(grid: Grid, row: int) -> frozenset[int]:
    return frozenset(column for column, cell in enumerate(grid.rows[row]) if cell is not None)


def _is_each(values: list[float], counts: list[float], totals: list[bool]) -> bool | None:
    """Whether the totals add up the count times each value. None if they do not tell."""
    sums, verdicts = [[0.0, 0.0], [0.0, 0.0]], set()  # of all rows, and since the last total
    for value, count, is_sum in zip(values, counts, totals, strict=True):
        if math.isnan(value):
            continue
        if not (is_sum or math.isnan(count)):
            sums = [[plain + value, times + value * count] for plain, times in sums]
            continue
        for own in sums:
            fits = [math.isclose(one, value, rel_tol=0.01) for one in own]
            verdicts |= {fits[1]} if fits[0] != fits[1] else set()
        sums[1] = [0.0, 0.0]
    return verdicts.pop() if len(verdicts) == 1 else None


def _header_unit(records: Table, name: str, kind: str, units: Units) -> str:
    stated = units(re.sub(r"(?i)/(pc|piece)s?$", "", records.unit(name)))
    if kind == "count":
        return "nr"
    return stated if units.knows(stated) or not _NO_UNIT.fullmatch(label(stated)) else ""


def _fits(unit: str, kind: str) -> bool:
    own = meanings(unit) or [unit]
    return bool(unit) and not money_in(unit)[0] and any(conversion(u, MEASURES[kind]) for u in own)


def _no_unit(records: Table, name: str, kind: str, unit: str) -> str:
    header = f"In {records.grid.title}, the column {records.header(name)!r}"
    if unit:
        return f"{header} is in {unit!r}, which is no unit of {kind}. Say what it is in `units`."
    return f'{header} has no unit. Give it in [[bill]], as in unit = "{MEASURES[kind]}".'


def _doubt(records: Table, name: str) -> str:
    header = records.header(name)
    if _FOR_ALL.search(label(header)):
        return ""
    return (
        f"In {records.grid.title}, {header!r} is read as the {name} of all the pieces of a line. "
        f'If it is of one piece, give columns = {{ "{EACH[name]}" = "{header}" }}. If not, name '
        f"it as `{name}` there."
    )

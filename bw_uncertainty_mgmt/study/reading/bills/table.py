"""Read a bill of quantities or a schedule, with its sections and its subtotals."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....errors import DataError, listing, warn
from ....files.cells import WITHHELD, CellKind, kind_of
from ....files.grid import Grid, label
from ....files.multiples import money_in
from ....files.records import has_all, has_number, match_columns
from ..amounts import Units, read_amounts
from ..headers import Table
from ..specification import read_specifications
from ..tables import absolute, locate_table
from .columns import settle_columns
from .footers import COUNTED_GROUP, Footers, MeasuredRow, find_footers
from .line import MEASURES, BillLine, Measure, rounding
from .measuring import filled_in, measures_of, quantities_of, rate_size, total_rows, written_units
from .spellings import BILL, EACH, NAMING, SCHEDULE, UNNAMED
from .subtotals import Subtotals

_LUMP = {"", "item", "sum", "lump sum", "ls", "l s", "l/s", "lot", "psum", "prov sum", "pc sum"}
_LUMP |= {"forfait", "fft", "ff", "pauschal", "psch", "a corpo", "glb", "gbl", "global", "ps"}
_LUMP_SPREAD = 0.05
_PRICES, _MEASURED = ("rate", "cost"), ("quantity", *MEASURES, *EACH.values())
_NUMBERS = (*_MEASURED, *_PRICES, "half width")
_MISPRICED = "Quantity times rate is not the cost, and the cost is used, in: {}."
_OPPOSED = (
    "These lines have a negative cost and a positive quantity: {}. Their material is added. To "
    "deduct it, make the quantity negative."
)
_WORDS = "These prices are no numbers, and are read as not stated: {}."
_UNNAMED = "These rows have no description, and get that of the line above: {}."
_SUMS = "These rows add up the quantities beside them, and are not counted again: {}."
_DOUBTFUL = (
    "These rows may add up other rows, and are counted as lines: {}. If they do, list them in "
    "`skip`."
)


def read_table(table: Mapping[str, Any], grids: Sequence[Grid] = ()) -> list[BillLine]:
    records = locate_table(table, BILL, SCHEDULE, UNNAMED, grids=grids)
    _drop_rows(records, table.get("skip", []))
    is_schedule = settle_columns(records)
    records.check_twins()
    _fill_merged(records)
    if not is_schedule:
        _move_labels(records, Units(table.get("units", {})))
    return _BillReader(records, table, is_schedule=is_schedule).lines()


def _drop_rows(records: Table, skip: list[Any]) -> None:
    """Leave out the rows that the study file lists, and headers that come again."""
    kept = []
    for row in records.rows:
        texts = [records.grid.text(row, c) for c in range(len(records.grid.rows[row]))]
        if row + 1 in skip:
            continue
        again = {} if any(map(has_number, texts)) else match_columns(texts, records.form.spellings)
        if not has_all(again, records.form.required) or len(again) < 2:
            kept.append(row)
        elif any(records.columns.get(name, column) != column for name, column in again.items()):
            raise DataError(
                f"{records.grid.where(row)} starts a table with other columns. Put it on a sheet "
                "of its own."
            )
    records.rows = kept


def _fill_merged(records: Table) -> None:
    """A merged name or unit holds for each row with a number. A merged number counts once."""
    grid, filled = records.grid, records.grid.filled_down()
    numbers = {records.columns[name] for name in _NUMBERS if name in records and name != "rate"}
    for row in records.rows if grid.merged else ():
        if any(grid.cell(row, column) is not None for column in numbers):
            for column in numbers & set(range(len(grid.rows[row]))):
                filled.rows[row][column] = grid.cell(row, column)
        else:
            filled.rows[row] = grid.rows[row]
    records.grid = filled


def _move_labels(records: Table, units: Units) -> None:
    """Words such as "Total" or "VAT" are often typed beside their sum, and describe that row."""
    if not all(name in records for name in ("description", "quantity", "cost")):
        return
    grid, columns, own = records.grid, records.columns, records.columns["description"]
    beside = [columns[name] for name in ("quantity", "unit", "rate") if name in records]
    for row in records.rows:
        filled = [column for column in beside if grid.text(row, column)]
        if grid.text(row, own) or len(filled) != 1 or filled[0] < own:
            continue
        text = grid.text(row, filled[0])
        is_label = re.match(r"\D*[^\W\d_]{3}", text) and not (units.knows(text) or _is_lump(text))
        if is_label and has_number(grid.text(row, columns["cost"])):
            grid.rows[row][own], grid.rows[row][filled[0]] = text, None


def _money(records: Table, name: str) -> tuple[list[str | None], float]:
    """The currency of each cell, and the multiple that the header states."""
    currency, multiple = money_in(records.header(name) if name in records else "")
    cells = [
        None if text[:1].isdigit() and text[-1:].isdigit() else money_in(text)[0]
        for text in records.texts(name)
    ]
    multiple = multiple or money_in(f"$ {records.unit(name)}")[1]  # "(000)" names no currency
    return [own or currency for own in cells], multiple or 1


def _is_lump(unit: str) -> bool:
    return label(unit.replace(".", " ")) in _LUMP


class _BillReader:
    def __init__(self, records: Table, table: Mapping[str, Any], *, is_schedule: bool) -> None:
        self._records, self._table, self._is_schedule = records, table, is_schedule
        self._said: dict[str, list[str]] = defaultdict(list)
        self._name_rows()
        units = Units(table.get("units", {}))
        self._amounts = amounts = read_amounts(records, _NUMBERS, units, _MEASURED)
        (rated_in, per_rate), (costed_in, per_cost) = (_money(records, name) for name in _PRICES)
        self._currencies = [a or b for a, b in zip(costed_in, rated_in, strict=True)]
        self._written = written_units(records)
        if is_schedule:
            found = measures_of(records, amounts, table, units)
            self._totals = total_rows(records)
            self._measures = [own or [Measure(math.nan, "", "")] for own in found]
        else:
            self._totals = [False] * len(records)
            self._measures = [[own] for own in quantities_of(records, amounts, table, units)]
        quantities = np.array([own[0].quantity for own in self._measures])
        rates = np.array(amounts["rate"].values) * per_rate
        costs = np.array(amounts["cost"].values) * per_cost
        whole = np.array(list(map(_is_lump, self._written)), bool)
        costs = np.where(whole & np.isnan(quantities) & np.isnan(costs), rates, costs)
        halves = np.array(amounts["half width"].values)
        of = np.where(np.isnan(quantities), costs, quantities)
        self._halves = absolute(records, "half width", halves, of).tolist()
        self._rates, self._costs = rates.tolist(), costs.tolist()
        self._sums = Subtotals(records, quantities, costs, max(self._naming))

    def _name_rows(self) -> None:
        """A schedule names a line in several columns, and its Material is no dataset."""
        records, columns = self._records, self._records.columns
        self._naming = records.named.get("description", [])
        is_own = "material" in records.named or not (
            self._is_schedule or "description" not in records
        )
        if not is_own and "material" in records:
            columns.setdefault("made of", columns.pop("material"))
        if not self._naming:
            names = NAMING[:3] if self._is_schedule or "description" not in records else NAMING[:1]
            self._naming = [columns[name] for name in names if name in records]
        self._naming = self._naming or [columns["material"]]
        self._made_of = records.texts("made of")
        self._descriptions = []
        for row in records.rows:
            texts = (" ".join(records.grid.text(row, column).split()) for column in self._naming)
            self._descriptions.append(": ".join(dict.fromkeys(t for t in texts if t.strip("-"))))

    def _footers(self) -> Footers:
        rows, grid = [], self._records.grid
        for i, (measure, *_) in enumerate(self._measures):
            row = self._records.rows[i]
            texts = (grid.text(row, column) for column in range(max(self._naming) + 1))
            names = tuple(filter(None, texts))
            if not (math.isnan(measure.quantity) or self._totals[i]):
                own = (self._descriptions[i], filled_in(grid, row), names, bool(self._written[i]))
                rows.append(MeasuredRow(i, measure.quantity, measure.unit, *own))
        return find_footers(rows)

    def lines(self) -> list[BillLine]:
        records, sums, footers = self._records, self._sums, self._footers()
        specifications, unread = read_specifications(records)
        lines, section = list[BillLine](), ""
        for i, named in enumerate(records.texts("section")):
            description, own, first = self._descriptions[i], specifications[i], self._measures[i][0]
            if i in footers.above or i in footers.below:
                section = description if i in footers.below and not named else section
                is_plain = COUNTED_GROUP.match(description) or self._is_schedule
                if i in footers.repeating or not is_plain:
                    self._said[_SUMS].append(records.where(i))
                sums.start()
                continue
            if self._totals[i]:
                sums.check_quantity(i, first.unit)
                continue
            if sums.is_subtotal(i, description, first.unit):
                continue
            is_line = self._is_line(i, has_cells=bool(own))
            is_heading = not (
                is_line or "section" in records or COUNTED_GROUP.fullmatch(description)
            )
            if (new := (description if is_heading else "") or named or section) != section:
                section = new
                sums.start()
            if not is_line:
                continue
            if i in footers.doubtful and math.isnan(self._rates[i]):  # a sum has no rate
                self._said[_DOUBTFUL].append(f"{records.where(i)}, {description!r}")
            if not description and self._is_schedule and lines:
                description = lines[-1].description
                self._said[_UNNAMED].append(records.where(i))
            row = records.rows[i] + 1
            line = BillLine(
                records.where(i),
                row,
                section,
                description or f"Row {row}",
                tuple(self._measures[i]),
                self._costs[i],
                currency=self._currencies[i],
                own=own,
                unread=unread[i] | self._unread_prices(i),
                made_of=self._made_of[i],
            )
            is_measured = not math.isnan(first.quantity)
            lines.append(
                line := self._priced(i, line) if is_measured else self._unmeasured(i, line)
            )
            sums.add(section, line.quantity, line.unit, line.cost)
        return self._checked(lines)

    def _is_line(self, i: int, *, has_cells: bool) -> bool:
        """`has_cells` is whether the row fills in a column of a rule."""
        first, description = self._measures[i][0], self._descriptions[i]
        if not math.isnan(first.quantity) or has_cells:
            return True
        if self._is_schedule and not description:  # as a footer "END OF REPORT" is
            cells = self._records.grid.rows[self._records.rows[i]]
            if all(kind_of(cell) in (CellKind.TEXT, CellKind.EMPTY) for cell in cells):
                return False
        if first.unit or first.fault or self._made_of[i] not in ("", description):
            return True
        if math.isnan(self._costs[i]):
            return bool(description) and self._lacks_its_number(i)
        return not self._sums.is_heading(i, description)

    def _lacks_its_number(self, i: int) -> bool:
        """Whether a row with no number is no heading: it says "n/a", or it looks like a line."""
        records, grid = self._records, self._records.grid
        measured = {records.columns[name] for name in _MEASURED if name in records}
        if any(grid.kind(records.rows[i], column) in WITHHELD for column in measured):
            return True
        own = filled_in(grid, records.rows[i]) - measured
        beside = [j for j in (i - 1, i + 1) if 0 <= j < len(records) and self._is_schedule]
        return len(own) > 1 and any(
            filled_in(grid, records.rows[j]) - measured == own
            for j in beside
            if not math.isnan(self._measures[j][0].quantity)
        )

    def _checked(self, lines: list[BillLine]) -> list[BillLine]:
        records = self._records
        if records.faults:  # then all is said at once
            records.faults += [m.fault for line in lines for m in line.measures if m.fault]
            records.faults += [fault for line in lines for fault in line.unread.values()]
        records.check()
        if not lines:
            raise DataError(f"{records.grid.title} has no line with a quantity or a cost.")
        self._sums.report()
        for message, places in self._said.items():
            warn(message.format(listing(places, 3)))
        return lines

    def _unread_prices(self, i: int) -> dict[str, str]:
        """A word such as "included" is no price. An error, or a garbled number, hides one."""
        found = {}
        for name in _PRICES:
            if fault := self._amounts[name].faults[i]:
                cell = self._records.grid.cell(self._records.rows[i], self._records.columns[name])
                self._said[_WORDS].append(f"{self._records.where(i, name)}, {cell!r}")
                if kind_of(cell) is not CellKind.TEXT or re.search(r"\d", str(cell)):
                    found["cost"] = fault
        return found

    def _half_width(self, i: int, usual: float) -> float:
        if fault := self._amounts["half width"].faults[i]:
            self._records.faults.append(fault)
        if (half := self._halves[i]) < 0:
            self._records.fault(i, "half width", "a half width must be 0 or more")
        if not math.isnan(half):
            return half
        return usual if self._table.get("rounding", True) else 0.0

    def _unmeasured(self, i: int, line: BillLine) -> BillLine:
        """A row with no quantity is a lump sum, if it has a cost."""
        first, cost = line.measures[0], line.cost
        is_nothing = self._amounts["quantity"].nothing[i] or (
            cost == 0 and not _is_lump(first.unit)
        )
        if is_nothing and not (first.fault or abs(cost) > 0):
            return replace(line, measures=(replace(first, quantity=0.0),))
        where = self._records.where(i, "quantity")
        if math.isnan(cost):
            fault = f"{where}: {line.description!r} has neither a quantity nor a cost."
            return replace(
                line, measures=(replace(first, fault=first.fault or fault), *line.measures[1:])
            )
        half = self._half_width(i, _LUMP_SPREAD)
        half /= abs(cost or 1) if self._halves[i] > 0 else 1  # of the cost, as there is no quantity
        fault = first.fault
        if not (fault or _is_lump(first.unit)):
            fault = f"{where}: {line.description!r} is in {first.unit}, and has no quantity."
        lump = Measure(1.0, "item", first.cell, half, fault, has_spread=self._halves[i] > 0)
        return replace(line, measures=(lump,), counted=False)

    def _priced(self, i: int, line: BillLine) -> BillLine:
        if self._is_schedule:
            return line
        first, cost = line.measures[0], line.cost
        quantity, unit = first.quantity, first.unit
        product = quantity * self._rates[i] / rate_size(self._written[i], unit)
        if abs(product - cost) > 0.01 * abs(cost) + 1:
            self._said[_MISPRICED].append(line.where)
        cost = product if math.isnan(cost) else cost
        if money_in(unit)[0] and math.isnan(cost):
            cost = quantity * (money_in(unit)[1] or 1)
        is_one = quantity == 1 and _is_lump(unit)
        if is_one or (not quantity and abs(line.cost) > 0):
            fault = (
                ""
                if is_one
                else f"{line.where}: {line.description!r} has a cost, and the quantity 0."
            )
            lump = Measure(1.0, "item", first.cell, self._half_width(i, _LUMP_SPREAD), fault)
            return replace(
                line, measures=(lump,), cost=cost, counted=is_one and "sum" not in label(unit)
            )
        if quantity > 0 > cost:
            self._said[_OPPOSED].append(line.where)
        half = self._half_width(i, rounding(quantity, unit))
        own = replace(first, half_width=half, has_spread=self._halves[i] > 0)
        return replace(line, measures=(own,), cost=cost)

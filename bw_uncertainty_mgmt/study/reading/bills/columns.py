"""Settle which columns of a bill are which, where their headers do not. Arithmetic decides."""

from __future__ import annotations

import re
from itertools import permutations

import numpy as np

from ....core.arrays import Array
from ....errors import DataError, listing, warn
from ....files.cells import column_letters
from ....files.grid import label
from ....files.multiples import money_in
from ....files.unit_names import unit_named
from ..headers import Table, split_header
from ..specification import COLUMNS
from .line import MEASURES
from .spellings import EACH, NAMING

_OF_MONEY = re.compile(r"cost|price|rate|amount|total|value|preis|pri[xs]|prec|mont|import|ext")
_OF_NAMES = re.compile(r"descri|materia|type|name")
_WORD = re.compile(r"[^\W\d]{3}|[\u4e00-\u9fff]")
_OF_MATTER = re.compile(r"weight|mass|volume|area|length|hour|co2|carbon|gwp|\bkg")
# The other columns of a rule mean something else in a schedule: a wall's Width is its thickness.
_SAME_IN_SCHEDULES = ("thickness", "density", "unit mass", "material")


def settle_columns(records: Table) -> bool:
    """Change `records.columns`. Returns whether the table is a schedule of measures."""
    _prefer_words(records)
    _find_units(records)
    _find_description(records)
    numbers = _Numbers(records)
    if "quantity" not in records and "unit" in records:
        _find_quantity(records, numbers)
    is_schedule = _is_schedule(records)
    if "quantity" in records and not {"rate", "cost"} <= records.named.keys():
        _find_cost(records, numbers)
    if is_schedule:
        _as_schedule(records, numbers)
    else:
        unused = [*MEASURES, *EACH.values(), *(NAMING[1:3] if "description" in records else ())]
        _drop(records, unused)
    return is_schedule


def _drop(records: Table, names: list[str]) -> None:
    for name in names:
        if name not in records.named:
            records.columns.pop(name, None)


def _texts(records: Table, column: int) -> list[str]:
    return [text for row in records.rows if (text := records.grid.text(row, column))]


def _is_wordy(texts: list[str]) -> bool:
    return 3 * sum(bool(_WORD.search(text)) for text in texts) > len(texts)


def _prefer_words(records: Table) -> None:
    """ "Item" often heads the numbers of the lines."""
    if "description" in records and "description" not in records.named:
        own = [records.columns["description"], *records.others("description")]
        wordy = (column for column in own if _is_wordy(_texts(records, column)))
        records.columns["description"] = next(wordy, own[0])


def _holds_units(records: Table, column: int) -> bool:
    """Letters such as S, M and L are units too, so some cell must be plainly one."""
    texts = _texts(records, column)
    names = [unit_named(text) or "" for text in texts]
    is_plain = any(name == "kg" or "**" in name for name in names)
    return is_plain and 2 * sum(map(bool, names)) > len(texts)


def _find_units(records: Table) -> None:
    """A column of units is known by its cells. Beside it, a lone "Volume" is the quantity."""
    columns = records.columns
    if "unit" not in records and "unit" not in records.choices.without:
        found = [column for column in records.free() if _holds_units(records, column)]
        if len(found) == 1:
            columns["unit"] = found[0]
    measures = [name for name in MEASURES if name in records]
    if "quantity" in records or "unit" not in records or len(measures) != 1:
        return
    is_bare = not records.unit(measures[0]) and measures[0] not in records.named
    if is_bare and _holds_units(records, columns["unit"]):
        columns["quantity"] = columns.pop(measures[0])


def _find_description(records: Table) -> None:
    """With no known header for it, the description is the column with the most text."""
    if any(name in records for name in NAMING):
        return
    texts = {column: _texts(records, column) for column in records.free()}
    wordy = [column for column, own in texts.items() if _is_wordy(own)]
    hinted = [column for column in wordy if _OF_NAMES.search(label(records.headers[column]))]
    if not wordy:
        raise DataError(
            f"{records.grid.title} has no column that describes its lines, among "
            f"{listing(map(repr, filter(None, records.headers)), 12)}. Name one, as in "
            'columns = { description = "column A" }.'
        )
    column = max(hinted or wordy, key=lambda column: sum(map(len, texts[column])))
    records.columns["description"] = column
    warn(
        f"In {records.grid.title}, the lines are described by column {column_letters(column)}, "
        f"{records.headers[column]!r}. To settle it, give `description` in `columns`."
    )


def _is_schedule(records: Table) -> bool:
    measures = [name for name in (*MEASURES, *EACH.values()) if name in records]
    if "quantity" not in records:
        return bool(measures)
    has_unit = "unit" in records or records.unit("quantity") or "quantity" in records.named
    return bool(measures) and not (
        has_unit or any(t[-1:].isalpha() for t in records.texts("quantity"))
    )


class _Numbers:
    """Each column as numbers, with NaN for what is none."""

    def __init__(self, records: Table) -> None:
        self._records, self._known = records, dict[int, Array]()

    def __getitem__(self, column: int) -> Array:
        if column not in self._known:
            grid, rows = self._records.grid, self._records.rows
            mark = grid.mark(grid.cell(row, column) for row in rows) or grid.usual or "."
            self._known[column] = grid.block(rows, [column], mark).values[:, 0]
        return self._known[column]

    def multiply(self, a: int, b: int, product: int) -> bool:
        """Whether it is so in most rows that can tell: 1 and 0 tell nothing."""
        x, y, z = self[a], self[b], self[product]
        telling = np.isfinite(x * y * z) & (x != 1) & (y != 1) & (x * y != 0)
        fits = np.abs(x * y - z) <= 0.01 * np.abs(z)
        return bool(2 * np.sum(fits & telling) > np.sum(telling))

    def filled(self, columns: list[int]) -> list[int]:
        return [column for column in columns if np.isfinite(self[column]).any()]


def _find_quantity(records: Table, numbers: _Numbers) -> None:
    """Beside a unit, "Amount" or "Total" can be the quantity."""
    columns = records.columns
    if "cost" not in records or "cost" in records.named:
        return
    if "rate" in records:
        for quantity, cost in permutations(numbers.filled([columns["cost"], *records.free()]), 2):
            if numbers.multiply(quantity, columns["rate"], cost):
                columns.update(quantity=quantity, cost=cost)
                return
    if label(header := records.header("cost")) in ("amount", "value", "total"):
        raise DataError(
            f"In {records.grid.title}, {header!r} could be a quantity or a cost. Say which, as in "
            f'columns = {{ quantity = "{header}" }}.'
        )


def _find_cost(records: Table, numbers: _Numbers) -> None:
    columns, quantity = records.columns, records.columns["quantity"]
    rate, cost = columns.get("rate"), columns.get("cost")
    if rate is not None and cost is not None and numbers.multiply(quantity, rate, cost):
        records.named |= {"rate": [rate], "cost": [cost]}  # whatever else has their headers
        return
    if "cost" in records.named or "cost" in records.choices.without:
        return
    priced = [
        column
        for column in numbers.filled([c for c in (cost, rate, *records.free()) if c is not None])
        if not _OF_MATTER.search(label(records.headers[column]))
    ]
    pairs = [
        (a, b)
        for a, b in permutations(priced, 2)
        if (a == rate or "rate" not in records.named)
        and (_is_money(records.headers[a]) or _is_money(records.headers[b]))
        and numbers.multiply(quantity, a, b)
    ]
    # Materials and labour can each have a rate and a cost. The whole is the greatest.
    best = max(pairs, key=lambda pair: np.nansum(np.abs(numbers[pair[1]])), default=None)
    is_part = best and cost not in (None, *best) and _is_less(numbers, best[1], columns["cost"])
    if best and not is_part:
        columns["rate"], columns["cost"] = best
        if cost is not None and label(records.headers[cost]) != label(records.header("cost")):
            warn(
                f"In {records.grid.title}, the cost is read from {records.header('cost')!r}, "
                f"which is the quantity times {records.header('rate')!r}, and not from "
                f"{records.headers[cost]!r}. To settle it, give `cost` in `columns`."
            )
        records.named |= {"rate": [best[0]], "cost": [best[1]]}
    elif cost is not None and not best and (others := numbers.filled(records.others("cost"))):
        warn(
            f"In {records.grid.title}, the cost is read from {records.header('cost')!r}, and not "
            f"from {listing(repr(records.headers[c]) for c in others)}. To settle it, give `cost` "
            "in `columns`."
        )


def _is_less(numbers: _Numbers, part: int, whole: int) -> bool:
    both = np.isfinite(numbers[part] * numbers[whole])
    return bool(
        both.any() and np.abs(numbers[part][both]).sum() <= np.abs(numbers[whole][both]).sum()
    )


def _is_money(header: str) -> bool:
    return bool(_OF_MONEY.search(label(header)) or money_in(header)[0])


def _as_schedule(records: Table, numbers: _Numbers) -> None:
    columns = records.columns
    _drop(records, [name for name in COLUMNS if name not in _SAME_IN_SCHEDULES])
    if "quantity" in records:
        columns["count"] = columns.pop("quantity")
    if "/" in (unit := records.unit(EACH["mass"])) and not unit.endswith(("pc", "piece")):
        columns.setdefault("unit mass", columns.pop(EACH["mass"]))  # as in "Unit weight (kg/m)"
    for name, each in EACH.items():
        if "count" not in records or name not in records or name in records.named:
            continue
        stem = label(split_header(records.header(name))[0])
        alike = [c for c in records.free() if stem in label(records.headers[c])]
        for a, b in permutations(numbers.filled([columns[name], *alike, *records.others(name)]), 2):
            if columns[name] in (a, b) and numbers.multiply(columns["count"], a, b):
                columns[each], columns[name] = a, b
                break

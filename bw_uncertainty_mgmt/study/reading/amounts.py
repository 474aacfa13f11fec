"""The numbers of a table, where a cell can have its unit, or a word in place of its number."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ...files.cells import CellKind, kind_of
from ...files.grid import label
from ...files.numerals import readings
from ...files.unit_names import meanings, plain_name
from ...files.units import is_unit
from .headers import Table
from .values import in_feet

_WITH_UNIT = re.compile(r"([-\u2212]?[\d.,'\s]*\d)\s*([^\d\s.,].*)")
_NONE = re.compile(r"-{2,}|nil|none|q?r\.? ?o\.?|rate only|p\.? ?m\.?")  # a quantity of nothing
_WORDS = (CellKind.TEXT, CellKind.ERROR, CellKind.FORMULA)


@dataclass
class NumberColumn:
    """A column. Where `faults` has a sentence, `values` has NaN."""

    values: list[float]
    units: list[str]
    faults: list[str]
    nothing: list[bool]  # whether the cell is a dash, or a word that says as much


class Units:
    """The study file's `units`, which say what a word of this table stands for."""

    def __init__(self, given: Mapping[str, object]) -> None:
        self._given = {plain_name(word): str(unit) for word, unit in given.items()}

    def __call__(self, text: str) -> str:
        return self._given.get(plain_name(text), text) if self._given else text

    def knows(self, text: str) -> bool:
        return is_unit(self(text)) or bool(meanings(text))


def read_amounts(
    records: Table, names: Sequence[str], units: Units, measured: Collection[str] = ()
) -> dict[str, NumberColumn]:
    """A number that could be read in two ways is a fault of the table, and any other of its row.

    Only a cell of the `measured` columns can have a unit.
    """
    grid, count = records.grid, len(records)
    rows = [list(row) for row in grid.rows]
    found = {name: NumberColumn([], [""] * count, [""] * count, [False] * count) for name in names}
    for name, own in found.items():
        for i, cell in enumerate(records.cells(name)):
            kind = kind_of(cell)
            own.nothing[i] = kind is CellKind.NIL or bool(_NONE.fullmatch(label(cell or "")))
            if kind not in _WORDS:
                continue
            row, column, text = records.rows[i], records.columns[name], str(cell)
            number, own.units[i] = _split(text, units) if name in measured else (None, "")
            if number is None and not (name in measured and own.nothing[i]):
                faults: list[str] = []
                grid.number(row, column, None, faults)
                own.faults[i] = faults[0]
            rows[row][column] = number
    records.grid = replace(grid, rows=rows)
    for own, values in zip(found.values(), records.numbers(*names), strict=True):
        own.values = values.tolist()
    records.grid = grid
    return found


def _split(text: str, units: Units) -> tuple[str | float | None, str]:
    if (feet := in_feet(text)) is not None:
        return feet, "ft"
    parts = _WITH_UNIT.fullmatch(text)
    if parts and readings(parts[1]) and units.knows(parts[2]):
        return parts[1], units(parts[2])
    return None, ""

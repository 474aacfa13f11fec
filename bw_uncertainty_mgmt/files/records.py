"""Tables with one header row, found below any title."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import DataError, listed_faults, listing
from .cells import Cell
from .grid import MARGIN, Grid, Source, label, read_grids
from .numerals import readings

Spellings = Mapping[str, Sequence[str]]  # the other headers that each column may have
Required = Collection[str | tuple[str, ...]]  # of a tuple of columns, one is enough
R = TypeVar("R", bound="Records")


@dataclass(frozen=True)
class Line:
    """A row that was read, by header."""

    sheet: str
    number: int  # as the spreadsheet shows it
    cells: dict[str, Any]

    @property
    def where(self) -> str:
        return f"Sheet {self.sheet!r}, row {self.number}"


@lru_cache(maxsize=100_000)
def _bare(header: Any) -> str:
    """The header without punctuation, and without a unit in brackets."""
    return label(re.sub(r"\(.*?\)|\[.*?\]|[.:*%€$£]", " ", str(header)))


def has_number(text: str) -> bool:
    """Whether it is a number, or starts with one as "12 kg" does."""
    return bool(re.match(r"-?[.,]?\d", text) or readings(text))


def bracketed(header: str) -> str:
    found = re.search(r"[(\[](.*)[)\]]|([%€$£].*)", header)
    return (found[1] or found[2] or "").strip() if found else ""


class Records:
    """The rows below a header. Faults are collected, and `check` raises them all at once."""

    def __init__(
        self, grid: Grid, top: int, headers: list[str], columns: dict[str, int], depth: int = 1
    ) -> None:
        """The header starts in row `top`, and is `depth` rows deep."""
        self.grid, self.top, self.faults = grid, top, list[str]()
        self.headers, self.columns, self.depth = headers, columns, depth
        header = grid.rows[top : top + depth]
        self.rows = [
            r
            for r in range(top + depth, len(grid.rows))
            # A printed table repeats its header on each page.
            if any(cell is not None for cell in grid.rows[r]) and grid.rows[r] not in header
        ]

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def twins(self, name: str) -> list[int]:
        """The columns that have the same header as the column `name`, with that one."""
        own = label(self.headers[self.columns[name]])
        return [column for column, text in enumerate(self.headers) if label(text) == own]

    def unit(self, name: str) -> str:
        """What the column's header has in brackets, or else a currency or percent sign."""
        return bracketed(self.headers[self.columns[name]]) if name in self else ""

    def cells(self, name: str) -> list[Cell]:
        column = self.columns.get(name)
        return [None if column is None else self.grid.cell(row, column) for row in self.rows]

    def texts(self, name: str) -> list[str]:
        column = self.columns.get(name)
        return ["" if column is None else self.grid.text(row, column) for row in self.rows]

    def numbers(self, *names: str) -> list[NDArray[Any]]:
        """The numbers of each column, or NaN. Columns read together share a decimal mark."""
        self._check_widths()
        mark = self.grid.mark(cell for name in names for cell in self.cells(name))
        found = []
        for name in names:
            if name not in self.columns:
                found.append(np.full(len(self), np.nan))
                continue
            block = self.grid.block(self.rows, [self.columns[name]], mark)
            self.faults += block.faults
            found.append(block.values[:, 0])
        return found

    def unread_numbers(self) -> list[str]:
        """The headers of the columns that nothing reads, and that have a number in some cell."""
        return [
            header
            for column, header in enumerate(self.headers)
            if column not in self.columns.values()
            and any(has_number(self.grid.text(row, column)) for row in self.rows)
        ]

    def _check_widths(self) -> None:
        """A comma in an unquoted number shifts every cell after it."""
        width = max(map(len, self.grid.rows[self.top : self.top + self.depth]))
        for i, row in enumerate(self.rows):
            if self.grid.sheet is None and any(c is not None for c in self.grid.rows[row][width:]):
                self.fault(i, None, "has more cells than the header. Quote what holds a separator")

    def where(self, i: int, name: str | None = None) -> str:
        return self.grid.where(self.rows[i], self.columns.get(name or ""))

    def fault(self, i: int, name: str | None, problem: str) -> None:
        self.faults.append(f"{self.where(i, name)}: {problem}.")

    def check(self) -> None:
        if self.faults:
            raise DataError(
                listed_faults(list(dict.fromkeys(self.faults)), "The table was not read")
            )

    def lines(self) -> list[Line]:
        names = [
            label(text) or f"(column {i + 1}, with no header)"
            for i, text in enumerate(self.headers)
        ]
        if twice := [name for name in names if names.count(name) > 1]:
            raise DataError(f"{self.grid.title} has two columns called {twice[0]!r}. Delete one.")
        cell = self.grid.cell
        return [
            Line(
                self.grid.sheet or self.grid.file,
                r + 1,
                {name: cell(r, c) for c, name in enumerate(names)},
            )
            for r in self.rows
        ]


def match_columns(headers: Sequence[str], spellings: Spellings) -> dict[str, int]:
    """The column of each name. An exact header comes first, then an earlier spelling."""
    found: dict[str, int] = {}
    for form in (label, _bare):
        places = defaultdict(list)
        for column, header in enumerate(headers):
            if header:
                places[form(header)].append(column)
        for name in (name for name in spellings if name not in found):
            for spelling in (name, *spellings[name]):
                free = [c for c in places.get(label(spelling), ()) if c not in found.values()]
                if free and name not in found:
                    found[name] = free[0]
    return found


def has_all(columns: Collection[str], required: Required) -> bool:
    return all(set(columns) & ({n} if isinstance(n, str) else set(n)) for n in required)


def find_records(grid: Grid, spellings: Spellings, required: Required) -> Records | None:
    """The table below the first row with the required columns."""
    for top, row in enumerate(grid.rows[:MARGIN]):
        found = match_columns([cell if isinstance(cell, str) else "" for cell in row], spellings)
        if has_all(found, required):
            records = Records(grid, top, [grid.text(top, c) for c in range(grid.width)], found)
            if twice := [name for name in found if len(records.twins(name)) > 1]:
                raise DataError(
                    f"{grid.where(top)} has two columns called {twice[0]!r}. Delete one."
                )
            return records
    return None


def read_records(
    source: Source,
    spellings: Spellings,
    required: Required,
    *,
    fill_merged: bool = False,
    **options: Any,
) -> Records:
    """The table on the one sheet with the required columns. `options` go to `read_grids`.

    With `fill_merged`, a merged cell holds for each of its rows. That suits a price, and not a
    quantity.
    """
    grids = read_grids(source, **options)
    if fill_merged:
        grids = [grid.filled_down() for grid in grids]
    found = [r for grid in grids if (r := find_records(grid, spellings, required)) is not None]
    records = only_table(found, grids, required, "Rename its columns.")
    if not len(records):
        raise DataError(f"{records.grid.title} has no rows below its header.")
    return records


def only_table(found: Sequence[R], grids: Sequence[Grid], required: Required, fix: str) -> R:
    """The one table that was `found` among the sheets of a file."""
    if len(found) > 1:
        sheets = listing((repr(records.grid.sheet) for records in found), 12)
        raise DataError(f"{grids[0].file!r} has such a table on sheets {sheets}. Give `sheet`.")
    if not found:
        names = [" or ".join(map(repr, [n] if isinstance(n, str) else n[:3])) for n in required]
        rows = [(grid, row) for grid in grids for row in grid.rows[:MARGIN]]
        grid, widest = max(rows, key=lambda one: sum(isinstance(c, str) for c in one[1]))
        raise DataError(
            f"{grid.title} has no header row with the columns {'; '.join(names)}. The likeliest "
            f"row has: {listing([repr(c) for c in widest if c is not None], 12)}. {fix}"
        )
    return found[0]

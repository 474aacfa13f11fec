"""The one reader of users' tables: CSV, xlsx, xls and ods, or a DataFrame."""

from __future__ import annotations

import datetime
import gzip
import io
import math
import os
import re
import unicodedata
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import limits
from ..errors import DataError, InputError, one_of, suggestion
from . import numerals
from .archive import check_size, check_unpacked_size
from .cells import (
    WITHOUT_NUMBER,
    Cell,
    CellKind,
    Details,
    Percentage,
    Place,
    column_letters,
    kind_of,
)
from .failures import naming_failures
from .formats import OtherFormatError, format_of
from .sheets import OLD_EXCEL, ZIP, first_rows, read_sheets
from .text import delimited

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
MARGIN = 64  # rows and columns in which labels can stand
_PROBLEMS = {
    CellKind.ERROR: "is not a number, but an error of the spreadsheet. Mend its formula",
    CellKind.FORMULA: "is not a number, but a formula with no saved value. Open the file in a "
    "spreadsheet program, and save it again",
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\x1a"))
_PLAIN = re.compile(r"[-+.\deE ]*")


@lru_cache(maxsize=100_000, typed=True)
def label(text: Any) -> str:
    """A header or an option, whatever its case and spacing."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", str(text))).strip().lower()


@dataclass
class Grid:
    """The cells of one sheet, counted from 0. Text has no space around it, and empty is None.

    A wide text file holds the plain numbers past the margin in `tails`, which takes a tenth of the
    memory.
    """

    file: str
    sheet: str | None
    rows: list[list[Cell]]
    decimal: str | None = None  # as the user gave it
    usual: str | None = None  # the decimal mark that the separator implies
    tails: dict[int, NDArray[Any]] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # first and last cell

    @property
    def title(self) -> str:
        return repr(self.file) + (f", sheet {self.sheet!r}" if self.sheet else "")

    @property
    def width(self) -> int:
        widths = (len(row) + len(self.tails.get(r, ())) for r, row in enumerate(self.rows))
        return max(widths, default=0)

    def where(self, row: int, column: int | None = None) -> str:
        place = "" if column is None else f", column {column_letters(column)}"
        return f"{self.title}, row {row + 1}{place}"

    def cell(self, row: int, column: int) -> Cell:
        if row >= len(self.rows):
            return None
        cells, tail = self.rows[row], self.tails.get(row, ())
        if column < len(cells):
            return cells[column]
        return float(tail[column - len(cells)]) if column < len(cells) + len(tail) else None

    def text(self, row: int, column: int) -> str:
        """As a CSV file of the sheet would have it."""
        value = self.cell(row, column)
        if isinstance(value, Percentage):
            return f"{100 * value:.13g}%"
        return f"{value:.15g}" if isinstance(value, float) else value or ""

    def kind(self, row: int, column: int) -> CellKind:
        value = self.cell(row, column)
        if value is None and self.anchor(row, column) != (row, column):
            return CellKind.MERGED
        return kind_of(value)

    def anchor(self, row: int, column: int) -> Place:
        """The first cell of the merged range that a cell is in, or else the cell itself."""
        for first, last in self._merged_by_row.get(row, ()):
            if first[1] <= column <= last[1]:
                return first
        return row, column

    @cached_property
    def _merged_by_row(self) -> dict[int, list[tuple[Place, Place]]]:
        found = defaultdict(list)
        for first, last in self.merged:
            for row in range(first[0], min(last[0] + 1, len(self.rows))):
                found[row].append((first, last))
        return found

    def filled_down(self) -> Grid:
        """The same sheet, with each merged cell repeated in the rows that it covers."""
        rows = [list(row) for row in self.rows]
        for row, ranges in self._merged_by_row.items():
            for (top, column), _ in ranges:
                if column < len(rows[row]):
                    rows[row][column] = self.cell(top, column)
        return replace(self, rows=rows)

    def mark(self, cells: Iterable[Cell]) -> str | None:
        """The decimal mark that the user gave or that these cells show, and else None."""
        return self.decimal or numerals.decimal_mark(c for c in cells if isinstance(c, str))

    def number(self, row: int, column: int, mark: str | None, faults: list[str]) -> float:
        """NaN for an empty cell, a marker, or a fault, which is added to `faults`."""
        value = self.cell(row, column)
        if isinstance(value, float) and not math.isinf(value):
            return value
        text = "" if value is None else str(value)
        number, problem = _number(text, mark, self.usual)
        if problem:
            faults.append(f"{self.where(row, column)}: {text!r} {problem}.")
        return number

    def block(self, rows: Sequence[int], columns: Sequence[int], mark: str | None) -> Block:
        """The numbers where rows and columns cross."""
        found = Block(np.empty((len(rows), len(columns))), [])
        for i, row in enumerate(rows):
            found.values[i] = [self.number(row, column, mark, found.faults) for column in columns]
        return found

    def numbers(self, mark: str | None) -> NDArray[Any]:
        """The whole sheet, with NaN for each cell that is not a number."""
        values = np.full((len(self.rows), self.width), np.nan)
        for r, row in enumerate(self.rows):
            own = values[r, : len(row)]
            own[:] = [_number(x, mark, self.usual)[0] if isinstance(x, str) else x for x in row]
            own[np.isinf(own)] = np.nan
            if r in self.tails:
                values[r, len(row) : len(row) + len(self.tails[r])] = self.tails[r]
        return values


@lru_cache(maxsize=100_000)
def _number(text: str, mark: str | None, usual: str | None) -> tuple[float, str]:
    """What a text is worth, or NaN and the problem. A marker is no problem."""
    found = {m: x for m, x in numerals.readings(text).items() if math.isfinite(x)}
    mark = mark or (usual if "," not in text else None)
    if mark in found:
        return found[mark], ""
    if not mark and len(values := set(found.values())) == 1:
        return values.pop(), ""
    if found and mark:
        return math.nan, f"does not have the decimal mark of the other numbers, {mark!r}"
    if found:
        return math.nan, (
            f"could be {found['.']:g} or {found[',']:g}. Write it without a thousands separator, "
            "or pass `decimal=`"
        )
    kind = kind_of(text)
    return math.nan, "" if kind in WITHOUT_NUMBER else _PROBLEMS.get(kind, "is not a number")


@dataclass(frozen=True)
class Block:
    values: NDArray[Any]
    faults: list[str]


def read_back(value: Any) -> Cell:
    """A value as a grid holds it."""
    if isinstance(value, str):
        return (value if value.isascii() else _tidy(value)).strip().strip("\x1a") or None
    if isinstance(value, bool | datetime.date | datetime.time | datetime.timedelta):
        return None if value is pd.NaT else str(value)
    if isinstance(value, int | float | np.number):
        return None if math.isnan(value) else float(value)
    return None if value is None or value is pd.NA else str(value)


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def read_grids(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> list[Grid]:
    """The sheets of a file that are not empty, or the one that is named."""
    if decimal is not None:
        one_of("decimal mark", decimal, (".", ","))
    if isinstance(source, pd.DataFrame):
        frame = source if isinstance(source.index, pd.RangeIndex) else source.reset_index()
        rows = [frame.columns, *frame.itertuples(index=False)]
        return [Grid("DataFrame", None, [list(map(read_back, row)) for row in rows], decimal, ".")]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table must be a path or a DataFrame, not {source!r}.")
    path = Path(source)
    data = contents(path)
    if other := format_of(data):
        raise OtherFormatError(
            f"{path.name!r} is {other}, and not a table or a workbook that can be read here. "
            "Export it as CSV or .xlsx."
        )
    if data.startswith((ZIP, OLD_EXCEL)):
        sheets = read_sheets(data, path.name, sheet, label)
        grids = [_sheet_grid(path.name, *one, decimal) for one in sheets]
    else:
        grids = [_text_grid(*delimited(data, path.name, encoding, separator), path.name, decimal)]
    grids = [grid for grid in grids if any(c is not None for row in grid.rows for c in row)]
    if not grids:
        raise DataError(f"{path.name!r} is empty{f' on sheet {sheet!r}' if sheet else ''}.")
    return grids


def read_tops(source: Source) -> list[Grid]:
    """The first rows and columns of each sheet of a workbook, which is quicker than all of it."""
    path = Path(str(source))
    return [
        Grid(path.name, name, [list(map(read_back, row[:MARGIN])) for row in rows])
        for name, rows in first_rows(contents(path))
    ]


def contents(path: Path, limit: int | None = None) -> bytes:
    """A file's bytes, unpacked if it is gzipped. `limit` is by default that of a table."""
    limit = limit or limits.FILE_BYTES
    with naming_failures("read", path):
        if not path.is_file():
            near = [one.name for one in path.parent.glob("*")]
            raise InputError(f"There is no file {str(path)!r}.{suggestion(path.name, near)}")
        check_size(path.name, path.stat().st_size, limit)
        data = path.read_bytes()
    try:
        if data.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(data)) as file:
                size = 0  # counted first, so that too much is never held
                while piece := file.read(1 << 24):
                    check_size(path.name, size := size + len(piece), limit)
            data = gzip.decompress(data)
        if data.startswith(ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                check_unpacked_size(archive, path.name, limits.WORKBOOK_BYTES)
    # zipfile raises the last of these for a compression method that it does not know.
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError) as error:
        raise DataError(
            f"{path.name!r} is damaged, and not a workbook or an archive that can be read "
            f"({error}). Save it again."
        ) from None
    return data


def _sheet_grid(
    file: str, sheet: str, values: list[list[Any]], details: Details, decimal: str | None
) -> Grid:
    rows = [[x if type(x) is float else read_back(x) for x in row] for row in values]
    if details.texts:
        height, width = (max(places) + 1 for places in zip(*details.texts, strict=True))
        rows += [[] for _ in range(height - len(rows))]
        width = max(width, len(rows[0]))
        for row in rows:
            row += [None] * (width - len(row))
    for (r, c), text in details.texts.items():
        rows[r][c] = text
    grid = Grid(file, sheet, rows, decimal, merged=details.merged)
    for r, c in details.percentages:
        if isinstance(number := grid.cell(r, c), float):
            rows[r][c] = Percentage(number)
    return grid


def _text_grid(separator: str, rows: Iterator[list[str]], file: str, decimal: str | None) -> Grid:
    top = [list(map(read_back, row)) for row in islice(rows, MARGIN)]
    grid = Grid(file, None, top, decimal, "." if separator == "," else None)
    uses_point = grid.mark(cell for row in top for cell in row[MARGIN:]) == "."
    for r, row in enumerate(rows, MARGIN):
        if uses_point and len(row) > MARGIN and _PLAIN.fullmatch("".join(row[MARGIN:])):
            with suppress(ValueError):
                if np.isfinite(tail := np.array(row[MARGIN:], float)).all():
                    grid.tails[r], row = tail, row[:MARGIN]
        top.append(list(map(read_back, row)))
    return grid

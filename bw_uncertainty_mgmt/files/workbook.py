"""Sheets with one header row, as people leave them after editing."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import DataError, InputError
from .atomic import replacing

_MOST_ROWS, _MOST_CHARACTERS = 1_048_576, 32_767  # Excel's own limits
_HEADER_WITHIN = 30  # rows from the top
_SPARE_ROWS = 500  # below the data, that have the drop-down lists too


@dataclass(frozen=True)
class Column:
    name: str
    width: float = 12
    editable: bool = True
    hidden: bool = False
    options: Sequence[Any] = ()
    strict: bool = True  # whether Excel refuses what is not among the options


@dataclass(frozen=True)
class Sheet:
    name: str
    columns: Sequence[Column]
    rows: Iterable[Sequence[Any]] = field(repr=False)


@dataclass(frozen=True)
class Line:
    """A row that was read. An empty cell is None, and text has no space around it."""

    sheet: str
    number: int  # as the spreadsheet shows it
    cells: dict[str, Any]

    @property
    def where(self) -> str:
        return f"Sheet {self.sheet!r}, row {self.number}"


def write_workbook(path: Path, sheets: Sequence[Sheet]) -> None:
    """Text stays text, even if it looks like a formula, a number or a link."""
    import xlsxwriter

    with replacing(path) as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        pages = [book.add_worksheet(sheet.name) for sheet in sheets]
        lists = book.add_worksheet("Lists")
        lists.hide()
        listed = 0
        for page, sheet in zip(pages, sheets, strict=True):
            count = _write_sheet(book, page, sheet)
            for i, column in enumerate(sheet.columns):
                if column.options:
                    # A list typed into the rule itself could hold only 255 characters.
                    for k, option in enumerate(column.options):
                        _write_cell(lists, listed + k, 0, option)
                    source = f"=Lists!$A${listed + 1}:$A${listed + len(column.options)}"
                    rule = {"validate": "list", "source": source, "show_error": column.strict}
                    page.data_validation(1, i, min(count + _SPARE_ROWS, _MOST_ROWS - 1), i, rule)
                    listed += len(column.options)


def _write_sheet(book: Any, page: Any, sheet: Sheet) -> int:
    for i, column in enumerate(sheet.columns):
        shade = {} if column.editable else {"font_color": "#595959"}
        page.set_column(i, i, column.width, book.add_format(shade), {"hidden": column.hidden})
        fill = "#FFF2CC" if column.editable else "#E7E6E6"
        style = {"bold": True, "bg_color": fill, "text_wrap": True, "valign": "top"}
        page.write_string(0, i, column.name, book.add_format(style))
    page.set_row(0, 48)
    count = 0
    for count, row in enumerate(sheet.rows, 1):
        if count == _MOST_ROWS:
            raise InputError(
                f"Sheet {sheet.name!r} would pass Excel's {_MOST_ROWS:,} rows. Export less."
            )
        for i, value in enumerate(row):
            _write_cell(page, count, i, value)
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, count, len(sheet.columns) - 1)
    return count


def _write_cell(page: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, str) and len(value) > _MOST_CHARACTERS:
        raise DataError(
            f"{value[:40]!r}... is longer than Excel's {_MOST_CHARACTERS:,} characters. Shorten it."
        )
    if isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
        value += " "  # XlsxWriter would take it for its own rich text, and not escape it
    if isinstance(value, str) and value:
        page.write_string(row, column, value)
    elif isinstance(value, int | float):
        page.write_number(row, column, value)


def cell(value: Any) -> Any:
    """A value as it reads back."""
    return (value.strip() or None) if isinstance(value, str) else value


def label(text: Any) -> str:
    """A header or an option, whatever its case and spacing."""
    return re.sub(r"[\s_]+", " ", str(text)).strip().lower()


def read_workbook(path: Path, headers: Mapping[str, Collection[str]]) -> dict[str, list[Line]]:
    """The rows of those sheets in `headers` that the file has.

    A sheet's header is its first row with all the names listed for it, so a title may stand above.
    """
    from python_calamine import CalamineError, CalamineWorkbook

    if not path.is_file():
        raise InputError(f"There is no file {str(path)!r}.")
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        present = {label(name): name for name in book.sheet_names}
        grids = {
            name: book.get_sheet_by_name(present[label(name)]).to_python(skip_empty_area=False)
            for name in headers
            if label(name) in present
        }
    except CalamineError as error:
        raise DataError(
            f"{path.name!r} is not a workbook that can be read ({error}). Save it as .xlsx."
        ) from None
    return {name: _lines(name, grid, headers[name]) for name, grid in grids.items()}


def _lines(sheet: str, grid: list[list[Any]], required: Collection[str]) -> list[Line]:
    tops = [[label(value) for value in row] for row in grid[:_HEADER_WITHIN]]
    top = next((i for i, names in enumerate(tops) if set(required) <= set(names)), None)
    if top is None:
        raise DataError(
            f"Sheet {sheet!r} has no header row with the columns "
            f"{', '.join(map(repr, required))}. Restore it."
        )
    names = [name or f"(column {i + 1}, with no header)" for i, name in enumerate(tops[top])]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(f"Sheet {sheet!r} has two columns called {twice[0]!r}. Delete one.")
    rows = ((number, list(map(cell, row))) for number, row in enumerate(grid[top + 1 :], top + 2))
    return [
        Line(sheet, number, dict(zip(names, row, strict=True)))
        for number, row in rows
        if any(value is not None for value in row)
    ]

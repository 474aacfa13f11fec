"""Open one of a study's tables, and read what its headers say of its columns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...errors import DataError, listing, warn
from ...files.grid import Grid, label, read_grids
from ...files.records import Records, only_table
from .headers import Form, Table, find_table, read_choices
from .settings import dialect

_OWN = re.compile(r"(note|comment|remark|source|reference|suggested|cost|year|version|id\b).*")


def locate_table(table: Mapping[str, Any], *forms: Form, grids: Sequence[Grid] = ()) -> Table:
    """The table of the first form that the file has. Its columns are not yet checked."""
    choices = read_choices(table.get("columns", {}), forms[0].spellings)
    grids = grids or read_grids(table["file"], **dialect(table))
    for form in forms:
        found = [own for grid in grids if (own := find_table(grid, form, choices)) is not None]
        if found:
            break
    given = [header for own in choices.named.values() for header in own]
    usual = [
        own
        for own in forms[0].required
        if not choices.named.keys() & ({own} if isinstance(own, str) else set(own))
    ]
    return only_table(found, grids, [*usual, *given], "Rename them, or name them in `columns`.")


def open_table(table: Mapping[str, Any], *forms: Form, may_be_empty: bool = False) -> Table:
    """A table in which a merged cell holds for each of its rows."""
    records = locate_table(table, *forms)
    records.check_twins()
    if not (len(records) or may_be_empty):
        raise DataError(f"{records.grid.title} has no rows below its header.")
    records.grid = records.grid.filled_down()
    return records


def warn_of_unused(records: Records, only: re.Pattern[str] | None = None) -> None:
    """A column of numbers that is not read is likely to be misspelt."""
    headers = [h for h in records.unread_numbers() if only is None or only.search(label(h))]
    unused = [repr(header) for header in headers if not _OWN.fullmatch(label(header))]
    if unused:
        warn(
            f"In {records.grid.title}, these columns are not used: {listing(unused, 8)}. Name each "
            "in `columns`, or set it to false there."
        )


def check_percentages(records: Records, name: str) -> None:
    """Under a header with "%", a workbook's 0.1 may be 10% that has lost its format."""
    numbers = [cell for cell in records.cells(name) if type(cell) is float and cell]
    if "%" in records.unit(name) and records.grid.sheet and numbers and max(numbers) < 1:
        i = records.cells(name).index(x := numbers[0])
        problem = f"{x:g} could be {x:g}% or {100 * x:g}%. Type it as text, as in '{100 * x:g} %"
        records.fault(i, name, problem)


def absolute(records: Records, name: str, values: Array, of: Array) -> Array:
    """The values of a column, with percentages turned into that share of the values `of`."""
    check_percentages(records, name)
    marked = np.array([text.endswith("%") for text in records.texts(name)], bool)
    others = values / 100 * np.abs(of) if "%" in records.unit(name) else values
    return np.where(marked, values * np.abs(of), others)

"""A labelled table that need not be square, such as a supply or a use table."""

from __future__ import annotations

import pandas as pd

from ...errors import DataError
from ...files.grid import Source, read_grids
from . import long_form
from .cells import is_text, is_value, mark_of, read_cells
from .labels import is_margin, key


def read_rectangle(source: Source) -> pd.DataFrame:
    """Without totals, final uses and primary inputs. Codes are the first row and column."""
    grid, *others = read_grids(source)
    if others:
        raise DataError(f"{grid.file!r} has several sheets. Save the table's sheet on its own.")
    if (records := long_form.is_long(grid, long_form.FLOWS)) is not None:
        grid = long_form.pivot(records, None)[0]
    filled = [sum(cell is not None for cell in row) for row in grid.rows]
    top = next(r for r, count in enumerate(filled) if count > max(filled) / 2 and count > 1)
    rows = [r for r in range(top + 1, len(filled)) if any(map(is_value, grid.rows[r][1:]))]
    side = next((c for c in range(grid.width) if rows and grid.text(rows[0], c)), 0)
    columns = [
        c
        for c in range(side + 1, grid.width)
        if grid.text(top, c)
        and not is_margin(grid.text(top, c))
        and not all(is_text(grid.cell(r, c)) for r in rows)
    ]
    rows = [r for r in rows if grid.text(r, side) and not is_margin(grid.text(r, side))]
    if not rows or not columns:
        raise DataError(f"{grid.title} has no table with codes in its first row and column.")
    labels = ([grid.text(r, side) for r in rows], [grid.text(top, c) for c in columns])
    for texts in labels:
        if len(set(map(key, texts))) < len(texts):
            raise DataError(f"{grid.title} has a code more than once. Keep one table in it.")
    return pd.DataFrame(read_cells(grid, rows, columns, mark_of(grid, rows, columns)), *labels)

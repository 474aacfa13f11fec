"""The scenario difference files of Activity Browser and premise, and parameter scenarios."""

from __future__ import annotations

import io
import os
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...errors import DataError, InputError
from ...files.grid import Grid, Source, contents, label, read_grids
from ...files.records import Records, find_records, only_table

FIELDS = ("activity name", "reference product", "location", "categories", "database", "key", "unit")
_OF_EXCHANGES = dict.fromkeys(
    [*(f"{end} {field}" for end in ("from", "to") for field in FIELDS), "flow type", "unit"], ()
)
_ENDS = [("from key", "from activity name"), ("to key", "to activity name")]
_OF_PARAMETERS = {"name": (), "group": ()}
_QUOTED = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)\"""")
_FEATHER = b"ARROW1"


@dataclass(frozen=True)
class ScenarioFile:
    """`values` is [row, scenario], with NaN where the stored amount stays."""

    records: Records
    names: list[str]
    values: Array

    @property
    def is_of_parameters(self) -> bool:
        return "group" in self.records


@lru_cache(maxsize=200_000)
def parts_of(text: str) -> tuple[str, ...]:
    """A key or a compartment, as Python prints a tuple, or with `::` between its parts."""
    if text[:1] in ("(", "[") and (found := _QUOTED.findall(text)):
        return tuple(re.sub(r"\\(.)", r"\1", single or double) for single, double in found)
    return tuple(part.strip() for part in text.split("::")) if text else ()


def read_scenarios(source: Source) -> ScenarioFile:
    grids = _grids(source)
    found = [records for grid in grids if (records := _table(grid)) is not None]
    fix = "A file of parameter scenarios has the columns 'Name' and 'Group' instead."
    records = only_table(found, grids, _ENDS, fix)
    # Activity Browser leaves out the rows that start with * and the columns that start with #.
    records.rows = [row for row in records.rows if not records.grid.text(row, 0).startswith("*")]
    columns = _scenario_columns(records)
    if not columns or not len(records):
        raise DataError(
            f"{records.grid.title} has no scenario. Give each one a column of amounts, with its "
            "name as the header."
        )
    keys = [f"scenario {name}" for name in columns]
    records.columns.update(zip(keys, columns.values(), strict=True))
    values = np.array(records.numbers(*keys)).T
    if records.faults:
        records.faults.append("If a column is no scenario, start its header with #.")
    records.check()
    return ScenarioFile(records, list(columns), values)


def _table(grid: Grid) -> Records | None:
    records = find_records(grid, _OF_EXCHANGES, _ENDS)
    return find_records(grid, _OF_PARAMETERS, _OF_PARAMETERS) if records is None else records


def _scenario_columns(records: Records) -> dict[str, int]:
    found: dict[str, int] = {}
    grid, first = records.grid, min(records.columns.values())
    for column, header in enumerate(records.headers):
        if column in records.columns.values() or header.startswith("#"):
            continue
        if header in found:
            raise DataError(f"{grid.title} has two scenarios called {header!r}. Rename one.")
        if header and not label(header).startswith("unnamed:"):
            found[header] = column
        # pandas writes its index before the table.
        elif column > first and any(grid.cell(row, column) is not None for row in records.rows):
            raise DataError(f"{grid.where(records.top, column)} is empty. Name that scenario.")
    return found


def _grids(source: Source) -> list[Grid]:
    if isinstance(source, str | os.PathLike) and _is_feather(Path(source)):
        try:
            frame = pd.read_feather(io.BytesIO(contents(Path(source))))
        except ImportError:
            raise InputError("A feather file needs pyarrow. Run `pip install pyarrow`.") from None
        except (OSError, ValueError) as error:
            name = Path(source).name
            raise DataError(f"{name!r} is damaged ({error}). Export it again.") from None
        source = frame
    if isinstance(source, pd.DataFrame):
        source = source.map(_as_text) if hasattr(source, "map") else source.applymap(_as_text)
        if source.index.name is None and source.index.nlevels == 1:
            source = source.reset_index(drop=True)
    return read_grids(source)


def _is_feather(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_FEATHER)) == _FEATHER
    except OSError:  # the reader of tables will say why
        return False


def _as_text(cell: Any) -> Any:
    return repr(tuple(map(str, cell))) if isinstance(cell, tuple | list | np.ndarray) else cell

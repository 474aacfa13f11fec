"""Read the emissions of a table's sectors from a second table."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...errors import DataError, InputError, listing, suggestion
from ...files.grid import Grid, Source, read_grids
from ...files.multiples import money_in, money_unit, same_currency
from ...files.records import read_records
from ...files.units import hints_at_mass, in_kilograms, parse_unit, without_substance
from ..checks import MONEY_UNKNOWN
from ..frames import sector_code
from . import labels, long_form
from .cells import is_text, is_value, mark_of, read_cells
from .layout import LABEL_COLUMNS, LABEL_ROWS

if TYPE_CHECKING:
    from ..table import IOTable

_GROUPS = {
    "group": ("aggregate", "to"),
    "sector": ("code", "sector code", "from"),
    "name": ("group name",),
}


@dataclass(frozen=True)
class Emissions:
    totals: pd.DataFrame
    units: dict[str, str]
    unmatched: list[str]
    missing: list[str]
    notes: list[str]


@dataclass(frozen=True)
class _Sheet:
    """A grid, turned so that sectors are lines and stressors are fields."""

    grid: Grid
    turned: bool  # whether sectors are its columns
    codes_at: int
    matches: int

    def text(self, line: int, field: int) -> str:
        return self.grid.text(field, line) if self.turned else self.grid.text(line, field)

    @property
    def shape(self) -> tuple[int, int]:
        size = len(self.grid.rows), self.grid.width
        return size[::-1] if self.turned else size


def read_emissions(
    table: IOTable,
    source: Source,
    unit: str | Mapping[str, str] | None,
    stressors: Iterable[str] | Mapping[str, str] | None,
    groups: Source | Mapping[str, str] | None,
    options: dict[str, Any],
) -> Emissions:
    group_of = _groups(table, groups)
    wanted = {labels.key(group): group for group in group_of}
    select, stated = options.pop("select", None), dict[str, str]()
    sheets = []
    for grid in read_grids(source, **options):
        if (records := long_form.is_long(grid, long_form.EMISSIONS)) is not None:
            grid, stated = long_form.pivot(records, select)
        sheets.append(_orient(grid, wanted))
    sheet = _best(sheets, wanted)
    frame, hints = _read(sheet, wanted, stressors)
    unmatched = [text for text in frame.columns if labels.key(text) not in wanted]
    frame = frame.drop(columns=unmatched).rename(columns=lambda text: wanted[labels.key(text)])
    missing = [repr(code) for code, group in group_of.items() if group not in frame.columns]
    frame = frame.reindex(columns=group_of, fill_value=0.0).set_axis(group_of.index, axis=1)
    sizes = table.output.groupby(group_of).transform("sum")
    # A group with no output at all keeps its emissions, for the table to refuse.
    share = (table.output / sizes).where(sizes != 0, 1.0)
    units, used, given = {}, [], _given_units(unit, list(frame.index), stressors)
    for name in frame.index:
        text = given.get(name) or stated.get(name) or _unit_among(hints[name])
        if not text:
            raise DataError(
                f"{sheet.grid.title} gives no clear unit for {name!r}. Give it, "
                "as in 'kt' or 'kg/EUR'."
            )
        scale, units[name] = _scale(table, text, share)
        frame.loc[name] *= scale
        used.append(f"{name} in {text}")
    if isinstance(stressors, Mapping):
        frame = frame.rename(stressors)
        units = {stressors.get(name, name): text for name, text in units.items()}
    unmatched = [text for text in unmatched if not _is_total(text)]
    notes = [f"Emissions from {sheet.grid.title}: {listing(used, 8)}."]
    return Emissions(frame, units, unmatched, missing, notes)


def _given_units(unit: Any, names: list[str], stressors: Any) -> dict[str, Any]:
    """A stressor goes by its name in the file, or by its new one."""
    if not isinstance(unit, Mapping):
        return dict.fromkeys(names, unit)
    renamed = stressors.items() if isinstance(stressors, Mapping) else ()
    known = {labels.key(new): old for old, new in renamed} | {labels.key(n): n for n in names}
    for name in (name for name in unit if labels.key(name) not in known):
        raise InputError(f"A unit is given for {name!r}, but the stressors are {listing(names)}.")
    return {known[labels.key(name)]: text for name, text in unit.items()}


def _is_total(text: str) -> bool:
    return any(pattern.fullmatch(labels.key(text)) for pattern in (labels.TOTAL, labels.OUTPUT))


def read_groups(source: Source) -> tuple[dict[str, str], dict[str, str]]:
    """The group of each sector, and the names of the groups if there is a column for them."""
    records = read_records(source, _GROUPS, ["sector", "group"])
    sectors, groups, names = map(records.texts, ("sector", "group", "name"))
    return dict(zip(sectors, groups, strict=True)), {
        g: n for g, n in zip(groups, names, strict=True) if n
    }


def _groups(table: IOTable, groups: Source | Mapping[str, str] | None) -> pd.Series:
    pairs = (
        {}
        if groups is None
        else groups
        if isinstance(groups, Mapping | pd.Series)
        else read_groups(groups)[0]
    )
    given = {sector_code(code, table.names): str(group) for code, group in pairs.items()}
    return pd.Series({code: given.get(code) or code for code in table.names})


def _orient(grid: Grid, wanted: Collection[str]) -> _Sheet:
    options = []
    for turned, places in ((False, LABEL_COLUMNS), (True, LABEL_ROWS)):
        sheet = _Sheet(grid, turned, 0, 0)
        lines, fields = sheet.shape
        for at in range(min(places, fields)):
            found = {labels.key(sheet.text(line, at)) for line in range(lines)}
            options.append(_Sheet(grid, turned, at, len(found.intersection(wanted))))
    return max(options, key=lambda sheet: sheet.matches)


def _best(sheets: list[_Sheet], wanted: dict[str, str]) -> _Sheet:
    most = max(sheet.matches for sheet in sheets)
    best = [sheet for sheet in sheets if sheet.matches == most]
    if not most:
        raise DataError(
            f"{sheets[0].grid.file!r} has none of the table's codes, such as "
            f"{listing(map(repr, wanted.values()), 3)}. If it is coarser, give the `groups`."
        )
    if len(best) > 1:
        names = listing(repr(sheet.grid.sheet) for sheet in best)
        raise DataError(f"{best[0].grid.file!r} has the sectors on each of {names}. Give `sheet`.")
    return best[0]


def _read(
    sheet: _Sheet, wanted: Collection[str], stressors: Iterable[str] | None
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Stressor by sector as labelled, and the texts that may hold each stressor's unit."""
    grid, (count, width) = sheet.grid, sheet.shape
    codes = {line: sheet.text(line, sheet.codes_at) for line in range(count)}
    matched = [line for line, code in codes.items() if labels.key(code) in wanted]
    fields = [
        field
        for field in range(sheet.codes_at + 1, width)
        if any(sheet.text(line, field) for line in matched)
        and sum(is_text(sheet.text(line, field) or None) for line in matched) <= len(matched) / 2
    ]
    lines = [
        line
        for line, code in codes.items()
        if line in matched or (code and any(is_value(sheet.text(line, f) or None) for f in fields))
    ]
    heads = {
        field: [text for line in range(lines[0]) if (text := sheet.text(line, field))]
        for field in fields
    }
    names = {field: _name(texts, sheet.turned) for field, texts in heads.items()}
    if stressors is None:
        fields = [field for field in fields if names[field] and not _is_total(names[field])]
    else:
        by_name = {labels.key(name): field for field, name in names.items()}
        listed = [stressors] if isinstance(stressors, str) else list(stressors)
        for name in (name for name in listed if labels.key(name) not in by_name):
            hint = suggestion(name, names.values()) or f" It has: {listing(names.values())}."
            raise InputError(f"{grid.title} has no stressor {name!r}.{hint}")
        names = {by_name[labels.key(name)]: name for name in listed}
        fields = list(names)
    if not fields:
        raise DataError(f"{grid.title} has no named stressor with numbers for the sectors.")
    for what, texts in (
        ("sector", [codes[i] for i in lines]),
        ("stressor", [names[f] for f in fields]),
    ):
        keys = pd.Index(map(labels.key, texts))
        if keys.has_duplicates:
            twice = texts[int(np.argmax(keys.duplicated()))]
            raise DataError(f"{grid.title} has the {what} {twice!r} more than once. Keep one.")
    rows, columns = (fields, lines) if sheet.turned else (lines, fields)
    values = read_cells(grid, rows, columns, mark_of(grid, rows, columns))
    frame = pd.DataFrame(
        values if sheet.turned else values.T, [names[f] for f in fields], [codes[i] for i in lines]
    )
    above = grid.rows[: sheet.codes_at if sheet.turned else max(lines[0] - 1, 0)]
    titles = [row[0] for row in above if row and isinstance(row[0], str)]
    return frame, {names[field]: [*heads[field][::-1], *titles] for field in fields}


def _name(texts: list[str], turned: bool) -> str:
    """Beside a row the name comes first. Above a column, titles do."""
    texts = [text for text in texts if _amount_unit(text) is None or text.isupper()] or texts
    name = (texts[0] if turned else texts[-1]) if texts else ""
    inside = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", name)
    return inside[1] if inside and _amount_unit(inside[2]) is not None else name


def _split(unit: str) -> list[str]:
    return re.split(r"\s*(?:/|[\s_]per[\s_])\s*", unit, maxsplit=1)


def _amount_unit(text: str) -> Any:
    """Only measures of matter and energy count, since "CO" and "a" are units to pint too."""
    unit = parse_unit(without_substance(_split(text)[0]))
    kinds = ("kg", "m**3", "m**2", "J")
    return unit if unit is not None and any(map(unit.is_compatible_with, kinds)) else None


def _unit_among(texts: list[str]) -> str | None:
    """From a cell of its own, from brackets, or from a header such as "emissions_kt_co2e"."""
    per_money = any(money_in(part)[0] for text in texts for part in _split(text)[1:])
    for text in texts:
        options = [text, *re.findall(r"[(\[](.*?)[)\]]", text)]
        options += [text[found.end() :] for found in re.finditer(r"_|, | in ", text)]
        for option in options:
            if _amount_unit(option) is not None:
                return None if per_money and len(_split(option)) == 1 else option
        if any(hints_at_mass(without_substance(_split(option)[0])) for option in options[1:]):
            break  # it has a unit of its own, so the title's does not hold
    return None


def _scale(table: IOTable, text: str, share: pd.Series) -> tuple[pd.Series, str]:
    """What turns values in this unit into each sector's total, and the unit of that."""
    amount, *per = _split(text)
    factor, unit = in_kilograms(amount)
    if per and per[0].lower() not in ("a", "y", "yr", "year"):
        currency, multiple = money_unit(per[0])
        if currency is None or not same_currency(currency, table.currency):
            raise DataError(f"The unit {text!r} is not per {table.currency}, as the table is.")
        return factor * table.output * table.money_unit / multiple, unit
    if not table._origin.sized:
        raise DataError(
            f"Emissions in {text!r} are totals, and the table has only coefficients. Give its "
            "`output`, or a unit such as 'kg/EUR'."
        )
    if not table._origin.money_known:
        raise DataError(MONEY_UNKNOWN)
    return factor * share, unit

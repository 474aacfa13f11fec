"""Tables of emission factors, with a column for each module or with a row for each."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ....errors import DataError, Error, InputError, one_of
from ....files.cells import WITHHELD, WITHOUT_NUMBER, kind_of
from ....files.grid import label
from ....files.unit_names import unit_named
from ....files.units import SUBSTANCE, conversion
from ..amounts import Units, read_amounts
from ..headers import Table
from ..modules import PRODUCT, SPAN, module_of
from ..tables import absolute, check_percentages, open_table, warn_of_unused
from ..values import Value, parse_value
from .columns import (
    FORMS,
    NEWER,
    PROPERTIES,
    SPELLINGS,
    SPREADS,
    VALUES,
    carbon_unit,
    check_columns,
    header_unit,
    keep_climate_rows,
    unit_above,
)
from .row import Declared, FactorRow, kind_named, with_properties, with_results
from .spreads import fitted, points_in, stated_spread

_EMISSIONS = (*VALUES, NEWER, *SPREADS)
_NUMBERS = ("per", "weight", "mass", *_EMISSIONS[:-1])
_FAMILIES = ("lognormal", "normal", "uniform", "triangular")
_YES = ("yes", "y", "true", "x", "1")
_AMOUNT = re.compile(r"quantit|qty|amount|menge|size|^per$")
_UNDECLARED = re.compile(
    r"m?n\.? ?[adr]\.?|ina|k\. ?a\.|-+|(module )?not (declared|assessed|relevant)"
)


def read_factor_table(table: Mapping[str, Any]) -> list[FactorRow]:
    records = open_table(table, *FORMS)
    check_columns(records)
    keep_climate_rows(records)
    reader = _FactorReader(records, table)
    rows = [reader.dataset(own) for own in reader.groups()]
    if records.faults:  # then all is said at once
        records.faults += [row.fault for row in rows if row.fault]
    records.check()
    # With a row for each module, most other columns are other impacts.
    warn_of_unused(records, _AMOUNT if reader.is_long else None)
    return rows


class _FactorReader:
    def __init__(self, records: Table, table: Mapping[str, Any]) -> None:
        self._records, self._table, self._units = records, table, Units(table.get("units", {}))
        self._amounts = read_amounts(records, _NUMBERS, self._units)
        self._texts = {name: records.texts(name) for name in SPELLINGS}
        self._numbers = {name: own.values for name, own in self._amounts.items()}
        self._stated = {name: header_unit(records, name) for name in (*_EMISSIONS, "mass")}
        # A column with no unit of its own has that of the first which has one.
        self._usual = next(filter(None, map(self._stated.get, _EMISSIONS)), None)
        if not (self._usual or "emissions unit" in records):
            self._usual = unit_above(records)
        has_unit = "unit" in records or "emissions unit" in records
        if not (has_unit or (self._usual and self._usual[1])):
            raise DataError(
                f"{records.grid.title} has no column 'unit'. Add one, or name it in `columns`."
            )
        sds, values = (np.array(self._numbers[name]) for name in ("sd", PRODUCT))
        self._sds = absolute(records, "sd", sds, np.full(len(records), np.nan)).tolist()
        self._relative_sds = absolute(records, "sd", sds, values).tolist()
        check_percentages(records, "waste")
        self._modules = list(map(_module_named, self._texts["module"]))
        self.is_long = any(module and not module.startswith("A1-") for module in self._modules)

    def groups(self) -> list[list[int]]:
        """The rows of each dataset."""
        found: dict[object, list[int]] = defaultdict(list)
        key: object = None
        units: dict[tuple[str, str], str] = {}  # a later row of a dataset need not repeat it
        for i in range(len(self._records)):
            code, name, unit, location = (
                self._texts[n][i] for n in ("code", "name", "unit", "location")
            )
            if not unit and not any(self._texts[n][i] for n in (*_NUMBERS, "data")):
                continue  # a heading or a note
            if not self.is_long:
                key = i
            elif code or name:
                unit = units[name, location] = unit or units.get((name, location), "")
                key = label(code) or (label(name), unit_named(unit) or label(unit), location)
            found[key].append(i)
        return list(found.values())

    def dataset(self, rows: list[int]) -> FactorRow:
        def text(name: str) -> str:
            return next(filter(None, (self._texts[name][i] for i in rows)), "")

        first, names = rows[0], [own for own in (text("name"), text("other name")) if own]
        name, weight = (names or [text("code")])[0], self._numbers["weight"][first]
        row = FactorRow(
            self._records.where(first),
            text("code") or name,
            name,
            self._unit(first)[1],
            text("location"),
            text("group"),
            label(text("representative")) in _YES,
            1.0 if math.isnan(weight) else weight,
            aliases=tuple(names[1:]),
            categories=tuple(
                _path(own) for n in ("category", "other category") if (own := text(n))
            ),
            kind=kind_named(text("data type")),
        )
        i = first
        try:
            if not (name and row.unit) or row.weight < 0:
                raise InputError(
                    "a factor needs a name and a unit, and its weight must be positive"
                )
            is_newer = any(not math.isnan(self._numbers[NEWER][i]) for i in rows)
            declared = []
            for i in rows:
                if self.is_long and label(self._texts["module"][i]) in ("total", "sum"):
                    continue
                if fault := self._unreadable(i):
                    return replace(row, fault=fault)
                unit_row = i if self._texts["unit"][i] or "unit" not in self._records else first
                unit = self._unit(unit_row)[1]
                if unit != row.unit and conversion(unit, row.unit) != 1:
                    raise InputError(f"{name!r} is in {row.unit} in an earlier row")
                per = self._per(i if self._texts["per"][i] else first)
                declared += self._declared(i, unit_row, per, NEWER if is_newer else PRODUCT)
            i = first
            if not self.is_long and (module := text("module")) and self._modules[i] != PRODUCT:
                row = replace(row, doubt=f"its module is {module!r}, and is read as {PRODUCT}")
            mass = self._numbers["mass"][i] * self._scale(i, "mass", 1.0)
            return self._with_properties(with_results(replace(row, mass=mass), declared), i)
        except Error as error:
            return replace(row, fault=f"{self._records.where(i)}: {str(error).rstrip('.')}.")

    def _unreadable(self, i: int) -> str:
        for name, own in self._amounts.items():
            if own.faults[i] and not _UNDECLARED.fullmatch(label(self._texts[name][i])):
                return own.faults[i]
        return ""

    def _unit(self, i: int) -> tuple[float | None, str]:
        """The declared unit. A cell such as "t CO2e/m3" also gives the kg in each value."""
        text = self._texts["unit"][i]
        if SUBSTANCE.search(text) and (found := carbon_unit(text)) and found[1]:
            return found[0], self._units(found[1])
        usual = self._emissions_unit(i) or self._usual
        return None, self._units(text or (usual[1] if usual else ""))

    def _emissions_unit(self, i: int) -> tuple[float, str] | None:
        text = self._texts["emissions unit"][i]
        return carbon_unit(text) if SUBSTANCE.search(text) else None

    def _scale(self, i: int, name: str, per: float) -> float:
        """From a column's own unit to kg for one declared unit."""
        own, unit = self._unit(i)
        stated = self._stated[name] or (None if name == "mass" else self._usual)
        if name != "mass" and own and stated and own != stated[0]:
            raise InputError(f"the row is in {self._texts['unit'][i]}, and its header is not")
        if name != "mass" and (text := self._texts["emissions unit"][i]):
            of_row = self._emissions_unit(i)
            if of_row is None or (stated and stated[0] != of_row[0]):
                raise InputError(f"the row is in {text}, and not in its header's unit of CO2-eq")
            stated = of_row[0], of_row[1] or (stated[1] if stated else "")
        kilograms, each = stated or (own if own and name != "mass" else 1.0, "")
        if not each:
            return kilograms / per
        count = conversion(unit, self._units(each))
        if count is None or not (per == 1 or math.isclose(per * count, 1)):
            row = unit if per == 1 else f"{per:g} {unit}"
            raise InputError(f"the column is per {each}, and this row in {row}")
        return kilograms * count

    def _per(self, i: int) -> float:
        per = self._numbers["per"][i]
        if per <= 0 or (math.isnan(per) and kind_of(self._texts["per"][i]) in WITHHELD):
            raise InputError("the declared amount must be a positive number")
        size = re.match(r"1([.,])000(?![\d.,])", unit := self._texts["unit"][i])
        if size and size[1] == self._mark():
            raise InputError(f"{unit!r} could be 1 or 1000. Write it without that mark")
        return 1.0 if math.isnan(per) else per

    def _declared(self, i: int, unit_row: int, per: float, main: str) -> list[Declared]:
        def number(name: str, given: float | None = None) -> float:
            own = self._numbers[name][i] if given is None else given
            return own if math.isnan(own) else _scaled(own, self._scale(unit_row, name, per), per)

        value, low, high = number(main), number("minimum"), number("maximum")
        is_relative = math.isnan(self._sds[i])
        sd = number(main, self._relative_sds[i]) if is_relative else number("sd", self._sds[i])
        family = label(
            self._texts["distribution"][i] or self._table.get("distribution", "lognormal")
        )
        fields = stated_spread(value, low, high, sd, one_of("distribution", family, _FAMILIES))
        if data := self._texts["data"][i]:
            fields = fitted([number("data", x) for x in points_in(data, self._records)])
        fields = fields or (None if math.isnan(value) else {"amount": value})
        if self.is_long:
            if fields and not self._modules[i]:
                raise InputError(f"{self._texts['module'][i]!r} is not a module such as A1-A3")
            return [(self._modules[i] or "", self._texts["scenario"][i], fields)] if fields else []
        others = [(m, "", {"amount": x}) for m in VALUES[1:] if not math.isnan(x := number(m))]
        return [(PRODUCT, "", fields), *others] if fields else others

    def _with_properties(self, row: FactorRow, i: int) -> FactorRow:
        records, found = self._records, dict[str, Value]()
        for name, usual in PROPERTIES.items():
            text, stated = self._texts[name][i], records.unit(name)
            if kind_of(text) in WITHOUT_NUMBER:
                continue
            is_number = isinstance(records.grid.cell(records.rows[i], records.columns[name]), float)
            mark = "." if is_number else records.grid.decimal or records.grid.mark([text])
            try:
                cell = f"{text} {stated}" if stated and text[-1].isdigit() else text
                found[name] = parse_value(cell, usual, mark or records.grid.usual or self._mark())
            except InputError as error:
                row = replace(row, doubt=f"its {name}, {text!r}, {error}. It is not used")
        if "bulk density" in found:
            found.setdefault("density", found.pop("bulk density"))
        if (waste := found.get("waste")) and waste.amount >= 1:
            del found["waste"]
            if waste.amount < 2 and "factor" in label(records.header("waste")):
                found["waste"] = Value(waste.amount - 1, "")
            else:
                row = replace(
                    row, doubt=f"its waste, {waste.amount:g}, is no share. It is not used"
                )
        return with_properties(row, found)

    def _mark(self) -> str | None:
        return self._records.grid.mark(self._texts[PRODUCT])


def _module_named(text: str) -> str | None:
    """Of "A4", "Module A4" or "Transport (A4)"."""
    spans = SPAN.findall(re.sub(r"(?i)^modul[eo]?", "", text))
    return module_of(spans[0]) if len(spans) == 1 else None


def _scaled(value: float, scale: float, per: float) -> float:
    # Dividing is exact where multiplying by the inverse is not.
    return value / per if scale == 1 / per else value * scale


def _path(text: str) -> tuple[str, ...]:
    """The classes of "'Metals' / 'Steel'" or "Metals > Steel"."""
    parts = re.findall(r"'(.*?)'(?: / |$)", text) if text[0] == "'" else []
    return tuple(part.strip() for part in parts or re.split(r"\s+/\s+|\s*>+\s*", text))

"""An EPD in openEPD, which can state its own spread."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from ....errors import InputError
from ....files.grid import label
from ....files.units import conversion
from ..modules import module_of
from ..values import Value
from .columns import carbon_unit
from .ilcd import number
from .ilcd_json import at, text_at
from .row import AVERAGE, GENERIC, SPECIFIC, Declared, FactorRow, with_properties, with_results
from .spreads import stated_spread

_KINDS = {"opengenericestimate": GENERIC, "openindustryepd": AVERAGE}
_FAMILIES = {"normal": "normal", "uniform": "uniform", "triangular": "triangular"}


def open_epd_row(document: dict[str, Any], where: str) -> FactorRow:
    name = text_at(document, "product_name") or text_at(document, "name")
    code = text_at(document, "id") or text_at(document, "open_xpd_uuid") or name or where
    classes = at(document, "product_classes")
    paths = classes.values() if isinstance(classes, dict) else ()
    is_wide = at(document, "ec3", "plant_specific") is False
    row = FactorRow(
        where,
        code,
        name or code,
        text_at(document, "declared_unit", "unit"),
        categories=tuple(tuple(p.split(" >> ")) for p in paths if isinstance(p, str) and p),
        kind=_KINDS.get(label(text_at(document, "doctype")), AVERAGE if is_wide else SPECIFIC),
    )
    try:
        return _measured(row, document)
    except InputError as error:
        return replace(row, fault=f"{where}: {error}.")


def _measured(row: FactorRow, document: dict[str, Any]) -> FactorRow:
    per = number(at(document, "declared_unit", "qty"))
    if not (row.unit and per > 0):
        raise InputError("it has no `declared_unit` with a positive `qty`")
    methods = at(document, "impacts")
    found = [at(own, "gwp") for own in methods.values()] if isinstance(methods, dict) else []
    # Each method gives the same emissions again, so only the fullest is read.
    results = max(
        (_results(own, per) for own in found if isinstance(own, dict)), key=len, default=[]
    )
    if not results:
        raise InputError("it declares no `gwp`")
    mass = _value(document, "kg_per_declared_unit", "kg")
    properties = {
        "life": Value(number(document.get("product_service_life_years")), "year"),
        "density": Value(_value(document, "density", "kg/m3"), "kg/m3"),
        "thickness": Value(_value(document, "thickness", "m"), "m"),
    }
    row = replace(row, mass=mass / per if mass > 0 else math.nan)
    return with_properties(with_results(row, results), properties)


def _value(document: dict[str, Any], key: str, unit: str) -> float:
    scale = conversion(text_at(document, key, "unit") or unit, unit)
    return number(at(document, key, "qty")) * (scale or math.nan)


def _results(scopes: dict[str, Any], per: float, scenario: str = "") -> list[Declared]:
    found: list[Declared] = []
    for key, own in scopes.items():
        if (module := module_of(key)) and not math.isnan(mean := number(at(own, "mean"))):
            if (unit := carbon_unit(text_at(own, "unit"))) is None:
                raise InputError(f"the unit of its {key}, {own['unit']!r}, is not understood")
            mean *= unit[0] / per
            sd = abs(mean) * number(own.get("rsd"))
            family = _FAMILIES.get(label(text_at(own, "dist")), "lognormal")
            spread = stated_spread(mean, math.nan, math.nan, sd, family)
            found.append((module, scenario, spread or {"amount": mean}))
    ends = scopes.get("C_scenarios")
    several = [
        result
        for i, own in enumerate(ends if isinstance(ends, list) and not scenario else (), 1)
        if isinstance(own, dict)
        for result in _results(own, per, text_at(own, "name") or f"S{i}")
    ]
    modules = {module for module, _, _ in several}
    return [result for result in found if result[0] not in modules] + several

"""The spread of an emission factor: as its table states it, or a typical one."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ....brightway import stored
from ....distributions.factor import Factor
from ....distributions.families import Family
from ....distributions.fields import EXTRA
from ....distributions.spreads import uniform_amount
from ....errors import InputError
from ....files import numerals
from ....files.records import Records
from ....files.units import conversion
from ..modules import BEYOND, PRODUCT
from .row import AVERAGE, GENERIC, SPECIFIC, FactorRow, Fields

TYPICAL, BY_PIECE, UNKNOWN = "typical", "generic, by the piece", "of unknown kind"
_OEKOBAUDAT = "within the categories of Ökobaudat 2020-II"
_EC3 = "in the EPDs of Building Transparency's EC3"
# The standard deviation of the logarithm for each kind of dataset, and what it rests on.
TYPICAL_SIGMAS = {
    GENERIC: (0.5, f"The median sigma {_OEKOBAUDAT} is 0.46"),
    BY_PIECE: (1.0, f"The robust sigma of building services {_OEKOBAUDAT} is 0.86"),
    AVERAGE: (0.3, f"SD over mean is 0.29 {_EC3} that name no plant"),
    SPECIFIC: (0.15, f"SD over mean is 0.10 to 0.21 {_EC3} that name maker, plant and product"),
    UNKNOWN: (0.3, f"The median robust sigma {_OEKOBAUDAT} is 0.33"),
}
_FAMILIES = ("lognormal", "normal")
# Few points do not support a family with heavy tails.
_FITTED, _FEWEST_FITTED = ("normal", "lognormal", "uniform", "triangular", "gamma", "weibull"), 8


def with_sigma(row: FactorRow, sigma: float | str | None) -> FactorRow:
    """All modules get one factor, since timber gives back in C3 what it took up in A1-A3."""
    has_spread = len(row.modules.get(PRODUCT, {})) > 1
    if row.fault or not sigma or (has_spread and sigma != TYPICAL):
        return row
    if not isinstance(sigma, str):
        return _tagged(row, Factor(f"Emission factor of {row.name}", sigma=sigma))
    is_piece = row.kind == GENERIC and conversion(row.unit, "nr") is not None
    kind = BY_PIECE if is_piece else row.kind or UNKNOWN
    sigma, name = TYPICAL_SIGMAS[kind][0], f"Emission factor of {row.title}"
    if has_spread:
        name = f"Later modules of {row.title}"
        later = sum(abs(f["amount"]) for m, f in row.modules.items() if m not in (PRODUCT, BEYOND))
        if row.stores_carbon and later:  # the carbon that comes back is as certain as its uptake
            sigma *= min(1.0, abs(row.total) / later)
    return replace(_tagged(row, Factor(name, sigma=sigma)), assumed=kind)


def _tagged(row: FactorRow, factor: Factor) -> FactorRow:
    def tag(fields: Fields) -> Fields:
        own = {stored.FACTOR.name: stored.FACTOR.encode(factor)}
        return fields if len(fields) > 1 else fields | own

    return replace(
        row,
        modules={module: tag(fields) for module, fields in row.modules.items()},
        scenarios={
            module: {name: tag(fields) for name, fields in own.items()}
            for module, own in row.scenarios.items()
        },
    )


def stated_spread(
    value: float, low: float, high: float, sd: float, family: str
) -> dict[str, Any] | None:
    if math.isnan(low) != math.isnan(high) or low > high or value < low or value > high or sd < 0:
        raise InputError(
            "a factor needs both a minimum and a maximum, around its value, and no negative SD"
        )
    if sd > 0 and math.isnan(value):
        raise InputError("the factor has an SD but no mean")
    if sd > 0 and family not in _FAMILIES and math.isnan(low):
        half = sd * (3 if family == "uniform" else 6) ** 0.5
        low, high = value - half, value + half
    if sd > 0 and family in _FAMILIES:
        if family == "lognormal" and value:
            variance = math.log1p((sd / value) ** 2)  # its mean is the value
            spread = {
                "loc": math.log(abs(value)) - variance / 2,
                "scale": variance**0.5,
                "negative": value < 0,
            }
            return {"amount": value, "uncertainty type": int(Family.LOGNORMAL), **spread}
        bound = {"minimum" if value > 0 else "maximum": 0.0} if value else {}
        return {
            "amount": value,
            "uncertainty type": int(Family.NORMAL),
            "loc": value,
            "scale": sd,
            **bound,
        }
    if math.isnan(low):
        return None
    fields = uniform_amount((low + high) / 2, (high - low) / 2)
    if math.isnan(value) or low == high:
        return fields
    kind = Family.UNIFORM if family == "uniform" else Family.TRIANGULAR
    return {**fields, "amount": value, "loc": value, "uncertainty type": int(kind)}


def points_in(text: str, records: Records) -> list[float]:
    words = re.split(r"\s*[;|]\s*|,?\s+", text.strip(" ;"))
    mark = records.grid.mark(words) or records.grid.usual
    found = [numerals.readings(word) for word in words]
    for word, own in zip(words, found, strict=True):
        if mark not in own and len(set(own.values())) != 1:
            raise InputError(
                f"the data point {word!r} is not a clear number. Put `;` between the points"
            )
    return [own.get(mark or "", next(iter(own.values()))) for own in found]


def fitted(points: list[float]) -> dict[str, Any]:
    """With few points, only their range is known (Pomponi et al. 2017)."""
    if len(points) < _FEWEST_FITTED or min(points) == max(points):
        return uniform_amount((min(points) + max(points)) / 2, (max(points) - min(points)) / 2)
    from ....distributions.fitting import rank_families

    best = rank_families(points, _FITTED).table.sort_values("aic")["distribution"].iloc[0]
    amount = float(np.clip(best.centre(), *best.support()))
    fields: dict[str, Any] = {"amount": amount, **best.fields(amount, {})}
    if EXTRA in fields:
        fields[EXTRA] = stored.DISTRIBUTION.encode(fields[EXTRA])
    return {name: value for name, value in fields.items() if value is not None}

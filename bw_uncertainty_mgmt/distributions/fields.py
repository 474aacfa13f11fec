"""One reading of Brightway's uncertainty fields, on which its two versions disagree."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal, NamedTuple

import numpy as np

from ..core.arrays import Array
from .families import UNBOUNDED, Distributions, Family, mass_within_bounds

PARAMETERS = ("loc", "scale", "shape", "minimum", "maximum")
TYPE_KEYS = ("uncertainty type", "uncertainty_type")
EXTRA = "uncertainty distribution"  # the field of a family that `stats_arrays` lacks
# Values of `family` for fields that could not be parsed.
_UNKNOWN, _TWO_TYPES, _NOT_NUMBERS = -1, -2, -3


class _Fault(NamedTuple):
    severity: Literal["note", "warning", "error"]
    problem: str
    fix: str


class Fault(_Fault, Enum):
    """What can be wrong with the fields. A note is listed, but gives no warning."""

    AMOUNT = ("error", "an amount that is not a number", "set a finite `amount`")
    TYPE = ("error", "an unknown uncertainty type", "use a stats_arrays id from 0 to 13")
    TWO_TYPES = (
        "error",
        "two different uncertainty types",
        "keep one of `uncertainty type`, `uncertainty_type` and `uncertainty distribution`",
    )
    UNREADABLE = (
        "error",
        "an `uncertainty distribution` that is damaged or from a newer release",
        "upgrade bw_uncertainty_mgmt, or quantify it again",
    )
    TEXT = ("error", "a parameter that is not a number", "store numbers, with a decimal point")
    NO_SCALE = ("error", "no scale", "set `scale` to the spread")
    SCALE = ("error", "a negative or infinite scale", "set a positive, finite `scale`")
    SHAPE = ("error", "no valid shape", "set a positive `shape`")
    LOC = ("error", "a loc that the distribution does not allow", "correct `loc`")
    NO_BOUNDS = ("error", "no minimum or no maximum", "set both bounds")
    BOUNDS = ("error", "a minimum above the maximum", "swap or correct the bounds")
    FRACTION = ("error", "a discrete uniform with fractional bounds", "use whole numbers")
    MODE = ("error", "a mode outside the bounds", "correct `loc`, `minimum` or `maximum`")
    NO_MASS = ("error", "bounds that leave no probability", "correct or delete the bounds")
    ZERO_GSD = ("warning", "a scale of minus infinity (a GSD of 0)", "read as constant")
    STALE_LOC = (
        "warning",
        "a loc that does not match the amount",
        'centred on the amount; pass stale_loc="keep" to sample around loc',
    )
    KEPT_LOC = ("warning", "a loc that does not match the amount", "sampled around loc")
    OUTSIDE = ("warning", "an amount outside its own bounds", "sampled within the bounds")
    OFF_CONSTANT = ("warning", "equal bounds that are not the amount", "read as the amount")
    MOVED = (
        "warning",
        "an amount that was edited after its distribution was attached",
        "sampled as attached",
    )
    HEAVY = ("warning", "no finite variance", "sampled, but the SD and the rankings never settle")
    NO_SPREAD = ("note", "a distribution with no spread", "read as constant")
    UNUSED_LOC = ("note", "no distribution, but a loc that is not the amount", "loc is ignored")


def number(value: Any) -> float | None:
    """NaN for a field left empty, and None for a field that holds anything but a number."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan if value is None or (isinstance(value, str) and not value.strip()) else None


def _family(data: Mapping[str, Any]) -> int:
    family = 0
    for key in TYPE_KEYS:
        given = number(data[key]) if key in data else 0
        if given is not None and (given in (0, 1) or math.isnan(given)):
            continue
        if given is None or not 2 <= given <= Family.PERT or given % 1:
            return _UNKNOWN
        if family and given != family:
            return _TWO_TYPES
        family = int(given)
    return family


def families(first: Array, second: Array) -> Array:
    """The family of each row, from the numbers under its two `TYPE_KEYS`."""
    first, second = (np.where(np.isnan(given), 0, given) for given in (first, second))
    found = np.zeros(len(first), np.int16)
    for a in np.unique(first):
        for b in np.unique(second[first == a]):
            pair = dict(zip(TYPE_KEYS, (a, b), strict=True))
            found[(first == a) & (second == b)] = _family(pair)
    return found


def parse(data: Mapping[str, Any]) -> tuple[float, ...]:
    """The fields of one exchange or factor as numbers, in the order of `Distributions`."""
    family, amount = _family(data), number(data.get("amount"))
    if data.get(EXTRA):  # `stored.numbers` decodes its parameters
        family = _TWO_TYPES if family else Family.EXTRA
    numbers = [number(data[key]) if key in data else math.nan for key in PARAMETERS]
    if family > 0 and None in numbers:
        family = _NOT_NUMBERS
    return (family, *(math.nan if value is None else value for value in (amount, *numbers)))


def tabulate(rows: Iterable[tuple[float, ...]]) -> Distributions:
    """Rows from `parse` as a table, which may still hold faults."""
    family, *columns = np.array(list(rows), float).reshape(-1, 7).T.copy()
    return Distributions(family.astype(np.int16), *columns)


@dataclass(frozen=True)
class Reading:
    """Valid distributions, in which faulty rows are constants, and the rows with each fault."""

    distributions: Distributions
    faults: dict[Fault, Array]


def read(stored: Distributions, *, keep_loc: bool = False) -> Reading:
    """Fill in defaults and find faults, by the table in `docs/reference/uncertainty-fields.md`."""
    reader = _Reader(stored)
    with np.errstate(all="ignore"):
        reader.find_constants()
        reader.fill_defaults()
        reader.find_errors()
        reader.centre(keep_loc)
        reader.check_bounds()
        reader.check_tails()
    return Reading(reader.d, reader.faults)


class _Reader:
    def __init__(self, stored: Distributions) -> None:
        self.d = Distributions.join([stored])  # a copy, which the steps change in place
        self.faults: dict[Fault, Array] = {}

    def among(self, *families: Family) -> Array:
        return np.logical_or.reduce([self.d.family == int(family) for family in families])

    def note(self, fault: Fault, rows: Array) -> None:
        if rows.any():
            self.faults[fault] = np.union1d(
                self.faults.get(fault, []), np.flatnonzero(rows)
            ).astype(int)

    def make_constant(self, fault: Fault, rows: Array) -> None:
        """Note the fault and make the rows constant, so that no later step sees them."""
        self.note(fault, rows)
        self.d.family[rows] = Family.CONSTANT

    def find_constants(self) -> None:
        d = self.d
        self.note(Fault.UNUSED_LOC, (d.family == 0) & _differs(d.loc, d.amount))
        self.make_constant(Fault.AMOUNT, ~np.isfinite(d.amount))
        self.make_constant(Fault.TYPE, d.family == _UNKNOWN)
        self.make_constant(Fault.TWO_TYPES, d.family == _TWO_TYPES)
        self.make_constant(Fault.TEXT, d.family == _NOT_NUMBERS)
        self.make_constant(Fault.UNREADABLE, self.among(Family.EXTRA) & np.isnan(d.loc))
        self.note(Fault.MOVED, self.among(Family.EXTRA) & _differs(d.loc, d.amount))
        self.make_constant(Fault.NO_SPREAD, self.among(Family.LOGNORMAL) & (d.amount == 0))
        self.make_constant(Fault.ZERO_GSD, self.among(*UNBOUNDED) & (d.scale == -np.inf))
        self.make_constant(Fault.NO_SPREAD, self.among(*UNBOUNDED) & (d.scale == 0))
        pinned = d.minimum == d.maximum
        self.make_constant(
            Fault.OFF_CONSTANT, (d.family > 0) & pinned & _differs(d.minimum, d.amount)
        )
        self.make_constant(Fault.NO_SPREAD, (d.family > 0) & pinned)

    def fill_defaults(self) -> None:
        d, f = self.d, Family
        at_amount = (f.NORMAL, f.TRIANGULAR, f.PERT, f.BERNOULLI, f.EXTREME_VALUE, f.STUDENT_T)
        for column, families, default in (
            (d.loc, (f.LOGNORMAL,), np.log(np.abs(d.amount))),
            (d.loc, at_amount, d.amount),
            (d.loc, (f.WEIBULL, f.GAMMA), 0.0),
            (d.scale, (f.STUDENT_T,), 1.0),
            (d.scale, (f.PERT,), 4.0),
            (d.shape, (f.EXTREME_VALUE,), 0.0),
            (d.minimum, (f.BETA, f.DISCRETE_UNIFORM), 0.0),
            (d.maximum, (f.BETA,), 1.0),
        ):
            np.copyto(column, default, where=np.isnan(column) & self.among(*families))

    def find_errors(self) -> None:
        d, f = self.d, Family
        scaled = (*UNBOUNDED, f.PERT)
        shaped = (f.WEIBULL, f.GAMMA, f.BETA, f.STUDENT_T)
        ranged = (f.UNIFORM, f.TRIANGULAR, f.DISCRETE_UNIFORM, f.BETA, f.PERT)
        located = (f.WEIBULL, f.GAMMA, f.EXTREME_VALUE, f.STUDENT_T)
        for fault, families, rows in (
            (Fault.NO_SCALE, scaled, np.isnan(d.scale)),
            (Fault.SCALE, scaled, ~_positive(d.scale)),
            (Fault.SHAPE, shaped, ~_positive(d.shape)),
            (Fault.SHAPE, (f.EXTREME_VALUE,), np.isinf(d.shape)),
            (Fault.LOC, located, np.isinf(d.loc)),
            (Fault.LOC, (f.BETA,), ~_positive(d.loc)),
            (Fault.LOC, (f.BERNOULLI,), (d.loc < 0) | (d.loc > 1)),
            (Fault.NO_BOUNDS, ranged, ~np.isfinite(d.maximum - d.minimum)),
            (Fault.BOUNDS, (*UNBOUNDED, *ranged), d.minimum >= d.maximum),
            (Fault.BOUNDS, tuple(UNBOUNDED), (d.minimum == np.inf) | (d.maximum == -np.inf)),
            (Fault.MODE, (f.TRIANGULAR, f.PERT), (d.loc < d.minimum) | (d.loc > d.maximum)),
        ):
            if rows.any():
                self.make_constant(fault, rows & self.among(*families))
        whole = (np.floor(d.minimum) == d.minimum) & (np.floor(d.maximum) == d.maximum)
        self.make_constant(Fault.FRACTION, self.among(f.DISCRETE_UNIFORM) & ~whole)

    def centre(self, keep_loc: bool) -> None:
        d = self.d
        lognormal, normal = self.among(Family.LOGNORMAL), self.among(Family.NORMAL)
        centre = np.where(lognormal, np.log(np.abs(d.amount)), d.amount)
        off = np.flatnonzero((lognormal | normal) & (d.loc != centre))
        median = np.exp(d.loc[off] - centre[off])  # as a multiple of the amount
        mean = median * np.exp(d.scale[off] ** 2 / 2)
        fits = (np.abs(median - 1) <= 0.01) | (np.abs(mean - 1) <= 0.01)
        stale = np.zeros(len(d), bool)
        stale[off] = np.where(lognormal[off], ~fits, _differs(d.loc[off], d.amount[off]))
        if keep_loc:
            self.make_constant(
                Fault.LOC, stale & ~np.isfinite(np.where(lognormal, np.exp(d.loc), d.loc))
            )
            self.note(Fault.KEPT_LOC, stale & (d.family > 0))
        else:
            self.note(Fault.STALE_LOC, stale)
            np.copyto(d.loc, centre, where=stale)

    def check_bounds(self) -> None:
        d, bounded = self.d, self.d.bounded
        empty = np.zeros(len(d), bool)
        for family in UNBOUNDED:
            if len(rows := np.flatnonzero(self.among(family) & bounded)):
                empty[rows] = ~(mass_within_bounds(family, d[rows]) > 1e-12)
        self.make_constant(Fault.NO_MASS, empty)
        below, above = d.amount < d.minimum, d.amount > d.maximum
        below[below] = _differs(d.amount[below], d.minimum[below])
        above[above] = _differs(d.amount[above], d.maximum[above])
        self.note(Fault.OUTSIDE, (d.family > 0) & ~self.among(Family.BERNOULLI) & (below | above))

    def check_tails(self) -> None:
        d = self.d
        above, below = ~np.isfinite(d.maximum), ~np.isfinite(d.minimum)
        heavy = self.among(Family.STUDENT_T, Family.EXTRA) & (d.shape <= 2) & (above | below)
        self.note(
            Fault.HEAVY, heavy | (self.among(Family.EXTREME_VALUE) & (d.shape >= 0.5) & above)
        )


def _positive(values: Array) -> Array:
    return (values > 0) & np.isfinite(values)


def _differs(a: Array, b: Array) -> Array:
    """By more than the rounding of single precision, through which much data has passed."""
    return np.abs(a - b) > 1e-6 * np.abs(b)

"""Pedigree scores, the tables that turn them into variances, and the basic variances."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError, finite_number, one_of

INDICATORS = (
    "reliability",
    "completeness",
    "temporal correlation",
    "geographical correlation",
    "further technological correlation",
    "sample size",
)
DEFAULT_TABLE = "ecoinvent 3"

Row = tuple[float | None, ...]  # scores 2 to 5; None where the table has no such score


def _from_gsd2(*rows: Row) -> tuple[Row, ...]:
    return tuple(tuple(u and (math.log(u) / 2) ** 2 for u in row) for row in rows)


# What each score adds to the variance of ln(x).
TABLES: dict[str, tuple[Row, ...]] = {
    "ecoinvent 3": (
        (0.0006, 0.002, 0.008, 0.04),
        (0.0001, 0.0006, 0.002, 0.008),
        (0.0002, 0.002, 0.008, 0.04),
        (0.000025, 0.0001, 0.0006, 0.002),
        (0.0006, 0.008, 0.04, 0.12),
    ),
    "ecoinvent 2": _from_gsd2(
        (1.05, 1.10, 1.20, 1.50),
        (1.02, 1.05, 1.10, 1.20),
        (1.03, 1.10, 1.20, 1.50),
        (1.01, 1.02, None, 1.10),
        (None, 1.20, 1.50, 2.00),
        (1.02, 1.05, 1.10, 1.20),
    ),
    "Ciroth 2016": _from_gsd2(
        (1.54, 1.61, 1.69, 1.69),
        (1.03, 1.04, 1.08, 1.08),
        (1.03, 1.10, 1.19, 1.29),
        (1.04, 1.08, 1.11, 1.11),
        (1.18, 1.65, 2.08, 2.80),
    ),
}

# Weidema et al. (2013). The first five are inputs, and the rest are emissions to air.
BASIC_VARIANCES = {
    "material": 0.0006,
    "energy": 0.0006,
    "waste treatment": 0.0006,
    "transport": 0.12,
    "infrastructure": 0.3,
    "CO2": 0.0006,
    "SO2": 0.0006,
    "NOx, combustion": 0.04,
    "NOx, agriculture": 0.03,
    "N2O, combustion": 0.04,
    "N2O, agriculture": 0.03,
    "CH4, combustion": 0.04,
    "CH4, agriculture": 0.008,
    "NH3, combustion": 0.04,
    "NH3, agriculture": 0.008,
    "hydrocarbon, combustion": 0.04,
    "hydrocarbon, process": 0.12,
    "PAH": 0.3,
    "CO": 0.65,
    "heavy metal": 0.65,
    "other inorganic, process": 0.04,
}


def score(what: str, value: Any) -> int:
    """A whole number from 1 to 5, which importers also leave as a float or as text."""
    if not isinstance(value, bool) and str(value).strip().removesuffix(".0") in tuple("12345"):
        return int(float(value))
    raise InputError(f"The score for {what} must be a whole number from 1 to 5, not {value!r}.")


def checked_scores(scores: Any) -> dict[str, int]:
    """Scores by indicator, from a mapping or from a sequence in the usual order."""
    if isinstance(scores, Sequence) and not isinstance(scores, str) and len(scores) in (5, 6):
        scores = dict(zip(INDICATORS, scores, strict=False))
    if not isinstance(scores, Mapping):
        raise InputError(
            f"A pedigree is five scores, or a dict of them by indicator, not {scores!r}."
        )
    for name in scores:
        one_of("pedigree indicator", name, INDICATORS)
    if missing := [name for name in INDICATORS[:5] if name not in scores]:
        raise InputError(f"The pedigree has no score for {', '.join(missing)}. Give all five.")
    return {name: score(name, scores[name]) for name in INDICATORS if name in scores}


def added_variance(scores: Mapping[str, int], table: str) -> float:
    """What the scores add to the variance of ln(x). Only ecoinvent 2 counts the sample size."""
    total = 0.0
    for name, row in zip(INDICATORS, TABLES[one_of("pedigree table", table, TABLES)], strict=False):
        variance = (0.0, *row)[scores.get(name, 1) - 1]
        if variance is None:
            raise InputError(
                f"The {table} table has no score {scores[name]} for {name}. Use the score above or "
                "below it, or another table."
            )
        total += variance
    return total


def basic_variance(basic: float | str) -> float:
    if isinstance(basic, str):
        return BASIC_VARIANCES[one_of("basic variance", basic, BASIC_VARIANCES)]
    if (variance := finite_number("The basic variance", basic)) < 0:
        raise InputError(f"The basic variance must be 0 or more, not {basic}.")
    return variance

"""The spread of quantities beyond their rounding."""

from __future__ import annotations

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

from ...brightway import stored
from ...brightway.bulk import Fields
from ...distributions.factor import Factor
from ...distributions.spreads import normal
from ...errors import InputError
from ..reading.settings import Settings
from ..reading.specification import read_tolerance
from ..reading.stages import STAGES
from .drafts import Amount, Database
from .sources import Sources

_SHARED = 0.5  # of the variance. Errors of single lines cancel, and a design that grows does not.


def tolerance_of(bill: Mapping[str, Any], settings: Settings) -> float:
    """That of the lines of a bill whose rules give none."""
    if "tolerance" not in bill:
        return STAGES.get(bill.get("stage", settings["building"].get("stage")), 0.0)
    try:
        return read_tolerance(bill["tolerance"])
    except InputError as error:
        raise settings.fault(f"the `tolerance` in [bill] {error}") from None


def with_tolerance(
    amount: Amount, tolerance: float, name: str, bill: Database, sources: Sources
) -> Fields:
    """The fields of an input of the line `name`. In 95% of draws it is within the tolerance."""
    if not tolerance:
        return amount.fields()
    sigma = math.log1p(tolerance) / NormalDist().inv_cdf(0.975)
    score = {"amount": 0.0, **normal(0.0, 1.0)}
    common = bill.parameter("All quantities together", score, lambda: sources.on("tolerance"))
    shared = Amount(1.0, f"exp({sigma * _SHARED**0.5!r} * {common})")
    own = Factor(
        f"Quantity of {name}, within {100 * tolerance:g}%", sigma=sigma * (1 - _SHARED) ** 0.5
    )
    tag = {stored.FACTOR.name: stored.FACTOR.encode(own)}
    return (amount * shared).fields() | tag | sources.on("tolerance")

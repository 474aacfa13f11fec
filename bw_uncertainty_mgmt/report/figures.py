"""Numbers as a reader wants them: in a handy unit, and with no digits that are noise."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import plain

MINUS = "\u2212"


def rounded(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return "\u2013" if math.isnan(value) else "\u221e"
    if value == 0:
        return "0"
    text = f"{value:.{digits - 1}e}"
    power = int(text.split("e")[1])
    if -5 < power < 13:
        text = f"{float(text):,.{max(digits - 1 - power, 0)}f}"
    return text.replace("-", MINUS)


def percent(share: float) -> str:
    """A chance or a share. It is never rounded to 0% or to 100%."""
    if not math.isfinite(share):
        return "\u2013"
    if 1e-9 < abs(share) < 0.001:
        return "<0.1%" if share > 0 else f">{MINUS}0.1%"
    if 0.999 < share < 1 - 1e-9:
        return ">99.9%"
    fine = 1e-9 < abs(share) < 0.0995 or 0.99 < share < 0.9995
    return f"{share + 0.0 if abs(share) > 1e-9 else 0:,.{int(fine)}%}".replace("-", MINUS)


def spread(cv: float) -> str:
    """A coefficient of variation, with a decimal so that the steps of a plan differ."""
    return f"{cv:,.1%}" if 0.001 <= cv < math.inf else percent(cv)


def money_header(ledger: pd.DataFrame) -> str:
    """With the currency, if all rows have the same. The first release saved none."""
    found = ledger["currency"].fillna("").unique() if "currency" in ledger else []
    return f"Money, in {plain(found[0])}" if len(found) == 1 and found[0] else "Money"


class Figures:
    """Formats the scores of one or more results. Large masses in kg are shown in tonnes."""

    def __init__(self, *results: Any) -> None:
        scores = np.concatenate([result.scores for result in results])
        self.unit, self.scale = results[0].unit or "", 1.0
        size, spread = np.nanquantile(np.abs(scores), 0.9), np.nanstd(results[0].scores)
        if size >= 1e5 and re.match(r"(kg|kilogram)\b", self.unit):
            self.unit, self.scale = re.sub(r"^\w+", "t", self.unit), 1000.0
        # A narrow range needs more digits for its ends to differ.
        self.digits = 3 + int(np.clip(np.log10(size / spread), 0, 4)) if spread > 1e-9 * size else 4

    def number(self, score: float) -> str:
        """A number as large as the score itself, with enough digits to show the spread."""
        return rounded(score / self.scale, self.digits)

    def part(self, score: float) -> str:
        """A contribution or a difference, to three digits."""
        return rounded(score / self.scale)

    def amount(self, score: float, *, part: bool = False) -> str:
        return f"{(self.part if part else self.number)(score)} {self.unit}".strip()

    def exact(self, score: float) -> str:
        """With every whole digit, to hold against another tool's score."""
        scaled = score / self.scale
        number = f"{scaled:,.0f}" if abs(scaled) >= 1000 else f"{scaled:.4g}"
        return f"{number} {self.unit}".strip()

    def between(self, low: float, high: float) -> str:
        return f"{self.number(low)} to {self.amount(high)}"

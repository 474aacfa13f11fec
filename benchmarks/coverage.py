"""How often a specific dataset of Ökobaudat is within the 95% range of a generic one.

Run `python -m benchmarks.coverage FILE` from the repository, where FILE is Ökobaudat's CSV export.
A1-A3 is compared within each whole category, for each kg where both datasets have a mass, and
otherwise in a unit that they share. A specific dataset with several generic ones counts once.
"""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd

from bw_uncertainty_mgmt.brightway import stored
from bw_uncertainty_mgmt.files.units import conversion
from bw_uncertainty_mgmt.study.reading.factors.reading import read_factors
from bw_uncertainty_mgmt.study.reading.factors.row import GENERIC, SPECIFIC, FactorRow
from bw_uncertainty_mgmt.study.reading.modules import PRODUCT

Z = NormalDist().inv_cdf(0.975)


def comparable(row: FactorRow) -> tuple[str, float]:
    """A unit, and the A1-A3 of one such unit."""
    mass = conversion(row.unit, "kg") or row.mass
    amount = row.modules[PRODUCT]["amount"]
    return ("kg", amount / mass) if mass > 0 else (row.unit, amount)


def log_ratio(specific: FactorRow, generic: FactorRow) -> float | None:
    """Infinite if their signs differ, and None if they cannot be compared."""
    (unit, own), (other, usual) = comparable(specific), comparable(generic)
    if unit != other and conversion(specific.unit, generic.unit) == 1:
        own, usual = (row.modules[PRODUCT]["amount"] for row in (specific, generic))
    elif unit != other:
        return None
    return math.log(own / usual) if own * usual > 0 else math.inf


def sigma_within(rows: list[FactorRow]) -> float:
    logs = [math.log(x) for unit, x in map(comparable, rows) if unit == "kg" and x > 0]
    return float(np.std(logs, ddof=1)) if len(logs) > 3 else math.nan


def pairs(path: Path) -> pd.DataFrame:
    categories = defaultdict(list)
    for row in read_factors([{"file": path, "sigma": "typical"}]):
        if row.categories and not row.fault and PRODUCT in row.modules:
            categories[row.categories[0]].append(row)
    sigmas, found = {name: sigma_within(rows) for name, rows in categories.items()}, []
    for name, rows in categories.items():
        others = np.nanmedian([sigma for other, sigma in sigmas.items() if other != name])
        for generic in (row for row in rows if row.kind == GENERIC):
            tag = generic.modules[PRODUCT][stored.FACTOR.name]
            ours = stored.FACTOR.decode(tag, generic.where).sigma
            for own in (row for row in rows if row.kind == SPECIFIC):
                if (ratio := log_ratio(own, generic)) is not None:
                    found.append((name, own.code, ratio, ours, others))
    return pd.DataFrame(found, columns=["category", "specific", "ratio", "ours", "others"])


def main(path: Path) -> None:
    table = pairs(path)
    shares = {
        "within our 95% range": table["ratio"].abs() <= Z * table["ours"],
        "below it": table["ratio"] < -Z * table["ours"],
        "above it, or of the other sign": table["ratio"] > Z * table["ours"],
        "within, with the other categories' sigma": table["ratio"].abs() <= Z * table["others"],
    }
    counts = table[["specific", "category"]].nunique()
    print(f"{counts['specific']} specific datasets in {counts['category']} categories")
    for name, is_so in shares.items():
        each = is_so.groupby([table["category"], table["specific"]]).mean()
        by_category = each.groupby("category").mean().mean()
        print(f"{name:44}{each.mean():5.0%} of datasets{by_category:5.0%} by category")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

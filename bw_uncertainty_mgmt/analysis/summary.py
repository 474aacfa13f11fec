"""Moments and percentiles of the scores, each with its sampling error."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..distributions.families import Array

PERCENTILES = {"p2_5": 0.025, "p25": 0.25, "median": 0.5, "p75": 0.75, "p97_5": 0.975}


def percentiles(scores: Array, p: Array) -> tuple[Array, Array]:
    """Each with its standard error, from the order statistics around it."""
    step = 2 * np.sqrt(p * (1 - p) / len(scores))
    low, middle, high = np.quantile(scores, np.clip([p - step, p, p + step], 0, 1))
    return middle, (high - low) / 4 if len(scores) > 1 else np.full(len(p), np.nan)


def summarise(scores: Array, deterministic: float, resolution: float) -> pd.Series:
    """A score within `resolution` of the deterministic one is not above it.

    The standard error of a moment is the spread of its influence function over the root of the
    number of draws.
    """
    n, mean = len(scores), scores.mean()
    root = np.sqrt(n - 1) if n > 1 else np.nan
    spread = scores.std() if np.ptp(scores) > resolution else np.float64(0)
    with np.errstate(all="ignore"):
        z = (scores - mean) / spread
        square = z * z
        skewness, kurtosis = (square * z).mean(), (square * square).mean()
        stretch = (square - 1) / 2  # the influence of a draw on log(sd)
        sd = spread * np.sqrt(n) / root
        cv = sd / abs(mean) if sd else 0.0
        estimates = {
            "mean": (mean, spread / root),
            "sd": (sd, sd * stretch.std() / root if spread else sd),
            "cv": (cv, cv * (stretch - z * spread / mean).std() / root if spread else sd),
            "skewness": (skewness, (square * z - 3 * z - 3 * skewness * stretch).std() / root),
            "excess_kurtosis": (
                kurtosis - 3,
                (square * square - 4 * skewness * z - 4 * kurtosis * stretch).std() / root,
            ),
        }
    middle, errors = percentiles(scores, np.array(list(PERCENTILES.values())))
    estimates.update(zip(PERCENTILES, zip(middle, errors, strict=True), strict=True))
    above = (scores > deterministic + resolution).mean()
    estimates["p_above_deterministic"] = (above, np.sqrt(above * (1 - above)) / root)
    return pd.Series(
        {
            "draws": n,
            "deterministic": deterministic,
            **{name: value for name, (value, _) in estimates.items()},
            "min": scores.min(),
            "max": scores.max(),
            **{f"{name}_se": error for name, (_, error) in estimates.items()},
        },
        dtype=float,
    )

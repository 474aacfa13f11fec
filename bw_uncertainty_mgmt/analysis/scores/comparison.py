"""Options against each other, draw by draw."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array


def overlap(a: Array, b: Array) -> float:
    """The area that two densities share, from bins that each hold as many of the pooled draws."""
    bins = max(int(len(a) ** (1 / 3)), 2)
    edges = np.unique(np.quantile(np.r_[a, b], np.linspace(0, 1, bins + 1)))
    # A value that many draws share is a bin of its own.
    cells = (np.searchsorted(edges, x) + np.searchsorted(edges, x, "right") for x in (a, b))
    return float(
        np.minimum(*(np.bincount(c, minlength=2 * len(edges) + 1) for c in cells)).sum() / len(a)
    )


def in_all(scores: Array, resolution: Array) -> dict[str, list[float]]:
    """For the rows of `compare`, the chances under every method at once.

    `scores` is [method, option, draw], and `resolution` is [method, option].
    """
    scores = scores[..., ~np.isnan(scores).any(axis=(0, 1))]
    ties = resolution[:, :, None, None] + resolution[:, None, :, None]
    count = scores.shape[1]
    below = [(scores[:, [i]] < scores - ties[:, i]).all(axis=0) for i in range(count)]
    lowest = [np.delete(below[i], i, axis=0).all(axis=0).mean() for i in range(count)]
    pairs = list(permutations(range(count), 2))
    return {
        "p_a_lower_in_all": [below[i][j].mean() for i, j in pairs],
        "p_a_lowest_in_all": [lowest[i] for i, _ in pairs],
    }


def compare(
    names: Sequence[Any], scores: Array, deterministic: Array, resolution: Array, margin: float
) -> pd.DataFrame:
    """`scores` is [option, draw]. Scores within their resolution of each other are a tie."""
    scores, rows = scores[:, ~np.isnan(scores).any(axis=0)], []
    for i, j in permutations(range(len(names)), 2):
        a, b, tie = scores[i], scores[j], resolution[i] + resolution[j]
        lower, difference = (a < b - tie).mean(), a - b
        # A ratio means nothing if what it divides by reaches zero.
        ratio = a / b if (b > 0).all() or (b < 0).all() else np.full(1, np.nan)
        spreads = {
            f"{name}_{label}": value
            for name, series in (("difference", difference), ("ratio", ratio))
            for label, value in zip(
                ("mean", "sd", "p2_5", "median", "p97_5"),
                (series.mean(), pd.Series(series).std(), *np.quantile(series, [0.025, 0.5, 0.975])),
                strict=True,
            )
        }
        rows.append(
            {
                "a": names[i],
                "b": names[j],
                "p_a_lower": lower,
                "p_a_lower_se": np.sqrt(lower * (1 - lower) / len(a)),
                "p_a_lower_by_margin": (a < b - margin * np.abs(b) - tie).mean(),
                "p_a_lowest": (a < np.delete(scores, i, axis=0).min(axis=0) - tie).mean(),
                "overlap": overlap(a, b),
                "difference_deterministic": deterministic[i] - deterministic[j],
                **spreads,
            }
        )
    return pd.DataFrame(rows)

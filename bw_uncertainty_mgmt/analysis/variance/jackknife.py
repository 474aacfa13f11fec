"""Intervals for any estimate, by leaving out a tenth of the draws at a time (the jackknife).

The draws fall into ten blocks. An estimate is an array whose first row is from all draws, and whose
other rows each lack one block.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from ...core.arrays import Array
from ...engine.running.replays import BLOCKS, block_starts

ROWS = BLOCKS + 1


def block_of(numbers: Array, draws: int) -> Array:
    return np.searchsorted(block_starts(draws), numbers, "right") - 1


def replicates(sums: Sequence[Array] | Array) -> Array:
    """From the sums of each block, to the sums of each row."""
    rows = np.empty((len(sums) + 1, *sums[0].shape), sums[0].dtype)
    rows[1:] = sums
    np.subtract(rows[1:].sum(axis=0, out=rows[0]), rows[1:], out=rows[1:])
    return rows


def moments(columns: Array, counted: Array) -> tuple[Array, Array]:
    """The count and the covariances of `columns` [variable, draw] where `counted`, for each row."""
    block, columns = block_of(np.flatnonzero(counted), len(counted)), columns[:, counted]
    columns = np.vstack([np.ones(len(block)), columns - columns.mean(axis=1, keepdims=True)])
    sums = replicates(
        np.array([[np.bincount(block, a * b, BLOCKS) for a in columns] for b in columns]).T
    )
    count = sums[:, 0, 0]
    means = sums / np.maximum(count, 1)[:, None, None]
    return count, means[:, 1:, 1:] - means[:, 0, 1:, None] * means[:, 0, None, 1:]


def half_width(estimates: Array, draws: int) -> Array:
    """Of the 95% interval."""
    blocks = len(block_starts(draws))
    if blocks < 2:
        return np.ones(estimates.shape[1:])
    return special.stdtrit(blocks - 1, 0.975) * np.sqrt(
        (blocks - 1) * estimates[1 : blocks + 1].var(axis=0)
    )

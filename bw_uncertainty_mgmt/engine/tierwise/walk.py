"""Place removals one tier after another.

Only the covered sectors matter, so each tier's purchases are rebuilt from powers of A among those.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...distributions.families import Array
from ..lanes import LANES, any_lane, bare_kernel, cast, empty, fma, load, store, where
from .layout import NEGLIGIBLE, Layout

_MOST_TIERS, _MOST_GROWTH = 2000, 1e4


class Walk(NamedTuple):
    start: Array
    position: Array
    tiers: Array  # [row sector, column sector, tier]
    first: Array  # row r has the purchases `whole[first[r] : first[r + 1]]`, tier by tier
    whole: Array

    @classmethod
    def of(cls, layout: Layout, a: Array) -> Walk:
        """A row ends with the last tier in which its link buys more than a negligible share."""
        sectors, layout = layout.among_used()
        whole = layout.mixed(tiers := _powers(a, sectors))
        counts = np.logical_or.accumulate(np.abs(whole[:, ::-1]) > NEGLIGIBLE, axis=1)[:, ::-1]
        first = np.r_[0, np.cumsum(counts.sum(axis=1))]
        return cls(layout.start, layout.sector, tiers, first, whole[counts])

    def place(self, covered: Array) -> Array:
        """What is removed of `covered` [row, draw], for whole sets of lanes."""
        left = covered.copy()
        placed, most = np.zeros_like(left), int(np.diff(self.start).max())
        taken = empty(most * self.tiers.shape[2], LANES, covered.dtype)
        _place(self, left, placed, taken, np.zeros(most, np.int64))
        return placed


def _powers(a: Array, sectors: Array) -> Array:
    """A, A², ... among `sectors`, until what is left is negligible. [row, column, tier].

    A drawn table that runs away is cut short, since rounding in its powers would swamp a removal.
    """
    columns = a[:, sectors]
    found, most = [columns[sectors]], _MOST_GROWTH * np.abs(a).sum(axis=0).max()
    for _ in range(_MOST_TIERS):
        if not NEGLIGIBLE < np.abs(columns := a @ columns).sum(axis=0).max() < most:
            break
        found.append(columns[sectors])
    return np.stack(found, axis=2)


@bare_kernel
def _place(walk: Walk, left: Array, placed: Array, taken: Array, last: Array) -> None:
    """`taken` has a link's removals by row and tier, and `last` how many tiers each row has had."""
    start, position, tiers, first, whole = walk
    count = tiers.shape[2]
    for at in range(0, left.shape[1], LANES):
        for link in range(len(start) - 1):
            rows, top = start[link + 1] - start[link], start[link]
            for k in range(rows):
                last[k] = 0
            for tier in range(count):
                busy = False
                for k in range(rows):
                    row = top + k
                    owed = load(left, row, at)
                    if tier >= first[row + 1] - first[row] or not any_lane(owed > 0.0):
                        continue
                    y = cast(whole[first[row] + tier], left.dtype)
                    for other in range(rows):
                        passed, lost = (
                            tiers[position[row], position[top + other]],
                            cast(0.0, left.dtype),
                        )
                        for earlier in range(min(last[other], tier)):
                            lost = fma(
                                load(taken, other * count + earlier, 0),
                                passed[tier - earlier - 1],
                                lost,
                            )
                        y = y - lost
                    y = where(y > owed, owed, where(y > 0.0, y, 0.0))
                    store(taken, k * count + tier, 0, y)
                    store(left, row, at, owed - y)
                    store(placed, row, at, load(placed, row, at) + y)
                    last[k], busy = tier + 1, True
                if not busy:
                    break

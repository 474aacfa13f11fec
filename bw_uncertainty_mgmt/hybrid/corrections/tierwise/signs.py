"""Find the links for which the order of the tiers can matter."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Array
from ....core.leontief import Leontief
from .layout import NEGLIGIBLE, TierLayout

_LINKS_AT_ONCE = 1000


def may_turn_negative(layout: TierLayout, a: Array, gross: Leontief) -> Array:
    """Whether each link could buy a negative amount of a covered sector, after the first tier."""
    if not (a < 0).any():
        return np.zeros(layout.mixes.shape[1], bool)
    # To cover more only lowers the bound. So most links pass with all others of the same sector.
    pooled, pool = layout.pooled()
    found = _leaks(pooled, a, gross)[pool]
    doubtful = np.flatnonzero(found & (np.bincount(pool)[pool] > 1))
    found[doubtful] = _leaks(layout.take(doubtful), a, gross)
    return found


def _leaks(layout: TierLayout, a: Array, gross: Leontief) -> Array:
    """Follow a lower bound on each tier's purchases.

    In it, all that is covered is removed from the positive cells, and nothing from the negative.
    """
    count, losing = layout.mixes.shape[1], np.flatnonzero((a < 0).any(axis=1))
    leaked, link = np.zeros(count), layout.link
    gains, sizes, losses = np.maximum(a, 0).astype(np.float32), np.abs(a), np.maximum(-a[losing], 0)
    multipliers, all_losses = gross.totals(np.array([np.ones(len(a)), losses.sum(axis=0)]))
    for first in range(0, count, _LINKS_AT_ONCE):
        links = np.arange(first, min(first + _LINKS_AT_ONCE, count))
        rows = slice(layout.start[first], layout.start[links[-1] + 1])
        mixes = layout.mixes[:, links].T  # from here on, a link is a row
        covered = np.zeros(mixes.shape, bool)
        covered[link[rows] - first, layout.sector[rows]] = True
        low = (mixes @ a.T).astype(np.float32)
        # What one unit of each sector loses at most: in this tier, and from it on.
        now, ahead = losses @ sizes, all_losses @ sizes
        while True:
            below = np.minimum(low, 0)
            going = mixes @ ahead - multipliers.max() * below.sum(axis=1) > NEGLIGIBLE
            if not (going := going & (leaked[links] <= NEGLIGIBLE)).any():
                break
            low = np.where(covered, below, low)[going] @ gains.T
            if not going.all():
                links, mixes, covered = links[going], mixes[going], covered[going]
            low[:, losing] -= mixes @ now.T
            leaked[links] -= (np.minimum(low, 0) * covered).sum(axis=1)
            now, ahead = now @ sizes, ahead @ sizes
    return leaked > NEGLIGIBLE

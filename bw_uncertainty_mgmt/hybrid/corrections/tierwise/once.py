"""Place the removals of a single draw, in a table that no other draw has.

A `TierPlan` takes as long to make as a thousand draws take to use it, so this prepares nothing.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Array
from ....engine.jit.lanes import bare_kernel
from ....errors import DataError, SingularError
from .layout import NEGLIGIBLE, TierLayout
from .plan import TierPlan
from .signs import may_turn_negative
from .totals import InvertedTable, bought_in_all

_MOST_SWEEPS, _SETTLED, _MOST_TIERS = 100, 1e-13, 2000


def placed_once(layout: TierLayout, a: Array, covered: Array) -> Array:
    """What is removed, from what is covered in each row."""
    covered = np.fmax(covered, 0, dtype=float)
    try:
        solved = InvertedTable.of(a)
    except (DataError, SingularError):
        return TierPlan(layout, a).placed(covered)
    sectors, among = layout.among_used()
    inverse = solved.net.totals(np.equal.outer(sectors, np.arange(len(a))))[:, sectors]
    bought = bought_in_all(among, inverse, a[np.ix_(sectors, sectors)])
    left, placed = may_turn_negative(layout, a, solved.gross), np.zeros(len(covered))
    start, position = among.start.astype(np.int64), among.sector.astype(np.int64)
    _settle(start, position, np.ascontiguousarray(inverse.T), bought, covered, placed, left)
    if left.any():
        rows = left[layout.link]
        placed[rows] = _tier_by_tier(layout.take(np.flatnonzero(left)), a, covered[rows])
    return placed


@bare_kernel
def _settle(
    start: Array,
    position: Array,
    reached: Array,
    bought: Array,
    covered: Array,
    placed: Array,
    left: Array,
) -> None:
    """Meet the conditions of `totals`, by projected Gauss-Seidel sweeps.

    `reached[j, i]` is what sector j buys of i over all tiers. The links that are `left` are passed
    over, and so is marked each link that does not settle. `bought` ends as what is still bought.
    """
    for link in range(len(left)):
        if left[link]:
            continue
        rows = range(np.uint64(start[link]), np.uint64(start[link + 1]))
        for _ in range(_MOST_SWEEPS):
            busy = False
            for k in rows:
                own = np.uint64(position[k])
                new = min(max(placed[k] + bought[k] / reached[own, own], 0.0), covered[k])
                more = new - placed[k]
                if not abs(more) <= _SETTLED:
                    placed[k], busy = new, True
                    for i in rows:
                        bought[i] -= more * reached[own, np.uint64(position[i])]
            if not busy:
                break
        left[link] = busy


def _tier_by_tier(layout: TierLayout, a: Array, covered: Array) -> Array:
    """The correction as it is defined."""
    cells, placed = (layout.sector, layout.link), np.zeros(len(covered))
    bought = a @ layout.mixes
    for _ in range(_MOST_TIERS):
        removed = np.clip(bought[cells], 0, covered - placed)
        bought[cells] -= removed
        placed += removed
        bought = a @ bought
        if np.abs(bought).sum(axis=0).max() <= NEGLIGIBLE:
            break
    return placed

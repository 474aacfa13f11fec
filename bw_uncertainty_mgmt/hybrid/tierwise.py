"""Place what process data covers tier by tier, as far up the supply chain as it takes.

With y the purchases and r what is covered, each tier removes d = min(r, max(y, 0)) and passes on
A (y - d). Only the covered sectors matter, so y is rebuilt from powers of A among those.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from scipy import sparse

from ..distributions.families import Array

_NEGLIGIBLE, _MOST_TIERS = 1e-9, 2000


class Layout(NamedTuple):
    """Rows `start[k]` to `start[k + 1]` are the covered sectors of link k."""

    start: Array
    position: Array  # of each row's sector in `sectors`
    sectors: Array
    mixes: sparse.csc_matrix  # the weight of each of `sectors` in each link

    @classmethod
    def of(cls, link: Array, sector: Array, mixes: sparse.csc_matrix) -> Layout:
        """`link` must be sorted. `mixes` is sector by link."""
        sectors = np.union1d(sector, mixes.indices)
        start = np.searchsorted(link, np.arange(mixes.shape[1] + 1))
        return cls(start, np.searchsorted(sectors, sector), sectors, mixes[sectors].tocsc())


def powers(a: Any, sectors: Array) -> Array:
    """A, A², ... among `sectors`, until what is left is negligible. [tier, row, column]."""
    columns = a[:, sectors]
    columns = columns.toarray() if sparse.issparse(columns) else columns
    found: list[Array] = []
    if sparse.issparse(a) and a.nnz > a.shape[0] ** 2 / 20:
        a = a.toarray()
    while len(found) < _MOST_TIERS and (not found or np.abs(columns).sum(0).max() > _NEGLIGIBLE):
        found.append(columns[sectors])
        columns = a @ columns
    return np.array(found)


def place(layout: Layout, tiers: Array, covered: Array) -> Array:
    """What is removed of `covered` [row, draw]. Both are for one unit of money."""
    mixes = layout.mixes
    mix = (mixes.indptr.astype(np.int64), mixes.indices.astype(np.int64), mixes.data)
    return _place(layout.start, layout.position, mix, tiers, np.ascontiguousarray(covered, float))


@njit(cache=True, nogil=True)
def _place(start: Array, position: Array, mix: Any, tiers: Array, covered: Array) -> Array:
    mix_start, mix_sector, weight = mix
    left, count, draws = np.maximum(covered, 0.0), len(tiers), covered.shape[1]
    most = max(1, np.diff(start).max()) if len(start) > 1 else 1
    taken, y = np.empty((count * most, draws)), np.empty(draws)
    # The tier and the sector of each row of `taken`.
    when, where = np.empty(count * most, np.int64), np.empty(count * most, np.int64)
    for link in range(len(start) - 1):
        done = 0
        for tier in range(count):
            earlier, open_rows = done, False
            for row in range(start[link], start[link + 1]):
                if not left[row].any():
                    continue
                open_rows, i, whole = True, position[row], 0.0
                for m in range(mix_start[link], mix_start[link + 1]):
                    whole += tiers[tier, i, mix_sector[m]] * weight[m]
                y[:] = whole
                for k in range(earlier):
                    passed = tiers[tier - when[k] - 1, i, where[k]]
                    for draw in range(draws):
                        y[draw] -= passed * taken[k, draw]
                for draw in range(draws):
                    taken[done, draw] = min(left[row, draw], max(y[draw], 0.0))
                    left[row, draw] -= taken[done, draw]
                if taken[done].any():
                    when[done], where[done], done = tier, i, done + 1
            if not open_rows:
                break
    return np.maximum(covered, 0.0) - left

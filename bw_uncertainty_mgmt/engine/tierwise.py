"""Place what process data covers tier by tier, as far up the supply chain as it takes.

With y the purchases and r what is covered, each tier removes d = min(r, max(y, 0)) and passes on
A (y - d). Only the covered sectors matter, so y is rebuilt from powers of A among those.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..distributions.families import Array
from .lanes import LANES, any_lane, bare_kernel, cast, empty, fma, load, store, where

_NEGLIGIBLE, _MOST_TIERS = 1e-8, 2000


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


class Plan(NamedTuple):
    """What `place` needs of one table."""

    start: Array
    position: Array
    tiers: Array  # [row sector, column sector, tier]
    first: Array  # row r has the purchases `whole[first[r] : first[r + 1]]`, tier by tier
    whole: Array

    @classmethod
    def of(cls, layout: Layout, powers: Array) -> Plan:
        """A row ends with the last tier in which its link buys more than a negligible share."""
        tiers, mixes = np.ascontiguousarray(powers.transpose(1, 2, 0)), layout.mixes
        link = np.repeat(np.arange(mixes.shape[1]), np.diff(layout.start))
        terms = mixes[:, link].T.tocoo()
        weights = sparse.csr_matrix(
            (terms.data, (terms.row, np.arange(terms.nnz))), (len(link), terms.nnz)
        )
        whole = weights @ tiers[layout.position[terms.row], terms.col]
        counts = np.logical_or.accumulate(np.abs(whole[:, ::-1]) > _NEGLIGIBLE, axis=1)[:, ::-1]
        return cls(
            layout.start,
            layout.position,
            tiers,
            np.r_[0, np.cumsum(counts.sum(axis=1))],
            whole[counts],
        )


def place(plan: Plan, covered: Array) -> Array:
    """What is removed of `covered` [row, draw]. Both are for one unit of money."""
    draws = covered.shape[1]
    left = empty(len(covered), draws + -draws % LANES, covered.dtype)
    left[:, :draws], left[:, draws:] = np.maximum(covered, 0), 0
    placed, tiers = np.zeros_like(left), plan.tiers.shape[2]
    taken = empty(int(np.diff(plan.start).max(initial=0)) * tiers, LANES, covered.dtype)
    _place(plan, left, placed, taken, np.zeros(len(taken), np.int64))
    return placed[:, :draws]


@bare_kernel
def _place(plan: Plan, left: Array, placed: Array, taken: Array, last: Array) -> None:
    """`taken` has a link's removals by row and tier, and `last` how many tiers each row has had."""
    start, position, tiers, first, whole = plan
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

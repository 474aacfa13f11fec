"""The sectors that each link buys as, and those that it covers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ....core.arrays import Array

NEGLIGIBLE = 1e-8  # of a link's money


class TierLayout(NamedTuple):
    """Rows `start[k]` to `start[k + 1]` are the covered sectors of link k."""

    start: Array
    sector: Array
    mixes: sparse.csc_matrix  # the weight of each sector in each link

    @classmethod
    def of(cls, link: Array, sector: Array, mixes: sparse.csc_matrix) -> TierLayout:
        """`link` must be sorted."""
        return cls(np.searchsorted(link, np.arange(mixes.shape[1] + 1)), sector, mixes)

    @property
    def link(self) -> Array:
        return np.repeat(np.arange(self.mixes.shape[1]), np.diff(self.start))

    def only(self, links: Array) -> TierLayout:
        """The layout with only the rows of the links that are True in `links`."""
        link = self.link
        return TierLayout.of(link[links[link]], self.sector[links[link]], self.mixes)

    def take(self, links: Array) -> TierLayout:
        """The layout of only these links, which must be sorted."""
        kept = np.isin(self.link, links)
        link = np.searchsorted(links, self.link[kept])
        return TierLayout.of(link, self.sector[kept], self.mixes[:, links])

    def pooled(self) -> tuple[TierLayout, Array]:
        """With the links that buy as the same one sector joined, and the pool of each link."""
        size, count = self.mixes.shape
        alike, first = size + np.arange(count), self.mixes.indptr[:-1]
        single = np.flatnonzero(np.diff(self.mixes.indptr) == 1)
        single = single[self.mixes.data[first[single]] == 1]
        alike[single] = self.mixes.indices[first[single]]
        _, chosen, pool = np.unique(alike, return_index=True, return_inverse=True)
        link, sector = np.divmod(np.sort(pd.unique(pool[self.link] * size + self.sector)), size)
        return TierLayout.of(link, sector, self.mixes[:, chosen]), pool

    def among_used(self) -> tuple[Array, TierLayout]:
        """The sectors that any row needs, and the layout with those alone."""
        used = np.r_[self.sector, self.mixes[:, np.diff(self.start) > 0].indices]
        sectors = np.flatnonzero(np.bincount(used))
        position = np.searchsorted(sectors, self.sector)
        return sectors, TierLayout(self.start, position, self.mixes[sectors].tocsc())

    def mixed(self, table: Array) -> Array:
        """For each row, `table[its sector, j, ...]` weighted over the sectors j of its link."""
        terms = self.mixes[:, self.link].T.tocoo()
        weights = sparse.csr_matrix(
            (terms.data, (terms.row, np.arange(terms.nnz))), (len(self.sector), terms.nnz)
        )
        return weights @ table[self.sector[terms.row], terms.col]

"""Who reaches whom, and where the loops are."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...core.arrays import Array


def reach(edges: sparse.csr_matrix, sources: Any) -> Array:
    """Which nodes a path from one of `sources` leads to, these included."""
    size, sources = edges.shape[0], np.asarray(sources, np.int32)
    # One more node, with an edge to each source, lets a single search start from them all.
    heads = np.r_[edges.indices, sources].astype(np.int32, copy=False)
    start = np.r_[edges.indptr, len(heads)].astype(np.int32)
    widened = sparse.csr_matrix((np.ones(len(heads)), heads, start), (size + 1, size + 1))
    seen = np.zeros(size + 1, bool)
    seen[csgraph.breadth_first_order(widened, size, return_predecessors=False)] = True
    return seen[:size]


def find_loops(edges: sparse.csr_matrix) -> Array:
    """A number for each node's loop, or -1 where it is in none with another node."""
    _, component = csgraph.connected_components(edges, connection="strong")
    return np.where(np.bincount(component)[component] > 1, component, -1).astype(np.int32)

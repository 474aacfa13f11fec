"""Who reaches whom, where the loops are, and the order in which to solve."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..distributions.families import Array
from .lanes import kernel
from .system import System


def reach(edges: sparse.csr_matrix, sources: Any) -> Array:
    """Which nodes a path from one of `sources` leads to, these included."""
    return _reach(
        edges.indptr.astype(np.int32), edges.indices.astype(np.int32), np.array(sources, np.int32)
    )


@kernel
def _reach(start: Array, head: Array, sources: Array) -> Array:
    seen = np.zeros(len(start) - 1, np.bool_)
    seen[sources] = True
    stack = list(np.flatnonzero(seen))
    while stack:
        node = stack.pop()
        for other in head[start[node] : start[node + 1]]:
            if not seen[other]:
                seen[other] = True
                stack.append(np.int64(other))
    return seen


def find_loops(edges: sparse.csr_matrix) -> Array:
    """A number for each node's loop, or -1 where it is in none with another node."""
    _, component = csgraph.connected_components(edges, connection="strong")
    return np.where(np.bincount(component)[component] > 1, component, -1).astype(np.int32)


def solving_order(system: System) -> Array:
    """Suppliers before their consumers, and what depends on no loop before all that does.

    Within a loop the most used suppliers come first, so that few exchanges point backwards.
    """
    edges = system.suppliers()
    consumers = edges.T.tocsr()
    count, component = csgraph.connected_components(edges, connection="strong")
    looped = reach(consumers, np.flatnonzero(np.bincount(component)[component] > 1))
    supplier, consumer = component[system.technosphere.row], component[system.technosphere.column]
    between = supplier != consumer
    feeds = sparse.csr_matrix(
        (np.ones(between.sum(), bool), (supplier[between], consumer[between])), (count, count)
    )
    rank = _topological_rank(feeds.indptr.astype(np.int32), feeds.indices.astype(np.int32))
    return np.lexsort((-np.diff(consumers.indptr), rank[component], looped))


@kernel
def _topological_rank(start: Array, head: Array) -> Array:
    """Kahn's algorithm."""
    waiting = np.zeros(len(start) - 1, np.int32)
    for node in head:
        waiting[node] += 1
    rank = np.empty(len(waiting), np.int32)
    ready = list(np.flatnonzero(waiting == 0))
    for position in range(len(rank)):
        node = ready[position]
        rank[node] = position
        for other in head[start[node] : start[node + 1]]:
            waiting[other] -= 1
            if waiting[other] == 0:
                ready.append(np.int64(other))
    return rank

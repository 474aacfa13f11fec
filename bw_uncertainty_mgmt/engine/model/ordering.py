"""The order in which Gauss-Seidel visits the activities, which decides how many sweeps it needs."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...core.arrays import Array
from ..jit.lanes import bare_kernel
from .structure import reach
from .system import System, graph, renumbering

_WORTH_COMPILING = 1000  # exchanges in loops, counted from both ends


def solving_order(system: System, values: Array) -> Array:
    """Suppliers before their consumers, and what depends on no loop before all that does.

    Within a loop some exchanges must point backwards. They are chosen to carry little of the score
    at the slots' `values`, which takes half the sweeps of putting the most used suppliers first.
    """
    entries, edges = system.technosphere, system.suppliers()
    consumers = edges.T.tocsr()
    count, component = csgraph.connected_components(edges, connection="strong")
    looped = reach(consumers, np.flatnonzero(np.bincount(component)[component] > 1))
    supplier, consumer = component[entries.row], component[entries.column]
    between = supplier != consumer
    feeds = graph(supplier[between], consumer[between], count)
    rank = _topological_rank(feeds)
    position = np.argsort(np.argsort(-np.diff(consumers.indptr), kind="stable")).astype(float)
    if (within := ~between & (entries.row != entries.column)).any():
        inner, carried = entries[within], _carried(system, values)[within]
        ends = (np.r_[inner.column, inner.row], np.r_[inner.row, inner.column])
        gains = sparse.csr_matrix((np.r_[carried, -carried], ends), edges.shape)
        start, neighbour = gains.indptr.astype(np.int32), gains.indices.astype(np.int32)
        sift = _sift if gains.nnz > _WORTH_COMPILING else _sift.py_func
        edge, place = np.arange(gains.nnz, dtype=np.int32), np.empty(gains.nnz)
        for _ in range(3):
            sift(np.argsort(position), position, start, neighbour, gains.data, edge, place)
    return np.lexsort((position, rank[component], looped))


def unlooped_first(system: System) -> Array:
    """For a system in solving order that has lost some of its loops."""
    entries = system.technosphere
    looped = reach(system.suppliers().T.tocsr(), entries.column[entries.row > entries.column])
    return np.argsort(looped, kind="stable")


def _carried(system: System, values: Array) -> Array:
    """Roughly how much score passes through each technosphere entry, with all signs positive."""
    entries, size, flows = system.technosphere, len(system), len(system.flows)
    amount, own = entries.amounts(values[:, None])[:, 0], entries.row == entries.column
    made = np.abs(np.bincount(entries.column[own], amount[own], size))
    made[made == 0] = 1
    step = np.abs(amount) * ~own / made[entries.column]
    forward = sparse.csr_matrix((step, (entries.row, entries.column)), (size, size))
    factors = abs(system.characterization.matrix(values, (flows, flows))).diagonal()
    direct = factors @ abs(system.biosphere.matrix(values, (flows, size))) / made
    supply, score, backward = np.abs(system.demand), direct, forward.T
    for _ in range(16):
        supply, score = np.abs(system.demand) + forward @ supply, direct + backward @ score
    with np.errstate(all="ignore"):  # only speed depends on this
        return np.nan_to_num(supply[entries.column] * step * score[entries.row], posinf=0)


@bare_kernel
def _sift(
    nodes: Array,
    position: Array,
    start: Array,
    neighbour: Array,
    gain: Array,
    edge: Array,
    place: Array,
) -> None:
    """Move each of the nodes, in turn, to the best place among its neighbours.

    `gain` is what a node wins by coming after that neighbour. A node's part of `edge` is sorted by
    the `place` of its neighbours, with Shell's sort: numba takes seconds to compile its own.
    """
    for node in nodes:
        first, end = start[node], start[node + 1]
        if first == end:
            continue
        for i in range(first, end):
            place[i] = position[neighbour[edge[i]]]
        gap = 1
        while gap * 9 < end - first:
            gap = 3 * gap + 1
        while gap:
            for i in range(first + gap, end):
                own, at, k = edge[i], place[i], i - gap
                while k >= first and (place[k] > at or (place[k] == at and edge[k] > own)):
                    edge[k + gap], place[k + gap] = edge[k], place[k]
                    k -= gap
                edge[k + gap], place[k + gap] = own, at
            gap //= 3
        low, high, won, best = place[first] - 2, place[first], 0.0, 0.0
        for i in range(first, end):
            won += gain[edge[i]]
            following = place[i + 1] if i + 1 < end else place[i] + 2
            if won > best and following > place[i]:
                low, high, best = place[i], following, won
        if not low < position[node] < high:
            position[node] = (low + high) / 2


def _topological_rank(edges: sparse.csr_matrix) -> Array:
    """Kahn's algorithm."""
    counts = np.bincount(edges.indices, minlength=edges.shape[0])
    start, heads, waiting = edges.indptr.tolist(), edges.indices.tolist(), counts.tolist()
    ready = np.flatnonzero(counts == 0).tolist()
    for node in ready:  # which grows
        for other in heads[start[node] : start[node + 1]]:
            waiting[other] -= 1
            if not waiting[other]:
                ready.append(other)
    return renumbering(np.array(ready, int), len(counts))

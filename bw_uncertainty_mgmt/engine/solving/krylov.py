"""GMRES on Gauss-Seidel sweeps, for one draw of a large system in which they alone run away.

Only a loop or two runs away in such a draw. Each costs GMRES about one more step, so it is many
times faster than a factorisation. scipy's holds the GIL, and its sums depend on the BLAS threads.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Array
from ..jit.compiling import compiled
from ..jit.lanes import bare_kernel

_MOST_STEPS = 60


class _Rows(NamedTuple):
    """A sparse matrix in which the entries of the diagonal are 0, and that diagonal."""

    start: Array
    other: Array
    data: Array
    diagonal: Array


class Krylov:
    """Solves with a matrix in solving order. Gives NaN where it does not converge.

    The activities before the first loop need one sweep, and are kept out of the steps.
    """

    def __init__(self, matrix: sparse.csr_matrix, tolerance: float = 1e-11) -> None:
        self._tolerance = tolerance
        size, diagonal, self._rows = matrix.shape[0], matrix.diagonal(), []
        for part in (matrix, matrix.tocsc()):
            own = np.repeat(np.arange(size, dtype=np.int32), np.diff(part.indptr))
            indices = part.indptr.astype(np.uint32), part.indices.astype(np.uint32)
            self._rows.append(
                _Rows(*indices, np.where(own == part.indices, 0, part.data), diagonal)
            )
        self._first = int(own[part.indices > own].min(initial=size))

    def __call__(self, rhs: Array, transpose: bool) -> Array:
        plain, looped = np.split(np.arange(len(rhs), dtype=np.uint32), [self._first])
        rows, found = self._rows[transpose], np.zeros(len(rhs))
        rhs = np.ascontiguousarray(rhs, float)
        if transpose:
            _sweep(rows, plain, rhs, found)
            _gmres(rows, looped, rhs, found, self._tolerance)
        else:
            _gmres(rows, looped[::-1].copy(), rhs, found, self._tolerance)
            _sweep(rows, plain[::-1].copy(), rhs, found)
        return found


@bare_kernel
def _sweep(rows: _Rows, order: Array, rhs: Array, x: Array) -> None:
    start, other, data, diagonal = rows
    for j in order:
        total = rhs[j]
        for e in range(start[j], start[j + 1]):
            total -= data[e] * x[other[e]]
        x[j] = total / diagonal[j]


def _gross(rows: _Rows, order: Array, rhs: Array, known: Array) -> Array:
    """Units differ by many orders of magnitude, so each unknown is measured against this."""
    positive = rows._replace(data=-np.abs(rows.data), diagonal=np.abs(rows.diagonal))
    gross, rhs, reached = np.abs(known), np.abs(rhs), -1
    for done in range(_MOST_STEPS):
        _sweep(positive, order, rhs, gross)
        before, reached = reached, int(np.count_nonzero(gross))
        if done > 1 and reached == before:
            break
    return np.maximum(gross, 1e-300)


@np.errstate(all="ignore")
def _gmres(rows: _Rows, order: Array, rhs: Array, found: Array, tolerance: float) -> None:
    """Fill in the last unknowns of `found`, which are those in `order`."""
    own = slice(len(rhs) - len(order), None)
    scale = _gross(rows, order, rhs, found)[own]
    _sweep(rows, order, rhs, found)
    basis, upper = np.empty((_MOST_STEPS + 1, len(order))), np.zeros((_MOST_STEPS, _MOST_STEPS + 1))
    basis[0] = found[own] / scale
    if not (norm := _orthonormalise(basis, 0, upper[0])):
        return
    (zeros, swept), turns = np.zeros((2, len(rhs))), np.zeros((_MOST_STEPS, 2))
    target = np.r_[norm, np.zeros(_MOST_STEPS)]
    for k in range(_MOST_STEPS):
        np.multiply(basis[k], scale, out=swept[own])
        _sweep(rows, order, zeros, swept)
        np.subtract(basis[k], swept[own] / scale, out=basis[k + 1])
        _orthonormalise(basis, k + 1, upper[k])
        _rotate(upper[k], k, turns, target)
        if abs(target[k + 1]) <= tolerance * norm:
            for i in range(k, -1, -1):
                target[i] /= upper[i, i]
                target[:i] -= target[i] * upper[i, :i]
            found[own] = np.einsum("k,kj->j", target[: k + 1], basis[: k + 1]) * scale
            return
    found[own] = np.nan


@compiled(fastmath={"reassoc"}, error_model="numpy", _nrt=False)
def _orthonormalise(basis: Array, k: int, overlaps: Array) -> float:
    """Row k against those before it. Its length comes after its overlaps, and is returned."""
    size, total = basis.shape[1], 0.0
    for i in range(k + 1):
        total = 0.0
        for j in range(size):
            total += basis[i, j] * basis[k, j]
        overlaps[i] = total if i < k else np.sqrt(total)
        if i < k:
            for j in range(size):
                basis[k, j] -= total * basis[i, j]
    inverse = 1 / overlaps[k]
    for j in range(size):
        basis[k, j] *= inverse
    return overlaps[k]


@bare_kernel
def _rotate(column: Array, k: int, turns: Array, target: Array) -> None:
    """Givens' rotations, which keep the small matrix triangular. `turns` are cosines and sines."""
    for i in range(k + 1):
        above, below = column[i], column[i + 1]
        if i == k:
            radius = np.hypot(above, below)
            turns[k, 0], turns[k, 1] = above / radius, below / radius
        column[i] = turns[i, 0] * above + turns[i, 1] * below
        column[i + 1] = turns[i, 0] * below - turns[i, 1] * above
    target[k], target[k + 1] = turns[k, 0] * target[k], -turns[k, 1] * target[k]

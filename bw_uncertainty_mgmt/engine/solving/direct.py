"""One draw solved to within rounding, and checked, where the sweeps prove nothing."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.arrays import Array
from ..model.structure import find_loops
from .krylov import Krylov

Solve = Callable[[Array, bool], Array]  # a right-hand side, and whether to transpose

LARGE_FROM = 2000  # activities; below this SuperLU is fast enough
_PARDISO_LOCK = threading.Lock()
_EPSILON = np.finfo(float).eps


class Singular(Exception):
    """The matrix has no inverse worth the name. `position` is an activity involved."""

    def __init__(self, position: int) -> None:
        self.position = int(position)


def solve(
    matrix: sparse.csr_matrix, demand: Array, direct: Array, usual: Array | None = None
) -> tuple[Array, Array]:
    """The supply and the unit scores. `demand` and `direct` can each have several rows.

    A singular draw blows its supply up. One that stays near the `usual` is spared further tests.
    """
    size, rows = abs(matrix), np.atleast_2d(direct)
    systems = {False: (demand, matrix, size), True: (direct, matrix.T, size.T)}
    if not (finite := np.isfinite(rows.sum(axis=0) + np.asarray(size.sum(axis=0)).ravel())).all():
        raise Singular(finite.argmin())

    def each(attempt: Solve, transpose: bool, tolerance: float) -> Array | None:
        given, *system = systems[transpose]
        found = []
        for rhs in np.atleast_2d(given):
            if (one := _refined(attempt, transpose, system[0], system[1], rhs, tolerance)) is None:
                return None
            found.append(one)
        return np.reshape(found, given.shape)

    def sizes(supply: Array) -> Array:
        return np.einsum("dj,mj->dm", np.abs(np.atleast_2d(supply)), np.abs(rows))

    with closing(_attempts(matrix)) as attempts, np.errstate(all="ignore"):
        for attempt in attempts:
            if usual is not None and isinstance(attempt, Krylov):
                supply = each(attempt, False, 1e-8)
                tame = supply is not None and (sizes(supply) <= 100 * sizes(usual)).all()
                if supply is not None and tame and (found := each(attempt, True, 1e-8)) is not None:
                    return supply, found
            supply = each(attempt, False, 1e-13)
            if supply is None or (found := each(attempt, True, 1e-13)) is None:
                continue
            if _well_conditioned(attempt, matrix, size @ np.abs(np.atleast_2d(supply)).sum(axis=0)):
                return supply, found
    raise Singular(_culprit(matrix))


def _attempts(matrix: sparse.csr_matrix) -> Generator[Solve, None, None]:
    """The fastest first. Only the last pivots fully, which mixed units make fill in badly."""
    if matrix.shape[0] >= LARGE_FROM:
        yield Krylov(matrix)
        if find_spec("pypardiso"):
            yield from _pardiso(matrix)
    for threshold in (0.0, 1.0):
        try:
            # SuperLU's ordering suits the transpose far better: hubs are dense rows of the matrix.
            factors = splu(matrix.T, diag_pivot_thresh=threshold)
        except RuntimeError:
            continue
        yield lambda rhs, transpose, lu=factors: lu.solve(rhs, "N" if transpose else "T")  # type: ignore[misc]


@cache
def _pardiso_solver() -> Any:
    """Making one can take seconds, in which it searches the disk for its library."""
    from pypardiso.pardiso_wrapper import PyPardisoSolver

    return PyPardisoSolver()


def _pardiso(matrix: sparse.csr_matrix) -> Iterator[Solve]:
    from pypardiso.pardiso_wrapper import PyPardisoError

    with _PARDISO_LOCK, suppress(PyPardisoError, ValueError):
        solver = _pardiso_solver()
        try:
            solver.factorize(matrix)
            # The transpose shares the arrays, so pypardiso reuses the factors.
            yield lambda rhs, transpose: solver.solve(matrix.T if transpose else matrix, rhs)
        finally:
            solver.free_memory(everything=True)


def _refined(
    attempt: Solve,
    transpose: bool,
    matrix: sparse.spmatrix,
    size: sparse.spmatrix,
    rhs: Array,
    tolerance: float,
) -> Array | None:
    """A solution that is exact for entries changed by rounding alone, if refinement finds one."""
    solution = attempt(rhs, transpose)
    for _ in range(6):
        residual, gross = rhs - matrix @ solution, size @ np.abs(solution) + np.abs(rhs)
        # A component that should be zero keeps a trace of the others.
        if (np.abs(residual) <= tolerance * gross + 1e-30 * gross.max()).all():
            return solution
        if not np.isfinite(residual).all():
            break
        solution = solution + attempt(residual, transpose)
    return None


def _well_conditioned(attempt: Solve, matrix: sparse.csr_matrix, gross: Array) -> bool:
    """Rounding often leaves a singular matrix a tiny pivot, and the score near 1e13.

    This asks how far the supply would move, as a share of the gross flow of each product, if every
    entry were off by one rounding. The measure does not depend on units. Raises `Singular` if
    it is too far, and returns False if this attempt cannot tell.
    """
    uneven = 1 + np.arange(len(gross)) * 0.618 % 1  # equal weights could cancel in a waste loop
    moved = np.abs(attempt(gross * uneven, False) * matrix.diagonal()) * _EPSILON
    excess = moved > 1e-6 * gross + 1e-30 * gross.max()
    if excess.any():
        excess &= moved > 1e-6 * _past_cancelling(matrix, gross)
    if excess.any() and (suspects := excess & (find_loops(matrix) >= 0)).any():
        raise Singular(suspects.argmax())
    return not np.isnan(moved).any()


def _past_cancelling(matrix: sparse.csr_matrix, gross: Array) -> Array:
    """An activity whose supply cancels to nothing hands its gross flow on to its suppliers."""
    size, made = abs(matrix), np.abs(matrix.diagonal())
    for _ in range(100):
        handed = size @ np.divide(gross, made, out=np.zeros(len(made)), where=made > 0)
        if not (lost := gross < 1e-8 * handed).any():
            break
        gross = np.where(lost, handed, gross)
    return gross


def _culprit(matrix: sparse.csr_matrix) -> int:
    """An activity that makes nothing, or else one in a singular loop."""
    loops = find_loops(matrix)
    if (idle := (matrix.diagonal() == 0) & (loops < 0)).any():
        return int(idle.argmax())
    numbers, sizes = np.unique(loops[loops >= 0], return_counts=True)
    members = np.arange(len(loops))
    for number in numbers[np.argsort(sizes, kind="stable")]:
        members = np.flatnonzero(loops == number)
        block = matrix[members][:, members]
        try:
            splu(block.T.tocsc())
        except RuntimeError:
            break
    return int(members[np.abs(matrix.diagonal()[members]).argmin()])

"""Gauss-Seidel sweeps over sixteen draws at once, with a bound on the error of each score.

Unit scores l solve the transposed system. For any approximation with residual r, the score is off
by exactly x.r, where x is the draw's supply. So the sweeps first prove a bound y >= |x|, from the
system with every sign made positive, and then y.|r| bounds the error, whatever cancels.

A large system whose loops converge only because signs cancel has no such bound. There y is twice a
settled estimate of |x|, plus a share of the gross flow.

A lane stops changing once it has converged, so that its bits do not depend on its neighbours.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..distributions.families import Array
from .lanes import LANES, any_lane, cast, empty, fabs, fma, helper, kernel, load, store, where
from .system import Entries, System

PROVED, IMPRECISE, UNBOUNDED = 0, 1, 2
_MOST_SWEEPS = 1000


class Limits(NamedTuple):
    """The error to aim at and the error to accept, as shares of the score."""

    target: float
    accept: float
    bound_sweeps: int  # after which a draw with no bound on its supply is given up


class Sums(NamedTuple):
    """Entries by column: those of column j run from `start[j]` to `start[j + 1]`."""

    start: Array
    row: Array
    slot: Array
    coefficient: Array

    @classmethod
    def of(cls, entries: Entries, columns: int, sign: float = 1.0) -> Sums:
        entries = entries.by_column()
        start = np.searchsorted(entries.column, np.arange(columns + 1))
        # Unsigned indices spare numba its test for negative ones.
        indices = (part.astype(np.uint32) for part in (start, entries.row, entries.slot))
        return cls(*indices, sign * entries.coefficient)  # type: ignore[call-arg]


class Pattern(NamedTuple):
    """A system in solving order, laid out for the kernels."""

    inputs: Sums  # off the diagonal, positive for what is consumed
    diagonal: Sums
    emissions: Sums
    factors: Sums
    demand: Array
    looped: int  # the first activity that needs more than one sweep

    @classmethod
    def of(cls, system: System) -> Pattern:
        entries, size = system.technosphere, len(system)
        own = entries.row == entries.column
        return cls(
            Sums.of(entries[~own], size, -1.0),
            Sums.of(entries[own], size),
            Sums.of(system.biosphere, size),
            Sums.of(system.characterization, len(system.flows)),
            system.demand.astype(float),
            int(entries.column[entries.row > entries.column].min(initial=size)),
        )


class Start(NamedTuple):
    """Where each lane starts. Zeros will do, and the deterministic solution is faster."""

    unit_scores: Array
    bound_feedback: Array  # what the loops feed back to each product in the positive system
    feedback: Array  # and in the real one
    sign: Array  # of the diagonal; a lane in which one changes is not solved here
    gross: Array  # the deterministic gross flow of each product if signs cancel, and else empty


class Output(NamedTuple):
    """Laid out [activity or flow, draw]. `supply` has no rows unless it is wanted."""

    scores: Array
    status: Array
    unit_scores: Array
    direct: Array  # the score of an activity's own emissions, for one run of it
    factors: Array
    supply: Array

    @classmethod
    def of(cls, pattern: Pattern, values: Array, supply: bool) -> Output:
        size, flows, draws = len(pattern.demand), len(pattern.factors.start) - 1, values.shape[1]
        return cls(
            empty(1, draws, float),
            empty(1, draws, float),
            empty(size, draws, values.dtype),
            empty(size, draws, float),
            empty(flows, draws, float),
            empty(size if supply else 0, draws, values.dtype),
        )


class Work(NamedTuple):
    """Scratch space for one set of lanes, [activity, lane]."""

    diagonal: Array
    inverse: Array
    bound: Array
    bound_feedback: Array
    feedback: Array
    pending: Array

    @classmethod
    def of(cls, pattern: Pattern, dtype: Any) -> Work:
        kinds = (float, *[dtype] * 5)
        return cls(*(empty(len(pattern.demand), LANES, kind) for kind in kinds))


@helper
def _exact(array: Array, row: Any, column: int) -> Any:
    return cast(load(array, row, column), np.float64)


@helper
def _assemble(p: Pattern, values: Array, at: int, sign: Array, out: Output, work: Work) -> Any:
    """Add up factors, direct scores and diagonals. Returns the lanes whose diagonals keep sign."""
    zero = cast(0.0, np.float64)
    factors, direct, diagonal, inverse = out.factors, out.direct, work.diagonal, work.inverse
    start, row, slot, coefficient = p.factors
    for k in range(len(factors)):
        total = zero
        for e in range(start[k], start[k + 1]):
            total = fma(_exact(values, slot[e], at), coefficient[e], total)
        store(factors, k, at, total)
    start, row, slot, coefficient = p.emissions
    for j in range(len(direct)):
        total = zero
        for e in range(start[j], start[j + 1]):
            emission = _exact(values, slot[e], at) * coefficient[e]
            total = fma(emission, load(factors, row[e], at), total)
        store(direct, j, at, total)
    start, row, slot, coefficient = p.diagonal
    steady = zero <= 0.0
    for j in range(len(direct)):
        total = gross = zero
        for e in range(start[j], start[j + 1]):
            term = _exact(values, slot[e], at) * coefficient[e]
            total, gross = total + term, gross + fabs(term)
        steady &= total * sign[j] > 1e-9 * gross
        store(diagonal, j, 0, total)
        store(inverse, j, 0, cast(1.0 / total, values.dtype))
    return steady


@kernel
def _push(
    p: Pattern,
    values: Array,
    at: int,
    work: Work,
    supply: Array,
    to: int,
    positive: bool,
    rows: Any,
) -> None:
    """One sweep from consumers to suppliers. What goes backwards is left in `work.pending`."""
    start, row, slot, coefficient = p.inputs
    pending, inverse = work.pending, work.inverse
    for j in range(rows[1] - 1, rows[0] - 1, -1):
        runs = load(pending, j, 0) * load(inverse, j, 0)
        store(supply, j, to, fabs(runs) if positive else runs)
        store(pending, j, 0, 0.0)
        # Backwards here too, so that memory is read in one direction and prefetched.
        for back in range(start[j + 1] - start[j]):
            e = np.uint32(start[j + 1] - 1 - back)
            need = load(values, slot[e], at) * coefficient[e] * runs
            store(pending, row[e], 0, load(pending, row[e], 0) + (fabs(need) if positive else need))


@helper
def _bound_supply(
    p: Pattern, values: Array, at: int, guess: Array, work: Work, active: Any, most: int
) -> Any:
    """Find y >= |x|. Returns the lanes in which that was proved.

    A sweep assumes what the loops feed back. If they then feed back less than was assumed, for
    every product, the result is a bound, and the loops are known to converge.
    """
    size, pending, assumed = len(p.demand), work.pending, work.bound_feedback
    for j in range(size):
        store(assumed, j, 0, guess[j] + 1e-30 if j >= p.looped else 0.0)
    proved = active ^ active
    for _ in range(most):
        for j in range(size):
            store(pending, j, 0, load(assumed, j, 0) + abs(p.demand[j]))
        _push(p, values, at, work, work.bound, 0, True, (p.looped, size))
        proved = active
        for j in range(p.looped, size):
            proved &= load(pending, j, 0) * 1.002 <= load(assumed, j, 0)
        if not any_lane(active ^ proved):
            break
        for j in range(p.looped, size):
            raised = fma(load(pending, j, 0), 1.01, 1e-30)
            store(assumed, j, 0, where(proved, load(assumed, j, 0), raised))
    _push(p, values, at, work, work.bound, 0, True, (0, p.looped))
    return proved


@helper
def _estimate_supply(
    p: Pattern, values: Array, at: int, start: Start, work: Work, active: Any, most: int
) -> Any:
    """Find y from the real system. Returns the lanes in which every product settled to 1%."""
    size, pending, assumed, gross = len(p.demand), work.pending, work.feedback, start.gross
    for j in range(size):
        store(assumed, j, 0, start.feedback[j])
    settled = active ^ active
    for _ in range(most):
        _forward(p, values, at, work, work.bound, 0)
        settled = active
        for j in range(p.looped, size):
            fed = load(pending, j, 0)
            settled &= fabs(fed - load(assumed, j, 0)) <= (fabs(fed) + gross[j]) * 0.01
        if not any_lane(active ^ settled):
            break
        for j in range(p.looped, size):
            store(assumed, j, 0, where(settled, load(assumed, j, 0), load(pending, j, 0)))
    _push(p, values, at, work, work.bound, 0, False, (0, p.looped))
    for j in range(size):
        margin = fabs(load(work.inverse, j, 0)) * (0.2 * gross[j])
        store(work.bound, j, 0, fma(fabs(load(work.bound, j, 0)), 2.0, margin))
        store(work.bound_feedback, j, 0, fma(fabs(load(assumed, j, 0)), 2.0, 0.2 * gross[j]))
    return settled


@helper
def _forward(p: Pattern, values: Array, at: int, work: Work, supply: Array, to: int) -> None:
    """One sweep of the loops of the real system, from what `work.feedback` assumes."""
    size, pending, assumed = len(p.demand), work.pending, work.feedback
    for j in range(size):
        store(pending, j, 0, load(assumed, j, 0) + p.demand[j])
    _push(p, values, at, work, supply, to, False, (p.looped, size))


@kernel
def _pull(
    p: Pattern, values: Array, at: int, out: Output, work: Work, rows: Any, state: Array
) -> None:
    """One sweep from suppliers to consumers, in the lanes where `state[0]` is above zero.

    Leaves a bound on the error of the score, rounding aside, in `state[1]`.
    """
    start, row, slot, coefficient = p.inputs
    unit_scores, direct, inverse, feedback = (
        out.unit_scores,
        out.direct,
        work.inverse,
        work.bound_feedback,
    )
    active, error = load(state, 0, 0) > 0.0, cast(0.0, values.dtype)
    for j in range(rows[0], rows[1]):
        total = cast(0.0, values.dtype)
        for e in range(start[j], start[j + 1]):
            amount = load(values, slot[e], at) * coefficient[e]
            total = fma(amount, load(unit_scores, row[e], at), total)
        old = load(unit_scores, j, at)
        new = where(
            active, (total + cast(load(direct, j, at), values.dtype)) * load(inverse, j, 0), old
        )
        store(unit_scores, j, at, new)
        error = fma(fabs(new - old), load(feedback, j, 0), error)
    store(state, 1, 0, error)


@helper
def _score(p: Pattern, demanded: Array, unit_scores: Array, at: int) -> Any:
    score = cast(0.0, np.float64)
    for j in demanded:
        score = fma(_exact(unit_scores, j, at), p.demand[j], score)
    return score


@helper
def _error_bound(p: Pattern, values: Array, at: int, out: Output, work: Work) -> Any:
    """y.|r|, with the residual taken in double precision from the exact coefficients."""
    start, row, slot, coefficient = p.inputs
    unit_scores, direct, diagonal, bound = out.unit_scores, out.direct, work.diagonal, work.bound
    error = cast(0.0, np.float64)
    for j in range(len(p.demand)):
        own = _exact(unit_scores, j, at) * load(diagonal, j, 0)
        residual = load(direct, j, at) - own
        for e in range(start[j], start[j + 1]):
            amount = _exact(values, slot[e], at) * coefficient[e]
            residual = fma(amount, _exact(unit_scores, row[e], at), residual)
        # The residual has rounding of its own.
        error = fma(fma(fabs(own), 1e-15, fabs(residual)), _exact(bound, j, 0), error)
    return error


@helper
def _find_supply(
    p: Pattern,
    values: Array,
    at: int,
    guess: Array,
    out: Output,
    work: Work,
    active: Any,
    tolerance: float,
) -> Any:
    """Solve the forward system. Returns the lanes that did not settle."""
    size, pending, assumed = len(p.demand), work.pending, work.feedback
    for j in range(size):
        store(assumed, j, 0, guess[j])
    for _ in range(_MOST_SWEEPS):
        _forward(p, values, at, work, out.supply, at)
        moving = active ^ active
        for j in range(p.looped, size):
            change = (load(pending, j, 0) - load(assumed, j, 0)) * load(work.inverse, j, 0)
            moving |= fabs(change) > load(work.bound, j, 0) * tolerance
        active &= moving
        if not any_lane(active):
            break
        for j in range(p.looped, size):
            store(assumed, j, 0, where(active, load(pending, j, 0), load(assumed, j, 0)))
    _push(p, values, at, work, out.supply, at, False, (0, p.looped))
    return active


@kernel
def sweep(p: Pattern, values: Array, start: Start, limits: Limits, out: Output, work: Work) -> None:
    """Solve every draw of `values`. Its status is PROVED if its error is shown to be acceptable."""
    target, accept, most = limits
    size, demanded = len(p.demand), np.flatnonzero(p.demand)
    state = np.empty((2, LANES), values.dtype)
    for at in range(0, values.shape[1], LANES):
        steady = _assemble(p, values, at, start.sign, out, work)
        if len(start.gross):
            bounded = active = _estimate_supply(p, values, at, start, work, steady, most)
        else:
            bounded = active = _bound_supply(
                p, values, at, start.bound_feedback, work, steady, most
            )
        for j in range(size):
            store(out.unit_scores, j, at, start.unit_scores[j])
        store(state, 0, 0, 1.0)
        _pull(p, values, at, out, work, (0, p.looped), state)
        last_error = cast(np.inf, np.float64)
        for _ in range(_MOST_SWEEPS):
            store(state, 0, 0, where(active, cast(1.0, values.dtype), 0.0))
            _pull(p, values, at, out, work, (p.looped, size), state)
            error, scale = _exact(state, 1, 0), fabs(_score(p, demanded, out.unit_scores, at))
            # Rounding can keep a lane from ever reaching the target.
            active &= (error > scale * target) & ((last_error > error) | (error > scale * 1e-4))
            last_error = error
            if not any_lane(active):
                break
        score = _score(p, demanded, out.unit_scores, at)
        error = _error_bound(p, values, at, out, work)
        proved = (error <= fabs(score) * accept) & (error <= 1e300)
        if len(out.supply):
            tolerance = max(target, 1e-13)
            unsettled = _find_supply(p, values, at, start.feedback, out, work, bounded, tolerance)
            proved &= proved ^ unsettled
        status = where(proved, cast(PROVED, np.float64), IMPRECISE)
        store(out.status, 0, at, where(bounded, status, UNBOUNDED))
        store(out.scores, 0, at, score)

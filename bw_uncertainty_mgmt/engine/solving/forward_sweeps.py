"""One demand's supply in sixteen draws, with a bound on its error, weighed by every method.

For any supply with residual r, the exact one differs from it by the supply of the demand r. So a
bound e on that supply limits the error of every activity at once, and a method with the direct
scores d is off by at most |d|.e.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ..jit.lanes import LANES, any_lane, bare_kernel, cast, fabs, fma, load, store, where
from .pattern import ColumnSums, Pattern, Start
from .supply import (
    LIGHT_ERROR,
    MOST_SWEEPS,
    Scratch,
    activate,
    active_lanes,
    begin_supply,
    bound_supply,
    light_amount,
    load64,
    pass_on,
)
from .sweeps import IMPRECISE, PROVED, UNBOUNDED, add_factors, assemble, exact_sum


class Weighing(NamedTuple):
    """The emissions under every method. A cell is what one activity adds under one method."""

    factors: ColumnSums  # of one method after another
    cells: ColumnSums  # their rows are in `factors`
    activity: Array  # of each cell
    first: Array  # the first cell of each method


class Aim(NamedTuple):
    """What is particular to one demand."""

    start: Start  # its slack is that of the error, and not of the supply
    unpaid: Array  # how many runs of each activity are too few to pass on


class Found(NamedTuple):
    scores: Array  # [method, draw]
    status: Array
    supply: Array  # [activity, lane], of the latest set of lanes
    factors: Array  # [factor, draw]


@bare_kernel
def _find_residual(p: Pattern, work: Scratch) -> None:
    """Of the supply in `work.rough`, into `work.exact`.

    `work.pending` gets its size, plus all that the rounding of the amounts could hide. An activity
    that depends on no loop has not run yet, so its residual is what is taken from it.
    """
    light, heavy, owed, unsure = p.light, p.heavy, work.exact, work.pending
    kind = unsure.dtype
    rounding = np.finfo(kind).eps
    for j in range(len(p.demand)):
        store(owed, j, 0, p.demand[j])
        store(unsure, j, 0, 0.0)
    for j in range(p.looped, len(p.demand)):
        runs, exactly = load(work.rough, j, 0), load64(work.rough, j, 0)
        for e in range(light.start[j], light.start[j + 1]):
            i, term = light.row[e], light_amount(work.light, e, kind) * runs
            store(owed, i, 0, load(owed, i, 0) + cast(term, np.float64))
            store(unsure, i, 0, fma(fabs(term), LIGHT_ERROR, load(unsure, i, 0)))
        for e in range(heavy.start[j], heavy.start[j + 1]):
            i, amount = heavy.row[e], load(work.heavy, e, 0)
            store(owed, i, 0, fma(cast(amount, np.float64), exactly, load(owed, i, 0)))
            # An amount that is a sampled value or its negative was packed exactly.
            if rounding < 1e-10 or abs(heavy.coefficient[e]) != 1:
                store(unsure, i, 0, fma(fabs(amount * runs), rounding, load(unsure, i, 0)))
    for j in range(p.looped, len(p.demand)):
        made = load64(work.rough, j, 0) * load(work.diagonal, j, 0)
        residual = load(owed, j, 0) - made
        store(owed, j, 0, residual)
        store(unsure, j, 0, load(unsure, j, 0) + cast(fma(fabs(made), 1e-15, fabs(residual)), kind))


@bare_kernel
def _finish(p: Pattern, values: Array, at: int, work: Scratch, supply: Array) -> None:
    """The whole supply in double precision, and the whole bound on its error."""
    (start, row, slot, coefficient), unsure = p.plain, work.pending
    for j in range(p.looped, len(p.demand)):
        store(supply, j, 0, load64(work.rough, j, 0))
    for j in range(p.looped):
        store(supply, j, 0, load(work.exact, j, 0))
    for j in range(p.looped - 1, -1, -1):
        runs = load(supply, j, 0) / load(work.diagonal, j, 0)
        error = load(unsure, j, 0) * fabs(load(work.inverse, j, 0))
        store(supply, j, 0, runs)
        store(work.bound, j, 0, error)
        for e in range(start[j], start[j + 1]):
            i, amount = row[e], load64(values, slot[e], at) * coefficient[e]
            store(supply, i, 0, fma(amount, runs, load(supply, i, 0)))
            store(unsure, i, 0, fma(fabs(cast(amount, unsure.dtype)), error, load(unsure, i, 0)))


@bare_kernel
def _weigh(w: Weighing, values: Array, at: int, work: Scratch, out: Found, accept: float) -> None:
    """Write the scores. The lanes in which every error is small enough stay active."""
    proved = active_lanes(work)
    add_factors(w.factors, values, at, out.factors)
    for method in range(len(out.scores)):
        score = size = error = cast(0.0, np.float64)
        for cell in range(w.first[method], w.first[method + 1]):
            j, direct = w.activity[cell], exact_sum(w.cells, cell, values, out.factors, at)
            part = direct * load(out.supply, j, 0)
            score, size = score + part, size + fabs(part)
            error = fma(fabs(direct), load64(work.bound, j, 0), error)
        store(out.scores, method, at, score)
        proved &= (error <= size * accept) & (size <= 1e300)
    activate(work, proved)


@bare_kernel
def solve_forward(
    p: Pattern, values: Array, aim: Aim, w: Weighing, accept: float, out: Found, work: Scratch
) -> None:
    """Solve every draw of `values`. Its status is PROVED if every error is shown to be small."""
    size, kind = len(p.demand), values.dtype
    for at in range(0, values.shape[1], LANES):
        assemble(p, values, at, aim.start.sign, work)
        bounded = active_lanes(work)
        proved = bounded ^ bounded
        for attempt in range(3):
            activate(work, bounded ^ proved)
            for j in range(p.looped, size):
                store(work.bound, j, 0, aim.unpaid[j])
                if attempt:
                    store(work.pending, j, 0, cast(load(work.exact, j, 0), kind))
            if not attempt:
                begin_supply(p, aim.start, work, work.rough, np.int64(0))
            tolerance = (1.0, 0.1, 0.003)[attempt]
            pass_on(p, aim.start, work, work.rough, np.int64(0), tolerance, np.int64(MOST_SWEEPS))
            _find_residual(p, work)
            bound_supply(p, aim.start, work)
            bounded = proved | active_lanes(work)
            _finish(p, values, at, work, out.supply)
            _weigh(w, values, at, work, out, accept)
            proved |= active_lanes(work)
            if not any_lane(bounded ^ proved):
                break
        status = where(proved, cast(PROVED, np.float64), IMPRECISE)
        store(out.status, 0, at, where(bounded, status, UNBOUNDED))

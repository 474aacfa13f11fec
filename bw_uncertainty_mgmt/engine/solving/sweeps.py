"""Gauss-Seidel sweeps over sixteen draws at once, with a bound on the error of each score.

Unit scores l solve the transposed system. For any approximation with residual r, the score is off
by exactly x.r, where x is the draw's supply. So the sweeps first prove a bound y >= |x|, and then
y.|r| bounds the error, whatever cancels. All else only decides how soon that bound is small.

A lane stops changing once it has converged, so that its bits do not depend on its neighbours.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ..jit.lanes import (
    AHEAD,
    LANES,
    any_lane,
    bare_kernel,
    cast,
    empty,
    fabs,
    fma,
    helper,
    load,
    prefetch,
    shortened,
    store,
    where,
)
from .pattern import ColumnSums, Pattern, Start
from .supply import (
    LIGHT_ERROR,
    MOST_SWEEPS,
    Scratch,
    activate,
    active_lanes,
    bound_supply,
    estimate_bound,
    estimate_supply,
    find_supply,
    light_amount,
    load64,
)

PROVED, IMPRECISE, UNBOUNDED = 0, 1, 2


class Limits(NamedTuple):
    """The error to aim at and the error to accept, as shares of the score."""

    target: float
    accept: float
    supply: float  # what may still be owed of a product, as a share of its bound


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


@helper
def _heavy_sum(sums: ColumnSums, j: Any, amounts: Array, table: Array, at: int) -> Any:
    start, row, total = sums.start, sums.row, cast(0.0, amounts.dtype)
    for e in range(start[j], start[j + 1]):
        total = fma(load(amounts, e, 0), load(table, row[e], at), total)
    return total


@helper
def exact_sum(sums: ColumnSums, j: Any, values: Array, table: Array, at: int) -> Any:
    start, row, slot, coefficient = sums
    total = cast(0.0, np.float64)
    for e in range(start[j], start[j + 1]):
        total = fma(load64(values, slot[e], at) * coefficient[e], load64(table, row[e], at), total)
    return total


@helper
def add_factors(sums: ColumnSums, values: Array, at: int, factors: Array) -> None:
    start, _, slot, coefficient = sums
    for k in range(len(factors)):
        total = cast(0.0, np.float64)
        for e in range(start[k], start[k + 1]):
            total = fma(load64(values, slot[e], at), coefficient[e], total)
        store(factors, k, at, total)


@bare_kernel
def _add_emissions(p: Pattern, values: Array, at: int, out: Output) -> None:
    """Add up the factors and the direct scores."""
    add_factors(p.factors, values, at, out.factors)
    for j in range(len(out.direct)):
        store(out.direct, j, at, exact_sum(p.emissions, j, values, out.factors, at))


@bare_kernel
def assemble(p: Pattern, values: Array, at: int, sign: Array, work: Scratch) -> None:
    """Pack the inputs and add up the diagonals. Lanes whose diagonals keep sign are active."""
    zero, diagonal, inverse = cast(0.0, np.float64), work.diagonal, work.inverse
    heavy, light, size = p.heavy, p.light, len(p.demand)
    for e in work.light_left:
        prefetch(values, light.slot[min(e + AHEAD, len(light.slot) - 1)], at)
        store(work.light, e, 0, shortened(load(values, light.slot[e], at) * light.coefficient[e]))
    for e in work.heavy_left:
        prefetch(values, heavy.slot[min(e + AHEAD, len(heavy.slot) - 1)], at)
        store(work.heavy, e, 0, load(values, heavy.slot[e], at) * heavy.coefficient[e])
    start, _, slot, coefficient = p.diagonal
    steady = zero <= 0.0
    for j in range(size):
        total = gross = zero
        for e in range(start[j], start[j + 1]):
            term = load64(values, slot[e], at) * coefficient[e]
            total, gross = total + term, gross + fabs(term)
        steady &= total * sign[j] > 1e-9 * gross
        store(diagonal, j, 0, total)
        store(inverse, j, 0, 1.0 / cast(total, values.dtype))
    activate(work, steady)


@bare_kernel
def _solve_plain(p: Pattern, values: Array, at: int, out: Output, work: Scratch) -> None:
    """In double precision."""
    (start, row, slot, coefficient), exact = p.plain, work.exact
    for j in range(p.looped):
        total = load(out.direct, j, at)
        for e in range(start[j], start[j + 1]):
            prefetch(values, slot[min(e + AHEAD, len(slot) - 1)], at)
            total = fma(load64(values, slot[e], at) * coefficient[e], load(exact, row[e], 0), total)
        store(exact, j, 0, total / load(work.diagonal, j, 0))
        store(out.unit_scores, j, at, cast(load(exact, j, 0), values.dtype))


@helper
def _step(unit_scores: Array, j: Any, at: int, new: Any, active: Any) -> Any:
    """Take the new unit score where `active` is 1. Returns how far it is from the old one."""
    old = load(unit_scores, j, at)
    store(unit_scores, j, at, fma(new - old, active, old))  # a masked store would be far slower
    return fabs(new - old)


@bare_kernel
def _pull(p: Pattern, at: int, out: Output, work: Scratch, weight: Array) -> None:
    """One sweep of all inputs, in the active lanes. It leaves about the error in `state[1]`."""
    light, heavy, unit_scores, kind = p.light, p.heavy, out.unit_scores, work.heavy.dtype
    active, error = load(work.state, 0, 0), cast(0.0, kind)
    for j in range(p.looped, len(p.demand)):
        rest = cast(load(out.direct, j, at), kind)
        for e in range(light.start[j], light.start[j + 1]):
            rest = fma(light_amount(work.light, e, kind), load(unit_scores, light.row[e], at), rest)
        store(work.pending, j, 0, rest)
        new = (rest + _heavy_sum(heavy, j, work.heavy, unit_scores, at)) * load(work.inverse, j, 0)
        error = fma(_step(unit_scores, j, at, new, active), weight[j], error)
    store(work.state, 1, 0, error)


@bare_kernel
def _pull_heavy(
    p: Pattern, activities: Array, at: int, out: Output, work: Scratch, weight: Array
) -> None:
    """Likewise for some activities, with the light inputs as the last full sweep left them."""
    unit_scores, active = out.unit_scores, load(work.state, 0, 0)
    error = cast(0.0, work.heavy.dtype)
    for j in activities:
        total = load(work.pending, j, 0) + _heavy_sum(p.heavy, j, work.heavy, unit_scores, at)
        new = total * load(work.inverse, j, 0)
        error = fma(_step(unit_scores, j, at, new, active), weight[j], error)
    store(work.state, 1, 0, error)


@helper
def _score(p: Pattern, k: int, unit_scores: Array, at: int, work: Scratch) -> tuple[Any, Any]:
    """Of one demand, and what its error is measured against."""
    start, row, _, amount = p.demands
    score, least = cast(0.0, np.float64), cast(np.inf, np.float64)
    for e in range(start[k], start[k + 1]):
        own = load64(unit_scores, row[e], at) * amount[e]
        score, least = score + own, where(least > fabs(own), fabs(own), least)
    size = load(work.sizes, k, 0)
    return score, least if p.each else where(size > fabs(score), size, fabs(score))


@bare_kernel
def _measure(p: Pattern, out: Output, at: int, work: Scratch) -> None:
    """Where contributions cancel, the score alone would ask for far more than is promised."""
    size, sizes, rough, start = len(out.direct), work.sizes, work.rough, p.emissions.start
    for k in range(len(sizes)):
        store(sizes, k, 0, 0.0)
    for j in range(size):
        if start[j] < start[j + 1]:
            own = fabs(load(out.direct, j, at)) * 0.8
            for k in range(len(sizes)):
                store(
                    sizes,
                    k,
                    0,
                    fma(fabs(load64(rough, k * size + j, 0)), own, load(sizes, k, 0)),
                )


@helper
def _weigh(work: Scratch, j: int, residual: Any) -> None:
    errors, size = work.errors, len(work.pending)
    for k in range(len(errors)):
        store(
            errors,
            k,
            0,
            fma(residual, load64(work.bound, k * size + j, 0), load(errors, k, 0)),
        )


@bare_kernel
def _bound_errors(p: Pattern, values: Array, at: int, out: Output, work: Scratch) -> None:
    """Leave y.|r| of each demand in `work.errors`.

    The residual is in double precision, plus all that the rounding of the amounts could hide.
    """
    light, heavy, unit_scores, kind = p.light, p.heavy, out.unit_scores, values.dtype
    rounding = np.finfo(kind).eps
    for k in range(len(work.errors)):
        store(work.errors, k, 0, 0.0)
    for j in range(p.looped):
        lost = load(work.exact, j, 0) - load64(unit_scores, j, at)
        _weigh(work, j, fabs(lost / load64(work.inverse, j, 0)))
    for j in range(p.looped, len(p.demand)):
        small = unsure = rounded = cast(0.0, kind)
        for e in range(light.start[j], light.start[j + 1]):
            term = light_amount(work.light, e, kind) * load(unit_scores, light.row[e], at)
            small, unsure = small + term, unsure + fabs(term)
        own = load64(unit_scores, j, at) * load(work.diagonal, j, 0)
        residual = load(out.direct, j, at) - own + cast(small, np.float64)
        for e in range(heavy.start[j], heavy.start[j + 1]):
            amount, score = load(work.heavy, e, 0), load(unit_scores, heavy.row[e], at)
            residual = fma(cast(amount, np.float64), cast(score, np.float64), residual)
            # An amount that is a sampled value or its negative was packed exactly.
            if rounding < 1e-10 or abs(heavy.coefficient[e]) != 1:
                rounded = fma(fabs(amount), fabs(score), rounded)
        hidden = cast(fma(rounded, rounding, unsure * LIGHT_ERROR), np.float64)
        _weigh(work, j, fabs(residual) + fma(fabs(own), 1e-15, hidden))


@bare_kernel
def converge(p: Pattern, at: int, out: Output, work: Scratch, weight: Array, target: float) -> None:
    """Sweep until the error is likely to be under `target`, or rounding stops it from falling."""
    active, last = active_lanes(work), cast(np.inf, np.float64)
    for _ in range(MOST_SWEEPS // 10):
        activate(work, active)
        _pull(p, at, out, work, weight)
        error, scale = load64(work.state, 1, 0), cast(0.0, np.float64)
        for k in range(len(work.errors)):
            scale += _score(p, k, out.unit_scores, at, work)[1]
        inner, before, left = active & (error > scale * target), error, error * p.leak
        for _ in range(MOST_SWEEPS):
            if not any_lane(inner):
                break
            activate(work, inner)
            for activities in (p.core, p.core, p.busy):
                _pull_heavy(p, activities, at, out, work, weight)
            now = load64(work.state, 1, 0)
            # The slower the changes fall, the more is still to come.
            fall = 1.0 - now / before
            enough = scale * target * where(fall > 0.2, fall * fall, 0.04)
            inner &= (now > enough) & (now > left) & ((before > now) | (now > scale * 1e-4))
            before = now
        active &= (left > scale * target) & ((last > error) | (error > scale * 1e-4))
        last = error
        if not any_lane(active):
            break


@bare_kernel
def bound(p: Pattern, values: Array, at: int, start: Start, work: Scratch) -> None:
    """Leave y in `work.bound`. The lanes in which one is found stay active."""
    if len(start.gross):
        estimate_bound(p, values, at, start, work)
    else:
        for j in range(len(p.demand)):
            store(work.pending, j, 0, abs(p.demand[j]) + (1e-30 if j >= p.looped else 0.0))
        bound_supply(p, start, work)


@bare_kernel
def begin(p: Pattern, values: Array, at: int, start: Start, out: Output, work: Scratch) -> None:
    """Solve what depends on no loop, and start the rest from the deterministic solution."""
    _add_emissions(p, values, at, out)
    for j in range(p.looped, len(p.demand)):
        store(out.unit_scores, j, at, start.unit_scores[j])
    _solve_plain(p, values, at, out, work)


@helper
def _accepted(p: Pattern, at: int, out: Output, work: Scratch, lanes: Any, accept: float) -> Any:
    """Those of `lanes` in which every error is small enough. This also writes the scores."""
    total = cast(0.0, np.float64)
    for k in range(len(work.errors)):
        error, (score, scale) = load(work.errors, k, 0), _score(p, k, out.unit_scores, at, work)
        if p.demands.start[k] < p.demands.start[k + 1]:
            lanes &= (error <= scale * accept) & (error <= 1e300)
        total += score
    store(out.scores, 0, at, total)
    return lanes


@bare_kernel
def solve_lanes(
    p: Pattern,
    values: Array,
    at: int,
    start: Start,
    limits: Limits,
    out: Output,
    work: Scratch,
    estimated: bool,
) -> None:
    """The active lanes, assembled and bounded. `estimated` says that `work.rough` is filled."""
    bounded = active_lanes(work)
    begin(p, values, at, start, out, work)
    if estimated:
        _measure(p, out, at, work)
    else:
        store(work.sizes, 0, 0, 0.0)
    proved = bounded ^ bounded
    # If nothing cancels at rest, more sweeps are likelier to help than the contributions' sizes.
    measured = 0 if start.cancels or p.looped == len(p.demand) else 1
    for attempt in range(3):
        target = limits.target / (1.0, 6.0, 200.0)[attempt]
        activate(work, bounded ^ proved)
        converge(p, at, out, work, start.weight, target)
        _bound_errors(p, values, at, out, work)
        proved = _accepted(p, at, out, work, bounded, limits.accept)
        if not (estimated or p.each) and attempt == measured and any_lane(bounded ^ proved):
            activate(work, bounded ^ proved)
            estimate_supply(p, values, at, start, work)
            _measure(p, out, at, work)
            proved = _accepted(p, at, out, work, bounded, limits.accept)
        if p.looped == len(p.demand) or not any_lane(bounded ^ proved):
            break
    if len(out.supply):
        activate(work, bounded)
        find_supply(p, values, at, start, work, out.supply, at, limits.supply)
        proved &= active_lanes(work)
    status = where(proved, cast(PROVED, np.float64), IMPRECISE)
    store(out.status, 0, at, where(bounded, status, UNBOUNDED))


@bare_kernel
def sweep(
    p: Pattern, values: Array, start: Start, limits: Limits, out: Output, work: Scratch
) -> None:
    """Solve every draw of `values`. Its status is PROVED if its error is shown to be acceptable."""
    for at in range(0, values.shape[1], LANES):
        assemble(p, values, at, start.sign, work)
        bound(p, values, at, start, work)
        solve_lanes(p, values, at, start, limits, out, work, False)

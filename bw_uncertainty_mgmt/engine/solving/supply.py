"""The supply of sixteen draws, or a bound on it, by passing demand from consumers to suppliers.

After the first sweep only what is still owed is passed on, which soon concerns few activities.
Each kernel works on the lanes that are active in `work.state[0]`, and leaves those that succeeded.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ..jit.lanes import (
    LANES,
    any_lane,
    bare_kernel,
    cast,
    empty,
    fabs,
    fma,
    helper,
    load,
    store,
    view,
    where,
)
from .pattern import Pattern, Start

MOST_SWEEPS = 1000


class Packed(NamedTuple):
    """Amounts that were sampled in their places in `Scratch`, for one set of lanes."""

    heavy: Array
    light: Array
    heavy_left: Array  # the entries that are still to be packed
    light_left: Array
    complete: Callable[[], None]  # puts the packed amounts in their slots too


class Scratch(NamedTuple):
    """Scratch space for one set of lanes, [activity, lane]."""

    diagonal: Array
    exact: Array  # in double precision
    inverse: Array
    pending: Array
    bound: Array  # that of each demand in turn
    rough: Array  # likewise, an estimate of the supply
    errors: Array  # [demand, lane]
    sizes: Array  # a low estimate of the sum of each demand's absolute contributions, or 0
    state: Array
    # The amounts of the inputs, packed so that they stay in the cache: reading them is the work.
    heavy: Array
    light: Array
    heavy_left: Array
    light_left: Array

    @classmethod
    def of(cls, pattern: Pattern, dtype: Any, packed: Packed | None = None) -> Scratch:
        heavy, light = len(pattern.heavy.row), len(pattern.light.row)
        amounts = (
            packed[:4]
            if packed
            else (
                empty(heavy, LANES, dtype),
                empty(light, LANES, np.uint16),
                np.arange(heavy, dtype=np.uint32),
                np.arange(light, dtype=np.uint32),
            )
        )
        size, demands = len(pattern.demand), len(pattern.demands.start) - 1
        return cls._make(
            (
                *(empty(size, LANES, kind) for kind in (float, float, dtype, dtype)),
                *(empty(size * demands, LANES, dtype) for _ in range(2)),
                *(empty(demands, LANES, float) for _ in range(2)),
                empty(2, LANES, dtype),
                *amounts,
            )
        )


# What `shortened` can be off by, and a little for the rounding of sums.
LIGHT_ERROR = 1.05 * 2.0**-8


@helper
def active_lanes(work: Scratch) -> Any:
    return load(work.state, 0, 0) > 0.0


@helper
def activate(work: Scratch, lanes: Any) -> None:
    store(work.state, 0, 0, where(lanes, cast(1.0, work.state.dtype), 0.0))


@helper
def _gate(work: Scratch, threshold: float) -> Any:
    """`threshold` in the active lanes, and in the others one that nothing exceeds.

    Comparing with it in a loop is much faster than carrying a mask through that loop.
    """
    return where(active_lanes(work), cast(threshold, work.state.dtype), np.inf)


@helper
def load64(array: Array, row: Any, column: Any) -> Any:
    return cast(load(array, row, column), np.float64)


@helper
def light_amount(table: Array, e: Any, dtype: Any) -> Any:
    return cast(view(cast(load(table, e, 0), np.int32) << 16, np.float32), dtype)


@helper
def _send(p: Pattern, work: Scratch, j: int, runs: Any, positive: bool) -> None:
    """Backwards like the activities, so that memory is read in one direction."""
    pending, start, row = work.pending, p.light.start, p.light.row
    ample = runs * (1 + LIGHT_ERROR if positive else 1.0)
    for back in range(start[j + 1] - start[j]):
        e = np.uint32(start[j + 1] - 1 - back)
        amount = light_amount(work.light, e, pending.dtype)
        store(
            pending,
            row[e],
            0,
            fma(fabs(amount) if positive else amount, ample, load(pending, row[e], 0)),
        )
    start, row = p.heavy.start, p.heavy.row
    for back in range(start[j + 1] - start[j]):
        e = np.uint32(start[j + 1] - 1 - back)
        amount = load(work.heavy, e, 0)
        store(
            pending,
            row[e],
            0,
            fma(fabs(amount) if positive else amount, runs, load(pending, row[e], 0)),
        )


@bare_kernel
def bound_supply(p: Pattern, start: Start, work: Scratch) -> None:
    """Find y >= |x| for any demand that is within `work.pending`.

    Under y, with every sign positive, no product is short. That also shows that the loops converge.
    """
    size, pending, bound, inverse = len(p.demand), work.pending, work.bound, work.inverse
    active, zero = active_lanes(work), cast(0.0, pending.dtype)
    for j in range(size):
        store(bound, j, 0, 0.0)
    earlier = zero + np.inf
    for sweep in range(MOST_SWEEPS):
        raised, moved, limit = zero, False, _gate(work, 0.0)
        for j in range(size - 1, p.looped - 1, -1):
            owed = load(pending, j, 0)
            short = owed > limit
            if any_lane(short):
                extra = start.slack[j] + (0.0 if sweep else start.assumed[j])
                more = where(short, owed + extra, 0.0)
                runs = more * fabs(load(inverse, j, 0))
                store(bound, j, 0, load(bound, j, 0) + runs)
                store(pending, j, 0, owed - more)
                _send(p, work, j, runs, True)
                raised, moved = fma(more, start.worth[j], raised), True
        if not moved:
            break
        if sweep % 8 == 7:  # a loop that runs away owes more each time
            active &= (earlier > raised) | (raised <= 0.0)
            earlier = raised
            activate(work, active)
    for j in range(p.looped, size):
        active &= load(pending, j, 0) <= 0.0
    for j in range(p.looped):  # here only what the loops and the demand take directly counts
        store(bound, j, 0, load(pending, j, 0) * fabs(load(inverse, j, 0)))
    activate(work, active)


@bare_kernel
def pass_on(
    p: Pattern, start: Start, work: Scratch, supply: Array, to: Any, tolerance: float, most: int
) -> None:
    """Add to `supply` until what is owed of each product is within `tolerance` of `work.bound`.

    The supply is in the columns from `to` on.
    """
    pending, bound, inverse = work.pending, work.bound, work.inverse
    active, zero = active_lanes(work), cast(0.0, pending.dtype)
    earlier, moved = zero + np.inf, zero
    for sweep in range(most):
        raised, moved, limit = zero, zero, _gate(work, tolerance)
        for j in range(len(p.demand) - 1, p.looped - 1, -1):
            owed = load(pending, j, 0)
            due = fabs(owed * load(inverse, j, 0)) > load(bound, j, 0) * limit
            if any_lane(due):
                paid = where(due, owed, 0.0)
                runs = paid * load(inverse, j, 0)
                store(supply, j, to, load(supply, j, to) + runs)
                store(pending, j, 0, owed - paid)
                _send(p, work, j, runs, False)
                raised = fma(fabs(paid), start.worth[j], raised)
                moved += fabs(runs)
        if not any_lane(moved > 0.0):
            break
        if sweep % 8 == 7:
            active &= (earlier > raised) | (raised <= 0.0)
            earlier = raised
            activate(work, active)
    activate(work, active & (moved <= 0.0))


@bare_kernel
def begin_supply(p: Pattern, start: Start, work: Scratch, supply: Array, to: Any) -> None:
    """One sweep, in which the loops are taken to feed back what they do at rest."""
    pending, active = work.pending, active_lanes(work)
    for j in range(len(p.demand)):
        store(pending, j, 0, p.demand[j] + start.feedback[j])
        store(supply, j, to, 0.0)
    pass_on(p, start, work, supply, to, 0.0, np.int64(1))
    for j in range(p.looped, len(p.demand)):
        store(pending, j, 0, load(pending, j, 0) - start.feedback[j])
    activate(work, active)


@bare_kernel
def find_supply(
    p: Pattern,
    values: Array,
    at: int,
    start: Start,
    work: Scratch,
    supply: Array,
    to: Any,
    tolerance: float,
) -> None:
    """Of all activities, to `tolerance` of `work.bound`, into the columns from `to` on."""
    pending, inverse = work.pending, work.inverse
    begin_supply(p, start, work, supply, to)
    pass_on(p, start, work, supply, to, tolerance / 8, 60 if len(start.gross) else MOST_SWEEPS)
    first, row, slot, coefficient = p.plain
    for j in range(p.looped - 1, -1, -1):
        runs = load(pending, j, 0) * load(inverse, j, 0)
        store(supply, j, to, runs)
        for e in range(first[j], first[j + 1]):
            amount = load(values, slot[e], at) * coefficient[e]
            store(pending, row[e], 0, fma(amount, runs, load(pending, row[e], 0)))


@bare_kernel
def estimate_bound(p: Pattern, values: Array, at: int, start: Start, work: Scratch) -> None:
    """Where loops converge only because signs cancel, no bound can be proved.

    y is then twice a settled estimate of |x|, plus a share of the gross flow.
    """
    bound, inverse, gross = work.bound, work.inverse, start.gross
    for j in range(len(gross)):
        store(bound, j, 0, fabs(load(inverse, j, 0)) * (gross[j] + start.slack[j]))
    find_supply(p, values, at, start, work, work.rough, np.int64(0), 0.04)
    for j in range(len(gross)):
        store(bound, j, 0, fma(fabs(load(work.rough, j, 0)), 2.0, load(bound, j, 0) * 0.1))


@bare_kernel
def estimate_supply(p: Pattern, values: Array, at: int, start: Start, work: Scratch) -> None:
    """Into `work.rough`, with 0 where it does not settle. The active lanes stay so."""
    active, rough = load(work.state, 0, 0), work.rough
    find_supply(p, values, at, start, work, rough, np.int64(0), 0.04)
    settled = active_lanes(work)
    for j in range(len(rough)):
        store(rough, j, 0, where(settled, load(rough, j, 0), 0.0))
    store(work.state, 0, 0, active)

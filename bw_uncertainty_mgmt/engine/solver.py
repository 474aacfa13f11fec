"""Scores that keep the promise: sweeps, then double precision, then a direct solve."""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..distributions.families import Array
from . import direct, sweeps
from .lanes import LANES
from .loops import Loops
from .system import System

# By the size of a number in bytes. One slow draw of a large model would hold up fifteen others.
_LIMITS = {4: sweeps.Limits(5e-6, 9e-6, 25), 8: sweeps.Limits(1e-11, 1e-7, 100)}
TIGHT = sweeps.Limits(1e-15, 1e-10, 300)
# The bound on the supply is proved in fewer sweeps from well above.
_HEADROOM = 16.0


class Route(IntEnum):
    """How a draw was solved. The last two also took the fallback, and are flagged."""

    ITERATIVE = 0
    REFINED = 1
    FALLBACK = 2
    RUNAWAY = 3
    SINGULAR = 4


@dataclass(frozen=True)
class Solution:
    """The last axis of each array is the draw. A singular draw holds NaN."""

    scores: Array
    route: Array
    culprit: Array  # for a flagged draw, the node of an activity involved; else -1
    unit_scores: Array
    direct: Array
    factors: Array
    supply: Array

    def __getitem__(self, draws: Any) -> Solution:
        return Solution(*(getattr(self, field.name)[..., draws] for field in fields(self)))

    def __setitem__(self, draws: Any, other: Solution) -> None:
        for field in fields(self):
            getattr(self, field.name)[..., draws] = getattr(other, field.name)


def padded(values: Array) -> Array:
    """The columns of `values` in double precision, with the last repeated to fill the lanes."""
    columns = np.minimum(np.arange(-(-values.shape[-1] // LANES) * LANES), values.shape[-1] - 1)
    return np.ascontiguousarray(values[..., columns], float)


class Solver:
    """Solves any draws of a system that is in solving order. Threads can share one.

    Raises `direct.Singular` if the deterministic system, with the values `rest`, is singular.
    """

    def __init__(self, system: System, rest: Array) -> None:
        self.system, self.rest = system, rest
        self.pattern = sweeps.Pattern.of(system)
        zeros, entries = np.zeros(len(system)), system.technosphere
        self._diagonal = entries[entries.row == entries.column]
        diagonal = self._diagonal.matrix(rest, (len(system),) * 2).diagonal()
        self._start = sweeps.Start(zeros, zeros, zeros, np.sign(diagonal), np.zeros(0))
        values = padded(rest[:, None])
        work = sweeps.Work.of(self.pattern, float)
        solution, status = self._sweep(values, True, TIGHT, work)
        if status[0] == sweeps.PROVED:
            bound, feedback = work.bound_feedback[:, 0] * _HEADROOM, work.feedback[:, 0].copy()
            self._start = self._start._replace(bound_feedback=bound, feedback=feedback)
        else:
            solution.supply[:, 0], solution.unit_scores[:, 0] = self.exact(
                rest, solution.direct[:, 0]
            )
            solution.scores[0] = (system.demand * solution.unit_scores[:, 0]).sum()
            solution.route[0] = Route.FALLBACK
            if len(system) >= direct.LARGE_FROM:
                self._try_cancelling(values, solution.supply[:, 0], work)
        self.deterministic = solution[0]
        self._start = self._start._replace(unit_scores=self.deterministic.unit_scores.copy())

    def _try_cancelling(self, values: Array, supply: Array, work: sweeps.Work) -> None:
        """Sweep without a proved bound, if the real system settles from zero in a few sweeps.

        That shows its loops to be far from singular, and spares every draw the fallback.
        """
        plain, entries = self._start, self.system.technosphere
        flows = entries.amounts(self.rest[:, None])[:, 0] * supply[entries.column]
        self._start = plain._replace(gross=np.bincount(entries.row, np.abs(flows), len(supply)) / 2)
        if self._sweep(values, False, _LIMITS[4], work)[1][0] == sweeps.UNBOUNDED:
            self._start = plain
        else:
            backwards = entries.row > entries.column
            self._start = self._start._replace(
                feedback=np.bincount(entries.row, -flows * backwards, len(supply))
            )

    @cached_property
    def loops(self) -> Loops:
        return Loops(self.system, self.rest)

    @cached_property
    def gains_at_rest(self) -> Array:
        return self.loops.gains(self.rest)

    def runaway_at_rest(self) -> int | None:
        """The node of an activity that uses more than it makes at the stored amounts."""
        at_rest = self.deterministic
        away = (self.gains_at_rest >= 1) & ~self.loops.has_co_products & (at_rest.supply != 0)
        passing = np.where(
            away, self.loops.throughput(self.rest, at_rest.supply, at_rest.unit_scores), -1
        )
        return int(self.system.activities[passing.argmax()]) if away.any() else None

    def solve(
        self,
        values: Array,
        count: int,
        *,
        supply: bool = False,
        limits: sweeps.Limits | None = None,
    ) -> Solution:
        """Solve the first `count` draws of `values` [slot, draw]. The others only fill lanes."""
        work = sweeps.Work.of(self.pattern, values.dtype)
        solution, status = self._sweep(values, supply, limits or _LIMITS[values.itemsize], work)
        solution, status = solution[:count], status[:count]
        if values.dtype != float and len(again := np.flatnonzero(status == sweeps.IMPRECISE)):
            refined = self.solve(padded(values[:, again]), len(again), supply=supply)
            np.maximum(refined.route, Route.REFINED, out=refined.route)
            solution[again], status[again] = refined, sweeps.PROVED
        for draw in np.flatnonzero(status != sweeps.PROVED):
            self._solve_directly(values[:, draw].astype(float), solution[draw : draw + 1])
        return solution

    def exact(self, values: Array, direct_scores: Array) -> tuple[Array, Array]:
        """The supply and unit scores of one draw, by a direct solve."""
        system = self.system
        matrix = system.technosphere.matrix(values, (len(system),) * 2)
        # 0.3 made less 0.1 and 0.2 used is nothing, whatever rounding leaves of it.
        own, net = self._diagonal, matrix.diagonal()
        gross = np.bincount(own.column, np.abs(own.amounts(values[:, None])[:, 0]), len(net))
        if (remnant := net * (np.abs(net) < 1e-11 * gross)).any():
            matrix = (matrix - sparse.diags(remnant)).tocsr()
        return direct.solve(matrix, system.demand, np.ascontiguousarray(direct_scores))

    def _sweep(
        self, values: Array, supply: bool, limits: sweeps.Limits, work: sweeps.Work
    ) -> tuple[Solution, Array]:
        out = sweeps.Output.of(self.pattern, values, supply)
        sweeps.sweep(self.pattern, values, self._start, limits, out, work)
        route, culprit = np.zeros(values.shape[1], np.int8), np.full(values.shape[1], -1, np.int32)
        return Solution(out.scores[0], route, culprit, *out[2:]), out.status[0]

    def _solve_directly(self, values: Array, solution: Solution) -> None:
        """Fill in `solution`, which is a view of one draw."""
        system, route, culprit = self.system, Route.FALLBACK, -1
        try:
            supply, unit_scores = self.exact(values, solution.direct[:, 0])
        except direct.Singular as error:
            supply = unit_scores = np.full(len(system), np.nan)
            route, culprit = Route.SINGULAR, system.activities[error.position]
        else:
            # A loop that is past 1 at rest has a warning of its own.
            away = (self.loops.gains(values) >= 1) & (self.gains_at_rest < 1) & (supply != 0)
            if away.any():
                route = Route.RUNAWAY
                passing = self.loops.throughput(values, supply, unit_scores)
                culprit = system.activities[np.where(away, passing, -1).argmax()]
        solution.scores[:] = (
            system.demand * unit_scores
        ).sum()  # `@` would set BLAS threads spinning
        solution.route[:], solution.culprit[:] = route, culprit
        solution.unit_scores[:, 0] = unit_scores
        solution.supply[:, 0] = supply[: len(solution.supply)]

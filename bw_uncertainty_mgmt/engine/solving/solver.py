"""Scores that keep the promise: sweeps, then double precision, then a direct solve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Array
from ..jit.lanes import LANES
from ..model.system import System
from . import direct, sweeps
from .loops import Loops
from .pattern import Layout, Pattern, Start
from .supply import Packed, Scratch

LIMITS = {4: sweeps.Limits(2e-6, 9e-6, 2e-6), 8: sweeps.Limits(1e-11, 1e-6, 1e-11)}  # by bytes
AGAIN = sweeps.Limits(5e-7, 5e-6, 5e-7)  # in double precision, for what single missed
CANCELS_BELOW = 0.7  # the score as a share of the absolute contributions
TIGHT = sweeps.Limits(1e-15, 1e-10, 1e-13)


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

    @classmethod
    def of(cls, out: sweeps.Output) -> Solution:
        draws = out.scores.shape[1]
        return cls(out.scores[0], np.zeros(draws, np.int8), np.full(draws, -1, np.int32), *out[2:])

    @property
    def size(self) -> Any:
        """The sum of the absolute contributions, against which errors are measured."""
        return np.abs(self.supply * self.direct).sum(axis=0)

    def __getitem__(self, draws: Any) -> Solution:
        return Solution(*(getattr(self, field.name)[..., draws] for field in fields(self)))

    def __setitem__(self, draws: Any, other: Solution) -> None:
        for field in fields(self):
            getattr(self, field.name)[..., draws] = getattr(other, field.name)


def padded(values: Array) -> Array:
    """The columns of `values` in double precision, with the last repeated to fill the lanes."""
    columns = np.minimum(np.arange(-(-values.shape[-1] // LANES) * LANES), values.shape[-1] - 1)
    return np.ascontiguousarray(values[..., columns], float)


class Alone(NamedTuple):
    """One draw by a direct solve. It holds NaN if the draw is singular."""

    supply: Array
    unit_scores: Array
    route: Route
    culprit: int


def exact(
    system: System, values: Array, demand: Array, own: Array, usual: Array | None = None
) -> tuple[Array, Array]:
    """The supply and unit scores of one draw, whose direct scores are `own`."""
    entries = system.technosphere
    matrix = entries.matrix(values, (len(system),) * 2)
    # 0.3 made less 0.1 and 0.2 used is nothing, whatever rounding leaves of it.
    diagonal, net = entries[entries.row == entries.column], matrix.diagonal()
    gross = np.bincount(diagonal.column, np.abs(diagonal.amounts(values[:, None])[:, 0]), len(net))
    if (remnant := net * (np.abs(net) < 1e-11 * gross)).any():
        matrix = (matrix - sparse.diags(remnant)).tocsr()
    return direct.solve(matrix, demand, np.ascontiguousarray(own), usual)


class Solver:
    """Solves any draws of a system that is in solving order. Threads can share one.

    Raises `direct.Singular` if the deterministic system, with the values `rest`, is singular.
    `solved` is its supply and its unit scores, if they are known.
    """

    def __init__(
        self, system: System, rest: Array, solved: tuple[Array, Array] | None = None
    ) -> None:
        self.system, self.rest = system, rest
        flows, own = len(system.flows), system.direct_scores(rest)
        supply, unit_scores = solved or exact(system, rest, system.demand, own)
        self._layouts: dict[bool, tuple[Pattern, Start]] = {}
        factors = system.characterization.matrix(rest, (flows, flows)).diagonal()
        score, route = np.array((system.demand * unit_scores).sum()), np.array(Route.FALLBACK)
        self.deterministic = Solution(score, route, np.array(-1), unit_scores, own, factors, supply)

    @classmethod
    def together(cls, systems: Sequence[System], rest: Array) -> list[Solver]:
        """Of systems that have the same technosphere and the same demand."""
        own = np.array([system.direct_scores(rest) for system in systems])
        supply, unit_scores = exact(systems[0], rest, systems[0].demand, own)
        return [cls(s, rest, (supply, row)) for s, row in zip(systems, unit_scores, strict=True)]

    def laid_out(self, dtype: Any) -> tuple[Pattern, Start]:
        """Only single precision can afford light inputs."""
        if (split := dtype == np.float32) not in self._layouts:
            system, at_rest = self.system, self.deterministic
            parts = np.abs(system.demand * at_rest.unit_scores)
            scale = parts[parts != 0].min(initial=np.inf) if system.each else at_rest.size
            layout = Layout(system, self.rest)
            start = layout.start(system.demand, at_rest.supply, at_rest.unit_scores)
            start = start._replace(cancels=bool(abs(at_rest.scores) < CANCELS_BELOW * at_rest.size))
            self._layouts[split] = layout.pattern(system, start, scale if split else None), start
        return self._layouts[split]

    def swept_pattern(self) -> Pattern | None:
        """The one that all its sweeps in single precision have."""
        return self.laid_out(np.float32)[0]

    def supplies(self, demands: Array) -> Array:
        """At the stored amounts, [demand, activity]."""
        if np.array_equal(demands, [self.system.demand]):
            return self.deterministic.supply[None]
        return exact(self.system, self.rest, demands, np.zeros((0, len(self.system))))[0]

    def for_each(self, products: Array) -> Solver:
        """One that keeps its promise for the unit score of each of these products."""
        at_rest = self.deterministic.unit_scores
        demand = np.divide(1.0, at_rest, out=np.ones_like(at_rest), where=at_rest != 0) * products
        return Solver(replace(self.system, demand=demand, each=True), self.rest)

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
        packed: Packed | None = None,
    ) -> Solution:
        """Solve the first `count` draws of `values` [slot, draw]. The others only fill lanes."""
        pattern, start = self.laid_out(values.dtype)
        out = sweeps.Output.of(pattern, values, supply)
        work = Scratch.of(pattern, values.dtype, packed)
        sweeps.sweep(pattern, values, start, limits or LIMITS[values.itemsize], out, work)
        solution, status = Solution.of(out)[:count], out.status[0, :count]
        if packed and (status != sweeps.PROVED).any():
            packed.complete()
        if values.dtype != float and len(again := np.flatnonzero(status == sweeps.IMPRECISE)):
            refined = self.solve(padded(values[:, again]), len(again), supply=supply, limits=AGAIN)
            np.maximum(refined.route, Route.REFINED, out=refined.route)
            solution[again], status[again] = refined, sweeps.PROVED
        for draw in np.flatnonzero(status != sweeps.PROVED):
            self.solve_directly(values[:, draw].astype(float), [solution[draw : draw + 1]])
        return solution

    def alone(self, values: Array, own: Array, demands: Array, usual: Array) -> Alone:
        """`own` is [method, activity]. `demands`, and their `usual` supply, [demand, activity]."""
        system = self.system
        try:
            supply, unit_scores = exact(system, values, demands, own, usual)
        except direct.Singular as error:
            lost = (np.full(one.shape, np.nan) for one in (demands, own))
            return Alone(next(lost), next(lost), Route.SINGULAR, system.activities[error.position])
        # A loop that is past 1 at rest has a warning of its own.
        runs = np.abs(supply).sum(axis=0)
        away = (self.loops.gains(values) >= 1) & (self.gains_at_rest < 1) & (runs != 0)
        if not away.any():
            return Alone(supply, unit_scores, Route.FALLBACK, -1)
        passing = np.where(away, self.loops.throughput(values, runs, unit_scores[0]), -1)
        return Alone(supply, unit_scores, Route.RUNAWAY, system.activities[passing.argmax()])

    def solve_directly(self, values: Array, solutions: Sequence[Solution]) -> None:
        """Fill in `solutions`, which are views of one draw under one method each."""
        demand, own = self.system.demand, np.array([one.direct[:, 0] for one in solutions])
        found = self.alone(values, own, demand[None], self.deterministic.supply[None])
        for solution, unit_scores in zip(solutions, found.unit_scores, strict=True):
            solution.scores[:] = (demand * unit_scores).sum()  # `@` sets BLAS threads spinning
            solution.route[:], solution.culprit[:] = found.route, found.culprit
            solution.unit_scores[:, 0] = unit_scores
            solution.supply[:, 0] = found.supply[0, : len(solution.supply)]

"""A demand's supply and each method's unit scores, to a few thousandths, in single precision.

That is enough for gradients. It is for draws that have been solved before, so no bound is needed.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Array
from . import sweeps
from .direct import LARGE_FROM
from .group import MethodGroup
from .krylov import Krylov
from .solver import Solution, Solver, exact
from .supply import Scratch, find_supply

_TARGET, _SUPPLY = 3e-3, 0.015  # as in `sweeps.Limits`
_LIGHT = 3e-3  # the share of the score that light inputs carry
_ALONE = 1e-6  # the residual that GMRES leaves


class Rough:
    """The solvers have the same technosphere and the same demand."""

    def __init__(self, solvers: list[Solver]) -> None:
        group = MethodGroup(solvers, solvers[0].system.demand[None], _LIGHT)
        self._group, layout, demand = group, group.layout, group.demands[0]
        self._pattern = group.pattern(np.float32)._replace(demand=demand)
        self._start = layout.start(demand, group.supplies[0], group.worth)
        self._usual = np.abs((self._start.needed + self._start.slack) / layout.made)[:, None]
        self._methods = [group.of_method(m, group.demands) for m in range(len(group.solvers))]

    def solve(self, values: Array, easy: Array, hard: Array) -> Iterator[Solution]:
        """One set of lanes, under each method in turn. `easy` and `hard` mark the lanes to solve.

        The sweeps take the easy ones. The hard ones are those that took the fallback before.
        """
        group, pattern = self._group, self._pattern
        work = Scratch.of(pattern, values.dtype)
        sweeps.assemble(pattern, values, 0, self._start.sign, work)
        work.state[0], work.bound[:], supply = easy, self._usual, work.rough
        find_supply(pattern, values, 0, self._start, work, supply, 0, _SUPPLY)
        hard = hard | (easy & (work.state[0] == 0))
        alone = {lane: self._alone(values[:, lane].astype(float)) for lane in np.flatnonzero(hard)}
        for lane, (found, _) in alone.items():
            supply[:, lane] = found
        for method, (pattern, start) in enumerate(self._methods):
            out = sweeps.Output.of(pattern, values, False)
            work.state[0], work.sizes[0] = easy & ~hard, group.sizes[method] / group.scales[0]
            sweeps.begin(pattern, values, 0, start, out, work)
            sweeps.converge(pattern, 0, out, work, start.weight, _TARGET)
            for lane, (_, unit_scores) in alone.items():
                out.unit_scores[:, lane] = unit_scores[method]
            yield Solution.of(out._replace(supply=supply))

    def _alone(self, values: Array) -> tuple[Array, Array]:
        group = self._group
        own = np.array([solver.system.direct_scores(values) for solver in group.solvers])
        if len(system := group.solvers[0].system) >= LARGE_FROM:
            solve = Krylov(system.technosphere.matrix(values, (len(system),) * 2), _ALONE)
            found = solve(group.demands[0], False), np.array([solve(row, True) for row in own])
            if np.isfinite(found[0]).all() and np.isfinite(found[1]).all():
                return found
        return exact(system, values, group.demands[0], own, group.supplies[0])

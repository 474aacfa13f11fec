"""A transposed solve for each method, which serves many demands, in single precision.

One bound for all demands together would add up their rounding errors, and prove nothing. So each
demand has a bound on its own supply, which serves every method.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ..jit.lanes import LANES
from . import sweeps
from .group import ManyScores, MethodGroup
from .solver import CANCELS_BELOW, LIMITS, Solution
from .supply import Packed, Scratch, estimate_supply

MOST_DEMANDS = 100  # beyond this, the bounds cost more than double precision
# The target is for the demands together, and each must be accepted.
_LIMITS = LIMITS[4]._replace(target=LIMITS[4].target / 3)


class SharedSweeps:
    """`counts` marks the products from which each method can be reached, [method, product]."""

    def __init__(self, group: MethodGroup, counts: Array) -> None:
        self.group, common = group, group.pattern(np.float32)
        scores = np.einsum("mj,dj->md", group.direct, group.supplies)
        self._cancels = (np.abs(scores) < CANCELS_BELOW * group.sizes).any(axis=0)
        scaled = zip(group.demands / group.scales, group.supplies / group.scales, strict=True)
        self._bounds = [
            (common._replace(demand=demand), group.layout.start(demand, supply, group.worth))
            for demand, supply in scaled
        ]
        self._methods = [group.of_method(m, group.demands * own) for m, own in enumerate(counts)]
        self._rows = np.flatnonzero(group.demands.any(axis=0))

    def solve(self, values: Array, count: int, packed: Packed | None = None) -> ManyScores:
        outputs = [sweeps.Output.of(pattern, values, False) for pattern, _ in self._methods]
        work = Scratch.of(self._methods[0][0], values.dtype, packed)
        for at in range(0, values.shape[1], LANES):
            self._sweep(values, at, outputs, work)
        solutions, group = [Solution.of(out)[:count] for out in outputs], self.group
        failed = np.array([out.status[0, :count] != sweeps.PROVED for out in outputs])
        if packed and failed.any():
            packed.complete()
        for draw in np.flatnonzero(failed.any(axis=0)):
            again = [solutions[m][draw : draw + 1] for m in np.flatnonzero(failed[:, draw])]
            group.solvers[0].solve_directly(values[:, draw].astype(float), again)
        found = ManyScores.blank(len(solutions), len(group.demands), count)
        for method, solution in enumerate(solutions):
            found.put(method, scores_of(group.demands, self._rows, solution), solution)
        return found

    def _sweep(self, values: Array, at: int, outputs: list[sweeps.Output], work: Scratch) -> None:
        first, start = self._methods[0]
        sweeps.assemble(first, values, at, start.sign, work)
        for k, (pattern, own) in enumerate(self._bounds):
            rows = slice(k * len(first.demand), (k + 1) * len(first.demand))
            part = work._replace(bound=work.bound[rows], rough=work.rough[rows])
            sweeps.bound(pattern, values, at, own, part)
            if self._cancels[k]:
                estimate_supply(pattern, values, at, own, part)
            else:
                part.rough[:] = 0
        bounded = work.state[0].copy()
        for (pattern, own), out in zip(self._methods, outputs, strict=True):
            work.state[0] = bounded
            sweeps.solve_lanes(pattern, values, at, own, _LIMITS, out, work, True)


def scores_of(demands: Array, rows: Array, solution: Solution) -> Array:
    """`rows` are the products that are demanded. Not `@`, whose sums depend on the BLAS threads."""
    return np.einsum("dp,p...->d...", demands[:, rows], solution.unit_scores[rows].astype(float))

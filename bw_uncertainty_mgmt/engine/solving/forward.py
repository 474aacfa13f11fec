"""A forward solve for each demand, which serves many methods."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from ...core.arrays import Array
from ..jit.lanes import LANES, empty
from ..model.system import System
from .forward_sweeps import Aim, Found, Weighing, solve_forward
from .group import ManyScores, MethodGroup
from .pattern import ColumnSums, Pattern
from .solver import LIMITS, Route, padded
from .supply import LIGHT_ERROR, Packed, Scratch
from .sweeps import IMPRECISE, PROVED


def _weighing(systems: list[System]) -> Weighing:
    factors, cells, activities, flows, first = [], [], [], 0, [0]
    for system in systems:
        own, emitted = system.characterization, system.biosphere
        emitters, cell = np.unique(emitted.column, return_inverse=True)
        factors.append(replace(own, column=own.column + flows))
        cells.append(replace(emitted, row=emitted.row + flows, column=cell + first[-1]))
        activities.append(emitters)
        flows += len(system.flows)
        first.append(first[-1] + len(emitters))
    return Weighing(
        ColumnSums.of(reduce(add, factors), flows),
        ColumnSums.of(reduce(add, cells), first[-1]),
        np.concatenate(activities).astype(np.uint32),
        np.array(first, np.uint32),
    )


class Forward:
    """The loops must converge with every sign positive, or no draw can be proved."""

    def __init__(self, group: MethodGroup, dtype: Any) -> None:
        self.group, self._weighing = group, _weighing([one.system for one in group.solvers])
        self._aims: dict[int, list[tuple[Pattern, Aim]]] = {}
        self._aimed(np.dtype(dtype))

    def _aimed(self, dtype: np.dtype[Any]) -> list[tuple[Pattern, Aim]]:
        if dtype.itemsize not in self._aims:
            pattern = self.group.pattern(dtype)
            self._aims[dtype.itemsize] = [
                (pattern._replace(demand=demand), self._aim(k, pattern, dtype))
                for k, demand in enumerate(self.group.demands)
            ]
        return self._aims[dtype.itemsize]

    @np.errstate(all="ignore")
    def _aim(self, k: int, pattern: Pattern, dtype: np.dtype[Any]) -> Aim:
        """Every product gets an equal share of the error to aim at. Only speed depends on this."""
        group, layout = self.group, self.group.layout
        sizes = np.where(group.sizes[:, [k]] > 0, group.sizes[:, [k]], np.inf)
        worth = layout.uncancelled((np.abs(group.unit_scores) / sizes).max(axis=0))
        start = layout.start(group.demands[k], group.supplies[k], worth)
        needed, rounding = start.needed, np.finfo(dtype).eps
        share = LIMITS[dtype.itemsize].target / max(layout.size - layout.looped, 1)
        unpaid = np.nan_to_num(share / worth, posinf=0)
        unpaid = np.minimum(unpaid, np.where(needed > 0, needed, 1e20))
        unpaid += 0.1 * rounding * needed + 1e-30
        light, made = pattern.light, np.abs(layout.made)
        runs = np.repeat(needed / made, np.diff(light.start))
        taken = np.abs(light.coefficient * group.solvers[0].rest[light.slot]) * runs
        residual = unpaid + rounding * needed
        residual += LIGHT_ERROR * np.bincount(light.row, taken, layout.size)
        assumed = 2 * layout.fed_back(layout.needed(residual)[0])
        return Aim(start._replace(slack=unpaid / 2, assumed=assumed), unpaid / made)

    def solve(self, values: Array, count: int, packed: Packed | None = None) -> ManyScores:
        group = self.group
        found = ManyScores.blank(len(group.solvers), len(group.demands), count)
        failed = np.zeros((len(group.demands), count), bool)
        for k, own in enumerate(failed):
            scores, status = self._swept(k, values, count, packed)
            if packed and (status != PROVED).any():
                packed.complete()
            if values.dtype != float and len(again := np.flatnonzero(status == IMPRECISE)):
                refined = self._swept(k, padded(values[:, again]), len(again))
                scores[:, again], status[again] = refined
                found.route[again] = Route.REFINED
            found.scores[:, k], own[:] = scores, status != PROVED
        for draw in np.flatnonzero(failed.any(axis=0)).tolist():
            self._solve_directly(values[:, draw].astype(float), failed[:, draw], found, draw)
        return found

    def _swept(
        self, k: int, values: Array, count: int, packed: Packed | None = None
    ) -> tuple[Array, Array]:
        (pattern, aim), weighing = self._aimed(values.dtype)[k], self._weighing
        out = Found(
            empty(len(weighing.first) - 1, values.shape[1], float),
            empty(1, values.shape[1], float),
            empty(len(pattern.demand), LANES, float),
            empty(len(weighing.factors.start) - 1, values.shape[1], float),
        )
        work, accept = Scratch.of(pattern, values.dtype, packed), LIMITS[values.itemsize].accept
        solve_forward(pattern, values, aim, weighing, accept, out, work)
        return out.scores[:, :count], out.status[0, :count]

    def _solve_directly(self, values: Array, demands: Array, found: ManyScores, draw: int) -> None:
        group = self.group
        own = np.array([solver.system.direct_scores(values) for solver in group.solvers])
        # One transposed solve, for all methods together, is enough to name a loop at fault.
        sizes, usual = group.sizes[:, demands].max(axis=1, keepdims=True), group.supplies[demands]
        together = (np.abs(own) / np.where(sizes > 0, sizes, np.inf)).sum(axis=0, keepdims=True)
        together *= np.where(usual[0] < 0, -1, 1)
        alone = group.solvers[0].alone(values, together, group.demands[demands], usual)
        found.scores[:, demands, draw] = np.einsum("mj,dj->md", own, alone.supply)
        found.route[draw], found.culprit[draw] = alone.route, alone.culprit

"""The scores of many demands under many methods, solved in the cheaper direction.

A forward solve gives one demand's supply, which every method weighs. A transposed solve gives one
method's unit scores, which serve every demand.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Array
from ..model.structure import reach
from ..model.system import System
from .forward import Forward
from .group import ManyScores, MethodGroup, alike
from .pattern import Pattern
from .shared_sweeps import MOST_DEMANDS, SharedSweeps, scores_of
from .solver import Solver
from .supply import Packed

# Entries that a forward solve must save in each draw, to be worth compiling.
FORWARD_FROM = 2000


def _counts(solver: Solver) -> Array:
    """Which demanded products can have a score."""
    system = solver.system
    emitting = reach(system.suppliers().T.tocsr(), np.unique(system.biosphere.column))
    return emitting & (system.demand != 0)


class _OneByOne:
    """A transposed solve for each method, which is accurate for each demanded product."""

    def __init__(self, solvers: list[Solver], demands: Array, dtype: Any) -> None:
        self._demands, self._rows = demands, np.flatnonzero(demands.any(axis=0))
        self._solvers = [s if len(demands) == 1 else s.for_each(_counts(s)) for s in solvers]
        for solver in self._solvers:
            solver.laid_out(dtype)

    def solve(self, values: Array, count: int, packed: None = None) -> ManyScores:
        found = ManyScores.blank(len(self._solvers), len(self._demands), count)
        for method, solver in enumerate(self._solvers):
            solution = solver.solve(values, count)
            found.put(method, scores_of(self._demands, self._rows, solution), solution)
        return found


def _cheapest(solvers: list[Solver], demands: Array, dtype: Any) -> Any:
    """For methods that have the same technosphere."""
    saved = (len(solvers) - len(demands)) * len(solvers[0].system.technosphere)
    forward = len(demands) < len(solvers) and saved >= FORWARD_FROM
    shared = dtype == np.float32 and len(demands) <= MOST_DEMANDS
    if forward or shared:
        group = MethodGroup(solvers, demands)
        if forward and group.layout.needed(np.abs(demands).sum(axis=0))[1]:
            return Forward(group, dtype)
        if shared:
            return SharedSweeps(group, np.array([_counts(solver) for solver in solvers]))
    return _OneByOne(solvers, demands, dtype)


class ManySolver:
    """`solvers` are folded from `system`, one for each method. `demands` is [demand, activity]."""

    def __init__(self, solvers: list[Solver], system: System, demands: Array) -> None:
        self._solvers, self.groups = solvers, alike(solvers)
        by_product = np.zeros((len(demands), system.products.max() + 1))
        by_product[:, system.products] = demands
        # Folding can copy an activity, and the copy is not demanded.
        self._demands = [
            by_product[:, one.system.products] * (one.system.demand != 0) for one in solvers
        ]
        self.ways: list[Any] = []

    @property
    def deterministic(self) -> Array:
        """[method, demand]."""
        pairs = zip(self._demands, self._solvers, strict=True)
        return np.array([(own * one.deterministic.unit_scores).sum(axis=1) for own, one in pairs])

    def laid_out(self, dtype: Any) -> None:
        self.ways = self.ways or [
            _cheapest([self._solvers[m] for m in methods], self._demands[methods[0]], dtype)
            for methods in self.groups
        ]

    def swept_pattern(self) -> Pattern | None:
        """The one that all its sweeps in single precision have, if there is just one."""
        way, *others = self.ways
        return None if others or isinstance(way, _OneByOne) else way.group.pattern(np.float32)

    def solve(
        self, values: Array, count: int, packed: Packed | None = None, **_: object
    ) -> ManyScores:
        self.laid_out(values.dtype)
        found = ManyScores.blank(len(self._solvers), len(self._demands[0]), count)
        for methods, way in zip(self.groups, self.ways, strict=True):
            own = way.solve(values, count, packed)
            found.put(methods, own.scores, own)
        return found

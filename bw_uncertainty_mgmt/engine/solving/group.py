"""Several demands and methods on one technosphere, laid out together."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from .pattern import LIGHT_SHARE, ColumnSums, Layout, Pattern, Start
from .solver import Solution, Solver


class ManyScores(NamedTuple):
    scores: Array  # [method, demand, draw]
    route: Array  # the worst of any method
    culprit: Array

    @classmethod
    def blank(cls, methods: int, demands: int, draws: int) -> ManyScores:
        scores = np.empty((methods, demands, draws))
        return cls(scores, np.zeros(draws, np.int8), np.full(draws, -1, np.int32))

    def put(self, methods: Any, scores: Array, found: Solution | ManyScores) -> None:
        self.scores[methods] = scores
        worse = found.route > self.route
        self.route[worse], self.culprit[worse] = found.route[worse], found.culprit[worse]


def alike(solvers: list[Solver]) -> list[list[int]]:
    """The positions of the solvers that have the same technosphere."""
    groups: list[list[int]] = []
    for position, solver in enumerate(solvers):
        for group in groups:
            ours, theirs = solver.system.technosphere, solvers[group[0]].system.technosphere
            pairs = zip(vars(ours).values(), vars(theirs).values(), strict=True)
            if ours is theirs or all(np.array_equal(*pair) for pair in pairs):
                group.append(position)
                break
        else:
            groups.append([position])
    return groups


def _typical(sizes: Array) -> Array:
    """The geometric mean of what is not 0 in each row, as a column."""
    logs = np.log(np.where(sizes > 0, sizes, 1)).sum(axis=1)
    return np.exp(logs / np.maximum((sizes > 0).sum(axis=1), 1))[:, None]


class MethodGroup:
    """There is a solver for each method. `demands` is [demand, product].

    Attributes:
        sizes: The sum of the absolute contributions at the stored amounts, [method, demand].
        scales: What each demand is divided by, so that under each method its size is about as
            large as that of the others.
        start: For all of those scaled demands together.
    """

    def __init__(self, solvers: list[Solver], demands: Array, light: float = LIGHT_SHARE) -> None:
        self._light = light
        self.solvers, self.demands, first = solvers, demands, solvers[0]
        self.layout, self.supplies = Layout(first.system, first.rest), first.supplies(demands)
        self.direct = np.array([solver.deterministic.direct for solver in solvers])
        self.unit_scores = np.array([solver.deterministic.unit_scores for solver in solvers])
        self.sizes = np.einsum("mj,dj->md", np.abs(self.direct), np.abs(self.supplies))
        self.scales = _typical(self.sizes.T)
        self.worth = (np.abs(self.unit_scores) / _typical(self.sizes / self.scales.T)).max(axis=0)
        every = np.abs(demands / self.scales).sum(axis=0)
        self._system = replace(first.system, demand=every, each=False)
        self.start = self.layout.start(every, (self.supplies / self.scales).sum(axis=0), self.worth)
        self._patterns: dict[bool, Pattern] = {}

    def pattern(self, dtype: Any) -> Pattern:
        if (split := dtype == np.float32) not in self._patterns:
            scale = 0.8 * len(self.demands) if split else None
            self._patterns[split] = self.layout.pattern(
                self._system, self.start, scale, self._light
            )
        return self._patterns[split]

    def of_method(self, method: int, demands: Array) -> tuple[Pattern, Start]:
        """For a transposed solve in single precision, which must be accurate for `demands`."""
        system = self.solvers[method].system
        pattern = self.pattern(np.float32)._replace(
            emissions=ColumnSums.of(system.biosphere, len(system)),
            factors=ColumnSums.of(system.characterization, len(system.flows)),
            demands=ColumnSums.of_rows(demands / self.scales),
        )
        return pattern, self.start._replace(unit_scores=self.unit_scores[method])

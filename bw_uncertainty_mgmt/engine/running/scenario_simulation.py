"""Several scenarios of one model, on draws that are sampled once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Array
from ..model.model import Model
from ..solving.group import ManyScores
from .multi_simulation import MultiSimulation
from .simulation import Sampling


class _EachScenario:
    def __init__(self, parts: Sequence[MultiSimulation]) -> None:
        self._parts = parts

    def laid_out(self, dtype: Any) -> None:
        """Each part has seen to that."""

    def swept_pattern(self) -> None:
        """Each part has its own."""

    def solve(self, values: Array, count: int, **_: object) -> ManyScores:
        """The first axis of each array is the scenario."""
        found = []
        for part in self._parts:
            own = values.astype(part.dtype, copy=False)
            part.model.derived.fill(own)
            found.append(part.solver.solve(own, count))
        return ManyScores._make(map(np.array, zip(*found, strict=True)))


class ScenarioSimulation(Sampling):
    """The models of the `parts` have the same inputs in the same slots as `model`."""

    def __init__(self, model: Model, parts: Sequence[MultiSimulation]) -> None:
        first = parts[0]
        super().__init__(model, first.seed, first.writers, first.pace)
        self.parts, self.demands, self.whole = parts, first.demands, first.whole
        self.solver, self.solvers = _EachScenario(parts), first.solvers
        self.deterministic = np.array([part.deterministic for part in parts])
        self.dtype = np.result_type(*(part.dtype for part in parts)).type
        self.size_batches(max(len(part.solvers[0].system) for part in parts))
        for part in parts:
            part.dependent = self.dependent

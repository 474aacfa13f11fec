"""The run behind the results of many demands and methods."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..engine.running.multi_simulation import MultiSimulation
from ..engine.running.record import Record
from ..engine.running.replays import rerun
from ..engine.running.work import Outcome
from ..modelling.defects import Defects
from .all_methods import AllMethods
from .analyses import Analyses, Ledger
from .data import About
from .result import Result, result_of


@dataclass(frozen=True)
class Shared:
    simulation: MultiSimulation
    outcome: Outcome
    defects: Defects
    ledger: Ledger

    @cached_property
    def options(self) -> list[AllMethods]:
        many = self.simulation
        return [AllMethods(many, self.outcome, option) for option in range(len(many.demands))]

    def result(self, option: int, weights: Array, about: About) -> Result:
        """Under a weighted sum of the run's methods."""
        many, used = self.simulation, np.flatnonzero(weights)
        scores = (weights[used, None] * self.outcome.scores[used, option]).sum(axis=0)
        record = Record(
            self.outcome._replace(scores=scores),
            lambda: many.view(many.demands[option], weights),
            float(weights @ many.deterministic[:, option]),
            float(np.abs(weights) @ many.resolution[:, option]),
        )
        is_plain = len(used) == 1 and weights[used[0]] == 1
        shared = (self.options[option], int(used[0])) if is_plain else None
        return result_of(Analyses(record, self.defects, self.ledger, None, shared), about)

    def rerun(self, simulation: MultiSimulation, label: str) -> Shared:
        """With the same draws in another simulation."""
        (outcome,) = rerun([(simulation, self.outcome.size)], label)
        return replace(self, simulation=simulation, outcome=outcome)

"""One demand under all methods of a run, analysed from the same replays."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
import pandas as pd

from ..analysis.contributions.tree import BRIEF_DRAWS, Tree
from ..analysis.variance.by_input import Indices, Ranked, rank_inputs
from ..analysis.variance.inputs import Catalogue
from ..core.arrays import Array
from ..engine.model.structure import reach
from ..engine.model.system import System, graph
from ..engine.running.multi_simulation import MultiSimulation
from ..engine.running.record import Record
from ..engine.running.work import Outcome


class AllMethods:
    """It pays on a large model. A small one ranks each method from a simulation of its own."""

    def __init__(self, many: MultiSimulation, outcome: Outcome, demand: int) -> None:
        self._many = many
        self.record = Record(
            outcome._replace(scores=outcome.scores[:, demand]),
            partial(many.of_demand, demand),
            many.deterministic[:, demand],
            many.resolution[:, demand],
        )

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.record.simulation)

    @cached_property
    def _bearing(self) -> Array:
        """The inputs that a run of each method alone would rank, [method, input]."""
        model = self.catalogue.model
        operands, bearing = model.derived.operands(), []
        for weights in np.eye(len(self._many.solvers)):
            system = model.system.weighted(model.system.demand, weights)
            slots = np.zeros(model.slots, bool)
            if len(operands[1]):
                needed = reach(graph(operands[0], operands[1], model.slots), _slots(system))
                slots[operands[1]] = needed[operands[1]]
            slots[_slots(system.characterised())] = True
            bearing.append(slots[model.first_input :][: model.scored])
        return np.array(bearing)

    def serves(self, method: int) -> bool:
        """Not if only some of a set of dependent inputs bear on the method."""
        if self._many.dtype != np.float32 or len(self._many.solvers) < 2:
            return False
        simulation, own = self.record.simulation, self._bearing[method]
        alike = simulation.dtype == np.float32 and len(simulation.solver.groups) == 1
        return alike and bool((own == own[self.catalogue.unit]).all())

    @cached_property
    def ranked(self) -> list[Ranked]:
        return rank_inputs(self.record, self.catalogue, self._bearing)

    @cached_property
    def brief_trees(self) -> list[pd.DataFrame]:
        simulation = self.record.simulation
        trees = [Tree(simulation, whole) for whole in simulation.wholes]
        self.record.first(BRIEF_DRAWS).replay(trees, "Trees")
        return [tree.table() for tree in trees]

    def by_input(self, method: int) -> pd.DataFrame:
        heads = self.catalogue.heads[self._bearing[method, self.catalogue.heads]]
        return self.ranked[method].table(self.catalogue, heads, len(self.record))

    def ranked_as(self, method: int, catalogue: Catalogue) -> Ranked:
        """In the order of the method's own catalogue."""
        ranked, heads = self.ranked[method], self.catalogue.heads_of(catalogue)
        moved = Indices._make(
            np.zeros((*part.shape[:-1], len(catalogue)), part.dtype) for part in ranked.inputs
        )
        for own, part in zip(moved, ranked.inputs, strict=True):
            own[..., catalogue.heads] = part[..., heads]
        return ranked._replace(inputs=moved)


def _slots(system: System) -> Array:
    matrices = (system.technosphere, system.biosphere, system.characterization)
    return np.concatenate([entries.slot for entries in matrices])

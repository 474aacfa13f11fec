"""Many demands under many methods, from draws that are sampled once."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ..model.model import Model
from ..solving.folding import fold_alike
from ..solving.many import ManySolver
from .simulation import Pace, S, Sampling, Simulation, Writers, resolution_of


class MultiSimulation(Sampling):
    """`demands` is [demand, activity]. The methods are numbered in the `id` of the factors."""

    solver: ManySolver

    def __init__(
        self, model: Model, demands: Array, methods: int, seed: int, writers: Writers, pace: Pace
    ) -> None:
        super().__init__(model, seed, writers, pace)
        self.demands = demands
        demand = demands[0] if len(demands) == 1 else np.asarray(demands.any(axis=0), float)
        wholes = self.new_solvers(
            [model.system.weighted(demand, weights).characterised() for weights in np.eye(methods)]
        )
        self.wholes, self.whole = wholes, wholes[0]
        self.solvers = fold_alike(wholes, model.system.characterised().biosphere)
        self.solver = ManySolver(self.solvers, model.system, demands)
        self.deterministic = self.solver.deterministic
        self.choose_precision(wholes)
        self.solver.laid_out(self.dtype)  # here, so that no worker has to
        self.size_batches(max(len(solver.system) for solver in self.solvers))
        sizes = [np.abs(demands) @ np.abs(whole.deterministic.unit_scores) for whole in wholes]
        self.resolution = 10 * resolution_of(np.array(sizes), self.dtype)

    def view(self, demand: Array, weights: Array) -> Simulation:
        """One demand under one weighted sum of the methods, with the same draws."""
        model = self.model.view(demand, weights)
        return self._alike(Simulation(model, self.seed, self._writers_in(model), self.pace))

    def of_demand(self, number: int) -> MultiSimulation:
        """One of the demands under every method, with the same draws."""
        if len(self.demands) == 1:
            return self
        methods = len(self.solvers)
        model = self.model.view(self.demands[number], np.ones(methods))
        return self._of(model, model.system.demand[None], methods)

    def remodelled(self, model: Model, methods: int) -> MultiSimulation:
        """The same demands and draws, in a model that has been extended."""
        model, by_product = model.arranged(), np.zeros((len(self.demands), len(model.nodes)))
        by_product[:, self.model.system.products] = self.demands
        return self._of(model, by_product[:, model.system.products], methods)

    def _of(self, model: Model, demands: Array, methods: int) -> MultiSimulation:
        writers = self._writers_in(model)
        return self._alike(MultiSimulation(model, demands, methods, self.seed, writers, self.pace))

    def _slot_in(self, model: Model, slot: int) -> int:
        """Of an exchange that a hook writes."""
        exchange = self.model.inputs.exchange[slot - self.model.first_input]
        return model.first_input + int(np.argmax(model.inputs.exchange == exchange))

    def _writers_in(self, model: Model) -> Writers:
        return [(hook, [self._slot_in(model, slot) for slot in own]) for hook, own in self.writers]

    def _alike(self, other: S) -> S:
        model, other.design = other.model, self.design
        other.dependent = {
            name: {self._slot_in(model, slot) for slot in own}
            for name, own in self.dependent.items()
        }
        if self.narrowing is None:
            return other
        keep = dict(zip(self.model.inputs.key.tolist(), self.keep.tolist(), strict=False))
        keys = model.inputs.key[: model.scored].tolist()
        return other.variant(keep=np.array([keep.get(key, 1.0) for key in keys]))

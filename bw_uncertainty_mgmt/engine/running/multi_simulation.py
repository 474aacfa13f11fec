"""Many demands under many methods, from draws that are sampled once."""

from __future__ import annotations

from dataclasses import replace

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
        model, writers, slots = self._viewed(demand, weights)
        return self._alike(Simulation(model, self.seed, writers, self.pace), slots)

    def of_demand(self, number: int) -> MultiSimulation:
        """One of the demands under every method, with the same draws."""
        if len(self.demands) == 1:
            return self
        methods = len(self.solvers)
        model, writers, slots = self._viewed(self.demands[number], np.ones(methods))
        demand = model.system.demand[None]
        return self._alike(
            MultiSimulation(model, demand, methods, self.seed, writers, self.pace), slots
        )

    def _viewed(self, demand: Array, weights: Array) -> tuple[Model, Writers, dict[int, int]]:
        """Also the hooks, and where the slots that they write have moved."""
        model, first = replace(self.model, scored=0).view(demand, weights), self.model.first_input

        def moved(slot: int) -> int:
            exchange = self.model.inputs.exchange[slot - first]
            return first + int(np.argmax(model.inputs.exchange == exchange))

        slots = {slot: moved(slot) for _, own in self.writers for slot in own}
        return model, [(hook, [slots[slot] for slot in own]) for hook, own in self.writers], slots

    def _alike(self, other: S, slots: dict[int, int]) -> S:
        other.design = self.design
        other.dependent = {k: {slots[s] for s in own} for k, own in self.dependent.items()}
        return other

"""Contributions by activity, system, sector, flow, and the user's own labels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.labels import INPUT_OUTPUT, PROCESS, node_labels, product_names
from ...engine.model.system import group_sums
from ...engine.running.draws import Draws
from ...engine.running.simulation import Simulation
from ...engine.solving.solver import Solution, Solver
from ...errors import InputError
from .contributions import Tally

BY = ("item", "activity", "system", "sector", "flow", "product")
UNTAGGED = "untagged"


class ActivityTally(Tally):
    """The score of each activity's own emissions, or their sums."""

    reads = ("supply",)

    def __init__(self, simulation: Simulation, by: str) -> None:
        model, system = simulation.model, simulation.whole.system
        self._emitting, nodes = np.unique(system.biosphere.column), model.nodes
        emitters = np.array(
            [model.stands_for.get(n, n) for n in system.activities[self._emitting].tolist()], int
        )
        if by == "product":
            made = np.full(len(nodes), -1)
            made[system.activities] = system.products
            names = product_names(nodes, np.where(made[emitters] < 0, emitters, made[emitters]))
            self._group, found = pd.factorize(names)
            self._count, at_rest = len(found), simulation.whole.deterministic[None]
            super().__init__(simulation, pd.Index(found, name=by), self._grouped(at_rest)[:, 0])
            return
        if by != "activity":
            table = nodes.input_output[emitters]
            emitters = np.where(table, emitters if by == "sector" else -2, -1)
        groups, self._group = np.unique(emitters, return_inverse=True)
        own = groups[groups >= 0]
        labels = [[INPUT_OUTPUT, PROCESS][group] for group in groups[groups < 0]] + node_labels(
            nodes, own
        )
        keys = None if by == "system" else [None] * (len(groups) - len(own)) + list(nodes.key[own])
        self._count, at_rest = len(labels), simulation.whole.deterministic[None]
        super().__init__(simulation, pd.Index(labels, name=by), self._grouped(at_rest)[:, 0], keys)

    def _grouped(self, solution: Solution) -> Array:
        rows = self._emitting
        return group_sums(solution.supply[rows] * solution.direct[rows], self._group, self._count)

    def parts(self, draws: Draws) -> Array:
        return self._grouped(draws.whole)


class FlowTally(Tally):
    reads = ("supply",)

    def __init__(self, simulation: Simulation) -> None:
        whole, nodes = simulation.whole, simulation.model.nodes
        self._system, flows = whole.system, whole.system.flows
        at_rest = self._scores_of(whole.rest[:, None], whole.deterministic[None])[:, 0]
        index = pd.Index(node_labels(nodes, flows), name="flow")
        super().__init__(simulation, index, at_rest, list(nodes.key[flows]))

    def _scores_of(self, values: Array, solution: Solution) -> Array:
        entries = self._system.biosphere
        emitted = (
            entries.amounts(values[:, : len(solution.scores)]) * solution.supply[entries.column]
        )
        return group_sums(emitted, entries.row, len(self._system.flows)) * solution.factors

    def parts(self, draws: Draws) -> Array:
        return self._scores_of(draws.values, draws.whole)


class TagTally(Tally):
    """A labelled activity takes its own emissions and all of its upstream, as far as the next
    one.
    """

    reads = ("supply",)

    def __init__(self, simulation: Simulation, tags: Mapping[Any, Any], name: str) -> None:
        whole, system = simulation.whole, simulation.whole.system
        labels = [tags.get(key) for key in simulation.model.nodes.key[system.activities]]
        tagged = np.array([label is not None for label in labels])
        if not tagged.any():
            raise InputError(f"No activity in the supply chain has a {name!r}.")
        self._rows, entries = np.flatnonzero(tagged), system.technosphere
        own = entries.row == entries.column
        self._diagonal = entries[own & tagged[entries.row]]
        codes, names = pd.factorize(np.array([str(labels[row]) for row in self._rows], object))
        self._group, self._open = codes, np.flatnonzero((system.demand != 0) & ~tagged)
        self._demand = system.demand[self._open, None]
        # The demand only sets what the solver is accurate about.
        demand = np.abs(system.demand) + tagged * np.abs(whole.deterministic.supply)
        cut = replace(system, technosphere=entries[own | ~tagged[entries.row]], demand=demand)
        self._cut = Solver(cut, whole.rest)
        self._size = len(names) + bool(len(self._open))
        at_rest = self._scores_of(
            whole.rest[:, None], whole.deterministic[None], self._cut.deterministic[None]
        )
        index = pd.Index([*names, UNTAGGED][: self._size], name=name)
        super().__init__(simulation, index, at_rest[:, 0])

    def _scores_of(self, values: Array, whole: Solution, cut: Solution) -> Array:
        own, rows = self._diagonal, self._rows
        made = group_sums(
            own.amounts(values[:, : len(cut.scores)]), np.searchsorted(rows, own.row), len(rows)
        )
        parts = group_sums(
            made * whole.supply[rows] * cut.unit_scores[rows], self._group, self._size
        )
        parts[-1] += (self._demand * cut.unit_scores[self._open]).sum(axis=0)
        return parts

    def parts(self, draws: Draws) -> Array:
        return self._scores_of(
            draws.values, draws.whole, self._cut.solve(draws.values, draws.count)
        )

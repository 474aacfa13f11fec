"""The supply chain's contributions tier by tier, in every draw."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.labels import labels_by_node
from ...engine.jit.lanes import LANES
from ...engine.model.system import Entries, group_sums
from ...engine.running.draws import Draws
from ...engine.running.hooks import Collector
from ...engine.running.simulation import Sampling
from ...engine.solving.solver import Solution, Solver
from ...errors import InputError
from ...limits import TREE_NODES

DEPTH, CUTOFF = 3, 0.01
BRIEF_DRAWS = 1000
ACTIVITY, OWN, LOOP, OTHER = "activity", "own emissions", "loop", "other"
_NAMES = {OWN: "Own emissions", LOOP: "Back into the loop", OTHER: "Other inputs"}
_KEPT_NUMBERS = 50_000_000


@dataclass
class _Node:
    kind: str
    parent: int
    depth: int
    activity: int = -1
    inputs: Any = ()  # the technosphere entries through which its parent uses it
    is_split: bool = False


class _Grower:
    """Chooses the nodes by the stored amounts, or by a few draws for what is zero there."""

    def __init__(self, simulation: Sampling, whole: Solver, depth: int, cutoff: float) -> None:
        self._system, self._depth, self.nodes = whole.system, depth, list[_Node]()
        pilot = simulation.draw(np.arange(min(LANES, simulation.design.size or LANES)))
        drawn = whole.solve(pilot.values, pilot.count)
        self._rest, self._values = whole.rest, pilot.values[:, : pilot.count]
        self._unit_scores = np.c_[whole.deterministic.unit_scores, drawn.unit_scores]
        self._least = cutoff * _sizes(np.r_[whole.deterministic.scores, drawn.scores][None])[0]
        entries = whole.system.technosphere
        self._order = np.argsort(entries.column, kind="stable")
        self._first = np.searchsorted(entries.column[self._order], np.arange(len(whole.system) + 1))
        self.makes = whole.system.makes(whole.rest)
        self._emits = np.bincount(whole.system.biosphere.column, minlength=len(whole.system)) > 0
        demanded = np.flatnonzero(whole.system.demand)
        if len(demanded) > 1:  # their sum is the root
            self.nodes.append(_Node(OTHER, -1, 0, is_split=True))
        parent, depth = (0, 1) if self.nodes else (-1, 0)
        for j in demanded.tolist():
            amount = np.full(self._unit_scores.shape[1], whole.system.demand[j])
            self._grow(_Node(ACTIVITY, parent, depth, j), amount)

    def entries_of(self, activity: int) -> Array:
        return self._order[self._first[activity] : self._first[activity + 1]]

    def _add(self, node: _Node) -> int:
        if len(self.nodes) >= TREE_NODES:
            raise InputError(
                f"The tree has over {TREE_NODES:,} nodes. Lower `depth`, or raise `cutoff`."
            )
        self.nodes.append(node)
        return len(self.nodes) - 1

    def _grow(self, top: _Node, amount: Array) -> None:
        waiting = [(top, amount, set[int]())]
        while waiting:
            node, amount, above = waiting.pop()
            number = self._add(node)
            if node.kind == ACTIVITY and node.depth < self._depth:
                waiting += reversed(self._children(number, amount, above | {node.activity}))

    @np.errstate(all="ignore")  # a draw may be singular
    def _children(self, number: int, amount: Array, above: set[int]) -> list[Any]:
        node, own = self.nodes[number], self.entries_of(self.nodes[number].activity)
        entries, makes = self._system.technosphere[own], self.makes[own]
        if makes.all():
            return []
        node.is_split, below = True, node.depth + 1
        amounts = np.c_[entries.amounts(self._rest[:, None]), entries.amounts(self._values)]
        suppliers, group = np.unique(entries.row[~makes], return_inverse=True)
        used = -group_sums(amounts[~makes], group, len(suppliers))
        used *= amount / amounts[makes].sum(axis=0)
        sizes, inputs = _sizes(used * self._unit_scores[suppliers]), own[~makes]
        closes = np.isin(suppliers, list(above))
        shown = ~closes & (sizes >= self._least) & (sizes > 0)
        found = [
            (_Node(ACTIVITY, number, below, int(suppliers[k]), inputs[group == k]), used[k], above)
            for k in np.argsort(-sizes, kind="stable")
            if shown[k]
        ]
        if self._emits[node.activity]:
            found.insert(0, (_Node(OWN, number, below), amount, above))
        for kind, marked in ((LOOP, closes), (OTHER, ~closes & ~shown)):
            if marked.any():
                found.append((_Node(kind, number, below, -1, inputs[marked[group]]), amount, above))
        return found


def _sizes(cases: Array) -> Array:
    """The first case is the deterministic one."""
    drawn = np.nan_to_num(np.abs(cases[:, 1:]), posinf=0).mean(axis=1)
    return np.where(cases[:, 0] != 0, np.abs(cases[:, 0]), drawn)


class Tree(Collector):
    """A node that is split is the sum of its children, so that they add up in every draw."""

    def __init__(
        self, simulation: Sampling, whole: Solver, depth: int = DEPTH, cutoff: float = CUTOFF
    ) -> None:
        self._simulation, self._whole = simulation, whole
        grower = _Grower(simulation, whole, depth, cutoff)
        self._nodes = nodes = grower.nodes
        self._parent, self._depth, self._activity = np.array(
            [(node.parent, node.depth, node.activity) for node in nodes]
        ).T
        self._is_split = np.array([node.is_split for node in nodes])
        self._own = np.flatnonzero([node.kind == OWN for node in nodes])
        self._inputs = self._by_node([node.inputs for node in nodes])
        every = [grower.entries_of(j) if j >= 0 else np.zeros(0, int) for j in self._activity]
        self._made = self._by_node([own[grower.makes[own]] for own in every])
        self._tops = np.flatnonzero([n.kind == ACTIVITY and not len(n.inputs) for n in nodes])
        self._room = max(_KEPT_NUMBERS // len(nodes), LANES)
        self._parts: list[Array] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_parts": []}  # a worker only collects

    def _by_node(self, positions: list[Any]) -> Entries:
        """Technosphere entries, with the number of their node as their column."""
        entries = self._whole.system.technosphere[np.concatenate(positions).astype(int)]
        node = np.repeat(np.arange(len(positions)), list(map(len, positions)))
        return Entries.of(entries.row, node, entries.coefficient, entries.slot)

    @np.errstate(all="ignore")  # a draw may be singular
    def _scores(self, values: Array, solution: Solution) -> Array:
        """[node, draw]."""
        values, count = values[:, : len(solution.scores)], len(self._nodes)
        inputs, parent, tops = self._inputs, self._parent, self._tops
        taken = -inputs.amounts(values)
        each = group_sums(taken, inputs.column, count)  # for one run of the parent
        made = group_sums(self._made.amounts(values), self._made.column, count)
        demand = self._whole.system.demand[self._activity[tops], None]
        runs = np.zeros(made.shape)
        runs[tops] = demand / made[tops]
        for depth in range(self._depth[tops[0]] + 1, self._depth.max()):
            rows = np.flatnonzero((self._depth == depth) & self._is_split)
            runs[rows] = runs[parent[rows]] * each[rows] / made[rows]
        scores = group_sums(taken * solution.unit_scores[inputs.row], inputs.column, count)
        scores[self._own] = solution.direct[self._activity[parent[self._own]]]
        scores *= runs[parent]
        scores[tops] = demand * solution.unit_scores[self._activity[tops]]
        scores[self._is_split] = 0
        for depth in range(self._depth.max(), 0, -1):
            rows = np.flatnonzero(self._depth == depth)
            scores += group_sums(scores[rows], parent[rows], count)
        return scores

    def collect(self, draws: Draws) -> Array:
        if draws.numbers[0] >= self._room:
            return np.zeros((len(self._nodes), 0))
        solution = draws.solved_by(self._whole)
        return self._scores(draws.values, solution)[:, ~np.isnan(solution.scores)]

    def merge(self, part: Array) -> None:
        self._parts.append(part)

    def draws(self) -> Array:
        return np.hstack(self._parts)

    def _names(self) -> tuple[list[str], list[Any]]:
        nodes, products = self._simulation.model.nodes, self._whole.system.products
        labels = labels_by_node(nodes, products[self._activity[self._activity >= 0]])
        names, keys = [], []
        for node in self._nodes:
            product = products[node.activity]
            names.append(labels[product] if node.kind == ACTIVITY else _NAMES[node.kind])
            keys.append(nodes.key[product] if node.kind == ACTIVITY else None)
        if self._nodes[0].kind != ACTIVITY:
            names[0] = "The demand"
        return names, keys

    def table(self) -> pd.DataFrame:
        (names, keys), draws, whole = self._names(), self.draws(), self._whole
        paths: list[tuple[str, ...]] = []
        for name, parent in zip(names, self._parent.tolist(), strict=True):
            paths.append((*paths[parent], name) if parent >= 0 else (name,))
        count, mean = draws.shape[1], draws.mean(axis=1)
        low, high = np.quantile(draws, [0.025, 0.975], axis=1)
        off = draws - mean[:, None]
        covariance = np.einsum("nd,d->n", off, off[0])
        varies = np.ptp(draws[0]) > 1e-10 * np.abs(draws).max()
        columns = {
            "path": pd.Series(paths, dtype=object),
            "name": names,
            "kind": [ACTIVITY, *(node.kind for node in self._nodes[1:])],
            "depth": self._depth,
            "parent": self._parent,
            "deterministic": self._scores(whole.rest[:, None], whole.deterministic[None])[:, 0],
            "mean": mean,
            "sd": np.sqrt(np.einsum("nd,nd->n", off, off) / (count - 1 or np.nan)),
            "p2_5": low,
            "p97_5": high,
            "share": mean / (mean[0] or np.nan),
            "covariance_share": covariance / covariance[0] if varies else np.zeros(len(mean)),
            "draws": count,
            "key": pd.Series(keys, dtype=object),
        }
        return pd.DataFrame(columns)

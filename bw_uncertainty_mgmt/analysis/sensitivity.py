"""Sobol' indices of inputs and of groups, each by the cheapest method that is right for it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..distributions.families import Array
from ..engine.record import Record
from ..engine.system import graph
from ..errors import InputError, warn
from .gradients import Gradients
from .linearity import curved_inputs, near_singular
from .pick_freeze import pick_freeze

_WIDEST_BOUNDS = 0.02  # between which a group's indices may lie before it is resampled
_FEWEST_DRAWS = 10
_MOST_ON_RANKS = 30


class Indices(NamedTuple):
    first_order: Array
    total: Array
    method: Array


class Sensitivity:
    """Inputs that hooks make dependent form one unit, and its first input holds the indices."""

    def __init__(self, record: Record) -> None:
        if record.solved.sum() < _FEWEST_DRAWS:
            raise InputError(f"A ranking needs {_FEWEST_DRAWS} draws or more. Raise `iterations`.")
        self._record, simulation = record, record.simulation
        count, scores = simulation.model.scored, record.outcome.scores
        self.unit = _units(record)
        self.inputs = Indices(np.zeros(count), np.zeros(count), np.full(count, "gradient", object))
        self._varies = count > 0 and np.ptp(scores[record.solved]) > simulation.resolution
        self._loop = near_singular(record) if self._varies else None
        if not self._varies:
            return
        counted = record.solved
        if self._loop is not None:
            low, high = np.nanquantile(scores, [0.01, 0.99])
            counted = (scores >= low) & (scores <= high)
            self.inputs.method[:] = "gradient, trimmed"
        gradients = Gradients(simulation, counted)
        record.replay(gradients, "Ranking by gradients")
        variance = scores[counted].var() or np.inf
        first, total = (
            np.nan_to_num(part / variance, nan=1, posinf=1) for part in gradients.variances()
        )
        self.inputs.first_order[:], self.inputs.total[:] = (
            np.minimum(first, 1),
            np.minimum(total, 1),
        )
        if self._loop is None:
            doubtful = curved_inputs(record, gradients, total)
        else:
            doubtful = np.argsort(-total, kind="stable")[:_MOST_ON_RANKS]
        followers = np.flatnonzero(self.unit != np.arange(count))
        heads = np.unique(self.unit[np.r_[doubtful, followers]])
        self._resample(self.inputs, heads, lambda head: np.flatnonzero(self.unit == head))
        self.inputs.first_order[followers] = self.inputs.total[followers] = 0

    def warn(self) -> None:
        if self._loop is not None:
            warn(
                f"The loop through {self._record.simulation.model.nodes.describe(self._loop)} "
                "is close "
                "to singular in some draws, so the variance of the score does not settle. The "
                "ranking is of the scores' ranks instead. Bound the distributions in that loop."
            )

    def _resample(self, indices: Indices, rows: Array, members: Callable[[int], Array]) -> None:
        on_ranks = self._loop is not None
        groups = [members(row) for row in rows]
        indices.first_order[rows], indices.total[rows] = pick_freeze(
            self._record, groups, on_ranks=on_ranks
        )
        indices.method[rows] = "pick-freeze on ranks" if on_ranks else "pick-freeze"

    def of_groups(self, groups: list[Array], additive: Array | bool = False) -> Indices:
        """The indices of each group of whole units, taken as one.

        Both lie between the sum of the members' first-order indices and the sum of their totals.
        The sums are exact for a group marked `additive`, whose members do not interact.
        """
        first, total = (
            np.array([part[group].sum() for group in groups]) for part in self.inputs[:2]
        )
        exact = np.array([len(group) == 1 for group in groups], bool) | additive
        if self._varies:
            # The indices of a group and of all the rest add up to 1. That can give closer bounds.
            rest_first, rest_total = (
                self.inputs.first_order.sum() - first,
                self.inputs.total.sum() - total,
            )
            close = rest_total - rest_first <= _WIDEST_BOUNDS
            by_rest = (rest_total <= _WIDEST_BOUNDS) | (
                close & (total - first > _WIDEST_BOUNDS) & ~exact
            )
            first, total = (
                np.where(by_rest, 1 - rest_total, first),
                np.where(by_rest, 1 - rest_first, total),
            )
        first, total = np.clip(first, 0, 1), np.clip(total, 0, 1)
        indices = Indices(first.copy(), total.copy(), np.full(len(groups), "sum of inputs", object))
        loose = (total - first > _WIDEST_BOUNDS) & ~exact
        self._resample(indices, np.flatnonzero(loose), groups.__getitem__)
        if self._loop is None:
            for part in indices[:2]:
                np.clip(part, first, total, out=part)
        return indices


def _units(record: Record) -> Array:
    """For each input, the first of those that share a hook or a stream with it."""
    simulation, model = record.simulation, record.simulation.model
    together = [list(slots) for slots in simulation.dependent.values()]
    pairs = np.array([(slots[0], slot) for slots in together for slot in slots], int).reshape(-1, 2)
    # A hybrid copy keeps the stream of its origin, even if its distribution is edited.
    order = np.argsort(model.inputs.key[: model.scored])
    twins = np.flatnonzero(np.diff(model.inputs.key[order]) == 0)
    pairs = np.r_[pairs, model.first_input + np.c_[order[twins], order[twins + 1]]]
    if not len(pairs):
        return np.arange(model.scored)
    tails, heads = (pairs - model.first_input).T
    _, component = connected_components(graph(tails, heads, len(model.inputs)), directed=False)
    _, firsts = np.unique(component, return_index=True)
    return firsts[component][: model.scored]

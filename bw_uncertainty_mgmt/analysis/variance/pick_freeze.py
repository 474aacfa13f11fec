"""Sobol' indices of groups of inputs, with no assumption about the score."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...engine.running.draws import Draws
from ...engine.running.hooks import Collector
from ...engine.running.record import Record
from ...engine.sampling import streams
from ...engine.sampling.sampler import Sampler
from . import jackknife


class _Swaps(Collector):
    """Scores each draw again with one group's values taken from its partner."""

    def __init__(self, record: Record, groups: Sequence[Array], partner: Array) -> None:
        self._simulation, self._partner = record.simulation, partner
        simulation, first = record.simulation, record.simulation.model.first_input
        self._swapped = np.unique(np.concatenate(groups))
        self._groups = [(first + own, np.searchsorted(self._swapped, own)) for own in groups]
        self._sampler: Sampler | None = None
        # What a hook writes, or what is narrowed, can depend on the other inputs.
        if not (simulation.narrowing or any(slots for _, slots in simulation.writers)):
            inputs = simulation.model.inputs[self._swapped]
            self._sampler = Sampler(inputs, 1, simulation.seed, simulation.design, simulation.dtype)
        self.batches: list[Array] = []

    def _partners(self, draws: Draws) -> Array:
        """Their values of the inputs that are swapped."""
        simulation, numbers = self._simulation, self._partner[draws.numbers]
        if self._sampler:
            return self._sampler(numbers)[1:]
        values = simulation.draw(numbers[: draws.count]).values
        return values[simulation.model.first_input + self._swapped]

    def collect(self, draws: Draws) -> Array:
        simulation, values, others, scores = (
            self._simulation,
            draws.values,
            self._partners(draws),
            [],
        )
        for slots, rows in self._groups:
            own, values[slots] = values[slots], others[rows]
            simulation.model.derived.fill(values)
            solution = simulation.solver.solve(values, draws.count)
            scores.append(solution.scores.reshape(-1, draws.count))
            values[slots] = own
        simulation.model.derived.fill(values)
        return np.stack(scores, axis=1)

    def merge(self, part: Array) -> None:
        self.batches.append(part)


def _partners(record: Record) -> Array:
    """One cycle through all draws. Neighbours would not do: Sobol' points avoid each other."""
    keys = np.arange(len(record), dtype=np.uint64)
    order = np.argsort(streams.states(keys, record.simulation.seed))
    partner = np.empty(len(order), int)
    partner[order] = np.roll(order, 1)
    return partner


def pick_freeze(record: Record, groups: Sequence[Array], *, on_ranks: Array) -> tuple[Array, Array]:
    """The first-order and the total indices, each [method, row of the jackknife, group].

    A mixed draw shares the group with draw B, and all else with draw A. Its correlation with B is
    the first-order index, and with A one less the total (Martinez 2011). A and B are independent,
    so their own correlation is pure noise, and is taken out: a group that does nothing then gets
    exactly 0, and one that does everything exactly 1.
    """
    partner = _partners(record)
    record.replay([swaps := _Swaps(record, groups, partner)], "Ranking by pick-freeze")
    methods = zip(record.rows, np.concatenate(swaps.batches, axis=2), on_ranks, strict=True)
    first, total = np.swapaxes([_indices(*own, partner) for own in methods], 0, 1)
    return first, total


def _indices(scores: Array, swapped: Array, on_ranks: bool, partner: Array) -> tuple[Array, Array]:
    first, total = np.zeros((2, jackknife.ROWS, len(swapped)))
    ordered = np.sort(scores[~np.isnan(scores)])
    for i, mixed in enumerate(swapped):
        rows = np.array([scores, scores[partner], mixed])
        counted = ~np.isnan(rows).any(axis=0)
        if on_ranks:
            rows = np.searchsorted(ordered, rows) + np.searchsorted(ordered, rows, "right")
        covariance = jackknife.moments(rows, counted)[1]
        with np.errstate(all="ignore"):
            sd = np.sqrt(np.einsum("rii->ri", covariance))
            r = np.nan_to_num(covariance / sd[:, None] / sd[:, :, None])
            total[:, i] = np.nan_to_num((1 - r[:, 0, 2]) / (1 - r[:, 0, 1]), posinf=1)
        first[:, i] = r[:, 1, 2] - (1 - total[:, i]) * r[:, 0, 1]
    total = np.clip(total, 0, 1)
    return np.clip(first, 0, total), total

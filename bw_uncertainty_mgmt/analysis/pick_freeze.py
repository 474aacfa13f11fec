"""Sobol' indices of groups of inputs, with no assumption about the score."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..distributions.families import Array
from ..engine.hooks import Collector
from ..engine.record import Record
from ..engine.runner import Draws


class _Swaps(Collector):
    """Scores each draw again with one group's values taken from the next draw."""

    def __init__(self, record: Record, groups: Sequence[Array]) -> None:
        self._record = record
        self._slots = [record.simulation.model.first_input + group for group in groups]
        self.batches: list[Array] = []

    def collect(self, draws: Draws) -> Array:
        simulation = self._record.simulation
        others = simulation.draw((draws.numbers[: draws.count] + 1) % len(self._record)).values
        mixed, scores = draws.values.copy(), []
        for slots in self._slots:
            mixed[slots] = others[slots]
            simulation.model.derived.fill(mixed)
            scores.append(simulation.solver.solve(mixed, draws.count).scores)
            mixed[slots] = draws.values[slots]
        return np.array(scores)

    def merge(self, part: Array) -> None:
        self.batches.append(part)


def pick_freeze(record: Record, groups: Sequence[Array], *, on_ranks: bool) -> tuple[Array, Array]:
    """The first-order and the total index of each group of inputs.

    A mixed draw shares the group with draw B, and all else with draw A. Its correlation with B is
    the first-order index, and with A one less the total (Martinez 2011). A and B are independent,
    so their own correlation is pure noise, and is taken out: a group that does nothing then gets
    exactly 0, and one that does everything exactly 1.
    """
    if not groups:
        return np.zeros(0), np.zeros(0)
    swaps = _Swaps(record, groups)
    record.replay(swaps, "Ranking by pick-freeze")
    scores = record.outcome.scores
    ordered = np.sort(scores[record.solved])
    first, total = np.zeros((2, len(groups)))
    for i, mixed in enumerate(np.hstack(swaps.batches)):
        rows = np.array([scores, np.roll(scores, -1), mixed])
        rows = rows[:, ~np.isnan(rows).any(axis=0)]
        if on_ranks:
            rows = np.searchsorted(ordered, rows) + np.searchsorted(ordered, rows, "right")
        with np.errstate(all="ignore"):
            r = np.nan_to_num(np.corrcoef(rows))
        total[i] = (1 - r[0, 2]) / (1 - r[0, 1])
        first[i] = r[1, 2] - (1 - total[i]) * r[0, 1]
    total = np.clip(total, 0, 1)
    return np.clip(first, 0, total), total

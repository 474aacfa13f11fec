"""Go through the draws of a finished run again, for our own analyses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import Array
from ..jit.lanes import LANES
from .hooks import Collector
from .runner import do
from .simulation import Sampling
from .work import Job, Outcome, Work

BLOCKS = 10
_SPAN = 8 * LANES  # draws in a task, at least. Its sums are large, and come back only once


def block_starts(draws: int) -> Array:
    """The draws fall into up to ten blocks in a row, and no task crosses from one to the next."""
    sets = -(-draws // LANES)
    return np.unique(np.arange(BLOCKS) * sets // BLOCKS) * LANES


def _pieces(first: int, end: int, size: int) -> list[range]:
    return [range(at, min(at + size, end)) for at in range(first, end, size)]


class _Replay(Job):
    def __init__(self, simulation: Sampling, collectors: Sequence[Collector], batch: int) -> None:
        self.simulation, self._collectors, self._batch = simulation, collectors, batch
        self._with_supply = any(collector.reads for collector in collectors)

    def __call__(self, span: range) -> tuple[list[list[Any]], Array | None]:
        """What each collector keeps, and the scores if hooks may have written others."""
        parts: list[list[Any]] = [[] for _ in self._collectors]
        scores = []
        for batch in _pieces(span.start, span.stop, self._batch):
            draws = self.simulation.draw(np.array(batch), with_supply=self._with_supply)
            for collector, own in zip(self._collectors, parts, strict=True):
                collector.gather(own, draws)
            if self.simulation.writers:
                scores.append(draws.solution.scores)
        return parts, np.concatenate(scores, axis=-1) if scores else None


def replay(
    simulation: Sampling, draws: int, collectors: Sequence[Collector], label: str
) -> Iterator[tuple[range, Array | None]]:
    """Merges each task into the collectors, and gives its draws, and any scores to check."""
    batch = simulation.batch_for(draws)
    blocks = pairwise([*block_starts(draws).tolist(), draws])
    spans = [span for first, end in blocks for span in _pieces(first, end, max(batch, _SPAN))]
    done = do(_Replay(simulation, collectors, batch), spans, list(map(len, spans)), label)
    for span, (parts, scores) in zip(spans, done, strict=True):
        for collector, own in zip(collectors, parts, strict=True):
            for part in own:
                collector.merge(part)
        yield span, scores


class _Reruns(Job):
    def __init__(self, simulations: Sequence[Sampling]) -> None:
        self.simulation, self._works = simulations[0], [Work(one, ()) for one in simulations]

    def prepare(self) -> None:
        for work in self._works:
            work.prepare()

    def __call__(self, task: tuple[int, range]) -> Outcome:
        return self._works[task[0]](task[1]).outcome


def rerun(runs: Sequence[tuple[Sampling, int]], label: str) -> list[Outcome]:
    """The outcome of each simulation, with its number of draws. The workers start only once."""
    if not runs:
        return []
    tasks = [
        (i, batch)
        for i, (simulation, draws) in enumerate(runs)
        for batch in _pieces(0, draws, simulation.batch_for(draws))
    ]
    job, parts = _Reruns([simulation for simulation, _ in runs]), [list[Outcome]() for _ in runs]
    done = do(job, tasks, [len(batch) for _, batch in tasks], label)
    for (i, _), outcome in zip(tasks, done, strict=True):
        parts[i].append(outcome)
    outcomes = [Outcome.join(own) for own in parts]
    for outcome in outcomes:
        outcome.scores.flags.writeable = False
    return outcomes

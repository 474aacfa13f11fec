"""What a worker does with a batch of draws, and how threads share the batches."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from .hooks import Batch, Hook
from .packing import Packing
from .simulation import Sampling

_AHEAD = 12  # batches for each worker, so that one slow draw does not leave the others idle


class Outcome(NamedTuple):
    """What is kept of every draw, which is the last axis."""

    scores: Array
    route: Array
    culprit: Array

    @classmethod
    def join(cls, parts: Sequence[Outcome]) -> Outcome:
        return cls._make(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))

    @property
    def size(self) -> int:
        return self.route.shape[-1]


class Done(NamedTuple):
    outcome: Outcome
    parts: list[Any]  # what each hook keeps
    dependent: dict[int | str, set[int]]


class Job(ABC):
    """What a worker does with each of many tasks. It holds all that the worker needs."""

    simulation: Sampling

    def prepare(self) -> None:
        """Before threads would each do it."""
        self.simulation.sampler()
        self.simulation.solver.laid_out(self.simulation.dtype)

    @abstractmethod
    def __call__(self, task: Any) -> Any: ...


class Work(Job):
    """Solves a batch of draws, and shows it to the hooks."""

    def __init__(self, simulation: Sampling, hooks: Sequence[Hook]) -> None:
        self.simulation, self.hooks = simulation, hooks
        slots = {id(hook): slots for hook, slots in simulation.writers}
        self._slots = [slots.get(id(hook), ()) for hook in hooks]
        self._packing: Packing | None = None
        self._with_supply = any(hook.reads for hook in hooks)
        self._every_flow = any("inventory" in hook.reads for hook in hooks)

    def prepare(self) -> None:
        self.simulation.sampler(every_flow=self._every_flow)
        self.simulation.solver.laid_out(self.simulation.dtype)
        self._packing = None if self._with_supply else Packing.of(self.simulation)

    def __call__(self, batch: range) -> Done:
        numbers = np.arange(batch.start, batch.stop)
        draws = self.simulation.draw(
            numbers,
            every_flow=self._every_flow,
            with_supply=self._with_supply,
            packing=self._packing,
        )
        solution, pairs = draws.solution, zip(self.hooks, self._slots, strict=True)
        parts = [hook.after_solving(Batch(draws, hook, slots)) for hook, slots in pairs]
        return Done(
            Outcome(solution.scores, solution.route, solution.culprit), parts, draws.dependent
        )


def on_threads(work: Job, batches: Iterable[Any]) -> Generator[Any, None, None]:
    workers = work.simulation.pace.workers
    pending: deque[Future[Any]] = deque()
    pool = ThreadPoolExecutor(workers, "bwu")
    work.prepare()
    try:
        for batch in batches:
            pending.append(pool.submit(work, batch))
            if len(pending) > _AHEAD * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)

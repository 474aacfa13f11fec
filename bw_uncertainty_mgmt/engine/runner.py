"""Run batches of draws on threads, and merge them in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from tqdm.auto import tqdm

from ..distributions.families import Array
from ..errors import SingularError
from .direct import Singular
from .folding import fold
from .hooks import Batch, Hook, RunInfo
from .lanes import LANES
from .model import Model, singular_at
from .sampler import Sampler
from .solver import Solution, Solver
from .system import group_sums

T = TypeVar("T")

# Single precision halves the memory traffic, which only pays on a large model.
SINGLE_FROM = 20_000  # inputs
_BATCH_NUMBERS = 200_000  # values in a batch: enough to bury Python's overhead, yet within cache
_MOST_LANE_SETS = 63
_AHEAD = 12  # batches for each worker, so that one slow draw does not leave the others idle


class Outcome(NamedTuple):
    """What is kept of every draw."""

    scores: Array
    route: Array
    culprit: Array


@dataclass
class Draws:
    """One batch on its way through a worker. Columns past `count` only fill the lanes."""

    simulation: Simulation
    numbers: Array
    count: int
    values: Array
    with_supply: bool = False
    sealed: bool = False  # whether the hooks have had their turn to write

    # Not `cached_property`: before Python 3.12 it takes one lock for all instances.
    _solution: Solution | None = None
    _whole: Solution | None = None

    @property
    def solution(self) -> Solution:
        """Of the folded system."""
        if self._solution is None:
            self._solution = self.simulation.solver.solve(
                self.values, self.count, supply=self.with_supply
            )
        return self._solution

    @property
    def whole(self) -> Solution:
        """Of the system with nothing folded, and with the supply."""
        if self.with_supply and self.simulation.solver is self.simulation.whole:
            return self.solution
        if self._whole is None:
            self._whole = self.simulation.whole.solve(self.values, self.count, supply=True)
        return self._whole

    @property
    def supply(self) -> Array:
        return self.whole.supply.astype(float)

    @property
    def inventory(self) -> Array:
        system = self.simulation.model.system
        entries = system.biosphere
        emitted = entries.amounts(self.values[:, : self.count]) * self.supply[entries.column]
        return group_sums(emitted, entries.row, len(system.flows))


class Simulation:
    """A model, a seed and the hooks that write to it: all that fixes the draws.

    Args:
        model: An arranged model.
        writers: The user's hooks, each with the slot of each exchange in its `writes`.
        progress: Whether to show a bar. None shows one when a run takes long.
    """

    def __init__(
        self,
        model: Model,
        seed: int,
        writers: Sequence[tuple[Hook, Sequence[int]]] = (),
        *,
        workers: int = 1,
        progress: bool | None = False,
    ) -> None:
        self.model, self.seed, self.writers = model, seed, writers
        self.workers, self.progress = workers, progress
        # Slots that may depend on each other: by a hook that has written, or a stream's name.
        self.dependent: dict[int | str, set[int]] = {}
        self._rest = model.at_rest()
        system = model.system.characterised()
        try:
            self.whole = Solver(system, self._rest[: model.first_input + model.scored])
        except Singular as error:
            raise SingularError(
                singular_at(model.nodes, system.activities[error.position])
            ) from None
        self.solver = fold(self.whole)
        at_rest = self.whole.deterministic
        self.deterministic = float(self.solver.deterministic.scores)
        scale = np.abs(at_rest.supply * at_rest.direct).sum()
        largest = max(
            np.abs(part).max() for part in (self._rest, at_rest.supply, at_rest.unit_scores)
        )
        single = model.scored >= SINGLE_FROM and largest < 1e20 and scale > 1e-20
        self.dtype = np.float32 if single else np.float64
        # Scores closer than this are the same number, but for rounding.
        self.resolution = float(scale * (1e-6 if single else 1e-11))
        numbers = model.first_input + model.scored + 4 * len(self.solver.system)
        # An odd number keeps the rows of a batch from sharing cache sets.
        self.batch_size = LANES * (min(_BATCH_NUMBERS // (numbers * LANES), _MOST_LANE_SETS) | 1)
        self._sampler = Sampler(model, seed, model.scored, self.dtype)

    @cached_property
    def _full_sampler(self) -> Sampler:
        return Sampler(self.model, self.seed, len(self.model.inputs), self.dtype)

    def draw(self, numbers: Array, *, every_flow: bool = False, with_supply: bool = False) -> Draws:
        """Sample these draws, let the hooks write, and derive the rest."""
        count = len(numbers)
        numbers = np.pad(numbers, (0, -count % LANES), "edge")
        written = max((slot for _, slots in self.writers for slot in slots), default=0)
        every_flow |= written >= self.model.first_input + self.model.scored
        values = (self._full_sampler if every_flow else self._sampler)(numbers)
        draws = Draws(self, numbers, count, values, with_supply)
        for hook, slots in self.writers:
            hook.after_sampling(batch := Batch(draws, hook, slots))
            batch._check_nothing_lost()
        draws.sealed = True
        self.model.derived.fill(values)
        return draws

    def run(self, iterations: int, hooks: Sequence[Hook], *, label: str) -> Outcome:
        """Run the first draws past `hooks`."""
        with_supply = any(hook.reads for hook in hooks)
        slots = {id(hook): slots for hook, slots in self.writers}
        every_flow = any("inventory" in hook.reads for hook in hooks)

        def work(numbers: Array) -> tuple[Outcome, list[Any]]:
            draws = self.draw(numbers, every_flow=every_flow, with_supply=with_supply)
            solution = draws.solution
            parts = [
                hook.after_solving(Batch(draws, hook, slots.get(id(hook), ()))) for hook in hooks
            ]
            return Outcome(solution.scores, solution.route, solution.culprit), parts

        keys, system = self.model.nodes.key, self.model.system
        for hook in hooks:
            activities, flows = list(keys[system.activities]), list(keys[system.flows])
            hook.start(RunInfo(iterations, self.seed, self.deterministic, activities, flows))
        outcomes = []
        with closing(self._in_order(work, iterations, label)) as batches:
            for outcome, parts in batches:
                outcomes.append(outcome)
                for hook, part in zip(hooks, parts, strict=True):
                    hook.merge(part)
                if any([hook.should_stop() for hook in hooks]):  # noqa: C419 (every hook is asked)
                    break
        whole = Outcome(*map(np.concatenate, zip(*outcomes, strict=True)))
        whole.scores.flags.writeable = False
        for hook in hooks:
            hook.finish(whole.scores)
        return whole

    def _in_order(
        self, work: Callable[[Array], T], count: int, label: str
    ) -> Generator[T, None, None]:
        """`work` on each batch of draw numbers, with a few batches in flight."""
        pending: deque[tuple[int, Future[T]]] = deque()
        pool = ThreadPoolExecutor(self.workers, "bwu")
        delay = 0 if self.progress else 2
        bar = tqdm(
            total=count,
            desc=label,
            unit="draw",
            delay=delay,
            disable=self.progress is False,
            leave=False,
        )
        try:
            for first in range(0, count, self.batch_size):
                numbers = np.arange(first, min(first + self.batch_size, count))
                pending.append((len(numbers), pool.submit(work, numbers)))
                while pending and (
                    len(pending) > _AHEAD * self.workers or numbers[-1] == count - 1
                ):
                    size, future = pending.popleft()
                    yield future.result()
                    bar.update(size)
        finally:
            pool.shutdown(cancel_futures=True)
            bar.close()

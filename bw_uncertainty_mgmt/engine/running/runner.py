"""Run batches of draws on threads or an executor, and merge them in order."""

from __future__ import annotations

import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

from tqdm.auto import tqdm

from .hooks import Hook, RunInfo
from .remote import is_open, on_executor
from .simulation import Sampling
from .work import Job, Outcome, Work, on_threads

_QUIET_SECONDS = 2  # before a progress bar appears


class Run:
    """The first `iterations` draws of a simulation. Each batch is shown to `hooks`."""

    def __init__(self, simulation: Sampling, iterations: int, hooks: Sequence[Hook] = ()) -> None:
        self.simulation, self.iterations, self.hooks = simulation, iterations, hooks
        self.outcomes: list[Outcome] = []  # of the batches that are finished
        self.size = 0  # the draws in them

    def add(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        self.size += outcome.size

    def go(
        self,
        label: str,
        after_batch: Callable[[Run], bool] | None = None,
        *,
        short: bool = False,
    ) -> Outcome:
        """Take the draws that are still missing. The run stops early if `after_batch` says so."""
        simulation, hooks = self.simulation, self.hooks
        self._start_hooks()
        finished = _share(Work(simulation, hooks), self._batches(short), simulation.pace.executor)
        with _bar(simulation, label, self.iterations, self.size) as bar, closing(finished):
            for outcome, parts, dependent in finished:
                for name, slots in dependent.items():
                    simulation.dependent.setdefault(name, set()).update(slots)
                for hook, part in zip(hooks, parts, strict=True):
                    hook.merge(part)
                self.add(outcome)
                bar.update(outcome.size)
                votes = [hook.should_stop() for hook in hooks]
                if (after_batch and after_batch(self)) or any(votes):
                    break
        return self.finish(hooks)

    def _start_hooks(self) -> None:
        simulation = self.simulation
        keys, system = simulation.model.nodes.key, simulation.model.system
        for hook in self.hooks:
            activities, flows = list(keys[system.activities]), list(keys[system.flows])
            score = simulation.deterministic
            hook.start(RunInfo(self.iterations, simulation.seed, score, activities, flows))

    def _batches(self, short: bool) -> Iterator[range]:
        # Long runs of a small model would spend their time in Python. A vote needs short batches.
        voting = any(type(hook).should_stop is not Hook.should_stop for hook in self.hooks)
        first, end, simulation = self.size, self.iterations, self.simulation
        size = simulation.batch_size if voting or short else simulation.batch_for(end)
        if first < end:
            for at in range(first // size * size, end, size):
                yield range(max(at, first), min(at + size, end))

    def finish(self, hooks: Sequence[Hook]) -> Outcome:
        whole = Outcome.join(self.outcomes)
        self.outcomes = [whole]
        whole.scores.flags.writeable = False
        for hook in hooks:
            hook.finish(whole.scores)
        return whole


def do(job: Job, tasks: Sequence[Any], sizes: Sequence[int], label: str) -> Iterator[Any]:
    """What each task gives, in order, after the run itself. `sizes` are their numbers of draws."""
    executor = job.simulation.pace.executor
    finished = _share(job, tasks, executor if executor is not None and is_open(executor) else None)
    with _bar(job.simulation, label, sum(sizes)) as bar, closing(finished):
        for found, size in zip(finished, sizes, strict=True):
            yield found
            bar.update(size)


def _share(job: Job, tasks: Iterable[Any], executor: Any) -> Generator[Any, None, None]:
    return on_threads(job, tasks) if executor is None else on_executor(job, tasks, executor)


def _bar(simulation: Sampling, label: str, total: int, initial: int = 0) -> Any:
    asked = simulation.pace.progress
    return tqdm(
        total=total,
        initial=initial,
        desc=label,
        unit="draw",
        delay=0 if asked else _QUIET_SECONDS,
        disable=not (_is_watched() if asked is None else asked),
        leave=False,
    )


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a file or a pipe."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())

"""The functions that join Brightway to the engine."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, Literal

from .analysis.contributions import ItemTally
from .brightway.reader import read_model
from .brightway.scope import Sample, Scope
from .engine.hooks import READS, Hook
from .engine.record import Record
from .engine.runner import Simulation
from .errors import InputError, one_of, whole_number
from .results import Result

# Each worker holds a batch, and memory bandwidth runs out before cores do.
_MOST_DEFAULT_WORKERS = 8


def monte_carlo(
    demand: Mapping[Any, float],
    method: Any,
    iterations: int = 10_000,
    *,
    seed: int | None = None,
    sample: Sample = None,
    hooks: Iterable[Hook] = (),
    workers: int | None = None,
    progress: bool | None = None,
    on_invalid: Literal["raise", "constant"] = "raise",
    stale_loc: Literal["amount", "keep"] = "amount",
) -> Result:
    """Propagate the uncertainty in the current project to the score of a demand.

    Each score is within 1e-5 of an exact solve of its draw, relative to the sum of the absolute
    contributions. A draw depends on the seed and its number only.

    Args:
        demand: Amounts by activity, key or id, as for `bw2calc.LCA`.
        method: The name of an impact assessment method.
        iterations: The number of draws.
        seed: By default one is drawn, and recorded as `result.seed`.
        sample: What varies; by default everything. A list of databases and of "technosphere",
            "biosphere" or "characterization", or a dict from databases to their matrices.
        hooks: Instances of `Hook`.
        workers: The number of threads. By default one for each core, up to 8.
        progress: Whether to show a bar. By default it appears after two seconds.
        on_invalid: With "constant", an invalid distribution gives a warning and does not vary.
        stale_loc: With "keep", a `loc` that does not match its amount is sampled as stored.
    """
    iterations = whole_number("`iterations`", iterations, least=1)
    seed = secrets.randbits(32) if seed is None else whole_number("`seed`", seed, least=0)
    workers = _default_workers() if workers is None else whole_number("`workers`", workers, least=1)
    hooks = _checked(hooks)
    read = read_model(
        demand,
        method,
        scope=Scope.parse(sample),
        tolerate=one_of("`on_invalid`", on_invalid, ("raise", "constant")) == "constant",
        keep_loc=one_of("`stale_loc`", stale_loc, ("amount", "keep")) == "keep",
        writes=[exchange for hook in hooks for exchange in hook.writes],
    )
    slots = iter(read.written)
    writers = [(hook, list(islice(slots, len(hook.writes)))) for hook in hooks]
    simulation = Simulation(read.model, seed, writers, workers=workers, progress=progress)
    items = ItemTally(simulation)
    record = Record(simulation, simulation.run(iterations, [*hooks, items], label="Monte Carlo"))
    record.report_flags()
    return Result(record, items, read)


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_DEFAULT_WORKERS)


def _checked(hooks: Iterable[Hook]) -> list[Hook]:
    hooks = list(hooks) if isinstance(hooks, Iterable) else [hooks]
    for hook in hooks:
        if not isinstance(hook, Hook):
            raise InputError(f"{hook!r} is not a hook. Pass an instance of a subclass of `Hook`.")
        name = type(hook).__name__
        if not isinstance(hook.writes, Sequence) or isinstance(hook.reads, str):
            raise InputError(f"The `writes` and `reads` of hook {name} must be lists.")
        for array in hook.reads:
            one_of(f"entry in the `reads` of hook {name}:", array, READS)
    return hooks

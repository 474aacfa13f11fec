"""The options of a run, checked once."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ..analysis.scores.convergence import Precision
from ..core.arguments import PathLike
from ..engine.running.checkpoint import stored_seed
from ..engine.running.hooks import READS, Hook
from ..engine.running.remote import check_executor
from ..engine.running.simulation import Pace
from ..engine.sampling.design import SAMPLERS
from ..errors import InputError, one_of, some_path, whole_number
from ..limits import DRAWS
from ..modelling.datapackages import read_packages
from ..modelling.scope import Sample, Scope
from .read_model import ReadOptions

SamplerName = Literal["random", "lhs", "sobol"]
OnInvalid = Literal["raise", "constant"]
StaleLoc = Literal["amount", "keep"]

# Each worker holds a batch, and memory bandwidth runs out before cores do.
_MOST_DEFAULT_WORKERS = 8
_DEFAULT_DRAWS, _MOST_FOR_PRECISION = 10_000, 1_000_000


@dataclass(frozen=True)
class RunOptions:
    """The options of `monte_carlo`, with every default filled in. `run_options` makes it."""

    iterations: int
    seed: int
    sample: Sample
    sampler: str
    precision: Precision | None
    hooks: tuple[Hook, ...]
    datapackages: Iterable[Any]
    pace: Pace
    checkpoint: Path | None
    on_invalid: OnInvalid
    stale_loc: StaleLoc


def run_options(
    iterations: int | None,
    *,
    seed: int | None,
    sample: Sample,
    sampler: SamplerName,
    precision: float | None,
    statistic: str | float,
    hooks: Iterable[Hook],
    datapackages: Iterable[Any],
    workers: int | None,
    executor: Any,
    checkpoint: PathLike | None,
    progress: bool | None,
    on_invalid: OnInvalid,
    stale_loc: StaleLoc,
) -> RunOptions:
    one_of("`sampler`", sampler, SAMPLERS)
    check_executor(executor)
    target = None if precision is None else Precision(precision, statistic)
    if target and sampler != "random":
        raise InputError(
            f"The sampler {sampler!r} needs the number of draws beforehand, so it cannot stop at "
            "a precision. Give `iterations`, and no `precision`."
        )
    path = None if checkpoint is None else some_path("`checkpoint`", checkpoint)
    workers = _default_workers() if workers is None else workers
    return RunOptions(
        iterations=_iterations(iterations, _MOST_FOR_PRECISION if target else _DEFAULT_DRAWS),
        hooks=_hooks(hooks, path),
        seed=_seed(seed, path),
        sample=sample,
        sampler=sampler,
        precision=target,
        datapackages=datapackages,
        pace=Pace(whole_number("`workers`", workers, least=1), progress, executor),
        checkpoint=path,
        on_invalid=on_invalid,
        stale_loc=stale_loc,
    )


def read_options(
    sample: Sample,
    on_invalid: OnInvalid,
    stale_loc: StaleLoc,
    hooks: Sequence[Hook] = (),
    datapackages: Iterable[Any] = (),
) -> ReadOptions:
    """The options that decide how the project is read. This also opens the datapackages."""
    return ReadOptions(
        Scope.parse(sample),
        tolerate=one_of("`on_invalid`", on_invalid, ("raise", "constant")) == "constant",
        keep_loc=one_of("`stale_loc`", stale_loc, ("amount", "keep")) == "keep",
        writes=[exchange for hook in hooks for exchange in hook.writes],
        packages=read_packages(datapackages),
    )


def _iterations(given: int | None, default: int) -> int:
    iterations = default if given is None else whole_number("`iterations`", given, least=1)
    if iterations > DRAWS:
        raise InputError(f"`iterations` can be at most {DRAWS:,}.")
    return iterations


def _seed(given: int | None, checkpoint: Path | None) -> int:
    if given is None and checkpoint is not None:
        given = stored_seed(checkpoint)
    return secrets.randbits(32) if given is None else whole_number("`seed`", given, least=0)


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_DEFAULT_WORKERS)


def _hooks(given: Iterable[Hook], checkpoint: Path | None) -> tuple[Hook, ...]:
    hooks = tuple(given) if isinstance(given, Iterable) else (given,)
    for hook in hooks:
        if not isinstance(hook, Hook):
            raise InputError(f"{hook!r} is not a hook. Pass an instance of a subclass of `Hook`.")
        name = type(hook).__name__
        if not isinstance(hook.writes, Sequence) or isinstance(hook.reads, str):
            raise InputError(f"The `writes` and `reads` of hook {name} must be lists.")
        for array in hook.reads:
            one_of(f"entry in the `reads` of hook {name}:", array, READS)
        if checkpoint is not None and type(hook).merge is not Hook.merge:
            raise InputError(
                f"A checkpoint cannot keep what hook {name} collects. Run without the hook, or "
                "without the checkpoint."
            )
    return hooks

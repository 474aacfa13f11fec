"""Keep the finished draws in a file, so that a run that is killed can go on."""

from __future__ import annotations

import hashlib
import json
import time
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, warn
from ...files.archive import read_archive, write_archive
from ..jit.lanes import LANES
from .runner import Run
from .simulation import Sampling
from .work import Outcome

_KIND, _VERSION = "checkpoint", 1
_COMPARED = 2048  # draws
SECONDS = 5.0  # between two writes, or longer if one takes over a twentieth of that


def fingerprint(simulation: Sampling) -> str:
    """Of the model's numbers and names. It does not depend on the seed or on Brightway's ids."""
    model, digest = simulation.model, hashlib.sha256()
    system, inputs = model.system, model.inputs[: model.scored]
    counted = system.characterised()
    arrays: list[Any] = [system.demand, inputs.key, *vars(inputs.distribution).values()]
    arrays += [getattr(simulation, "demands", 0), counted.characterization.id]
    for entries in (counted.technosphere, counted.biosphere, counted.characterization):
        arrays += [entries.row, entries.column, entries.coefficient, entries.slot]

    def add(value: Any) -> None:
        if hasattr(value, "__dataclass_fields__"):
            value = [getattr(value, field.name) for field in fields(value)]
        if isinstance(value, list | tuple):
            for one in value:
                add(one)
        elif hasattr(value, "indptr"):
            add([value.indptr, value.indices, value.data])
        elif isinstance(value, np.ndarray):
            digest.update(np.ascontiguousarray(value).tobytes())
        else:
            digest.update(repr(getattr(value, "parameters", value)).encode())

    add([arrays, model.derived.stages])
    add([fingerprint(part) for part in getattr(simulation, "parts", ())])  # of scenarios
    for column in (inputs.weights, inputs.extra, inputs.group):
        add([one for one in column.tolist() if one is not None])
    digest.update(json.dumps(model.nodes.key[counted.flows].tolist()).encode())
    return digest.hexdigest()[:16]


def _written(simulation: Sampling, count: int) -> str:
    """A digest of what the hooks write in the first draws."""
    digest, slots = hashlib.sha256(), [slot for _, own in simulation.writers for slot in own]
    if not slots:
        return digest.hexdigest()[:16]
    for first in range(0, count, LANES):
        draws = simulation.draw(np.arange(first, min(first + LANES, count)))
        simulation.dependent.update(draws.dependent)
        digest.update(draws.values[slots, : draws.count].tobytes())
    return digest.hexdigest()[:16]


def stored_seed(path: Path) -> int | None:
    return read_archive(path, _KIND, _VERSION)[0]["seed"] if path.exists() else None


class Checkpoint:
    """Called after each batch."""

    def __init__(self, path: Path, run: Run) -> None:
        simulation, self._path, self._due = run.simulation, path, time.monotonic() + SECONDS
        about, arrays = read_archive(path, _KIND, _VERSION) if path.exists() else ({}, {})
        compared = about["hooks"][0] if about else min(_COMPARED, run.iterations)
        compared = min(compared, simulation.design.size or compared)
        self._about = {
            "seed": simulation.seed,
            "inputs": fingerprint(simulation),
            "hooks": [compared, _written(simulation, compared)],
            "sampler": [simulation.design.sampler, simulation.design.size],
        }
        if about:
            if changed := [name for name, value in self._about.items() if about[name] != value]:
                raise InputError(
                    f"The checkpoint {str(path)!r} belongs to another run: it differs in its "
                    f"{' and '.join(changed)}. Delete it, or name another file."
                )
            kept = Outcome._make(arrays[name][..., : run.iterations] for name in Outcome._fields)
            if kept.size:
                run.add(kept)
        else:
            self._write(Outcome._make(np.zeros(0) for _ in Outcome._fields))

    def _write(self, outcome: Outcome) -> None:
        write_archive(self._path, _KIND, _VERSION, self._about, outcome._asdict())

    def __call__(self, run: Run) -> None:
        if (start := time.monotonic()) >= self._due:
            self.save(run)
            self._due = time.monotonic() + max(SECONDS, 20 * (time.monotonic() - start))

    def save(self, run: Run) -> None:
        try:
            self._write(Outcome.join(run.outcomes))
        except OSError as error:
            warn(f"The checkpoint {str(self._path)!r} was not updated ({error.strerror}).")

"""From a finished run of many to its results: of each scenario, and of their mixture."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.variance.linearity import warn_if_unsettled
from ..brightway.project import Demand
from ..core.arrays import Array
from ..engine.jit.lanes import LANES
from ..engine.running.multi_simulation import MultiSimulation
from ..engine.running.record import report_flags
from ..engine.running.work import Outcome
from ..engine.sampling.sampler import Sampler
from ..errors import noting
from ..modelling.random_inputs import SCENARIO_KEY
from ..results.data import About
from ..results.multi_result import UNMATCHED, MultiResult
from ..results.shared import Shared
from .read_model import Indicator
from .run import Finished

_MOST_CHECKED = 100  # results of one run that are checked for a draw that dominates
Abouts = Mapping[tuple[Any, tuple[str, ...]], About]


def multi_result_of(
    run: Finished,
    demands: Mapping[Any, Demand],
    indicators: Sequence[Indicator],
    weights: Array | None,
) -> MultiResult:
    abouts = {
        (name, one.name): run.about(str(name), demand, one)
        for name, demand in demands.items()
        for one in indicators
    }
    if (scenarios := run.read.scenarios) is None:
        return _of(run, run.simulation, run.outcome, abouts)
    parts, all_flags = {}, list[str]()
    for number, name in enumerate(scenarios.names):
        outcome = Outcome._make(column[number] for column in run.outcome)
        simulation, flags = run.simulation.parts[number], list[str]()
        with noting(flags):
            report_flags(simulation, outcome, f"Scenario {name!r}: ")
        all_flags += flags
        own = _noted(abouts, f"This is the scenario {name!r}.", flags)
        parts[name] = _of(run, simulation, outcome, own)
    first = parts[scenarios.names[0]]
    first[next(iter(first))].data.tables[UNMATCHED] = scenarios.unmatched
    if weights is None:
        return MultiResult({}, scenarios=parts)
    simulation = run.simulation.parts[0].remodelled(scenarios.mixed(weights), len(indicators))
    chances = dict(zip(parts, weights.tolist(), strict=True))
    listed = ", ".join(f"{name!r} {chance:.0%}" for name, chance in chances.items())
    note = (
        f"Each draw takes one scenario: {listed}. The deterministic score is that of "
        f"{scenarios.names[weights.argmax()]!r}."
    )
    outcome = _picked(simulation, run.outcome)
    return _of(run, simulation, outcome, _noted(abouts, note, all_flags), (parts, chances))


def _noted(abouts: Abouts, note: str, warnings: list[str]) -> Abouts:
    return {
        key: replace(about, notes=[*about.notes, note], warnings=[*about.warnings, *warnings])
        for key, about in abouts.items()
    }


def _picked(mixed: MultiSimulation, outcome: Outcome) -> Outcome:
    """Of each draw, the outcome in the scenario that the draw picks."""
    inputs, draws = mixed.model.inputs, np.arange(outcome.size)
    sampler = Sampler(inputs[inputs.key == SCENARIO_KEY], 1, mixed.seed, mixed.design, float)
    picks = sampler(np.pad(draws, (0, -len(draws) % LANES), "edge"))[1, draws].astype(int)
    return Outcome._make(np.moveaxis(column[picks, ..., draws], 0, -1) for column in outcome)


def _of(
    run: Finished,
    simulation: MultiSimulation,
    outcome: Outcome,
    abouts: Abouts,
    scenarios: tuple[Any, Any] = (None, None),
) -> MultiResult:
    shared = Shared(simulation, outcome, run.read.defects, run.read.ledger)
    names, methods = (list(dict.fromkeys(keys)) for keys in zip(*abouts, strict=True))
    weights = dict(zip(methods, np.eye(len(methods)), strict=True))
    results = {
        (name, method): shared.result(names.index(name), weights[method], about)
        for (name, method), about in abouts.items()
    }
    if len(results) <= _MOST_CHECKED:
        for result in results.values():
            about = result.data.about
            with noting(about.warnings):
                whose = f" of {about.name!r} under {about.method!r}"
                warn_if_unsettled(result.analyses.record, whose)
    return MultiResult(results, shared, weights, None, *scenarios)

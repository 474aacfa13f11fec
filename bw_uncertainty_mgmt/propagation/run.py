"""The steps of every Monte Carlo run: read the model, design the draws, and take them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

import numpy as np

from ..analysis.contributions.contributions import ItemTally
from ..analysis.variance.first_order import FirstOrder
from ..analysis.variance.inputs import Catalogue
from ..brightway.project import Demand, bd
from ..engine.running.checkpoint import Checkpoint
from ..engine.running.multi_simulation import MultiSimulation
from ..engine.running.record import report_flags
from ..engine.running.runner import Run
from ..engine.running.scenario_simulation import ScenarioSimulation
from ..engine.running.simulation import Sampling, Simulation
from ..engine.running.work import Outcome
from ..engine.sampling.design import Design
from ..errors import SingularError, noting, warn
from ..modelling.scenarios.models import Scenarios
from ..modelling.scenarios.reading import ScenarioFile
from ..results.data import About
from .options import RunOptions, read_options
from .read_model import Indicator, ReadModel, read_model

_MOST_IN_DESIGN = 8  # pairs of a demand and a method


@dataclass(frozen=True)
class Finished:
    """A run that has ended."""

    options: RunOptions
    read: ReadModel
    simulation: Any  # with `many` a `MultiSimulation`, or one for each scenario in its `parts`
    outcome: Outcome
    items: ItemTally | None  # the contributions, if they were collected from every draw
    interrupted: bool
    warnings: list[str]

    def about(self, name: str, demand: Demand, indicator: Indicator) -> About:
        options, notes = self.options, []
        if options.sample is not None:
            notes.append(f"Only this was sampled: {options.sample!r}.")
        for hook in options.hooks:
            if hook.writes:
                notes.append(f"The hook {type(hook).__name__} wrote amounts.")
        return About(
            name=name,
            demand=demand,
            method=indicator.name,
            unit=indicator.unit(),
            seed=options.seed,
            sampler=options.sampler,
            project=bd().projects.current,
            interrupted=self.interrupted,
            warnings=self.warnings,
            notes=notes,
        )


def simulate(
    demands: Sequence[Demand],
    indicators: Sequence[Indicator],
    options: RunOptions,
    *,
    many: bool,
    scenarios: ScenarioFile | None = None,
) -> Finished:
    """With `many`, the solver is the one for several demands and methods."""
    hooks, seed, pace = options.hooks, options.seed, options.pace
    warnings: list[str] = []
    with noting(warnings):
        reading = read_options(
            options.sample, options.on_invalid, options.stale_loc, hooks, options.datapackages
        )
        read = read_model(demands, indicators, replace(reading, scenarios=scenarios))
        slots = iter(read.written)
        writers = [(hook, list(islice(slots, len(hook.writes)))) for hook in hooks]
        shared = read.demands, len(indicators), seed, writers, pace
        parts: list[Any]
        if read.scenarios:
            parts = [_of_scenario(read.scenarios, name, shared) for name in read.scenarios.names]
            simulation: Sampling = ScenarioSimulation(read.model, parts)
        elif many:
            parts = [simulation := MultiSimulation(read.model, *shared)]
        else:
            parts = [simulation := Simulation(read.model, seed, writers, pace)]
        if options.sampler != "random":
            simulation.design = _design(parts[0], options)
        outcome, items, interrupted = _take_draws(simulation, options)
        for part in parts:
            part.design = simulation.design
        if not read.scenarios:
            report_flags(simulation, outcome)
    return Finished(options, read, simulation, outcome, items, interrupted, warnings)


def _of_scenario(scenarios: Scenarios, name: str, shared: tuple[Any, ...]) -> MultiSimulation:
    try:
        return MultiSimulation(scenarios.model_of(scenarios.names.index(name)), *shared)
    except SingularError as error:
        raise SingularError(f"In scenario {name!r}: {error}") from None


def _design(simulation: Simulation | MultiSimulation, options: RunOptions) -> Design:
    """The low dimensions go to the inputs that matter most, taken from each score in turn."""
    keys = [FirstOrder(Catalogue(one)).design_keys() for one in _leading_scores(simulation)]
    order = np.argsort(np.concatenate([np.arange(len(own)) for own in keys]), kind="stable")
    return Design.of(options.sampler, options.iterations, np.concatenate(keys)[order])


def _leading_scores(simulation: Simulation | MultiSimulation) -> Iterator[Simulation]:
    if isinstance(simulation, Simulation):
        yield simulation
        return
    pairs = product(np.eye(len(simulation.deterministic)), simulation.demands)
    for weights, demand in islice(pairs, _MOST_IN_DESIGN):
        yield simulation.view(demand, weights)


def _take_draws(
    simulation: Sampling, options: RunOptions
) -> tuple[Outcome, ItemTally | None, bool]:
    """Also returns the contributions if they are of all draws, and whether Ctrl-C was pressed."""
    run, precision, items = (
        Run(simulation, options.iterations, options.hooks),
        options.precision,
        None,
    )
    checkpoint = None if options.checkpoint is None else Checkpoint(options.checkpoint, run)
    resumed = run.size > 0
    if resumed and precision and precision.is_met(run.outcomes[0]):
        run.iterations = run.size
    if isinstance(simulation, Simulation) and not resumed:
        items = ItemTally(simulation)
        run.hooks = [*options.hooks, items]

    def after_batch(run: Run) -> bool:
        if checkpoint:
            checkpoint(run)
        return bool(precision and precision(run))

    interrupted = False
    try:
        outcome = run.go("Monte Carlo", after_batch, short=bool(precision))
    except KeyboardInterrupt:
        if not run.outcomes:
            raise
        outcome, items, interrupted = run.finish(options.hooks), None, True
    if checkpoint:
        checkpoint.save(run)
    if interrupted:
        warn(
            f"The run was interrupted. The result has the first {outcome.size:,} of "
            f"{options.iterations:,} draws."
        )
    elif precision:
        precision.warn_if_missed(outcome)
    return outcome, items, interrupted

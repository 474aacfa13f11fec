"""Monte Carlo, of one demand under one method or of many."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from ..analysis.variance.linearity import warn_if_unsettled
from ..brightway.project import (
    demand_by_key,
    require_method,
)
from ..core.arguments import ActivityLike, DemandLike, MethodLike, PathLike
from ..engine.running.hooks import Hook
from ..engine.running.record import Record
from ..errors import InputError, checks_options, listing, noting
from ..modelling.scenarios.reading import read_scenarios
from ..modelling.scope import Sample
from ..results.analyses import Analyses
from ..results.multi_result import MultiResult
from ..results.result import Result, result_of
from .gathering import multi_result_of
from .options import OnInvalid, SamplerName, StaleLoc, run_options
from .read_model import Indicator
from .run import simulate
from .subjects import are_methods, subjects, weights_of


@checks_options
def monte_carlo(
    demand: DemandLike,
    method: MethodLike,
    iterations: int | None = None,
    *,
    seed: int | None = None,
    sample: Sample = None,
    sampler: SamplerName = "random",
    precision: float | None = None,
    statistic: str | float = "mean",
    hooks: Iterable[Hook] = (),
    datapackages: Iterable[Any] = (),
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    on_invalid: OnInvalid = "raise",
    stale_loc: StaleLoc = "amount",
) -> Result:
    """Propagate the uncertainty in the current project to the score of a demand.

    Each score is within 1e-5 of an exact solve of its draw, relative to the sum of the absolute
    contributions. Ctrl-C returns the draws that are finished.

    Parameters
    ----------
    demand : dict
        The amount of each activity, given as the activity, its key or its id, as for `bw2calc.LCA`.
    method : tuple of str
        The name of an impact assessment method.
    iterations : int, optional
        The number of draws. The default is 10,000, or at most a million with `precision`.
    seed : int, optional
        The same seed gives the same draws. By default one is drawn, and kept as `result.seed`.
    sample : list or dict, optional
        What varies; by default everything. A list can name databases, and "technosphere",
        "biosphere", "characterization" or "parameters". A dict such as
        `{"my db": ["biosphere"]}` names a part of one database.
    sampler : {"random", "lhs", "sobol"}
        With "lhs" or "sobol", the 1,000 inputs that matter most take Latin hypercube or scrambled
        Sobol' points, so that the estimates settle in fewer draws.
    precision : float, optional
        Stop once the 95% interval of `statistic` is within this share of its value, such as 0.01.
    statistic : str or float
        What `precision` refers to: "mean", a percentile of the summary such as "p97_5", or a
        probability such as 0.9.
    hooks : list of Hook
        Your own code, which can overwrite amounts, read each draw, or stop the run.
    datapackages : list
        `bw_processing` datapackages, or their zip files. Their values replace cells of the
        matrices, or add to them.
    workers : int, optional
        The number of threads. The default is one for each core, up to 8. It changes no score.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Takes the draws in place of the threads. So it does for the result's rankings and reports,
        for as long as it is open.
    checkpoint : path, optional
        A file that keeps the finished draws. If the run is killed, the same call goes on from it.
    progress : bool, optional
        Whether to show a progress bar. By default it appears after two seconds, and only in a
        terminal or a notebook.
    on_invalid : {"raise", "constant"}
        What happens if a stored distribution is invalid. With "constant" there is a warning, and
        that exchange does not vary.
    stale_loc : {"amount", "keep"}
        What happens if a distribution's `loc` does not match the amount, as after an edit. With
        "amount" the distribution is moved to the amount, and with "keep" it is sampled as stored.

    Returns
    -------
    Result
        The scores, with methods for contributions, rankings and reports.

    Raises
    ------
    InputError
        If an activity or the method does not exist, or an option is wrong.
    DataError
        If the supply chain has invalid distributions. The message lists them.
    SingularError
        If the technosphere matrix is singular or not square.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
    >>> result.summary()[["deterministic", "mean", "p2_5", "p97_5"]].round(-1).to_dict()
    {'deterministic': 14420.0, 'mean': 14520.0, 'p2_5': 12160.0, 'p97_5': 17320.0}
    """
    options = run_options(
        iterations,
        seed=seed,
        sample=sample,
        sampler=sampler,
        precision=precision,
        statistic=statistic,
        hooks=hooks,
        datapackages=datapackages,
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
        on_invalid=on_invalid,
        stale_loc=stale_loc,
    )
    if are_methods(method):
        raise InputError("`monte_carlo` takes one method. For several, call `multi_monte_carlo`.")
    if isinstance(demand, str | list):
        raise InputError(
            "The demand must map activities to amounts, as in {activity: 1}. For a list of "
            "demands or a calculation setup, call `multi_monte_carlo`."
        )
    amounts, indicator = demand_by_key(demand), Indicator(require_method(method))
    run = simulate([amounts], [indicator], options, many=False)
    record, read = Record.of(run.simulation, run.outcome), run.read
    with noting(run.warnings):
        warn_if_unsettled(record)
    names = read.model.nodes.name[read.model.system.products[read.demands[0] != 0]]
    about = run.about(listing(names, 2), amounts, indicator)
    return result_of(Analyses(record, read.defects, read.ledger, run.items), about)


@checks_options
def multi_monte_carlo(
    demands: Mapping[Any, DemandLike] | Sequence[DemandLike] | str,
    methods: Iterable[MethodLike] | MethodLike | None = None,
    iterations: int | None = None,
    *,
    flows: Iterable[ActivityLike] = (),
    scenarios: PathLike | pd.DataFrame | None = None,
    scenario_weights: Mapping[str, float] | Sequence[float] | None = None,
    seed: int | None = None,
    sample: Sample = None,
    sampler: SamplerName = "random",
    precision: float | None = None,
    statistic: str | float = "mean",
    hooks: Iterable[Hook] = (),
    datapackages: Iterable[Any] = (),
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    on_invalid: OnInvalid = "raise",
    stale_loc: StaleLoc = "amount",
) -> MultiResult:
    """Simulate several demands under several methods, all on the same draws.

    Use it to compare options: the uncertainty that they share then cancels in their difference.

    Parameters
    ----------
    demands : dict, list or str
        A name for each option, with its demand, as in `{"timber": {activity: 1}}`. Or a list of
        demands, which are then named after their activities. Or the name of a calculation setup.
    methods : list of tuple, optional
        The names of the impact assessment methods. By default those of the calculation setup.
    iterations : int, optional
        The number of draws, as for `monte_carlo`.
    flows : list of flows or keys
        Elementary flows whose totals you want too. Each can then be used like a method.
    scenarios : path or DataFrame, optional
        A scenario difference file of Activity Browser or premise, or a table of parameter
        scenarios. Every scenario is run on the same draws, and the project is not edited.
    scenario_weights : dict or list, optional
        How likely each scenario is. The result then also has the mixture of the scenarios, in
        which the scenario is one more source of uncertainty.
    seed, sample, sampler, precision, statistic, hooks, datapackages : optional
        As for `monte_carlo`. `precision` must be met by every score. A hook cannot read the supply
        or the inventory.
    workers, executor, checkpoint, progress, on_invalid, stale_loc : optional
        As for `monte_carlo`.

    Returns
    -------
    MultiResult
        A `Result` for each demand, method and scenario, and their comparison.

    Raises
    ------
    InputError, DataError, SingularError
        As for `monte_carlo`.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> steels = {"new": {example.steel: 1}, "recycled": {example.recycled_steel: 1}}
    >>> many = bwu.multi_monte_carlo(steels, [example.method], 1000, seed=1)
    >>> many.compare()[["a", "b", "p_a_lower"]]
              a         b  p_a_lower
    0       new  recycled        0.0
    1  recycled       new        1.0
    """
    options = run_options(
        iterations,
        seed=seed,
        sample=sample,
        sampler=sampler,
        precision=precision,
        statistic=statistic,
        hooks=hooks,
        datapackages=datapackages,
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
        on_invalid=on_invalid,
        stale_loc=stale_loc,
    )
    if any(hook.reads for hook in options.hooks):
        raise InputError("With many demands, a hook can read only the scores. Use `flows` instead.")
    named, indicators = subjects(demands, methods, flows)
    file = None if scenarios is None else read_scenarios(scenarios)
    weights = weights_of(scenario_weights, file)
    run = simulate(list(named.values()), indicators, options, many=True, scenarios=file)
    return multi_result_of(run, named, indicators, weights)

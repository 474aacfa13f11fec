"""Monte Carlo, of one demand under one method or of many."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..analysis.variance.linearity import warn_if_unsettled
from ..brightway.project import (
    Demand,
    demand_by_key,
    describe,
    find_node,
    product_types,
    require_method,
)
from ..core.arguments import ActivityLike, DemandLike, MethodLike, PathLike
from ..engine.running.hooks import Hook
from ..engine.running.record import Record
from ..errors import InputError, checks_options, listing, noting, some_list
from ..modelling.scope import Sample
from ..results.analyses import Analyses
from ..results.multi_result import MultiResult, Shared
from ..results.result import Result, result_of
from .options import OnInvalid, SamplerName, StaleLoc, run_options
from .read_model import Indicator
from .run import simulate

_MOST_CHECKED = 100  # results of one run that are checked for a draw that dominates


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
    demands: Mapping[Any, DemandLike],
    methods: Iterable[MethodLike] | MethodLike,
    iterations: int | None = None,
    *,
    flows: Iterable[ActivityLike] = (),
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
    demands : dict
        A name for each option, with its demand, as in `{"timber": {activity: 1}}`.
    methods : list of tuple
        The names of the impact assessment methods.
    iterations : int, optional
        The number of draws, as for `monte_carlo`.
    flows : list of flows or keys
        Elementary flows whose totals you want too. Each can then be used like a method.
    seed, sample, sampler, precision, statistic, hooks, datapackages : optional
        As for `monte_carlo`. `precision` must be met by every score. A hook cannot read the supply
        or the inventory.
    workers, executor, checkpoint, progress, on_invalid, stale_loc : optional
        As for `monte_carlo`.

    Returns
    -------
    MultiResult
        A `Result` for each demand and method, and their comparison.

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
    amounts, indicators = _named_demands(demands), _indicators(methods, flows)
    run = simulate(amounts, indicators, options, many=True)
    shared = Shared(run.simulation, run.outcome, run.read.defects, run.read.ledger)
    weights = dict(zip((one.name for one in indicators), np.eye(len(indicators)), strict=True))
    results = {
        (name, one.name): shared.result(i, weights[one.name], run.about(str(name), amounts[i], one))
        for i, name in enumerate(demands)
        for one in indicators
    }
    if len(results) <= _MOST_CHECKED:
        for result in results.values():
            about = result.data.about
            with noting(about.warnings):
                whose = f" of {about.name!r} under {about.method!r}"
                warn_if_unsettled(result.analyses.record, whose)
    return MultiResult(results, shared, weights)


def _named_demands(demands: Mapping[Any, DemandLike]) -> list[Demand]:
    each = list(demands.values()) if isinstance(demands, Mapping) else []
    if not each or not all(isinstance(demand, Mapping) for demand in each):
        raise InputError('`demands` must name each demand, as in {"timber": {activity: 1}}.')
    return [demand_by_key(demand) for demand in each]


def _indicators(methods: Any, flows: Iterable[ActivityLike]) -> list[Indicator]:
    is_name = isinstance(methods, tuple) and methods and all(isinstance(m, str) for m in methods)
    if (
        is_name
        or isinstance(methods, str)
        or not isinstance(methods, Iterable)
        or hasattr(methods, "name")
    ):
        methods = [methods]
    found = [Indicator(require_method(method)) for method in methods]
    found += map(_flow, some_list("`flows`", flows))
    if not found:
        raise InputError("Give at least one method or flow.")
    return list(dict.fromkeys(found))


def _flow(flow: ActivityLike) -> Indicator:
    node = find_node(flow)
    if node.get("type") in product_types() - {None}:
        raise InputError(f"{describe(node)} is not an elementary flow.")
    return Indicator(node.key, is_flow=True)

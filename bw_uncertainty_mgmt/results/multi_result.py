"""The results of many demands and methods on shared draws."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.variance import ranking
from ..core.arguments import ActivityLike, MethodLike
from ..core.arrays import Array
from ..engine.running.record import Record
from ..errors import InputError, one_of, positive_number, share, some_text, suggestion
from ..report.content import Content, ScenarioContent
from . import across, single_scores
from .analyses import Analyses
from .multi_content import Future, content_of
from .reporting import Reporting
from .result import Plan, Result, result_of
from .shared import Shared
from .storing import pack_many

UNMATCHED, WEIGHTED = "unmatched_scenario_rows", "weighted"
Method = tuple[str, ...]
Counted = MethodLike | ActivityLike | str | None  # a method or a flow of the run


class MultiResult(Reporting):
    """The results of several demands and methods on shared draws, from `multi_monte_carlo`.

    `many[name, method]` is a `Result`. If the run has only one method, `many[name]` will do. With
    scenarios it is `many[name, method, scenario]`, and if they have weights, `many[name, method]`
    is their mixture.

    Attributes
    ----------
    names : list
        The names of the demands.
    methods : list of tuple
        The methods, and then the keys of the flows.
    scenarios : list of str
        The names of the scenarios, if there are any.
    scenario_weights : dict or None
        The chance of each scenario, if they have weights.
    seed : int
        The seed that was given or drawn.
    interrupted : bool
        Whether Ctrl-C ended the run early.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> steels = {"new": {example.steel: 1}, "recycled": {example.recycled_steel: 1}}
    >>> many = bwu.multi_monte_carlo(steels, [example.method], 1000, seed=1)
    >>> round(many["recycled"].deterministic, 2)
    0.62
    """

    def __init__(
        self,
        results: Mapping[tuple[Any, Method], Result],
        shared: Shared | None = None,
        weights: Mapping[Method, Array] | None = None,
        differences: Mapping[tuple[Any, Any, Method], Result] | None = None,
        scenarios: Mapping[str, MultiResult] | None = None,
        scenario_weights: Mapping[str, float] | None = None,
    ) -> None:
        self._results, self._shared, self._weights = dict(results), shared, dict(weights or {})
        self._differences, self._scenarios = dict(differences or {}), dict(scenarios or {})
        self.scenarios = list(self._scenarios)
        self.scenario_weights = dict(scenario_weights) if scenario_weights else None
        some: Mapping[tuple[Any, Method], Result] = next(iter(self._parts().values()))._results
        self.names = list(dict.fromkeys(name for name, _ in some))
        self.methods = list(dict.fromkeys(method for _, method in some))
        self._first = next(iter(some.values()))
        self.seed, self.interrupted = self._first.seed, self._first.interrupted

    def __repr__(self) -> str:
        scenarios = f", scenarios: {len(self.scenarios)}" if self.scenarios else ""
        return (
            f"<MultiResult of {len(self._first.scores):,} draws, seed {self.seed}: demands "
            f"{self.names}, methods: {len(self.methods)}{scenarios}; see .summary() and .compare()>"
        )

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        for scenario, part in self._scenarios.items():
            yield from ((*key, scenario) for key in part)
        yield from self._results

    def __getitem__(self, key: Any) -> Result:
        is_several = isinstance(key, tuple) and len(key) in (2, 3) and key not in self.names
        name, method, *scenario = key if is_several else (key, None)
        if scenario:
            return self.in_scenario(scenario[0])[name, method]
        pair = self._name(name), self._method(method)
        self._require_one_future()
        return self._results[pair]

    def _require_one_future(self) -> None:
        if not self._results:
            raise InputError(
                f"Name one of the scenarios {self.scenarios}, as in `many[name, method, scenario]` "
                "or `many.in_scenario(scenario)`. For their mixture, run with `scenario_weights`."
            )

    def _parts(self) -> dict[Any, MultiResult]:
        """Each scenario, and then their mixture. Without scenarios it is just this result."""
        mixture = {self._mixture_name(): self} if self._results else {}
        return {**self._scenarios, **mixture}

    def _mixture_name(self) -> str:
        return f"{WEIGHTED} (all scenarios)" if WEIGHTED in self._scenarios else WEIGHTED

    def _by_scenario(self, table: Callable[[MultiResult], pd.DataFrame]) -> pd.DataFrame:
        if not self.scenarios:
            return table(self)
        tables = {name: table(part) for name, part in self._parts().items()}
        return pd.concat(tables, names=["scenario"])

    def in_scenario(self, scenario: str) -> MultiResult:
        """Give the results of one scenario.

        Parameters
        ----------
        scenario : str
            The header of its column in the file.

        Returns
        -------
        MultiResult
            The same demands, methods and draws, as if the project had that scenario's amounts.

        Examples
        --------
        >>> import pandas as pd
        >>> example = bwu.open_example()
        >>> rows = {"from key": [example.electricity.key], "to key": [example.house.key]}
        >>> table = pd.DataFrame({**rows, "2030": [4000], "2050": [1000]})
        >>> house = [{example.house: 1}]
        >>> many = bwu.multi_monte_carlo(house, example.method, 1000, scenarios=table, seed=1)
        >>> round(many.in_scenario("2050")["house"].deterministic)
        12819
        """
        if (name := str(scenario)) not in self._scenarios:
            hint = suggestion(name, self.scenarios) or f" There are: {self.scenarios or 'none'}."
            raise InputError(f"There is no scenario {scenario!r}.{hint}")
        return self._scenarios[name]

    @property
    def unmatched(self) -> pd.DataFrame:
        """A table of the rows of the scenario file that changed nothing, each with its reason."""
        return self._first.data.tables.get(UNMATCHED, pd.DataFrame({"reason": []})).copy()

    def _name(self, name: Any) -> Any:
        if name not in self.names:
            raise InputError(
                "There is no demand "
                f"{name!r}.{suggestion(name, self.names) or f' There are: {self.names}.'}"
            )
        return name

    def _method(self, method: Any) -> Method:
        if method is None and len(self.methods) == 1:
            return self.methods[0]
        name = getattr(method, "key", None) or getattr(method, "name", method)
        name = tuple(name) if isinstance(name, Iterable) and not isinstance(name, str) else (name,)
        if name not in self.methods:
            raise InputError(
                f"Give one of the run's methods or flows, {self.methods}, and not {method!r}."
            )
        return name

    @property
    def _run(self) -> Shared:
        self._require_one_future()
        if self._shared is None:
            raise InputError("A loaded result cannot replay its draws. Run it again for this.")
        return self._shared

    def summary(self) -> pd.DataFrame:
        """Summarise the scores of each demand under each method.

        Returns
        -------
        DataFrame
            A row for each demand and method, with the figures of `Result.summary`. With scenarios,
            the index has `scenario` as its third level, and their mixture is called "weighted".

        Examples
        --------
        >>> example = bwu.open_example()
        >>> steels = {"new": {example.steel: 1}, "recycled": {example.recycled_steel: 1}}
        >>> many = bwu.multi_monte_carlo(steels, [example.method], 1000, seed=1)
        >>> many.summary()["mean"].round(2).tolist()
        [2.07, 0.64]
        """
        table = self._by_scenario(lambda part: across.summary(part._results))
        return table.reorder_levels(["demand", "method", "scenario"]) if self.scenarios else table

    def ranking(self, by: str = "input", *, name: Any = None) -> pd.DataFrame:
        """Rank what makes the scores uncertain, under every method side by side.

        Parameters
        ----------
        by : str
            "input", "source", "location", "nature" or "level", or any other of `Result.ranking`.
        name : str, optional
            One of the demands. By default all.

        Returns
        -------
        DataFrame
            A row for each input, class or source, and a column for each method, with its total
            Sobol' index. The row with the highest index under any method comes first. With several
            demands, `demand` is the first level of the index. Scenarios with weights are ranked as
            one more source. Without weights, each has its own rows, under the level `scenario`.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> many = bwu.multi_monte_carlo([{example.house: 1}], example.method, 1000, seed=1)
        >>> many.ranking().index[0]
        'Carbon dioxide, fossil emitted by steel'
        """
        one_of("`by` for a ranking", by, ranking.BY)
        if not self._results:
            return self._by_scenario(lambda part: part.ranking(by, name=name))
        names = self.names if name is None else [self._name(name)]
        tables = [across.ranking({m: self[one, m] for m in self.methods}, by) for one in names]
        return (
            tables[0] if len(names) == 1 else pd.concat(tables, keys=_keys(names), names=["demand"])
        )

    def compare(self, method: Counted = None, *, margin: float = 0.1) -> pd.DataFrame:
        """Compare the demands in pairs, draw by draw.

        Parameters
        ----------
        method : tuple of str, optional
            One of the run's methods or flows. By default all.
        margin : float
            By how much a must be lower to count for `p_a_lower_by_margin`, as a share of b.

        Returns
        -------
        DataFrame
            A row for each ordered pair `a`, `b`. `p_a_lower` is the share of the draws in which a
            is below b, and `p_a_lowest` the share in which it is below all others. `difference_...`
            and `ratio_...` describe a - b and a / b. `overlap` is the area that the two densities
            share, which ignores that the draws are paired.

            Over several methods there is also the column `method`, and the chances that a is below
            b, and below all others, under every method at once: `p_a_lower_in_all` and
            `p_a_lowest_in_all`. With scenarios there is the column `scenario`.

        Raises
        ------
        InputError
            If the run has only one demand.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> steels = {"new": {example.steel: 1}, "recycled": {example.recycled_steel: 1}}
        >>> many = bwu.multi_monte_carlo(steels, [example.method], 1000, seed=1)
        >>> many.compare()[["a", "b", "p_a_lower", "ratio_median"]].round(2)
                  a         b  p_a_lower  ratio_median
        0       new  recycled        0.0          3.23
        1  recycled       new        1.0          0.31
        """
        if len(self.names) < 2:
            raise InputError("A comparison needs two demands or more.")
        methods = self.methods if method is None else [self._method(method)]
        margin = share("`margin`", margin, none=True)

        def of(part: MultiResult) -> pd.DataFrame:
            results = {m: {name: part[name, m] for name in self.names} for m in methods}
            return across.compare(results, margin)

        table = self._by_scenario(of)
        return table.reset_index("scenario").reset_index(drop=True) if self.scenarios else table

    def compare_scenarios(
        self, name: Any = None, method: Counted = None, *, margin: float = 0.1
    ) -> pd.DataFrame:
        """Compare the scenarios in pairs, draw by draw, for one demand.

        Parameters
        ----------
        name : str, optional
            One of the demands. It can be left out if the run has only one.
        method, margin : optional
            As for `compare`.

        Returns
        -------
        DataFrame
            As from `compare`, where `a` and `b` are scenarios.

        Examples
        --------
        >>> import pandas as pd
        >>> example = bwu.open_example()
        >>> rows = {"from key": [example.electricity.key], "to key": [example.house.key]}
        >>> table = pd.DataFrame({**rows, "2030": [4000], "2050": [1000]})
        >>> house = [{example.house: 1}]
        >>> many = bwu.multi_monte_carlo(house, example.method, 1000, scenarios=table, seed=1)
        >>> many.compare_scenarios()[["a", "b", "p_a_lower"]]
              a     b  p_a_lower
        0  2030  2050        0.0
        1  2050  2030        1.0
        """
        if len(self.scenarios) < 2:
            raise InputError("A comparison needs two scenarios or more. Run with `scenarios`.")
        name, methods = self._only(name), self.methods if method is None else [self._method(method)]
        results = {m: {one: self[name, m, one] for one in self.scenarios} for m in methods}
        return across.compare(results, share("`margin`", margin, none=True))

    def _only(self, name: Any) -> Any:
        if name is None and len(self.names) > 1:
            raise InputError(f"Give `name`, which is one of the demands {self.names}.")
        return self.names[0] if name is None else self._name(name)

    def plan(
        self,
        target_cv: float | Mapping[Any, float],
        *,
        name: Any = None,
        costs: Mapping[Any, float] | None = None,
        to: float = 0.0,
        among: Any = None,
    ) -> Plan:
        """Find the fewest sources to improve, to meet a target in several categories at once.

        Parameters
        ----------
        target_cv : float or dict
            The wanted standard deviation over the mean: for all methods, or for each of some.
        name : str, optional
            One of the demands. It can be left out if the run has only one.
        costs, to, among : optional
            As for `Result.plan`.

        Returns
        -------
        Plan
            Its figures are Series by method, its steps have a column for each method, and its
            `result` is a `MultiResult` of that demand.

        Raises
        ------
        InputError
            As for `Result.plan`.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> many = bwu.multi_monte_carlo([{example.house: 1}], example.method, 1000, seed=1)
        >>> many.plan(0.06, among=list(many.ranking().index[:3])).sources
        ['Carbon dioxide, fossil emitted by steel']
        """
        name, run = self._only(name), self._run
        given = (
            target_cv if isinstance(target_cv, Mapping) else dict.fromkeys(self.methods, target_cv)
        )
        targets = {self._method(m): positive_number("`target_cv`", cv) for m, cv in given.items()}
        if not targets:
            raise InputError("`target_cv` is empty. Give a target for at least one method.")
        results = {method: self[name, method] for method in targets}
        weights = np.array([self._weights[method] for method in targets])
        plan, after, note = across.plan(
            run, self.names.index(name), results, weights, list(targets.values()), costs, to, among
        )
        narrowed = {}
        for method, own in self._weights.items():
            about = self[name, method].data.about
            narrowed[name, method] = after.result(
                0, own, replace(about, notes=[*about.notes, note])
            )
        return replace(plan, result=MultiResult(narrowed, after, self._weights))

    def difference(self, a: Any, b: Any, method: Counted = None) -> Result:
        """Give the result of one demand less another. Its ranking shows what decides between them.

        Parameters
        ----------
        a, b : str
            The names of two demands.
        method : tuple of str, optional
            One of the run's methods or flows. It can be left out if the run has only one.

        Returns
        -------
        Result
            Of a - b, on the same draws.

        Raises
        ------
        InputError
            If the two are the same demand, or a loaded result was saved without this difference.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> steels = {"new": {example.steel: 1}, "recycled": {example.recycled_steel: 1}}
        >>> many = bwu.multi_monte_carlo(steels, [example.method], 1000, seed=1)
        >>> many.difference("new", "recycled").ranking()["label"][0]
        'Carbon dioxide, fossil emitted by steel'
        """
        key = self._name(a), self._name(b), self._method(method)
        self._require_one_future()
        if key not in self._differences:
            many, (first, second) = self._run.simulation, (self[one, method] for one in (a, b))
            demand = many.demands[self.names.index(a)] - many.demands[self.names.index(b)]
            if not demand.any():
                raise InputError(f"{a!r} and {b!r} are the same demand.")
            net = {
                k: first.demand.get(k, 0) - second.demand.get(k, 0)
                for k in first.demand | second.demand
            }
            about = replace(
                first.data.about, name=f"{a} less {b}", demand={k: x for k, x in net.items() if x}
            )
            record = Record.run(
                many.view(demand, self._weights[key[2]]), len(first.scores), "Difference"
            )
            self._differences[key] = result_of(
                Analyses(record, self._run.defects, self._run.ledger), about
            )
        return self._differences[key]

    def single_score(
        self,
        weights: Mapping[Any, Any] | Any,
        normalization: Mapping[Any, Any] | Any = None,
        *,
        name: str = "single score",
        unit: str = "points",
    ) -> MultiResult:
        """Add the methods up to one score, draw by draw.

        Parameters
        ----------
        weights : dict or bw2data.Weighting
            The weight of each method that counts, as a number or a `Weighting`. One `Weighting`
            alone serves all methods.
        normalization : dict or bw2data.Normalization, optional
            For each of those methods, a number by which its score is divided first, or a
            `Normalization`, whose factors multiply those of the flows, as in Brightway. The
            uncertainty of both kinds of object is sampled, in a rerun on the same draws.
        name, unit : str
            What the sum and its unit are called.

        Returns
        -------
        MultiResult
            The same demands and draws, with the sum as their only method.

        Raises
        ------
        InputError
            If the result was loaded from a file, and so cannot replay its draws.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> steels = {"new": {example.steel: 1}, "recycled": {example.recycled_steel: 1}}
        >>> many = bwu.multi_monte_carlo(steels, [example.method], 1000, seed=1)
        >>> points = many.single_score({example.method: 0.5}, {example.method: 0.1})
        >>> round(points["recycled"].deterministic, 2)
        3.1
        """
        key: Method = (some_text("`name`", name),)
        parts = {
            scenario: part.single_score(weights, normalization, name=name, unit=unit)
            for scenario, part in self._scenarios.items()
        }
        if not self._results:
            return MultiResult({}, scenarios=parts)
        given = single_scores.by_method(weights, normalization, self.methods, self._method)
        project = self._first.data.about.project
        run, total = single_scores.summed(self._run, self._weights, *given, project)
        results = {}
        for option, one in enumerate(self.names):
            about = replace(self[one, self.methods[0]].data.about, method=key, unit=unit)
            results[one, key] = run.result(option, total, about)
        return MultiResult(results, run, {key: total}, None, parts, self.scenario_weights)

    def content(self, *, complete: bool = True) -> Content:
        if not self.scenarios:
            return content_of({None: self._future()}, self.summary, None, complete=complete)
        mixture = {self._mixture_name(): self} if self.scenario_weights else {}
        runs: dict[str | None, Future] = {
            name: run._future() for name, run in (mixture | self._scenarios).items()
        }
        about = ScenarioContent(self.scenarios, self.scenario_weights, {}, self.unmatched)
        return content_of(runs, self.summary, about, complete=complete)

    def _future(self) -> Future:
        can_replay = self._shared is not None
        return Future(
            self._results, self.names, self.methods, can_replay, self.difference, self._differences
        )

    def _stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        self.content()
        parts, arrays = self._parts(), dict[str, Array]()
        for part in parts.values():
            is_small = len(parts) * len(part._results) <= 20
            if part._shared and is_small and part._first.analyses.record.cheap:
                for result in part._results.values():
                    result.content()

        def packed(part: MultiResult) -> dict[str, Any]:
            results, differences = (
                {key: result.data for key, result in own.items()}
                for own in (part._results, part._differences)
            )
            return pack_many(results, differences, arrays)

        scenarios = [[name, packed(part)] for name, part in self._scenarios.items()]
        more = {"scenarios": scenarios, "scenario_weights": self.scenario_weights}
        return packed(self) | more, arrays


def _keys(names: list[Any]) -> list[Any]:
    """An activity can be the name of a demand, and pandas would unpack it."""
    return [name if isinstance(name, str | int) else str(name) for name in names]

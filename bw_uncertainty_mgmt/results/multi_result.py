"""The results of many demands and methods on shared draws."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.scores.comparison import compare
from ..core.arguments import ActivityLike, MethodLike
from ..core.arrays import Array
from ..engine.running.multi_simulation import MultiSimulation
from ..engine.running.record import Record
from ..engine.running.work import Outcome
from ..errors import (
    InputError,
    finite_number,
    positive_number,
    share,
    some_dict,
    some_text,
    suggestion,
)
from ..modelling.defects import Defects
from ..report.content import Content
from .all_methods import AllMethods
from .analyses import Analyses, Ledger
from .data import About
from .multi_content import content_of
from .reporting import Reporting
from .result import Result, result_of
from .storing import pack_many

Method = tuple[str, ...]
Counted = MethodLike | ActivityLike | str | None  # a method or a flow of the run


@dataclass(frozen=True)
class Shared:
    """The run behind the results."""

    simulation: MultiSimulation
    outcome: Outcome
    defects: Defects
    ledger: Ledger

    @cached_property
    def _rankings(self) -> list[AllMethods]:
        many = self.simulation
        return [AllMethods(many, self.outcome, option) for option in range(len(many.demands))]

    def result(self, option: int, weights: Array, about: About) -> Result:
        """Under a weighted sum of the run's methods."""
        many, used = self.simulation, np.flatnonzero(weights)
        scores = (weights[used, None] * self.outcome.scores[used, option]).sum(axis=0)
        record = Record(
            self.outcome._replace(scores=scores),
            lambda: many.view(many.demands[option], weights),
            float(weights @ many.deterministic[:, option]),
            float(np.abs(weights) @ many.resolution[:, option]),
        )
        is_plain = len(used) == 1 and weights[used[0]] == 1
        shared = (self._rankings[option], int(used[0])) if is_plain else None
        return result_of(Analyses(record, self.defects, self.ledger, None, shared), about)


class MultiResult(Reporting):
    """The results of several demands and methods on shared draws, from `multi_monte_carlo`.

    `many[name, method]` is a `Result`. If the run has only one method, `many[name]` will do.

    Attributes
    ----------
    names : list
        The names of the demands.
    methods : list of tuple
        The methods, and then the keys of the flows.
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
    ) -> None:
        self._results, self._shared, self._weights = dict(results), shared, dict(weights or {})
        self._differences = dict(differences or {})
        self.names = list(dict.fromkeys(name for name, _ in results))
        self.methods = list(dict.fromkeys(method for _, method in results))
        self._first = next(iter(results.values()))
        self.seed, self.interrupted = self._first.seed, self._first.interrupted

    def __repr__(self) -> str:
        return (
            f"<MultiResult of {len(self._first.scores):,} draws, seed {self.seed}: demands "
            f"{self.names}, methods: {len(self.methods)}; see .summary() and .compare()>"
        )

    def __iter__(self) -> Iterator[tuple[Any, Method]]:
        return iter(self._results)

    def __getitem__(self, key: Any) -> Result:
        paired = isinstance(key, tuple) and len(key) == 2 and key not in self.names
        name, method = key if paired else (key, None)
        return self._results[self._name(name), self._method(method)]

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
        if self._shared is None:
            raise InputError("A loaded result cannot replay its draws. Run it again for this.")
        return self._shared

    def summary(self) -> pd.DataFrame:
        """Summarise the scores of each demand under each method.

        Returns
        -------
        DataFrame
            A row for each demand and method, with the figures of `Result.summary`.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> steels = {"new": {example.steel: 1}, "recycled": {example.recycled_steel: 1}}
        >>> many = bwu.multi_monte_carlo(steels, [example.method], 1000, seed=1)
        >>> many.summary()["mean"].round(2).tolist()
        [2.07, 0.64]
        """
        labels = [(name, ", ".join(method)) for name, method in self._results]
        index = pd.MultiIndex.from_tuples(labels, names=["demand", "method"])
        return pd.DataFrame([result.summary() for result in self._results.values()], index)

    def compare(self, method: Counted = None, *, margin: float = 0.1) -> pd.DataFrame:
        """Compare the demands in pairs, draw by draw.

        Parameters
        ----------
        method : tuple of str, optional
            One of the run's methods or flows. It can be left out if the run has only one.
        margin : float
            By how much a must be lower to count for `p_a_lower_by_margin`, as a share of b.

        Returns
        -------
        DataFrame
            A row for each ordered pair `a`, `b`. `p_a_lower` is the share of the draws in which a
            is below b, and `p_a_lowest` the share in which it is below all others. `difference_...`
            and `ratio_...` describe a - b and a / b. `overlap` is the area that the two densities
            share, which ignores that the draws are paired.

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
        results = [self[name, method] for name in self.names]
        columns = zip(
            *((r.data.scores, r.deterministic, r.data.resolution) for r in results), strict=True
        )
        scores, deterministic, resolution = map(np.array, columns)
        return compare(
            self.names, scores, deterministic, resolution, share("`margin`", margin, none=True)
        )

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
        weights: Mapping[Any, float],
        normalization: Mapping[Any, float] | None = None,
        *,
        name: str = "single score",
        unit: str = "points",
    ) -> MultiResult:
        """Add the methods up to one score, draw by draw.

        Parameters
        ----------
        weights : dict
            The weight of each method that counts.
        normalization : dict, optional
            For each of those methods, the reference by which its score is divided first.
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
        given = {} if normalization is None else some_dict("`normalization`", normalization)
        references = {self._method(method): value for method, value in given.items()}
        total = np.zeros(len(self._run.outcome.scores))
        for method, weight in some_dict("`weights`", weights).items():
            method = self._method(method)
            reference = positive_number(
                f"The normalization of {method!r}", references.get(method) if references else 1
            )
            total += (
                finite_number(f"The weight of {method!r}", weight)
                / reference
                * self._weights[method]
            )
        if not total.any():
            raise InputError("Give at least one method a weight other than 0.")
        key: Method = (some_text("`name`", name),)
        results = {}
        for option, one in enumerate(self.names):
            about = replace(self[one, self.methods[0]].data.about, method=key, unit=unit)
            results[one, key] = self._run.result(option, total, about)
        return MultiResult(results, self._shared, {key: total})

    def content(self, *, complete: bool = True) -> Content:
        return content_of(self, complete=complete)

    def _stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        self.content()
        if self._shared and len(self._results) <= 20 and self._first.analyses.record.cheap:
            for result in self._results.values():
                result.content()
        return pack_many(
            {key: result.data for key, result in self._results.items()},
            {key: result.data for key, result in self._differences.items()},
        )

"""What the report of several demands, methods and scenarios shows."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..report.content import Case, Comparison, Content, ScenarioContent
from . import across
from .across import Method
from .result import Result
from .tables import Tables

_MOST_IN_DETAIL = 4  # options in a report
_MARGIN = 0.1  # the report says "10% lower"
_RERUNS_OF_A_CASE = 10  # about


@dataclass
class Future:
    """The results in one scenario, in their mixture, or of a run that has no scenarios."""

    results: Mapping[tuple[Any, Method], Result]
    names: list[Any]
    methods: list[Method]
    can_replay: bool
    difference: Callable[[Any, Any, Method], Result]
    known_differences: Collection[tuple[Any, Any, Method]]

    def __getitem__(self, key: tuple[Any, Method]) -> Result:
        return self.results[key]


def content_of(
    runs: dict[str | None, Future],
    summary: Callable[[], pd.DataFrame],
    scenarios: ScenarioContent | None,
    *,
    complete: bool,
) -> Content:
    """In detail under the first method and scenario, and in brief under the others."""
    first = next(iter(runs.values()))
    names, method = first.names, first.methods[0]
    ranked = sorted(names, key=lambda name: np.nanmean(first[name, method].data.scores))
    detailed = ranked[:_MOST_IN_DETAIL] if complete else []
    options = [first[name, method].content(complete=name in detailed).options[0] for name in names]
    if detailed and first.can_replay:
        _add_briefs(list(runs.values()), detailed)
    pairs = {scenario: _pairs(run) for scenario, run in runs.items()}
    comparison = None
    if len(ranked) > 1:
        comparison = _comparison(first, ranked[0], ranked[1], next(iter(pairs.values())), complete)
    cases = [case for name, run in runs.items() for case in _cases(run, name, pairs[name])]
    content = Content(options, summary(), comparison, cases)
    if scenarios is None:
        return content
    return replace(content, scenarios=replace(scenarios, comparisons=pairs))


def _add_briefs(runs: list[Future], names: list[Any]) -> None:
    results = [run[name, method] for run in runs for name in names for method in run.methods]
    # Only the first is asked, since on a large model the question builds a simulation.
    record = results[0].analyses.record
    rerun = record.affords(len(record) * len(results) * _RERUNS_OF_A_CASE)
    for result in results:
        Tables(result.data, result.analyses).brief(rerun=rerun)


def _pairs(run: Future) -> dict[str, pd.DataFrame]:
    if len(run.names) < 2:
        return {}
    return {
        ", ".join(m): across.compare({m: {name: run[name, m] for name in run.names}}, _MARGIN)
        for m in run.methods
    }


def _comparison(
    run: Future, a: Any, b: Any, pairs: dict[str, pd.DataFrame], complete: bool
) -> Comparison:
    method, difference = run.methods[0], None
    differs = run[a, method].demand != run[b, method].demand
    if (a, b, method) in run.known_differences or (complete and run.can_replay and differs):
        result = run.difference(a, b, method)
        if complete and run.can_replay:
            Tables(result.data, result.analyses).complete(explored=False)
        difference = result.data.for_report()
    return Comparison(a, b, pairs, difference)


def _cases(run: Future, scenario: str | None, pairs: dict[str, pd.DataFrame]) -> list[Case]:
    cases = []
    for name in run.names:
        for method in run.methods:
            chance = math.nan
            if (table := pairs.get(", ".join(method))) is not None:
                chance = dict(zip(table["a"], table["p_a_lowest"], strict=True))[name]
            data = run[name, method].data
            cases.append(Case(name, scenario, data.for_report(), data.scores, chance))
    return cases

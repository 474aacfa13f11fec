"""What the report of several demands, methods and scenarios shows."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..report.content import Case, Comparison, Content, Scenarios
from . import across

if TYPE_CHECKING:
    from .multi_result import MultiResult

_MOST_IN_DETAIL = 4  # options in a report
_MARGIN = 0.1  # the report says "10% lower"
_RERUNS_OF_A_CASE = 10  # about


def content_of(many: MultiResult, *, complete: bool) -> Content:
    """In detail under the first method and scenario, and in brief under the others."""
    runs = _by_scenario(many)
    first, method = next(iter(runs.values())), many.methods[0]
    ranked = sorted(many.names, key=lambda name: np.nanmean(first[name, method].data.scores))
    detailed = ranked[:_MOST_IN_DETAIL] if complete else []
    options = [
        first[name, method].content(complete=name in detailed).options[0] for name in many.names
    ]
    if detailed and first._shared:
        _add_briefs(list(runs.values()), detailed)
    pairs = {scenario: _pairs(run) for scenario, run in runs.items()}
    comparison = None
    if len(ranked) > 1:
        comparison = _comparison(first, ranked[0], ranked[1], next(iter(pairs.values())), complete)
    cases = [case for name, run in runs.items() for case in _cases(run, name, pairs[name])]
    content = Content(options, many.summary(), comparison, cases)
    if not many.scenarios:
        return content
    scenarios = Scenarios(many.scenarios, many.scenario_weights, pairs, many.unmatched)
    return replace(content, scenarios=scenarios)


def _by_scenario(many: MultiResult) -> dict[str | None, MultiResult]:
    """The mixture comes first, if there is one."""
    if not many.scenarios:
        return {None: many}
    runs: dict[str | None, MultiResult] = (
        {many._mixture_name(): many} if many.scenario_weights else {}
    )
    return runs | {name: many.in_scenario(name) for name in many.scenarios}


def _add_briefs(runs: list[MultiResult], names: list[Any]) -> None:
    results = [run[name, method] for run in runs for name in names for method in run.methods]
    # Only the first is asked, since on a large model the question builds a simulation.
    record = results[0].analyses.record
    rerun = record.affords(len(record) * len(results) * _RERUNS_OF_A_CASE)
    for result in results:
        result._tables.brief(rerun=rerun)


def _pairs(run: MultiResult) -> dict[str, pd.DataFrame]:
    """Not `run.compare`, which for a mixture has the rows of its scenarios too."""
    if len(run.names) < 2:
        return {}
    return {
        ", ".join(m): across.compare({m: {name: run[name, m] for name in run.names}}, _MARGIN)
        for m in run.methods
    }


def _comparison(
    run: MultiResult, a: Any, b: Any, pairs: dict[str, pd.DataFrame], complete: bool
) -> Comparison:
    method, difference = run.methods[0], None
    differs = run[a, method].demand != run[b, method].demand
    if (a, b, method) in run._differences or (complete and run._shared and differs):
        result = run.difference(a, b, method)
        if complete:
            result._tables.complete(explored=False)
        difference = result.data.for_report()
    return Comparison(a, b, pairs, difference)


def _cases(run: MultiResult, scenario: str | None, pairs: dict[str, pd.DataFrame]) -> list[Case]:
    cases = []
    for name in run.names:
        for method in run.methods:
            chance = math.nan
            if (table := pairs.get(", ".join(method))) is not None:
                chance = dict(zip(table["a"], table["p_a_lowest"], strict=True))[name]
            data = run[name, method].data
            cases.append(Case(name, scenario, data.for_report(), data.scores, chance))
    return cases

"""Every option under every method and scenario: the heat map, and the same in words."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..analysis.variance.phrases import in_words
from ..errors import counted, plain
from .content import Case, Content
from .figures import Figures, percent
from .names import shortened
from .views import ReportColumn, View, likely_ranges, view

T = TypeVar("T")
_FULL_SPREAD = 0.5  # the SD over the mean that gets the darkest shade
_NOTABLE = 0.05


class Cell(NamedTuple):
    case: int  # its place in `Content.cases`
    mean: str
    range: str
    heat: float  # from 0 to 1
    heat_text: str


class HeatMap(NamedTuple):
    caption: str
    columns: list[str]
    rows: list[tuple[str, str, list[Cell]]]  # each with its name and its unit


def _grouped(cases: Iterable[Case], by: Callable[[Case], T]) -> dict[T, list[Case]]:
    groups: dict[T, list[Case]] = {}
    for case in cases:
        groups.setdefault(by(case), []).append(case)
    return groups


def figures_by_method(cases: list[Case]) -> dict[str, Figures]:
    """So that a method has one unit throughout."""
    groups = _grouped(cases, lambda case: case.method)
    return {method: Figures(*(case.option for case in own)) for method, own in groups.items()}


def short_methods(content: Content) -> dict[str, str]:
    """Without the leading parts that all have, such as the name of their family."""
    parts = {case.method: case.option.method for case in content.cases}
    shared, shortest = 0, min(map(len, parts.values()))
    while shared < shortest - 1 and len({own[shared] for own in parts.values()}) == 1:
        shared += 1
    return {method: ", ".join(own[shared:]) for method, own in parts.items()}


def extent(content: Content) -> str:
    methods = content.methods
    parts = [counted(len(content.options), "option")]
    parts.append(counted(len(methods), "method") if len(methods) > 1 else methods[0])
    if content.scenarios:
        parts.append(counted(len(content.scenarios.names), "scenario"))
    return "; ".join(parts)


def scope(content: Content) -> str:
    """What the detailed part of a report is of."""
    method = f"the method \u201c{content.methods[0]}\u201d"
    if content.scenarios is None:
        return method
    if content.scenarios.weights:
        return f"{method}, over all scenarios by their weights"
    return f"{method}, in the scenario \u201c{content.scenario}\u201d"


def weights(content: Content) -> str | None:
    if not (given := content.scenarios and content.scenarios.weights):
        return None
    total = sum(given.values())
    shares = (f"{percent(weight / total)} for \u201c{name}\u201d" for name, weight in given.items())
    return (
        f"In \u201c{content.scenario}\u201d, each draw takes one scenario, and the single figure "
        f"is that of the likeliest. The weights are {', '.join(shares)}."
    )


def _cell(number: int, case: Case, f: Figures) -> Cell:
    s = case.option.summary
    if math.isnan(case.p_lowest):
        heat, text = min(s["cv"] / _FULL_SPREAD, 1), f"SD {percent(s['cv'])}"
    else:
        heat, text = case.p_lowest, f"lowest in {percent(case.p_lowest)}"
    span = f"{f.number(s['p2_5'])} to {f.number(s['p97_5'])}"
    return Cell(number, f.number(s["mean"]), span, 0 if math.isnan(heat) else heat, text)


def heat_maps(content: Content) -> list[HeatMap]:
    """Methods by options, for each scenario. Scenarios take the place of what there is one of."""
    cases, figures, short = content.cases, figures_by_method(content.cases), short_methods(content)
    numbers = {id(case): number for number, case in enumerate(cases)}

    def scenario(case: Case) -> str:
        return case.scenario or ""

    def option(case: Case) -> str:
        return case.option.name

    def method(case: Case) -> str:
        return short[case.method]

    if len(content.methods) == 1:
        tables, row, column = {"": cases}, scenario, option
    elif len(content.options) == 1 and content.scenarios:
        tables, row, column = {"": cases}, method, scenario
    else:
        tables, row, column = _grouped(cases, scenario), method, option
    maps = []
    for caption, own in tables.items():
        rows = []
        for name, line in _grouped(own, row).items():
            f = figures[line[0].method]
            cells = [_cell(numbers[id(case)], case, f) for case in line]
            rows.append((plain(name), plain(f.unit), cells))
        maps.append(HeatMap(plain(caption), list(map(plain, _grouped(own, column))), rows))
    return maps


def in_every_method(content: Content) -> str | None:
    """The chance that one option is the lowest under all methods at once."""
    if len(content.methods) < 2 or len(content.options) < 2:
        return None
    own = _grouped(_of_first_scenario(content), lambda case: case.option.name)
    scores = np.array([[case.scores for case in cases] for cases in own.values()])
    scores = scores[..., ~np.isnan(scores).any(axis=(0, 1))]
    chances = [
        (row < np.delete(scores, i, axis=0).min(axis=0)).all(axis=0).mean()
        for i, row in enumerate(scores)
    ]
    methods, best = counted(len(content.methods), "method"), int(np.argmax(chances))
    where = f", in \u201c{content.scenario}\u201d" if content.scenarios else ""
    if not chances[best]:
        return f"In no draw is one option the lowest under all {methods}{where}."
    return (
        f"\u201c{list(own)[best]}\u201d is the lowest under all {methods} at once in "
        f"{percent(chances[best])} of the draws{where}."
    )


def _of_first_scenario(content: Content) -> list[Case]:
    return [case for case in content.cases if case.scenario == content.scenario]


def across_methods(content: Content) -> View | None:
    """The inputs that have a notable share of the variance under the most methods."""
    if len(content.methods) < 2:
        return None
    short, shares = short_methods(content), dict[tuple[str, str], list[tuple[float, str]]]()
    for case in _of_first_scenario(content):
        if (inputs := case.option.inputs) is not None:
            notable = inputs[inputs["total"] >= _NOTABLE]
            for label, total in zip(in_words(notable), notable["total"], strict=True):
                shares.setdefault((case.option.name, label), []).append((total, short[case.method]))
    rows = sorted(shares, key=lambda row: (len(shares[row]), max(shares[row])), reverse=True)[:10]
    columns = [
        ReportColumn("Input", [label for _, label in rows]),
        ReportColumn("Methods", [len(shares[row]) for row in rows], str),
        ReportColumn("Most under", [max(shares[row])[1] for row in rows]),
        ReportColumn("Its share there", [max(shares[row])[0] for row in rows], percent),
    ]
    if len(content.options) > 1:
        columns.insert(0, ReportColumn("Option", [name for name, _ in rows]))
    caption = f"Inputs with {percent(_NOTABLE)} of the variance or more, under the most methods"
    return view(caption, len(rows), *columns)


def every_case(content: Content) -> list[View]:
    """A table for each method, for the terminal."""
    figures, views = figures_by_method(content.cases), []
    for method, cases in _grouped(content.cases, lambda case: case.method).items():
        f = figures[method]
        table = pd.DataFrame([case.option.summary for case in cases])
        columns = [ReportColumn("Option", [case.option.name for case in cases])]
        if content.scenarios:
            columns.append(ReportColumn("Scenario", [case.scenario for case in cases]))
        columns.append(ReportColumn("Mean", table["mean"], f.number))
        columns.append(likely_ranges(table, f))
        if len(content.options) > 1:
            columns.append(ReportColumn("Lowest in", [case.p_lowest for case in cases], percent))
        views.append(view(f"{method}, in {f.unit}" if f.unit else method, len(cases), *columns))
    return views


def _most_often_lowest(groups: Iterable[list[Case]], noun: str) -> str:
    lowest = []
    for cases in groups:
        first, second = sorted(cases, key=lambda case: case.option.summary["mean"])[:2]
        is_tie = first.option.summary["mean"] == second.option.summary["mean"]
        lowest.append(None if is_tie else first.option.name)
    if not (counts := Counter(name for name in lowest if name is not None)):
        return f"The lowest options tie in all {counted(len(lowest), noun)}."
    name, count = counts.most_common(1)[0]
    return (
        f"\u201c{shortened(name, 24)}\u201d has the lowest mean in {count} of "
        f"{counted(len(lowest), noun)}."
    )


def in_brief(content: Content) -> list[str]:
    """What the one screen of a command says of the methods and scenarios that it leaves out."""
    found, several = [], len(content.options) > 1
    if content.scenarios:
        names = content.scenarios.names
        own = [c for c in content.cases if c.method == content.methods[0] and c.scenario in names]
        name = shortened(content.scenario, 24)
        what = (
            "over all scenarios"
            if content.scenarios.weights
            else f"the scenario \u201c{name}\u201d"
        )
        if several:
            rest = _most_often_lowest(_grouped(own, lambda c: c.scenario).values(), "scenario")
        else:
            means, f = [case.option.summary["mean"] for case in own], Figures(*content.options)
            rest = f"The scenarios' means run from {f.between(min(means), max(means))}."
        found.append(f"This is {what}. {rest}")
    if len(content.methods) > 1:
        own = _of_first_scenario(content)
        rest = "--verbose lists all."
        if several:
            rest = _most_often_lowest(_grouped(own, lambda c: c.method).values(), "method")
        found.append(f"This is the first of {len(content.methods)} methods. {rest}")
    return found

"""The data from which the page draws the case that its reader picks.

Scores are in the unit that is shown. All text but the estimates of the ticks is made here, so that
it is rounded as in the rest of the report.
"""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from ..analysis.variance.phrases import in_words
from ..errors import plain
from .content import Case, Content, Option
from .figures import Figures, percent
from .overview import figures_by_method, short_methods

_MOST_INPUTS, _MOST_NODES = 8, 400
_RANGE = ["p2_5", "mean", "p97_5"]


def data_of(content: Content) -> dict[str, Any] | None:
    """None if there is nothing to explore, as in a single result of the first release."""
    first = content.options[0]
    cases = content.cases or [Case(first.name, None, first, first.scores, math.nan)]
    if len(cases) == 1 and first.tree is None and "sources_to_fix" not in first.tables:
        return None
    figures = figures_by_method(cases)
    short = short_methods(content) if content.cases else {}
    labels = [(case.option.name, case.method, case.scenario or "") for case in cases]
    options, methods, scenarios = (list(dict.fromkeys(own)) for own in zip(*labels, strict=True))
    picks = [[options.index(o), methods.index(m), scenarios.index(s)] for o, m, s in labels]
    choices = options, [short.get(method, method) for method in methods], scenarios
    return {
        "choices": [list(map(plain, names)) for names in choices],
        "cases": [
            {"pick": pick, **_case(case.option, figures[case.method])}
            for pick, case in zip(picks, cases, strict=True)
        ],
    }


def _numbers(values: Any, f: Figures) -> list[float]:
    """To more digits than are ever shown, and no more, which keeps the file small."""
    return [float(f"{x / f.scale:.{f.digits + 3}g}") if math.isfinite(x) else 0 for x in values]


def _range(row: Any, f: Figures) -> dict[str, Any]:
    values = [row[name] for name in _RANGE]
    return {"values": _numbers(values, f), "texts": list(map(f.number, values))}


def _case(option: Option, f: Figures) -> dict[str, Any]:
    varies = option.summary["sd"] > 0
    return {
        "unit": plain(f.unit),
        "digits": f.digits,
        "range": _range(option.summary, f),
        "single": f.number(option.deterministic),
        "varies": bool(varies),
        "inputs": _inputs(option.inputs) if varies and option.inputs is not None else [],
        "tree": None if option.tree is None else _tree(option.tree, len(option.scores), f),
        "ticks": _ticks(option, f) if varies and "sources_to_fix" in option.tables else None,
    }


def _inputs(ranking: pd.DataFrame) -> list[list[str]]:
    top = ranking.head(_MOST_INPUTS)
    rows = zip(in_words(top), top["first_order"], top["total"], strict=True)
    return [[plain(name), percent(alone), percent(total)] for name, alone, total in rows if total]


def _tree(table: pd.DataFrame, draws: int, f: Figures) -> dict[str, Any]:
    notes = []
    if (used := int(table["draws"].iloc[0])) < draws:
        notes.append(f"The tree is from the first {used:,} of the {draws:,} draws.")
    if len(table) > _MOST_NODES and table["depth"].max() > 1:
        notes.append("Its deeper tiers are only in the workbook.")
    while len(table) > _MOST_NODES and (deepest := table["depth"].max()) > 1:
        table = table[table["depth"] < deepest]
    table = table.assign(parent=table.index.get_indexer(table["parent"]))
    nodes = [
        {
            "name": plain(row["name"]),
            "kind": row["kind"],
            "parent": int(row["parent"]),
            "values": _numbers((row[name] for name in _RANGE), f),
            "texts": [f.part(row[name]) for name in _RANGE],
            "variance": percent(row["covariance_share"]),
        }
        for row in table.to_dict("records")
    ]
    return {"nodes": nodes, "note": " ".join(notes)}


def _ticks(option: Option, f: Figures) -> dict[str, Any]:
    """A rerun is found by the places of its sources, such as "0,2"."""
    table, reruns = option.tables["sources_to_fix"], option.tables.get("reruns")
    places = {name: str(place) for place, name in enumerate(table.index)}
    rows = zip(table.index, table["variance_share"], _numbers(table["gap"], f), strict=True)
    return {
        "sources": [
            {
                "name": plain(name),
                "share": float(f"{share:.4g}"),
                "text": percent(share),
                "gap": gap,
            }
            for name, share, gap in rows
        ],
        "reruns": {
            ",".join(places[name] for name in row["fixed"]): _range(row, f)
            for row in ([] if reruns is None else reruns.to_dict("records"))
        },
    }

"""Every table of a result, as a workbook or as CSV files. Users' text stays text in both."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..files.atomic import replacing
from ..files.workbook import MOST_ROWS, Column, Sheet, cut_to_fit, write_workbook
from .content import LEADING, Case, Comparison, Content, Option

_FORMULA = re.compile(r"\s*[=+\-@]")


def _flat(table: pd.DataFrame | pd.Series) -> pd.DataFrame:
    if isinstance(table, pd.Series):
        table = table.rename("value").rename_axis("figure").to_frame()
    table = table.reset_index(drop=table.index.names == [None])
    # A spreadsheet would round an id of twenty digits.
    return (
        table.assign(id=[f"i{id}" for id in table["id"]])
        if "id" in table and table["id"].dtype == np.uint64
        else table
    )


def all_tables(content: Content) -> dict[str, pd.DataFrame]:
    """With several options, each table starts with a column that names the option."""
    options, comparison = content.options, content.comparison
    first, several = options[0], len(options) > 1
    facts = {"method": ", ".join(first.method), "unit": first.unit, **first.facts}
    if content.scenarios:
        facts |= {"scenario": content.scenario, "scenario weights": content.scenarios.weights}
    about = {name: str(value) for name, value in facts.items()}
    about |= {f"warning {i + 1}": text for i, text in enumerate(first.notes + first.warnings)}
    found = {"summary": _flat(first.summary if content.summary is None else content.summary)}
    if comparison:
        found["comparison"] = _comparisons(content, comparison)
        if comparison.difference and "ranking_by_input" in comparison.difference.tables:
            found["ranking_of_the_difference"] = _flat(
                comparison.difference.tables["ranking_by_input"]
            )
    for name in dict.fromkeys(name for option in options for name in option.tables):
        own = {
            option.name: _flat(option.tables[name]) for option in options if name in option.tables
        }
        found[name] = (
            _flat(pd.concat(own, names=["option"]).droplevel(1)) if several else own[first.name]
        )
    if "brief_tree" in found:  # each row says how many draws it is from
        del found["brief_tree"]
        trees = {option.name: option.tree for option in options if option.tree is not None}
        whole = pd.concat(trees, names=["option"]).droplevel(1) if several else first.tree
        found["tree"] = _flat(whole)
    if content.has_more:
        found |= _of_every_case(content.cases)
    if content.scenarios:
        found["unmatched_scenario_rows"] = _flat(content.scenarios.unmatched)
    found["about"] = _flat(pd.Series(about))
    scores = {option.name if several else "score": option.scores for option in options}
    found["scores"] = _flat(pd.DataFrame(scores).rename_axis("draw"))
    if content.has_more:
        every = {" | ".join(_labels(c).values()): c.scores for c in content.cases}
        found["all_scores"] = _flat(pd.DataFrame(every).rename_axis("draw"))
    return found


def _comparisons(content: Content, comparison: Comparison) -> pd.DataFrame:
    if content.scenarios is None:
        return _flat(pd.concat(comparison.tables, names=["method"]).droplevel(1))
    by_scenario = content.scenarios.comparisons.items()
    tables = {name: pd.concat(own, names=["method"]).droplevel(1) for name, own in by_scenario}
    return _flat(pd.concat(tables, names=["scenario"]))


def _labels(case: Case) -> dict[str, str]:
    labels = {"option": case.option.name, "impact_method": case.method}  # rankings have a `method`
    return labels if case.scenario is None else labels | {"scenario": case.scenario}


def _of_every_case(cases: list[Case]) -> dict[str, pd.DataFrame]:
    """The tables that a report has under every method and scenario."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for case in cases:
        option = case.option
        own = {name: option.tables.get(name) for name in ("sources_to_fix", "reruns")}
        own["tree"] = option.tree
        own["leading_inputs"] = None if option.inputs is None else option.inputs.head(LEADING)
        for name, table in own.items():
            if table is not None and len(table):
                labels = pd.DataFrame(_labels(case), range(len(table)))
                parts.setdefault(name, []).append(pd.concat([labels, _flat(table)], axis=1))
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if isinstance(value, int | None) or value is pd.NA:
        return None if value is pd.NA else value
    return ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    for row in table.itertuples(index=False, name=None):
        yield [cut_to_fit(cell) if isinstance(cell, str) else cell for cell in map(_cell, row)]


def file_name(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)


def write_excel(content: Content, path: Path) -> None:
    """A table that is too long for one sheet goes on over the next."""
    sheets: dict[str, Sheet] = {}
    for name, table in all_tables(content).items():
        widths = (14 if table[column].dtype.kind in "biuf" else 34 for column in table)
        columns = [Column(str(column), width) for column, width in zip(table, widths, strict=True)]
        for first in range(0, max(len(table), 1), MOST_ROWS - 1):
            title = file_name(name).replace("_", " ")[:27].strip()
            title = f"{title} {len(sheets)}" if title.lower() in sheets else title
            sheets[title.lower()] = Sheet(
                title, columns, _rows(table.iloc[first : first + MOST_ROWS - 1])
            )
    write_workbook(path, list(sheets.values()))


def _defused(value: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula, so it gets an apostrophe."""
    value = _cell(value)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_csv(table: pd.DataFrame, path: Path, encoding: str = "utf-8") -> None:
    texts = {
        name: table[name].astype(object).map(_defused)
        for name in table
        if table[name].dtype.kind not in "biuf"
    }
    table = table.copy()
    for name, column in texts.items():
        table[name] = column
    with replacing(path) as file:
        table.rename(columns=_defused).to_csv(
            file, index=False, encoding=encoding, errors="replace"
        )


def figures_of(option: Option) -> dict[str, Any]:
    """An option's summary for JSON, which has no NaN."""
    summary = {name: x if math.isfinite(x) else None for name, x in option.summary.items()}
    known = {
        name: option.facts[name]
        for name in ("seed", "sampler", "fingerprint", "building")
        if name in option.facts
    }
    return {
        "name": option.name,
        "unit": option.unit,
        **known,
        **summary,
        "draws": len(option.scores),
    }

"""Tables and plans across the methods of a run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.decisions import reduction
from ..analysis.scores import comparison
from ..analysis.variance.phrases import in_words
from ..core.arrays import Array
from ..core.labels import distinct
from ..errors import counted, share, some_dict
from .result import Plan, Result
from .selecting import named_groups
from .shared import Shared

Method = tuple[str, ...]


def summary(results: Mapping[tuple[Any, Method], Result]) -> pd.DataFrame:
    labels = [(name, ", ".join(method)) for name, method in results]
    index = pd.MultiIndex.from_tuples(labels, names=["demand", "method"])
    return pd.DataFrame([result.summary() for result in results.values()], index)


def ranking(results: Mapping[Method, Result], by: str) -> pd.DataFrame:
    """Of one demand. What does not bear on a method has the index 0 there."""
    tables = {", ".join(method): result.ranking(by) for method, result in results.items()}
    if by == "input":
        table = _by_input(tables)
    else:
        table = pd.DataFrame({name: own["total"] for name, own in tables.items()}).fillna(0.0)
    order = np.argsort(-table.max(axis=1).to_numpy(), kind="stable")
    return table.iloc[order].rename_axis(index=by, columns="method")


def _by_input(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """An input is known by its id, since each method may word it for itself."""
    every = np.concatenate([own["id"].to_numpy() for own in tables.values()])
    ids, first = np.unique(every, return_index=True)
    totals = np.zeros((len(ids), len(tables)))
    for column, own in zip(totals.T, tables.values(), strict=True):
        column[np.searchsorted(ids, own["id"].to_numpy())] = own["total"]
    labels = np.concatenate([np.array(in_words(own), object) for own in tables.values()])[first]
    alike = np.flatnonzero(pd.Index(labels, object).duplicated(keep=False))
    labels[alike] = distinct([[label] for label in labels[alike]])
    return pd.DataFrame(totals, pd.Index(labels, object), list(tables))


def compare(results: Mapping[Method, Mapping[Any, Result]], margin: float) -> pd.DataFrame:
    """For each method, the result of each of the things to compare."""
    names, each = list(next(iter(results.values()))), [list(r.values()) for r in results.values()]
    scores, deterministic, resolution = (
        np.array([[getattr(result.data, name) for result in own] for own in each])
        for name in ("scores", "deterministic", "resolution")
    )
    tables = [
        comparison.compare(names, *figures, margin)
        for figures in zip(scores, deterministic, resolution, strict=True)
    ]
    if len(tables) == 1:
        return tables[0]
    together = comparison.in_all(scores, resolution)
    for method, table in zip(results, tables, strict=True):
        table.insert(0, "method", ", ".join(method))
    return pd.concat([table.assign(**together) for table in tables], ignore_index=True)


def plan(
    run: Shared,
    option: int,
    results: Mapping[Method, Result],
    weights: Array,
    targets: Sequence[float],
    costs: Any,
    to: float,
    among: Any,
) -> tuple[Plan, Shared, str]:
    """Also the run of that one demand with the steps taken, and a note that says so.

    `weights` make each of the `results` from the run's methods.
    """
    record, catalogue = run.options[option].record, run.options[option].catalogue
    costs, to = {} if costs is None else some_dict("`costs`", costs), share("`to`", to, none=True)
    if among is None:
        groups = reduction.reducible_groups(catalogue)
    else:
        groups, costs = named_groups(catalogue, among, costs)

    def shares() -> Array:
        keys = [catalogue.inputs.key[catalogue.whole_units(own)] for own in groups.values()]
        tables = (result.ranking() for result in results.values())
        found = [[own["total"][own["id"].isin(ids)].sum() for ids in keys] for own in tables]
        return np.minimum(found, 1)

    found = reduction.search(record, catalogue, groups, targets, costs, to, shares, weights)
    names, before = [", ".join(method) for method in results], reduction.cvs_of(record, weights)
    steps = found.steps[["cost"]].join(pd.DataFrame(found.after, found.steps.index, names))
    if len(steps):
        after = run.rerun(record.simulation.variant(keep=found.keep), "Rerun")
    else:
        outcome = run.outcome._replace(scores=run.outcome.scores[:, [option]])
        after = replace(run, simulation=record.simulation, outcome=outcome)
    figures = (targets, before, found.after[-1] if len(steps) else before, found.floor)
    narrowed = counted(int((found.keep < 1).sum()), "input")
    note = f"This is a rerun with {narrowed} narrowed to {to:.0%} of the spread."
    target, cv_before, cv, floor = (pd.Series(own, names) for own in figures)
    return Plan(steps, target, cv_before, cv, floor, None), after, note

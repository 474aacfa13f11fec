"""What a report is made of."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..core.arrays import Array

LEADING = 20  # inputs that are kept of the ranking of every case


@dataclass(frozen=True, eq=False)
class Option:
    """One demand under one method. A table that was not worked out is absent."""

    name: str
    method: tuple[str, ...]
    unit: str | None
    demand: Mapping[tuple[str, str], float]
    scores: Array
    summary: pd.Series
    tables: Mapping[str, Any]
    facts: Mapping[str, Any]
    warnings: list[str]
    notes: list[str]

    @property
    def deterministic(self) -> float:
        return float(self.summary["deterministic"])

    @property
    def inputs(self) -> pd.DataFrame | None:
        """The ranking by input, or at least its first rows."""
        return self.tables.get("ranking_by_input", self.tables.get("leading_inputs"))

    @property
    def tree(self) -> pd.DataFrame | None:
        return self.tables.get("tree", self.tables.get("brief_tree"))


@dataclass(frozen=True)
class Case:
    """One demand under one method, in one scenario."""

    name: Any  # of the demand
    scenario: str | None
    option: Option
    scores: Array  # with NaN for a singular draw, so that the cases stay paired
    p_lowest: float  # among the demands; NaN if there is only one

    @property
    def method(self) -> str:
        return ", ".join(self.option.method)


@dataclass(frozen=True)
class ScenarioContent:
    names: list[str]
    weights: Mapping[str, float] | None
    comparisons: Mapping[str | None, Mapping[str, pd.DataFrame]]  # by scenario and method
    unmatched: pd.DataFrame  # the rows of their file that change nothing


@dataclass(frozen=True)
class Comparison:
    best: Any  # by its mean under the first method
    second: Any
    tables: Mapping[str, pd.DataFrame]  # by method
    difference: Option | None  # the best option minus the second


@dataclass(frozen=True)
class Content:
    """`options` and `comparison` are of the method and the scenario of the first case."""

    options: list[Option]
    summary: pd.DataFrame | None = None  # of every demand and method, if there are several
    comparison: Comparison | None = None
    cases: list[Case] = field(default_factory=list)  # none for a single result
    scenarios: ScenarioContent | None = None

    @property
    def scenario(self) -> str | None:
        return self.cases[0].scenario if self.cases else None

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(case.method for case in self.cases))

    @property
    def has_more(self) -> bool:
        """Whether there are methods or scenarios beyond those of `options`."""
        return self.scenarios is not None or len(self.methods) > 1

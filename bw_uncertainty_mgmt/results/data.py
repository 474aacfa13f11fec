"""What a result consists of, as plain data. It is what `save` stores."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..analysis.scores.summary import solved, summarise
from ..core.arguments import Key
from ..core.arrays import Array
from ..report.content import Option


@dataclass(frozen=True)
class About:
    """What was calculated, and how."""

    name: str
    demand: dict[Key, float]
    method: tuple[str, ...]
    unit: str | None
    seed: int
    sampler: str
    project: str
    interrupted: bool = False
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # how it differs from a plain run
    # What is worked out for a report: the fingerprint, the versions, the plan's figures.
    facts: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class ResultData:
    """A study adds its own tables, facts and warnings here, and the report then has them."""

    about: About
    scores: Array  # that of a singular draw is NaN
    deterministic: float
    resolution: float  # scores that are closer than this differ only by rounding
    tables: dict[str, Any] = field(default_factory=dict)

    def summary(self) -> pd.Series:
        found = summarise(solved(self.scores), self.deterministic, self.resolution)
        exact = self.about.facts.get("exact", {})
        shares = {
            f"share_with_exact_{x}": exact[x] for x in ("factors", "quantities") if x in exact
        }
        return pd.concat([pd.Series(shares), found]).rename(found.name) if shares else found

    def for_report(self) -> Option:
        about, notes = self.about, list(self.about.notes)
        if about.interrupted:
            notes.append("The run was interrupted.")
        facts = {"seed": about.seed, "sampler": about.sampler, "project": about.project}
        return Option(
            name=about.name,
            method=about.method,
            unit=about.unit,
            demand=about.demand,
            scores=solved(self.scores),
            summary=self.summary(),
            tables=self.tables,
            facts=facts | about.facts,
            warnings=list(dict.fromkeys(about.warnings)),
            notes=notes,
        )

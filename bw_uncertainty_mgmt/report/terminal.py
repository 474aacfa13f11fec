"""A result and its register, for the terminal."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..distributions.families import Array
from .console import Page

_TOP = 6


class Printer(Page):
    """Scores are divided by `scale`, and shown as whole numbers of `unit`."""

    def __init__(self, unit: str, scale: float) -> None:
        super().__init__()
        self._unit, self._scale = unit, scale

    def number(self, score: float) -> str:
        return f"{score / self._scale:,.0f}"

    def amount(self, score: float) -> str:
        return f"{self.number(score)} {self._unit}"

    def distribution(self, summary: pd.Series, scores: Array) -> None:
        self.heading("Result")
        self.say(
            f"Deterministic score  {self.amount(summary['deterministic'])}\n"
            f"Mean                 {self.amount(summary['mean'])} (sampling error "
            f"{self.number(summary['mean_se'])})\n"
            f"Standard deviation   {self.amount(summary['sd'])} ({summary['cv']:.0%} of the mean)\n"
            f"95% of draws         {self.number(summary['p2_5'])} to "
            f"{self.amount(summary['p97_5'])}\n"
            f"The deterministic score is too low in {summary['p_above_deterministic']:.0%} of "
            f"{summary['draws']:,.0f} draws.\n"
        )
        counts, edges = np.histogram(scores, 12, tuple(np.quantile(scores, [0.002, 0.998])))
        block = "#" if self._console.options.ascii_only else "█"
        for count, low, high in zip(counts, edges, edges[1:], strict=False):
            mark = " < deterministic" if low <= summary["deterministic"] < high else ""
            self.say(
                f"{self.number(low):>7} to {self.number(high):>6} "
                f"{block * round(36 * count / counts.max())}{mark}"
            )

    def contributions(self, items: pd.DataFrame) -> None:
        self.heading(f"Top contributions, in {self._unit}")
        rows = (
            (
                row.Index,
                self.number(row.mean),
                f"{self.number(row.p2_5)} to {self.number(row.p97_5)}",
                f"{row.share:.0%}",
            )
            for row in items.head(_TOP).itertuples()
        )
        self.table(("Item", "Mean", "95% of draws", "Share"), rows, 3)

    def uncertainties(self, inputs: pd.DataFrame) -> None:
        self.heading("Top uncertainties, as shares of the variance")
        wording = {
            "choice": "{0.name}: which dataset applies",
            "factor": "{0.name}",
            "biosphere": "Emissions of {0.activity_name}",
        }
        rows = (
            (
                wording.get(row.kind, "Amount of {0.name}").format(row),
                f"{row.first_order:.1%}",
                f"{row.total:.1%}",
            )
            for row in inputs.head(_TOP).itertuples()
        )
        self.table(("Input", "Alone", "With interactions"), rows, 2)

    def classes(self, rankings: dict[str, pd.DataFrame]) -> None:
        self.heading("Variance by class")
        rows = (
            (
                "" if i else dimension.capitalize(),
                row.Index,
                f"{row.first_order:.0%}",
                f"{row.total:.0%}",
            )
            for dimension, ranking in rankings.items()
            for i, row in enumerate(ranking.itertuples())
        )
        self.table(("Dimension", "Class", "Alone", "With interactions"), rows, 2)

    def unquantified(self, register: pd.DataFrame) -> None:
        self.heading("Key issues that are not quantified, and so not in the range above")
        issues = register[
            (register["quantifies"] == "nothing") & register["key_issue"].isin(["yes", "perhaps"])
        ]
        issues = issues.sort_values("key_issue", ascending=False, kind="stable")
        self.table(
            ("Source", "Level", "Key issue"), issues[["name", "level", "key_issue"]].to_numpy(), 0
        )

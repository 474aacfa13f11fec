"""What a run prints with --verbose: the main tables of the report."""

from __future__ import annotations

import numpy as np

from . import advice, overview, sentences, views
from .console import Page
from .content import Content, Option
from .figures import Figures, percent

_TOP = 6


class Printer(Page):
    def __init__(self, content: Content) -> None:
        super().__init__()
        self._content, self._f = content, Figures(*content.options)

    def report(self) -> None:
        content = self._content
        if text := sentences.exactness(content.options):
            self.say(" ".join([text, *sentences.how_to_widen(content.options)]))
        if content.has_more:
            for view in overview.every_case(content):
                self._view(view)
            self.say(f"\nThe rest is of {overview.scope(content)}.")
        if content.comparison:
            self._view(views.options(content.options, self._f))
            self.say("\n".join(["", *sentences.winner(content.comparison, self._f)]))
        for option in content.options:
            if "register" in option.tables or not content.comparison:
                self._option(option)
        self.heading("Caveats")
        self.say("\n".join(sentences.caveats(content.options)))

    def _view(self, view: views.View, top: int | None = None, columns: int | None = None) -> None:
        self.heading(view.caption)
        headers = view.headers[:columns]
        rows = ([text for text, _ in row[:columns]] for row in view.rows[:top])
        self.table([text for text, _ in headers], rows, sum(number for _, number in headers))

    def _option(self, option: Option) -> None:
        tables, f = option.tables, self._f
        self._distribution(option)
        if "cost" in tables:
            self._view(views.cost(tables["cost"]))
        if "ledger" in tables and len(tables["ledger"]):
            removed = tables["ledger"]["impact"].sum()
            self.heading("Double counting")
            self.say(
                f"The correction removed {f.exact(removed)}. Uncorrected, the deterministic "
                f"score would be {f.exact(option.deterministic + removed)}."
            )
        for name, caption in (
            ("modules", "By module"),
            ("contributions_by_item", "Top contributions"),
        ):
            if name in tables:
                self._view(
                    views.contributions(tables[name], f, caption),
                    None if name == "modules" else _TOP,
                )
        if sentences.varies(option) and "ranking_by_input" in tables:
            self._view(
                views.ranking(
                    tables["ranking_by_input"], "Top uncertainties, as shares of the variance"
                ),
                _TOP,
                3,
            )
        if sentences.varies(option) and "ranking_by_nature" in tables:
            self._view(views.classes(option))
            for text in (
                advice.improve_first(option),
                advice.what_to_do(option),
                advice.far_larger(option),
            ):
                if text:
                    self.say(f"\n{text}")
        if sentences.not_included(option):
            register = tables["register"].sort_values("key_issue", ascending=False, kind="stable")
            issues = register[
                (register["inputs"] == 0) & register["key_issue"].isin(["yes", "perhaps"])
            ]
            self.heading("Key issues that are not quantified, and so not in the range above")
            self.table(
                ("Source", "Level", "Key issue"), issues[["name", "level", "key_issue"]].to_numpy()
            )

    def _distribution(self, option: Option) -> None:
        s, f = option.summary, self._f
        title = option.facts.get("title") if len(self._content.options) == 1 else None
        self.heading(title or option.name)
        if not sentences.varies(option):
            self.say("\n".join([sentences.likely_range(option, f), *sentences.building(option, f)]))
            return
        self.say(
            f"Deterministic score  {f.exact(s['deterministic'])}\n"
            f"Mean                 {f.exact(s['mean'])} (sampling error "
            f"{s['mean_se'] / f.scale:.2g})\nStandard deviation   {f.exact(s['sd'])} "
            f"({percent(s['cv'])} of the mean)\n95% of draws         "
            f"{f.between(s['p2_5'], s['p97_5'])}\nThe deterministic score is too low in "
            f"{percent(s['p_above_deterministic'])} of {s['draws']:,.0f} draws."
        )
        self.say("".join(f"{line}\n" for line in sentences.building(option, f)))
        counts, edges = np.histogram(
            option.scores, 12, tuple(np.quantile(option.scores, [0.002, 0.998]))
        )
        block = "#" if self.console.options.ascii_only else "█"
        texts = [f.number(x) for x in edges]
        width = max(map(len, texts))
        for i, count in enumerate(counts):
            mark = " < deterministic" if edges[i] <= s["deterministic"] < edges[i + 1] else ""
            self.say(
                f"{texts[i]:>{width}} to {texts[i + 1]:>{width}} "
                f"{block * round(36 * count / counts.max())}{mark}"
            )

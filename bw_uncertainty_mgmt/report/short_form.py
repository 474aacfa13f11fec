"""What a run prints by default: the answer, the main caveat, what to improve, and the report."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..errors import counted
from . import advice, overview, sentences
from .content import Comparison, Content, Option
from .figures import Figures, money_header, percent, rounded
from .names import shortened, shortened_apart
from .screen import Paragraph, Screen

_MOST_OPTIONS, _MOST_LIMITS, _MOST_REMOVALS, _NAME = 3, 2, 5, 36


def print_result(content: Content, warnings: Sequence[Warning], report: Path | None) -> None:
    screen, f, first = Screen(), Figures(*content.options), content.options[0]
    method = ", ".join(first.method)
    if content.comparison:
        screen.add(first.facts.get("title") or method, 1, style="bold")
        _add_exactness(screen, content.options)
        _add_options(screen, content.options, content.comparison, f)
        optional, decisive = [], content.comparison.difference
    else:
        title = first.facts.get("title") or f"{shortened(first.name, _NAME)}: {method}"
        screen.add(title, 1, style="bold")
        _add_exactness(screen, content.options)
        optional, decisive = _add_answer(screen, first, f), first
    for text in overview.in_brief(content):
        screen.add(text, 2)
    screen.add("", 1)
    screen.add_warnings(warnings)
    texts = [f"Caveat: {sentences.caveats(content.options)[0]}"]
    if decisive is not None:
        compared, of_study = content.comparison is not None, "lines" in first.tables
        texts += advice.in_brief(decisive, of_difference=compared, of_study=of_study)
    paragraphs = [screen.add(text, 1) for text in texts]
    screen.add("", 1)
    if report is None:
        screen.add("For the report and the tables, add --out DIR.", 1)
    else:
        screen.add_path(f"Report: {report}")
    screen.allow(paragraphs, 2)
    screen.print(*paragraphs, *optional)


def _add_exactness(screen: Screen, options: list[Option]) -> None:
    if text := sentences.exactness(options):
        screen.add(text, 4)


def _add_answer(screen: Screen, option: Option, f: Figures) -> list[Paragraph]:
    """Returns the paragraphs that are printed only if there is room."""
    s = option.summary
    if sentences.varies(option):
        screen.add(f"Mean                 {f.amount(s['mean'])}", 1)
        screen.add(f"95% of draws         {f.between(s['p2_5'], s['p97_5'])}", 1)
        screen.add(
            f"Deterministic score  {f.exact(s['deterministic'])}, too low in "
            f"{percent(s['p_above_deterministic'])} of {s['draws']:,.0f} draws",
            2,
        )
    else:
        screen.add(sentences.likely_range(option, f), 2)
    limits = sentences.limits(option)[:_MOST_LIMITS]
    return [screen.add(text, 2 if text in limits else 0) for text in sentences.building(option, f)]


def _add_options(screen: Screen, options: list[Option], comparison: Comparison, f: Figures) -> None:
    lowest = sorted(options, key=lambda option: option.summary["mean"])
    if len(options) > _MOST_OPTIONS + 1:
        lowest = lowest[:_MOST_OPTIONS]
    which = "Option" if len(lowest) == len(options) else f"Lowest {len(lowest)} of {len(options)}"
    rows = [[f"{which}, in {f.unit}" if f.unit else which, "Mean", "95% of draws"]]
    names = shortened_apart((option.name for option in lowest), _NAME)
    for name, option in zip(names, lowest, strict=True):
        mean, low, high = (f.number(option.summary[x]) for x in ("mean", "p2_5", "p97_5"))
        rows.append([name, mean, f"{low} to {high}"])
    for name in (names := list(sentences.chances(lowest[0])))[:_MOST_LIMITS]:
        chances = (percent(sentences.chances(option)[name]) for option in lowest)
        header = "Meets limit" if len(names) == 1 else f"Meets {shortened(name, 12)}"
        for row, cell in zip(rows, [header, *chances], strict=True):
            row.append(cell)
    screen.add_table(rows)
    chance = sentences.best_pair(comparison)["p_a_lower"]
    best, second = shortened_apart([comparison.best, comparison.second], _NAME)
    screen.add(
        f"\u201c{best}\u201d is lower than \u201c{second}\u201d in {percent(chance)} of "
        f"{len(lowest[0].scores):,} draws. {sentences.verdict(chance)}.",
        3,
    )


def print_hybrid(
    name: str, ledger: pd.DataFrame, left_alone: pd.DataFrame, warnings: Sequence[Warning]
) -> None:
    screen = Screen()
    screen.add(f"Wrote the database {name!r}.", 2, style="bold")
    if len(ledger):
        top = ledger.head(_MOST_REMOVALS)
        screen.add("The largest removals, which keep anything from counting twice:", 1)
        rows = [["Process", "Sector", money_header(top), "Impact"]]
        for row in top.itertuples():
            rows.append([row.process, row.sector_name, rounded(row.money), rounded(row.impact)])
        has_impacts = top["impact"].notna().any()
        screen.add_table(rows if has_impacts else [row[:3] for row in rows], texts=2)
    else:
        screen.add("Nothing was removed for double counting.", 1)
    screen.add("", 1)
    screen.add_warnings(warnings)
    if len(left_alone):
        reasons = left_alone["reason"].value_counts()
        screen.add(
            f"Caveat: {counted(len(left_alone), 'activity')} got nothing from the table. The "
            f"commonest reason is \u201c{reasons.index[0]}\u201d.",
            2,
        )
    screen.add(f"For a report, give `bwu simulate` the options --database {name!r} --out DIR.", 2)
    screen.print()

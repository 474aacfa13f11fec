"""The tables of a report: which columns each shows, and how."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from ..analysis.variance.phrases import in_words
from ..core.source import CLASSES
from ..errors import plain
from .content import Option
from .figures import Figures, money_header, percent, rounded, spread

MOST_ROWS = 200


class ReportColumn(NamedTuple):
    header: str
    values: Iterable[Any]
    show: Callable[[Any], str] | None = None  # for numbers


@dataclass(frozen=True)
class View:
    """A cell is its text, and the number that it sorts by if it has one."""

    caption: str
    headers: list[tuple[str, bool]]
    rows: list[list[tuple[str, float | None]]]
    left_out: int = 0
    whole: bool = False  # whether all rows show from the start


def view(caption: str, size: int, *columns: ReportColumn, whole: bool = False) -> View:
    def cell(value: Any, show: Callable[[Any], str] | None) -> tuple[str, float | None]:
        if show is None:
            return "" if value is None or value != value else plain(value)[:400], None
        key = float(value[0] if isinstance(value, tuple) else value)
        return show(value), key if math.isfinite(key) else None

    cells = [[cell(value, column.show) for value in column.values] for column in columns]
    headers = [(column.header, column.show is not None) for column in columns]
    rows = [list(row) for row in zip(*cells, strict=True)]
    return View(caption, headers, rows, size - len(rows), whole)


def _span(show: Callable[[float], str]) -> Callable[[tuple[float, float]], str]:
    return lambda ends: (
        "\u2013" if math.isnan(ends[0]) else " to ".join(dict.fromkeys(map(show, ends)))
    )


def _pairs(table: pd.DataFrame, low: str, high: str) -> Iterable[tuple[float, float]]:
    return zip(table[low], table[high], strict=True)


def likely_ranges(summaries: pd.DataFrame, f: Figures) -> ReportColumn:
    return ReportColumn("95% of draws", _pairs(summaries, "p2_5", "p97_5"), _span(f.number))


def contributions(table: pd.DataFrame, f: Figures, caption: str, area: float | None = None) -> View:
    top, total = table.head(MOST_ROWS), table["mean"].sum()
    columns = [
        ReportColumn(str(table.index.name).capitalize(), top.index),
        ReportColumn("Mean", top["mean"], f.part),
        ReportColumn("95% of draws", _pairs(top, "p2_5", "p97_5"), _span(f.part)),
    ]
    if area:
        header = "kg for each m²" if f.scale > 1 else "For each m²"
        columns.append(ReportColumn(header, top["mean"] / area, rounded))
    # Shares of a total that is a small difference of large parts would mislead.
    elif abs(total) > 0.5 * table["mean"].abs().sum():
        columns.append(ReportColumn("Share", top["mean"] / total, percent))
    return view(f"{caption}, in {f.unit}" if f.unit else caption, len(table), *columns)


def limits(table: pd.DataFrame, unit: str | None) -> View:
    return view(
        f"Limits, in {unit}" if unit else "Limits",
        len(table),
        ReportColumn("Name", table.index),
        ReportColumn("Modules", table["modules"]),
        ReportColumn("For each", table["per"].str.replace("m2", "m²")),
        ReportColumn("Limit", table["limit"], "{:,g}".format),
        ReportColumn("Mean", table["mean"], rounded),
        ReportColumn("95% of draws", _pairs(table, "p2_5", "p97_5"), _span(rounded)),
        ReportColumn("Chance", table["p_meets_limit"], percent),
        whole=True,
    )


def ranking(table: pd.DataFrame, caption: str) -> View:
    top, by_input = table.head(MOST_ROWS), "kind" in table
    return view(
        caption,
        len(table),
        ReportColumn(
            "Input" if by_input else str(table.index.name).capitalize(),
            in_words(top) if by_input else top.index,
        ),
        ReportColumn("Alone", top["first_order"], percent),
        ReportColumn("With interactions", top["total"], percent),
        ReportColumn("Its 95% interval", _pairs(top, "total_low", "total_high"), _span(percent)),
    )


def classes(option: Option) -> View:
    tables = [option.tables[f"ranking_by_{dimension}"] for dimension in CLASSES]
    table = pd.concat(tables, keys=list(CLASSES))
    return view(
        "Share of the variance by class",
        len(table),
        ReportColumn("Dimension", [dimension.capitalize() for dimension, _ in table.index]),
        ReportColumn("Class", [name for _, name in table.index]),
        ReportColumn("Alone", table["first_order"], percent),
        ReportColumn("With interactions", table["total"], percent),
        whole=True,
    )


def key_issues(table: pd.DataFrame) -> View:
    table = table[(table["basis"] == "computed") | table["key_issue"].isin(["yes", "perhaps"])]
    top = table.head(MOST_ROWS)
    return view(
        "Key issues: computed where a source is quantified, and judged where it is not",
        len(table),
        ReportColumn("Source", top.index),
        ReportColumn("Key issue", top["key_issue"] + " (" + top["basis"] + ")"),
        ReportColumn("Contribution", top["contribution"], percent),
        ReportColumn("Relative spread", top["uncertainty"], percent),
        whole=True,
    )


def ledger(table: pd.DataFrame, f: Figures) -> View:
    top = table.head(MOST_ROWS)
    return view(
        f"What was removed so that nothing counts twice; impacts in {f.unit or 'score units'}",
        len(table),
        ReportColumn("Sector", top["sector_name"]),
        ReportColumn("Removed from", top["process"] + " (" + top["rule"] + ")"),
        ReportColumn(money_header(top), top["money"], rounded),
        ReportColumn("Impact", top["impact"], f.part),
    )


def comparison(table: pd.DataFrame, method: str) -> View:
    top = table[table["difference_mean"] <= 0].head(MOST_ROWS)
    return view(
        method,
        len(top),
        ReportColumn("Lower on average", top["a"]),
        ReportColumn("Than", top["b"]),
        ReportColumn("Lower in", top["p_a_lower"], percent),
        ReportColumn("By 10% or more in", top["p_a_lower_by_margin"], percent),
    )


def options(results: list[Option], f: Figures) -> View:
    table = pd.DataFrame([option.summary for option in results])
    return view(
        f"The options, in {f.unit}" if f.unit else "The options",
        len(table),
        ReportColumn("Option", [option.name for option in results]),
        ReportColumn("Single figure", table["deterministic"], f.number),
        ReportColumn("Mean", table["mean"], f.number),
        likely_ranges(table, f),
    )


def plan(table: pd.DataFrame) -> View:
    columns = [ReportColumn("Source", table.index)]
    if (table["cost"] != 1).any():
        columns.append(ReportColumn("Cost", table["cost"], rounded))
    columns.append(ReportColumn("Spread left, of the mean", table["cv_after"], spread))
    return view("In order of effect", len(table), *columns, whole=True)


def cost(table: pd.DataFrame) -> View:
    """If some lines have no cost, the shares are of the cost that the bill does state."""
    whole_number = "{:,.0f}".format

    def money(amount: float) -> str:
        return "not stated" if math.isnan(amount) else whole_number(amount)

    columns = [
        ReportColumn("Counted as", table.index),
        ReportColumn("Lines", table["lines"], whole_number),
    ]
    if table["cost"].any():
        priced = table.get("lines_with_cost", table["lines"])  # the first release saved none
        share = "Share of the cost"
        if (priced < table["lines"]).any():
            columns.append(ReportColumn("With a cost", priced, whole_number))
            share = "Share of the stated cost"
        columns.append(ReportColumn("Cost", table["cost"], money))
        columns.append(ReportColumn(share, table["share"], percent))
    return view("How the bill was counted", len(table), *columns)


def register(table: pd.DataFrame, step: str) -> View:
    kinds = table[list(CLASSES)].agg(", ".join, axis=1) + table["reducible"].map(
        {True: ", reducible", False: ""}
    )
    remarks = (table["justification"] + " " + table["treatment"]).str.strip()
    columns = [
        ReportColumn("Source", table["name"]),
        ReportColumn("Classes", kinds),
        ReportColumn("Has a spread", ["Yes" if count else "No" for count in table["inputs"]]),
        ReportColumn("Key issue", table["key_issue"]),
    ]
    if remarks.any():
        columns.append(ReportColumn("Remarks", remarks))
    return view(step.capitalize(), len(table), *columns, whole=True)


def drill_down(option: Option, top: int = 10) -> list[dict[str, Any]]:
    """For each leading item: its name, its share, and the correlations that a click shows."""
    items, parts = option.tables["ranking_by_item"], option.tables.get("drill_down")
    levels = (
        ("quantity", 1, "Its quantity"),
        ("background", 1, "Its impact per unit"),
        ("inventory", 2, "Inventory data"),
        ("characterization", 2, "Characterization factors"),
    )
    found = []
    for name, row in items[items["total"] > 0].nlargest(top, "covariance_share").iterrows():
        lines = [(0, "Correlation with the result", row["pearson"])]
        if parts is not None:
            lines += [(depth, text, parts.at[name, column]) for column, depth, text in levels]
        shown = [
            (depth, text, f"{r + 0.0:.2f}".replace("-", "\u2212"), abs(r))
            for depth, text, r in lines
        ]
        found.append(
            {"name": plain(name), "share": percent(row["covariance_share"]), "lines": shown}
        )
    return found

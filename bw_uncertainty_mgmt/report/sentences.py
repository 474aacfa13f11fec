"""What a result says, in plain words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..analysis.decisions.gap import INTERACTION
from ..analysis.decisions.reduction import NOTABLE
from ..analysis.variance.inputs import UNCLASSIFIED
from ..analysis.variance.phrases import in_words
from ..errors import listing
from .content import Comparison, Option
from .figures import Figures, percent, rounded, spread
from .names import shortened

_HARDLY = 0.95  # of the spread, left after a plan
_INTERACTS = 0.1  # of the variance; from here on, an input's share alone would understate it


def varies(option: Option) -> bool:
    return bool(option.summary["sd"] > 0)


def joined(phrases: list[str]) -> str:
    return " and ".join(filter(None, ["; ".join(phrases[:-1]), *phrases[-1:]]))


def exact_parts(facts: Mapping[str, Any]) -> str:
    """For a study: what has no spread, with its share of the score. Empty if all has one."""
    exact = facts.get("exact", {})
    parts = [
        f"the {name} of {percent(share)}"
        for name in ("factors", "quantities")
        if (share := exact.get(name, 0)) > 1e-9
    ]
    return f"{' and '.join(parts)} of the score" if parts else ""


def exactness(options: list[Option]) -> str | None:
    """What must be said before any range. With several bills, it has the largest shares."""
    found = [option.facts["exact"] for option in options if "exact" in option.facts]
    most = {
        name: max((own[name] for own in found), default=0) for name in ("factors", "quantities")
    }
    if not (what := exact_parts({"exact": most})):
        return None
    ranges = "The range is" if len(options) == 1 else "The ranges are"
    takes = "it takes" if len(options) == 1 else "they take, at most,"
    return f"{ranges} too narrow: {takes} {what} as exact."


def how_to_widen(options: list[Option]) -> list[str]:
    found = [option.facts["exact"] for option in options if "exact" in option.facts]
    names = dict.fromkeys(shortened(name, 60) for own in found for name in own["materials"])
    texts = []
    if names:
        texts.append(
            f"These emission factors are taken as exact: {listing(names, 3)}. Give them a spread, "
            'as with sigma = "typical" in [factors].'
        )
    if any(own["quantities"] > 1e-9 for own in found):
        texts.append(
            "For quantities to vary beyond their rounding, give a `stage` or a `tolerance`."
        )
    return texts


def likely_range(option: Option, f: Figures) -> str:
    s = option.summary
    if not varies(option):
        why = "There is only one draw" if s["draws"] < 2 else "Every draw gives the same score"
        return f"The result is {f.amount(s['mean'])}. {why}, so its uncertainty is unknown."
    return (
        f"The result is likely to be between {f.number(s['p2_5'])} and {f.amount(s['p97_5'])}: 95% "
        f"of the simulated outcomes fall in that range. Their mean is {f.amount(s['mean'])}."
    )


def single_figure(option: Option, f: Figures) -> str:
    return (
        "A calculation without uncertainty gives the single figure "
        f"{f.amount(option.deterministic)}. The chance that this is too low is "
        f"{percent(option.summary['p_above_deterministic'])}."
    )


def leading_inputs(option: Option) -> pd.DataFrame:
    """The rows of the ranking by input that matter most, in the order of their shares alone."""
    top = option.tables["ranking_by_input"].head(3)
    top = top[top["total"] > min(NOTABLE, top["total"].max() / 10)]
    return top.sort_values("first_order", ascending=False, kind="stable")


def drivers(option: Option) -> list[tuple[str, str]]:
    """The leading inputs, each with its first-order share, which the advice beside them uses."""
    if "ranking_by_input" not in option.tables:
        return []
    top = leading_inputs(option)
    shares = [
        f"{percent(alone)} alone, {percent(total)} with interactions"
        if total - alone > _INTERACTS
        else percent(alone)
        for alone, total in zip(top["first_order"], top["total"], strict=True)
    ]
    return list(zip(in_words(top), shares, strict=True))


def not_included(option: Option) -> str | None:
    if (register := option.tables.get("register")) is None:
        return None
    rest = register[(register["inputs"] == 0) & register["key_issue"].isin(["yes", "perhaps"])]
    if not len(rest):
        return None
    first = rest.sort_values("key_issue", ascending=False, kind="stable")["name"].iloc[0]
    count = "One source" if len(rest) == 1 else f"{len(rest)} sources"
    return (
        f"{count} of uncertainty that may be important {'is' if len(rest) == 1 else 'are'} not "
        f"quantified, and so not in this range, {'namely' if len(rest) == 1 else 'such as'} "
        f"\u201c{first}\u201d."
    )


def caveats(options: list[Option]) -> list[str]:
    """What the result does not cover, the gravest first. There is always one."""
    found = []
    for option in options:
        whose = f"\u201c{shortened(option.name, 24)}\u201d: " if len(options) > 1 else ""
        found += [f"{whose}{text}" for text in option.facts.get("gaps", ())]
    found += options[0].notes
    found += filter(None, map(not_included, options))
    found += filter(None, map(_taken_as_exact, options))
    found += filter(None, [assumed(options)])
    usual = "The range covers only the uncertainty that the data states."
    return list(dict.fromkeys(found)) or [usual]


def assumed(options: list[Option]) -> str | None:
    if not (share := max(option.facts.get("exact", {}).get("assumed", 0) for option in options)):
        return None
    return (
        f"For {percent(share)} of the score, the factors state no spread, and a typical one is "
        "assumed."
    )


def _taken_as_exact(option: Option) -> str | None:
    coverage = option.tables.get("coverage", {})
    whose = f"\u201c{shortened(option.name, 24)}\u201d"
    if "score_wholly_fixed" in coverage:
        share = coverage["score_wholly_fixed"]
        what = f"the score of {whose} comes from amounts that have"
    else:  # a large run counts only the exchanges
        share = coverage.get("exchanges_without_uncertainty", 0)
        what = f"the exchanges in the supply chain of {whose} have"
    return f"{percent(share)} of {what} no uncertainty." if share >= 0.05 else None


def gap(option: Option, f: Figures) -> str:
    s, table = option.summary, option.tables.get("gap")
    difference = s["mean"] - s["deterministic"]
    if not abs(difference) > 2 * s["mean_se"]:
        return "The mean and the single figure differ by no more than sampling error."
    text = (
        f"The mean is {f.amount(abs(difference), part=True)} "
        f"{'above' if difference > 0 else 'below'} the single figure, because the stored value of "
        "an input need not be its average: a spread can be lopsided, and a chosen dataset can "
        "differ from its alternatives."
    )
    if table is None or not len(top := table[table["kind"] != INTERACTION].head(3)):
        return text
    top = top[top["part"].abs() >= 0.01 * top["part"].abs().max()]  # the others may be rounding
    parts = zip(in_words(top), top["part"], strict=True)
    named = [f"{name} ({'+' if part > 0 else ''}{f.part(part)})" for name, part in parts]
    return f"{text} The largest {'parts are' if len(named) > 1 else 'part is'} {joined(named)}."


def classes(option: Option) -> str | None:
    table = option.tables.get("ranking_by_nature")
    if table is None or UNCLASSIFIED not in table.index:
        return None
    share = percent(table.loc[UNCLASSIFIED, "total"])
    return f"Inputs that have no class yet account for {share} of the variance."


def best_pair(comparison: Comparison) -> pd.Series:
    """The row that compares the two lowest options under the first method."""
    table = next(iter(comparison.tables.values()))
    return table[(table["a"] == comparison.best) & (table["b"] == comparison.second)].iloc[0]


def verdict(chance_of_being_lower: float) -> str:
    if chance_of_being_lower >= 0.95:
        return "The difference is clear"
    if chance_of_being_lower >= 0.75:
        return "That is likely, but not certain"
    return "The data cannot tell them apart"


def winner(comparison: Comparison, f: Figures) -> list[str]:
    row = best_pair(comparison)
    chance, best, second = row["p_a_lower"], comparison.best, comparison.second
    found = [
        f"\u201c{best}\u201d has the lowest mean. It is lower than \u201c{second}\u201d in "
        f"{percent(chance)} of the simulated outcomes, and at least 10% lower in "
        f"{percent(row['p_a_lower_by_margin'])}. {verdict(chance)}.",
        f"It saves {f.amount(-row['difference_mean'], part=True)} on average, and between "
        f"{f.part(-row['difference_p97_5'])} and {f.part(-row['difference_p2_5'])} in 95% of them.",
    ]
    if comparison.difference and (top := drivers(comparison.difference)):
        found.append(f"The difference depends most on {joined([f'{n} ({s})' for n, s in top])}.")
    return found


def plan(option: Option) -> str:
    p, count = option.facts["plan"], len(option.tables["plan"])
    now, target, after, floor = (spread(p[name]) for name in ("cv_before", "target", "cv", "floor"))
    start = f"The standard deviation is now {now} of the mean, and the target is {target}."
    is_met = p["cv"] <= p["target"]
    if not count:
        rest = "Nothing needs to be improved" if is_met else "No reducible source narrows it"
        return f"{start} {rest}."
    how = "Fixing" if not p["to"] else f"Narrowing to {percent(p['to'])} of the spread"
    step = f"{how} {'the source' if count == 1 else f'the {count} sources'} below brings it"
    if not is_met and p["cv"] > _HARDLY * p["cv_before"]:
        return (
            f"{start} The reducible sources hardly narrow the result. {step} only to {after} in a "
            "rerun."
        )
    outcome = "meets the target" if is_met else "is as far as the reducible sources go"
    return (
        f"{start} {step} to {after} in a rerun, which {outcome}. What is not marked as reducible "
        f"sets a floor of {floor}."
    )


def chances(option: Option) -> dict[str, float]:
    """Of meeting each limit, by its name. A result that was saved earlier has only one."""
    b = option.facts.get("building") or {}
    own = b.get("limits") or ([{"name": "", **b}] if "limit" in b else [])
    return {one["name"]: one["p_meets_limit"] for one in own}


def limits(option: Option) -> list[str]:
    b, found = option.facts.get("building") or {}, []
    for own in b.get("limits") or ([{"text": b["limit_text"], **b}] if "limit" in b else []):
        is_plain = own.get("name", "All modules") == "All modules"
        name = "" if is_plain else f" \u201c{shortened(own['name'], 40)}\u201d"
        lacks = f", with nothing counted in {own['not_counted']}" if own.get("not_counted") else ""
        chance = percent(own["p_meets_limit"])
        found.append(f"The chance of meeting the limit{name} of {own['text']} is {chance}{lacks}.")
    return found


def limit_on_score(option: Option) -> float | None:
    """The first limit, if it is one figure for the whole score."""
    b = option.facts.get("building") or {}
    return b.get("limit") if b.get("limits", [{}])[0].get("is_on_score", True) else None


def building(option: Option, f: Figures) -> list[str]:
    """For a study: the result for each square metre, the limits, and the price of carbon."""
    b, s, found = option.facts.get("building") or {}, option.summary, []
    if area := b.get("area"):
        low, mean, high = (rounded(s[name] / area) for name in ("p2_5", "mean", "p97_5"))
        found.append(
            f"For each m² of its {area:,.0f} m², the mean is {mean} {option.unit}, from {low} to "
            f"{high}."
        )
    found += limits(option)
    if "upfront" in b and not math.isclose(b["upfront"][1], s["mean"], rel_tol=1e-5):
        low, mean, high = b["upfront"]
        found.append(
            f"The upfront total, A1 to A5, is {f.amount(mean)}, from {f.number(low)} to "
            f"{f.number(high)}."
        )
    if "carbon_price" in b:
        low, mean, high = (rounded(x) for x in b["carbon_cost"])
        found.append(
            f"At a carbon price of {b['carbon_price']:g} a tonne, it costs {mean}, from {low} to "
            f"{high}."
        )
    return found

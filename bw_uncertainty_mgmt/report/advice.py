"""What to improve first, and how."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from ..analysis.decisions.reduction import NOTABLE
from ..analysis.variance.inputs import UNCLASSIFIED
from ..analysis.variance.phrases import in_words, is_price
from ..core.labels import INPUT_OUTPUT, MIXED
from . import sentences
from .content import Option
from .figures import percent
from .names import shortened

_NAME = 48
_MOSTLY_EXACT = 0.9  # of the score
_FAR_LARGER = 3  # times the share of the leading reducible source


class Priority(NamedTuple):
    """The leading reducible source, or the leading input if no such source matters."""

    name: str
    share: str  # of the variance, which knowing it exactly would remove
    is_reducible: bool
    shared_with: str  # the other sources that own its inputs
    inputs: pd.DataFrame  # its rows of the ranking by input


def reducible(option: Option) -> pd.DataFrame:
    """The ranking of the reducible sources."""
    if "reducible_sources" in option.tables:
        return option.tables["reducible_sources"]
    # A result that was saved without that table still has the ranking of all sources.
    register, ranking = option.tables["register"], option.tables["ranking_by_source"]
    names = set(register.loc[register["reducible"].astype(bool), "name"])
    free = [row in names or set(row.split(" + ")) <= names for row in ranking.index]
    return ranking.loc[free].assign(shared_with="")


def priority(option: Option) -> Priority | None:
    if not sentences.drivers(option):
        return None
    sources, inputs = reducible(option), option.tables["ranking_by_input"]
    if not (len(sources) and sources["total"].iloc[0] > NOTABLE):
        top = sentences.leading_inputs(option)[:1]
        return Priority(in_words(top)[0], percent(top["first_order"].iloc[0]), False, "", top)
    name, source = sources.index[0], sources.iloc[0]
    owners = inputs["source"].unique()
    own = [label for label in owners if set(name.split(" + ")) <= set(label.split(" + "))]
    share, owned = percent(source["first_order"]), inputs[inputs["source"].isin(own)]
    return Priority(name, share, True, source["shared_with"], owned)


def spread_first(option: Option) -> str | None:
    """If most factors are exact, the ranking only says which rounding is the largest."""
    if (share := option.facts.get("exact", {}).get("factors", 0)) < _MOSTLY_EXACT:
        return None
    return (
        f"Do this first: give the emission factors a spread, as {percent(share)} of the score has "
        'none. In a table of factors, sigma = "typical" does that.'
    )


def improve_first(option: Option) -> str | None:
    if text := spread_first(option):
        return text
    if (first := priority(option)) is None:
        return None
    if not first.is_reducible:
        return (
            f"Look at this first: \u201c{first.name}\u201d. Knowing it exactly would remove about "
            f"{first.share} of the variance. No source that matters is marked as reducible within "
            "this study."
        )
    start = f"Improve this first: \u201c{first.name}\u201d."
    if first.shared_with:
        return (
            f"{start} Knowing it exactly would remove up to {first.share} of the variance. That "
            f"includes the part of \u201c{first.shared_with}\u201d in the same inputs, which the "
            "data cannot tell apart."
        )
    return (
        f"{start} Of the sources that can be reduced it matters most, and knowing it exactly "
        f"would remove about {first.share} of the variance."
    )


def what_to_do(option: Option, longest_name: int = 400) -> str | None:
    """A step that the reader can take on the leading input of what to improve first."""
    if (first := priority(option)) is None or first.inputs.empty or spread_first(option):
        return None

    def quoted(name: str) -> str:
        return f"\u201c{shortened(name, longest_name)}\u201d"

    top, label = first.inputs.iloc[0], quoted(in_words(first.inputs[:1])[0])
    if top["kind"] == "characterization":
        step = "Report the range. No data of yours can narrow a factor of the method"
    elif is_price(top):
        step = f"Get a firmer price for {quoted(top['activity_name'])}, and enter its smaller sigma"
    elif top["system"] == INPUT_OUTPUT:
        # Only a bill is sure to have spends that the reader entered.
        largest = "spends" if "lines" in option.tables else "input-output estimates"
        line = _leading_line_by_cost(option)
        spend = f"the largest {largest}" if line is None else f"the cost of {quoted(line)}"
        step = f"Replace {spend} with quantities of materials and energy"
    elif top["kind"] == "choice":
        step = f"Find out which candidate for {quoted(top['name'])} applies, and use only that one"
    elif top["nature"] == "practical irreducible":
        step = f"Report the range, or find a design that depends less on {label}"
    elif top["kind"] in ("scenario", "presampled") or top["nature"] == "ambiguity":
        step = f"Report a result for each alternative of {label}"
    elif top["kind"] == "biosphere":
        step = f"Get a measured figure for {label}, such as the supplier's own"
    else:
        step = f"Get a better figure for {label}, and enter its narrower spread"
    return f"What you can do: {step}."


def far_larger(option: Option, longest_name: int = 400, *, of_study: bool = False) -> str | None:
    """The largest source that is not marked as reducible, if it dwarfs all that are.

    `of_study` is for the difference of two bills, which has no lines to tell that by.
    """
    if (
        spread_first(option)
        or not sentences.drivers(option)
        or not len(sources := reducible(option))
    ):
        return None
    # No row with a reducible source in it is larger than the first of those sources.
    shares = option.tables["ranking_by_source"]["first_order"].drop(MIXED, errors="ignore")
    shares = shares[shares > max(_FAR_LARGER * sources["first_order"].max(), NOTABLE)]
    if shares.empty:
        return None
    name, share = shares.idxmax(), percent(shares.max())
    if name == UNCLASSIFIED:
        return (
            f"Inputs with no source matter far more ({share}). If better data can narrow them, "
            "`annotate` them with a reducible source."
        )
    if of_study or "lines" in option.tables:
        how = "enter it as epistemic and reducible in the study's register"
    else:
        how = "call " + " and ".join(
            f'`bwu.register().edit({handle!r}, nature="epistemic", reducible=True)`'
            for handle in _handles(name, option.tables["register"])
        )
    return (
        f"\u201c{shortened(name, longest_name)}\u201d matters far more ({share}), but is not "
        f"marked as reducible. If better data can narrow it, {how}."
    )


def _handles(row: str, register: pd.DataFrame) -> list[str]:
    """What the register knows the sources of a ranking's row by: their names, or else their ids."""
    known, namesakes = {}, register["name"].duplicated(keep=False)
    for source, has_namesake in zip(register.itertuples(), namesakes, strict=True):
        title = f"{source.name} (proposed)" if source.proposed else source.name
        known[title] = known[f"{title} [{source.id}]"] = source.id if has_namesake else source.name
    return [handle for title, handle in known.items() if f" + {title} + " in f" + {row} + "]


def _leading_line_by_cost(option: Option) -> str | None:
    """Among the lines of a bill that are counted by their cost, the one with the most variance."""
    if (lines := option.tables.get("lines")) is None:
        return None
    by_cost = set(lines.loc[lines["sector"].notna(), "description"])
    for item in option.tables["ranking_by_item"].index:
        # Lines with one description are told apart by their row, in brackets.
        if item in by_cost or any(item.startswith(f"{line} (") for line in by_cost):
            return item
    return None


def in_brief(option: Option, *, of_difference: bool, of_study: bool = False) -> list[str]:
    """For the terminal."""
    if text := spread_first(option):
        return [text]
    if not sentences.varies(option):
        if of_difference:
            return ["The difference is the same in every draw, so no input decides it."]
        if option.summary["draws"] > 1:
            how = (
                "an SD or a range in the factors" if "lines" in option.tables else "`bwu.quantify`"
            )
            return [f"What you can do: Give the amounts a spread, with {how}."]
    if "ranking_by_input" not in option.tables:
        return ["To see what to improve, let a run of more draws finish."]
    if (first := priority(option)) is None:
        return []
    start = "Improve this first" if first.is_reducible else "Look at this first"
    texts = [
        f"{start}: \u201c{shortened(first.name, _NAME)}\u201d. Knowing it exactly would remove "
        f"{'up to' if first.shared_with else 'about'} {first.share} of the variance"
        f"{' of the difference' if of_difference else ''}.",
        what_to_do(option, _NAME),
        far_larger(option, _NAME, of_study=of_study),
    ]
    return [text for text in texts if text]

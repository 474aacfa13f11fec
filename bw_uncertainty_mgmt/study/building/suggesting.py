"""Draft rules for the lines that have none."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ...files.grid import label
from ...files.matching import nearest_names
from ...files.meaning import MODEL, SentenceModel, UnavailableError
from .lookup import Lookup
from .placing import Placed

_MOST_FOR_MEANING = 5000  # names and lines, beyond which the model takes minutes


def suggest_rules(lines: Sequence[Placed], lookup: Lookup) -> pd.DataFrame:
    """The most costly come first, each with the materials that are most like it."""
    rows = [
        # A rule with no unit is free to take whichever measure suits its dataset.
        (line.description, line.unit if len(line.measures) == 1 else "", line.cost, line.made_of)
        for line in (own.line for own in lines if not (own.given or own.line.is_nothing))
    ]
    found = pd.DataFrame(rows, columns=["match", "unit", "cost", "made of"]).astype({"cost": float})
    groups = found.groupby(["match", "unit"], sort=False)
    table = groups["cost"].sum(min_count=1).reset_index()
    texts = [
        own or text for own, text in zip(groups["made of"].first(), table["match"], strict=True)
    ]
    table = table.assign(material=None, suggested=_alike(texts, lookup))
    # A draft must not take the lines of another rule, as "Concrete" would "Concrete blocks".
    all_texts = "\n".join({label(own.line.description) for own in lines})
    is_wide = [bool({"*", "|"} & set(t)) or all_texts.count(label(t)) > 1 for t in table["match"]]
    if any(is_wide):
        table["whole"] = ["yes" if own else "" for own in is_wide]
    return table.sort_values("cost", ascending=False, kind="stable")


def _alike(texts: list[str], lookup: Lookup) -> list[str]:
    if not texts:
        return []
    names = lookup.names()
    model = _model() if len(names) + len(texts) <= _MOST_FOR_MEANING else None
    found = nearest_names(texts, list(names.values()), 3, model=model)
    titles = list(names)
    return ["; ".join(titles[i] for i, _ in own) for own in found]


def _model() -> SentenceModel | None:
    try:
        return SentenceModel(MODEL, download=False)
    except UnavailableError:
        return None

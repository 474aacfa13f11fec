"""What would be left of the range if some sources were fixed at their amounts."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.labels import MIXED, distinct
from ...engine.running.record import Record
from ..variance.inputs import UNCLASSIFIED, Catalogue

REST = "Everything else"
_MOST_GROUPS = 8
_COMBINED = 4  # every set of this many leading groups is rerun
_THRIFT = 4  # all reruns together get a quarter of what one cheap rerun may cost


def groups_of(ranking: pd.DataFrame) -> tuple[list[str], Array]:
    """The leading sources and the rest, and the group of each row of a ranking by input.

    An input that has no one source stands for itself, since a plain database names no sources.
    """
    codes, sources = pd.factorize(ranking["source"])
    alone = np.flatnonzero(np.isin(codes, np.flatnonzero(sources.isin([UNCLASSIFIED, MIXED]))))
    codes[alone] = len(sources) + np.arange(len(alone))
    totals = np.bincount(codes, ranking["total"].to_numpy(float))
    top = np.argsort(-totals, kind="stable")[:_MOST_GROUPS]
    top = top[: max(np.count_nonzero(totals), 1)]
    names = [
        sources[code] if code < len(sources) else ranking["label"].iloc[alone[code - len(sources)]]
        for code in top
    ]
    group = np.full(len(totals), len(top))
    group[top] = np.arange(len(top))
    if np.delete(totals, top).any():
        names.append(REST)
    else:  # inputs with no effect need no group of their own
        group = np.minimum(group, len(top) - 1)
    return distinct([[name] for name in names]), group[codes]


def sources_to_fix(ranking: pd.DataFrame, gap: float, parts: pd.DataFrame | None) -> pd.DataFrame:
    """What an estimate of the range needs, for any set of the groups.

    `variance_share` is a group's part of the sum of all total indices. `gap` is its part of the
    mean less the deterministic score: that of its inputs in `parts`, the table of `explain_gap`,
    and its share of what those leave unexplained.
    """
    names, group = groups_of(ranking)
    totals = np.bincount(group, ranking["total"].to_numpy(float), len(names))
    shares = totals / (totals.sum() or 1)
    own: Array = np.zeros(len(names))
    if parts is not None:
        rows = pd.Index(ranking["id"]).get_indexer(parts["id"])
        found = rows >= 0
        own = np.bincount(group[rows[found]], parts["part"].to_numpy(float)[found], len(names))
    columns = {"variance_share": shares, "gap": own + shares * (gap - own.sum())}
    return pd.DataFrame(columns, pd.Index(names, object, name="source"))


def _affordable_sets(record: Record, count: int) -> list[tuple[int, ...]]:
    """Each group alone, and if there is time, those that a reader is likely to combine."""
    alone: list[tuple[int, ...]] = [(i,) for i in range(count)]
    leading = range(min(count, _COMBINED))
    together = [own for size in range(2, _COMBINED + 1) for own in combinations(leading, size)]
    together += [tuple(range(size)) for size in range(_COMBINED + 1, count + 1)]
    for sets in ([*alone, *together], alone):
        if record.affords(len(record) * len(sets) * _THRIFT):
            return sets
    return []


def reruns(record: Record, catalogue: Catalogue, ranking: pd.DataFrame) -> pd.DataFrame:
    """The range on the same draws, for as many sets of the groups as is cheap."""
    names, group = groups_of(ranking)
    sets = _affordable_sets(record, len(names))
    ids, variants, found = ranking["id"].to_numpy(), [], []
    for own in sets:
        heads = np.flatnonzero(np.isin(catalogue.inputs.key, ids[np.isin(group, own)]))
        keep = np.ones(len(catalogue))
        keep[catalogue.whole_units(heads)] = 0
        variants.append(record.simulation.variant(keep=keep))
    runs = Record.run_all([(variant, len(record)) for variant in variants], "Rerun")
    for own, after in zip(sets, runs, strict=True):
        if len(scores := after.scores):
            low, high = np.quantile(scores, [0.025, 0.975])
            found.append((tuple(names[i] for i in own), scores.mean(), low, high))
    return pd.DataFrame(found, columns=["fixed", "mean", "p2_5", "p97_5"])

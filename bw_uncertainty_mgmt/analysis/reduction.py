"""Which sources to improve, to bring the coefficient of variation down to a target."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..distributions.families import Array
from ..engine.record import Record
from ..errors import InputError, positive_number, suggestion
from .inputs import Catalogue

_MOST_TRIES = 20


class Search(NamedTuple):
    steps: pd.DataFrame
    keep: Array  # of each input's spread, under the plan
    floor: float


def cv_of(record: Record) -> float:
    scores = record.scores
    return float(scores.std(ddof=1) / abs(scores.mean())) if record.varies else 0.0


def reducible_groups(catalogue: Catalogue) -> dict[str, Array]:
    """The inputs of each source that is reducible. A tie is, if all of its sources are."""
    ties = catalogue.model.owners
    free = np.array([bool(tie) and all(source.reducible for source in tie) for tie in ties])
    labels = np.array([catalogue.owner_label(tie, "source") for tie in ties], object)
    owner = catalogue.inputs.owner
    names = dict.fromkeys(labels[np.unique(owner[free[owner]])])
    return {name: catalogue.whole_units(np.flatnonzero((labels == name)[owner])) for name in names}


def search(
    record: Record,
    groups: Mapping[str, Array],
    target: float,
    costs: Mapping[Any, float],
    to: float,
    shares: Callable[[], Array],
) -> Search:
    """The cheapest set by each group's own effect, confirmed by a rerun on the same draws.

    Effects overlap, so their sum flatters a set. No cheaper set can then succeed than the first
    that is confirmed. `shares` gives each group's share of the variance, where reruns are dear.
    """
    names, known = list(groups), {frozenset[int](): cv_of(record)}
    cost = _costs(names, costs)

    def keep_of(chosen: frozenset[int]) -> Array:
        keep = np.ones(record.simulation.model.scored)
        for i in chosen:
            keep[groups[names[i]]] = to
        return keep

    def cv(chosen: frozenset[int]) -> float:
        if chosen not in known:
            narrowed = record.simulation.variant(keep=keep_of(chosen))
            known[chosen] = cv_of(Record.run(narrowed, len(record), "Planning"))
        return known[chosen]

    now, everything = cv(frozenset()), frozenset(range(len(names)))
    if record.cheap and len(names) <= 40:
        gain = np.array([1 - (cv(frozenset([i])) / (now or 1)) ** 2 for i in range(len(names))])
    else:
        gain = shares() * (1 - to**2) * 1.1
    # Fixing a skewed input also lowers the mean, which can raise the CV.
    best = min(everything, frozenset(np.flatnonzero(gain > 0).tolist()), key=cv)
    chosen, floor = frozenset[int]() if now <= target else best, cv(best)
    if now > target >= floor:
        failed: list[frozenset[int]] = []
        needed = 1 - (target / now) ** 2
        while len(failed) < _MOST_TRIES and (tried := _cheapest(cost, gain, needed, failed)):
            if cv(tried) <= target:
                chosen = tried
                break
            failed.append(tried)
        for i in sorted(chosen, key=lambda i: gain[i] / cost[i]) if record.cheap else ():
            chosen = chosen - {i} if cv(chosen - {i}) <= target else chosen
    elif record.cheap:
        chosen = frozenset(i for i in chosen if gain[i] > 1e-6)
    order = sorted(chosen, key=lambda i: -gain[i])
    after = [
        cv(frozenset(order[: k + 1])) if record.cheap or k == len(order) - 1 else np.nan
        for k in range(len(order))
    ]
    index = pd.Index([names[i] for i in order], object, name="source")
    steps = pd.DataFrame({"cost": cost[order], "cv_after": after}, index, dtype=float)
    return Search(steps, keep_of(chosen), min(known.values()))


def _costs(names: list[str], costs: Mapping[Any, float]) -> Array:
    given = {getattr(source, "name", source): cost for source, cost in costs.items()}
    for name in given.keys() - set(names):
        raise InputError(
            f"{name!r} has a cost, but is not among the sources to plan "
            f"with.{suggestion(name, names)}"
        )
    for name in set(names) - given.keys() if given else ():
        raise InputError(f"{name!r} has no cost. Give one for every source, or for none.")
    return np.array(
        [positive_number(f"The cost of {name!r}", given.get(name, 1)) for name in names]
    )


def _cheapest(
    cost: Array, gain: Array, needed: float, failed: list[frozenset[int]]
) -> frozenset[int]:
    """Each set that failed needs at least one source more. Of equal costs, the larger gain wins."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    rows = [gain, *([i not in chosen for i in range(len(cost))] for chosen in failed)]
    constraint = LinearConstraint(np.array(rows, float), [needed, *[1] * len(failed)])
    objective = cost / cost.min() - 1e-3 * gain / (np.abs(gain).sum() or 1)
    found = milp(
        objective,
        constraints=constraint,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return frozenset(np.flatnonzero(found.x > 0.5).tolist()) if found.success else frozenset()

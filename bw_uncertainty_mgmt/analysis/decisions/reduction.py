"""Which sources to improve, to bring the coefficient of variation down to a target."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...engine.running.record import Record
from ...errors import InputError, listing, positive_number, suggestion
from ..variance.inputs import Catalogue
from ..variance.sobol import Sobol

_MOST_TRIES = 20
_MOST_RERUNS = 40
_DRAWS_IF_DEAR = 2000
NOTABLE = 0.005  # of the variance


class Search(NamedTuple):
    steps: pd.DataFrame
    keep: Array  # of each input's spread, under the plan
    floor: Array  # for each score
    after: Array  # the coefficients of variation after each step, [step, score]


def cv_of(record: Record) -> float:
    return float(cvs_of(record, np.ones((1, 1)))[0])


def cvs_of(record: Record, weights: Array) -> Array:
    """Of some weighted sums of the record's methods. `weights` is [sum, method]."""
    scores = np.einsum("sm,md->sd", weights, record.rows[:, record.solved])
    varies = np.ptp(scores, axis=1) > np.abs(weights) @ np.ravel(record.resolution)
    with np.errstate(all="ignore"):
        return np.where(varies, scores.std(axis=1, ddof=1) / np.abs(scores.mean(axis=1)), 0)


def reducible_groups(catalogue: Catalogue) -> dict[str, Array]:
    """The inputs of each source that is reducible. A tie is, if all of its sources are."""
    ties = catalogue.model.owners
    free = np.array([bool(tie) and all(source.reducible for source in tie) for tie in ties])
    labels = np.array([catalogue.owner_label(tie, "source") for tie in ties], object)
    owner = catalogue.inputs.owner
    names = dict.fromkeys(labels[np.unique(owner[free[owner]])])
    return {name: np.flatnonzero((labels == name)[owner]) for name in names}


def variance_shares(
    record: Record,
    catalogue: Catalogue,
    sensitivity: Sobol,
    groups: Sequence[Array],
    *,
    resample: bool,
) -> dict[str, Array]:
    """The columns of a ranking, for groups that may hold only some members of a unit.

    Such a group has no Sobol' indices. It gets the share of the variance that fixing it removes
    in a rerun, unless even its whole units hardly matter.
    """
    units = [catalogue.whole_units(group) for group in groups]
    found = sensitivity.of_groups(units, resample=resample).columns(len(record))
    partial = [
        i
        for i in np.argsort(-found["total"], kind="stable")
        if found["total"][i] > NOTABLE and len(units[i]) > len(groups[i])
    ]
    some = record if record.cheap else record.first(_DRAWS_IF_DEAR)
    partial = [] if sensitivity.is_gathering else partial[:_MOST_RERUNS]
    runs = []
    for i in partial:
        keep = np.ones(len(catalogue))
        keep[groups[i]] = 0
        runs.append((record.simulation.variant(keep=keep), len(some)))
    for i, after in zip(partial, Record.run_all(runs, "Rerun"), strict=True):
        removed = max(1 - after.scores.var() / (some.scores.var() or np.inf), 0)
        for name, column in found.items():
            column[i] = {"first_order": removed, "total": removed, "method": "rerun"}.get(
                name, np.nan
            )
    return found


def search(
    record: Record,
    catalogue: Catalogue,
    groups: Mapping[str, Array],
    target: Any,
    costs: Mapping[Any, float],
    to: float,
    shares: Callable[[], Array],
    weights: Array | None = None,
) -> Search:
    """The cheapest set by each group's own effect, confirmed by a rerun on the same draws.

    Effects overlap, so their sum flatters a set. No cheaper set can then succeed than the first
    that is confirmed. `shares` gives each group's share of the variance, where reruns are dear.
    With `weights`, which are as for `cvs_of`, there are several scores, each with its `target`.
    """
    sums, targets = np.ones((1, 1)) if weights is None else weights, np.atleast_1d(target)
    names, known = list(groups), {frozenset[int](): cvs_of(record, sums)}
    cost = _costs(names, costs)

    def keep_of(chosen: frozenset[int]) -> Array:
        keep = np.ones(record.simulation.model.scored)
        for i in chosen:
            keep[groups[names[i]]] = to
        return keep

    def rerun(sets: Iterable[frozenset[int]]) -> None:
        new = [chosen for chosen in dict.fromkeys(sets) if chosen not in known]
        runs = [(record.simulation.variant(keep=keep_of(chosen)), len(record)) for chosen in new]
        for chosen, found in zip(new, Record.run_all(runs, "Planning"), strict=True):
            known[chosen] = cvs_of(found, sums)

    def excess(chosen: frozenset[int]) -> float:
        """Of the score that is furthest from its target. Up to 1, all targets are met."""
        rerun([chosen])
        return float((known[chosen] / targets).max())

    nothing, everything = frozenset[int](), frozenset(range(len(names)))
    now = np.where(known[nothing] > 0, known[nothing], 1)
    if record.cheap and len(names) <= _MOST_RERUNS:
        split = [i for i, name in enumerate(names) if catalogue.splits_a_unit(groups[name])]
        alone = [frozenset([i]) for i in range(len(names))]
        rerun([*alone, everything, *(everything - {i} for i in split)])
        gains = np.reshape([1 - (known[one] / now) ** 2 for one in alone], (-1, len(now))).T
        hoped = gains.copy()
        # Of inputs that offset each other, one may only help once the others are narrowed too.
        for i in split:
            as_last = (known[everything - {i}] ** 2 - known[everything] ** 2) / now**2
            hoped[:, i] = np.maximum(gains[:, i], as_last)
    else:
        gains = hoped = np.atleast_2d(shares()) * (1 - to**2) * 1.1
    missed = known[nothing] > targets
    gain = gains[missed if missed.any() else slice(None)].sum(axis=0)
    # Fixing a skewed input also lowers the mean, which can raise the CV.
    best = min(everything, frozenset(np.flatnonzero(gain > 0).tolist()), key=excess)
    # Narrowing one of two inputs that offset each other can do the same.
    if excess(lowest := min(known, key=excess)) < excess(best) * (1 - 1e-6):
        best = lowest
    chosen = best if missed.any() else nothing
    if missed.any() and excess(best) <= 1:
        failed: list[frozenset[int]] = []
        needed = (1 - (targets / now) ** 2)[missed]
        while len(failed) < _MOST_TRIES and (
            tried := _cheapest(cost, hoped[missed], needed, failed)
        ):
            if excess(tried) <= 1:
                chosen = tried
                break
            failed.append(tried)
        if record.cheap:
            for i in sorted(chosen, key=lambda i: gain[i] / cost[i]):
                if excess(chosen - {i}) <= 1:
                    chosen -= {i}
    elif record.cheap:
        chosen = frozenset(i for i in chosen if hoped[missed, i].max() > 1e-6)
    order = sorted(chosen, key=lambda i: -gain[i])
    so_far = [frozenset(order[: k + 1]) for k in range(len(order))]
    rerun(so_far if record.cheap else so_far[-1:])
    rows = [known[one] if record.cheap or one == chosen else now * np.nan for one in so_far]
    after = np.reshape(rows, (-1, len(now)))
    index = pd.Index([names[i] for i in order], object, name="source")
    steps = pd.DataFrame({"cost": cost[order], "cv_after": after[:, 0]}, index, dtype=float)
    return Search(steps, keep_of(chosen), np.min(list(known.values()), axis=0), after)


def _costs(names: list[str], costs: Mapping[Any, float]) -> Array:
    given = {getattr(source, "name", source): cost for source, cost in costs.items()}
    if unknown := [name for name in given if name not in names]:
        name = unknown[0]
        raise InputError(
            f"{name!r} has a cost, but is not among the sources to plan "
            f"with: {listing(map(repr, names), 10)}.{suggestion(name, names)}"
        )
    if given and (missing := [name for name in names if name not in given]):
        raise InputError(f"{missing[0]!r} has no cost. Give one for every source, or for none.")
    return np.array(
        [positive_number(f"The cost of {name!r}", given.get(name, 1)) for name in names]
    )


def _cheapest(
    cost: Array, gains: Array, needed: Array, failed: list[frozenset[int]]
) -> frozenset[int]:
    """Each set that failed needs at least one source more. Of equal costs, the larger gain wins."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    rows, gain = (
        [*gains, *([i not in chosen for i in range(len(cost))] for chosen in failed)],
        gains.sum(axis=0),
    )
    constraint = LinearConstraint(np.array(rows, float), [*needed, *[1] * len(failed)])
    objective = cost / cost.min() - 1e-3 * gain / (np.abs(gain).sum() or 1)
    found = milp(
        objective,
        constraints=constraint,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return frozenset(np.flatnonzero(found.x > 0.5).tolist()) if found.success else frozenset()

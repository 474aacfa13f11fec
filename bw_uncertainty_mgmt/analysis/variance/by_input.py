"""The Sobol' indices of single inputs, for every method of a record from the same replays."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.nodes import Nodes
from ...engine.running.hooks import Collector
from ...engine.running.record import Record
from ...errors import InputError, warn
from . import jackknife
from .gradients import Gradients
from .inputs import Catalogue
from .linearity import WORTH, Structure, curved_inputs, near_singular
from .pick_freeze import pick_freeze

FEWEST_DRAWS = 10
_MOST_RESAMPLED = 30  # inputs
_FEWEST_RESAMPLED = 2000  # draws
SUMMED, BOUNDS = "sum of inputs", "bounds"


class Indices(NamedTuple):
    """The indices have a row for each row of the jackknife."""

    first_order: Array
    total: Array
    method: Array

    def columns(self, draws: int) -> dict[str, Array]:
        """A sum is only known to lie between its two indices, so its intervals span both."""
        first, total = self.first_order[0].astype(float), self.total[0].astype(float)
        wide, margins = (
            self.method == BOUNDS,
            [jackknife.half_width(one, draws) for one in self[:2]],
        )
        low, high = first - margins[0], total + margins[1]
        ends = {
            "first_order_low": low,
            "first_order_high": np.where(wide, high, first + margins[0]),
            "total_low": np.where(wide, low, total - margins[1]),
            "total_high": high,
        }
        ends = {name: np.clip(end, 0, 1) for name, end in ends.items()}
        return {"first_order": first, "total": total, **ends, "method": self.method}

    def put_resampled(self, rows: Array, found: tuple[Array, Array], *, on_ranks: bool) -> None:
        self.first_order[:, rows], self.total[:, rows] = found
        self.method[rows] = "pick-freeze on ranks" if on_ranks else "pick-freeze"


class Ranked(NamedTuple):
    """Under one method. The head of a unit holds its indices."""

    inputs: Indices
    varies: bool
    loop: int | None  # the node of an activity whose loop keeps the variance from settling

    def table(self, catalogue: Catalogue, heads: Array, draws: int) -> pd.DataFrame:
        order = heads[np.argsort(-self.inputs.total[0, heads], kind="stable")]
        return catalogue.frame(self.inputs.columns(draws), order)

    def warn(self, nodes: Nodes) -> None:
        if self.loop is not None:
            warn(
                f"The loop through {nodes.describe(self.loop)} is close to singular in some draws, "
                "so the variance of the score does not settle. The ranking is of the scores' "
                "ranks, or of the central 98% of them, instead. Bound the distributions in that "
                "loop."
            )


def rank_inputs(
    record: Record,
    catalogue: Catalogue,
    bearing: Array | None = None,
    beside: Sequence[Collector] = (),
) -> list[Ranked]:
    """`bearing` marks the inputs of each method, if they differ. `beside` share the replay."""
    if record.solved.sum() < FEWEST_DRAWS:
        raise InputError(f"A ranking needs {FEWEST_DRAWS} draws or more. Raise `iterations`.")
    scores, size = record.rows, len(catalogue)
    varies = (np.ptp(scores[:, record.solved], axis=1) > record.resolution) & (size > 0)
    loops = near_singular(record, varies)
    counted = np.tile(record.solved, (len(scores), 1))
    for own, row, loop in zip(counted, scores, loops, strict=True):
        if loop is not None:
            low, high = np.nanquantile(row, [0.01, 0.99])
            own[:] = (row >= low) & (row <= high)
    moments = [jackknife.moments(row[None], own) for row, own in zip(scores, counted, strict=True)]
    variances = np.array([variance[:, 0] for _, variance in moments])  # [method, row, 1]
    spreads = np.sqrt(np.where(varies & (variances[:, 0, 0] > 0), variances[:, 0, 0], 1))
    gradients = Gradients(record, counted, spreads) if varies.any() else None
    if collectors := [*beside, *([gradients] if gradients else [])]:
        record.replay(collectors, "Ranking by gradients")

    def of_method(method: int) -> Ranked:
        parts = tuple(np.zeros((2, jackknife.ROWS, size)))
        if gradients and varies[method]:
            parts, variance = (
                gradients.take_variances(method, moments[method][0]),
                variances[method],
            )
            share = spreads[method] ** 2 / np.where(variance > 0, variance, np.inf)
            for part in parts:
                np.fmin(part * share.astype(part.dtype), 1, out=part)
        how = np.empty(size, object)
        how[:] = "gradient" if loops[method] is None else "gradient, trimmed"
        return Ranked(Indices(parts[0], parts[1], how), bool(varies[method]), loops[method])

    with ThreadPoolExecutor(record.simulation.pace.workers) as pool:
        ranked = list(pool.map(of_method, range(len(scores))))
    if gradients:
        bearing = np.ones((len(scores), size), bool) if bearing is None else bearing
        _resample_doubtful(record, catalogue, ranked, bearing, gradients.reciprocal)
    return ranked


def _resample_doubtful(
    record: Record, catalogue: Catalogue, ranked: list[Ranked], bearing: Array, reciprocal: Array
) -> None:
    """Where gradients cannot be trusted. Dependent inputs are also added up, into their heads."""
    structure = Structure(record.simulation)
    doubtful = structure.rough.copy()
    doubtful[catalogue.joint] = True
    totals = np.array([one.inputs.total[0] for one in ranked], float)
    settled = np.array([one.loop is None for one in ranked])
    curved = curved_inputs(record, structure, reciprocal, totals * settled[:, None])
    wanted, draws = [], 0
    for one, total, own, bent in zip(ranked, totals, bearing, curved, strict=True):
        if not one.varies:
            wanted.append(np.zeros(0, int))
            continue
        # However dependent inputs move, they add no more than the square of their summed effects.
        reach = np.bincount(catalogue.unit, np.sqrt(total), len(total)) ** 2
        one.inputs.method[doubtful] = "gradient, approximate"
        heads = np.unique(catalogue.unit[doubtful & own])
        if len(heads) > _MOST_RESAMPLED or not (record.cheap or record.simulation.writers):
            heads = heads[np.argsort(-reach[heads], kind="stable")][:_MOST_RESAMPLED]
            heads = heads[reach[heads] > WORTH]
        if one.loop is not None and record.cheap:
            bent = np.argsort(-total, kind="stable")[:_MOST_RESAMPLED]
        if len(catalogue.joint):
            for part in one.inputs[:2]:
                part[:] = np.minimum(
                    [np.bincount(catalogue.unit, row, len(row)) for row in part], 1
                )
        wanted.append(rows := np.union1d(heads, catalogue.unit[bent]))
        if len(heads) or record.cheap:
            draws = len(record)
        elif len(rows):
            # A small index T needs few draws: its error is about the root of 2 T / draws.
            draws = max(draws, int(2 * reach[rows].max() / WORTH**2), _FEWEST_RESAMPLED)
    heads = np.unique(np.concatenate(wanted))
    if not len(heads):
        return
    groups = [catalogue.members(head) for head in heads]
    first, total = pick_freeze(record.first(draws), groups, on_ranks=~settled)
    for method, (one, rows) in enumerate(zip(ranked, wanted, strict=True)):
        own = np.searchsorted(heads, rows)
        found = first[method][:, own], total[method][:, own]
        one.inputs.put_resampled(rows, found, on_ranks=one.loop is not None)

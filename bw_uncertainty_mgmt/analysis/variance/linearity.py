"""Where gradients cannot be trusted for a ranking."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ...core.arrays import Array
from ...engine.jit.lanes import LANES
from ...engine.model.derived import Shape
from ...engine.model.model import PICKED
from ...engine.model.structure import reach
from ...engine.model.system import ONE, graph
from ...engine.running.record import Record
from ...engine.running.runner import do
from ...engine.running.simulation import Sampling
from ...engine.running.work import Job
from ...engine.sampling.sampler import quantiles
from ...engine.solving.solver import Route
from ...errors import warn

# The error in an index that is worth the noise and the time of pick-freeze.
WORTH = 0.005


class Structure:
    """Where the score can bend: in a loop, on the diagonal, in a derived stage, or where one path
    meets the same input twice.
    """

    def __init__(self, simulation: Sampling) -> None:
        self._model, self._solver = simulation.model, simulation.solvers[0]
        model = self._model
        operands, shapes = graph(*model.derived.operands(), model.slots), model.derived.shapes()
        self.bent, self.rough = (
            reach(operands, 1 + np.flatnonzero(shapes == shape))[model.first_input :][
                : model.scored
            ]
            for shape in (Shape.BENT, Shape.ROUGH)
        )

    @cached_property
    def _users(self) -> sparse.csr_matrix:
        """From each slot to the derived slots that it feeds."""
        derived, operand = self._model.derived.operands()
        return graph(operand, derived, self._model.slots)

    @cached_property
    def _closed(self) -> Array:
        entries, loop = self._solver.system.technosphere, self._solver.loops.number
        looped = (loop[entries.row] >= 0) & (loop[entries.row] == loop[entries.column])
        return looped | (entries.row == entries.column)

    @cached_property
    def _suppliers(self) -> sparse.csr_matrix:
        return self._solver.system.suppliers()

    def multiplies(self, varying: Array) -> bool:
        """Whether any of these technosphere entries closes a loop, or meets another random
        input.
        """
        system = self._solver.system
        entries, emitted = system.technosphere, system.biosphere
        if not varying.any():
            return False
        upstream = reach(self._suppliers, entries.row[varying])
        others = np.r_[entries.column[varying], emitted.column[emitted.slot != 0]]
        return bool(upstream[others].any() or system.characterization.slot.any())

    def can_bend(self, i: int) -> bool:
        entries = self._solver.system.technosphere
        if self.bent[i] or self.rough[i]:
            return True
        own = np.flatnonzero(reach(self._users, [self._model.first_input + i])[entries.slot])
        return bool(
            self._closed[own].any()
            or (
                len(own) > 1 and reach(self._suppliers, entries.row[own])[entries.column[own]].any()
            )
        )


def curved_inputs(
    record: Record, structure: Structure, reciprocal: Array, totals: Array
) -> list[Array]:
    """For each method, the inputs in which it bends enough to spoil `totals` from the gradients."""
    simulation = record.simulation
    picked, keep = np.isin(simulation.model.inputs.kind, PICKED), simulation.keep
    # Up to twice as much is still within the sampling error of pick-freeze at 10,000 draws.
    worth = WORTH if record.cheap else 2 * WORTH
    notable, curved, probed = totals > worth, np.zeros(totals.shape, bool), []
    for i in np.flatnonzero(notable.any(axis=0) & ~structure.rough).tolist():
        if picked[i]:
            curved[:, i] = keep[i] != 1 or structure.can_bend(i)
        elif structure.can_bend(i):
            probed.append(i)
    if probed:
        job = _Bends(record, reciprocal)
        for i, bend in zip(probed, do(job, probed, [1] * len(probed), "Curvature"), strict=True):
            with np.errstate(invalid="ignore"):
                curved[:, i] = ~(totals[:, i] * bend < worth)
    return [np.flatnonzero(own) for own in curved & notable]


class _Bends(Job):
    """The second difference of each score over the first, across the values of one input."""

    def __init__(self, record: Record, reciprocal: Array) -> None:
        self.simulation, self._reciprocal = record.simulation, reciprocal
        self._some = np.flatnonzero(record.solved)[: LANES if record.cheap else LANES // 3]
        self._tails = np.array([1, len(record)]) / (len(record) + 1)

    def __call__(self, i: int) -> Array | float:
        model, draws = self.simulation.model, self.simulation.draw(np.tile(self._some, 3))
        values, slot, reciprocal = draws.values, model.first_input + i, self._reciprocal[i]
        # What a hook writes shows only in the draws.
        taken = np.r_[quantiles(model.inputs[[i]], self._tails)[0], values[slot]]
        with np.errstate(divide="ignore"):
            taken = 1 / taken if reciprocal else taken
            points = np.linspace(taken.min(), taken.max(), 3)
            points = 1 / points if reciprocal else points
        values[slot, : draws.count] = np.repeat(points, len(self._some))
        model.derived.fill(values)
        if (draws.solution.route >= Route.RUNAWAY).any():
            return np.inf
        low, middle, high = draws.solution.scores.reshape(-1, 3, len(self._some)).swapaxes(0, 1)
        rise, bend = np.abs(high - low).sum(axis=1), np.abs(high + low - 2 * middle).sum(axis=1)
        return np.divide(bend, rise, out=np.full(len(rise), np.inf), where=rise != 0)


class _Tight(Job):
    """The throughput of the activities whose loops are tight in a draw, [method, activity]."""

    def __init__(self, simulation: Sampling) -> None:
        self.simulation, self._at_rest = simulation, 1 - simulation.solvers[0].gains_at_rest

    def __call__(self, draw: int) -> Array | None:
        solvers, first = self.simulation.solvers, self.simulation.solvers[0]
        values = self.simulation.draw(np.array([draw])).values[:, 0].astype(float)
        tight = (self._at_rest > 0) & (1 - first.loops.gains(values) < self._at_rest / 5)
        if not tight.any():
            return None
        own = np.array([solver.system.direct_scores(values) for solver in solvers])
        demand, usual = first.system.demand, first.deterministic.supply
        found = first.alone(values, own, demand[None], usual[None])
        return first.loops.throughput(values, found.supply[0], found.unit_scores) * tight


def near_singular(record: Record, asked: Sequence[bool] | Array) -> list[int | None]:
    """For each method, the node of an activity whose loop gives a few draws much of the variance.

    The true variance is then infinite, and shares of the sample's mean nothing.
    """
    system, scores = record.simulation.solvers[0].system, record.rows
    distance = np.nan_to_num(np.abs(scores - np.nanmedian(scores, axis=1, keepdims=True)))
    least = max(0.01, 20 / len(record)) * (distance**2).sum(axis=1)
    can_close = (system.technosphere.slot != ONE).any()
    extremes = [
        [draw for draw in np.argsort(-own, kind="stable")[:5].tolist() if own[draw] ** 2 > limit]
        if is_asked and can_close
        else []
        for own, limit, is_asked in zip(distance, least, asked, strict=True)
    ]
    if not (draws := sorted({draw for own in extremes for draw in own})):
        return [None] * len(scores)
    done = do(_Tight(record.simulation), draws, [1] * len(draws), "Extreme draws")
    passing = dict(zip(draws, done, strict=True))

    def culprit(method: int) -> int | None:
        for draw in extremes[method]:
            found = passing[draw]
            if found is not None and found[method].max() > distance[method, draw] / 2:
                return int(system.activities[found[method].argmax()])
        return None

    return [culprit(method) for method in range(len(scores))]


def warn_if_unsettled(record: Record, whose: str = "") -> None:
    """Of a run whose standard deviation rests on one draw."""
    scores = record.scores
    if len(scores) < 500 or not record.varies:
        return
    squares = (scores - np.median(scores)) ** 2
    if (share := squares.max() / squares.sum()) < max(0.25, 500 / len(scores)):
        return
    node, nodes = near_singular(record, [True])[0], record.simulation.model.nodes
    cause = "Its tails are heavy"
    if node is not None:
        cause = f"The loop through {nodes.describe(node)} is close to singular in some draws"
    warn(
        f"One draw makes up {share:.0%} of the variance{whose}. {cause}, so the mean, the SD and "
        "their errors are unreliable. Report the median and percentiles, or bound the "
        "distributions."
    )

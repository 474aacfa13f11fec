"""Where gradients cannot be trusted for a ranking."""

from __future__ import annotations

import numpy as np

from ..distributions.families import Array
from ..engine.derived import Shape
from ..engine.lanes import LANES
from ..engine.model import Kind
from ..engine.record import Record
from ..engine.solver import Route
from ..engine.structure import reach
from .gradients import Gradients

# The error in an index that is worth the noise and the time of pick-freeze.
_WORTH = 0.005


def curved_inputs(record: Record, gradients: Gradients, total: Array) -> Array:
    """The inputs in which the score bends enough to spoil the index `total` from the gradients.

    Structure says where it can bend: in a loop, on the diagonal, in a derived stage, or where one
    path meets the same input twice.
    """
    model, solver = record.simulation.model, record.simulation.solver
    entries, loop = solver.system.technosphere, solver.loops.number
    closed = (entries.row == entries.column) | (
        (loop[entries.row] >= 0) & (loop[entries.row] == loop[entries.column])
    )
    used_by, suppliers, curved = model.uses[entries.slot].T.tocsr(), solver.system.suppliers(), []
    shapes = model.derived.shapes()
    bent, rough = (
        set(model.uses[1 + np.flatnonzero(shapes == shape)].indices.tolist())
        for shape in (Shape.BENT, Shape.ROUGH)
    )
    for i in np.flatnonzero(total > _WORTH).tolist():
        own = used_by[i].indices
        twice = len(own) > 1 and reach(suppliers, entries.row[own])[entries.column[own]].any()
        if i in rough or (
            (twice or closed[own].any() or i in bent)
            and (
                model.inputs.kind[i] == Kind.CHOICE
                or not total[i] * _bend(record, gradients, i) < _WORTH
            )
        ):
            curved.append(i)
    return np.array(curved, int)


def _bend(record: Record, gradients: Gradients, i: int) -> float:
    """The second difference of the score over the first, across the values that an input took."""
    simulation = record.simulation
    draws = simulation.draw(np.flatnonzero(record.solved)[:LANES])
    values, scores = draws.values, []
    for point in np.linspace(gradients.lowest[i], gradients.highest[i], 3):
        with np.errstate(divide="ignore"):
            values[simulation.model.first_input + i] = (
                1 / point if gradients.reciprocal[i] else point
            )
        simulation.model.derived.fill(values)
        solution = simulation.solver.solve(values, draws.count)
        if (solution.route >= Route.RUNAWAY).any():
            return np.inf
        scores.append(solution.scores)
    low, middle, high = scores
    rise = np.abs(high - low).sum()
    return float(np.abs(high + low - 2 * middle).sum() / rise) if rise else np.inf


def near_singular(record: Record) -> int | None:
    """The node of an activity whose loop gives a few draws much of the variance, if there is one.

    The true variance is then infinite, and shares of the sample's mean nothing.
    """
    simulation, solver = record.simulation, record.simulation.solver
    scores = record.outcome.scores
    distance = np.nan_to_num(np.abs(scores - np.nanmedian(scores)))
    extremes = np.argsort(-distance, kind="stable")[:5]
    extremes = extremes[distance[extremes] ** 2 > max(0.01, 20 / len(scores)) * (distance**2).sum()]
    if not len(extremes):
        return None
    draws = simulation.draw(extremes, with_supply=True)
    for column, draw in enumerate(extremes):
        values, solution = draws.values[:, column].astype(float), draws.solution[column]
        slack, at_rest = 1 - solver.loops.gains(values), 1 - solver.gains_at_rest
        tight = (at_rest > 0) & (slack < at_rest / 5)
        passing = solver.loops.throughput(values, solution.supply, solution.unit_scores) * tight
        if passing.max() > distance[draw] / 2:
            return int(solver.system.activities[passing.argmax()])
    return None

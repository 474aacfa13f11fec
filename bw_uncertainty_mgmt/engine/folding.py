"""Solve once the part of a system in which no exchange varies."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..distributions.families import Array
from .lanes import LANES
from .solver import TIGHT, Solver, padded
from .structure import reach
from .system import ONE, Entries


def fold(whole: Solver) -> Solver:
    """A solver with the same scores and gradients, whose fixed suppliers have no inputs.

    Each fixed supplier of the rest becomes an activity that emits its whole unit score. That score
    is linear in the characterization factors, so it is split over one new flow for each of their
    slots. Demanded activities keep their exchanges, since those are the items.
    """
    system = whole.system
    technosphere, biosphere, factors = (
        system.technosphere,
        system.biosphere,
        system.characterization,
    )
    varying = np.r_[
        technosphere.column[technosphere.slot != ONE], biosphere.column[biosphere.slot != ONE]
    ]
    fixed = ~reach(system.suppliers().T.tocsr(), varying)
    live = ~fixed | (system.demand != 0)
    frontier = np.zeros(len(system), bool)
    frontier[technosphere.row[live[technosphere.column]]] = True
    frontier &= ~live
    slots = np.unique(factors.slot)
    saved = (~live[technosphere.column]).sum() + (~live[biosphere.column]).sum()
    if saved <= frontier.sum() * (1 + len(slots)):
        return whole

    edge, flows = np.flatnonzero(frontier), len(system.flows) + np.arange(len(slots))
    parts = Entries.of(flows, edge[:, None], _unit_scores_by_slot(whole, fixed, frontier, slots))
    folded = replace(
        system,
        technosphere=technosphere[live[technosphere.column]] + Entries.of(edge, edge),
        biosphere=biosphere[live[biosphere.column]] + parts[parts.coefficient != 0],
        characterization=factors + Entries.of(flows, flows, slot=slots),
        flows=np.r_[system.flows, np.full(len(slots), -1)],
    )
    return Solver(folded.take(np.r_[edge, np.flatnonzero(live)]), whole.rest)


def _unit_scores_by_slot(whole: Solver, fixed: Array, frontier: Array, slots: Array) -> Array:
    """The unit scores of the frontier if one slot of the factors held 1 and the others 0."""
    at_rest = whole.deterministic.unit_scores
    # This demand makes the solver's tolerance hold for each of the frontier, whatever its unit.
    demand = np.divide(1.0, at_rest, out=np.ones_like(at_rest), where=at_rest != 0) * frontier
    factors = whole.system.characterization
    part = replace(
        whole.system,
        demand=demand,
        characterization=replace(factors, slot=1 + np.searchsorted(slots, factors.slot)),
    ).take(np.flatnonzero(fixed))
    solver = Solver(part, np.r_[1.0, whole.rest[slots]])
    cases = np.vstack([np.ones(len(slots)), np.eye(len(slots))])
    columns = []
    for first in range(0, len(slots), LANES):
        some = cases[:, first : first + LANES]
        solution = solver.solve(padded(some), some.shape[1], limits=TIGHT)
        columns.append(solution.unit_scores[frontier[fixed]])
    return np.hstack(columns)

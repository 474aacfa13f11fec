"""Solve once the part of a system in which nothing varies, or only emissions do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ..jit.lanes import LANES
from ..model.ordering import unlooped_first
from ..model.structure import reach
from ..model.system import ONE, Entries
from .solver import TIGHT, Solver, padded

INVERTED_FROM = 2000  # entries


def fold(whole: Solver, emitted: Entries | None = None) -> Solver:
    """A solver with the same scores and gradients, and less to do in each draw.

    `emitted` can give the emissions under several methods, so that all are folded alike.
    """
    return _invert(_fold_fixed(whole, whole.system.biosphere if emitted is None else emitted))


def fold_alike(wholes: list[Solver], emitted: Entries) -> list[Solver]:
    """The same for several methods, which together have the emissions `emitted`."""
    if (first := fold(wholes[0], emitted)) is wholes[0]:
        return wholes
    return [first, *(fold(whole, emitted) for whole in wholes[1:])]


def _invert(solver: Solver) -> Solver:
    """Replace dense loops of fixed inputs, such as a table with uncertain emissions, by their
    inverse.

    Each activity there that the rest uses then buys straight from a copy of each one that emits.
    """
    system = solver.system
    entries, emitted = system.technosphere, system.biosphere
    varying = np.r_[entries.column[entries.slot != ONE], np.flatnonzero(system.demand)]
    suppliers, backwards = system.suppliers(), entries.column[entries.row > entries.column]
    if not len(looping := backwards[~reach(suppliers.T.tocsr(), varying)[backwards]]):
        return solver
    fixed = reach(suppliers, looping)
    inside, own = fixed[entries.column], fixed[emitted.column]
    edge, emitters = (
        np.unique(entries.row[~inside & fixed[entries.row]]),
        np.unique(emitted.column[own]),
    )
    if len(edge) * len(emitters) > 3 * inside.sum() or inside.sum() < INVERTED_FROM:
        return solver
    members, size = np.flatnonzero(fixed), len(system)
    block = entries[inside].matrix(solver.rest, (size, size))[members][:, members].toarray()
    runs = np.linalg.solve(block, np.equal.outer(members, edge))[np.searchsorted(members, emitters)]
    copies = size + np.arange(len(emitters))
    bought = Entries.of(copies[:, None], edge, -runs)
    made = Entries.of(np.r_[copies, edge], np.r_[copies, edge])
    moved = replace(emitted[own], column=copies[np.searchsorted(emitters, emitted.column[own])])
    inverted = replace(
        system,
        technosphere=entries[~inside] + made + bought[bought.coefficient != 0],
        biosphere=emitted[~own] + moved,
        demand=np.r_[system.demand, np.zeros(len(copies))],
        activities=np.r_[system.activities, system.activities[emitters]],
        products=np.r_[system.products, system.products[emitters]],
    ).take(np.r_[copies, edge, np.flatnonzero(~fixed)])
    return Solver(inverted.take(unlooped_first(inverted)), solver.rest)


def _fold_fixed(whole: Solver, emitted: Entries) -> Solver:
    """Its fixed suppliers have no inputs.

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
        technosphere.column[technosphere.slot != ONE], emitted.column[emitted.slot != ONE]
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
    folded = folded.take(np.r_[edge, np.flatnonzero(live)])
    return Solver(folded.take(unlooped_first(folded)), whole.rest)


def _unit_scores_by_slot(whole: Solver, fixed: Array, frontier: Array, slots: Array) -> Array:
    """The unit scores of the frontier if one slot of the factors held 1 and the others 0."""
    at_rest = whole.deterministic.unit_scores
    # This demand makes the solver's tolerance hold for each of the frontier, whatever its unit.
    demand = np.divide(1.0, at_rest, out=np.ones_like(at_rest), where=at_rest != 0) * frontier
    factors = whole.system.characterization
    part = replace(
        whole.system,
        demand=demand,
        each=False,
        characterization=replace(factors, slot=1 + np.searchsorted(slots, factors.slot)),
    ).take(np.flatnonzero(fixed))
    solver = Solver(part, np.r_[1.0, whole.rest[slots]])
    cases = np.vstack([np.ones(len(slots)), np.eye(len(slots))])
    columns = [np.zeros((frontier.sum(), 0))]  # a method may have no factor for this system
    for first in range(0, len(slots), LANES):
        some = cases[:, first : first + LANES]
        solution = solver.solve(padded(some), some.shape[1], limits=TIGHT)
        columns.append(solution.unit_scores[frontier[fixed]])
    return np.hstack(columns)

"""Sobol' indices of every input from one replay, exact where the score is linear in the input.

With G the gradient of the score in a draw and V the score's variance:

    first_order = Var(input) E[G]^2 / V        total = Var(input) E[G^2] / V

A production amount is taken as its reciprocal, in which the score is linear. A choice is linear in
its indicators. Only running sums are kept, for each block of the jackknife. They are in units of
each input's spread and of the score's, so that single precision can hold them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.nodes import Kind
from ...engine.jit.lanes import LANES, across, bare_kernel, empty, load, where
from ...engine.model.model import Model
from ...engine.model.system import ONE, Entries, System
from ...engine.running.draws import Draws
from ...engine.running.hooks import Collector
from ...engine.running.record import Record
from ...engine.solving.rough import Rough
from ...engine.solving.solver import Route
from .candidates import Candidates
from .jackknife import BLOCKS, block_of, replicates
from .slopes import Products, Slopes, Solved


class _Terms:
    """The gradients of one method's score.

    An input that is simply one entry has that entry's gradient, which is summed as it is found.
    The gradients of the `others` are first collected by slot. `inputs` lists all, in that order.
    """

    def __init__(self, model: Model, system: System, scale: Array, reciprocal: Array) -> None:
        first, operands = model.first_input, model.derived.operands()[1]
        matrices = (system.technosphere, system.biosphere, system.characterization)
        uses = np.bincount(np.concatenate([m.slot for m in matrices]), minlength=first + len(scale))
        uses[operands] += 2
        simple = uses == 1
        simple[:first] = simple[system.characterization.slot] = False
        simple[first:] &= ~reciprocal

        def products(entries: Entries, sign: float) -> tuple[Array, Products]:
            own = entries[simple[entries.slot]]
            weight = sign * own.coefficient * scale[own.slot - first]
            return own.slot - first, Products.of(own.row, own.column, weight, scale.dtype)

        used, self.used = products(system.technosphere, -1)
        emitted, self.emitted = products(system.biosphere, 1)
        self.others = np.flatnonzero((uses > 0)[first:] & ~simple[first:])
        self.inputs = np.r_[used, emitted, self.others]
        self.slopes = Slopes(system, ~simple & (np.arange(len(simple)) != ONE), scale.dtype)


class _Sums(NamedTuple):
    """Of one block. Each is the sum, and the sum of the squares."""

    block: int
    values: Array  # [set of counted draws, input, 2]
    gradients: list[Array]  # for each method, [term, 2]
    picks: Array  # [method, 3, candidate]


class Gradients(Collector):
    """`counted` marks the draws that count for each method, whose scores have the `spreads`."""

    def __init__(self, record: Record, counted: Array, spreads: Array) -> None:
        self._simulation = simulation = record.simulation
        self._model = model = simulation.model
        self._counted, self._spreads = counted, spreads
        self._masks, mask = np.unique(counted, axis=0, return_inverse=True)
        self._mask, self._hard = mask.ravel(), record.outcome.route >= Route.FALLBACK
        inputs, entries = model.inputs[: model.scored], simulation.solvers[0].system.technosphere
        on_diagonal = np.zeros(model.slots, bool)
        on_diagonal[entries.slot[entries.row == entries.column]] = True
        self.reciprocal = (inputs.kind == Kind.PRODUCTION) & (inputs.distribution.amount != 0)
        self.reciprocal &= on_diagonal[model.first_input :][: model.scored]
        self._centre, self._scale = self._units(np.flatnonzero(counted[0])[:LANES])
        self._terms = [
            _Terms(model, solver.system, self._scale, self.reciprocal)
            for solver in simulation.solvers
        ]
        self._candidates = Candidates(model)
        self._rough: Rough | None = None
        if simulation.dtype == np.float32:
            self._rough = Rough(simulation.solvers)
        else:
            self.reads = ("supply",)
        self._blocks: dict[int, _Sums] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_blocks": {}}  # a worker only collects

    def _inputs_of(self, table: Array) -> Array:
        return table[self._model.first_input :][: self._model.scored]

    def _units(self, some: Array) -> tuple[Array, Array]:
        """A value that each input takes, and about how far the others are from it."""
        values = self._inputs_of(self._simulation.draw(some).values)
        with np.errstate(divide="ignore"):
            values[self.reciprocal] = np.nan_to_num(1 / values[self.reciprocal], posinf=0)
        centre = values[:, 0].copy()
        scale = np.maximum(values.max(axis=1) - centre, centre - values.min(axis=1))
        scale = np.where(scale > 0, scale, np.abs(centre))
        return centre, np.where(scale > 1e-30, scale, 1).astype(values.dtype)

    def collect(self, draws: Draws) -> _Sums:
        kind = draws.values.dtype
        sums = _Sums(
            int(block_of(draws.numbers[0], self._counted.shape[1])),
            np.zeros((len(self._masks), self._model.scored, 2), kind),
            [np.zeros((len(terms.inputs), 2), kind) for terms in self._terms],
            np.zeros((len(self._terms), 3, len(self._candidates.weight))),
        )
        self._add(sums, draws)
        return sums

    def gather(self, parts: list[Any], draws: Draws) -> None:
        if parts:
            self._add(parts[0], draws)
        else:
            parts.append(self.collect(draws))

    def _add(self, sums: _Sums, draws: Draws) -> None:
        masks = self._masks[:, draws.numbers] & (np.arange(len(draws.numbers)) < draws.count)
        inputs, last = self._inputs_of(draws.values), None
        for own, mask in zip(sums.values, masks, strict=True):
            if last is None or (mask != last).any():  # most draws count for every method
                found, last = np.zeros_like(own) if len(masks) > 1 else own, mask
                counts = mask[None].astype(inputs.dtype)
                _add_values(inputs, counts, self._centre, self._scale, self.reciprocal, found)
            if found is not own:
                own += found
        for method, lanes, values, tables in self._solved(draws, masks.any(axis=0)):
            if not (counted := masks[self._mask[method], lanes]).all():
                tables = Solved._make(np.where(counted, table, 0) for table in tables)
            tables = tables._replace(supply=tables.supply / float(self._spreads[method]))
            self._add_gradients(sums, method, values, tables, counted)

    def _solved(self, draws: Draws, wanted: Array) -> Iterator[tuple[int, slice, Array, Solved]]:
        if self._rough is None or draws.with_supply:
            yield 0, slice(None), draws.values, Solved.of(draws.solution, draws.values)
            return
        hard = self._hard[draws.numbers]
        for lanes in (slice(at, at + LANES) for at in range(0, draws.count, LANES)):
            values = np.ascontiguousarray(draws.values[:, lanes])
            found = self._rough.solve(values, (wanted & ~hard)[lanes], (wanted & hard)[lanes])
            for method, solution in enumerate(found):
                yield method, lanes, values, Solved.of(solution, values)

    def _add_gradients(
        self, sums: _Sums, method: int, values: Array, tables: Solved, counted: Array
    ) -> None:
        terms, own, first = self._terms[method], sums.gradients[method], self._model.first_input
        _add_moments(terms.used, tables.unit_scores, tables.supply, own)
        _add_moments(terms.emitted, tables.factors, tables.supply, own[len(terms.used.first) :])
        if not len(others := terms.others):
            return
        gradients = empty(
            len(values), values.shape[1], values.dtype
        )  # of which few rows are touched
        gradients[:first] = gradients[first + others] = 0
        terms.slopes.add(gradients, values, tables)
        with np.errstate(all="ignore"):  # draws that do not count may hold anything
            self._model.derived.chain(values, gradients)
        found = gradients[first + others][:, counted].astype(float)
        divides = self.reciprocal[others]
        found[divides] *= -(values[first + others[divides]][:, counted].astype(float) ** 2)
        found *= self._scale[others, None]
        own[-len(others) :] += np.c_[found.sum(axis=1), np.einsum("ij,ij->i", found, found)]
        if len((c := self._candidates).inputs):
            # With G_k what candidate k would add if picked: G_k, its deviation squared, its picks.
            effects = c.effects(values, gradients)[:, counted]
            picked = values[c.slots][:, counted][c.choice] == c.position[:, None]
            parts = (effects, c.deviations(effects, c.weight[:, None]) ** 2, picked)
            sums.picks[method] += [part.sum(axis=1) for part in parts]

    def merge(self, part: _Sums) -> None:
        if (sums := self._blocks.setdefault(part.block, part)) is not part:
            ours, theirs = ((one.values, one.picks, *one.gradients) for one in (sums, part))
            for own, more in zip(ours, theirs, strict=True):
                own += more

    def take_variances(self, method: int, count: Array) -> tuple[Array, Array]:
        """The first-order and the total variance of each input, for each row of the jackknife.

        They are in units of the method's spread. Its sums are large, and are given up.
        """
        blocks, inputs = list(self._blocks.values()), self._terms[method].inputs
        count = np.maximum(count, 1)[:, None, None]

        def means(sums: list[Array]) -> Array:
            found = replicates([*sums, *[np.zeros_like(sums[0])] * (BLOCKS - len(sums))])
            return np.divide(found, count.astype(found.dtype), out=found)

        off, square = np.moveaxis(means([b.values[self._mask[method]] for b in blocks]), 2, 0)
        # From the same draws as V, so that the luck of the sample cancels.
        variance, sums = np.maximum(square - off**2, 0), []
        for block in blocks:
            sums.append(np.zeros((2, variance.shape[1]), variance.dtype))
            sums[-1][:, inputs], block.gradients[method] = block.gradients[method].T, np.zeros(0)
        gradient, gradient_square = np.moveaxis(means(sums), 1, 0)
        first, total = variance * gradient**2, variance * gradient_square
        c, weight = self._candidates, self._candidates.weight[:, None]
        mean, spread, frequency = means([b.picks[method] for b in blocks]).transpose(1, 2, 0)
        # The frequencies are those behind V. The interaction was summed with the weights.
        own = c.by_choice(frequency * c.deviations(mean, frequency) ** 2)
        joint = c.by_choice(weight * (spread - c.deviations(mean, weight) ** 2))
        joint *= self._simulation.keep[c.inputs, None] ** 2
        first[:, c.inputs], total[:, c.inputs] = own.T, (own + np.maximum(joint, 0)).T
        return first, total


@bare_kernel
def _add_values(
    values: Array, counts: Array, centre: Array, scale: Array, reciprocal: Array, out: Array
) -> None:
    for at in range(0, values.shape[1], LANES):
        counted = load(counts, 0, at) > 0.0
        for i in range(len(values)):
            value = 1.0 / load(values, i, at) if reciprocal[i] else load(values, i, at)
            off = where(counted, (value - centre[i]) * (1 / scale[i]), 0.0)
            out[i, 0] += across(off)
            out[i, 1] += across(off * off)


@bare_kernel
def _add_moments(p: Products, first: Array, second: Array, out: Array) -> None:
    for at in range(0, second.shape[1], LANES):
        for e in range(len(p.first)):
            gradient = (
                load(first, p.first[e], at) * load(second, p.second[e], at) * p.coefficient[e]
            )
            out[e, 0] += across(gradient)
            out[e, 1] += across(gradient * gradient)

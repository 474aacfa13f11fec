"""Sobol' indices of every input from one replay, exact where the score is linear in the input.

With G the gradient of the score in a draw and V the score's variance:

    first_order = Var(input) E[G]^2 / V        total = Var(input) E[G^2] / V

A production amount is taken as its reciprocal, in which the score is linear. A choice is linear in
its indicators.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..distributions.families import Array
from ..engine.hooks import Collector
from ..engine.lanes import LANES, cast, empty, fma, kernel, load, store
from ..engine.model import Kind
from ..engine.runner import Draws, Simulation
from ..engine.sweeps import Pattern
from ..engine.system import group_sums, renumbering


class Gradients(Collector):
    """Collects over the draws marked in `counted`."""

    reads = ("supply",)

    def __init__(self, simulation: Simulation, counted: Array) -> None:
        self._simulation, self._counted = simulation, counted
        self._model = model = simulation.model
        inputs, entries = model.inputs[: model.scored], simulation.solver.system.technosphere
        on_diagonal = np.zeros(model.slots, bool)
        on_diagonal[entries.slot[entries.row == entries.column]] = True
        amount = inputs.distribution.amount
        self.reciprocal = (inputs.kind == Kind.PRODUCTION) & (amount != 0)
        self.reciprocal &= on_diagonal[model.first_input :][: model.scored]
        self._centre = np.divide(1.0, amount, out=amount.copy(), where=self.reciprocal)
        self._sums = np.zeros((4, model.scored))
        self.lowest, self.highest = np.full(model.scored, np.inf), np.full(model.scored, -np.inf)
        self._choices = _Choices(simulation)

    def collect(self, draws: Draws) -> tuple[Array, Any]:
        model, solution, values = self._model, draws.solution, draws.values
        counted = np.flatnonzero(self._counted[draws.numbers[: draws.count]])
        gradients = empty(len(values), values.shape[1], values.dtype)
        gradients[:] = 0
        solved = (
            _widened(part, values.shape[1])
            for part in (solution.unit_scores, solution.supply, solution.factors)
        )
        _gradients(self._simulation.solver.pattern, values, *solved, gradients)
        with np.errstate(all="ignore"):  # draws that do not count may hold anything
            model.derived.chain(values, gradients)
            choices = self._choices.collect(values, gradients, counted)
        rows = slice(model.first_input, model.first_input + model.scored)
        return _moments(
            values[rows], gradients[rows], counted, self._centre, self.reciprocal
        ), choices

    def merge(self, part: tuple[Array, Any]) -> None:
        moments, choices = part
        self._sums += moments[:4]
        np.minimum(self.lowest, moments[4], out=self.lowest)
        np.maximum(self.highest, moments[5], out=self.highest)
        self._choices.merge(choices)

    def variances(self) -> tuple[Array, Array]:
        """The first-order and the total variance of each input."""
        count = self._counted.sum()
        off, square, gradient, gradient_square = self._sums / count
        # From the same draws as V, so that the luck of the sample cancels.
        variance = np.maximum(square - off**2, 0)
        first, total = variance * gradient**2, variance * gradient_square
        first[self._choices.inputs], total[self._choices.inputs] = self._choices.variances(count)
        return first, total


class _Choices:
    """With G_k what candidate k would add if picked: Var_k(E[G_k]), and E[Var_k(G_k)]."""

    def __init__(self, simulation: Simulation) -> None:
        model = simulation.model
        self.inputs = np.flatnonzero(model.inputs.kind[: model.scored] == Kind.CHOICE)
        self._slots = model.first_input + self.inputs
        weights = model.inputs.weights[self.inputs]
        sizes = np.array([len(shares) for shares in weights], int)
        self._weight = np.concatenate([[], *weights])
        self._choice, self._start = (
            np.repeat(np.arange(len(sizes)), sizes),
            np.cumsum(sizes) - sizes,
        )
        self._rows, picks = model.derived.picks()
        self._amounts, choice = picks.amount, renumbering(self._slots, model.slots)[picks.choice]
        self._candidate = self._start[choice] + picks.pick
        self._sums = np.zeros((3, len(self._weight)))

    def _deviations(self, effects: Array, weight: Array) -> Array:
        return (
            effects
            - group_sums(weight[:, None] * effects, self._choice, len(self.inputs))[self._choice]
        )

    def collect(self, values: Array, gradients: Array, counted: Array) -> Array | float:
        if not len(self.inputs):
            return 0.0
        effects = (gradients[self._rows] * values[self._amounts])[:, counted]
        effects = group_sums(effects, self._candidate, len(self._weight))
        picked = self._start[:, None] + values[self._slots][:, counted].astype(int)
        spread = (self._deviations(effects, self._weight) ** 2).sum(axis=1)
        return np.array(
            [effects.sum(axis=1), spread, np.bincount(picked.ravel(), minlength=len(spread))]
        )

    def merge(self, part: Array | float) -> None:
        self._sums += part

    def variances(self, count: int) -> tuple[Array, Array]:
        mean, spread, frequency = self._sums / count

        def variance(weight: Array, squares: Array | None = None) -> Array:
            squares = (
                self._deviations(mean[:, None], weight)[:, 0] ** 2 if squares is None else squares
            )
            return np.bincount(self._choice, weight * squares, len(self.inputs))

        # The frequencies are those behind V. The interaction was summed with the weights.
        first = variance(frequency)
        return first, first + np.maximum(variance(self._weight, spread) - variance(self._weight), 0)


def _widened(array: Array, columns: int) -> Array:
    missing = columns - array.shape[1]
    return np.pad(array, ((0, 0), (0, missing))) if missing else np.ascontiguousarray(array)


@kernel
def _gradients(
    p: Pattern, values: Array, unit_scores: Array, supply: Array, factors: Array, out: Array
) -> None:
    """Add the gradient of the score with respect to each slot to `out`."""
    inventory = np.empty((len(factors), LANES), values.dtype)
    for at in range(0, values.shape[1], LANES):
        for sums, sign in ((p.inputs, 1.0), (p.diagonal, -1.0)):
            start, row, slot, coefficient = sums
            for j in range(len(supply)):
                runs = load(supply, j, at) * sign
                for e in range(start[j], start[j + 1]):
                    gradient = load(unit_scores, row[e], at) * runs
                    store(out, slot[e], at, fma(gradient, coefficient[e], load(out, slot[e], at)))
        inventory[:] = 0
        start, row, slot, coefficient = p.emissions
        for j in range(len(supply)):
            for e in range(start[j], start[j + 1]):
                runs, factor = (
                    load(supply, j, at) * coefficient[e],
                    cast(load(factors, row[e], at), values.dtype),
                )
                store(out, slot[e], at, fma(runs, factor, load(out, slot[e], at)))
                store(
                    inventory,
                    row[e],
                    0,
                    fma(runs, load(values, slot[e], at), load(inventory, row[e], 0)),
                )
        start, row, slot, coefficient = p.factors
        for k in range(len(factors)):
            for e in range(start[k], start[k + 1]):
                store(
                    out,
                    slot[e],
                    at,
                    fma(load(inventory, k, 0), coefficient[e], load(out, slot[e], at)),
                )


@kernel
def _moments(
    values: Array, gradients: Array, draws: Array, centre: Array, reciprocal: Array
) -> Array:
    """For each input: two sums of its values, two of its gradients, its lowest and its highest."""
    out = np.empty((6, len(values)))
    for i in range(len(values)):
        off = square = slope = slope_square = 0.0
        lowest, highest = np.inf, -np.inf
        for draw in draws:
            value, gradient = np.float64(values[i, draw]), np.float64(gradients[i, draw])
            if reciprocal[i]:
                value, gradient = 1 / value, -gradient * value * value
            off, square = off + (value - centre[i]), square + (value - centre[i]) ** 2
            slope, slope_square = slope + gradient, slope_square + gradient * gradient
            lowest, highest = min(lowest, value), max(highest, value)
        out[0, i], out[1, i], out[2, i], out[3, i] = off, square, slope, slope_square
        out[4, i], out[5, i] = lowest, highest
    return out

"""The score's gradient with respect to every slot, from a forward and a transposed solve."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...engine.jit.lanes import LANES, bare_kernel, empty, fma, load, store
from ...engine.model.system import ONE, Entries, System
from ...engine.running.simulation import Simulation
from ...engine.solving.solver import Solution


class Products(NamedTuple):
    """Each is its coefficient, times a row of one table, times a row of another."""

    first: Array
    second: Array
    coefficient: Array

    @classmethod
    def of(cls, first: Array, second: Array, coefficient: Array, dtype: Any) -> Products:
        # Unsigned indices spare numba its test for negative ones.
        return cls(first.astype(np.uint32), second.astype(np.uint32), coefficient.astype(dtype))


class Solved(NamedTuple):
    """What the gradients are made of, for whole sets of lanes."""

    supply: Array
    unit_scores: Array
    factors: Array

    @classmethod
    def of(cls, solution: Solution, values: Array) -> Solved:
        parts = (solution.supply, solution.unit_scores, solution.factors)
        if missing := values.shape[1] - solution.supply.shape[1]:
            return cls._make(
                np.pad(one, ((0, 0), (0, missing)), "edge").astype(values.dtype) for one in parts
            )
        return cls._make(np.ascontiguousarray(one, values.dtype) for one in parts)


class Slopes:
    """With respect to the slots that are marked in `wanted`, through the entries alone."""

    def __init__(self, system: System, wanted: Array, dtype: Any) -> None:
        def products(entries: Entries, sign: float) -> tuple[Array, Products]:
            some = entries[wanted[entries.slot]]
            own = Products.of(some.row, some.column, sign * some.coefficient, dtype)
            return some.slot.astype(np.uint32), own

        self._inputs = products(system.technosphere, -1)
        self._emissions = products(system.biosphere, 1)
        factors, emitted = system.characterization, system.biosphere
        factors = factors[wanted[factors.slot]]
        emitted = emitted[np.isin(emitted.row, factors.row)]
        self._inventory = (
            emitted.row.astype(np.uint32),
            Products.of(emitted.slot, emitted.column, emitted.coefficient, dtype),
        )
        self._factors = (
            factors.slot.astype(np.uint32),
            Products.of(factors.row, np.full(len(factors), ONE), factors.coefficient, dtype),
        )

    def add(self, gradients: Array, values: Array, tables: Solved) -> None:
        _add_products(gradients, *self._inputs, tables.unit_scores, tables.supply)
        _add_products(gradients, *self._emissions, tables.factors, tables.supply)
        if len(self._factors[0]):
            inventory = np.zeros_like(tables.factors)
            _add_products(inventory, *self._inventory, values, tables.supply)
            _add_products(gradients, *self._factors, inventory, values)


def slopes(simulation: Simulation, values: Array, solution: Solution) -> Array:
    """[slot, draw]. `solution` is of the folded system, with its supply."""
    gradients = empty(len(values), values.shape[1], values.dtype)
    gradients[:] = 0
    wanted = np.arange(len(values)) != ONE
    own = Slopes(simulation.solver.system, wanted, values.dtype)
    own.add(gradients, values, Solved.of(solution, values))
    with np.errstate(all="ignore"):  # draws that do not count may hold anything
        simulation.model.derived.chain(values, gradients)
    return gradients


@bare_kernel
def _add_products(out: Array, target: Array, p: Products, first: Array, second: Array) -> None:
    for at in range(0, out.shape[1], LANES):
        for e in range(len(target)):
            product = load(first, p.first[e], at) * load(second, p.second[e], at)
            store(out, target[e], at, fma(product, p.coefficient[e], load(out, target[e], at)))

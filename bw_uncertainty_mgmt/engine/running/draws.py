"""One batch of draws: its values, and its solutions once they are asked for."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ...core.arrays import Array
from ..model.system import System, group_sums
from ..solving.solver import Solution, Solver
from ..solving.supply import Packed


@dataclass
class Draws:
    """One batch on its way through a worker. Columns past `count` only fill the lanes."""

    seed: int
    system: System  # with every flow
    solver: Any  # of the folded system, or one for each method
    whole_solver: Solver
    numbers: Array
    count: int
    values: Array
    with_supply: bool = False
    packed: Packed | None = None  # amounts that only the solver has, and `values` lacks
    sealed: bool = False  # whether the hooks have had their turn to write
    # Slots that may depend on each other: by the number of a hook that wrote, or a stream's name.
    dependent: dict[int | str, set[int]] = field(default_factory=dict)

    # Not `cached_property`: before Python 3.12 it takes one lock for all instances.
    _solution: Solution | None = None
    _whole: Solution | None = None

    @property
    def solution(self) -> Solution:
        """Of the folded system."""
        if self._solution is None:
            self._solution = self.solver.solve(
                self.values, self.count, supply=self.with_supply, packed=self.packed
            )
        return self._solution

    @property
    def whole(self) -> Solution:
        """Of the system with nothing folded, and with the supply."""
        if self.with_supply and self.solver is self.whole_solver:
            return self.solution
        if self._whole is None:
            self._whole = self.whole_solver.solve(self.values, self.count, supply=True)
        return self._whole

    def solved_by(self, whole: Solver) -> Solution:
        """For one of the methods, with nothing folded. It may have no supply."""
        if whole is self.solver:
            return self.solution
        if whole is self.whole_solver and self.with_supply:
            return self.whole
        return whole.solve(self.values, self.count)

    @property
    def supply(self) -> Array:
        return self.whole.supply.astype(float)

    @property
    def inventory(self) -> Array:
        entries = self.system.biosphere
        emitted = entries.amounts(self.values[:, : self.count]) * self.supply[entries.column]
        return group_sums(emitted, entries.row, len(self.system.flows))

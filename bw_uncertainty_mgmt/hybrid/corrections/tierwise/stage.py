"""The tierwise correction as a derived stage."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ....core.arrays import Array
from ....engine.model.derived import Shape, Stage
from ....engine.model.sums import Capped
from ....engine.model.system import ONE
from .layout import TierLayout
from .once import placed_once
from .plan import TierPlan, chain_roughly


@dataclass(frozen=True)
class _Placed(Stage):
    """What is removed of each `covered` amount.

    The covered amounts get no slots, since a large model spends its time moving slots in memory.
    """

    covered: Capped

    slot_fields: ClassVar[tuple[str, ...]] = ()

    def __len__(self) -> int:
        return len(self.covered)

    def operands(self) -> tuple[Array, Array]:
        # A row depends on its link's other rows too, but whatever reaches one reaches them all.
        return self.covered.operands()

    def moved(self, slots: Array) -> Stage:
        covered: Any = self.covered.moved(slots)
        return Stage.moved(replace(self, covered=covered), slots)

    def chain(self, values: Array, gradients: Array, rows: slice) -> None:
        self.covered.write(values, covered := np.empty_like(values[rows]))
        slopes = self._by_covered(covered, values[rows], gradients[rows])
        self.covered.spread(values, gradients, covered, slopes)

    def _by_covered(self, covered: Array, placed: Array, slopes: Array) -> Array:
        return chain_roughly(covered, placed, slopes)


@dataclass(frozen=True)
class Tiers(_Placed):
    """In a table that does not vary."""

    plan: TierPlan

    @property
    def shape(self) -> Shape:
        return Shape.ROUGH if self.plan.walks else Shape.BENT

    def fill(self, values: Array, rows: slice) -> None:
        self.covered.fill(values, rows)
        self.plan.place(values[rows])

    def _by_covered(self, covered: Array, placed: Array, slopes: Array) -> Array:
        return self.plan.chain(covered, placed, slopes)


@dataclass(frozen=True)
class DrawnTiers(_Placed):
    """In the table `fixed` plus `scale` times the slots `cell` at `cell_at`."""

    layout: TierLayout
    fixed: Any
    cell: Array
    cell_at: tuple[Array, Array]
    scale: Array

    slot_fields = ("cell",)
    shape = Shape.ROUGH

    def operands(self) -> tuple[Array, Array]:
        # Cells are booked to one row: every item that reaches a link reaches the table anyway.
        row, slot = super().operands()
        return np.r_[row, np.zeros(len(self.cell), int)], np.r_[slot, self.cell]

    def moved(self, slots: Array) -> Stage:
        """A cell that a model no longer draws is one that none of its links reach."""
        return _Placed.moved(replace(self, scale=self.scale * (slots[self.cell] != ONE)), slots)

    def fill(self, values: Array, rows: slice) -> None:
        self.covered.fill(values, rows)
        fixed, cells, last = self.fixed.toarray(), values[self.cell].T, np.zeros(0)
        at = np.ravel_multi_index(self.cell_at, fixed.shape)
        for draw, given in enumerate(np.c_[cells, values[rows].T]):
            if np.array_equal(given, last):  # at rest, every lane is the same
                values[rows, draw] = values[rows, draw - 1]
                continue
            drawn = np.bincount(at, self.scale * cells[draw], fixed.size).reshape(fixed.shape)
            values[rows, draw] = placed_once(self.layout, fixed + drawn, values[rows, draw])
            last = given

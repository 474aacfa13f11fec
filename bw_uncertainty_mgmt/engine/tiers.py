"""The tierwise correction as a derived stage."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..distributions.families import Array
from . import tierwise
from .derived import Shape, Stage, add_rows


@dataclass(frozen=True)
class Tiers(Stage):
    """What is removed of each `covered` slot.

    The table is `fixed`, plus `scale` times the slots `cell` at the places `cell_at`.
    """

    covered: Array
    layout: tierwise.Layout
    fixed: Any
    cell: Array
    cell_at: tuple[Array, Array]
    scale: Array
    plan: tierwise.Plan | None  # if no cell varies

    slot_fields = ("covered", "cell")
    shape = Shape.ROUGH

    def __len__(self) -> int:
        return len(self.covered)

    def operands(self) -> tuple[Array, Array]:
        # Cells are booked to one row: every item that reaches a link reaches the table anyway.
        rows = np.arange(len(self))
        return np.r_[rows, np.zeros(len(self.cell), int)], np.r_[self.covered, self.cell]

    def fill(self, values: Array, rows: slice) -> None:
        covered = values[self.covered]
        if self.plan is not None:
            values[rows] = tierwise.place(self.plan, covered)
            return
        for draw in range(values.shape[1]):
            table = self.fixed.toarray()
            np.add.at(table, self.cell_at, self.scale * values[self.cell, draw])
            plan = tierwise.Plan.of(self.layout, tierwise.powers(table, self.layout.sectors))
            values[rows, draw] = tierwise.place(plan, covered[:, [draw]])[:, 0]

    def chain(self, values: Array, gradients: Array, rows: slice) -> None:
        in_full = values[rows] >= values[self.covered] * (1 - 1e-6)
        add_rows(gradients, self.covered, gradients[rows] * in_full)

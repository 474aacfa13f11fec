"""Choose for each link how to place its removals."""

from __future__ import annotations

from dataclasses import InitVar, dataclass
from typing import Any

import numpy as np

from ....core.arrays import Array
from ....engine.jit.lanes import LANES
from ....errors import DataError, SingularError
from .layout import TierLayout
from .signs import may_turn_negative
from .totals import InvertedTable, Totals
from .walk import Walk


@dataclass
class TierPlan:
    """For one table `a`. All amounts are for one unit of a link's money.

    Draws are quickest if they are like the `usual` removals. A checkpoint compares the fields.
    """

    layout: TierLayout
    a: InitVar[Array]
    usual: Array | None = None

    def __post_init__(self, a: Array) -> None:
        layout = self.layout
        self._totals: dict[Any, Totals] = {}
        try:
            solved = InvertedTable.of(a)
            walks = may_turn_negative(layout, a, solved.gross)
        except (DataError, SingularError):  # a draw that runs away is for the solver to report
            walks = np.ones(layout.mixes.shape[1], bool)
        self._walked = np.flatnonzero(walks[layout.link])
        self._walk = Walk.of(layout.only(walks), a) if len(self._walked) else None
        self._exact = None
        if len(self._walked) < len(layout.sector):
            self._exact = Totals.of(layout, ~walks, a, solved, self.usual)

    @property
    def walks(self) -> bool:
        """Whether `chain` leaves out, for some link, how one removal changes another."""
        return self._walk is not None

    def place(self, amounts: Array) -> None:
        """Turn what is covered, [row, draw] and not negative, into what is removed."""
        if totals := self._totals_for(amounts):
            totals.place(amounts)
        if self._walk:
            amounts[self._walked] = self._walk.place(amounts[self._walked])

    def placed(self, covered: Array) -> Array:
        """What is removed in a single draw, from what is covered in each row."""
        self.place(amounts := np.repeat(np.fmax(covered, 0, dtype=float)[:, None], LANES, axis=1))
        return amounts[:, 0]

    def chain(self, covered: Array, placed: Array, slopes: Array) -> Array:
        """From the slopes in what is removed, those in what is covered."""
        out, rows = np.empty_like(slopes), self._walked
        if totals := self._totals_for(covered):
            totals.chain(covered, placed, slopes, out)
        out[rows] = chain_roughly(covered[rows], placed[rows], slopes[rows])
        return out

    def _totals_for(self, values: Array) -> Totals | None:
        if self._exact and values.dtype not in self._totals:
            self._totals[values.dtype] = self._exact.in_precision(values.dtype)
        return self._totals.get(values.dtype)


def chain_roughly(covered: Array, placed: Array, slopes: Array) -> Array:
    """As if a removal followed what is covered while it is placed in full, and nothing else."""
    return slopes * (placed >= covered * (1 - 1e-6))

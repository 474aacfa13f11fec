"""A system laid out for the sweeps, with what they start from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ..jit.lanes import kernel
from ..model.system import Entries, System
from . import direct

SPLIT_FROM = 20_000  # entries; fewer stay in the cache anyway
LIGHT_SHARE, _MOST_HEAVY = 1.5e-4, 0.8
_CORE_SHARE, _MOST_CORE = 0.99, 0.35  # of the score that passes, and of a sweep's work
# The supply's bound starts well above its deterministic value, so that few draws exceed it.
_HEADROOM, _SLACK, _FLOOR = 4.0, 0.05, 3e-5


class ColumnSums(NamedTuple):
    """Entries by column: those of column j run from `start[j]` to `start[j + 1]`."""

    start: Array
    row: Array
    slot: Array
    coefficient: Array

    @classmethod
    def of(cls, entries: Entries, columns: int, sign: float = 1.0) -> ColumnSums:
        entries = entries.by_column()
        start = np.r_[0, np.cumsum(np.bincount(entries.column, minlength=columns))]
        # Unsigned indices spare numba its test for negative ones.
        indices = (part.astype(np.uint32) for part in (start, entries.row, entries.slot))
        return cls._make((*indices, sign * entries.coefficient))

    @classmethod
    def of_rows(cls, table: Array) -> ColumnSums:
        """One sum for each row of a dense table."""
        which, row = np.nonzero(table)
        return cls.of(Entries.of(row, which, table[which, row]), len(table))


class Pattern(NamedTuple):
    """In solving order. Inputs are off the diagonal, and positive for what is consumed.

    In a large system, the `light` inputs together carry next to none of the score. They are
    swept less often than the `heavy` ones, and at lower precision.
    """

    plain: ColumnSums  # of the activities that depend on no loop, which need one sweep
    light: ColumnSums
    heavy: ColumnSums
    diagonal: ColumnSums
    emissions: ColumnSums
    factors: ColumnSums
    demand: Array
    demands: ColumnSums  # each has its own bound on the error; together they are `demand`
    busy: Array  # the activities from `looped` on that have heavy inputs
    core: Array  # those few of them that carry nearly all of the score, and are swept most often
    looped: int  # the first activity that needs more than one sweep
    leak: float  # about the share of an error that the heavy inputs alone leave
    each: bool


class Start(NamedTuple):
    """By activity, from the deterministic solution."""

    unit_scores: Array
    feedback: Array  # what the loops feed back to each product
    needed: Array  # how much of each product, with every sign positive
    assumed: Array  # a generous guess at the feedback, with every sign positive
    slack: Array  # how much more of each product a bound allows for
    weight: Array  # about how much error a change in each unit score leaves behind
    worth: Array  # the size of each unit score
    sign: Array  # of the diagonal; a lane in which one changes is not solved here
    gross: Array  # the gross flow of each product if the loops converge only as signs cancel
    cancels: bool = True  # whether the score is much less than the sum of the contributions' sizes


class Layout:
    """A technosphere at its stored amounts, and how demand passes through it."""

    def __init__(self, system: System, rest: Array) -> None:
        entries, self.size = system.technosphere, len(system)
        own = entries.row == entries.column
        self._inputs = inputs = entries[~own].by_column()
        self._diagonal = diagonal = entries[own]
        self._amount = -inputs.coefficient * rest[inputs.slot]
        made = diagonal.coefficient * rest[diagonal.slot]
        self.made = np.bincount(diagonal.column, made, self.size)
        self._backwards = inputs.row > inputs.column
        self.looped = int(inputs.column[self._backwards].min(initial=self.size))
        self._first = ColumnSums.of(inputs, self.size).start
        with np.errstate(all="ignore"):
            self._steps = self._amount / self.made[inputs.column]

    def needed(self, demand: Array, most: int = 200) -> tuple[Array, bool]:
        """How much of each product with every sign positive, and whether that converges."""
        needed, sweeps = _forward(
            self._first, self._inputs.row, np.abs(self._steps), np.abs(demand), most
        )
        return needed, sweeps > 0

    @np.errstate(all="ignore")
    def fed_back(self, needed: Array) -> Array:
        """What the loops return of each product, with every sign positive."""
        carried = np.abs(self._steps) * needed[self._inputs.column]
        return np.bincount(self._inputs.row, carried * self._backwards, self.size)

    @np.errstate(all="ignore")
    def uncancelled(self, worth: Array) -> Array:
        """An activity whose inputs cancel is worth as much as they are."""
        inputs, steps = self._inputs, np.abs(self._steps)
        return np.fmax(worth, np.bincount(inputs.column, steps * worth[inputs.row], self.size))

    @np.errstate(all="ignore")
    def start(self, demand: Array, supply: Array, unit_scores: Array) -> Start:
        inputs, size, worth = self._inputs, self.size, np.abs(unit_scores)
        (needed, converges), flows = self.needed(demand), self._amount * supply[inputs.column]
        gross: Array = np.zeros(0)
        if not converges:
            needed = np.bincount(inputs.row, np.abs(flows), size) + np.abs(demand)
            large = size >= direct.LARGE_FROM
            if large and _forward(self._first, inputs.row, self._steps, demand, 25)[1]:
                gross = needed
        fed = self.fed_back(needed)
        # A product that carries next to nothing can be bounded loosely at no cost.
        floor = _FLOOR * (needed * worth).sum() / size / worth
        floor = np.minimum(np.nan_to_num(floor, posinf=0), 1e3 * needed)
        slack = (_SLACK * needed + floor + 1e-30) * (np.arange(size) >= self.looped)
        feedback = np.bincount(inputs.row, flows * self._backwards, size)
        # What a draw may pick or the amounts may hide gets some weight too.
        weight = 3 * (fed + 1e-3 * slack)
        sign, assumed = np.sign(self.made), _HEADROOM * fed
        return Start(
            unit_scores.copy(), feedback, needed, assumed, slack, weight, worth, sign, gross
        )

    @np.errstate(all="ignore")
    def pattern(
        self, system: System, start: Start, scale: float | None, light: float = LIGHT_SHARE
    ) -> Pattern:
        """Inputs that carry the share `light` of `scale` are light. Without it, all are heavy."""
        inputs, size = self._inputs, self.size
        swept, heavy = inputs.column >= self.looped, np.ones(len(inputs), bool)
        core = np.zeros(0, int)
        if scale and swept.sum() >= SPLIT_FROM:
            bound = self.needed(np.abs(system.demand) + start.assumed + start.slack, 1)[0]
            flux = np.abs(self._steps) * bound[inputs.column] * start.worth[inputs.row] / scale
            heavy[swept] = _heavy(flux[swept], light)
            core = _core(inputs.column[heavy & swept], flux[heavy & swept])
        return Pattern(
            ColumnSums.of(inputs[~swept], size, -1.0),
            ColumnSums.of(inputs[swept & ~heavy], size, -1.0),
            ColumnSums.of(inputs[swept & heavy], size, -1.0),
            ColumnSums.of(self._diagonal, size),
            ColumnSums.of(system.biosphere, size),
            ColumnSums.of(system.characterization, len(system.flows)),
            system.demand.astype(float),
            ColumnSums.of_rows(system.demand[None]),
            np.flatnonzero(np.bincount(inputs.column[heavy & swept])).astype(np.uint32),
            core.astype(np.uint32),
            self.looped,
            0.0 if heavy.all() else 2 * light,
            system.each,
        )


def _core(activity: Array, flux: Array) -> Array:
    """From the activity of each heavy input, and what the input carries. It may be empty."""
    carried, work = np.bincount(activity, flux), np.bincount(activity) + 3
    order = np.argsort(-carried / work, kind="stable")
    core = order[np.cumsum(carried[order]) < _CORE_SHARE * carried.sum()]
    return np.sort(core) if work[core].sum() < _MOST_CORE * work.sum() else core[:0]


def _heavy(flux: Array, share: float) -> Array:
    """From the share of the score that each input carries. All are heavy unless many carry none.

    An input that is zero at rest may be anything in a draw.
    """
    ordered = np.sort(flux[flux > 0])
    light = np.searchsorted(np.cumsum(ordered), share)
    if not (1 - _MOST_HEAVY) * len(flux) < light < len(ordered):
        return np.ones(len(flux), bool)
    return ~((flux > 0) & (flux < ordered[light]))


@kernel
def _forward(start: Array, row: Array, step: Array, demand: Array, most: int) -> tuple[Array, int]:
    """How much of each product is needed, to 1%, and the sweeps that took; 0 if `most` do not
    do.
    """
    needed, pending = np.zeros(len(demand)), demand.astype(np.float64)
    gross = np.zeros(len(demand))
    for sweep in range(1, most + 1):
        for j in range(len(demand) - 1, -1, -1):
            more, pending[j] = pending[j], 0.0
            needed[j] += more
            gross[j] += abs(more)
            if more:
                for e in range(start[j], start[j + 1]):
                    pending[row[e]] += step[e] * more
        if (np.abs(pending) <= 0.01 / sweep * gross).all() and np.isfinite(gross).all():
            return needed, sweep
    return needed, 0

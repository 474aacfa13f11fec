"""Sample most of a large technosphere straight into the arrays that the solver sweeps.

Otherwise each amount is written to its slot, read again and packed, which doubles the memory that
a batch passes through. The amounts are the same to the last bit.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.arrays import Array
from ..jit.lanes import LANES, empty
from ..sampling import streams
from ..sampling.normals import draw_normals, draw_shortened
from ..solving.pattern import ColumnSums, Pattern
from ..solving.supply import Packed
from .simulation import Sampling


class Packing:
    """For batches of one set of lanes in single precision, in which nothing writes amounts."""

    def __init__(self, simulation: Sampling, pattern: Pattern) -> None:
        sampler, self._pattern = simulation.sampler(), pattern
        direct = _read_once(simulation) & np.isin(
            np.arange(simulation.model.slots), sampler.logs[0]
        )
        heavy, light = (_entries(own, direct, pattern) for own in (pattern.heavy, pattern.light))
        slots = np.r_[pattern.heavy.slot[heavy], pattern.light.slot[light]]
        self._rest, (_, state, centre, spread) = sampler.without(slots)
        self._in_slots = slots, state, centre, spread
        sign = np.r_[pattern.heavy.coefficient[heavy], pattern.light.coefficient[light]]
        columns = (
            np.r_[heavy, light].astype(np.uint32),
            state,
            centre * sign.astype(centre.dtype),
            spread,
        )
        self._heavy, self._light = zip(
            *(np.split(own, [len(heavy)]) for own in columns), strict=True
        )
        self._left = [
            np.delete(np.arange(len(own.row), dtype=np.uint32), done)
            for own, done in ((pattern.heavy, heavy), (pattern.light, light))
        ]

    @classmethod
    def of(cls, simulation: Sampling) -> Packing | None:
        writes = simulation.narrowing or any(slots for _, slots in simulation.writers)
        if writes or simulation.dtype != np.float32 or simulation.batch_for(0) != LANES:
            return None
        pattern = simulation.solver.swept_pattern()
        return None if pattern is None else cls(simulation, pattern)

    def __call__(self, numbers: Array) -> tuple[Array, Packed]:
        """The values, in which the slots of the packed amounts are unset, and those amounts."""
        values, counter = self._rest(numbers), streams.counters(numbers)
        heavy = empty(len(self._pattern.heavy.row), LANES, np.float32)
        light = empty(len(self._pattern.light.row), LANES, np.uint16)
        rows, state, centre, spread = self._heavy
        draw_normals(heavy, rows, state, counter, centre, spread, True)
        rows, state, centre, spread = self._light
        draw_shortened(light, rows, state, counter, centre, spread)
        slots, state, centre, spread = self._in_slots
        complete = partial(draw_normals, values, slots, state, counter, centre, spread, True)
        return values, Packed(heavy, light, self._left[0], self._left[1], complete)


def _read_once(simulation: Sampling) -> Array:
    """The slots that only one entry reads, and nothing else."""
    model, system = simulation.model, simulation.solvers[0].system
    others = [model.derived.operands()[1]]
    for solver in simulation.solvers:
        others += [solver.system.biosphere.slot, solver.system.characterization.slot]
    once = np.bincount(system.technosphere.slot, minlength=model.slots) == 1
    once[np.concatenate(others)] = False
    return once


def _entries(sums: ColumnSums, direct: Array, pattern: Pattern) -> Array:
    """Not those of a demanded activity, which the contributions read from their slots."""
    demanded = np.repeat(pattern.demand != 0, np.diff(sums.start))
    return np.flatnonzero(direct[sums.slot] & (np.abs(sums.coefficient) == 1) & ~demanded)

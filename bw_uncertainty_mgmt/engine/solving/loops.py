"""How close the loops of one draw come to consuming all that they make."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ..jit.lanes import bare_kernel
from ..model.structure import find_loops
from ..model.system import Entries, System
from .pattern import ColumnSums


class Loops:
    def __init__(self, system: System, rest: Array) -> None:
        self.number = find_loops(system.suppliers())
        entries, size = system.technosphere, len(system)
        self._own = entries[entries.row == entries.column]
        loop = self.number[entries.row]
        within = (
            (loop >= 0) & (loop == self.number[entries.column]) & (entries.row != entries.column)
        )
        self._within = entries[within].by_column()
        self._columns = ColumnSums.of(self._within, size)
        self._members = np.flatnonzero(self.number >= 0).astype(np.uint32)
        self._loop = np.zeros(size, np.uint32)  # numbered without gaps
        self._loop[self._members] = np.unique(self.number[self._members], return_inverse=True)[1]
        self._makes = entries[system.makes(rest)]
        self._made_at_rest = self._sums(self._makes, rest)
        # Co-products can put a loop past 1 with nothing wrong.
        self.has_co_products = np.isin(
            self.number, loop[within & np.isin(entries.id, system.production)]
        )

    def _sums(self, entries: Entries, values: Array) -> Array:
        return np.bincount(
            entries.column, entries.coefficient * values[entries.slot], len(self.number)
        )

    def gains(self, values: Array) -> Array:
        """For each activity, the share of its output that it needs itself, directly or by its loop.

        From 1 on, it runs away, and the exact solution has supplies of the wrong sign. So it does
        if a production amount has changed sign, which shows as infinity.
        """
        net, made, within = (
            self._sums(self._own, values),
            self._sums(self._makes, values),
            self._within,
        )
        with np.errstate(all="ignore"):
            weight = -within.coefficient * values[within.slot] / net[within.column]
            own = np.where(made * self._made_at_rest < 0, np.inf, 1 - net / made)
        gain = np.zeros(len(net))
        if len(members := self._members):
            sums, columns = np.zeros((self._loop.max() + 1, 4)), self._columns
            vector = np.ones((2, len(net)))
            _dominant(columns._replace(coefficient=weight), members, self._loop, vector, sums)
            gain[members] = sums[self._loop[members], 0]
        return np.fmax(own, gain)

    def throughput(self, values: Array, supply: Array, unit_scores: Array) -> Array:
        """How much score passes through each activity. It peaks where a loop nearly closes."""
        return np.abs(self._sums(self._own, values) * supply * unit_scores)


@bare_kernel
def _dominant(within: ColumnSums, members: Array, loop: Array, vector: Array, sums: Array) -> None:
    """The dominant eigenvalue of each loop's Gauss-Seidel operator, or 0 if it is not real.

    For one cycle that is the product of its amounts. It passes 1 when the spectral radius does.
    `vector` is two rows of ones, and the eigenvalues are left in the first column of `sums`.
    """
    start, supplier, _, weight = within
    for _step in range(200):
        for k in range(len(sums)):
            sums[k, 1] = sums[k, 2] = sums[k, 3] = 0.0
        for j in members:
            total, old = 0.0, vector[0, j]
            for e in range(start[j], start[j + 1]):
                total += weight[e] * vector[0, supplier[e]]
            vector[0, j], vector[1, j] = total, old
            sums[loop[j], 1] += total * old
            sums[loop[j], 2] += old * old
            sums[loop[j], 3] += total * total
        done = True
        for k in range(len(sums)):
            gain = sums[k, 1] / sums[k, 2]
            miss = sums[k, 3] / sums[k, 2] - gain * gain
            sums[k, 0] = gain if miss <= 1e-6 * max(1.0, gain * gain) else 0.0
            sums[k, 1] = 1 / np.sqrt(sums[k, 2])
            done = done and miss <= min(1e-6, max(1e-12, (gain - 1) ** 2 * 1e-4))
        if done:
            break
        for j in members:
            # Mixing in the old vector damps loops that would otherwise oscillate.
            vector[0, j] = (vector[0, j] + 0.25 * vector[1, j]) * sums[loop[j], 1]

"""How close the loops of one draw come to consuming all that they make."""

from __future__ import annotations

import numpy as np

from ..distributions.families import Array
from .lanes import kernel
from .structure import find_loops
from .system import System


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
        self._start = np.searchsorted(self._within.column, np.arange(size + 1))
        self._rest = self._diagonal(rest)

    def _diagonal(self, values: Array) -> Array:
        own = self._own
        return np.bincount(own.column, own.coefficient * values[own.slot], len(self.number))

    def gains(self, values: Array) -> Array:
        """For each activity, the share of its output that it needs itself, by way of its loop.

        From 1 on, the loop runs away, and the exact solution has supplies of the wrong sign. The
        share of its deterministic net output that an activity loses counts as a gain too.
        """
        diagonal, within = self._diagonal(values), self._within
        with np.errstate(all="ignore"):
            weight = -within.coefficient * values[within.slot] / diagonal[within.column]
            lost = np.where(self._rest == 0, 0.0, 1 - diagonal / self._rest)
        # A lone production amount that halves is ordinary. One that all but vanishes is not.
        lost[(np.bincount(self._own.column, minlength=len(lost)) == 1) & (lost < 0.98)] = 0
        return np.fmax(lost, _dominant(self._start, within.row, weight, self.number))

    def throughput(self, values: Array, supply: Array, unit_scores: Array) -> Array:
        """How much score passes through each activity. It peaks where a loop nearly closes."""
        return np.abs(self._diagonal(values) * supply * unit_scores)


@kernel
def _dominant(start: Array, supplier: Array, weight: Array, loop: Array) -> Array:
    """The dominant eigenvalue of each loop's Gauss-Seidel operator, or 0 if it is not real.

    For one cycle that is the product of its amounts. It passes 1 when the spectral radius does.
    """
    members, count = np.flatnonzero(loop >= 0), len(loop)
    vector, gain, settled = np.ones(count), np.zeros(count), np.zeros(count, np.bool_)
    for _ in range(200):
        old = vector.copy()
        for j in members:
            total = 0.0
            for e in range(start[j], start[j + 1]):
                total += weight[e] * vector[supplier[e]]
            vector[j] = total
        overlap, norm, miss = np.zeros(count), np.zeros(count), np.zeros(count)
        for j in members:
            overlap[loop[j]] += vector[j] * old[j]
            norm[loop[j]] += old[j] ** 2
        done = True
        for j in members:
            gain[j] = overlap[loop[j]] / norm[loop[j]]
            miss[loop[j]] += (vector[j] - gain[j] * old[j]) ** 2 / norm[loop[j]]
        for j in members:
            settled[j] = miss[loop[j]] <= 1e-6 * max(1.0, gain[j] ** 2)
            done = done and miss[loop[j]] <= 1e-12
            # Mixing in the old vector damps loops that would otherwise oscillate.
            vector[j] = (vector[j] + 0.25 * old[j]) / np.sqrt(norm[loop[j]])
        if done:
            break
    return np.where(settled, gain, 0.0)

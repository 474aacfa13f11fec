"""From each item to its quantity and its background, and on to inventory and characterization.

This is Wolff's (2020) ranking by correlation. Each part is what the item would score in the same
draw if nothing else varied.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.nodes import Kind
from ...engine.running.draws import Draws
from ...engine.running.hooks import Collector
from ...engine.running.record import Record
from .contributions import ItemTally

# Each column is the correlation of two series. Series 0 is the item itself.
_PAIRS = {"quantity": (0, 1), "background": (0, 2), "inventory": (2, 3), "characterization": (2, 4)}


class DrillDown(Collector):
    def __init__(self, record: Record, tally: ItemTally) -> None:
        self._simulation, self._tally, self._items = record.simulation, tally, tally.items
        model, system = self._simulation.model, self._simulation.solver.system
        inputs = model.inputs[: model.scored]
        quantity = np.zeros(len(inputs), bool)
        quantity[model.uses[tally.items.own_slots()].indices] = True
        quantity &= (inputs.kind != Kind.CHOICE) & (inputs.kind != Kind.FACTOR)
        factor = np.zeros(len(inputs), bool)
        factor[model.uses[system.characterization.slot].indices] = True
        self._free = [quantity, ~quantity, ~quantity & ~factor, ~quantity & factor]
        self._rest = tally.at_rest[:, None]
        self._sums = np.zeros((6, 6, len(self._items)))

    def collect(self, draws: Draws) -> Array:
        simulation, model = self._simulation, self._simulation.model
        own = self._items.scores(draws.values, draws.solution) - self._rest
        series, known = [own], {np.ones(model.scored, bool).tobytes(): own}
        known[np.zeros(model.scored, bool).tobytes()] = np.zeros_like(own)
        for free in self._free:
            if (key := free.tobytes()) not in known:
                values, fixed = draws.values.copy(), model.first_input + np.flatnonzero(~free)
                values[fixed] = simulation.rest[fixed, None]
                model.derived.fill(values)
                solution = simulation.solver.solve(values, draws.count)
                known[key] = self._items.scores(values, solution) - self._rest
            series.append(known[key])
        table = np.array([*series, np.ones_like(own)])
        table = table[..., np.isfinite(table).all(axis=(0, 1))]
        return np.einsum("aid,bid->abi", table, table)

    def merge(self, part: Array) -> None:
        self._sums += part

    def table(self) -> pd.DataFrame:
        tally, means = self._tally, self._sums / np.maximum(self._sums[-1, -1], 1)
        covariance = means - means[-1][:, None] * means[-1]
        sd = np.sqrt(np.maximum(np.einsum("aai->ai", covariance), 0))
        # Rounding must not pass for variation.
        rounding = 1e-5 if self._simulation.dtype == np.float32 else 1e-7
        sd[sd <= rounding * (np.abs(tally.at_rest) + np.abs(means[-1]))] = np.inf
        columns = {
            name: np.clip(covariance[a, b] / sd[a] / sd[b], -1, 1)
            for name, (a, b) in _PAIRS.items()
        }
        table = pd.DataFrame({"pearson": tally.correlations()["pearson"], **columns}, tally.index)
        return table.iloc[np.argsort(-table["pearson"].abs().to_numpy(), kind="stable")]

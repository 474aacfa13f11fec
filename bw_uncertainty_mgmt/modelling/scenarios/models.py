"""The model of each scenario, and the model in which the scenario is drawn."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...engine.model.derived import Derived
from ...engine.model.extending import with_stage
from ...engine.model.model import Model
from ...engine.model.sums import Sums
from ...engine.model.system import ONE, Entries
from ..random_inputs import SCENARIO_KEY, SCENARIO_SOURCE


@dataclass(frozen=True)
class Scenarios:
    """`model` is at the stored amounts. An exchange is multiplied, and then added to."""

    names: list[str]
    model: Model
    exchanges: Array
    ratio: Array  # [exchange, scenario]
    added: Array
    unmatched: pd.DataFrame

    def _rows(self, entries: Entries) -> tuple[Array, Array]:
        """The entries that change, and the row of each in `ratio` and `added`."""
        moved, order = (
            np.flatnonzero(np.isin(entries.id, self.exchanges)),
            np.argsort(self.exchanges),
        )
        return moved, order[np.searchsorted(self.exchanges[order], entries.id[moved])]

    def _picking(self, **changes: Any) -> Derived:
        first, *others = self.model.derived.stages
        return Derived((replace(first, **changes), *others))

    def model_of(self, scenario: int) -> Model:
        """With the same slots as `model`."""
        model, picked = self.model, np.arange(len(self.names) + 1) == scenario

        def moved(entries: Entries) -> Entries:
            (which, rows), coefficient = self._rows(entries), entries.coefficient.copy()
            coefficient[which] *= self.ratio[rows, scenario]
            coefficient[which] += self.added[rows, scenario]
            return replace(entries, coefficient=coefficient)

        technosphere, biosphere = moved(model.system.technosphere), moved(model.system.biosphere)
        return replace(
            model,
            system=replace(model.system, technosphere=technosphere, biosphere=biosphere),
            # The slot ONE holds 1, so it picks just this scenario, and the input has no say.
            derived=self._picking(choice=np.full(len(picked), ONE), pick=picked.astype(int)),
            owners=[() if tie == (SCENARIO_SOURCE,) else tie for tie in model.owners],
            register=tuple(source for source in model.register if source != SCENARIO_SOURCE),
        )

    def mixed(self, weights: Array) -> Model:
        """Each draw takes one scenario. The likeliest gives the deterministic score."""
        model, count = self.model, len(self.names)
        chances = model.inputs.weights.copy()
        chances[np.argmax(model.inputs.key == SCENARIO_KEY)] = np.r_[weights, 0]
        model = replace(
            model,
            inputs=replace(model.inputs, weights=chances),
            derived=self._picking(at_rest=np.arange(count + 1) == weights.argmax()),
        )
        for matrix in ("technosphere", "biosphere"):
            entries = getattr(model.system, matrix)
            which, rows = self._rows(entries)
            table = entries.coefficient[which, None] * self.ratio[rows] + self.added[rows]
            row, scenario = np.nonzero(table)
            own = entries.slot[which][row]
            stage = Sums.of(len(which), row, table[row, scenario], 1 + scenario, own)
            model, slots = with_stage(model, stage)
            entries = getattr(model.system, matrix)
            coefficient, slot = entries.coefficient.copy(), entries.slot.copy()
            coefficient[which], slot[which] = 1, slots
            entries = replace(entries, coefficient=coefficient, slot=slot)
            model = replace(model, system=replace(model.system, **{matrix: entries}))
        return model

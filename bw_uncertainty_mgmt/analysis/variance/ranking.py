"""Tables of what makes the score uncertain."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.labels import node_labels
from ...core.nodes import Kind
from ...core.source import CLASSES
from ...engine.running.record import Record
from ..contributions.contributions import ItemTally
from .by_input import SUMMED, Indices, Ranked
from .inputs import METHOD, Catalogue
from .sobol import Sobol

BY = ("input", "item", "activity", *CLASSES, "source", "system")


class Rankings:
    """Without `resample`, a group whose members interact gets bounds, which cost no rerun."""

    def __init__(self, record: Record, catalogue: Catalogue, ranked: Ranked) -> None:
        self._catalogue, self._model, self._draws = catalogue, catalogue.model, len(record)
        self._solver, self._inputs = record.simulation.solver, catalogue.inputs
        self.sensitivity = Sobol(record, catalogue, ranked)

    def _frame(self, indices: Indices, index: pd.Index, **more: Any) -> pd.DataFrame:
        table = pd.DataFrame({**indices.columns(self._draws), **more}, index=index)
        return table.sort_values("total", ascending=False, kind="stable")

    def by_groups(self, groups: Mapping[Any, Array]) -> pd.DataFrame:
        members = list(groups.values())
        index = pd.Index(list(groups), name="group", tupleize_cols=False)
        return self._frame(
            self.sensitivity.of_groups(members), index, inputs=list(map(len, members))
        )

    def by_label(self, by: str, *, resample: bool) -> pd.DataFrame:
        if by == "activity":
            return self._by_activity(resample)
        return self._by_labels(by, self._catalogue.labels(by), set(), resample)

    def _by_labels(
        self, by: str, labels: Array, additive: set[str], resample: bool
    ) -> pd.DataFrame:
        codes, names = pd.factorize(labels, sort=True)
        sizes = np.bincount(codes, minlength=len(names))
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(sizes))[:-1]
        exact = np.array([name in additive for name in names], bool)
        indices = self.sensitivity.of_groups(groups, exact, resample=resample)
        return self._frame(indices, pd.Index(names, name=by), inputs=sizes)

    def _by_activity(self, resample: bool) -> pd.DataFrame:
        inputs, nodes = self._inputs, self._model.nodes
        activities = np.unique(inputs.activity[inputs.activity >= 0])
        names = np.full(len(nodes) + 1, METHOD, object)
        names[activities] = node_labels(nodes, activities)
        labels = names[inputs.activity]
        for i in np.flatnonzero((inputs.activity < 0) & (inputs.kind >= Kind.CHOICE)):
            labels[i] = f"{inputs.name[i]} (shared {Kind(inputs.kind[i]).name.lower()})"
        additive = set(names[np.setdiff1d(activities, self._interacting())])
        table = self._by_labels("activity", self._catalogue.by_unit(labels), additive, resample)
        keys = dict(zip(names[activities], nodes.key[activities], strict=True))
        return table.assign(
            key=pd.Series([keys.get(name) for name in table.index], table.index, object)
        )

    def _interacting(self) -> Array:
        """The activities whose own inputs multiply each other."""
        system, inputs = self._solver.system, self._inputs
        entries = system.technosphere
        # On the diagonal, an amount divides all the others.
        divides = entries.column[(entries.row == entries.column) & (entries.slot > 0)]
        looped = np.flatnonzero(self._solver.loops.number >= 0)
        # An input that serves two exchanges can meet another of its activity's on one path.
        reused = np.diff(self._model.uses[entries.slot].T.tocsr().indptr) > 1
        return np.r_[
            system.activities[np.r_[divides, looped]],
            inputs.activity[reused | (inputs.kind >= Kind.CHOICE)],
        ]

    def by_item(self, tally: ItemTally, *, resample: bool) -> pd.DataFrame:
        reached = [self._catalogue.whole_units(found) for found in tally.items.reached_inputs()]
        users = np.bincount(
            np.concatenate([np.zeros(0, int), *reached]), minlength=len(self._inputs)
        )
        own = [found[users[found] == 1] for found in reached]
        sharing = [i for i, found in enumerate(reached) if len(found) > len(own[i])]
        groups, size = own + [reached[i] for i in sharing], len(own)
        first, total, method = self.sensitivity.of_groups(groups, resample=resample)
        total[:, sharing] = np.maximum(total[:, size:], first[:, sharing])
        method[sharing] = np.where(method[size:] == SUMMED, method[sharing], method[size:])
        indices = Indices(first[:, :size], total[:, :size], method[:size])
        keys = pd.Series(tally.keys, tally.index, object)
        table = self._frame(indices, tally.index, **tally.correlations(), key=keys)
        # `total` credits an item with all the variance of a supplier, however little it buys.
        return table.sort_values("covariance_share", ascending=False, kind="stable")

"""Put the scenarios of a file into a model, while it is read.

The model gets one input, which picks a scenario, and a first stage with a slot for each scenario
that holds 1 if it is picked. One more slot stands for the stored amounts.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...brightway.parameters import Handle, Parameters
from ...core.arrays import Array
from ...core.nodes import Kind
from ...engine.model.derived import Switches, Wiring
from ...engine.model.model import Model
from ...engine.model.sums import Sums
from ...engine.model.system import ONE
from ...errors import DataError, counted, listing, warn
from ..graph import Graph
from ..random_inputs import RandomInputs
from ..supply_chain import production
from .exchanges import NewAmount, read_changes
from .models import Scenarios
from .parameters import MovedParameters
from .reading import ScenarioFile


def _sign(kind: Array | int) -> Array:
    """In the matrix."""
    return np.where(kind == Kind.TECHNOSPHERE, -1.0, 1.0)


class Moves:
    """A scenario multiplies the exchanges of a cell. If they add up to 0, it adds a new one.

    `exchanges` are those that change, each by its `_ratio` and then its `_added`, [exchange,
    scenario]. Call this before reading any cached property of the graph.
    """

    def __init__(self, g: Graph, parameters: Parameters, file: ScenarioFile) -> None:
        self._g, self._file, self._unmatched = g, file, dict[int, str]()
        self._parameters = None
        if file.is_of_parameters:
            self._parameters = MovedParameters(parameters, file, self._unmatched)
            changes = list(self._parameters.changes(g))
        else:
            changes = list(read_changes(g, file, self._unmatched))
        self._new: list[tuple[int, int, int, int]] = []
        self._place([change for change in self._with_production(changes) if self._can(change)])
        if self._new:
            g.add_exchanges(*np.array(self._new).T)
        if len(self._unmatched) == len(file.values):
            raise DataError(f"No row of the scenarios matches the project. {self._reasons()}")

    def _add(self, change: NewAmount, amount: int) -> int:
        self._new.append((change.input, change.output, change.kind, amount))
        return len(self._g.kind) + len(self._new) - 1

    def _with_production(self, changes: list[NewAmount]) -> Iterable[NewAmount]:
        """An activity that makes one unit without saying so gets an exchange that says it."""
        makes = [one for one in changes if one.kind == Kind.PRODUCTION and one.input == one.output]
        implicit = set(production(self._g).implicit.tolist()) if makes else set()
        for change in makes:
            if change.output in implicit:
                change.members.append(self._add(change, 1))
        return changes

    def _can(self, change: NewAmount) -> bool:
        g, stored = self._g, [e for e in change.members if e < len(self._g.kind)]
        if any(g.choice[e] or g.term[e] for e in stored):
            self._unmatched[change.row] = "the exchange belongs to a choice or a correction"
        elif len(g.copies.copy) and change.output in g.output[g.copies.original]:
            if g.stored.amount[stored].sum() and np.isin(stored, g.copies.original).all():
                return True
            self._unmatched[change.row] = "it would change how an allocated process is shared out"
        else:
            return True
        return False

    def _place(self, changes: list[NewAmount]) -> None:
        g, new = self._g, np.array(self._new, int).reshape(-1, 4)
        signed = np.r_[_sign(g.kind) * g.stored.amount, _sign(new[:, 2]) * new[:, 3]]
        members = np.array([e for change in changes for e in change.members], int)
        owner = np.repeat(np.arange(len(changes)), [len(change.members) for change in changes])
        old = np.bincount(owner, signed[members], len(changes))[:, None]
        given = np.array([change.amounts for change in changes]).reshape(-1, len(self._file.names))
        given = given * _sign(np.array([change.kind for change in changes], int))[:, None]
        given = np.where(np.isnan(given), old, given)
        ratio = np.divide(given, old, out=np.ones(given.shape), where=old != 0)[owner]
        bare = np.flatnonzero((old[:, 0] == 0) & given.any(axis=1))
        carriers = np.array([self._add(changes[i], 0) for i in bare], int)
        copies = g.copies.where(np.isin(g.copies.original, members))
        order = np.argsort(members)
        copied = order[np.searchsorted(members[order], copies.original)]
        self.exchanges = np.r_[members, copies.copy, carriers].astype(int)
        self._ratio = np.r_[ratio, ratio[copied], np.ones(given[bare].shape)]
        self._added = np.r_[np.zeros((len(members) + len(copied), given.shape[1])), given[bare]]
        # The exchange whose formula each one follows, if the scenarios are of parameters.
        firsts = [(changes[i].members or [-1])[0] for i in bare]
        self._follows = np.r_[members, copies.original, firsts].astype(int)

    def wire(self, wiring: Wiring, inputs: RandomInputs) -> None:
        """Before any other stage."""
        count, self._wiring = len(self._file.names), wiring
        picks, choice = np.arange(count + 1), inputs.add_scenario(count)
        stage = Switches(picks * 0 + ONE, np.repeat(choice, count + 1), picks, picks == count)
        self._picked = wiring.add(stage)

    def values_of(self, handle: Handle) -> Array | None:
        """Of a parameter in each scenario, or None if none moves it."""
        if self._parameters is None:
            return None
        self._parameters.used.add(handle)
        return self._parameters.values(handle)

    def slots(self, table: Array) -> Array:
        """A slot for each row, which has a value for each scenario, and then the stored one."""
        row, column = np.nonzero(table)
        return self._wiring.add(Sums.of(len(table), row, table[row, column], self._picked[column]))

    def finish(self, model: Model, by_formula: Array, in_matrix: Array) -> Scenarios:
        """`by_formula` are the exchanges whose formulas are worked out in each draw."""
        kept = in_matrix[self.exchanges]
        if self._parameters:
            kept &= ~np.isin(self._follows, by_formula)
            for handle in self._parameters.rows.keys() - self._parameters.used:
                self._unmatched[self._parameters.rows[handle]] = f"no formula uses {handle[2]!r}"
        if self._unmatched:
            warn(
                f"{counted(len(self._unmatched), 'row')} of the scenarios changed nothing; see "
                f"`unmatched`. {self._reasons()}"
            )
        changes = (self._ratio[kept] != 1).any() or self._added[kept].any()
        if not (changes or (self._parameters and np.isin(self._follows, by_formula).any())):
            warn("No scenario changes anything in the supply chain, so all have the same scores.")
        moved = self.exchanges[kept], self._ratio[kept], self._added[kept]
        return Scenarios(self._file.names, model, *moved, self._table())

    def _reasons(self) -> str:
        where = self._file.records.where
        some = (f"{where(row)}: {reason}" for row, reason in sorted(self._unmatched.items())[:3])
        return f"{listing(some, 3, total=len(self._unmatched))}."

    def _table(self) -> pd.DataFrame:
        records, rows = self._file.records, sorted(self._unmatched)
        names = (
            ("group", "name") if self._parameters else ("from activity name", "to activity name")
        )
        columns = {name: np.array(records.texts(name), object)[rows] for name in names if rows}
        reasons = [self._unmatched[row] for row in rows]
        index = pd.Index([records.rows[row] + 1 for row in rows], int, name="row")
        return pd.DataFrame({**columns, "reason": reasons}, index, [*names, "reason"], object)

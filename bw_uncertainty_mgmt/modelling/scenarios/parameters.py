"""What parameter scenarios do to the parameters, and to the exchanges that use them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...brightway.parameters import (
    Context,
    Handle,
    Parameters,
    describe,
    is_placeholder,
    short_name,
)
from ...core.arrays import Array
from ...engine.model.expressions import CONSTANTS, BadFormula, Program, Term, parse
from ...errors import DataError
from ..graph import Graph
from ..parameters.formula_names import Names
from ..parameters.switches import find_switches
from .exchanges import NewAmount
from .reading import ScenarioFile


class MovedParameters:
    """The rows that match nothing are added to `unmatched`, each with its reason."""

    def __init__(
        self, parameters: Parameters, file: ScenarioFile, unmatched: dict[int, str]
    ) -> None:
        self._parameters, self._names, self._scenarios = parameters, Names(parameters), file.names
        self._values: dict[Handle, Array] = {}
        self._open: set[Handle] = set()  # those that are being worked out
        self.rows: dict[Handle, int] = {}  # of the parameters that a scenario moves
        self.used: set[Handle] = set()  # by a formula
        known, options = defaultdict(list), find_switches(parameters.rows)[0]
        for handle in parameters.rows:
            known[short_name(handle)].append(handle)
        named = zip(file.records.texts("group"), file.records.texts("name"), strict=True)
        for row, (group, name) in enumerate(named):
            if len(found := known.get((group or "project", name), [])) != 1:
                how_many = "several parameters" if found else "no parameter"
                unmatched[row] = f"the group {group or 'project'!r} has {how_many} {name!r}"
                continue
            handle, given = found[0], file.values[row]
            stored = parameters.rows[handle].amount or 0.0
            values = np.where(np.isnan(given), stored, given)
            if is_placeholder(handle) or np.allclose(values, stored, rtol=1e-12, atol=0):
                continue
            if parameters.rows[handle].formula:
                unmatched[row] = f"{name!r} has a formula, which decides its amount"
            elif handle in options:
                unmatched[row] = f"{name!r} is an option of a choice, which is drawn"
            else:
                if handle in self.rows:
                    unmatched[self.rows[handle]] = "a later row gives the same parameter"
                self.rows[handle], self._values[handle] = row, values

    def values(self, handle: Handle) -> Array | None:
        """In each scenario, or None if none moves it."""
        if handle not in self._values:
            formula = self._parameters.rows[handle].formula
            context = self._parameters.context_of(handle)
            if not (formula and self._names.reached(formula, context) & self.rows.keys()):
                return None
            if handle in self._open:
                raise DataError(f"The {describe(handle)} is circular. Give it an amount.")
            self._open.add(handle)
            self._values[handle] = self._evaluate(formula, context, f"the {describe(handle)}")
        return self._values[handle]

    def _evaluate(self, formula: str, context: Context, whose: str) -> Array:
        found = []
        for number, name in enumerate(self._scenarios):
            try:
                term = Program().evaluate(parse(formula), partial(self._term, context, number))
                if not math.isfinite(term.rest):
                    raise BadFormula("has no value")
            except BadFormula as error:
                raise DataError(
                    f"In scenario {name!r}, the formula {formula[:80]!r} of {whose} {error}. "
                    "Correct the formula or the scenario."
                ) from None
            found.append(term.rest)
        return np.array(found)

    def _term(self, context: Context, scenario: int, name: str) -> Term:
        if (handle := self._parameters.find(name, context)) is None:
            if name in CONSTANTS:
                return Term(CONSTANTS[name])
            raise BadFormula(f"uses the unknown name {name!r}")
        values, stored = self.values(handle), self._parameters.rows[handle].amount
        if values is None and stored is None:
            raise BadFormula(f"uses {name!r}, which has no amount")
        return Term(float(stored if values is None else values[scenario]))

    def changes(self, g: Graph) -> Iterator[NewAmount]:
        """Of the exchanges that Brightway would recalculate."""
        active = self._parameters.active
        for e in np.flatnonzero((g.formula > 0) & np.isin(g.row_id, list(active))).tolist():
            if e in g.copies.copy:
                continue
            database, text = g.nodes.key[g.output[e]][0], g.texts[g.formula[e]]
            context = Context(g.origins.get(database, database), active[int(g.row_id[e])])
            if moved := self._names.reached(text, context) & self.rows.keys():
                self.used |= moved
                amounts, row = self._evaluate(text, context, g.describe(e)), self.rows[min(moved)]
                yield NewAmount(
                    row, int(g.input[e]), int(g.output[e]), int(g.kind[e]), [e], amounts
                )

"""Exchanges whose formulas depend on uncertain parameters."""

from __future__ import annotations

import ast
import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..distributions import fields
from ..distributions.families import Array, Distributions
from ..engine.expressions import CONSTANTS, BadFormula, Program, Term, parse
from ..engine.functions import Checked
from ..errors import DataError, counted, listed_faults, listing, suggestion, warn
from . import stored
from .amounts import Amounts
from .graph import Graph
from .parameters import Context, Handle, Parameters, describe
from .random_inputs import RandomInputs


@dataclass(frozen=True)
class _Leaf:
    handle: Handle
    reading: fields.Reading


class Formulas:
    """`exchanges` are those among the candidates that a draw of the parameters changes.

    Brightway only recalculates a formula that was added to a group. Imported databases have many
    others, which count here only if they can be worked out and give their amount.
    """

    def __init__(
        self, g: Graph, parameters: Parameters, candidates: Array, *, keep_loc: bool, tolerate: bool
    ) -> None:
        self._g, self._parameters, self._keep_loc = g, parameters, keep_loc
        self._program, self._leaves = Program(), dict[int, _Leaf]()
        self._terms: dict[Handle, Term] = {}
        self._path: list[Handle] = []
        self._nodes: dict[int, int] = {}
        faults, unused = list[str](), list[str]()
        for e in candidates.tolist() if parameters.rows else ():
            self._met_uncertain, active = False, int(g.row_id[e]) in parameters.active
            try:
                self._add(e)
            except BadFormula as error:
                if active or self._met_uncertain:
                    (faults if active else unused).append(f"{self._where(e)} {error}.")
        if faults:
            raise DataError(listed_faults(faults, "The formulas cannot be sampled"))
        if unused:
            warn(
                f"{counted(len(unused), 'formula')} in no parameter group left out. "
                f"{listing(unused, 3)}"
            )
        self.exchanges = np.array(list(self._nodes), int)
        needed = self._program.leaves_of(list(self._nodes.values()))
        self._report(tolerate)
        self._leaves = {node: leaf for node, leaf in self._leaves.items() if node in needed}

    def _where(self, e: int) -> str:
        text = self._g.texts[self._g.formula[e]]
        return f"The formula {text[:80]!r} of {self._g.describe(e)}"

    def _add(self, e: int) -> None:
        g, parameters = self._g, self._parameters
        database, code = g.nodes.key[g.output[e]]
        database = g.origins.get(database, database)
        group = parameters.active.get(int(g.row_id[e])) or parameters.group_of.get((database, code))
        tree, context = parse(g.texts[g.formula[e]]), Context(database, group or "")
        self._met_uncertain = any(
            (handle := parameters.find(node.id, context))
            and fields.parse(parameters.rows[handle].dict)[0]
            for node in ast.walk(tree)
            if isinstance(node, ast.Name)
        )
        term = self._program.evaluate(tree, partial(self._look_up, context))
        if term.node is None:
            return
        self._met_uncertain, amount = True, g.stored.amount[e]
        if not math.isclose(term.rest, amount, rel_tol=1e-6, abs_tol=1e-300):
            raise BadFormula(
                f"gives {term.rest:.7g}, but the amount is {amount:.7g}. Run "
                "`bw2data.parameters.recalculate()`, or correct one of them"
            )
        self._nodes[e] = term.node

    def _look_up(self, context: Context, name: str) -> Term:
        parameters, through = self._parameters, ", ".join(h[2] for h in self._path)
        if (handle := parameters.find(name, context)) is None:
            if name in CONSTANTS:
                return Term(CONSTANTS[name])
            hint = suggestion(name, parameters.visible(context)).rstrip("?") or " Define it"
            raise BadFormula(
                f"uses the unknown name {name!r}{through and f', through {through}'}.{hint}"
            )
        if handle in self._path:
            raise BadFormula(
                f"is circular: {through}, and {name} again. Give one of them an amount"
            )
        if handle not in self._terms:
            self._path.append(handle)
            try:
                self._terms[handle] = self._evaluate(handle)
            finally:
                self._path.pop()
        return self._terms[handle]

    def _evaluate(self, handle: Handle) -> Term:
        """A formula that varies comes before the parameter's own distribution."""
        data, context = self._parameters.rows[handle].dict, self._parameters.context_of(handle)
        if data.get("formula"):
            term = self._program.evaluate(parse(data["formula"]), partial(self._look_up, context))
            if term.node is not None:
                if fields.parse(data)[0]:
                    warn(
                        f"The {describe(handle)} has both an uncertain formula and a distribution. "
                        "Only the formula is sampled, and no correlation of its own applies."
                    )
                return term
            data["amount"] = term.rest
        reading = fields.read(fields.tabulate([stored.numbers(data)]), keep_loc=self._keep_loc)
        if fields.Fault.AMOUNT in reading.faults:
            raise BadFormula(f"uses the {describe(handle)}, which has no amount. Give it one")
        term = Term(float(reading.distributions.amount[0]))
        if reading.distributions.family[0]:
            term = self._program.leaf(term.rest)
        if reading.faults or term.node is not None:
            self._leaves[-1 - len(self._leaves) if term.node is None else term.node] = _Leaf(
                handle, reading
            )
        return term

    def _report(self, tolerate: bool) -> None:
        faults = [(fault, leaf) for leaf in self._leaves.values() for fault in leaf.reading.faults]
        sentences = {
            severity: [
                f"The {describe(leaf.handle)} has {fault.problem}: {fault.fix}."
                for fault, leaf in faults
                if fault.severity == severity
            ]
            for severity in ("error", "warning")
        }
        if sentences["error"] and not tolerate:
            raise DataError(listed_faults(sentences["error"], "The parameters cannot be sampled"))
        for severity, done in (("error", " Each is read as constant."), ("warning", "")):
            if sentences[severity]:
                warn(listing(sentences[severity], 3) + done)
        if len(twice := self.exchanges[self._g.stored.family[self.exchanges] != 0]):
            warn(
                f"{counted(len(twice), 'exchange')} with both an uncertain formula and a "
                f"distribution: {listing(map(self._g.describe, twice[:3]), total=len(twice))}. "
                "Only the formula is sampled."
            )

    def wire(self, amounts: Amounts, inputs: RandomInputs) -> None:
        if not len(self.exchanges):
            return
        leaves = list(self._leaves.values())
        slots = inputs.add_parameters(
            {leaf.handle: self._parameters.rows[leaf.handle] for leaf in leaves},
            Distributions.join([leaf.reading.distributions for leaf in leaves]),
        )
        nodes = self._program.wire(
            amounts.wiring, dict(zip(self._leaves, slots.tolist(), strict=True))
        )
        places = tuple(self._where(e).replace("The", "the", 1) for e in self._nodes)
        amounts.set(
            self.exchanges,
            1.0,
            amounts.wiring.add(Checked(nodes[list(self._nodes.values())], places)),
        )

"""Exchanges whose formulas depend on uncertain parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from ...brightway import stored
from ...brightway.parameters import Context, Handle, Parameters, describe
from ...core.arrays import Array
from ...core.nodes import Kind
from ...distributions import fields
from ...distributions.families import Distributions
from ...engine.model.derived import Switches
from ...engine.model.expressions import CONSTANTS, BadFormula, Program, Term, parse
from ...engine.model.functions import Checked
from ...engine.model.system import ONE
from ...errors import suggestion
from ..amounts import Amounts
from ..defects import Concern, Remark
from ..graph import Graph
from ..random_inputs import RandomInputs
from ..scenarios.moves import Moves
from .formula_names import Names
from .switches import Switch, find_switches

_UNSAMPLED = "a formula that varies, but cannot be sampled"
_BROKEN = Concern("error", _UNSAMPLED, "", "formula", "that cannot be sampled")
_LEFT_OUT = Concern(
    "warning", _UNSAMPLED, "", "formula", "in no parameter group left out", "The amount is used."
)
_DORMANT = Concern(
    "warning",
    "a formula whose uncertain parameters were never activated",
    "import the database with `write_database(activate_parameters=True)`",
    "formula",
    "left out, since the import did not activate the uncertain parameters",
    "Import the database with `write_database(activate_parameters=True)`.",
)
_LOST = Concern(
    "note",
    "a formula whose parameters were not imported, so any spread of theirs is lost",
    "define {!r} with `bw2data.parameters`, or quantify the exchange",
)
_STALE = Concern(
    "note", "a formula that does not give the amount", "run `bw2data.parameters.recalculate()`"
)
_BOTH = "both an uncertain formula and a distribution"
_TWICE = Concern(
    "warning",
    _BOTH,
    'take the distribution back with `undo`, or set `exchange["uncertainty type"] = 0` and save it',
    "exchange",
    f"with {_BOTH}",
    "Only the formula is sampled.",
)
_PARAMETER_TWICE = _TWICE._replace(
    advice="take the distribution back with `undo`, or set "
    '`parameter.data["uncertainty type"] = 0` and save it',
    noun="parameter",
    description="with a distribution that is not used",
    consequence="Only the formula is sampled, and no correlation of the parameter applies.",
)
_NAME_OPTIONS = "start the names of a choice's options alike, and give exactly one the amount 1"
_LONE_OPTION = Concern(
    "warning",
    "an option of a choice whose other options cannot be told",
    _NAME_OPTIONS,
    "parameter",
    "stored as an option of a choice, but drawn on its own as 0 or 1",
    f"To draw them as a choice, {_NAME_OPTIONS}.",
)


class Formulas:
    """The formulas of some candidate exchanges. `exchanges` are the candidates that vary.

    Brightway recalculates a formula only if it was added to a parameter group. Imported databases
    have many other formulas. Those count here only if they can be worked out and give the stored
    amount. `scored` says of each candidate whether it bears on the score: only then can its faults
    stop a run.
    """

    def __init__(
        self,
        g: Graph,
        parameters: Parameters,
        candidates: Array,
        scored: Array,
        *,
        keep_loc: bool,
        moves: Moves | None = None,
    ) -> None:
        self._moves = moves
        self._by_scenario: dict[int, Array] = {}  # the values of such leaves, by their nodes
        self._g, self._parameters, self._keep_loc = g, parameters, keep_loc
        self._names, self._program = Names(parameters), Program()
        self._terms: dict[Handle, Term] = {}
        self._readings: dict[Handle, fields.Reading] = {}
        self._path: list[Handle] = []
        self._leaves: dict[int, Handle] = {}  # by their nodes in the program
        self._nodes: dict[int, int] = {}  # by exchange
        self._needed: set[Handle] = set()
        self._remarks: list[Remark] = []
        for e, counts in zip(candidates.tolist(), scored.tolist(), strict=True):
            self._add(e, scored=counts)
        self.exchanges = np.array(list(self._nodes), int)

    def _where(self, e: int) -> str:
        text = self._g.texts[self._g.formula[e]]
        return f"formula {text[:80]!r} of {self._g.describe(e)}"

    def _remark(self, concern: Concern, e: int, what: str = "", *, scored: bool = True) -> None:
        g, sentence = self._g, f"the {self._where(e)} {what}".strip()
        if concern.problem == _UNSAMPLED:
            concern = concern._replace(advice=f"the formula {what}")
        self._remarks.append(
            Remark(concern, sentence, Kind(g.kind[e]), g.output[e], g.input[e], scored=scored)
        )

    def _add(self, e: int, *, scored: bool) -> None:
        g, parameters = self._g, self._parameters
        key, text = g.nodes.key[g.output[e]], g.texts[g.formula[e]]
        database, active = g.origins.get(key[0], key[0]), parameters.active.get(int(g.row_id[e]))
        context = Context(database, active or parameters.group_of.get((database, key[1]), ""))
        reached = self._names.reached(text, context)
        if self._names.vary(reached):
            try:
                self._sample(
                    e, self._program.evaluate(parse(text), partial(self._look_up, context))
                )
            except BadFormula as error:
                self._remark(_BROKEN if active else _LEFT_OUT, e, str(error), scored=scored)
                scored = scored and bool(active)
            if scored:
                self._needed |= reached
        elif active:
            with suppress(BadFormula):  # Brightway has worked it out, and nothing in it varies
                term = self._program.evaluate(parse(text), partial(self._look_up, context))
                if not _gives(term, g.stored.amount[e]):
                    self._remark(_STALE, e)
        # Background databases have thousands of these, mostly with a distribution of their own.
        elif key[0] in g.demanded and not g.stored.family[e]:
            name = self._names.dormant(text, context, key)
            if name:
                self._remark(_DORMANT, e, f"uses {name!r}")
            elif name := self._names.lost(text, context, key):
                self._remark(_LOST._replace(advice=_LOST.advice.format(name)), e)

    def _sample(self, e: int, term: Term) -> None:
        if term.node is None:
            return
        if not _gives(term, amount := self._g.stored.amount[e]):
            # lca_algebraic leaves the amounts of its formulas at 0.
            way = "`freezeParams` if it is lca_algebraic's, else " if amount == 0 else ""
            raise BadFormula(
                f"gives {term.rest:.7g}, but the amount is {amount:.7g}. Run {way}"
                "`bw2data.parameters.recalculate()`, or correct one of them"
            )
        self._nodes[e] = term.node
        if self._g.stored.family[e]:
            self._remark(_TWICE, e)

    def _look_up(self, context: Context, name: str) -> Term:
        parameters, through = self._parameters, ", ".join(h[2] for h in self._path)
        if (handle := parameters.find(name, context)) is None:
            if name in CONSTANTS:
                return Term(CONSTANTS[name])
            hint = suggestion(name, parameters.visible(context)).rstrip("?") or " Define it"
            route = f", through {through}" if through else ""
            raise BadFormula(f"uses the unknown name {name!r}{route}.{hint}")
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
        """A parameter's value. If its formula varies, its own distribution is not used."""
        data = self._parameters.rows[handle].dict
        if data.get("formula") and (term := self._of_formula(handle, data)):
            reached = self._names.reached(data["formula"], self._parameters.context_of(handle))
            if term.node is not None and self._names.vary(reached):
                if fields.parse(data)[0]:
                    sentence = f"the {describe(handle)} has {_BOTH}"
                    self._remarks.append(self._about(handle, _PARAMETER_TWICE, sentence))
                return term
            data["amount"] = term.rest
        reading = fields.read(fields.tabulate([stored.numbers(data)]), keep_loc=self._keep_loc)
        self._readings[handle] = reading
        if fields.Fault.AMOUNT in reading.faults:
            raise BadFormula(f"uses the {describe(handle)}, which has no amount. Give it one")
        term = Term(float(reading.distributions.amount[0]))
        if reading.distributions.family[0]:
            term = self._program.leaf(term.rest)
            self._leaves[term.node or 0] = handle
        values = self._moves.values_of(handle) if self._moves else None
        return term if values is None else self._moved(term, values)

    def _moved(self, term: Term, values: Array) -> Term:
        """A parameter that has these values in the scenarios, and keeps its relative spread."""
        leaf = self._program.leaf(1.0 if term.rest else 0.0)
        self._by_scenario[leaf.node or 0] = np.r_[values / (term.rest or 1), leaf.rest]
        return self._program.do("multiply" if term.rest else "add", term, leaf)

    def _of_formula(self, handle: Handle, data: dict[str, object]) -> Term | None:
        """None if the formula cannot be worked out, but nothing in it varies."""
        formula, context = str(data["formula"]), self._parameters.context_of(handle)
        try:
            return self._program.evaluate(parse(formula), partial(self._look_up, context))
        except BadFormula:
            if data.get("amount") is None or self._names.vary(
                self._names.reached(formula, context)
            ):
                raise
            return None

    def check(self, handles: Iterable[Handle]) -> None:
        """Read these parameters too, whether or not a formula uses them."""
        for handle in handles:
            with suppress(BadFormula):  # each exchange that it spoils has a remark of its own
                self._look_up(self._parameters.context_of(handle), handle[2])

    def _about(self, handle: Handle, concern: Concern, sentence: str) -> Remark:
        level, within, name = handle
        row = self._parameters.rows[handle]
        node = self._g.index.get((row.database, row.code), -1) if level == "activity" else -1
        scope = None if node >= 0 else f"{level} {within!r}" if within else "the project"
        return Remark(
            concern, sentence, Kind.PARAMETER, node, -1, scope, name, handle in self._needed
        )

    def remarks(self) -> Iterator[Remark]:
        """The faults of the formulas, and of the parameters that were read."""
        yield from self._remarks
        for handle, reading in self._readings.items():
            for fault in reading.faults:
                concern = Concern(
                    *fault, "parameter", "with faulty uncertainty fields", "Check them."
                )
                sentence = f"the {describe(handle)} has {fault.problem}: {fault.fix}"
                yield self._about(handle, concern, sentence)
        for handle in self._leaves.values():
            if handle in self._switches[1]:
                yield self._about(handle, _LONE_OPTION, f"the {describe(handle)}")

    @cached_property
    def _switches(self) -> tuple[dict[Handle, Switch], set[Handle]]:
        return find_switches(self._parameters.rows)

    def wire(self, amounts: Amounts, inputs: RandomInputs) -> None:
        if not len(self.exchanges):
            return
        needed = self._program.leaves_of(list(self._nodes.values()))
        leaves = {node: handle for node, handle in self._leaves.items() if node in needed}
        options = {node: h for node, h in leaves.items() if h in self._switches[0]}
        slots = self._wire_options(options, amounts, inputs) if options else {}
        if plain := {node: handle for node, handle in leaves.items() if node not in options}:
            drawn = inputs.add_parameters(
                {handle: self._parameters.rows[handle] for handle in plain.values()},
                Distributions.join([self._readings[h].distributions for h in plain.values()]),
            )
            slots |= dict(zip(plain, drawn.tolist(), strict=True))
        if self._moves and (moved := [node for node in self._by_scenario if node in needed]):
            table = np.array([self._by_scenario[node] for node in moved])
            slots |= dict(zip(moved, self._moves.slots(table).tolist(), strict=True))
        nodes = self._program.wire(amounts.wiring, slots)
        places = tuple(f"the {self._where(e)}" for e in self._nodes)
        amounts.set(
            self.exchanges,
            1.0,
            amounts.wiring.add(Checked(nodes[list(self._nodes.values())], places)),
        )

    def _wire_options(
        self, options: dict[int, Handle], amounts: Amounts, inputs: RandomInputs
    ) -> dict[int, int]:
        """The slot of each option, by its node."""
        of = [self._switches[0][handle] for handle in options.values()]
        switches = list(dict.fromkeys(of))
        drawn = dict(
            zip(switches, inputs.add_switches(switches, self._parameters.rows), strict=True)
        )
        stage = Switches(
            np.full(len(of), ONE),
            np.array([drawn[switch] for switch in of]),
            np.array([s.options.index(h) for s, h in zip(of, options.values(), strict=True)]),
            np.array([self._terms[handle].rest == 1 for handle in options.values()]),
        )
        return dict(zip(options, amounts.wiring.add(stage).tolist(), strict=True))


def _gives(term: Term, amount: float) -> bool:
    return math.isclose(term.rest, amount, rel_tol=1e-6, abs_tol=1e-300)

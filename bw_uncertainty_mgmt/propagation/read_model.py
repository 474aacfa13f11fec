"""Read the model of some demands and methods from the current project."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..brightway import stored
from ..brightway.parameters import Parameters
from ..brightway.project import Demand, bd, find_exchange, find_node
from ..brightway.rows import named_row
from ..core.arrays import Array
from ..core.nodes import Kind
from ..core.source import Sources
from ..distributions import fields
from ..distributions.families import Distributions, Family
from ..engine.model.model import Model
from ..engine.model.system import ONE, Entries
from ..errors import InputError, warn
from ..hybrid.linking.ledger import ledger_of
from ..hybrid.per_draw.removals import follow_parts
from ..modelling import chain_warnings, choices_and_factors, comparison
from ..modelling.amounts import Amounts
from ..modelling.datapackages import Package
from ..modelling.defects import Defects
from ..modelling.graph import Graph
from ..modelling.method import Factors, flow_factor, read_factors
from ..modelling.overrides import Overrides
from ..modelling.parameters.formulas import Formulas
from ..modelling.random_inputs import RandomInputs, choice_name
from ..modelling.scenarios.exchanges import databases_of
from ..modelling.scenarios.models import Scenarios
from ..modelling.scenarios.moves import Moves
from ..modelling.scenarios.reading import ScenarioFile
from ..modelling.scope import Scope
from ..modelling.supply_chain import SupplyChain, system_of, trace


class Indicator(NamedTuple):
    """A method, or a flow whose inventory is wanted."""

    name: tuple[str, ...]
    is_flow: bool = False

    def unit(self) -> str | None:
        return (find_node(self.name) if self.is_flow else bd().methods[self.name]).get(
            "unit"
        ) or None


@dataclass(frozen=True)
class ReadOptions:
    scope: Scope
    tolerate: bool = False  # whether an invalid distribution is read as a constant
    keep_loc: bool = False
    writes: Sequence[Any] = ()  # the exchanges of hooks
    packages: Sequence[Package] = ()
    scenarios: ScenarioFile | None = None


@dataclass(frozen=True)
class ReadModel:
    model: Model  # arranged, for all of the demands at once
    demands: Array  # [demand, activity]
    defects: Defects
    written: list[int]  # the slot of each exchange that hooks write
    # From how often each node runs and its factor, if the supply chain has corrections.
    ledger: Callable[[Array, Array], pd.DataFrame] | None
    scenarios: Scenarios | None


@contextmanager
def _no_collection() -> Iterator[None]:
    """Reading makes many small objects and no cycles, and each collection walks the whole heap."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_no_collection()
def read_model(
    demands: Sequence[Demand], indicators: Sequence[Indicator], options: ReadOptions
) -> ReadModel:
    demanded = {database for demand in demands for database, _ in demand}
    keys = [key for package in options.packages for _, *ends in package.cells for key in ends]
    named = {database for database, _ in keys}
    if options.scenarios and not options.scenarios.is_of_parameters:
        named |= databases_of(options.scenarios)
    g = Graph(demanded | named, demanded)
    builder = ModelBuilder(g, demands, indicators, options)
    defects, written = builder.defects, builder.written
    defects.check(tolerate=options.tolerate)
    model = builder.model()
    builder.warn()
    nodes = [[g.index[key] for key in demand] for demand in demands]
    ledger = partial(ledger_of, g) if g.part[builder.chain.activities].any() else None
    moves, scenarios = builder.moves, None
    if moves:
        scenarios = moves.finish(model, builder.formulas.exchanges, builder.in_matrix)
    del g, builder, moves  # arranging copies the model, and needs their memory
    model = model.arranged()
    row = np.zeros(len(model.nodes), int)
    row[model.system.products] = np.arange(len(model.system))
    amounts = np.zeros((len(demands), len(model.system)))
    for own, demand, products in zip(amounts, demands, nodes, strict=True):
        own[row[products]] = list(demand.values())
    slots = [model.first_input + int(np.argmax(model.inputs.exchange == e)) for e in written]
    return ReadModel(
        model, amounts, defects, slots, ledger, scenarios and replace(scenarios, model=model)
    )


def _position(g: Graph, exchange: Any) -> int:
    if not len(found := np.flatnonzero(g.row_id == find_exchange(exchange).id)):
        raise _outside(f"{exchange['input']!r} in {exchange['output']!r}")
    if found[0] in g.copies.copy:
        original = g.originals(found[:1])[0]
        raise InputError(
            f"A hook cannot set {g.describe(found[0])}: it is an allocated share of "
            f"{g.describe(original)}. List that exchange in `writes`."
        )
    if g.term[found[0]]:
        raise InputError(
            f"A hook cannot set {g.describe(found[0])}: it belongs to a double-counting "
            "correction, and is recalculated from the table. List the table's own exchange in "
            "`writes`, or the link to the sector."
        )
    return int(found[0])


def _outside(exchange: str) -> InputError:
    return InputError(
        f"A hook writes {exchange}, which is not in the demand's supply chain. Take it out of "
        "`writes`."
    )


class MethodReading(NamedTuple):
    name: tuple[str, ...]
    factors: Factors
    reading: fields.Reading
    is_flow: bool

    @property
    def counts(self) -> Array:
        """Which factors can be other than zero."""
        return (self.reading.distributions.amount != 0) | (self.reading.distributions.family != 0)


class ModelBuilder:
    """Traces demands and reads their fields. `model` then needs them free of fatal faults."""

    def __init__(
        self,
        g: Graph,
        demands: Sequence[Demand],
        indicators: Sequence[Indicator],
        options: ReadOptions,
    ) -> None:
        self.g, self.options = g, options
        joined = {key: amount for demand in demands for key, amount in demand.items()}
        self.demand = {g.index[key]: amount for key, amount in joined.items()}
        self.overrides, self.parameters = Overrides(g, list(options.packages)), Parameters()
        self.moves = Moves(g, self.parameters, options.scenarios) if options.scenarios else None
        self.written = np.array([_position(g, exchange) for exchange in options.writes], int)
        self.reading = fields.read(g.stored, keep_loc=options.keep_loc)
        self.sampled = options.scope.exchanges(g)
        self.varies = (self.reading.distributions.family != 0) & self.sampled & (g.term == 0)
        self.varies[self.written] = True
        self.chain = self._trace()
        exchanges = self.chain.exchanges
        self.in_matrix, self.used = np.zeros((2, len(g.kind)), bool)
        self.in_matrix[exchanges] = True
        # An allocated exchange is drawn, checked and classified once, for all of its copies.
        self.originals = g.originals(exchanges)
        self.used[self.originals] = True
        if len(outside := self.written[~self.used[self.written]]):
            raise _outside(g.describe(outside[0]))
        self.emissions = exchanges[g.kind[exchanges] == Kind.BIOSPHERE]
        self.flows = np.flatnonzero(np.bincount(g.input[self.emissions]))
        self.methods = [self._method(indicator) for indicator in indicators]
        self.characterised = np.zeros(len(g.nodes), bool)
        self.characterised[self.overrides.factor_flows()] = True
        if self.characterised.any() and len(indicators) > 1:
            raise InputError("A datapackage with characterization factors goes with one method.")
        for method in self.methods:
            self.characterised[method.factors.flow[method.counts]] = True
        self.formulas = self._formulas()
        self.defects = self._defects()

    def _method(self, indicator: Indicator) -> MethodReading:
        name: Any = indicator.name
        factors = (
            flow_factor(self.g, name, self.flows)
            if indicator.is_flow
            else read_factors(name, self.g, self.flows)
        )
        reading = fields.read(factors.stored, keep_loc=self.options.keep_loc)
        return MethodReading(name, factors, reading, indicator.is_flow)

    def _trace(self) -> SupplyChain:
        g = self.g
        live = (g.stored.amount != 0) | (g.kind == Kind.PRODUCTION) | (g.choice > 0)
        live |= self.varies | (g.term > 0) | ((g.formula > 0) & bool(self.parameters.rows))
        for fault, rows in self.reading.faults.items():
            live[rows] |= fault.severity == "error"
        live[g.copies.copy] = live[g.copies.original]
        live[self.overrides.exchanges] = True
        if self.moves:
            live[self.moves.exchanges] = True
        return trace(g, self.demand, live)

    def _formulas(self) -> Formulas:
        g = self.g
        candidates = self.originals[g.formula[self.originals] > 0]
        of_parameters = self.options.scope.parameters(g)[g.database[g.output[candidates]]]
        candidates = candidates[self.sampled[candidates] | of_parameters]
        candidates = np.setdiff1d(candidates, np.r_[self.written, self.overrides.replaced])
        scored = (g.kind[candidates] != Kind.BIOSPHERE) | self.characterised[g.input[candidates]]
        return Formulas(
            g, self.parameters, candidates, scored, keep_loc=self.options.keep_loc, moves=self.moves
        )

    def _defects(self) -> Defects:
        g, defects = self.g, Defects(self.g.nodes)
        for fault, rows in self.reading.faults.items():
            rows = rows[self.used[rows] & (self.sampled[rows] | (fault is fields.Fault.AMOUNT))]
            scored = (g.kind[rows] != Kind.BIOSPHERE) | self.characterised[g.input[rows]]
            defects.add(fault, g.kind[rows], g.output[rows], g.input[rows], scored)
        defects.remarks += [
            *self.formulas.remarks(),
            *chain_warnings.of_back_ends(g, self.chain.activities),
        ]
        defects.remarks += chain_warnings.of_hybrids(g, self.flows, self.characterised)
        for name, factors, reading, _ in self.methods:
            defects.remarks += chain_warnings.of_method(g, name, factors)
            for fault, rows in reading.faults.items():
                if self.options.scope.factors or fault is fields.Fault.AMOUNT:
                    kind, none = np.full((2, len(rows)), [[Kind.CHARACTERIZATION], [-1]])
                    defects.add(fault, kind, none, factors.flow[rows], none < 0, name)
        return defects

    def model(self) -> Model:
        """Also adds to `defects` the cells in which it differs from Brightway's matrices."""
        g, exchanges = self.g, self.originals
        if not self.characterised.any():
            raise chain_warnings.nothing_characterised(
                g, self.methods[0].name, self.demand, self.flows
            )
        all_choices = choices_and_factors.read_choices(g, exchanges)
        lines = [line for lines in all_choices for line in lines]
        self._check_written(lines)
        choices = [[line for line in lines if self.sampled[line.carrier]] for lines in all_choices]
        choices = [lines for lines in choices if lines]
        factors = choices_and_factors.read_link_factors(g, exchanges[self.sampled[exchanges]])

        amounts = Amounts(g)
        inputs = RandomInputs(g, amounts.wiring)
        if self.moves:
            self.moves.wire(amounts.wiring, inputs)
        self._wire_amounts(amounts, inputs)
        amounts.follow_originals(self.in_matrix)
        counted = self.overrides.wire(
            amounts, inputs, self.in_matrix, self._characterization(inputs), self._stated_factors()
        )
        links = amounts.scale_with_production(self.chain, lines)
        amounts.apply_factors(factors, inputs.add_factors(factors))
        amounts.apply_choices(choices, inputs.add_choices(choices))
        following = self.in_matrix.copy()
        following[self.overrides.changed] = False
        amounts.follow_originals(following)
        self.stale, stands_for = follow_parts(amounts, self.chain, links)
        derived, slots = amounts.wiring.finish()
        counted = replace(counted, slot=slots[counted.slot])
        finished, owners = inputs.finish()
        rated = self.chain.activities[g.quality[self.chain.activities] > 0].tolist()
        chosen = {
            e: (i, choice_name(g, line))
            for i, some in enumerate(all_choices)
            for line in some
            for e in line.exchanges
        }
        copies = g.copies.where(g.choice[g.copies.copy] > 0)
        pairs = zip(copies.copy.tolist(), copies.original.tolist(), strict=True)
        model = Model(
            g.nodes,
            system_of(g, self.chain, amounts.coefficient, slots[amounts.slot], counted),
            finished,
            derived,
            owners,
            choices=chosen | {copy: chosen[e] for copy, e in pairs if e in chosen},
            quality={node: g.decode(stored.QUALITY, g.quality[node], node) for node in rated},
            register=self._register(owners),
            stands_for=stands_for,
        )
        methods = {i: method.name for i, method in enumerate(self.methods) if not method.is_flow}
        recovered = np.array([f for method in self.methods for f in method.factors.recovered], int)
        self.defects.remarks += comparison.of_model(g, model, methods, recovered)
        return model

    def _wire_amounts(self, amounts: Amounts, inputs: RandomInputs) -> None:
        """A hook or a datapackage comes first, then a formula, then shares, then a distribution."""
        g, free = self.g, self.used & self.sampled
        free[self.written] = free[self.overrides.replaced] = free[self.formulas.exchanges] = False
        self.formulas.wire(amounts, inputs)
        groups = choices_and_factors.read_shares(
            g, np.flatnonzero(self.used & self.sampled & (g.dependence > 0))
        )
        shares = np.array([e for members, _ in groups for e in members], int)
        if len(taken := shares[~free[shares]]):
            raise InputError(
                f"{g.describe(taken[0])} is one of a group of shares, so a formula, a hook or a "
                "datapackage cannot set it too. Remove that, or call `remove_dependence`."
            )
        free[shares] = False
        random = (
            np.union1d(np.flatnonzero(free & self.varies), self.written)
            if len(self.written)
            else np.flatnonzero(free & self.varies)
        )
        table = self.reading.distributions[random]
        # A hook sees the stored amount of an exchange that `sample` leaves out.
        table.family[~self.sampled[random]] = Family.CONSTANT
        amounts.set(random, 1.0, inputs.add_exchanges(random, table, self.written))
        if groups:
            stated = [g.stored.amount[members] for members, _ in groups]
            alpha = np.concatenate(
                [a / a.sum() * size for a, (_, size) in zip(stated, groups, strict=True)]
            )
            gammas = Distributions.of(Family.GAMMA, alpha, loc=0, scale=1, shape=alpha)
            group = np.repeat(np.arange(len(groups)), [len(a) for a in stated])
            amounts.share_out(shares, group, inputs.add_exchanges(shares, gammas, self.written))

    def _check_written(self, lines: list[choices_and_factors.ChoiceLine]) -> None:
        others = {e for line in lines for e in line.exchanges if e != line.carrier}
        if written := others.intersection(self.written):
            raise InputError(
                f"A hook cannot set {self.g.describe(min(written))}: it is a candidate of a "
                "choice. List the representative's exchange in `writes`, which holds the amount "
                "for all candidates."
            )

    def _characterization(self, inputs: RandomInputs) -> Entries:
        """By node."""
        entries = Entries.of([], [])
        for number, method in enumerate(self.methods):
            factors, table = method.factors, method.reading.distributions
            random = np.flatnonzero((table.family != 0) & self.options.scope.factors)
            slot, coefficient = np.full(len(table), ONE), table.amount.copy()
            slot[random], coefficient[random] = inputs.add_characterization(
                factors, random, table[random]
            )
            entries += Entries.of(factors.flow, factors.flow, coefficient, slot, number)[
                method.counts
            ]
        return entries

    def _stated_factors(self) -> Array:
        _, factors, reading, _ = self.methods[0]
        return np.bincount(factors.flow, reading.distributions.amount, len(self.g.nodes))

    def _register(self, owners: list[Sources]) -> Sources:
        """The sources of the study, the methods and the supply chain."""
        g, nodes = self.g, self.chain.activities
        tagged = self.chain.exchanges[g.sources[self.chain.exchanges] > 0]
        texts = np.r_[
            g.sources[tagged], g.node_sources[nodes], g.database_sources[g.database[nodes]]
        ]
        texts, first = np.unique(texts, return_index=True)
        where = np.r_[g.output[tagged], nodes, nodes][first]
        found = [named_row("study").sources(), *(method.factors.sources for method in self.methods)]
        found += [
            g.decode(stored.SOURCES, *pair) for pair in zip(texts, where, strict=True) if pair[0]
        ]
        return tuple({source.id: source for tier in (*found, *owners) for source in tier}.values())

    def warn(self) -> None:
        g, chain = self.g, self.chain
        self.defects.warn()
        chain_warnings.warn_of_parts(g, chain, self.stale)
        for method in self.methods:
            counts = np.zeros(len(g.nodes), bool)
            counts[method.factors.flow[method.counts]] = True
            if len(self.methods) > 1 and not counts.any():
                warn(f"{method.name!r} counts nothing in these supply chains, so its scores are 0.")
            elif g.is_table.any():
                chain_warnings.warn_of_silent_tables(
                    g, chain, method.name, self.emissions[counts[g.input[self.emissions]]]
                )
        chain_warnings.warn_of_unknown_types(g, chain)
        chain_warnings.warn_of_idle_scope(g, chain, self.options.scope)

"""Read the model of a demand and a method from the current project."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..distributions import fields
from ..distributions.families import Array
from ..engine.model import Kind, Model
from ..engine.system import ONE, Entries
from ..errors import DataError, InputError, finite_number
from . import doubts, recipes, stored
from .amounts import Amounts
from .defects import Defects
from .graph import Graph
from .linking.following import follow_parts
from .method import Factors, read_factors
from .project import Key, bd, describe, find_exchange, find_node, require_method
from .random_inputs import RandomInputs, choice_name
from .scope import Scope
from .supply_chain import SupplyChain, system_of, trace


@dataclass(frozen=True)
class Read:
    model: Model
    defects: Defects
    demand: dict[Key, float]
    method: tuple[str, ...]
    unit: str | None
    written: list[int]  # the slot of each exchange that hooks write


def read_model(
    demand: Any,
    method: Any,
    *,
    scope: Scope,
    tolerate: bool = False,
    keep_loc: bool = False,
    writes: Sequence[Any] = (),
) -> Read:
    """An arranged model. `tolerate` reads invalid distributions as constants."""
    amounts, name = demand_by_key(demand), require_method(method)
    rows = [find_exchange(exchange).id for exchange in writes]
    g = Graph({database for database, _ in amounts})
    written = np.array([_position(g, *pair) for pair in zip(rows, writes, strict=True)], int)
    builder = Builder(g, amounts, name, scope, keep_loc, written)
    builder.defects.report(tolerate=tolerate)
    model = builder.model().arranged()
    builder.warn()
    slots = [model.first_input + int(np.argmax(model.inputs.exchange == e)) for e in written]
    return Read(
        model, builder.defects, amounts, name, bd().methods[name].get("unit") or None, slots
    )


def demand_by_key(demand: Any) -> dict[Key, float]:
    if not isinstance(demand, Mapping) or hasattr(demand, "key"):
        raise InputError("The demand must map activities to amounts, as in {activity: 1}.")
    amounts: dict[Key, float] = {}
    for name, amount in demand.items():
        node = find_node(name)
        amount = finite_number(f"The demand for {describe(node)}", amount)
        amounts[node.key] = amounts.get(node.key, 0.0) + amount
    if not any(amounts.values()):
        raise InputError("The demand is empty, or all zero. Give an amount, as in {activity: 1}.")
    return {key: amount for key, amount in amounts.items() if amount}


def _position(g: Graph, row_id: int, exchange: Any) -> int:
    if not len(found := np.flatnonzero(g.row_id == row_id)):
        raise _outside(f"{exchange['input']!r} in {exchange['output']!r}")
    return int(found[0])


def _outside(exchange: str) -> InputError:
    return InputError(
        f"A hook writes {exchange}, which is not in the demand's supply chain. Take it out of "
        "`writes`."
    )


class Builder:
    """Traces a demand and reads its fields. `model` then needs them free of fatal faults."""

    def __init__(
        self,
        g: Graph,
        demand: dict[Key, float],
        method: tuple[str, ...],
        scope: Scope,
        keep_loc: bool,
        written: Array,
    ) -> None:
        self.g, self.method, self.written = g, method, written
        for key in set(demand) - set(g.index):
            backend = bd().databases[key[0]].get("backend")
            raise DataError(
                f"Database {key[0]!r} uses the {backend!r} back end. Convert it to 'sqlite'."
            )
        self.demand = {g.index[key]: amount for key, amount in demand.items()}
        self.reading = fields.read(g.stored, keep_loc=keep_loc)
        self.scope, self.sampled = scope, scope.exchanges(g)
        for e in written[g.term[written] > 0]:
            raise InputError(
                f"A hook writes {g.describe(e)}, which follows its sector. Write the sector's own "
                "exchange, or the link."
            )
        self.varies = (self.reading.distributions.family != 0) & self.sampled & (g.term == 0)
        self.varies[written] = True
        self.chain = self._trace()
        exchanges = self.chain.exchanges
        self.used = np.zeros(len(g.kind), bool)
        self.used[exchanges] = True
        for e in written[~self.used[written]]:
            raise _outside(g.describe(e))
        self.emissions = exchanges[g.kind[exchanges] == Kind.BIOSPHERE]
        self.flows = np.flatnonzero(np.bincount(g.input[self.emissions]))
        self.factors: Factors = read_factors(method, g, self.flows)
        self.factors_vary = scope.factors
        self.factor_reading = fields.read(self.factors.stored, keep_loc=keep_loc)
        self.characterised = np.zeros(len(g.nodes), bool)
        table = self.factor_reading.distributions
        self.characterised[self.factors.flow[(table.amount != 0) | (table.family != 0)]] = True
        self.defects = self._defects()

    def _trace(self) -> SupplyChain:
        g = self.g
        live = (g.stored.amount != 0) | (g.kind == Kind.PRODUCTION) | (g.choice > 0)
        live |= self.varies | (g.term > 0)
        for fault, rows in self.reading.faults.items():
            live[rows] |= fault.severity == "error"
        return trace(g, self.demand, live)

    def _defects(self) -> Defects:
        g, defects = self.g, Defects(self.g.nodes, self.method)
        for fault, rows in self.reading.faults.items():
            rows = rows[self.used[rows] & (self.sampled[rows] | (fault is fields.Fault.AMOUNT))]
            scored = (g.kind[rows] != Kind.BIOSPHERE) | self.characterised[g.input[rows]]
            defects.add(fault, g.kind[rows], g.output[rows], g.input[rows], scored)
        for fault, rows in self.factor_reading.faults.items():
            if self.factors_vary or fault is fields.Fault.AMOUNT:
                kind, everyone = np.full(len(rows), Kind.CHARACTERIZATION), np.ones(len(rows), bool)
                defects.add(fault, kind, np.full(len(rows), -1), self.factors.flow[rows], everyone)
        return defects

    def model(self) -> Model:
        g, exchanges = self.g, self.chain.exchanges
        if not self.characterised.any():
            raise doubts.nothing_characterised(g, self.method, self.demand, self.flows)
        all_choices = recipes.read_choices(g, exchanges)
        lines = [line for lines in all_choices for line in lines]
        self._check_written(lines)
        choices = [[line for line in lines if self.sampled[line.carrier]] for lines in all_choices]
        choices = [lines for lines in choices if lines]
        factors = recipes.read_link_factors(g, exchanges[self.sampled[exchanges]])

        amounts = Amounts(g)
        inputs = RandomInputs(g, amounts.wiring)
        random = np.flatnonzero(self.varies & self.used)
        table = self.reading.distributions[random]
        # A hook sees the amount of what `sample` leaves out.
        table.family[~self.sampled[random]] = 0
        amounts.set(random, 1.0, inputs.add_exchanges(random, table, self.written))
        links = amounts.scale_with_production(self.chain, lines)
        amounts.apply_factors(factors, inputs.add_factors(factors))
        amounts.apply_choices(choices, inputs.add_choices(choices))
        self.stale = follow_parts(amounts, self.chain, links)
        characterization = self._characterization(inputs)
        derived, slots = amounts.wiring.finish()
        system = system_of(
            g,
            self.chain,
            amounts.coefficient,
            slots[amounts.slot],
            replace(characterization, slot=slots[characterization.slot]),
        )
        finished, owners = inputs.finish()
        rated = self.chain.activities[g.quality[self.chain.activities] > 0].tolist()
        return Model(
            g.nodes,
            system,
            finished,
            derived,
            owners,
            choices={
                e: (i, choice_name(g, line))
                for i, some in enumerate(all_choices)
                for line in some
                for e in line.exchanges
            },
            quality={node: g.decode(stored.QUALITY, g.quality[node], node) for node in rated},
        )

    def _check_written(self, lines: list[recipes.Line]) -> None:
        others = {e for line in lines for e in line.exchanges if e != line.carrier}
        for e in others.intersection(self.written):
            raise InputError(
                f"A hook writes {self.g.describe(e)}, a candidate of a choice. Write the "
                "representative's exchange, which holds the amount for all candidates."
            )

    def _characterization(self, inputs: RandomInputs) -> Entries:
        factors, table = self.factors, self.factor_reading.distributions
        random = np.flatnonzero((table.family != 0) & self.factors_vary)
        slot, coefficient = np.full(len(table), ONE), table.amount.copy()
        slot[random], coefficient[random] = inputs.add_characterization(
            factors, random, table[random]
        )
        entries = Entries.of(factors.flow, factors.flow, coefficient, slot)
        return entries[self.characterised[factors.flow]]

    def warn(self) -> None:
        g, chain = self.g, self.chain
        doubts.warn_of_parts(g, chain, self.stale)
        doubts.warn_of_silent_tables(
            g, chain, self.method, self.emissions[self.characterised[g.input[self.emissions]]]
        )
        doubts.warn_of_unknown_types(g, chain)
        doubts.warn_of_idle_scope(g, chain, self.scope)
        doubts.warn_of_parameters(g, chain.exchanges[self.sampled[chain.exchanges]])

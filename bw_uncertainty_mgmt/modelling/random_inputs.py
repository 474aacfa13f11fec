"""Give each random quantity a slot and an owner."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ..brightway import stored
from ..brightway.parameters import Handle, describe
from ..core.arrays import Array
from ..core.keys import combine, text_key
from ..core.labels import SCENARIO, distinct
from ..core.nodes import Kind
from ..core.source import Sources, UncertaintySource, owners
from ..distributions.factor import Factor
from ..distributions.families import Distributions, Family
from ..engine.model.derived import AT_REST, Wiring
from ..engine.model.model import Group, Inputs
from .choices_and_factors import ChoiceLine
from .graph import Graph, objects
from .method import Factors
from .parameters.switches import Switch

SCENARIO_KEY = np.uint64(text_key("scenario"))
SCENARIO_SOURCE = UncertaintySource(
    SCENARIO,
    location="scenario",
    nature="ambiguity",
    level="comparative",
    treatment="Each draw takes one of the scenarios, by their weights.",
)


class RandomInputs:
    def __init__(self, g: Graph, wiring: Wiring) -> None:
        self._g, self._wiring = g, wiring
        self._parts: list[Inputs] = []
        self._owners: dict[Sources, int] = {}

    def finish(self) -> tuple[Inputs, list[Sources]]:
        parts, self._parts = self._parts, []
        return Inputs.join(parts), list(self._owners)

    def _add(self, inputs: Inputs) -> Array:
        self._parts.append(inputs)
        return self._wiring.inputs(len(inputs))

    def _owner(self, tiers: Iterable[Iterable[UncertaintySource]], quantity: str) -> int:
        return self._owners.setdefault(owners(tiers, quantity), len(self._owners))

    def _shared_tiers(self, exchanges: list[int]) -> list[Sources]:
        """The tiers of an input that sits on several exchanges."""
        return [tuple(chain(*tier)) for tier in zip(*map(self._g.tiers, exchanges), strict=True)]

    def _only_activity(self, exchanges: list[int]) -> int:
        activities = set(self._g.output[exchanges])
        return activities.pop() if len(activities) == 1 else -1

    def add_exchanges(self, exchanges: Array, table: Distributions, own: Array) -> Array:
        """Give exchanges their slots. A hybrid copy shares its origin's, unless one is in `own`."""
        g = self._g
        keys = g.stream_keys(exchanges)
        if not set(g.origins.values()) & {*g.databases} and len(g.origins) < 2:
            return self._add_distinct(exchanges, table, keys)
        fields = (np.asarray(column, float).view(np.uint64) for column in vars(table).values())
        apart = np.where(np.isin(exchanges, own), exchanges + 1, 0)
        same = combine(keys, *fields, g.extra[exchanges], g.dependence[exchanges], apart)
        _, first, alike = np.unique(same, return_index=True, return_inverse=True)
        return self._add_distinct(exchanges[first], table[first], keys[first])[alike]

    def _add_distinct(self, exchanges: Array, table: Distributions, keys: Array) -> Array:
        g, groups = self._g, np.empty(len(exchanges), object)
        for i in np.flatnonzero(g.dependence[exchanges]).tolist():
            e = exchanges[i]
            tag = g.decode(stored.DEPENDENCE, g.dependence[e], g.output[e])
            groups[i] = _group(tag, self._copy_mark(e, tag))
        annotations = np.ravel_multi_index(tuple(g.tier_texts(exchanges)), (len(g.texts),) * 3)
        _, first, alike = np.unique(annotations, return_index=True, return_inverse=True)
        owner = np.array([self._owner(g.tiers(e), "amount") for e in exchanges[first]], int)
        return self._add(
            Inputs.of(
                table,
                key=keys,
                kind=g.kind[exchanges],
                activity=g.output[exchanges],
                input=g.input[exchanges],
                exchange=exchanges,
                owner=owner[alike],
                group=groups,
                extra=_extra(table, lambda i: g.texts[g.extra[exchanges[i]]]),
            )
        )

    @cached_property
    def _copied(self) -> set[int]:
        """The tags of dependence that are on several activities."""
        g, tagged = self._g, np.flatnonzero(self._g.dependence)
        pairs = set(
            zip(g.dependence[tagged].tolist(), g.node_keys[g.output[tagged]].tolist(), strict=True)
        )
        return {text for text, count in Counter(text for text, _ in pairs).items() if count > 1}

    def _copy_mark(self, e: int, tag: stored.Dependence) -> str:
        """Text that tells a copied correlation from its original. Empty for the original.

        A copy of an activity or a database inherits the correlation, but must draw on its own.
        """
        database, code = self._g.nodes.key[self._g.output[e]]
        own = [self._g.origins.get(database, database), code]
        if not tag.home or own == tag.home or self._g.dependence[e] not in self._copied:
            return ""
        return repr(own[:1] if code == tag.home[1] else own)

    def _activity_of(self, row: Any) -> int:
        return self._g.index.get((getattr(row, "database", ""), getattr(row, "code", "")), -1)

    def _parameter_tiers(self, handle: Handle, row: Any) -> list[Sources]:
        """A parameter inherits the sources of its activity and its database."""
        g, node, database = self._g, self._activity_of(row), getattr(row, "database", None)
        activity = {stored.SOURCES.name: g.texts[g.node_sources[node]]} if node >= 0 else {}
        above = g.metadata[g.databases.index(database)] if database in g.databases else {}
        where = f"the {describe(handle)}"
        return [stored.SOURCES.get(tier, where) or () for tier in (row.dict, activity, above)]

    def add_switches(self, switches: list[Switch], rows: Mapping[Handle, Any]) -> Array:
        owner = []
        for switch in switches:
            tiers = (self._parameter_tiers(handle, rows[handle]) for handle in switch.options)
            own, *inherited = (tuple(chain(*tier)) for tier in zip(*tiers, strict=True))
            # An option's amount is not uncertain, so a source on an option is about the choice.
            adopted = [replace(s, quantifies="choice") for s in own if s.quantifies == "amount"]
            owner.append(self._owner([own, adopted, *inherited], "choice"))
        keys = [text_key("parameter", *switch.handle) for switch in switches]
        return self._add(
            Inputs.of(
                Distributions.of(Family.CONSTANT, np.full(len(switches), AT_REST)),
                key=np.array(keys, np.uint64),
                kind=Kind.CHOICE,
                activity=[self._activity_of(rows[switch.options[0]]) for switch in switches],
                owner=owner,
                name=_parameter_names([switch.handle for switch in switches]),
                weights=objects([switch.weights for switch in switches]),
            )
        )

    def add_parameters(self, rows: Mapping[Handle, Any], table: Distributions) -> Array:
        data, places = [row.dict for row in rows.values()], [f"the {describe(h)}" for h in rows]
        owner = [self._owner(self._parameter_tiers(*pair), "amount") for pair in rows.items()]
        tags = [stored.DEPENDENCE.get(own, where) for own, where in zip(data, places, strict=True)]
        return self._add(
            Inputs.of(
                table,
                key=np.array([text_key("parameter", *handle) for handle in rows], np.uint64),
                kind=Kind.PARAMETER,
                activity=[self._activity_of(row) for row in rows.values()],
                owner=owner,
                name=_parameter_names(rows),
                extra=_extra(table, lambda i: data[i][stored.DISTRIBUTION.name]),
                group=objects([tag and _group(tag) for tag in tags]),
            )
        )

    def add_scenario(self, count: int) -> Array:
        """The choice among some scenarios. A last one, never drawn, is the stored amounts."""
        return self._add(
            Inputs.of(
                Distributions.of(Family.CONSTANT, np.full(1, AT_REST)),
                key=SCENARIO_KEY,
                kind=Kind.CHOICE,
                owner=self._owner([[SCENARIO_SOURCE]], "choice"),
                name=SCENARIO,
                weights=objects([np.r_[np.full(count, 1 / count), 0]]),
            )
        )

    def add_package(self, name: str, columns: int, in_turn: bool) -> Array:
        return self._add(
            Inputs.of(
                Distributions.of(Family.DISCRETE_UNIFORM, AT_REST, minimum=0, maximum=columns),
                key=np.uint64(text_key("datapackage", name)),
                kind=Kind.PRESAMPLED if in_turn else Kind.SCENARIO,
                owner=self._owner([], "amount"),
                name=name,
            )
        )

    def add_characterization(
        self, factors: Factors, rows: Array, table: Distributions
    ) -> tuple[Array, Array]:
        """The slot and the coefficient of each factor. Those of one gas share an input."""
        firsts: dict[object, int] = {}
        first = np.arange(len(rows))
        for i, name in enumerate(factors.shared[rows]):
            # A factor that was since given another spread is on its own.
            if (
                name
                and table.family[i] == Family.NORMAL
                and table.amount[i]
                and not table[[i]].bounded[0]
            ):
                first[i] = firsts.setdefault((name, round(table.scale[i] / table.amount[i], 9)), i)
        own, alike = np.unique(first, return_inverse=True)
        slots = self._add(
            Inputs.of(
                table[own],
                key=factors.stream_keys[rows[own]],
                kind=Kind.CHARACTERIZATION,
                input=factors.flow[rows[own]],
                owner=self._owner([factors.sources], "amount"),
                extra=_extra(table[own], lambda i: factors.extra[rows[own[i]]]),
            )
        )
        follows = first != np.arange(len(rows))
        ratio = np.divide(table.amount, table.amount[first], out=np.ones(len(rows)), where=follows)
        return slots[alike], ratio

    def add_choices(self, choices: list[list[ChoiceLine]]) -> Array:
        g, firsts = self._g, [lines[0] for lines in choices]
        exchanges = [[e for line in lines for e in line.exchanges] for lines in choices]
        keys = combine(
            g.stream_keys(np.array([line.exchanges[0] for line in firsts], int)), Kind.CHOICE
        )
        for i, line in enumerate(firsts):
            if line.name:
                keys[i] = text_key("choice", line.name)
        return self._add(
            Inputs.of(
                Distributions.of(Family.CONSTANT, np.full(len(choices), AT_REST)),
                key=keys,
                kind=Kind.CHOICE,
                activity=[self._only_activity(found) for found in exchanges],
                input=g.input[np.array([line.carrier for line in firsts], int)],
                owner=[self._owner(self._shared_tiers(found), "choice") for found in exchanges],
                name=objects([choice_name(g, line) for line in firsts]),
                weights=objects([line.weights for line in firsts]),
            )
        )

    def add_factors(self, factors: dict[Factor, list[int]]) -> Array:
        sigma = [factor.sigma for factor in factors]
        return self._add(
            Inputs.of(
                Distributions.of(Family.LOGNORMAL, np.ones(len(factors)), loc=0.0, scale=sigma),
                key=np.array([text_key("factor", f.name) for f in factors], np.uint64),
                kind=Kind.FACTOR,
                activity=[self._only_activity(links) for links in factors.values()],
                input=[self._g.input[links[0]] for links in factors.values()],
                owner=[self._factor_owner(links) for links in factors.values()],
                name=objects([factor.name for factor in factors]),
            )
        )

    def _factor_owner(self, links: list[int]) -> int:
        # On a link with no distribution, the factor is all that makes the amount uncertain.
        bare = [self._g.tiers(e)[0] for e in links if self._g.stored.family[e] == 0]
        adopted = [
            replace(s, quantifies="factor") for s in chain(*bare) if s.quantifies == "amount"
        ]
        own, *inherited = self._shared_tiers(links)
        return self._owner([own, adopted, *inherited], "factor")


def _parameter_names(handles: Iterable[Handle]) -> Array:
    return objects(distinct([[name, f"{name} ({at or 'project'})"] for _, at, name in handles]))


def _group(tag: stored.Dependence, copy: str = "") -> Group:
    return Group(tag.kind, tag.name, tag.identity + copy, tuple(tag.loadings or ()))


def _extra(table: Distributions, text: Callable[[int], str]) -> Array:
    found = np.empty(len(table), object)
    for i in np.flatnonzero(table.family == Family.EXTRA).tolist():
        found[i] = stored.attached(text(i)).distribution
    return found


def choice_name(g: Graph, line: ChoiceLine) -> str:
    name, place = (column[g.input[line.carrier]] for column in (g.nodes.name, g.nodes.place))
    return line.name or (f"{name} ({place})" if place else name) + " or alternatives"

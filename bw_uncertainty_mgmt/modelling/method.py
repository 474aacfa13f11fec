"""The characterization factors of a method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..brightway import stored
from ..brightway.method_lines import method_lines
from ..brightway.project import Key, bd, is_in_sqlite, is_key, is_legacy, node_keys_by_id
from ..core.arrays import Array
from ..core.keys import combine, text_key
from ..core.source import Sources
from ..distributions.families import Distributions
from .graph import Graph, objects, repeats
from .renumbered import former_ids


@dataclass(frozen=True)
class Factors:
    """The factors of some flows. Two for one flow add up, as in Brightway."""

    flow: Array
    stored: Distributions
    stream_keys: Array
    sources: Sources
    shared: Array  # the name under which a factor moves with others, or None
    extra: list[str]  # the text of a family that `stats_arrays` lacks
    gone: int = 0  # how many flows the method names that no longer exist
    recovered: tuple[int, ...] = ()  # the flows that were found again under new ids


def flow_factor(g: Graph, flow: Key, flows: Array) -> Factors:
    """The method whose score is the inventory of one flow."""
    own = flows[flows == g.index.get(flow, -1)].astype(np.int32)
    nothing = objects([None] * len(own))
    return Factors(
        own, Distributions.of(0, np.ones(len(own))), g.node_keys[own], (), nothing, [""] * len(own)
    )


def _is_global(rest: list[Any]) -> bool:
    """`rest` is what follows the factor in a line of a method.

    Legacy Brightway reads it as a location only if it is a single item.
    """
    return not rest or rest[0] == bd().config.global_location or (is_legacy() and len(rest) > 1)


def _gone(g: Graph, names: set[Any]) -> list[Any]:
    """Those of these keys and ids that no node has."""
    if not (names := names.difference(g.index).difference(g.by_id)):
        return []
    keys = node_keys_by_id()
    names = names.difference(keys, keys.values())
    elsewhere = {database for database in bd().databases if not is_in_sqlite(database)}
    return [name for name in names if not (is_key(name) and name[0] in elsewhere)]


def read_factors(method: tuple[str, ...], g: Graph, flows: Array) -> Factors:
    """Of regionalised factors only the global one counts, as in Brightway."""
    lines = [(name, factor) for name, factor, *rest in method_lines(method) if _is_global(rest)]
    names, where = {name for name, _ in lines}, f"method {method!r}"
    reached = set(flows.tolist())
    nodes = {name: g.index.get(name, g.by_id.get(name)) for name in names}
    wanted = {name: node for name, node in nodes.items() if node in reached}
    bare = reached.difference(wanted.values())
    gone = _gone(g, names) if bare else []
    ids = [name for name in gone if not is_key(name)]
    former = {id: f for id, f in (former_ids(g, ids) if ids else {}).items() if f in bare}
    wanted |= former
    found = [(wanted[name], factor) for name, factor in lines if name in wanted]
    flow = np.array([flow for flow, _ in found], np.int32)
    factors = [factor for _, factor in found]
    return Factors(
        flow,
        stored.table_of_numbers(factors, set().union(*factors)),
        combine(g.node_keys[flow], np.uint64(text_key(*method)), repeats(flow)),
        stored.SOURCES.get(bd().methods[method], where) or (),
        objects([stored.SHARED.get(factor, where) for factor in factors]),
        [factor.get(stored.DISTRIBUTION.name, "") for factor in factors],
        len(gone),
        tuple(former.values()),
    )

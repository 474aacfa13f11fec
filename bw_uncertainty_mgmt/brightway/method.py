"""The characterization factors of a method."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..distributions import fields
from ..distributions.families import Array, Distributions
from ..engine import streams
from ..errors import DataError
from ..sources.source import Sources
from . import stored
from .graph import Graph, objects, repeats
from .project import Key, bd, is_key


@dataclass(frozen=True)
class Factors:
    """The factors of some flows. Two for one flow add up, as in Brightway."""

    flow: Array
    stored: Distributions
    stream_keys: Array
    sources: Sources
    shared: Array  # the name under which a factor moves with others, or None
    extra: list[str]  # the text of a family that `stats_arrays` lacks


def method_lines(method: tuple[str, ...]) -> list[tuple[Any, ...]]:
    """Each line as its flow's key or id, its factor as a dict, and its location if it has one."""
    from bw2data.errors import MissingIntermediateData

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResourceWarning)  # the legacy line leaves its file open
            lines = bd().Method(method).load()
    except MissingIntermediateData:
        raise DataError(
            f"Method {method!r} has no factors. Write them with `Method.write`."
        ) from None
    return [
        (
            tuple(name) if is_key(name := getattr(flow, "key", flow)) else name,
            dict(factor) if isinstance(factor, Mapping) else {"amount": factor},
            *location,
        )
        for flow, factor, *location in lines
    ]


def flow_factor(g: Graph, flow: Key, flows: Array) -> Factors:
    """The method whose score is the inventory of one flow."""
    own = flows[flows == g.index.get(flow, -1)].astype(np.int32)
    nothing = objects([None] * len(own))
    return Factors(
        own, Distributions.of(0, np.ones(len(own))), g.node_keys[own], (), nothing, [""] * len(own)
    )


def read_factors(method: tuple[str, ...], g: Graph, flows: Array) -> Factors:
    """Of regionalised factors only the global one counts, as in Brightway."""
    wanted = {name: flow for flow in flows for name in (g.nodes.key[flow], g.node_id[flow])}
    everywhere, where = [bd().config.global_location], f"method {method!r}"
    found = [
        (wanted[name], factor)
        for name, factor, *location in method_lines(method)
        if name in wanted and location in ([], everywhere)
    ]
    flow = np.array([flow for flow, _ in found], np.int32)
    return Factors(
        flow,
        fields.tabulate(stored.numbers(factor) for _, factor in found),
        streams.combine(g.node_keys[flow], np.uint64(streams.text_key(*method)), repeats(flow)),
        stored.SOURCES.get(bd().methods[method], where) or (),
        objects([stored.SHARED.get(factor, where) for _, factor in found]),
        [factor.get(stored.DISTRIBUTION.name, "") for _, factor in found],
    )

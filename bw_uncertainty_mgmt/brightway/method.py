"""The characterization factors of a method."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..distributions import fields
from ..distributions.families import Array, Distributions
from ..engine import streams
from ..errors import DataError
from ..sources.source import Sources
from . import stored
from .graph import Graph, repeats
from .project import bd, is_key


@dataclass(frozen=True)
class Factors:
    """The factors of some flows. Two for one flow add up, as in Brightway."""

    flow: Array
    stored: Distributions
    stream_keys: Array
    sources: Sources


def read_factors(method: tuple[str, ...], g: Graph, flows: Array) -> Factors:
    """Of regionalised factors only the global one counts, as in Brightway."""
    from bw2data.errors import MissingIntermediateData

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResourceWarning)  # the legacy line leaves its file open
            lines = bd().Method(method).load()
    except MissingIntermediateData:
        raise DataError(
            f"Method {method!r} has no factors. Write them with `Method.write`."
        ) from None
    wanted = {name: flow for flow in flows for name in (g.nodes.key[flow], g.node_id[flow])}
    found, rows, everywhere = [], [], bd().config.global_location
    for line in lines:
        name = getattr(line[0], "key", line[0])
        flow = wanted.get(tuple(name) if is_key(name) else name)
        if flow is not None and (len(line) < 3 or line[2] == everywhere):
            found.append(flow)
            rows.append(
                fields.parse(line[1] if isinstance(line[1], Mapping) else {"amount": line[1]})
            )
    flow_of = np.array(found, np.int32)
    keys = streams.combine(
        g.node_keys[flow_of], np.uint64(streams.text_key(*method)), repeats(flow_of)
    )
    sources = stored.SOURCES.get(bd().methods[method], f"method {method!r}")
    return Factors(flow_of, fields.tabulate(rows), keys, sources or ())

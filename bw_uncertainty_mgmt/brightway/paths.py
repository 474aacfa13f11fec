"""Structural paths of a demand in the current project."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import paths
from ..errors import InputError, finite_number, whole_number
from .graph import Graph
from .linking.stored_parts import stored_parts
from .project import demand_by_key, require_method
from .static import Static, factors_by_node


def structural_paths(
    demand: Mapping[Any, float],
    method: Any,
    *,
    limit: int = 25,
    cutoff: float = 1e-4,
    depth: int = 12,
) -> pd.DataFrame:
    """The chains of suppliers whose last emissions count most, through processes and sectors.

    The last row is the remainder, so the rows add up to the deterministic score.

    Args:
        demand: As for `monte_carlo`, as is `method`.
        limit: The most paths to list.
        cutoff: The smallest share of the score that a path may have.
        depth: The most steps from the demand.
    """
    if finite_number("`cutoff`", cutoff) < 0:
        raise InputError(f"`cutoff` must be 0 or more, not {cutoff}.")
    amounts, name = demand_by_key(demand), require_method(method)
    g = Graph({database for database, _ in amounts})
    static = Static(g, {g.index[key]: amount for key, amount in amounts.items()})
    bases = [parts.terms[parts.base] for parts in stored_parts(g, static.chain.exchanges)]
    return paths.structural_paths(
        static.system(factors_by_node(g, name)),
        g.nodes,
        np.concatenate([np.zeros(0, int), *bases]),
        limit=whole_number("`limit`", limit, least=1),
        cutoff=cutoff,
        depth=whole_number("`depth`", depth, least=0),
    )

"""Read the exchanges that depend on others: choices, factors and corrected sectors."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..distributions.families import Array
from ..engine.model import Kind
from ..errors import DataError, warn
from ..hybrid.factor import Factor
from . import stored
from .graph import Graph


@dataclass(frozen=True)
class Line:
    """The candidates of one call to `add_choice`, in order, and the one that has the amount."""

    name: str | None
    exchanges: list[int]
    weights: Array
    carrier: int


def read_choices(g: Graph, exchanges: Array, origin: Array) -> list[list[Line]]:
    """The choices among `exchanges`, each as the lines that pick together."""
    groups: dict[tuple[int, str], list[tuple[stored.Candidate, int]]] = defaultdict(list)
    for e in exchanges[g.choice[exchanges] > 0]:
        tag = g.decode(stored.CHOICE, g.choice[e], g.output[e])
        groups[g.output[e], tag.group].append((tag, int(e)))
    choices: dict[object, list[Line]] = defaultdict(list)
    for (_, group), members in groups.items():
        line = _line(g, sorted(members, key=lambda member: member[0].position))
        # A corrected sector's copy of a choice picks with the sector's own.
        choices[line.name or (g.output[origin[line.carrier]], group)].append(line)
    for first, *others in choices.values():
        for other in others:
            ends = (g.nodes.describe(g.output[line.carrier]) for line in (first, other))
            check_same_odds(first.name, first.weights, other.weights, " and ".join(ends))
    return list(choices.values())


def check_same_odds(name: str | None, weights: Array, others: Array, where: str) -> None:
    if len(weights) != len(others) or not np.allclose(weights, others, rtol=1e-9, atol=0):
        raise DataError(
            f"The choices named {name!r} in {where} differ in their number of candidates or their "
            "weights, so they cannot pick together. Make them alike, or give each its own name."
        )


def check_same_sigma(factor: Factor, other: Factor, where: str) -> None:
    if factor != other:
        raise DataError(
            f"Factor {factor.name!r} has sigma {factor.sigma} and also sigma {other.sigma}, in "
            f"{where}. Use one sigma, or two names."
        )


def _line(g: Graph, members: list[tuple[stored.Candidate, int]]) -> Line:
    tags, exchanges = [tag for tag, _ in members], [e for _, e in members]
    name = tags[0].name
    activity = g.nodes.describe(g.output[exchanges[0]])
    where = f"The choice {name!r} in {activity}" if name else f"A choice in {activity}"
    weights = np.array([tag.weight for tag in tags])
    if [tag.position for tag in tags] != list(range(tags[0].candidates)) or not weights.any():
        raise DataError(
            f"{where} was made with {tags[0].candidates} candidates, and some have been deleted or "
            "copied. Delete its exchanges, and call `add_choice` again."
        )
    # The amounts decide, so that moving the amount to another candidate makes it representative.
    carriers = [e for e in exchanges if g.stored.amount[e] != 0 or g.stored.family[e] != 0]
    if len(carriers) > 1:
        raise DataError(
            f"{where} has an amount or a distribution on more than one candidate, among them "
            f"{g.nodes.describe(g.input[carriers[1]])}. Keep both on the representative alone."
        )
    marked = [e for tag, e in members if tag.representative]
    return Line(name, exchanges, weights / weights.sum(), [*carriers, *marked, *exchanges][0])


def read_link_factors(g: Graph, exchanges: Array) -> dict[Factor, list[int]]:
    """The factors on `exchanges`, each with its links."""
    links: dict[Factor, list[int]] = defaultdict(list)
    named: dict[str, Factor] = {}
    for e in exchanges[g.factor[exchanges] > 0]:
        factor = g.decode(stored.FACTOR, g.factor[e], g.output[e])
        check_same_sigma(named.setdefault(factor.name, factor), factor, f"the link {g.describe(e)}")
        links[factor].append(int(e))
    return {factor: found for factor, found in links.items() if factor.sigma > 0}


def read_corrections(g: Graph) -> tuple[Array, list[int]]:
    """The exchange whose draws each one takes, and the corrected sectors that are out of date.

    A corrected sector copies exchanges of its sector, and must move with them in every draw.
    """
    origin, corrected = np.arange(len(g.kind)), np.flatnonzero(g.correction).tolist()
    stale: list[int] = []
    if not len(corrected):
        return origin, stale
    order = np.argsort(g.output, kind="stable")
    start = np.searchsorted(g.output[order], np.arange(len(g.nodes) + 1))

    def exchanges_of(node: int) -> dict[tuple[int, int, int], int]:
        return {
            (g.kind[e], -1 if g.kind[e] == Kind.PRODUCTION else g.input[e], g.repeat[e]): e
            for e in order[start[node] : start[node + 1]]
        }

    for node in corrected:
        recipe = g.decode(stored.CORRECTION, g.correction[node], node)
        sector = g.index.get((g.nodes.key[node][0], recipe.sector))
        copies = exchanges_of(node)
        originals = {
            cell: e
            for cell, e in ({} if sector is None else exchanges_of(sector)).items()
            if cell[0] != Kind.TECHNOSPHERE or recipe.rule.keeps(g.nodes.key[cell[1]][1])
        }
        same = {
            copy: originals[cell]
            for cell, copy in copies.items()
            if cell in originals
            and np.isclose(
                g.stored.amount[copy], g.stored.amount[originals[cell]], rtol=1e-9, atol=0
            )
        }
        if not len(same) == len(copies) == len(originals):
            stale.append(int(node))
        for copy, original in same.items():
            # A bulk edit of the table gives both the same distribution.
            alike = all(
                np.array_equal(c[copy], c[original], equal_nan=True)
                for c in vars(g.stored).values()
            )
            if g.stored.family[copy] == 0 or (alike and g.extra[copy] == g.extra[original]):
                origin[copy] = original
    return origin, stale


def warn_of_stale(g: Graph, stale: Array) -> None:
    for node in stale:
        warn(
            f"{g.nodes.describe(node)} no longer matches the sector that it corrects, since one of "
            "them was edited. Its own amounts are used. To refresh it, delete a link to it and "
            "call `link_sector` again."
        )

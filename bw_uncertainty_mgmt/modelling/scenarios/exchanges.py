"""Find the exchanges that the rows of a scenario difference file are about."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...brightway.project import bd, exchange_kinds
from ...core.arrays import Array
from ...core.nodes import Kind
from ..graph import Graph
from .reading import FIELDS, ScenarioFile, parts_of

_End = tuple[str, str, str, str, str, str]  # the first six of `FIELDS`


class NewAmount(NamedTuple):
    """In each scenario, some exchanges between two nodes have a new amount together.

    The amounts are signed as exchanges of this `kind` are. NaN keeps the stored amount.
    """

    row: int  # in the file
    input: int
    output: int
    kind: int
    members: list[int]
    amounts: Array


class Unmatched(Exception):
    """Says why a row changes nothing."""


def _ends(file: ScenarioFile, end: str) -> list[Any]:
    return list(zip(*(file.records.texts(f"{end} {field}") for field in FIELDS[:6]), strict=True))


def databases_of(file: ScenarioFile) -> set[str]:
    """Those of the project that the rows name."""
    named = set()
    for end in ("from", "to"):
        named.update(file.records.texts(f"{end} database"))
        named.update(key[0] for key in map(parts_of, set(file.records.texts(f"{end} key"))) if key)
    return named & set(bd().databases)


class _Finder:
    def __init__(self, g: Graph) -> None:
        self._g, self._found = g, dict[_End, int]()

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for node, name in enumerate(self._g.nodes.name[: self._g.known]):
            found[name].append(node)
        return found

    def __call__(self, end: _End) -> int:
        if end not in self._found:
            self._found[end] = self._find(*end)
        return self._found[end]

    def _find(self, *end: str) -> int:
        """By the key. Keys change when a database is written again, so else by the fields."""
        g, (name, product, location, categories, database, key) = self._g, end
        if (node := g.index.get(parts_of(key), g.known)) < g.known:  # type: ignore[arg-type]
            return node
        nodes, place = g.nodes, ", ".join(parts_of(categories)) or location
        found = [
            node
            for node in self._by_name.get(name, ())
            if database in ("", nodes.key[node][0])
            and place in ("", nodes.place[node])
            and (product in ("", nodes.product[node]) or not nodes.product[node])
        ]
        if len(found) == 1:
            return found[0]
        what = f"{name!r} ({place})" if name and place else repr(name or key)
        if found:
            raise Unmatched(f"{len(found)} nodes are {what}. Give its key")
        if (database := database or "".join(parts_of(key)[:1])) and database not in g.databases:
            raise Unmatched(f"the project has no database {database!r}")
        raise Unmatched(f"{what} is not in {database!r}" if database else f"{what} does not exist")


def _kind(g: Graph, text: str, input: int, output: int) -> int:
    is_flow = not g.is_product[input]
    if not text:
        return (
            Kind.BIOSPHERE if is_flow else Kind.PRODUCTION if input == output else Kind.TECHNOSPHERE
        )
    if (kind := exchange_kinds().get(text.lower(), -1)) < 0:
        raise Unmatched(f"{text!r} is no flow type")
    if is_flow != (kind == Kind.BIOSPHERE):
        raise Unmatched(f"its flow type, {text!r}, does not suit {g.nodes.name[input]!r}")
    return kind


def read_changes(g: Graph, file: ScenarioFile, unmatched: dict[int, str]) -> Iterator[NewAmount]:
    """The rows that match nothing are added to `unmatched`, each with its reason."""
    find, places = _Finder(g), dict[tuple[int, int, int], int]()
    rows = zip(_ends(file, "from"), _ends(file, "to"), file.records.texts("flow type"), strict=True)
    for row, (source, target, text) in enumerate(rows):
        try:
            input, output = find(source), int(g.process_of_column[find(target)])
            if not g.is_process[output] and not (g.output == output).any():
                raise Unmatched(f"{g.nodes.name[output]!r} is no process")
            place = input, output, _kind(g, text, input, output)
        except Unmatched as reason:
            unmatched[row] = str(reason)
            continue
        before, places[place] = places.get(place, row), row
        if not np.array_equal(file.values[before], file.values[row], equal_nan=True):
            unmatched[before] = "a later row gives the same exchange other amounts"
    cells = _cells(g, np.array(list(places), int).reshape(-1, 3))
    for (input, output, kind), row in places.items():
        # A row of production is net of what the activity uses itself, unless that has its own row.
        members = [
            e
            for e, own in cells.get((input, output), ())
            if own == kind or (kind == Kind.PRODUCTION and (input, output, own) not in places)
        ]
        yield NewAmount(row, input, output, kind, members, file.values[row])


def _cells(g: Graph, places: Array) -> dict[tuple[int, int], list[tuple[int, int]]]:
    """The exchanges between each pair of nodes, with their kinds."""
    size, counts = len(g.nodes), g.counts.copy()
    counts[g.copies.original] = True
    cell = g.input.astype(np.int64) * size + g.output
    found = np.flatnonzero(counts & np.isin(cell, places[:, 0] * size + places[:, 1]))
    cells = defaultdict(list)
    columns = (column[found].tolist() for column in (g.input, g.output, g.kind))
    for e, input, output, kind in zip(found.tolist(), *columns, strict=True):
        cells[input, output].append((e, kind))
    return cells

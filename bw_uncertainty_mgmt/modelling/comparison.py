"""Check our matrices against Brightway's processed arrays, wherever those are current.

We work the matrices out from the stored exchanges, since the arrays have no identities and only
seven digits. So a wrong reading shows here, even one that nobody foresaw.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..brightway.back_ends import arrays
from ..brightway.back_ends.processing import is_current, method_is_current, processed_file, store_of
from ..brightway.project import bd, node_ids
from ..core.arrays import Array
from ..core.keys import combine
from ..core.nodes import Kind
from ..engine.model.model import Model
from ..engine.model.system import Entries
from ..files.atomic import replacing
from . import cache
from .defects import Concern, Remark
from .graph import Graph
from .supply_chain import production

CELL = Concern(
    "warning",
    "a cell that differs from Brightway's matrix",
    "run `bw2data.Database(name).process()`, and report it to us if the difference stays",
    "cell",
    "in which our matrices differ from Brightway's processed arrays",
    "Ours are used, so `bw2calc` may give another score. The usual cause is an edit that Brightway "
    "did not see: run `bw2data.Database(name).process()`.",
)
FACTOR = Concern(
    "warning",
    "a factor that differs from Brightway's matrix",
    "run `bw2data.Method(name).process()`, and report it to us if the difference stays",
    "factor",
    "in which our reading of a method differs from Brightway's processed arrays",
    "Ours is used, so `bw2calc` may give another score. Run `bw2data.Method(name).process()`.",
)
# Brightway rounds to single precision, and a formula may be 1e-6 from its stored amount.
_RELATIVE, _SMALLEST = 2e-6, 1e-37
_ODD, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)


class Filled(NamedTuple):
    """The entries of the technosphere or the biosphere, by node and in the matrix's signs."""

    row: Array
    column: Array
    value: Array

    @classmethod
    def join(cls, parts: list[Filled]) -> Filled:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, kept: Array) -> Filled:
        return Filled(*(column[kept] for column in self))


def of_model(
    g: Graph, model: Model, methods: dict[int, tuple[str, ...]], recovered: Array
) -> list[Remark]:
    """The cells and factors of a model that differ from Brightway's arrays.

    `methods` are keyed by their number in the model. The `recovered` flows are not compared, since
    a method's arrays have them under their former ids.
    """
    system, rest = model.system, model.at_rest()

    def by_node(entries: Entries, rows: Array) -> Filled:
        value = entries.coefficient * rest[entries.slot]
        if g.term.any():  # corrections are checked against their recipes, with a tolerance
            e = entries.id
            value = np.where((g.term[e] > 0) & (e >= 0), _signed(g, e), value)
        return Filled(rows[entries.row], system.activities[entries.column], value)

    ours = by_node(system.technosphere, system.products), by_node(system.biosphere, system.flows)
    found = list(_Comparison(g, ours, system.activities).remarks())
    factors = system.characterization
    for number, name in methods.items():
        own = factors[factors.id == number]
        value = np.bincount(own.row, own.coefficient * rest[own.slot], len(system.flows))
        kept = ~np.isin(system.flows, recovered)
        found += _of_method(g, name, system.flows[kept], value[kept])
    return found


def of_columns(g: Graph, columns: Array) -> list[Remark]:
    return list(_Comparison(g, filled(g, columns), columns).remarks())


def filled(g: Graph, columns: Array) -> tuple[Filled, Filled]:
    """The technosphere and the biosphere of these processes, at their stored amounts."""
    mine = g.counts & np.isin(g.output, columns)
    inputs, emissions = (
        Filled(g.input[e], g.output[e], _signed(g, e))
        for e in (mine & (g.kind != Kind.BIOSPHERE), mine & (g.kind == Kind.BIOSPHERE))
    )
    own = np.intersect1d(production(g).implicit, columns)
    return Filled.join([inputs, Filled(own, own, np.ones(len(own)))]), emissions


def _signed(g: Graph, exchanges: Array) -> Array:
    return np.where(g.kind[exchanges] == Kind.TECHNOSPHERE, -1, 1) * g.stored.amount[exchanges]


def _differ(ours: Array, theirs: Array, size: Array, relative: float = _RELATIVE) -> Array:
    return np.abs(ours - theirs) > relative * size + _SMALLEST


def _of_method(g: Graph, method: tuple[str, ...], flows: Array, ours: Array) -> Iterator[Remark]:
    if not method_is_current(method):
        return
    try:
        groups = arrays.processed(bd().Method(method))
    except arrays.UNREADABLE:  # `bw2calc` stops at these too
        return
    theirs, size = np.zeros((2, len(flows)))
    for cells in groups:
        at = pd.Index(g.array_ids[flows]).get_indexer(cells.row)
        theirs += np.bincount(at[at >= 0], cells.values()[at >= 0], len(flows))
        size += np.bincount(at[at >= 0], np.abs(cells.values()[at >= 0]), len(flows))
    for i in np.flatnonzero(_differ(ours, theirs, size)).tolist():
        sentence = f"{g.nodes.describe(flows[i])} in {method!r} {_both(ours[i], theirs[i])}"
        name = f"method {method!r}"
        yield Remark(FACTOR, sentence, Kind.CHARACTERIZATION, input=flows[i], activity_name=name)


def _both(ours: float, theirs: float) -> str:
    return f"is {ours + 0:.7g} here and {theirs + 0:.7g} there"


class _Comparison:
    """A column that agreed is remembered by a fingerprint, until Brightway's file changes."""

    def __init__(self, g: Graph, ours: tuple[Filled, Filled], columns: Array) -> None:
        self.g, self.ours, self.columns = g, ours, columns
        self._groups: dict[int, list[arrays.Cells]] = {}

    def remarks(self) -> Iterator[Remark]:
        g, holders = self.g, set(self.g.holder.tolist())
        for database in np.unique(g.database[self.columns]).tolist():
            # A table that was solved in advance has nodes of our own, and no cells.
            if is_current(g.databases[database]) and g.array_ids[g.database == database].min() >= 0:
                sources = [i for i in g.order if i == database or i in holders]
                with suppress(*arrays.UNREADABLE):  # `bw2calc` stops at these too
                    yield from self._of_database(database, sources)

    @cached_property
    def _fingerprints(self) -> Array:
        """For each node, a hash of the ids and values in its column. Their order does not count."""
        g = self.g
        ids, total = g.array_ids.astype(np.uint64), np.zeros(len(g.nodes))
        for matrix, (row, column, value) in enumerate(self.ours):
            with np.errstate(over="ignore"):
                bits = value.astype(np.float32).view(np.uint32)
            mixed = ((combine(ids, matrix)[row] ^ bits) * _ODD) >> _HALF
            total += np.bincount(column, mixed, len(total))
        return combine(ids[g.column], total)

    def _of_database(self, database: int, sources: list[int]) -> list[Remark]:
        g = self.g
        stamp = [cache.file_stamp(processed_file(store_of(g.databases[i]))) for i in sources]
        path = cache.path_for(g.databases[database], ".checked")
        agreed = _agreed(path, stamp)
        columns = self.columns[g.database[self.columns] == database]
        columns = columns[~np.isin(self._fingerprints[columns], agreed)]
        if not len(columns):
            return []
        groups = arrays.merged([cells for i in sources for cells in self._read(i)])
        found = self._differences(columns, groups)
        if sum(map(len, groups)) >= cache.CACHED_FROM and not bd().projects.read_only:
            columns = np.setdiff1d(columns, [remark.activity for remark in found])
            verdict = {
                "stamp": stamp,
                "agreed": np.r_[agreed, self._fingerprints[columns]].tolist(),
            }
            with suppress(OSError), replacing(path) as file:
                file.write(json.dumps(verdict).encode())
        return found

    def _read(self, database: int) -> list[arrays.Cells]:
        if database not in self._groups:
            self._groups[database] = arrays.processed(store_of(self.g.databases[database]))
        return self._groups[database]

    def _differences(self, columns: Array, groups: list[arrays.Cells]) -> list[Remark]:
        g, found = self.g, []
        wanted = np.zeros(len(g.nodes), bool)
        wanted[columns] = True
        theirs = [self._theirs(columns, groups, matrix) for matrix in arrays.MATRICES[:2]]
        # Brightway's arrays are out of date where they name a node that was deleted or rewritten.
        rows = np.unique(np.concatenate([pd.unique(amounts.row) for amounts in theirs]))
        rows = rows[~np.isin(rows, g.array_ids)]
        names = {id: key for key, id in node_ids().items()} if len(rows) else {}
        gone = [id for id in rows if id not in names]
        for amounts in theirs:
            wanted[amounts.column[np.isin(amounts.row, gone)]] = False
        nodes = dict(zip(g.array_ids.tolist(), range(len(g.nodes)), strict=True))
        for kind, own, other in zip(
            (Kind.TECHNOSPHERE, Kind.BIOSPHERE), self.ours, theirs, strict=True
        ):
            own = own.where(wanted[own.column] & (g.array_ids[own.row] >= 0))
            own = own._replace(row=g.array_ids[own.row])
            for row, column, ours, brightways in unequal(own, other.where(wanted[other.column])):
                node = nodes.get(row, -1)
                if node == column and brightways is None and self._implicit[column]:
                    continue  # we add a missing production of 1, as the manual says
                input = g.nodes.describe(node) if node >= 0 else repr(names[row])
                where = f"{input} in {g.nodes.describe(column)}"
                sentence = f"{where} {_both(ours, brightways or 0.0)}"
                found.append(Remark(CELL, sentence, kind, column, node))
        return found

    @cached_property
    def _implicit(self) -> Array:
        return np.bincount(production(self.g).implicit, minlength=len(self.g.nodes)) > 0

    def _theirs(self, columns: Array, groups: list[arrays.Cells], matrix: str) -> Filled:
        """Brightway's entries in these columns. Their rows are ids, and not nodes."""
        ids, parts = pd.Index(self.g.array_ids[self.g.column[columns]]), []
        for cells in groups:
            if cells.matrix == matrix:
                at = ids.get_indexer(cells.column)
                parts.append(Filled(cells.row, columns[at], cells.values()).where(at >= 0))
        nothing = Filled(np.zeros(0, np.int64), np.zeros(0, int), np.zeros(0))
        return Filled.join([nothing, *parts])


def unequal(
    ours: Filled, theirs: Filled, relative: float = _RELATIVE
) -> Iterator[tuple[int, int, float, float | None]]:
    """The row, column and values of each cell that differs. Theirs is None if they lack it."""
    row, ids = pd.factorize(np.r_[ours.row, theirs.row])
    cell, places = pd.factorize(np.r_[ours.column, theirs.column].astype(np.int64) * len(ids) + row)
    own, other = cell[: len(ours.row)], cell[len(ours.row) :]
    first, second = (
        np.bincount(at, side.value, len(places)) for at, side in ((own, ours), (other, theirs))
    )
    size = np.bincount(cell, np.abs(np.r_[ours.value, theirs.value]), len(places)) / 2
    present = np.bincount(other, minlength=len(places)) > 0
    differing = np.flatnonzero(_differ(first, second, size, relative))
    for i in differing[np.argsort(places[differing])].tolist():
        column, at = divmod(int(places[i]), len(ids))
        yield int(ids[at]), column, float(first[i]), float(second[i]) if present[i] else None


def _agreed(path: Path, stamp: list[list[int]]) -> Array:
    with suppress(OSError, ValueError, KeyError, TypeError, OverflowError):
        verdict = json.loads(path.read_bytes())
        if verdict["stamp"] == stamp:
            return np.array(verdict["agreed"], np.uint64)
    return np.zeros(0, np.uint64)

"""The nodes and exchanges of some databases and of all that they link to."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from ..brightway import metadata, stored
from ..brightway.project import (
    Key,
    exchange_kinds,
    is_legacy,
    node_ids,
    process_types,
    product_types,
    self_producing_types,
)
from ..brightway.snapshot import TAGS, UNKNOWN, Copies, Snapshot
from ..core.arrays import Array
from ..core.keys import combine, text_key
from ..core.nodes import Kind, Nodes
from ..core.source import Sources
from ..distributions.families import Distributions
from . import loading

T = TypeVar("T")


def objects(values: list[Any]) -> Array:
    """One element for each value, even if the values are tuples."""
    return np.fromiter(values, object, len(values))


def _joined(columns: list[Array]) -> Array:
    """Most tags are on no exchange, and fresh zeros take no memory until they are written."""
    if any(column.any() for column in columns):
        return np.concatenate(columns)
    return np.zeros(sum(map(len, columns)), np.result_type(*columns))


class Graph:
    """Nodes and exchanges are numbered across databases. A link to nothing gets a node as well.

    Tags and annotations are indices into `texts`, with 0 for none. An exchange that a back end
    allocated is not in the matrix itself: its `copies` are, and they have its tags.

    `demanded` are the databases of the demand, by default all of `databases`.
    """

    def __init__(self, databases: Iterable[str], demanded: Iterable[str] | None = None) -> None:
        databases = list(databases)
        self.demanded = sorted(set(databases if demanded is None else demanded))
        snapshots = loading.snapshots(databases)
        self.databases = list(snapshots)
        self.metadata = [metadata.read(name) for name in snapshots]
        self._texts = {"": 0}
        self._decoded: dict[tuple[str, int], Any] = {}
        self.index: dict[Key, int] = {}
        for name, part in snapshots.items():
            first = len(self.index)
            self.index.update(
                {(name, code): first + i for i, code in enumerate(part.nodes["code"])}
            )
        self.known = len(self.index)  # nodes from here on do not exist
        self._join_exchanges(snapshots)
        self._join_nodes(list(snapshots.values()))
        self.texts = list(self._texts)
        self.contested = np.zeros(0, int)  # cells whose value Brightway leaves to chance
        if len(self.foreign):
            self._settle_foreign([part.adds for part in snapshots.values()])

    def _intern(self, texts: Iterable[str]) -> Array:
        texts = list(texts)
        if not any(texts):
            return np.zeros(len(texts), np.int32)
        return np.array(
            [self._texts.setdefault(text, len(self._texts)) for text in texts], np.int32
        )

    def _join_exchanges(self, snapshots: dict[str, Snapshot]) -> None:
        kinds, first, count, parts = exchange_kinds(), 0, 0, []
        idle, copies, foreign = [], [], []
        for part in snapshots.values():
            columns, texts = dict(part.exchanges), self._intern(part.texts)
            inputs = [self.index.setdefault(key, len(self.index)) for key in part.inputs]
            kind = np.array([kinds.get(text, UNKNOWN) for text in part.texts], np.int8)
            columns["kind"] = kind[columns["type"]]
            nodes, output = np.array(inputs, np.int32), columns["output"]
            outside = np.flatnonzero(output >= len(part.nodes["code"]))
            columns["input"], columns["output"] = nodes[columns["input"]], output + first
            columns["output"][outside] = nodes[output[outside]]
            columns.update({t: texts[columns[t]] for t in ("type", *TAGS) if columns[t].any()})
            parts.append(columns)
            idle.append(part.idle + count)
            copies.append(part.copies.shifted(count))
            foreign.append(outside + count)
            first, count = first + len(part.nodes["code"]), count + len(output)
        self.idle, self.copies = np.concatenate(idle), Copies.join(copies)
        # The cells that a database has in the columns of another, and the database of each.
        self.foreign = np.concatenate(foreign)
        self.holder = np.repeat(np.arange(len(foreign)), [len(some) for some in foreign])
        self._columns = {name: _joined([part[name] for part in parts]) for name in parts[0]}
        self.stored = Distributions.join([part.distributions for part in snapshots.values()])
        self._name_columns()

    def _name_columns(self) -> None:
        c = self._columns
        self.row_id, self.output, self.input = c["id"], c["output"], c["input"]
        self.kind, self.type, self.functional = c["kind"], c["type"], c["functional"] > 0
        self.sources, self.choice, self.factor = c["sources"], c["choice"], c["factor"]
        self.extra, self.term, self.value = c["extra"], c["term"], c["value"]
        self.dependence, self.formula = c["dependence"], c["formula"]

    def add_exchanges(self, input: Array, output: Array, kind: Array, amount: Array) -> None:
        """Add constant exchanges that are not in the project.

        Call this before reading any cached property.
        """
        given = {"id": -1, "input": input, "output": output, "kind": kind}
        for name, column in self._columns.items():
            self._columns[name] = np.r_[
                column, np.full(len(input), given.get(name, 0), column.dtype)
            ]
        self.stored = Distributions.join([self.stored, Distributions.of(0, amount)])
        self._name_columns()
        vars(self).pop("counts", None)

    def _join_nodes(self, parts: list[Snapshot]) -> None:
        keys, missing = list(self.index), len(self.index) - self.known

        def column(name: str, blank: Any) -> list[Any]:
            return list(chain(*(part.nodes[name] for part in parts), [blank] * missing))

        sizes = [len(part.nodes["code"]) for part in parts]
        self.database = np.repeat(np.r_[np.arange(len(parts)), -1], [*sizes, missing])
        tables = [stored.TABLE.name in m or m.get("backend") == "iotable" for m in self.metadata]
        self.is_table = np.array([*tables, False])  # by database; the last entry is for -1
        self.part = self._intern(column("part", ""))
        self.nodes = Nodes(
            objects(keys),
            objects(column("name", "missing")),
            objects(column("place", "")),
            self.is_table[self.database] | (self.part > 0),
            objects(column("product", "")),
            np.array(column("resource", False), bool),
        )
        types, processes, products = column("type", "missing"), process_types(), product_types()
        self.is_process = np.array([kind in processes for kind in types], bool)
        self.is_product = np.array([kind in products for kind in types], bool)
        self_producing = self_producing_types()
        self.makes_itself = np.array([kind in self_producing for kind in types], bool)
        self.parent, self.column = (self._named_by(column(n, "")) for n in ("parent", "column"))
        self.node_id, self._code_keys = column("id", None), np.array(column("stream", 0), np.uint64)
        self.node_sources = self._intern(column("sources", ""))
        self.quality = self._intern(column("quality", ""))
        self.database_sources = self._intern(
            m.get(stored.SOURCES.name) or "" for m in self.metadata
        )
        allocated = np.flatnonzero(self.parent != np.arange(len(keys)))
        for tags in (self.node_sources, self.quality):  # a process and its copies share these
            tagged = allocated[(tags[allocated] > 0) & (tags[self.parent[allocated]] == 0)]
            tags[self.parent[tagged]] = tags[tagged]
            bare = allocated[tags[allocated] == 0]
            tags[bare] = tags[self.parent[bare]]

    def _named_by(self, codes: list[str]) -> Array:
        """For each node, the node with the given code in the same database, or else itself."""
        found = np.arange(len(codes))
        if not any(codes):
            return found
        for node, code in enumerate(codes):
            if code:
                found[node] = self.index.get((self.nodes.key[node][0], code), node)
        return found

    def _settle_foreign(self, adds: list[bool]) -> None:
        """Decide which value counts where two databases write the same cell.

        The database that is read later replaces the value, unless it is one that adds. Brightway
        reads the demand's databases last, in order of their names, and the others in no set order.
        """
        self.output[self.foreign] = self.process_of_column[self.output[self.foreign]]
        self.is_process[self.output[self.foreign]] = True
        holder = self.database[self.output]
        holder[self.foreign] = self.holder
        cell = (self.output.astype(np.int64) * len(self.nodes) + self.input) * 2
        cell += self.kind == Kind.BIOSPHERE
        shared = np.flatnonzero(np.isin(cell, cell[self.foreign]) & self.counts)
        cells, cell = np.unique(cell[shared], return_inverse=True)
        holder, turn = holder[shared], np.argsort(self.order)[holder[shared]]
        replaces, last = ~np.array(adds)[holder], np.full(len(cells), -1)
        np.maximum.at(last, cell[replaces], turn[replaces])
        replaced = turn < last[cell]
        self.idle = np.r_[self.idle, shared[replaced]]
        unordered = len(set(self.databases) - set(self.demanded))
        by_chance = np.maximum(turn, last[cell]) < unordered
        self.contested = shared[by_chance & (last[cell] >= 0) & (turn != last[cell])]
        vars(self).pop("counts")

    @cached_property
    def order(self) -> list[int]:
        """The databases, in the order in which their cells go into the matrix."""
        holders = set(self.holder.tolist())

        def turn(i: int) -> tuple[bool, bool]:
            demanded = self.databases[i] in self.demanded
            return demanded, i in holders and not demanded

        return sorted(range(len(self.databases)), key=turn)

    @cached_property
    def counts(self) -> Array:
        """Whether each exchange is in the matrix."""
        counts = (self.kind >= 0) & (self.is_process[self.output] | is_legacy())
        counts[self.idle] = False
        return counts

    @cached_property
    def is_reference(self) -> Array:
        """Whether each exchange is what its process is for, and not one of its inputs or wastes."""
        flagged = np.isin(self.output, self.output[self.functional])
        is_waste = flagged & (self.input != self.output) & (self.stored.amount != 0)
        return self.functional | ((self.kind == Kind.PRODUCTION) & ~is_waste)

    def as_originals(self, values: Array) -> Array:
        """`values` are by exchange. Each copy is given that of its original, in place."""
        values[self.copies.copy] = values[self.copies.original]
        return values

    def originals(self, exchanges: Array) -> Array:
        """These exchanges, with the original in the place of each copy."""
        if not len(self.copies.copy):
            return exchanges
        return np.unique(self.as_originals(np.arange(len(self.kind)))[exchanges])

    @cached_property
    def process_of_column(self) -> Array:
        """The inverse of `column`."""
        found, others = np.arange(len(self.nodes)), self.column != np.arange(len(self.nodes))
        found[self.column[others]] = np.flatnonzero(others)
        return found

    @cached_property
    def by_id(self) -> dict[int | None, int]:
        return dict(zip(self.node_id, range(len(self.node_id)), strict=True))

    @cached_property
    def array_ids(self) -> Array:
        """What Brightway's arrays call each node, or -1."""
        ids = list(map(node_ids().get, self.nodes.key)) if is_legacy() else self.node_id
        return np.array([-1 if id is None else id for id in ids], np.int64)

    @cached_property
    def origins(self) -> dict[str, str]:
        """The database that each hybrid one was made from."""
        marks = zip(self.databases, self.metadata, strict=True)
        found = {name: stored.COPY.get(data, f"database {name!r}") for name, data in marks}
        return {name: mark.origin for name, mark in found.items() if mark}

    @cached_property
    def node_keys(self) -> Array:
        """A hybrid copy has the key of its origin, so that runs of the two pair up."""
        names = [text_key(self.origins.get(name, name)) for name in self.databases]
        return combine(np.array([*names, 0], np.uint64)[self.database], self._code_keys)

    @cached_property
    def signs(self) -> Array:
        """The sign that turns each amount into an amount that is consumed or emitted."""
        return np.where((self.kind == Kind.PRODUCTION) | (self.kind == Kind.SUBSTITUTION), -1, 1)

    @cached_property
    def repeat(self) -> Array:
        """How many exchanges of the same kind join the same nodes before each one."""
        cell = (self.output.astype(np.int64) * len(self.nodes) + self.input) * 8 + self.kind
        return repeats(cell)

    def stream_keys(self, exchanges: Array) -> Array:
        """Keys from databases and codes, since ids change when a database is rewritten."""
        output, input = (self.node_keys[end[exchanges]] for end in (self.output, self.input))
        return combine(output, input, self.kind[exchanges], self.repeat[exchanges])

    def describe(self, exchange: int) -> str:
        input, output = (self.nodes.describe(end[exchange]) for end in (self.input, self.output))
        return f"{input} in {output}"

    def decode(self, field: stored.Field[T], text: int, node: int) -> T:
        """A tag that is on `node`, on one of its exchanges or on its database."""
        if (field.name, text) not in self._decoded:
            where = f"{self.nodes.describe(node)}, or of its exchanges or database,"
            self._decoded[field.name, text] = field.decode(self.texts[text], where)
        return self._decoded[field.name, text]

    def tier_texts(self, exchanges: Any) -> Array:
        """The annotations of exchanges, of their activities and of their databases, [tier, row]."""
        node = self.output[exchanges]
        database = self.database_sources[self.database[node]]
        return np.array([self.sources[exchanges], self.node_sources[node], database])

    def tiers(self, exchange: int) -> list[Sources]:
        node = self.output[exchange]
        return [
            self.decode(stored.SOURCES, text, node) if text else ()
            for text in self.tier_texts(exchange)
        ]


def repeats(values: Array) -> Array:
    """How often each value has come before."""
    order, positions = np.argsort(values, kind="stable"), np.arange(len(values))
    ordered, before = values[order], np.empty(len(values), int)
    first = np.where(ordered != np.roll(ordered, 1), positions, 0)
    before[order] = positions - np.maximum.accumulate(first)
    return before

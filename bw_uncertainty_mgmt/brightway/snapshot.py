"""One database as arrays, exactly as it is stored."""

from __future__ import annotations

import pickle
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress, repeat
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.keys import text_key
from ..distributions import fields
from ..distributions.families import Distributions
from . import stored
from .project import Key, is_key, product_types, sql

NODE_COLUMNS = (
    "id", "code", "name", "place", "product", "resource", "type", "sources", "part", "quality",
    "stream", "parent", "column",
)  # fmt: skip
TAGS = {
    "sources": stored.SOURCES.name,
    "choice": stored.CHOICE.name,
    "factor": stored.FACTOR.name,
    "extra": stored.DISTRIBUTION.name,
    "term": stored.TERM.name,
    "value": stored.VALUE.name,
    "dependence": stored.DEPENDENCE.name,
    "formula": "formula",
}
DRAWN_TAGS = ("choice", "factor", "extra", "dependence", "formula")
UNKNOWN = -1  # the kind of an exchange whose type Brightway does not calculate with
# Where `multifunctional` and `bw_functional` name the process that a node was allocated from.
PARENT_FIELDS = ("mf_parent_key", "processor")
ALLOCATED = "multifunctional"  # the type of a process that has no column, since its copies do
EXCHANGE_COLUMNS = ("id", "output", "input", "type", "functional", *TAGS)

# The subquery uses Brightway's index and still gives the rows in their stored order.
NODE_ROWS = "activitydataset WHERE id IN (SELECT id FROM activitydataset WHERE database = ?)"
EXCHANGE_ROWS = (
    "exchangedataset WHERE id IN (SELECT id FROM exchangedataset WHERE output_database = ?)"
)


class StoredRows(NamedTuple):
    """Some stored exchanges, column by column."""

    id: Sequence[int]
    output: Sequence[str]  # the code of its activity
    input: Sequence[Key]
    type: Sequence[str]
    fields: Sequence[Mapping[str, Any]]


class Copies(NamedTuple):
    """In every draw, each `copy` is its `share` of the exchange `original`."""

    copy: Array = np.zeros(0, int)
    original: Array = np.zeros(0, int)
    share: Array = np.zeros(0)

    @classmethod
    def join(cls, parts: list[Copies]) -> Copies:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, kept: Array) -> Copies:
        return Copies(*(column[kept] for column in self))

    def shifted(self, by: int) -> Copies:
        return Copies(self.copy + by, self.original + by, self.share)


@dataclass(frozen=True)
class Snapshot:
    """The nodes and the exchanges of one database, as columns.

    In `exchanges`, `input` indexes `inputs`. `type` and the tags index `texts`, whose first entry
    stands for none. `output` indexes `nodes`. An `output` beyond the last node is a column of
    another database, and indexes `inputs`.

    A node's `parent` is the code of the process that it was allocated from. If Brightway keeps a
    node's matrix column under the id of another node, `column` is the code of that other node.
    """

    nodes: dict[str, list[Any]]
    inputs: list[Key]
    texts: list[str]
    exchanges: dict[str, Array]
    distributions: Distributions
    idle: Array = field(default_factory=lambda: np.zeros(0, int))  # those not in the matrix
    copies: Copies = field(default_factory=Copies)
    adds: bool = False  # whether its cells add to those of other databases, or replace them


def _text(value: Any) -> str:
    return str(value) if value else ""


def read_nodes(database: str) -> dict[str, list[Any]]:
    rows = sql(f"SELECT id, code, type, data FROM {NODE_ROWS} ORDER BY code", database)
    return _nodes((id, code, kind, pickle.loads(blob)) for id, code, kind, blob in rows)


def _nodes(stored_nodes: Iterable[tuple[int, str, Any, Any]]) -> dict[str, list[Any]]:
    rows, products = [], product_types()
    for id, code, kind, data in stored_nodes:
        place = data.get("location") or data.get("categories") or ""
        if kind not in products and data.get("location") and data.get("categories"):
            place = [*np.atleast_1d(data["categories"]), place]  # a flow of one region
        place = ", ".join(map(str, place)) if isinstance(place, tuple | list) else str(place)
        tags = (_text(data.get(tag.name)) for tag in (stored.SOURCES, stored.PART, stored.QUALITY))
        name, product = _text(data.get("name")) or code, _text(data.get("reference product"))
        resource = any("resource" in str(text).lower() for text in (kind, place.split(",")[0]))
        parent = next((data[f][1] for f in PARENT_FIELDS if f in data and is_key(data[f])), "")
        about = (name, place, product, resource, kind, *tags)
        rows.append((id, code, *about, text_key(code), parent, ""))
    return {name: [row[i] for row in rows] for i, name in enumerate(NODE_COLUMNS)}


def snapshot_of_loaded(loaded: Mapping[Key, Mapping[str, Any]]) -> Snapshot:
    """A snapshot from what `Database.load` gives, in which nothing has an id."""
    nodes = [(-1, code, data.get("type"), data) for (_, code), data in sorted(loaded.items())]
    exchanges = [
        (-1, code, tuple(exchange["input"]), exchange.get("type", ""), exchange)
        for _, code, _, data in nodes
        for exchange in data.get("exchanges", ())
    ]
    parts = [StoredRows(*zip(*exchanges, strict=True))] if exchanges else []
    return snapshot_of_rows(_nodes(nodes), parts)


def _numbered(values: Iterable[Any]) -> dict[Any, int]:
    return {value: position for position, value in enumerate(values)}


def _positions(values: Iterable[Any], known: dict[Any, int]) -> Array:
    """Where each value is in `known`, to whose end the new ones are added."""
    return np.array([known.setdefault(value, len(known)) for value in values], np.int32)


def _find(codes: Iterable[str], positions: dict[str, int]) -> Array:
    return np.fromiter(map(positions.get, codes, repeat(-1)), np.int32)


def snapshot_of_rows(nodes: dict[str, list[Any]], parts: Iterable[StoredRows]) -> Snapshot:
    """An exchange whose activity is not among the nodes is left out."""
    outputs = _numbered(nodes["code"])
    inputs: dict[Key, int] = {}
    texts = {"": 0}
    found = {name: [np.zeros(0, np.int32)] for name in EXCHANGE_COLUMNS}
    tables = [fields.tabulate([])]
    for rows in parts:
        output = _find(rows.output, outputs)
        if not (kept := output >= 0).all():
            rows = StoredRows._make(list(compress(column, kept)) for column in rows)
        present = set().union(*rows.fields)
        columns = {
            "id": np.array(rows.id, np.int64),
            "output": output[kept],
            "input": _positions(rows.input, inputs),
            "type": _positions(rows.type, texts),
        }
        if "functional" in present:
            flags = [bool(data.get("functional")) for data in rows.fields]
            columns["functional"] = np.array(flags, np.int32)
        for name, tag in TAGS.items():
            if tag in present:
                columns[name] = _positions((_text(data.get(tag)) for data in rows.fields), texts)
        for name, earlier in found.items():
            earlier.append(columns.get(name, np.zeros(len(rows.id), np.int32)))
        tables.append(stored.table_of_numbers(rows.fields, present))
    exchanges = {name: np.concatenate(column) for name, column in found.items()}
    return _tidied(nodes, list(inputs), list(texts), exchanges, Distributions.join(tables))


def joined(fresh: Snapshot, earlier: Snapshot, kept: Array) -> Snapshot:
    """`fresh` with the `kept` exchanges of `earlier`. Both are from `snapshot_of_rows`."""
    outputs, inputs, texts = map(_numbered, (fresh.nodes["code"], fresh.inputs, fresh.texts))
    moves = dict.fromkeys(("type", *TAGS), _positions(earlier.texts, texts))
    moves["input"] = _positions(earlier.inputs, inputs)
    moves["output"] = _find(earlier.nodes["code"], outputs)
    old = {n: moves[n][c] if n in moves else c for n, c in earlier.exchanges.items()}
    ids = np.r_[fresh.exchanges["id"], old["id"]]
    order = np.flatnonzero(np.r_[np.ones(len(ids) - len(kept), bool), kept & (old["output"] >= 0)])
    order = order[np.argsort(ids[order], kind="stable")]
    exchanges = {name: np.r_[fresh.exchanges[name], old[name]][order] for name in old}
    table = Distributions.join([fresh.distributions, earlier.distributions])[order]
    return _tidied(fresh.nodes, list(inputs), list(texts), exchanges, table)


def _tidied(
    nodes: dict[str, list[Any]],
    inputs: list[Key],
    texts: list[str],
    exchanges: dict[str, Array],
    table: Distributions,
) -> Snapshot:
    """With the inputs and texts that are used, in that order, however the rows were read."""
    input, used = pd.factorize(exchanges["input"])
    names = [name for name in ("type", *TAGS) if name == "type" or exchanges[name].any()]
    by_row = np.column_stack([exchanges[name] for name in names]).ravel()
    text, used_texts = pd.factorize(np.r_[np.int32(0), by_row])
    columns = dict(zip(names, text[1:].reshape(-1, len(names)).T, strict=True)) | {"input": input}
    exchanges = exchanges | {name: column.astype(np.int32) for name, column in columns.items()}
    exchanges["id"] = exchanges["id"].astype(np.int64, copy=False)
    inputs, texts = [inputs[i] for i in used.tolist()], [texts[i] for i in used_texts.tolist()]
    return Snapshot(nodes, inputs, texts, exchanges, table)

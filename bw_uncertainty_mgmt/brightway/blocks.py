"""A database's stored exchanges in blocks, so that an edit costs only its own block."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Container, Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from .project import backend, sql
from .snapshot import NODE_ROWS, Snapshot, StoredRows, joined, read_nodes, snapshot_of_rows

# A block starts at each id that this divides, so a new or a deleted row moves no other block. It is
# a prime, since the ids that Brightway 2.5 makes from the time are multiples of a power of two.
BLOCK = 4093
# The columns are the truth: Brightway does not update the keys in `data` on a change of code.
_COLUMNS = ("id", "output_code", "input_database", "input_code", "type", "data")


class Digests(NamedTuple):
    whole: str  # of the nodes and the exchanges. Generated databases are sealed with it
    rows: int
    blocks: dict[str, Array]  # the ids in each block, by its digest


def unchanging() -> AbstractContextManager[Any]:
    return backend().sqlite3_lci_db.atomic()


def store_files() -> list[Path] | None:
    """None within a transaction, whose edits they may not show yet."""
    store = backend().sqlite3_lci_db
    if store.db.connection().in_transaction:
        return None
    return [Path(f"{store._filepath}{suffix}") for suffix in ("", "-wal")]


def _blocks_of(database: str) -> list[Array]:
    query = "SELECT group_concat(id) FROM exchangedataset WHERE output_database = ?"
    if not (listed := sql(query, database).fetchone()[0]):
        return []
    ids = np.sort(np.fromstring(listed, np.int64, sep=","))
    return np.split(ids, np.flatnonzero(ids[1:] % BLOCK == 0) + 1)


def _select(what: str, database: str, ids: Array) -> list[Any]:
    # A range is quicker, but that of a small database can span the rows of a large one.
    which = f"BETWEEN {ids[0]} AND {ids[-1]}"
    if len(ids) < BLOCK // 8:
        which = f"IN ({','.join(map(str, ids.tolist()))})"
    # The plus keeps SQLite from its index of databases, which has the rows in another order.
    rows = f"exchangedataset WHERE id {which} AND +output_database = ?"
    return sql(f"SELECT {what} FROM {rows} ORDER BY id", database).fetchall()


def _as_bytes(columns: Iterable[str]) -> str:
    return f"CAST({' || char(31) || '.join(columns)} AS BLOB)"


def digests_of(database: str) -> Digests:
    whole, count, blocks = hashlib.sha256(), 0, {}
    node = _as_bytes(("id", "code", "quote(type)", "data"))
    for (row,) in sql(f"SELECT {node} FROM {NODE_ROWS} ORDER BY id", database):
        whole.update(row)
        count += 1
    for block in _blocks_of(database):
        rows = _select(_as_bytes(_COLUMNS), database, block)
        whole.update(content := b"".join([row for (row,) in rows]))
        blocks[hashlib.sha256(content).hexdigest()] = block
        count += len(rows)
    return Digests(whole.hexdigest(), count, blocks)


def stored_exchanges(database: str, blocks: Iterable[Array]) -> Iterator[StoredRows]:
    for block in blocks:
        if rows := _select(", ".join(_COLUMNS), database, block):
            ids, outputs, databases, codes, types, blobs = zip(*rows, strict=True)
            inputs = list(zip(databases, codes, strict=True))
            yield StoredRows(ids, outputs, inputs, types, list(map(pickle.loads, blobs)))


def stored_rows(database: str) -> Snapshot:
    return snapshot_of_rows(read_nodes(database), stored_exchanges(database, _blocks_of(database)))


def updated_rows(database: str, now: Digests, earlier: Snapshot, then: Container[str]) -> Snapshot:
    """As `stored_rows`, given what that returned when the blocks had the digests `then`."""
    ids, changed = earlier.exchanges["id"], []
    kept = np.zeros(len(ids), bool)
    for digest, block in now.blocks.items():
        first = np.searchsorted(ids, block[0])
        rows = slice(first, first + len(block))
        # A snapshot lacks the exchanges whose activity was missing, and that may be back.
        if digest in then and np.array_equal(ids[rows], block):
            kept[rows] = True
        else:
            changed.append(block)
    fresh = snapshot_of_rows(read_nodes(database), stored_exchanges(database, changed))
    return joined(fresh, earlier, kept) if kept.any() else fresh

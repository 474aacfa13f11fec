"""Read databases of any back end, with all that they depend on."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from ..brightway import iotable
from ..brightway.back_ends.array_rows import as_snapshot, read_matrix
from ..brightway.back_ends.processing import (
    backend_of,
    bring_up_to_date,
    is_current,
    processed_file,
    store_of,
)
from ..brightway.project import bd, is_in_sqlite
from ..brightway.snapshot import Snapshot, snapshot_of_loaded
from . import allocation, cache


def snapshots(names: Iterable[str]) -> dict[str, Snapshot]:
    databases, found, waiting = bd().databases, {}, set(names)
    while waiting:
        name = waiting.pop()
        if name not in databases:
            continue
        found[name] = _snapshot(name)
        # `depends` is stale until a database is processed, but can name one that nothing links to.
        linked = {database for database, _ in found[name].inputs}
        if is_current(name):
            linked.update(databases[name].get("depends") or ())
        waiting |= linked - set(found)
    return dict(sorted(found.items()))


def _snapshot(database: str) -> Snapshot:
    backend = backend_of(database)
    if backend == "sqlite":
        return cache.cached_snapshot(database, lambda rows: allocation.follow_parents(rows()))
    if not is_in_sqlite(database):
        return snapshot_of_loaded(store_of(database).load())
    bring_up_to_date(database)
    file = processed_file(store_of(database))
    if backend == "iotable":
        return cache.cached_snapshot(database, lambda _: iotable.snapshot(database), file)
    return cache.cached_snapshot(database, partial(_of_arrays, database), file)


def _of_arrays(database: str, stored_rows: Callable[[], Snapshot]) -> Snapshot:
    rows = stored_rows()
    keys = dict.fromkeys([*((database, code) for code in rows.nodes["code"]), *rows.inputs])
    cells = as_snapshot(rows.nodes, read_matrix(database, list(keys)))
    return allocation.follow_parents(allocation.with_cells(rows, cells))

"""Keep the snapshots of large databases in the project's directory.

Brightway's `modified` stamp misses some edits: a change of code, the deletion of a supplier, any
bulk query. So a snapshot is keyed on a digest of the rows themselves, and the digest is skipped
only while the whole SQLite file is untouched.
"""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..brightway import blocks
from ..brightway.back_ends.arrays import UNREADABLE
from ..brightway.project import Key, bd, node_ids, own_directory
from ..brightway.snapshot import EXCHANGE_COLUMNS, Copies, Snapshot
from ..distributions.families import Distributions
from ..files.atomic import replacing

# Raise this whenever a snapshot of the same rows would come out differently.
_VERSION = 7
CACHED_FROM = 1_000  # rows; fewer are read as fast as they are loaded
# Within a file system's time resolution, a second edit could leave the stamp as it is.
SETTLED_SECONDS = 2.0


class _Cached(NamedTuple):
    snapshot: Snapshot
    digest: str
    ids: list[int | None] | None  # of its inputs, if it was made from processed arrays
    blocks: list[str]  # their digests, if it is the stored rows and nothing else


def cached_snapshot(
    database: str,
    make: Callable[[Callable[[], Snapshot]], Snapshot],
    file: Path | None = None,
) -> Snapshot:
    """A database's snapshot: from the cache if that is current, and otherwise from `make`.

    `make` is given a function that returns the stored rows. `file` holds the processed arrays, if
    `make` reads those too.
    """
    of_file, of_rows = file_stamp(file) if file else [], _stamp()
    stamp = of_rows and of_rows + of_file
    arrays, note = path_for(database, ".npz"), path_for(database, ".json")
    found = _load(arrays)
    with suppress(OSError, ValueError, KeyError, TypeError):
        noted = json.loads(note.read_bytes())
        if found and stamp and (noted["stamp"], noted["digest"]) == (stamp, found.digest):
            return found.snapshot
    with blocks.unchanging():  # so that the digest and the rows agree
        now = blocks.digests_of(database)
        digest = now.whole + str(of_file)
        # Arrays name nodes by id, and the key behind an id can change.
        ids = node_ids() if file else None
        if found and (found.digest, found.ids) == (digest, _ids_of(found.snapshot, ids)):
            cached = found
        else:
            rows = _StoredRows(database, now, found)
            made = make(rows)
            own = list(now.blocks) if made is rows.snapshot else []
            cached = _Cached(made, digest, _ids_of(made, ids), own)
    result = cached.snapshot
    size = max(now.rows, len(result.distributions) + len(result.nodes["code"]))
    if size >= CACHED_FROM and not bd().projects.read_only:
        with suppress(OSError):  # a project that cannot be written to only costs time
            if cached is not found:
                _save(arrays, cached)
            if stamp and of_rows == _stamp():
                with replacing(note) as written:
                    written.write(json.dumps({"stamp": stamp, "digest": digest}).encode())
    return result


@dataclass
class _StoredRows:
    """Reads them when it is called, but not the blocks that an `earlier` cache still has."""

    database: str
    now: blocks.Digests
    earlier: _Cached | None
    snapshot: Snapshot | None = None

    def __call__(self) -> Snapshot:
        if self.earlier and self.earlier.blocks:
            rows, then = self.earlier.snapshot, set(self.earlier.blocks)
            self.snapshot = blocks.updated_rows(self.database, self.now, rows, then)
        else:
            self.snapshot = blocks.stored_rows(self.database)
        return self.snapshot


def _ids_of(data: Snapshot, ids: dict[Key, int] | None) -> list[int | None] | None:
    return None if ids is None else [ids.get(key) for key in data.inputs]


def file_stamp(path: Path) -> list[int]:
    """Numbers that change whenever a file is written. Empty if there is no such file."""
    if not path.exists():
        return []
    stat = path.stat()
    return [stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns]


def path_for(database: str, suffix: str) -> Path:
    stem = hashlib.sha256(json.dumps([_VERSION, database]).encode()).hexdigest()[:20]
    return own_directory() / "cache" / f"{stem}{suffix}"


def _stamp() -> list[int] | None:
    """Numbers that change with any write to the SQLite file, or None if they are unreliable."""
    if (paths := blocks.store_files()) is None:
        return None
    if any(time.time() - p.stat().st_mtime < SETTLED_SECONDS for p in paths if p.exists()):
        return None
    return [number for path in paths for number in file_stamp(path)]


def _save(path: Path, cached: _Cached) -> None:
    data = cached.snapshot
    text = {
        "digest": cached.digest,
        "ids": cached.ids,
        "blocks": cached.blocks,
        "nodes": data.nodes,
        "inputs": data.inputs,
        "texts": data.texts,
        "adds": data.adds,
    }
    arrays: dict[str, Any] = {name: c for name, c in data.exchanges.items() if c.any()}
    table = vars(data.distributions)
    arrays |= {name: c for name, c in table.items() if name == "family" or not np.isnan(c).all()}
    arrays |= data.copies._asdict() | {"idle": data.idle}
    with replacing(path) as file:
        np.savez(file, text=np.frombuffer(json.dumps(text).encode(), np.uint8), **arrays)


def _load(path: Path) -> _Cached | None:
    """None if the file is missing or damaged. The archive's checksums catch damage."""
    with (
        suppress(*UNREADABLE),
        path.open("rb") as file,
        np.load(file, allow_pickle=False) as archive,
    ):
        arrays = dict(archive)
        text, size = json.loads(arrays["text"].tobytes()), len(arrays["family"])
        # These stand for the columns that no exchange has, and take no memory.
        zeros, blank = np.broadcast_to(np.int32(0), size), np.broadcast_to(np.nan, size)
        snapshot = Snapshot(
            text["nodes"],
            [(database, code) for database, code in text["inputs"]],
            text["texts"],
            {name: arrays.get(name, zeros) for name in EXCHANGE_COLUMNS},
            Distributions(*(arrays.get(field.name, blank) for field in fields(Distributions))),
            arrays["idle"],
            Copies(*(arrays[name] for name in Copies._fields)),
            text["adds"],
        )
        return _Cached(snapshot, text["digest"], text["ids"], text["blocks"])
    return None

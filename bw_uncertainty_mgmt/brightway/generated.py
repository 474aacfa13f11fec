"""Databases that we write and a rerun replaces, unless somebody has edited them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ..core.keys import text_key
from ..errors import InputError
from . import blocks, stored
from .project import bd

Mark = stored.Field[stored.Copy]


def _digest(name: str) -> str:
    sources = bd().databases[name].get(stored.SOURCES.name) or ""
    return f"{blocks.digests_of(name).whole[:32]}{text_key(sources):x}"


def _is_unedited(name: str, found: stored.Copy) -> bool:
    later = stored.RESEALED.get(bd().databases[name], f"database {name!r}")
    return found.digest is None or _digest(name) in (found.digest, later and later.digest)


def check_replaceable(name: str, mark: Mark, writer: str, *, overwrite: bool) -> None:
    if name not in bd().databases:
        return
    if not (found := mark.get(bd().databases[name], f"database {name!r}")):
        raise InputError(
            f"Database {name!r} exists, and was not written by {writer}. Choose another `name`."
        )
    if not overwrite and not _is_unedited(name, found):
        counted = "`annotate` counts, but `register().edit` does not"
        if mark is not stored.COPY:
            counted = "edits of its sources count too"
        raise InputError(
            f"Database {name!r} has been edited since {writer} wrote it ({counted}). Choose "
            "another `name`, or pass overwrite=True (--overwrite) to lose the edits."
        )


def seal(name: str, mark: Mark, origin: str) -> None:
    bd().databases[name][mark.name] = mark.encode(stored.Copy(origin, _digest(name)))
    bd().databases[name].pop(stored.RESEALED.name, None)
    bd().databases.flush()


@contextmanager
def not_an_edit(databases: Iterable[str]) -> Iterator[None]:
    """For a change that a rerun of `hybridize` keeps: an unedited hybrid still counts as one.

    The first seal stays, since a `Hybrid` tells by it whether its database has been replaced.
    """
    known = bd().databases
    marks = {name: stored.COPY.get(known.get(name, {}), f"database {name!r}") for name in databases}
    unedited = {name: mark for name, mark in marks.items() if mark and _is_unedited(name, mark)}
    yield
    for name, mark in unedited.items():
        resealed = stored.Copy(mark.origin, _digest(name))
        known[name][stored.RESEALED.name] = stored.RESEALED.encode(resealed)
        known.flush()

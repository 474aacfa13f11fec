"""Every source of uncertainty in the current project."""

from __future__ import annotations

import pickle
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict, fields
from pathlib import Path

import pandas as pd

from ..sources.source import Sources, UncertaintySource, with_source
from .annotations import require_source
from .project import bd, own_directory, replacing, require_writable, sql
from .stored import SOURCES

_TARGETS = ("exchanges", "activities", "databases", "methods")


class Register:
    """The sources in the current project. It reads the project afresh on each use."""

    def __iter__(self) -> Iterator[UncertaintySource]:
        return iter(_attachments())

    def __len__(self) -> int:
        return len(_attachments())

    def __repr__(self) -> str:
        return f"<Register of project {bd().projects.current!r}: {len(self)} sources>"

    def add(self, source: UncertaintySource) -> None:
        """Record a source that belongs to the study as a whole, such as its system boundary.

        It takes the place of one with the same id or name.
        """
        require_writable()
        text = SOURCES.encode(with_source(_study_sources(), require_source(source)))
        with replacing(_study_file()) as file:
            file.write(text.encode())

    def to_frame(self) -> pd.DataFrame:
        """A row for each source, with how many objects of each kind it is recorded on."""
        rows = [
            {**asdict(source), **{target: counts[target] for target in _TARGETS}}
            for source, counts in _attachments().items()
        ]
        columns = [field.name for field in fields(UncertaintySource) if field.name != "id"]
        return pd.DataFrame(rows, columns=["id", *columns, *_TARGETS])


def register() -> Register:
    """The register of uncertainty of the current project."""
    return Register()


def _study_file() -> Path:
    return own_directory() / "register.json"


def _study_sources() -> Sources:
    path = _study_file()
    return SOURCES.decode(path.read_bytes(), f"the file {path}") if path.exists() else ()


def _attachments() -> dict[UncertaintySource, Counter[str]]:
    texts: Counter[tuple[str, str]] = Counter()
    places: dict[str, str] = {}

    def note(target: str, data: dict[str, str], where: str) -> None:
        if text := data.get(SOURCES.name):
            texts[target, str(text)] += 1
            places.setdefault(str(text), where)

    for target, table, key, prefix in (
        ("exchanges", "exchangedataset", "output_database, output_code", "an exchange of "),
        ("activities", "activitydataset", "database, code", ""),
    ):
        query = f"SELECT data, {key} FROM {table} WHERE instr(data, ?) ORDER BY id"
        for data, *ends in sql(query, SOURCES.name.encode()):
            note(target, pickle.loads(data), f"{prefix}{tuple(ends)!r}")
    for target, registry in (("databases", bd().databases), ("methods", bd().methods)):
        for name in registry:
            note(target, registry[name], repr(name))
    found: dict[UncertaintySource, Counter[str]] = defaultdict(Counter)
    for (target, text), count in texts.items():
        for source in SOURCES.decode(text, places[text]):
            found[source][target] += count
    return {**found, **{source: found[source] for source in _study_sources()}}

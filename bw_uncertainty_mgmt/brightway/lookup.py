"""Find a project's activities and methods from a few words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ..errors import InputError, listing, suggestion
from . import stored
from .project import Key, bd, find_node, product_types, require_database, sql

Rows = list[dict[str, Any]]


def projects() -> Rows:
    return [{"name": name} for name in sorted(project.name for project in bd().projects)]


def databases() -> Rows:
    counts = dict(
        sql("SELECT database, count(*) FROM activitydataset GROUP BY database").fetchall()
    )
    return [{"name": name, "nodes": counts.get(name, 0)} for name in sorted(bd().databases)]


def methods(words: Sequence[str]) -> Rows:
    known = bd().methods
    found = (
        name for name in sorted(known) if all(w.lower() in ", ".join(name).lower() for w in words)
    )
    return [{"name": name, "unit": known[name].get("unit")} for name in found]


def setups() -> Rows:
    return [
        {"name": name, "demands": len(own.get("inv", ())), "methods": len(own.get("ia", ()))}
        for name, own in bd().calculation_setups.items()
    ]


def one_method(words: Sequence[str]) -> tuple[str, ...]:
    found = [row["name"] for row in methods(words)]
    found = [name for name in found if ", ".join(name) == ", ".join(words)] or found
    if len(found) != 1:
        known = listing((repr(", ".join(name)) for name in found or bd().methods), 6) or "none"
        how = "Several methods have" if found else "No method has"
        raise InputError(f"{how} the words {list(words)}. There are: {known}. See `bwu list`.")
    return found[0]


def method_or_family(words: Sequence[str]) -> list[tuple[str, ...]]:
    """A family is all the methods whose names start alike, up to a part such as "EF v3.1"."""
    wanted, starts = {word.lower() for word in words}, defaultdict(list)
    for name in bd().methods:
        parts = [part.lower() for part in name]
        if wanted and wanted <= set(parts):
            starts[name[: max(map(parts.index, wanted)) + 1]].append(name)
    is_a_method = any(start in names for start, names in starts.items())
    if len(starts) == 1 and not is_a_method:
        return next(iter(starts.values()))
    return [one_method(words)]


def _activities(database: str | None) -> list[tuple[str, str, str, str, str]]:
    query, types = (
        "SELECT database, code, name, product, location, type FROM activitydataset",
        product_types(),
    )
    rows = (
        sql(query)
        if database is None
        else sql(f"{query} WHERE database = ?", require_database(database))
    )
    return [
        (base, code, name or "", made or "", place or "")
        for base, code, name, made, place, kind in rows
        if kind in types
    ]


def search(text: str, database: str | None, limit: int = 200) -> Rows:
    """The activities that have every word, the shortest names first."""
    words = text.lower().split()
    found = [
        row
        for row in _activities(database)
        if all(word in " ".join(row[1:]).lower() for word in words)
    ]
    return [
        {
            "name": name,
            "location": place,
            "unit": find_node((base, code)).get("unit"),
            "database": base,
            "code": code,
        }
        for base, code, name, _, place in sorted(found, key=lambda row: (len(row[2]), row))[:limit]
    ]


def one_activity(text: str, database: str | None) -> Key:
    """The activity with this code, name, or "name (location)".

    A looser match would not be safe to calculate with.
    """
    rows, wanted = _activities(database), text.lower()
    found = [row for row in rows if row[1] == text]
    found = found or [
        row for row in rows if wanted in (row[2].lower(), f"{row[2]} ({row[4]})".lower())
    ]
    # A study's lines are often named like the datasets that they use.
    found = [row for row in found if stored.STUDY.name not in bd().databases[row[0]]] or found
    if len(found) > 1:
        options = listing(f"{code!r} ({place}, in {base!r})" for base, code, _, _, place in found)
        raise InputError(
            f"Several activities are called {text!r}. Give a code, or --database: {options}."
        )
    if not found:
        hint = suggestion(text, dict.fromkeys(row[2] for row in rows))
        raise InputError(f"No activity has the code or the name {text!r}.{hint} See `bwu find`.")
    return found[0][:2]

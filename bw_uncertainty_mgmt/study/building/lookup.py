"""What the name of a material stands for: a dataset, a set of candidates, a class or a category."""

from __future__ import annotations

import re
from collections import defaultdict
from functools import cached_property

from ...brightway import stored
from ...brightway.project import Key, bd
from ...errors import InputError, listing, suggestion
from ...files.grid import label
from ...propagation.streamlining.levels import Taxonomy
from ...propagation.streamlining.taxonomies import by_text, taxonomy_from_table
from ..reading.factors.reading import read_factors
from ..reading.modules import PRODUCT
from ..reading.settings import Settings, dialect

_CATEGORY = "category:"
_START_OF_UUID = re.compile(r"[0-9a-f]{8}[0-9a-f-]*")


def _path(text: str) -> tuple[str, ...]:
    return tuple(label(part).strip("'") for part in re.split(r"\s+/\s+|\s*>+\s*", text.strip()))


class Lookup:
    """Finds datasets in the study's factors, or else in its Brightway project."""

    def __init__(self, settings: Settings, database: str) -> None:
        self._settings = settings
        self.rows = {(database, row.code): row for row in read_factors(settings["factors"])}
        self._groups: dict[str, list[Key]] = defaultdict(list)
        for key, row in self.rows.items():
            self._groups[label(row.group)].append(key)
        self._groups.pop("", None)

    @cached_property
    def _named(self) -> dict[str, list[Key]]:
        if project := self._settings["brightway"]:
            theirs = [
                name for name, about in bd().databases.items() if stored.STUDY.name not in about
            ]
            return by_text(project.get("databases", theirs))
        found: dict[str, list[Key]] = defaultdict(list)
        for key, row in self.rows.items():
            names = (row.name, *row.aliases)
            texts = [*names, *(f"{name} ({row.location})" for name in names), row.title]
            for text in dict.fromkeys(map(label, texts)):
                found[text].append(key)
        return {**found, **{label(key[1]): [key] for key in self.rows}}

    @cached_property
    def _taxonomy(self) -> Taxonomy | None:
        table = self._settings["taxonomy"]
        return taxonomy_from_table(table["file"], self._named, dialect(table)) if table else None

    @cached_property
    def _categories(self) -> dict[tuple[str, ...], dict[Key, None]]:
        """The datasets of each class, at every depth, by its whole path."""
        found: dict[tuple[str, ...], dict[Key, None]] = defaultdict(dict)
        for key, row in self.rows.items():
            for path in row.categories:
                for depth in range(1, len(path) + 1):
                    found[path[:depth]][key] = None
        return found

    def names(self) -> dict[str, str]:
        """The materials to suggest for a line that has none, each with the words for it."""
        rows = [row for row in self.rows.values() if PRODUCT in row.modules and not row.fault]
        found = {
            row.group or row.title: row.group or "; ".join((row.name, *row.aliases)) for row in rows
        }
        return found or {t: t for t in self._named if not t.endswith(" u") and t.endswith(")")}

    def has(self, text: str) -> bool:
        """Whether it is the very name of one dataset, or of a group."""
        return bool(text) and (
            label(text) in self._groups or len(self._named.get(label(text), ())) == 1
        )

    def candidates(self, text: str) -> tuple[list[Key], bool]:
        """The datasets that a text stands for, and whether they are a published category."""
        if label(text) in self._groups:
            return self._groups[label(text)], False
        if found := self._dataset(text):
            return found, False
        # ecoinvent's own names can have a bar in them, so splitting at bars is tried last.
        if "|" in text:
            parts = [self.candidates(part.strip()) for part in text.split("|")]
            keys = dict.fromkeys(key for own, _ in parts for key in own)
            return list(keys), any(is_category for _, is_category in parts)
        if self._taxonomy and not label(text).startswith(_CATEGORY):
            return self._taxonomy.datasets(text), False
        if found := self._category(label(text).removeprefix(_CATEGORY)):
            return found, True
        known = [*self._groups, *self._named, *(label(path[-1]) for path in self._categories)]
        hint = suggestion(label(text), dict.fromkeys(known))
        raise InputError(f"there is no material {text!r}.{hint}")

    def _dataset(self, text: str) -> list[Key]:
        found = self._named.get(label(text), [])
        if not found and _START_OF_UUID.fullmatch(label(text)):
            found = [key for key in self.rows if label(key[1]).startswith(label(text))]
        if len(found) > 1:
            codes = listing(repr(code) for _, code in found)
            raise InputError(
                f"{text!r} names several datasets. Add the location in brackets, or give a code: "
                f"{codes}"
            )
        return found

    def _category(self, text: str) -> list[Key]:
        """A category is named by the end of its path."""
        end, found = _path(text), dict[tuple[Key, ...], tuple[str, ...]]()
        for path, keys in self._categories.items():
            if tuple(map(label, path[-len(end) :])) == end:
                found.setdefault(tuple(keys), path)
        widest = max(found, key=len, default=())
        if not all(set(keys) <= set(widest) for keys in found):
            paths = listing(repr(" / ".join(path)) for path in found.values())
            raise InputError(f"{text.strip()!r} names several categories. Give one of: {paths}")
        return list(widest)

"""The labels that users keep on their activities."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..brightway.project import Key, bd
from ..brightway.rows import database_rows
from ..core.labels import product_names
from ..engine.model.model import Model
from ..errors import InputError, some_text, suggestion


def tags_of(model: Model, tag: str, project: str) -> dict[Key | None, Any]:
    """From a field of each activity, its `tags` or its `classifications`.

    They are read now, and not at the run.
    """
    some_text("`tag`", tag)
    if bd().projects.current != project:
        raise InputError(f"Tags are read from the project. Switch back to {project!r} first.")
    found = {}
    for database in {name for name, _ in model.nodes.key[model.system.activities]}:
        for place, data, _ in database_rows("activity", database):
            tags = data.get("tags")
            own = data.get(tag, tags.get(tag) if isinstance(tags, Mapping) else None)
            found[place.activity] = _class(data, tag) if own is None else own
    return found


def _class(data: Mapping[str, Any], system: str) -> Any:
    """The first words of a system will do, such as "ISIC" for "ISIC rev.4 ecoinvent"."""
    listed = data.get("classifications") or ()
    pairs = listed.items() if isinstance(listed, Mapping) else listed
    classes = {str(p[0]): p[1] for p in pairs if isinstance(p, tuple | list) and len(p) == 2}
    if system in classes:
        return classes[system]
    start = f"{system.lower()} "
    return next(
        (own for name, own in classes.items() if f"{name.lower()} ".startswith(start)), None
    )


def by_product(model: Model, words: Sequence[str]) -> dict[Key, str]:
    """For each activity, the first of `words` with which a word of its product's name starts."""
    system, found = model.system, dict[Key, str]()
    names, keys = product_names(model.nodes, system.products), model.nodes.key[system.activities]
    for word in words:
        pattern = re.compile(rf"(?<!\w){re.escape(some_text('A product', word))}", re.IGNORECASE)
        if not (
            own := [key for key, name in zip(keys, names, strict=True) if pattern.search(name)]
        ):
            raise InputError(
                f"No product in the supply chain has {word!r} in its name."
                f"{suggestion(word, dict.fromkeys(names))}"
            )
        found = dict.fromkeys(own, word) | found
    return found

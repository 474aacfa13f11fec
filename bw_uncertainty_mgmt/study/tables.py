"""Open one of a study's tables."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from ..errors import one_of
from ..files.records import Records, Spellings, read_records
from .settings import dialect


def open_table(
    table: Mapping[str, Any], spellings: Spellings, required: Collection[str | tuple[str, ...]]
) -> Records:
    """Its `columns` name the headers that the usual spellings do not cover."""
    given = {
        one_of("column", name, spellings): str(text)
        for name, text in table.get("columns", {}).items()
    }
    own = {
        name: [f"={given[name]}"] if name in given else others for name, others in spellings.items()
    }
    return read_records(table["file"], own, [*required, *given], **dialect(table))

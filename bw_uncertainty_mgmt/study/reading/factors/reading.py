"""Read each of a study's [[factors]] in the format that it turns out to have."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....errors import DataError, listed_faults, listing, warn
from ....files import formats
from ....files.grid import contents, label
from ..amounts import Units
from .documents import Document, documents_in, parse_json
from .ilcd import ilcd_row
from .ilcd_json import json_dataset
from .ilcd_xml import FOLDERS, Archive, xml_dataset
from .open_epd import open_epd_row
from .row import FactorRow, kind_named
from .spreads import with_sigma
from .table import read_factor_table

_JSON = (formats.ILCD_JSON, formats.OPEN_EPD, formats.JSON)
_DOCUMENTS = (*_JSON, formats.ILCD_XML, formats.ILCD_ARCHIVE, formats.ARCHIVE)
_READ = "a table, ILCD+EPD in JSON or XML, or openEPD"
_OF_ILCD = (*FOLDERS, "sources", "contacts", "lciamethods", "external_docs", "ilcd", "stylesheets")


def read_factors(tables: Iterable[Mapping[str, Any]]) -> list[FactorRow]:
    found = [(table, row) for table in tables for row in _rows(table)]
    names = Counter(label(row.name) for _, row in found)
    places = Counter((label(row.name), label(row.location)) for _, row in found)
    rows: dict[str, FactorRow] = {}
    faults = []
    for table, row in found:
        own = replace(row, kind=row.kind or kind_named(table.get("kind", "")))
        if names[label(row.name)] > 1:
            is_alone = row.location and places[label(row.name), label(row.location)] == 1
            place = row.location if is_alone else row.where.replace("'", "")
            code = f"{row.name} ({place})" if row.code == row.name else row.code
            own = replace(own, code=code, has_namesakes=True)
        if other := rows.get(label(own.code)):
            faults.append(
                f"{row.where}: {row.code!r} is in {other.where} too. Give each its own `code`."
            )
        rows[label(own.code)] = with_sigma(own, table.get("sigma"))
    if faults:
        raise DataError(listed_faults(faults, "The table was not read"))
    return list(rows.values())


def _rows(table: Mapping[str, Any]) -> list[FactorRow]:
    path: Path = table["file"]
    data = b"" if path.is_dir() else contents(path)
    if not path.is_dir() and (found := formats.format_of(data)) not in _DOCUMENTS:
        if found:
            raise formats.OtherFormatError(
                f"{path.name!r} is {found}. Factors are read from {_READ}."
            )
        # Ökobaudat's export is in Windows-1252, so there is nothing to guess.
        is_known = data.startswith(b"UUID;Version;Name") and not _is_utf8(data)
        return read_factor_table({"encoding": "cp1252", **table} if is_known else table)
    units = Units(table.get("units", {}))
    return [replace(row, unit=units(row.unit)) for row in _declarations(path)]


def _is_utf8(data: bytes) -> bool:
    return data.decode("utf-8", "ignore").encode() == data


def _declarations(path: Path) -> list[FactorRow]:
    documents = documents_in(path)
    is_one = len(documents) == 1 and not path.is_dir()
    beside = [path.parent.parent / folder for folder in FOLDERS] if is_one else []
    archive = Archive(
        [*documents, *(d for own in beside if own.is_dir() for d in documents_in(own))]
    )
    found: dict[str, tuple[str, FactorRow]] = {}
    unread, older = [], []
    for document in documents:
        is_data = document.path.suffix in (".json", ".xml", ".csv", ".xlsx", ".xls", ".ods")
        if not is_one and (not is_data or document.path.parent.name in _OF_ILCD):
            continue
        kind, rows = _read_document(document, archive)
        if not rows:
            unread.append(f"{document.name!r} is {kind or 'a table'}")
        for version, row in rows:
            # An EPD with no id is known only by its name, which another can have too.
            key = row.where if row.code == row.name else row.code
            if key in found and found[key][0] != version:
                older.append(repr(row.name))
            if key not in found or found[key][0] < version:
                found[key] = version, row
    if not found:
        what = listing(unread, 3) or f"{path.name!r} holds no EPD"
        raise formats.OtherFormatError(
            f"{what}, and no source of factors. They are read from {_READ}."
        )
    if unread:
        warn(f"These files are no EPDs, and are not read: {listing(unread, 3)}.")
    if older:
        warn(f"These EPDs come in several versions, and the last is read: {listing(older, 3)}.")
    return [row for _, row in found.values()]


def _read_document(
    document: Document, archive: Archive
) -> tuple[str | None, list[tuple[str, FactorRow]]]:
    """The format of a file, and its datasets, each with its version."""
    data, where = document.read(), repr(document.name)
    if (kind := formats.format_of(data)) == formats.ILCD_XML:
        dataset = xml_dataset(document, archive)
        return kind, [(dataset.version, ilcd_row(dataset, where))]
    content, rows = parse_json(data, document.name) if kind in _JSON else None, []
    for i, own in enumerate(content if isinstance(content, list) else [content], 1):
        place = f"{where}, entry {i}" if isinstance(content, list) else where
        if isinstance(own, dict) and "processInformation" in own:
            dataset = json_dataset(own)
            rows.append((dataset.version, ilcd_row(dataset, place)))
        elif isinstance(own, dict) and (
            "declared_unit" in own or "open" in label(own.get("doctype"))
        ):
            rows.append((str(own.get("version") or "").zfill(9), open_epd_row(own, place)))
    return formats.JSON if kind in _JSON else kind, rows

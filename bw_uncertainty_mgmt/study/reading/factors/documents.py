"""JSON and XML documents in a file, a folder or an archive, within stated limits."""

from __future__ import annotations

import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from .... import limits
from ....errors import DataError
from ....files.archive import check_size
from ....files.formats import check_depth, check_nesting
from ....files.grid import contents

_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"?', re.S)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError)


@dataclass(frozen=True)
class Document:
    """A file that is read only if it is needed."""

    name: str
    read: Callable[[], bytes]

    @property
    def path(self) -> PurePosixPath:
        return PurePosixPath(self.name.lower().removesuffix(".gz"))


def documents_in(path: Path) -> list[Document]:
    found = []
    for document in _of_folder(path) if path.is_dir() else _of_file(path, path.name):
        found.append(document)
        if len(found) > limits.DOCUMENTS:
            raise DataError(
                f"{path.name!r} holds more than the limit of {limits.DOCUMENTS:,} files. Split it."
            )
    return found


def _of_folder(folder: Path) -> Iterator[Document]:
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        for path in (Path(root, name) for name in sorted(names) if not name.startswith(".")):
            yield from _of_file(path, f"{folder.name}/{path.relative_to(folder).as_posix()}")


def _of_file(path: Path, name: str) -> Iterator[Document]:
    is_table = path.suffix.lower() in (".xlsx", ".xlsm", ".ods", ".docx")
    if is_table or not (path.suffix.lower() == ".zip" or zipfile.is_zipfile(path)):
        yield Document(name, partial(contents, path, limits.DOCUMENT_BYTES))
        return
    data = contents(path, limits.WORKBOOK_BYTES)
    if not zipfile.is_zipfile(io.BytesIO(data)):
        raise DataError(f"{name!r} is damaged, and no archive that can be read. Fetch it again.")
    archive = zipfile.ZipFile(io.BytesIO(data))
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        own = member.filename.replace("\\", "/")
        if own.lower().endswith(".zip") and "external_docs" not in own:
            raise DataError(f"{name!r} holds another archive, {own!r}. Unpack the outer one.")
        if not (member.is_dir() or own.startswith("__MACOSX")):
            yield Document(f"{name}/{own}", partial(_unpacked, archive, member, f"{name}/{own}"))


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    check_size(name, member.file_size, limits.DOCUMENT_BYTES)
    try:
        return archive.read(member)
    except _DAMAGE as error:
        raise DataError(f"{name!r} cannot be unpacked ({error}). Fetch it again.") from None


def parse_json(data: bytes, name: str) -> Any:
    try:
        text = data.decode(json.detect_encoding(data))
        check_nesting(_STRING.sub(b"", text.encode("utf-8", "replace")), name)
        return json.loads(text)
    except DataError:
        raise
    except ValueError as error:
        raise DataError(
            f"{name!r} is cut off, or is not valid JSON ({error}). Fetch it again."
        ) from None


def parse_xml(data: bytes, name: str) -> Element:
    """Tags and attributes lose their namespaces, which differ between programmes."""
    builder, parser, depth = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        check_depth(depth := depth + 1, name)
        builder.start(tag.split(":")[-1], {k.split(":")[-1]: v for k, v in attributes.items()})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.split(":")[-1])

    def refuse(*_: object) -> None:  # its entities could grow without bound
        raise DataError(f"{name!r} has a DOCTYPE, which no ILCD dataset has. Export it again.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse
    try:
        parser.Parse(data, True)
    except DataError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise DataError(
            f"{name!r} is cut off, or is not valid XML ({error}). Fetch it again."
        ) from None
    return builder.close()

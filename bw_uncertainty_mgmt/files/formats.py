"""Files that are no tables: which format each has, and whether it is nested too deep."""

from __future__ import annotations

import io
import re
import zipfile

import numpy as np

from .. import limits
from ..errors import DataError

IFC, ILCD_XML, ILCD_ARCHIVE = "an IFC model", "an ILCD dataset", "an ILCD archive"
ILCD_JSON, OPEN_EPD, JSON, ARCHIVE = "an ILCD dataset in JSON", "openEPD", "JSON", "a zip archive"
_HEAD = 1 << 16
# Each format's pattern is looked for at the start of the text.
_TEXTS = {
    IFC: r"ISO-10303-21",
    "a PDF file": r"%PDF-",
    "a drawing": r"AC10\d\d",
    "an SQLite database": r"SQLite format 3",
    "a Parquet file": r"PAR1",
    "a picture": r".?PNG\r\n|.{0,6}(JFIF|Exif)",
    "a rich text file": r"\{\\rtf",
    "a BC3 budget": r"~V\|",
    "a web page": r"(?i)(<\?xml[^>]*>\s*)?<(!doctype html|html|table)\b",
    "an ifcXML model": r"(?i)<.{0,2000}(ifcXML|iso_10303_28)",
    "a GAEB bill": r"<.{0,2000}<GAEB\b",
    "an EcoSpold dataset": r"(?i)<.{0,2000}<ecospold\b",
    "an XML spreadsheet": r"<.{0,2000}office:spreadsheet",
    ILCD_XML: r"<.{0,5000}processDataSet\b",
    "XML": r"<\?xml|<[A-Za-z][\w:.-]*(\s[^<>]*)?>\s*<",
}
_JSON_START = re.compile(r'(\[\s*)*(\{\s*("[^"\n]*"\s*:|\})|\[\s*[\[\]])')
_JSON_KEYS = {
    "an LCAx project": r'"(assemblies|lifeCycleStages|lifeCycleModules)"',
    "an LCAbyg project": r'"(Node|Edge)"\s*:',
    ILCD_JSON: r'"processInformation"',
    OPEN_EPD: r'(?i)"doctype"\s*:\s*"open|"declared_unit"',
}
_NO_BRACKETS = bytes(set(range(256)) - set(b"([{)]}"))
_WORKBOOK = re.compile(r"(?i)(.*/)?workbook\d*\.(xml|bin)|content\.xml")


class OtherFormatError(DataError):
    """A file is in a format that its reader does not take, and no option would change that."""


def format_of(data: bytes) -> str | None:
    """In words that fit "the file is ...". None for a workbook or a delimited text."""
    if data.startswith(b"PK\x03\x04"):
        return _of_archive(zipfile.ZipFile(io.BytesIO(data)).namelist())
    head = data[:_HEAD]
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "a Revit model" if "BasicFileInfo".encode("utf-16-le") in data else None
    encoding = "utf-16" if head.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = head.decode(encoding, "replace").lstrip()
    if _JSON_START.match(text):
        return next((name for name, keys in _JSON_KEYS.items() if re.search(keys, text)), JSON)
    return next((name for name, start in _TEXTS.items() if re.match(start, text, re.S)), None)


def check_depth(depth: int, name: str) -> None:
    if depth > limits.DOCUMENT_DEPTH:
        raise DataError(
            f"{name!r} is nested deeper than the limit of {limits.DOCUMENT_DEPTH} levels. Export "
            "it again."
        )


def check_nesting(data: bytes, name: str) -> None:
    """Of the brackets of a text from which the quoted strings are taken out."""
    steps = data.translate(bytes.maketrans(b"([{)]}", b"\1\1\1\xff\xff\xff"), _NO_BRACKETS)
    check_depth(int(np.cumsum(np.frombuffer(steps, np.int8), dtype=np.int32).max(initial=0)), name)


def _of_archive(names: list[str]) -> str | None:
    if any(map(_WORKBOOK.fullmatch, names)):
        return None
    if any(name.lower().endswith(".ifc") for name in names):
        return IFC
    if any(re.search(r"(^|/)processes/.*\.xml$", name) for name in names):
        return ILCD_ARCHIVE
    return "a Word document" if "word/document.xml" in names else ARCHIVE

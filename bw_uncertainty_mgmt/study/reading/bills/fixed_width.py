"""A report whose columns are set with spaces between ruled lines, as Tekla prints it."""

from __future__ import annotations

import re

from ....files.cells import Cell
from ....files.grid import MARGIN, Grid
from ....files.records import has_number

_RULE = re.compile(r"\s*[-=_]{20,}\s*")
_CELL = re.compile(r"\S+(?: \S+)*")
_PAGE = re.compile(r"(?i)\bpage:?\s*\d+")


def is_ruled(data: bytes) -> bool:
    head = data[: 1 << 14].decode("latin-1")
    return not re.search(r"[\t;]|,.*,.*,", head) and _header_row(head.splitlines()) is not None


def _header_row(lines: list[str]) -> int | None:
    """The last of the first rows that has three headers over a rule."""
    for row, line in enumerate(lines[1:MARGIN]):
        cells = _CELL.findall(_PAGE.sub("", lines[row]))
        if _RULE.fullmatch(line) and len(cells) > 2 and not any(map(has_number, cells)):
            return row
    return None


def ruled_grid(text: str, name: str, decimal: str | None) -> Grid:
    """Each cell goes to the header that it stands under. Titles and rules become empty rows."""
    lines = [_PAGE.sub(lambda page: " " * len(page[0]), line) for line in text.split("\n")]
    lines = [line.strip("\r\f\x1a") for line in lines]
    top = _header_row(lines) or 0
    spans = [cell.span() for cell in _CELL.finditer(lines[top])]
    titles = {re.sub(r"[\d\s]", "", line) for line in lines[: top + 1]}  # they come on each page
    rows: list[list[Cell]] = [[] for _ in lines]
    for row, line in enumerate(lines):
        if row > top and not (_RULE.fullmatch(line) or re.sub(r"[\d\s]", "", line) in titles):
            rows[row] = list(_cells(line, spans))
    above = (
        ""
        if not top or _RULE.fullmatch(lines[top - 1]) or ":" in lines[top - 1]
        else lines[top - 1]
    )
    both = zip(_cells(above, spans), _cells(lines[top], spans), strict=True)
    rows[top] = [" ".join(filter(None, own)) for own in both]
    return Grid(name, None, rows, decimal)


def _cells(line: str, spans: list[tuple[int, int]]) -> list[str | None]:
    found: list[list[str]] = [[] for _ in spans]
    for cell in _CELL.finditer(line):
        overlaps = [min(cell.end(), end) - max(cell.start(), start) for start, end in spans]
        found[overlaps.index(max(overlaps))].append(cell[0])
    return [" ".join(own) or None for own in found]

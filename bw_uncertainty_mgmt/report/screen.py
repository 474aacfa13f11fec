"""Fit what a command has to say, and its warnings, on one screen."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ..errors import DataWarning, counted, plain

COLUMNS = 80
LINES = 24 - 3  # two lines of progress can come before, and the prompt comes after
# Warnings that leave the scores as they are. Every other `DataWarning` is taken to bear on them,
# so a new or reworded warning is shown too early rather than too late.
_HARMLESS = re.compile(
    r"The (Dask cluster|executor|checkpoint) |'.*' is not UTF-8|These rules match no"
)


@dataclass(eq=False)
class Paragraph:
    """`lines` is the text as wrapped, and `room` is how many of those lines are printed."""

    lines: list[str]
    room: int = 0
    style: str = ""
    is_warning: bool = False


def may_affect_result(warning: Warning) -> bool:
    is_about_numbers = isinstance(warning, DataWarning | RuntimeWarning)  # numpy gives the second
    return is_about_numbers and not _HARMLESS.match(str(warning))


class Screen:
    """Paragraphs are printed in the order in which they are added.

    Those that `add` gives no room get it later, from `allow`, for as long as lines are left.
    """

    def __init__(self) -> None:
        self._printed, self._errors = Console(), Console(stderr=True)
        self.width = max(40, min(COLUMNS, self._printed.width))
        self._paragraphs: list[Paragraph] = []
        self._grave: list[Paragraph] = []
        self._lesser: list[Paragraph] = []

    def add(self, text: str, room: int = 0, *, style: str = "") -> Paragraph:
        lines = Text(self._printable(text)).wrap(self._printed, self.width)
        wrapped = [line.plain.rstrip() for line in lines]
        self._paragraphs.append(Paragraph(wrapped, min(room, len(wrapped)), style))
        return self._paragraphs[-1]

    def add_path(self, text: str) -> None:
        """Never wrapped or cut, so that it can be copied. The terminal folds it."""
        text = self._printable(text)
        self._paragraphs.append(Paragraph([text], -(-cell_len(text) // self.width)))

    def add_table(self, rows: list[list[str]], texts: int = 1) -> None:
        """One line for each row. The first `texts` columns are cut to fit; the rest are numbers."""
        rows = [[self._printable(cell) for cell in row] for row in rows]
        widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        while sum(widths) + 2 * (len(widths) - 1) > self.width and max(widths[:texts]) > 8:
            widths[widths.index(max(widths[:texts]))] -= 1
        for row in rows:
            cells = []
            for i, (cell, width) in enumerate(zip(row, widths, strict=True)):
                cell = self._cut(cell, width) if cell_len(cell) > width else cell
                padding = " " * (width - cell_len(cell))
                cells.append(cell + padding if i < texts else padding + cell)
            self.add("  ".join(cells).rstrip(), 1, style="" if row is not rows[0] else "bold")

    def add_warnings(self, warnings: Iterable[Warning]) -> None:
        """Those that may affect the result come first, and the first of all gets two lines."""
        distinct = {str(warning): warning for warning in warnings}.values()
        for warning in sorted(distinct, key=may_affect_result, reverse=True):
            paragraph = self.add(f"Warning: {warning}")
            paragraph.is_warning = True
            (self._grave if may_affect_result(warning) else self._lesser).append(paragraph)
        self.allow(self._grave[:1], 2)

    def allow(self, paragraphs: Iterable[Paragraph], lines: int) -> None:
        """Give each paragraph up to `lines`, in turn."""
        for paragraph in paragraphs:
            wanted = min(lines, len(paragraph.lines)) - paragraph.room
            paragraph.room += max(0, min(wanted, self._left()))

    def print(self, *optional: Paragraph) -> None:
        """Share out the lines that are left, and end with a line on what is not shown."""
        self.allow(self._grave, 1)
        self.allow(self._grave, 2)
        for paragraph in optional:
            if len(paragraph.lines) - paragraph.room <= self._left():
                self.allow([paragraph], LINES)
        self.allow(self._grave, 4)
        self.allow(self._lesser, 2)
        self.allow([paragraph for paragraph in self._paragraphs if paragraph.room], LINES)
        self.add(self._last_line(), 1)
        for paragraph in self._paragraphs:
            lines = paragraph.lines[: paragraph.room]
            if lines and len(lines) < len(paragraph.lines):
                lines[-1] = self._cut(lines[-1], self.width)
            for line in lines:
                console = self._errors if paragraph.is_warning else self._printed
                console.print(Text(line, paragraph.style), soft_wrap=True)

    def _printable(self, text: str) -> str:
        """On one line, and with what the terminal cannot show spelt out, since that takes room."""
        encoding = self._printed.encoding
        one_line = plain(text).replace("\n", " ")
        return one_line.encode(encoding, "backslashreplace").decode(encoding)

    def _left(self) -> int:
        return LINES - 1 - sum(paragraph.room for paragraph in self._paragraphs)

    def _cut(self, line: str, width: int) -> str:
        text = Text(line)
        text.truncate(width - 3, overflow="crop")
        return f"{text.plain.rstrip()}..."

    def _last_line(self) -> str:
        grave, lesser = (sum(not one.room for one in own) for own in (self._grave, self._lesser))
        if not grave + lesser:
            return "--verbose prints the rest."
        more = counted(grave + lesser, "more warning")
        if grave:
            return f"{more}; {grave:,} may affect the result. --verbose prints the rest."
        return f"{more}. --verbose prints the rest."

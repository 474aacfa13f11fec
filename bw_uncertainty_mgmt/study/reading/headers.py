"""Find the header of a study's table: one or two rows, below any title."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...errors import DataError, InputError, listing, suggestion
from ...files.cells import CellKind, column_letters, kind_of, place_of
from ...files.grid import MARGIN, Grid, label
from ...files.records import (
    Records,
    Required,
    Spellings,
    bracketed,
    has_all,
    has_number,
    match_columns,
)
from ...files.unit_names import meanings
from ...files.units import is_unit

_SAMPLE = 30  # rows that show whether a column holds numbers
_LONGEST_UNIT = 30  # characters. Any long description is tried as a header too.


@dataclass(frozen=True)
class Form:
    """The columns that one kind of table can have.

    A header of the `measured` columns can end in a unit with no brackets. `more` finds columns
    that no list of spellings could hold.
    """

    spellings: Spellings
    required: Required
    measured: Collection[str] = ()
    more: Callable[[Sequence[str]], dict[str, int]] | None = None


@dataclass
class Choices:
    """What `columns` in the study file says: the headers of some columns, and what is not read."""

    named: dict[str, list[str]] = field(default_factory=dict)
    without: set[str] = field(default_factory=set)  # names of columns
    passed_over: set[str] = field(default_factory=set)  # headers


def read_choices(columns: Mapping[str, Any], spellings: Spellings) -> Choices:
    known = {label(word): name for name, words in spellings.items() for word in words}
    known |= {label(name): name for name in spellings}
    found = Choices()
    for key, value in columns.items():
        if value is False or value == "":
            found.passed_over.add(label(key))
            found.without |= {name for name in spellings if label(name) == label(key)}
        elif label(key) in known:
            headers = value if isinstance(value, list) else [value]
            if not headers or (len(headers) > 1 and known[label(key)] != "description"):
                raise InputError(f"In `columns`, {key!r} needs one header, not {value!r}.")
            found.named[known[label(key)]] = list(map(str, headers))
        else:
            hint = suggestion(label(key), known) or f" The names are: {', '.join(spellings)}."
            raise InputError(f"In `columns`, {key!r} is not the name of a column.{hint}")
    return found


def split_header(header: str) -> tuple[str, str]:
    """The name and the unit of "Volume (m3)", "Volume m3", "Volume, m3" or "Volume in m3"."""
    plain = re.sub(r"\(.*?\)|\[.*?\]", " ", header).strip()
    groups = [one.strip() for one in re.findall(r"[(\[]([^()\[\]]*)[)\]]", header)]
    if own := next(filter(_may_be_unit, reversed(groups)), None):
        return plain, own
    for gap in re.finditer(r"\s+in\s+|\s*[,/_:-]\s*|\s+", plain):
        if _may_be_unit(rest := plain[gap.end() :]):
            return plain[: gap.start()], rest
    return header, bracketed(header)


def _may_be_unit(text: str) -> bool:
    return 0 < len(text) <= _LONGEST_UNIT and (is_unit(text) or bool(meanings(text)))


class Table(Records):
    """A study's table. `short` has the lower row of each header that is two rows deep."""

    def __init__(self, grid: Grid, top: int, depth: int, form: Form, choices: Choices) -> None:
        headers, self.short = _headers(grid, top, depth)
        self.form, self.choices = form, choices
        self.named = _named(headers, self.short, choices)
        taken = {column for own in self.named.values() for column in own}
        self._open = [
            column not in taken
            and not choices.passed_over & {label(text), f"column {column_letters(column).lower()}"}
            for column, text in enumerate(headers)
        ]
        super().__init__(grid, top, headers, {}, depth)
        self.columns = {name: own[0] for name, own in self.named.items()}
        self._match()
        if self.rows and _numbers_its_columns(grid, self.rows[0]):
            del self.rows[0]

    def _match(self) -> None:
        form, settled = self.form, {*self.choices.named, *self.choices.without}
        if form.more:
            found = form.more(self._shown(self.headers))
            self.columns |= {name: c for name, c in found.items() if name not in settled}
        for texts, names in self._wordings():
            left = {n: form.spellings[n] for n in names if n not in settled and n not in self}
            self.columns |= match_columns(self._shown(texts), left)

    def _wordings(self) -> list[tuple[list[str], Collection[str]]]:
        """The ways to read the headers, each with the columns that it can name."""
        both = [self.headers, self.short] if self.depth > 1 else [self.headers]
        return [
            *((texts, self.form.spellings) for texts in both),
            *(([split_header(text)[0] for text in texts], self.form.measured) for texts in both),
        ]

    def _shown(self, texts: Sequence[str]) -> list[str]:
        free = set(self.free())
        return [text if column in free else "" for column, text in enumerate(texts)]

    def free(self) -> list[int]:
        """The columns that have no name, and that the study file does not pass over."""
        return [c for c, own in enumerate(self._open) if own and c not in self.columns.values()]

    def others(self, name: str) -> list[int]:
        """The free columns whose header is also a spelling of `name`."""
        own, ways = {name: self.form.spellings[name]}, self._wordings()
        return [
            c
            for c in self.free()
            if any(name in names and match_columns([texts[c]], own) for texts, names in ways)
        ]

    def header(self, name: str) -> str:
        return self.headers[self.columns[name]]

    def unit(self, name: str) -> str:
        if name in self and name in self.form.measured:
            return split_header(self.header(name))[1]
        return super().unit(name)

    def unread_numbers(self) -> list[str]:
        free = {self.headers[column] for column in self.free()}
        return [header for header in super().unread_numbers() if header in free]

    def check_twins(self) -> None:
        """Two columns with one header, if one is read, leave it open which is meant."""
        for name, column in self.columns.items():
            own = label(self.short[column])
            twins = [c for c in self.free() if label(self.short[c]) == own]
            if (more := self.form.more) and name in more([self.headers[column]]):
                # Below "GWP-total" and "GWP-fossil", the upper row tells two A1-A3 apart.
                twins = [c for c in twins if name in more([self.headers[c]])]
            if twins and name not in self.named:
                places = [f"{column_letters(c)} ({self.headers[c]!r})" for c in (column, *twins)]
                raise DataError(
                    f"{self.grid.where(self.top)} has two columns called {name!r}: "
                    f"{listing(places)}. Say which is meant, as in columns = "
                    f'{{ "{name}" = "column {column_letters(column)}" }}.'
                )


def _named(headers: list[str], short: list[str], choices: Choices) -> dict[str, list[int]]:
    found = {}
    for name, texts in choices.named.items():
        places = [_places(text, headers) or _places(text, short) for text in texts]
        if all(len(own) == 1 for own in places):
            found[name] = [own[0] for own in places]
    return found


def _places(text: str, headers: list[str]) -> list[int]:
    same = [column for column, header in enumerate(headers) if label(header) == label(text)]
    letters = re.fullmatch(r"column ([a-z]{1,3})", label(text))
    if not same and letters and (place := place_of(f"{letters[1].upper()}1")):
        return [place[1]] if place[1] < len(headers) else []
    return same or list(match_columns(headers, {text: ()}).values())


def _headers(grid: Grid, top: int, depth: int) -> tuple[list[str], list[str]]:
    width = max(len(row) + len(grid.tails.get(r, ())) for r, row in _rows(grid, top, _SAMPLE))
    upper = [" ".join(grid.text(top, c).split()) for c in range(width)]
    if depth == 1:
        return upper, upper
    whole, short, above = [], [], ""
    for column, own in enumerate(upper):
        lower = " ".join(grid.text(top + 1, column).split())
        above = own or (above if lower else "")  # a group's name stands over its first column
        if above and _is_unit_of_header(lower):
            whole.append(f"{above} ({lower.strip('()[]')})")
            short.append(whole[-1])
        else:
            whole.append(f"{above} {lower}".strip())
            short.append(lower or own)
    return whole, short


def _is_unit_of_header(text: str) -> bool:
    is_word = label(text) in ("unit", "units", "count", "number", "item")
    return not is_word and (_may_be_unit(text) or text[:1] + text[-1:] in ("()", "[]"))


def _rows(grid: Grid, start: int, count: int) -> list[tuple[int, list[Any]]]:
    return list(enumerate(grid.rows[start : start + count], start))


def _numbers_its_columns(grid: Grid, row: int) -> bool:
    texts = [grid.text(row, c).strip("()-") for c in range(len(grid.rows[row]))]
    texts = [text for text in texts if text]
    return len(texts) > 3 and texts[:4] == ["1", "2", "3", "4"]


def _is_word(cell: Any) -> bool:
    return kind_of(cell) is CellKind.TEXT and not has_number(cell)


def _continues_header(grid: Grid, top: int, form: Form) -> bool:
    """Whether the next row has words over numbers, and nothing that a line would have."""
    over_numbers = False
    for column, cell in enumerate(grid.rows[top + 1] if top + 1 < len(grid.rows) else ()):
        if cell is None:
            continue
        if not _is_word(cell):
            return False
        below = [text for r, _ in _rows(grid, top + 2, _SAMPLE) if (text := grid.text(r, column))]
        if below and 2 * sum(map(has_number, below)) > len(below):
            over_numbers = True
        elif grid.text(top, column) and not match_columns([str(cell)], form.spellings):
            return False
    return over_numbers


def find_table(grid: Grid, form: Form, choices: Choices) -> Table | None:
    """The table below the first header with the required columns, and with rows of its own."""
    found = None
    for top, row in enumerate(grid.rows[:MARGIN]):
        if not any(map(_is_word, row)) or (table := _table_at(grid, top, form, choices)) is None:
            continue
        if found is None or (_is_title(found, table) and len(table.columns) > len(found.columns)):
            found = table
    return found


def _is_title(upper: Table, lower: Table) -> bool:
    """Whether `upper` is only a few words of the title block, such as "Name" and "Total"."""
    rows = [row for row in upper.rows if row < lower.top]
    cells = (upper.grid.text(row, column) for row in rows for column in upper.columns.values())
    return lower.top >= upper.top + upper.depth and not any(map(has_number, cells))


def _table_at(grid: Grid, top: int, form: Form, choices: Choices) -> Table | None:
    def columns(row: int, depth: int) -> Table | None:
        # Only the header is looked at, since a table of many rows takes time to set up.
        head = Grid(grid.file, grid.sheet, grid.rows[row : row + depth])
        own = Table(head, 0, depth, form, choices)
        return own if has_all(own.columns, [*form.required, *choices.named]) else None

    one = columns(top, 1)
    two = columns(top, 2) if _continues_header(grid, top, form) else None
    if two is not None and one is None and (lower := columns(top + 1, 1)) is not None:
        names = [label(text) for text in lower.headers if text]
        grouped = len(set(names)) < len(names) and sum(map(_is_word, grid.rows[top])) > 1
        two = two if grouped or len(two.columns) > len(lower.columns) else None
    if one is None and two is None:
        return None
    return Table(grid, top, 1 if two is None else 2, form, choices)

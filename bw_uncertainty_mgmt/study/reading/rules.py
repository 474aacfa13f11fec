"""Rules that say what the lines of a bill are, and so serve for the next bill too."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...errors import counted, listing, warn
from ...files.grid import label
from ...files.units import conversion
from .bills.line import BillLine
from .headers import Form
from .specification import COLUMNS, RULE_COLUMNS, VALUES, Specification, read_specifications
from .tables import open_table, warn_of_unused

_MATCHING = {
    "match": ("description", "pattern", "contains"),
    "section": (),
    "unit": (),
    "whole": (),
}
_FORM = Form(
    {**_MATCHING, **COLUMNS, **RULE_COLUMNS}, ["match", ("material", "sector", "kind")], VALUES
)
_ANSWERS = {"yes": True, "true": True, "x": True, "1": True, "no": False, "false": False, "": False}
_DEFUSED = re.compile(r"^'(?=\s*[=+\-@])")  # as our CSV files write what starts like a formula
Pattern = list[list[re.Pattern[str]]]  # alternatives, each as pieces that must come in order
Seen = tuple[str, str, tuple[str, ...]]  # all of a line that a rule looks at


def _piece(text: str) -> re.Pattern[str]:
    """It starts a word, so "door" does not find "indoor". Nor does "50" find "150" or "500"."""
    before = after = ""
    if text[:1].isdigit():
        before = r"(?<!\d)(?<!\d[.,])(?<!^\.)(?<!\s\.)"
        if re.match(r"\d{3}", text):
            before += r"(?<!\d['\u2019])"  # Swiss thousands
        if re.match(r'\d+\s*("|in\b|inch)', text):
            before += r"(?<!\d/)"
        if re.match(r'\d+/\d+\s*("|in\b|inch)', text):
            before += r"(?<!\b\d[ -])"  # 1/2" is not 1 1/2"
    elif text[:1] != text[:1].upper():  # scripts without case often have no spaces either
        before = r"(?<![^\W\d_])"
    if text[-1:].isdigit():
        after = r"(?!\d|[.,](?!00?(?!\d))\d)"
    elif re.search(r"\d ?m$", text):
        after = r"(?!m\b)"  # 100 m is not the start of 100 mm
    return re.compile(before + re.escape(text) + after)


def _pattern(text: str, *, is_whole: bool = False) -> Pattern:
    if is_whole:
        return [[re.compile(f"^{re.escape(label(text))}$")]]
    options = [label(option) for option in text.split("|") if option.strip()]
    return [[_piece(piece.strip()) for piece in option.split("*")] for option in options] or [[]]


def _contains(text: str, pattern: Pattern) -> bool:
    for pieces in pattern:
        at = 0
        for piece in pieces:
            if not (found := piece.search(text, at)):
                break
            at = found.end()
        else:
            return True
    return False


@dataclass(eq=False)
class LineRule:
    where: str
    text: str
    match: Pattern
    section: Pattern
    units: list[str]
    specification: Specification
    additions: list[LineRule] = field(default_factory=list)  # the rows below it that have `adds`

    def accepts(self, unit: str, *, among_several: bool) -> bool:
        """Among the measures of a schedule, "m2" picks the area in whichever unit it is."""
        sizes = [conversion(unit, own) for own in self.units]
        return not sizes or (any(sizes) if among_several else 1 in sizes)

    def matches(self, seen: Seen) -> bool:
        description, section, units = seen
        return (
            _contains(description, self.match)
            and _contains(section, self.section)
            and any(self.accepts(unit, among_several=len(units) > 1) for unit in units)
        )


class Rules:
    """The first rule that matches a line holds. A rule with `adds` only adds to that one."""

    def __init__(self, tables: Iterable[Mapping[str, Any]]) -> None:
        self._rules: list[LineRule] = []
        self._additions: list[LineRule] = []  # those with a match of their own
        self._found: dict[Seen, tuple[LineRule | None, list[LineRule]]] = {}
        for table in tables:
            self._read(table)

    def _read(self, table: Mapping[str, Any]) -> None:
        records = open_table(table, _FORM, may_be_empty=True)
        specifications, unread = read_specifications(records)
        above: LineRule | None = None
        cells_above: list[str] = []
        for i, (*cells, whole) in enumerate(zip(*map(records.texts, _MATCHING), strict=True)):
            (match, section, unit), given = cells, specifications[i]
            records.faults += unread[i].values()
            if not (any(cells) or given):
                continue  # a note, or a row of dashes
            if label(whole) not in _ANSWERS:
                records.fault(i, "whole", f"{whole!r} is neither yes nor no")
            match = _DEFUSED.sub("", match)
            rule = LineRule(
                records.where(i),
                match or section or unit,
                _pattern(match, is_whole=_ANSWERS.get(label(whole), False)),
                _pattern(section),
                [one for one in re.split(r"\s*\|\s*", unit) if one],
                given,
            )
            is_attached = all(own in ("", up) for own, up in zip(cells, cells_above, strict=False))
            if "adds" in given and "material" not in given:
                records.fault(i, "adds", "this needs the `material` that is added")
            elif "adds" in given and above and is_attached:
                above.additions.append(rule)
            elif not any(cells):
                records.fault(i, "match", "a rule needs something to match. `*` matches any line")
            elif "adds" in given:
                self._additions.append(rule)
            else:
                above, cells_above = rule, cells
                if given:  # a suggestion that nobody has filled in is no rule
                    self._rules.append(rule)
        records.check()
        warn_of_unused(records)

    def of(self, line: BillLine) -> tuple[LineRule | None, list[LineRule]]:
        """The rule that holds for a line, and those that add a material to it."""
        seen = label(line.description), label(line.section), tuple(m.unit for m in line.measures)
        if seen not in self._found:
            rule = next((rule for rule in self._rules if rule.matches(seen)), None)
            others = [own for own in self._additions if own.matches(seen)]
            self._found[seen] = rule, (rule.additions if rule else []) + others
        return self._found[seen]

    def warn_of_idle(self) -> None:
        """Call this once every line has been looked up."""
        used = {own for rule, others in self._found.values() for own in (rule, *others)}
        idle, shadowed = [], []
        for rule in (rule for rule in (*self._rules, *self._additions) if rule not in used):
            first = next(
                (own for seen, (own, _) in self._found.items() if rule.matches(seen)), None
            )
            if first:
                shadowed.append(f"{rule.where}, {rule.text!r}, by {first.where}, {first.text!r}")
            else:
                idle.append(f"{rule.where}, {rule.text!r}")
        if shadowed:
            warn(
                f"{counted(len(shadowed), 'rule')} shadowed by an earlier one, which takes every "
                f"line first: {listing(shadowed, 20)}. Put the narrower rule above the wider one."
            )
        if idle:
            warn(f"These rules match no line, and so never apply: {listing(idle, 20)}.")

"""What a line is made of and how it is counted, as a rule or the line itself says."""

from __future__ import annotations

from typing import Any

from ...errors import InputError
from ...files.cells import CellKind, kind_of
from ...files.grid import label
from ...files.records import Spellings
from .headers import Table
from .modules import MODULES, module_of
from .tables import check_percentages
from .values import parse_value

PROCESS, SITE_WORK, HYBRID, INPUT_OUTPUT = KINDS = (
    "process",
    "site work",
    "hybrid",
    "input-output",
)
IGNORED, LEFT_OUT = "ignored", "left out"
_OTHER_KINDS = {
    "ignore": IGNORED,
    IGNORED: IGNORED,
    "io": INPUT_OUTPUT,
    "i-o": INPUT_OUTPUT,
    "input output": INPUT_OUTPUT,
}

# Each with its usual unit. A thickness could be in mm or in m, so it needs its own.
CONVERSIONS = {
    "thickness": None,
    "width": None,
    "density": "kg/m3",
    "factor": None,
    "unit mass": None,
}
VALUES = {**CONVERSIONS, "distance": "km", "life": "year", "waste": "", "tolerance": ""}
COLUMNS: Spellings = {
    "material": ("dataset", "material id", "br18 id"),
    "kind": (),
    "sector": ("sector code",),
    "covers": (),
    "transport": (),
    "c3": (),
    "c4": (),
    **dict.fromkeys(VALUES, ()),
    "factor": ("conversion", "conversion factor"),
    "unit mass": ("mass per unit",),
    "distance": ("distance km", "transport distance"),
    "life": ("service life", "service life years", "life years", "lifetime", "lifespan"),
    "waste": ("wastage", "waste rate"),
}
# Only rules have these, since a bill's own Scenario or Module would mean something else.
RULE_COLUMNS: Spellings = {"adds": (), "scenario": (), "module": ()}
Specification = dict[str, Any]  # only the columns that are filled in


def read_specifications(records: Table) -> tuple[list[Specification], list[dict[str, str]]]:
    """What each row says, and the fault of each of its cells that cannot be read."""
    found: list[Specification] = [{} for _ in range(len(records))]
    unread: list[dict[str, str]] = [{} for _ in range(len(records))]
    mark = records.grid.decimal or records.grid.usual
    for name in (*COLUMNS, *RULE_COLUMNS):
        if name not in records:
            continue
        stated = records.unit(name) if name in VALUES else ""  # as in "Thickness (mm)"
        check_percentages(records, name)
        for i, (cell, text) in enumerate(
            zip(records.cells(name), records.texts(name), strict=True)
        ):
            if kind_of(cell) in (CellKind.EMPTY, CellKind.NIL):
                continue
            try:
                found[i][name] = _read(
                    name,
                    f"{text} {stated}" if stated and text[-1].isdigit() else cell,
                    text,
                    "." if isinstance(cell, float) else mark,
                )
            except InputError as error:
                unread[i][name] = f"{records.where(i, name)}: {text!r} {error}."
    return found, unread


def read_tolerance(cell: Any, mark: str | None = ".") -> float:
    """A share, from "10%", "±10%" or 0.1."""
    value = parse_value(cell.lstrip("±+/- ") if isinstance(cell, str) else cell, "", mark)
    if value.varies or value.amount >= 1:
        raise InputError("must be one share below 100%. Write it as in 10%")
    return value.amount


def _read(name: str, cell: Any, text: str, mark: str | None) -> Any:
    if name == "kind":
        kind = label(text) if label(text) in KINDS else _OTHER_KINDS.get(label(text))
        if kind is None:
            raise InputError(f"is not a kind. Use one of: {', '.join(KINDS)}, ignore")
        return kind
    if name == "module":
        if (module := module_of(text)) not in MODULES[:-1]:
            raise InputError(f"is not a module of the score. Use one of: {', '.join(MODULES[:-1])}")
        return module
    if name == "tolerance":
        return read_tolerance(cell, mark)
    if name == "adds":
        value = parse_value(cell, None, mark)
        if "/" not in value.unit and " per " not in value.unit:
            raise InputError("does not say what it is for. Write it as in 100 kg/m3")
        return value
    if name not in VALUES:
        return text
    value = parse_value(cell, VALUES[name], mark)
    if name == "waste" and value.amount >= 1:
        raise InputError("is 100% or more. Write it as in 5%")
    if not value.amount and name not in ("distance", "waste"):
        raise InputError("must be above 0")
    return value

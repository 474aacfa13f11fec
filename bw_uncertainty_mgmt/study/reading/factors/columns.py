"""The headers of a table of emission factors: which module each is, and in which unit."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ....errors import DataError, listing, warn
from ....files.grid import label
from ....files.records import match_columns
from ....files.unit_names import meanings
from ....files.units import (
    SUBSTANCE,
    conversion,
    has_size,
    hints_at_mass,
    in_kilograms,
    is_unit,
    split_per,
    without_substance,
)
from ..headers import Form, Table
from ..modules import MODULES, PARTS, PRODUCT, SPAN, module_of

VALUES, SPREADS, NEWER = (*MODULES, *PARTS), ("minimum", "maximum", "sd", "data"), "gwp total"
# Each with its usual unit. A thickness needs its own.
PROPERTIES = {
    "density": "kg/m3",
    "bulk density": "kg/m3",
    "area mass": "kg/m2",
    "length mass": "kg/m",
    "thickness": None,
    "life": "year",
    "waste": "",
}
SPELLINGS = {
    "code": ("id", "sorterings id", "uuid"),
    "name": ("material", "dataset", "description", "product", "navn dk", "name (en)", "name (de)"),
    "other name": ("name (de)", "navn", "navn de/eng"),
    "unit": ("declared unit", "deklareret enhed", "bezugseinheit", "einheit", "reference unit"),
    "per": ("declared amount", "deklareret faktor", "bezugsgroesse", "bezugsgröße"),
    "group": ("set", "candidate set"),
    "category": ("kategorie (en)", "kategorie", "kategori"),
    "other category": ("kategorie (original)",),
    "data type": ("dataset type", "typ", "type", "kind"),
    "representative": (),
    "weight": (),
    "location": ("geography", "laenderkennung"),
    "mass": ("kg per unit", "masse faktor"),
    "density": ("rohdichte", "gross density"),
    "bulk density": ("schuettdichte", "schüttdichte"),
    "area mass": ("flaechengewicht", "flächengewicht", "grammage"),
    "length mass": ("laengengewicht", "längengewicht"),
    "thickness": ("schichtdicke", "layer thickness"),
    "life": ("service life", "reference service life", "rsl", "lifetime"),
    "waste": ("wastage", "waste rate", "waste factor"),
    "module": ("modul", "life cycle module", "life cycle stage", "stage", "phase"),
    "scenario": ("szenario",),
    "distribution": (),
    "minimum": ("min", "low"),
    "maximum": ("max", "high"),
    "sd": ("standard deviation", "std", "stdev", "std dev"),
    "data": ("data points", "samples", "values"),
    **dict.fromkeys(VALUES, ()),
    PRODUCT: ("value", "mean", "factor", "emission factor", "gwp", "kg co2e", "kgco2e", "a1a3"),
    NEWER: ("gwptotal (a2)",),  # Ökobaudat's column for datasets of EN 15804+A2
}
# All that a header of the whole climate impact says, beside its module and its unit.
_OF_CLIMATE = re.compile(
    r"gwp\w*?(100|tot(al)?)?|total?|100a?|modul[eo]?s?|stages?|global|warming|potential|opvarmning"
    r"|climate|change|impact|embodied|carbon|ec[fc]?|emissions?|factor|value|mean|in|co2e?q?"
)
_PARTIAL = re.compile(r"(?i)foss|biog|luluc|\bluc\b|ghg|iobc|sequest|stor")
_STANDARD = re.compile(r"(?i)(en\s*)?15804\s*(\+\s*A[12])?|\(\+A[12]\)")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NO_UNIT = re.compile(
    r"(?i)|fu|total|gwp.*|100\s*(a|y\w*)?|per (declared )?unit|(19|20)\d\d|ipcc.*|mean"
)


def stated_unit(header: str) -> str:
    """The unit in a header, with or without brackets: "t CO2e/t" in "GWP A1-A3, t CO2e/t"."""
    header = _STANDARD.sub("", header)
    groups = [own.strip() for own in _BRACKETS.findall(header)]
    groups = [own for own in groups if not (SPAN.fullmatch(own) or _NO_UNIT.fullmatch(own))]
    if own := next(filter(SUBSTANCE.search, groups), None):
        return SPAN.sub("", own).strip(" ,;")
    plain = " ".join(SPAN.sub(" ", _BRACKETS.sub(" ", header)).replace("_", " ").split())
    if (gas := SUBSTANCE.search(plain)) and not (groups and hints_at_mass(split_per(groups[0])[0])):
        words = re.split(r"[\s,:;-]+", plain[: gas.start()])
        start = max(
            (i + 1 for i, w in enumerate(words) if _OF_CLIMATE.fullmatch(label(w))), default=0
        )
        return f"{' '.join(words[start:])} {plain[gas.start() :].strip()}".strip()
    if groups:
        return groups[0]
    tail = re.search(r"(?i)\bper\s.*|(?<=\s)\S+$", plain)
    return tail[0] if tail and is_unit(tail[0]) and len(tail[0]) < len(plain) else ""


def _module_in(header: str) -> str | None:
    """The module of a header of the whole climate impact: "" if it names none, else None."""
    text = _STANDARD.sub("", header)
    if _PARTIAL.search(text) or len(spans := SPAN.findall(text)) > 1:
        return None
    unit = set(re.findall(r"[^\W_]+", label(stated_unit(header))))
    words = re.findall(r"[^\W_]+", label(_BRACKETS.sub(" ", SPAN.sub(" ", text))))
    glued = re.sub(r"[\W_]", "", label(stated_unit(header)))
    if not all(w in unit or w in glued or _OF_CLIMATE.fullmatch(w) for w in words):
        return None
    return (
        module_of(spans[0])
        if spans
        else ""
        if SUBSTANCE.search(text) or "gwp" in label(text)
        else None
    )


def _module_columns(headers: Sequence[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    taken = match_columns(headers, {NEWER: SPELLINGS[NEWER]}) if "Modul" in headers else {}
    for column in sorted(range(len(headers)), key=lambda c: "tot" not in label(headers[c])):
        if column not in taken.values() and (module := _module_in(headers[column])) is not None:
            found.setdefault(module, column)
    free = [text if not SPAN.search(_STANDARD.sub("", text)) else "" for text in headers]
    usual = match_columns(free, {PRODUCT: SPELLINGS[PRODUCT]})
    if "" in found and (not usual or _PARTIAL.search(headers[usual[PRODUCT]])):
        found.setdefault(PRODUCT, found[""])
    return {module: column for module, column in found.items() if module in VALUES}


_SOME_VALUE = (PRODUCT, "minimum", "data", "A1", NEWER)
FORMS = (
    Form(SPELLINGS, ["name", "unit", _SOME_VALUE], tuple(PROPERTIES), _module_columns),
    Form(SPELLINGS, [("name", "code"), _SOME_VALUE], tuple(PROPERTIES), _module_columns),
)


def check_columns(records: Table) -> None:
    """A header such as "GWP (B2)" or "SD (C3)" is not that of A1-A3, whatever its first word."""
    for name in (PRODUCT, *SPREADS):
        if name not in records or name in records.named:
            continue
        header = records.header(name)
        modules = set(map(module_of, SPAN.findall(_STANDARD.sub("", header))))
        if modules - {PRODUCT} or (_PARTIAL.search(header) and records.others(name)):
            del records.columns[name]
    if not any(name in records for name in _SOME_VALUE):
        raise DataError(
            f"{records.grid.title} has no column for all of {PRODUCT}, among "
            f"{listing(map(repr, filter(None, records.headers)), 12)}. Name one in `columns`, as "
            f'in columns = {{ "{PRODUCT}" = "GWP" }}.'
        )


def header_unit(records: Table, name: str) -> tuple[float, str] | None:
    """The kg in the unit of a column, and what it is for or "". None if it states no unit."""
    stated = stated_unit(records.header(name)) if name in records else ""
    if not stated or "%" in stated:
        return None
    found, title = carbon_unit(stated), records.grid.title
    if found is None and SUBSTANCE.search(stated):
        raise DataError(
            f"In {title}, the unit of {records.header(name)!r} is not understood. Write it as in "
            "kg CO2e/m3."
        )
    if found is None:
        warn(
            f"In {title}, {stated!r} in the header {records.header(name)!r} is no unit of "
            "emissions. The column is read in kg for each declared unit."
        )
    elif label(found[1]) in ("unit", "declared unit", "fu", "du", "enhed", "einheit"):
        return found[0], ""
    elif found[1] and not (is_unit(found[1]) or meanings(found[1])):
        if has_size(found[1]):
            raise DataError(
                f"In {title}, a column is per {found[1]!r}, which is not a known unit. Take that "
                "out of the header, and give a `declared amount`."
            )
        if not all(label(unit) in ("", label(found[1])) for unit in records.texts("unit")):
            warn(
                f"In {title}, {records.header(name)!r} is per {found[1]!r}, which is not a known "
                "unit. It is read as the declared unit of each row."
            )
            return found[0], ""
    return found


def carbon_unit(text: str) -> tuple[float, str] | None:
    """The kg in "t CO2e/m3", and the "m3". None if it is no mass."""
    amount, per = split_per(f" {text}")
    mass = without_substance(amount)
    if not mass:
        return 1.0, per or ""
    if not (hints_at_mass(mass) or conversion(mass, "kg")):
        return None
    return in_kilograms(amount)[0], per or ""

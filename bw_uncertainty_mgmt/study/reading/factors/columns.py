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
    "per": (
        *("declared amount", "deklareret faktor", "bezugsgroesse", "bezugsgröße", "bezugsmenge"),
        *("declared quantity", "reference amount", "reference quantity"),
    ),
    "emissions unit": (),
    "indicator": ("impact category", "impact indicator", "indikator", "indicateur"),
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
_GAS = SUBSTANCE.pattern.removeprefix("(?i)")
_PER_OUTSIDE = re.compile(rf"({_GAS})[)\]]\s*(?:/|per\s)\s*[(\[]?([^()\[\]]+)[)\]]?\s*$", re.I)
_PER = re.compile(r"(?i)\s(?:pr\.?|pro|je|par|por)\s|[\s*\xb7](?=\w+\s?(?:\^?-1|\u207b\xb9)$)")
_OF_TABLE = re.compile(rf"(?i)(?:^|[(\[:]|\bin\s)\s*([^\W\d]+\.?{_GAS}(?:\s*(?:/|per\s)\s*\w+)?)")
_NO_UNIT = re.compile(
    r"(?i)|fu|total|gwp.*|100\s*(a|y\w*)?|per (declared )?unit|(19|20)\d\d|ipcc.*|mean"
)


def stated_unit(header: str) -> str:
    """The unit in a header, with or without brackets: "t CO2e/t" in "GWP A1-A3, t CO2e/t"."""
    header = _PER_OUTSIDE.sub(r"\1/\2)", _STANDARD.sub("", header))  # "[kg CO2e]/[t]"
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
    tail = re.search(r"(?i)\bper\s.*|\S+$", plain)
    is_unit_alone = tail and tail[0] == plain and not SPAN.search(header)
    return tail[0] if tail and is_unit(tail[0]) and not is_unit_alone else ""


def _module_in(header: str) -> str | None:
    """The module of a header of the whole climate impact: "" if it names none, else None."""
    text = _STANDARD.sub("", header)
    if _PARTIAL.search(text) or len(spans := SPAN.findall(text)) > 1:
        return None
    unit = set(re.findall(r"[^\W_]+", label(stated_unit(header))))
    text = _PER_OUTSIDE.sub(r"\1/\2)", text)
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
    _find_emissions_unit(records)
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


def _find_emissions_unit(records: Table) -> None:
    """A column of cells such as "t CO2e" is known by them. It may be the one headed "Unit"."""

    def is_of_emissions(column: int) -> bool:
        texts = {records.grid.text(row, column) for row in records.rows}
        return any(_OF_TABLE.fullmatch(text) for text in texts)

    columns = records.columns
    if "emissions unit" in records or "emissions unit" in records.choices.without:
        return
    declared = [column for column in records.others("unit") if not is_of_emissions(column)]
    if "unit" not in records.named and declared and is_of_emissions(columns["unit"]):
        columns["emissions unit"], columns["unit"] = columns["unit"], declared[0]
    elif len(found := list(filter(is_of_emissions, records.free()))) == 1:
        columns["emissions unit"] = found[0]


def keep_climate_rows(records: Table) -> None:
    """Of a table with a row for each indicator, only the whole climate impact is read."""
    texts = records.texts("indicator")
    whole = {text for text in set(texts) if _is_whole_climate(text)}
    whole = {text for text in whole if "tot" in label(text)} or whole
    if whole:
        records.rows = [r for r, t in zip(records.rows, texts, strict=True) if t in whole or not t]
    elif any(texts):
        warn(
            f"In {records.grid.title}, no indicator is the whole climate impact, and every row is "
            f"read as that: {listing(map(repr, filter(None, dict.fromkeys(texts))), 5)}."
        )


def _is_whole_climate(indicator: str) -> bool:
    is_climate = re.search(r"gwp|global warming|climate change|treibhaus", label(indicator))
    return bool(is_climate) and not _PARTIAL.search(indicator)


def unit_above(records: Table) -> tuple[float, str] | None:
    """The unit that a title gives, as in "All values in t CO2e"."""
    cells = (cell for row in records.grid.rows[: records.top] for cell in row)
    texts = [text for cell in cells if isinstance(cell, str) for text in _OF_TABLE.findall(cell)]
    found = {unit: text for text in texts if (unit := carbon_unit(text))}
    if not any(kilograms != 1 for kilograms, _ in found):
        return None
    if len(found) > 1:
        raise DataError(
            f"Above its header, {records.grid.title} has the units {listing(found.values())}. "
            "Give each column its own, as in 'A1-A3 (t CO2e)'."
        )
    ((unit, text),) = found.items()
    warn(f"{records.grid.title} is read in {text.strip()}, which stands above its header.")
    return unit if is_unit(unit[1]) else (unit[0], "")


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
    amount, per = split_per(f" {text}" if "/" in text else _PER.sub("/", f" {text}", count=1))
    per = per and re.sub(r"(?i)\s?(\^?-1|\u207b\xb9)$|\s(of\s)?(material|product)$", "", per)
    amount = re.sub(r"(?i)\s*\bghg\b", "", amount)
    mass = without_substance(amount)
    if not mass:
        return 1.0, per or ""
    if not (hints_at_mass(mass) or conversion(mass, "kg")):
        return None
    return in_kilograms(amount)[0], per or ""

"""The sources of uncertainty that follow from a bill, and the user's own register."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...brightway import stored
from ...core.source import UncertaintySource
from ...errors import Error, one_of
from ...files.grid import label
from ..reading.factors.spreads import TYPICAL_SIGMAS
from ..reading.headers import Form
from ..reading.tables import open_table


def _usual(name: str, classes: str, quantifies: str = "amount") -> UncertaintySource:
    location, nature, level = classes.split(", ")
    return UncertaintySource(
        name,
        location=location,
        nature=nature,
        level=level,
        quantifies=quantifies,
        step="inventory",
        reducible=nature == "epistemic",
    )


_USUAL = {
    "quantities": _usual(
        "Rounding of billed quantities", "parameter, practical irreducible, statistical"
    ),
    "conversions": _usual("Densities and dimensions", "parameter, epistemic, statistical"),
    "transport": _usual("Transport distances", "parameter, epistemic, statistical"),
    "waste": _usual("Waste on site", "parameter, practical irreducible, statistical"),
    "lives": _usual("Service lives", "parameter, practical irreducible, statistical"),
    "building life": _usual("Life of the building", "scenario, practical irreducible, statistical"),
    "factors": _usual("Emission factors", "parameter, aggregated, statistical"),
    "choices": _usual("Which dataset applies", "scenario, epistemic, comparative", "choice"),
    "scenarios": _usual(
        "Scenarios of the datasets", "scenario, practical irreducible, comparative", "choice"
    ),
    "typical spreads": _usual("Typical spread", "parameter, epistemic, statistical"),
    "tolerance": _usual("Tolerance of the quantities", "parameter, epistemic, statistical"),
    "intensities": _usual(
        "Input-output intensities", "parameter, aggregated, statistical", "factor"
    ),
    "money": _usual("Conversion of costs", "parameter, epistemic, statistical"),
}
_OPTIONS = ("location", "nature", "level", "step", "key issue")
_SPELLINGS = {
    "name": ("source",),
    **dict.fromkeys((*_OPTIONS, "id", "reducible", "justification", "treatment", "applies to"), ()),
}


class Sources:
    """If the user's register has a source that `applies to` a topic, it replaces the usual one."""

    def __init__(self, table: Mapping[str, Any]) -> None:
        self._own: dict[str, list[UncertaintySource]] = {}
        self._fields: dict[str, dict[str, str]] = {}
        if not table:
            return
        records = open_table(table, Form(_SPELLINGS, ["name", "location", "nature", "level"]))
        for i, cells in enumerate(zip(*map(records.texts, _SPELLINGS), strict=True)):
            try:
                self._add(dict(zip(_SPELLINGS, cells, strict=True)))
            except Error as error:
                records.fault(i, None, str(error).rstrip("."))
        records.check()

    def _add(self, cells: dict[str, str]) -> None:
        topic, flag = label(cells.pop("applies to")), label(cells.pop("reducible"))
        given: dict[str, Any] = {
            k.replace(" ", "_"): label(x) if k in _OPTIONS else x for k, x in cells.items() if x
        }
        given = {**dict.fromkeys(("name", *_OPTIONS[:3]), ""), **given}
        reducible = one_of("value of `reducible`", flag or "no", ("yes", "no", "true", "false"))
        quantifies = _USUAL[one_of("topic", topic, _USUAL)].quantifies if topic else "nothing"
        source = UncertaintySource(
            **given, reducible=reducible in ("yes", "true"), quantifies=quantifies
        )
        self._own.setdefault(topic, []).append(source)

    def on(self, topic: str) -> dict[str, str]:
        """The field that records a topic's sources."""
        if topic not in self._fields:
            sources = tuple(self._own.get(topic, [_USUAL[topic]]))
            self._fields[topic] = {stored.SOURCES.name: stored.SOURCES.encode(sources)}
        return self._fields[topic]

    def on_typical(self, kind: str) -> dict[str, str]:
        """The field that records the spread assumed for one kind of dataset."""
        if "typical spreads" in self._own:
            return self.on("typical spreads")
        if kind not in self._fields:
            sigma, evidence = TYPICAL_SIGMAS[kind]
            source = replace(
                _USUAL["typical spreads"],
                id="",
                name=f"Assumed spread of datasets ({kind})",
                justification=f"An assumption, since the factors state no spread. {evidence}.",
                treatment=f"Lognormal with sigma {sigma:g}, on all modules of a dataset together",
            )
            self._fields[kind] = {stored.SOURCES.name: stored.SOURCES.encode((source,))}
        return self._fields[kind]

    def of_the_study(self) -> dict[str, str]:
        """The field that records the user's other sources, which own no input."""
        rest = [
            source
            for topic, own in self._own.items()
            if topic not in self._fields
            for source in own
        ]
        unquantified = tuple(replace(source, quantifies="nothing") for source in rest)
        return {stored.SOURCES.name: stored.SOURCES.encode(unquantified)} if rest else {}

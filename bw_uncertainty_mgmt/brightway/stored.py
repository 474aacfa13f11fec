"""The fields that we add to Brightway's objects. `docs/stored-formats.md` describes them.

Each is a JSON string with a version: bw2io's Excel export drops dicts, but keeps strings.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from typing import Any, Generic, TypeVar

from ..errors import FormatError
from ..hybrid.corrections import Drop, Keep, SectorRule
from ..hybrid.factor import Factor
from ..sources.source import Sources, UncertaintySource

T = TypeVar("T")


@dataclass(frozen=True)
class Field(Generic[T]):
    name: str
    to_json: Callable[[T], dict[str, Any]]
    from_json: Callable[..., T]
    version: int = 1

    def encode(self, value: T) -> str:
        text = json.dumps({"version": self.version, **self.to_json(value)}, separators=(",", ":"))
        return text.replace("::", r":\u003a")  # bw2io's import would split the string there

    def decode(self, text: Any, where: str) -> T:
        try:
            content = dict(json.loads(text))
            if (version := content.pop("version")) <= self.version:
                return self.from_json(**content)
        except (ValueError, TypeError, KeyError) as error:
            raise FormatError(
                f"The field {self.name!r} of {where} is damaged ({error}). Restore or delete it."
            ) from None
        raise FormatError(
            f"The field {self.name!r} of {where} has format version {version}, and this release "
            f"reads up to {self.version}. Upgrade bw_uncertainty_mgmt."
        )

    def get(self, data: Any, where: str) -> T | None:
        return self.decode(data[self.name], where) if data.get(self.name) else None


@dataclass(frozen=True)
class Candidate:
    """One exchange's place in a choice. `group` tells apart the choices of one activity."""

    name: str | None
    group: str
    position: int
    candidates: int
    weight: float
    representative: bool

    def __post_init__(self) -> None:
        if not (0 <= self.position < self.candidates and 0 <= self.weight <= 1):
            raise ValueError("its position or weight is out of range")


@dataclass(frozen=True)
class TableInfo:
    """Marks a database as an input-output table. `fingerprint` is of what was written."""

    currency: str
    year: int | None
    fingerprint: str


@dataclass(frozen=True)
class Correction:
    """The recipe of a corrected sector: the code of the sector it copies, and the rule."""

    sector: str
    rule: SectorRule


_RULES: dict[str, type[Keep | Drop]] = {"keep": Keep, "drop": Drop}


def _plain(value: Any) -> dict[str, Any]:
    """A dataclass's fields, without those at their default."""
    return {
        field.name: getattr(value, field.name)
        for field in fields(value)
        if field.default is MISSING or getattr(value, field.name) != field.default
    }


SOURCES: Field[Sources] = Field(
    "uncertainty sources",
    lambda sources: {"sources": [_plain(source) for source in sources]},
    lambda sources: tuple(UncertaintySource(**source) for source in sources),
)
CHOICE: Field[Candidate] = Field("uncertainty choice", _plain, Candidate)
FACTOR: Field[Factor] = Field("uncertainty factor", _plain, Factor)
TABLE: Field[TableInfo] = Field("io table", _plain, TableInfo)
CORRECTION: Field[Correction] = Field(
    "io correction",
    lambda c: {
        "sector": c.sector,
        "rule": type(c.rule).__name__.lower(),
        "sectors": c.rule.sectors,
    },
    lambda sector, rule, sectors: Correction(sector, _RULES[rule](sectors)),
)

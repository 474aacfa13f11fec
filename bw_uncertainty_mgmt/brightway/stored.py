"""The fields that we add to Brightway's objects. `docs/reference/stored-formats.md` describes them.

Each is a JSON string with a version: bw2io's Excel export drops dicts, but keeps strings.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from ..core.quality import DataQuality
from ..core.source import Sources, UncertaintySource
from ..distributions import fields as uncertainty
from ..distributions.factor import Factor
from ..distributions.families import Distributions, Family
from ..errors import FormatError

if TYPE_CHECKING:
    from ..distributions.named import Attached

T = TypeVar("T")


def builtin(value: Any) -> Any:
    """A field's value in the types of JSON. Importers leave arrays and numpy's numbers."""
    if value is None or type(value) in (str, float, int, bool):
        return value
    value = getattr(value, "factors", value)  # of a `PedigreeMatrix`
    if hasattr(value, "items") and all(isinstance(key, str) for key, _ in value.items()):
        return {key: builtin(one) for key, one in value.items()}
    if hasattr(value, "tolist"):
        return builtin(value.tolist())
    return [builtin(one) for one in value] if isinstance(value, list | tuple) else str(value)


@dataclass(frozen=True)
class Field(Generic[T]):
    name: str
    to_json: Callable[[T], dict[str, Any]]
    from_json: Callable[..., T]
    version: int = 1

    def encode(self, value: T) -> str:
        text = json.dumps(
            {"version": self.version, **self.to_json(value)},
            separators=(",", ":"),
            default=builtin,
        )
        return text.replace("::", r":\u003a")  # bw2io's import would split the string there

    def decode(self, text: Any, where: object) -> T:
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

    def get(self, data: Any, where: object) -> T | None:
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
class Part:
    """The recipe of an activity that stands for one unit of money in a corrected link."""

    rule: str
    sectors: dict[str, float]
    direct: bool  # whether it has its sectors' own emissions: true for a spend, not for a process
    process: str | None = None  # the code of the activity whose inputs decide the removals
    inputs: int = 0  # how many inputs that had
    covered: dict[str, float] | None = None  # their value by sector, for one unit of money
    cost: float | None = None  # of a net spend, if it was given


@dataclass(frozen=True)
class PartTerm:
    """An exchange of a `Part`.

    If it has a `share`, its amount is that share of its sectors' own exchange with the same input.
    If `base` is set, its input is one of the sectors themselves. Any other exchange is calculated
    by the part's rule, or is fixed.
    """

    share: float | None = None
    base: bool = False


@dataclass(frozen=True)
class InputValue:
    """What one unit of an input is worth in each sector, perhaps as seen through a market."""

    sectors: dict[str, float]
    market: bool = False


@dataclass(frozen=True)
class Dependence:
    """An exchange's or a parameter's place in a "correlation", or among "shares"."""

    kind: str
    name: str
    identity: str  # shared by the members of one call
    members: int
    loadings: list[float] | None = None  # on the group's independent normal scores
    ranks: list[float] | None = None  # its row of the matrix that was given
    concentration: float | None = None
    home: list[str] | None = None  # the key of its activity, which tells it from a copy

    def __post_init__(self) -> None:
        if not {"correlation": self.loadings, "shares": self.concentration}[self.kind]:
            raise ValueError("it has no loadings or concentration")


@dataclass(frozen=True)
class Copy:
    """Marks a database that we generate. `digest` is of its rows, once they are complete."""

    origin: str
    digest: str | None = None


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
PART: Field[Part] = Field("io part", _plain, Part)
TERM: Field[PartTerm] = Field("io term", _plain, PartTerm)
VALUE: Field[InputValue] = Field("io value", _plain, InputValue)
DEPENDENCE: Field[Dependence] = Field("uncertainty dependence", _plain, Dependence)
STUDY: Field[Copy] = Field("made by study", _plain, Copy)
COPY: Field[Copy] = Field("hybrid of", _plain, Copy)
RESEALED: Field[Copy] = Field("hybrid after register edits", _plain, Copy)
QUALITY: Field[DataQuality] = Field("data quality rating", _plain, DataQuality)
SPARE: Field[dict[str, str]] = Field(
    "uncertainty database fields", lambda texts: {"fields": texts}, lambda fields: dict(fields)
)
SHARED: Field[str] = Field(
    "uncertainty shared", lambda name: {"name": name}, lambda name: str(name)
)
COPIED_FROM: Field[tuple[str, ...]] = Field(
    "uncertainty copied from", lambda method: {"method": method}, lambda method: tuple(method)
)


@dataclass(frozen=True)
class Step:
    """One change of uncertainty, with what undoes it. None is a field that was not there."""

    what: str
    before: dict[str, Any]
    after: str  # a digest of the same fields, by which a later edit is noticed


# JSON would turn these into lists, and pedigrees are stored as both.
_CONTAINERS: dict[str, Callable[[Any], Any]] = {"tuple": tuple, "ndarray": np.array}


def _history_to_json(steps: tuple[Step, ...]) -> dict[str, Any]:
    listed = [_plain(step) for step in steps]
    for one in listed:
        types = {name: type(value).__name__ for name, value in one["before"].items()}
        if containers := {name: kind for name, kind in types.items() if kind in _CONTAINERS}:
            one["containers"] = containers
    # Version 1 where that is enough, so that earlier releases can still undo.
    return {"version": 2 if any("containers" in one for one in listed) else 1, "steps": listed}


def _step(what: str, before: dict[str, Any], after: str, containers: Any = ()) -> Step:
    rebuilt = {name: _CONTAINERS[kind](before[name]) for name, kind in dict(containers).items()}
    return Step(what, {**before, **rebuilt}, after)


HISTORY: Field[tuple[Step, ...]] = Field(
    "uncertainty history",
    _history_to_json,
    lambda steps: tuple(_step(**step) for step in steps),
    version=2,
)


def _attached(family: str, parameters: dict[str, Any], amount: float) -> Attached:
    from ..distributions.named import Attached, Distribution

    return Attached(Distribution(family, **parameters), float(amount))


DISTRIBUTION: Field[Attached] = Field(
    uncertainty.EXTRA,
    lambda a: {
        "family": a.distribution.family,
        "parameters": a.distribution.parameters,
        "amount": a.amount,
    },
    _attached,
)


@lru_cache(maxsize=1024)
def attached(text: str) -> Attached:
    return DISTRIBUTION.decode(text, "an exchange or a factor")


def numbers(data: Mapping[str, Any]) -> tuple[float, ...]:
    """Like `fields.parse`, but it also decodes the families that `stats_arrays` lacks.

    For those, `loc` is the amount that the distribution was attached to, `shape` is its tail, and
    the bounds are its support.
    """
    parsed = uncertainty.parse(data)
    if parsed[0] != Family.EXTRA:
        return parsed
    with suppress(FormatError):
        distribution, amount = attached(str(data[DISTRIBUTION.name]))
        return (*parsed[:2], amount, math.nan, distribution.tail, *distribution.support())
    return (*parsed[:2], *[math.nan] * 5)


_PLAIN = {float, int, bool, type(None), np.float64, np.float32, np.int64, np.int32}


def table_of_numbers(rows: Sequence[Mapping[str, Any]], present: Collection[str]) -> Distributions:
    """The `numbers` of many rows, by column if they hold nothing but numbers.

    `present` has the name of every field that any row has.
    """
    names = (*uncertainty.TYPE_KEYS, "amount", *uncertainty.PARAMETERS)
    given = {name: [row.get(name) for row in rows] for name in names if name in present}
    is_plain = all(set(map(type, column)) <= _PLAIN for column in given.values())
    if is_plain and DISTRIBUTION.name not in present:
        with suppress(OverflowError):
            blank = np.full(len(rows), math.nan)
            first, second, *rest = (np.array(given.get(name, blank), float) for name in names)
            return Distributions(uncertainty.families(first, second), *rest)
    return uncertainty.tabulate(map(numbers, rows))

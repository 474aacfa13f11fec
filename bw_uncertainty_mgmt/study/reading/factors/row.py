"""A dataset of emission factors, whatever it was read from."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ....errors import InputError
from ....files.grid import label
from ....files.units import conversion
from ..modules import BEYOND, END_OF_LIFE, MODULES, PARTS, PRODUCT, span_of
from ..values import Value

Fields = dict[str, Any]
Declared = tuple[str, str, Fields]  # a module, a scenario or "", and the fields for one unit
GENERIC, AVERAGE, SPECIFIC = "generic", "average", "specific"
_KINDS = {
    GENERIC: r"generi[cs]|template|muster",
    AVERAGE: r"average|represent|industry|branche|sector|durchschnitt|collective",
    SPECIFIC: r"spe[cz]ifi|product|produkt|plant|manufacturer|^epd$",
}
# Each property of a dataset that converts units, with the unit that it is for and its own.
MASSES = {"density": ("m3", "kg/m3"), "area mass": ("m2", "kg/m2"), "length mass": ("m", "kg/m")}
LIGHTEST = 5  # kg/m3. Less is a density in t/m3: no building material is so light.


@dataclass(frozen=True)
class FactorRow:
    """A dataset, for one unit. `modules` has the exchange fields of each declared module.

    A module with several scenarios has them in `scenarios`, and the first in `modules`.
    """

    where: str
    code: str
    name: str
    unit: str
    location: str = ""
    group: str = ""
    representative: bool = False
    weight: float = 1.0
    mass: float = math.nan  # in kg
    modules: Mapping[str, Fields] = field(default_factory=dict)
    scenarios: Mapping[str, Mapping[str, Fields]] = field(default_factory=dict)
    uncounted: tuple[str, ...] = ()  # modules that it declares, and that no study adds
    properties: Mapping[str, Value] = field(default_factory=dict)  # with life and waste
    aliases: tuple[str, ...] = ()
    categories: tuple[tuple[str, ...], ...] = ()  # each from the widest class down
    kind: str = ""
    assumed: str = ""  # the kind whose typical spread it got
    has_namesakes: bool = False
    fault: str = ""  # why it cannot be used, which matters only if it is
    doubt: str = ""

    @property
    def title(self) -> str:
        """The name, with what tells it from its namesakes."""
        if not self.has_namesakes:
            return self.name
        return self.code if self.code.startswith(self.name) else f"{self.name} ({self.code[:8]})"

    @property
    def total(self) -> float:
        return sum(fields["amount"] for module, fields in self.modules.items() if module != BEYOND)

    @property
    def has_spread(self) -> bool:
        """Whether it states one itself."""
        return "uncertainty type" in self.modules.get(PRODUCT, {})

    @property
    def stores_carbon(self) -> bool:
        return self.modules.get(PRODUCT, {"amount": 0})["amount"] < 0

    @property
    def keeps_carbon(self) -> bool:
        """Whether it takes up carbon that some scenario never gives back."""
        ends = [self.scenarios.get(m) or {"": self.modules.get(m, {})} for m in ("C3", "C4")]
        return self.stores_carbon and any(
            not any(own.get(name, own.get("", {})).get("amount") for own in ends)
            for name in {name for own in ends for name in own if name} or {""}
        )


def kind_named(text: str) -> str:
    return next((kind for kind, words in _KINDS.items() if re.search(words, label(text))), "")


def with_results(row: FactorRow, declared: Iterable[Declared]) -> FactorRow:
    """The dataset with its modules. A1, A2 and A3 are added up if their sum is not given."""
    found: dict[str, dict[str, Fields]] = defaultdict(dict)
    for module, scenario, fields in declared:
        if found[module].setdefault(scenario, fields) != fields:
            raise InputError(f"{module} has two values. Give each its `scenario`")
    if PRODUCT not in found and all(part in found for part in PARTS):
        found[PRODUCT] = _added([found[part] for part in PARTS])
    elif PRODUCT not in found and "A1-A2" in found and "A3" in found:
        found[PRODUCT] = _added([found["A1-A2"], found["A3"]])
    elif PRODUCT not in found and (parts := [part for part in PARTS if part in found]):
        raise InputError(f"it declares {' and '.join(parts)}, and not all of {PRODUCT}")
    scenarios: dict[str, dict[str, Fields]] = {}
    ends = (*END_OF_LIFE, BEYOND)
    for modules in (*([module] for module in MODULES if module not in ends), ends):
        scenarios |= _alternatives({m: found[m] for m in modules if m in found})
    others = [m for m in found if m not in (*MODULES, *PARTS, "A1-A2")]
    # A sum such as C1-C4 cannot be shared among its modules.
    lost = [m for m in others if m[0] != "B" and not found.keys() & set(span_of(m)[-1:])]
    return replace(
        row,
        doubt=f"its {lost[0]} is not one module, and is not counted" if lost else row.doubt,
        modules={m: next(iter(scenarios[m].values())) for m in MODULES if m in scenarios},
        scenarios={
            m: own
            for m, own in scenarios.items()
            if any(f != next(iter(own.values())) for f in own.values())
        },
        uncounted=tuple(m for m in others if any(f["amount"] for f in found[m].values())),
    )


def _added(parts: list[dict[str, Fields]]) -> dict[str, Fields]:
    names = [name for own in parts if len(own) > 1 for name in own] or [""]
    return {
        name: {"amount": sum(own.get(name, next(iter(own.values())))["amount"] for own in parts)}
        for name in names
    }


def _alternatives(found: Mapping[str, dict[str, Fields]]) -> dict[str, dict[str, Fields]]:
    """Each module in each of the scenarios that exclude one another.

    A scenario that has no rival, such as the recycling of the packaging, is part of them all.
    """
    ends = [list(found.get(module, ())) for module in ("C3", "C4")]
    names = [name for m, own in found.items() if len(own) > 1 and m != BEYOND for name in own]
    if all(len(own) == 1 and own[0] for own in ends) and ends[0] != ends[1]:
        names += [*ends[0], *ends[1]]
    if len(beyond := found.get(BEYOND, {})) > 1 and not names:
        names = list(beyond)
    names = list(dict.fromkeys(names)) or [""]
    result = {}
    for module, own in found.items():
        is_apart = "" in names and len(own) == 1 and "" in own  # it has no scenarios itself
        common = [f for name, f in own.items() if name not in names or is_apart]
        result[module] = {
            name: _sum(common if is_apart or name not in own else [*common, own[name]])
            for name in names
        }
    return result


def _sum(parts: list[Fields]) -> Fields:
    return parts[0] if len(parts) == 1 else {"amount": sum((f["amount"] for f in parts), 0.0)}


def with_properties(row: FactorRow, given: Mapping[str, Value]) -> FactorRow:
    """The dataset with those of its properties that can be true, and the mass of one unit."""
    found, doubt, mass = {k: v for k, v in given.items() if v.amount > 0}, row.doubt, row.mass
    if (density := found.get("density")) and in_unit(density, "kg/m3") < LIGHTEST:
        doubt = f"its density of {density.amount:g} {density.unit} is too low, and is not used"
        del found["density"]
    for name, (per, unit) in MASSES.items():
        if name in found and math.isnan(mass) and (size := conversion(row.unit, per)):
            mass = in_unit(found[name], unit) * size
    return replace(row, properties=found, mass=mass, doubt=doubt)


def in_unit(value: Value, unit: str) -> float:
    return value.amount * (conversion(value.unit, unit) or math.nan)

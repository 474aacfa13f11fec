"""One billed unit of a material, through the modules of EN 15978."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ...brightway.project import Key
from ...errors import InputError
from ...files.units import conversion
from ..reading.modules import BEYOND, ENERGY
from ..reading.settings import Settings
from ..reading.specification import Specification
from ..reading.values import Value, parse_value
from .converting import Conversion
from .drafts import ONE, ZERO, Amount, Database
from .materials import Materials
from .needs import Need, Needs
from .sources import Sources

Uses = list[tuple[Key, Amount]]
LIFE = "Life of the building"
_NOT_WASTED = ("A5", ENERGY, "C1", BEYOND)


def setting(settings: Settings, table: str, name: str, unit: str) -> Value | None:
    try:
        return parse_value(settings[table][name], unit) if name in settings[table] else None
    except InputError as error:
        raise settings.fault(f"the `{name}` in [{table}] {error}") from None


@dataclass(frozen=True)
class Cycle:
    """The activity for one unit, and what its representative candidate uses in each module."""

    key: Key
    uses: Mapping[str, Uses]


class LifeCycles:
    """Makes an activity for each module of a material. `modules` has those modules, by key."""

    def __init__(
        self, settings: Settings, bill: Database, materials: Materials, sources: Sources
    ) -> None:
        self._bill, self._materials, self._sources = bill, materials, sources
        self._building = settings["building"]
        self._known: dict[object, Cycle] = {}
        self.modules: dict[Key, str] = {}
        # Materials with a service life, in a building that has none.
        self.never_replaced: dict[str, None] = {}
        self.life = setting(settings, "building", "life", "year")
        if self.life and not self.life.amount:
            raise settings.fault("the `life` in [building] must be above 0")
        self.shortest_life = self._building.get("shortest_life", 1)
        if self.shortest_life < 0:
            raise settings.fault("the `shortest_life` in [building] must be 0 or more")

    def _value(
        self, name: str, value: Value, topic: str, unit: str | None = None, least: float = 0.0
    ) -> Amount:
        scale = (conversion(value.unit, unit) or 1.0) if unit else 1.0
        return self._bill.parameter(
            name, value, lambda: self._sources.on(topic), least / scale
        ) * Amount(scale)

    def amount(self, way: Conversion, name: str) -> Amount:
        """A conversion of the material `name`, with a parameter for each value that varies."""
        amount = Amount(way.scale)
        for what, value, power in way.steps:
            # A normal that divides is cut off, since a draw near zero would be without bound.
            least = value.amount / 10 if power < 0 and value.sd > 0 else 0.0
            own = self._value(f"{what.capitalize()} of {name}", value, "conversions", least=least)
            amount = amount * own if power > 0 else amount / own
        return amount

    def _years(self) -> Amount:
        if self.life is None:
            raise InputError("the quantity is for each year, so [building] needs a `life`")
        return self._value(LIFE, self.life, "building life", "year", self.shortest_life)

    def installations(self, name: str, given: Specification) -> Amount:
        """How often a material is installed in the life of the building."""
        if "life" not in given:
            return ONE
        if self.life is None:
            self.never_replaced[name] = None
            return ONE
        ratio = self._years() / self._value(
            f"Service life of {name}", given["life"], "lives", "year", self.shortest_life
        )
        if self._building.get("replacements", "whole") == "ratio":
            return ratio.of(max(1.0, ratio.value), f"max(1, {ratio})")
        # 60 years over 360 months is 2, whatever the conversion leaves.
        return ratio.of(float(math.ceil(ratio.value - 1e-9)), f"ceil({ratio} - 1e-9)")

    def _first_time(self, name: str, need: Need) -> dict[str, Uses]:
        product, given, activity = need.product, need.given, self._materials.activity
        # Brightway's treatments are demanded in negative amounts.
        amount = self.amount(need.conversion, name) * Amount(product.sign)
        scenario = given.get("scenario", "")
        uses = {own: [(activity(product, own, scenario), amount)] for own in product.modules}
        for module, service in need.services.items():
            own = self.amount(service.conversion, name)
            if module == "A4":
                title = f"Transport distance of {name}"
                own *= self._value(title, given["distance"], "transport", "km")
            key = activity(service.product, service.declared)
            uses[module] = [(key, own * Amount(service.scale))]
        if "waste" in given:
            share = self._value(f"Waste of {name}", given["waste"], "waste")
            lost = [use for module, own in uses.items() if module not in _NOT_WASTED for use in own]
            uses.setdefault("A5", []).extend(_times(lost, share))
        if "module" in given:
            counted = [use for module, own in uses.items() if module != BEYOND for use in own]
            return {given["module"]: counted, BEYOND: uses.get(BEYOND, [])}
        return uses

    def _whole_life(self, needs: Needs, need: Need) -> dict[str, Uses]:
        uses = self._first_time(needs.material.name, need)
        if needs.is_yearly:
            years = self._years()
            return {module: _times(own, years) for module, own in uses.items()}
        times = self.installations(needs.material.name, need.given)
        again = [
            use for module, own in uses.items() if module not in (ENERGY, BEYOND) for use in own
        ]
        uses["B4"] = _times(again, times + Amount(-1.0))
        uses[BEYOND] = _times(uses.get(BEYOND, []), times)
        return {module: own for module, own in uses.items() if own}

    def of(self, needs: Needs) -> Cycle:
        if needs.identity not in self._known:
            each = [self._whole_life(needs, need) for need in needs.candidates]
            first = needs.candidates.index(needs.representative)
            self._known[needs.identity] = Cycle(self._write(needs, each, first), each[first])
        return self._known[needs.identity]

    def _write(self, needs: Needs, each: list[dict[str, Uses]], first: int) -> Key:
        identity, name, unit = needs.identity, needs.material.name, needs.identity[0]
        whole = self._bill.add(identity, f"{name}, as billed", unit)
        for module in dict.fromkeys(module for uses in each for module, own in uses.items() if own):
            title, fields = f"{name}, {module} as billed", {"module": module}
            fields |= self._sources.on("choices") if len(each) > 1 else {}
            stage = self._bill.add((identity, module), title, unit, **fields)
            self.modules[stage] = module
            self._bill.link(whole, stage, ONE.fields())
            stages = self._candidates(needs, module, stage, first) if len(each) > 1 else [stage]
            for own, uses in zip(stages, each, strict=True):
                for key, amount in uses.get(module, []):
                    self._bill.link(own, key, amount.fields())
        return whole

    def _candidates(self, needs: Needs, module: str, stage: Key, first: int) -> list[Key]:
        """Candidates that convert in different ways are picked once each is converted."""
        name, products = needs.material.name, [need.product for need in needs.candidates]
        keys = [
            self._bill.add(
                (needs.identity, module, own.keys),
                f"{own.name}, {module} as billed",
                needs.identity[0],
            )
            for own in products
        ]
        weights = [row.weight for own in products for row in own.rows]
        # Choices of one name pick together, so they must have the same candidates.
        name += f" ({len(keys)} of its datasets)" if needs.left_out else ""
        is_weighted = weights and not needs.material.is_category
        self._materials.choose(stage, keys, name, first, weights if is_weighted else None)
        return keys


def _times(uses: Uses, factor: Amount) -> Uses:
    return [(key, product) for key, amount in uses if (product := amount * factor) != ZERO]

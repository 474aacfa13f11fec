"""How much of each dataset one billed unit needs. Nothing is written here."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, listing
from ...files.units import conversion, split_per
from ..reading.modules import BEYOND, ENERGY, PRODUCT
from ..reading.specification import Specification
from .converting import Conversion, convert
from .materials import Material, Materials, Product, check_scenario

_NOT_PHYSICAL = ("kind", "sector", "covers", "tolerance", "adds")


@dataclass(frozen=True)
class Service:
    """Transport or treatment by another dataset, whose figure is that of its module `declared`."""

    product: Product
    declared: str
    conversion: Conversion
    scale: float


@dataclass(frozen=True)
class Need:
    """One candidate. `given` has the dataset's life and waste where the rule has none."""

    product: Product
    given: Specification
    conversion: Conversion
    services: Mapping[str, Service]  # by module

    @property
    def size(self) -> float:
        return self.conversion.value * sum(row.total for row in self.product.rows)


@dataclass(frozen=True)
class Needs:
    """`identity` is all that bears on the score of one unit."""

    identity: tuple[Any, ...]
    material: Material
    candidates: list[Need]
    left_out: Mapping[str, str]  # datasets of a category, each with the reason
    is_yearly: bool

    @property
    def representative(self) -> Need:
        if self.material.is_category:
            return sorted(self.candidates, key=lambda need: need.size)[len(self.candidates) // 2]
        marked = (n for n in self.candidates if any(row.representative for row in n.product.rows))
        return next(marked, self.candidates[0])


def without_year(unit: str) -> tuple[str, bool]:
    """The "kWh" of "kWh/a", and whether the unit is for each year."""
    each, per = split_per(unit)
    return (each, True) if per and conversion(per, "year") == 1 else (unit, False)


class Planner:
    def __init__(self, materials: Materials, transport: Mapping[str, Any]) -> None:
        self._materials, self._transport = materials, transport
        self._known: dict[object, Needs | InputError] = {}

    def of(self, unit: str, given: Specification) -> Needs:
        identity = unit, *sorted((k, x) for k, x in given.items() if k not in _NOT_PHYSICAL)
        if identity not in self._known:
            try:
                self._known[identity] = self._plan(identity, unit, given)
            except InputError as error:
                self._known[identity] = error
        if isinstance(found := self._known[identity], InputError):
            raise found.with_traceback(None)
        return found

    def _plan(self, identity: tuple[Any, ...], unit: str, given: Specification) -> Needs:
        material, (unit, is_yearly) = self._materials.find(given["material"]), without_year(unit)
        if "scenario" in given:
            check_scenario(material, given["scenario"])
        if material.merged:
            try:
                return Needs(
                    identity, material, [self._need(unit, material.merged, given)], {}, is_yearly
                )
            except InputError:
                if len({product.mass for product in material.candidates if product.mass > 0}) < 2:
                    raise
        found, left_out = [], {}
        for product in material.candidates:
            try:
                found.append(self._need(unit, product, given))
            except InputError as error:
                left_out[product.name] = str(error).rstrip(".")
        if left_out and not (found and material.is_category):
            name, reason = next(iter(left_out.items()))
            raise InputError(f"for {name!r}, a candidate of {material.name!r}, {reason}")
        return Needs(identity, material, found, left_out, is_yearly)

    def _need(self, unit: str, product: Product, given: Specification) -> Need:
        _check_usable(product)
        counted = [module for module in product.modules if module != BEYOND]
        if PRODUCT not in counted and counted != [ENERGY] and not (counted and "module" in given):
            row = next(row for row in product.rows if PRODUCT not in row.modules)
            hint = f". To count its {listing(counted)}, give the rule a `module`" if counted else ""
            raise InputError(f"{row.name!r} has no value for {PRODUCT} in {row.where}{hint}")
        given = {k: v for k, v in product.properties.items() if k in ("life", "waste")} | given
        own, services = _converted(unit, product, given), {}
        for module in ("C3", "C4"):
            if text := given.get(module.lower()):
                other, declared = self._other(text, module)
                amount = convert(unit, other.unit, product, given)
                services[module] = Service(other, declared, amount, other.sign)
        distance = given.get("distance", self._transport.get("distance"))
        if distance and distance.amount:
            if not (text := given.get("transport", self._transport.get("dataset"))):
                raise InputError(
                    "the line has a distance, but no `transport`. Give one, or `dataset` in "
                    "[transport]"
                )
            lorry, declared = self._other(text, "A4")
            if (scale := conversion("tkm", lorry.unit)) is None:
                raise InputError(
                    f"the transport {text!r} is in {lorry.unit}, and not in tonne-kilometres"
                )
            services["A4"] = Service(lorry, declared, convert(unit, "t", product, given), scale)
            given["distance"] = distance
        return Need(product, given, own, services)

    def _other(self, text: str, module: str) -> tuple[Product, str]:
        """A published dataset of transport or treatment has its figure in that module."""
        material = self._materials.find(text)
        if (product := material.merged) is None:
            raise InputError(f"{text!r} stands for unlike datasets. For {module}, name one")
        _check_usable(product)
        declared = [own for own in product.modules if own != BEYOND]
        for own in (PRODUCT, module, *declared[: len(declared) == 1]):
            if own in declared:
                return product, own
        raise InputError(f"{product.name!r} has no value for {PRODUCT} or {module}")


def _converted(unit: str, product: Product, given: Specification) -> Conversion:
    try:
        return convert(unit, product.unit, product, given)
    except InputError as error:
        # The figure that would convert it may be one that was set aside.
        doubts = "".join(f". For {r.name!r}, {r.doubt}" for r in product.rows if r.doubt)
        raise InputError(f"{error}{doubts}") from None


def _check_usable(product: Product) -> None:
    for row in product.rows:
        if row.fault:
            raise InputError(f"{row.name!r} cannot be used. {row.fault}")

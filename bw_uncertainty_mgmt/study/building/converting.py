"""From a billed unit to a dataset's, through pint and the factors that a rule gives."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations, permutations
from itertools import product as every
from typing import Any

from ...errors import InputError
from ...files.units import conversion, count_of, has_size, parse_unit
from ..reading.factors.row import in_unit
from ..reading.specification import CONVERSIONS, Specification
from ..reading.values import Value
from .materials import Product

# What each of these lengths can multiply.
_EXTENDS = {"width": "m", "thickness": "m**2", "declared thickness": "m**2"}


@dataclass(frozen=True)
class Conversion:
    """A number, and the values that multiply (1) or divide (-1) it, each with its name."""

    scale: float
    steps: tuple[tuple[str, Value, int], ...]

    @property
    def value(self) -> float:
        return self.scale * math.prod(value.amount**power for _, value, power in self.steps)

    @property
    def names(self) -> list[str]:
        return [name for name, _, _ in self.steps]

    def __str__(self) -> str:
        words = [
            f"{'times' if power > 0 else 'over'} {name} {value.amount:g} {value.unit}"
            for name, value, power in self.steps
        ]
        return ", ".join(words + [f"times {self.scale:g} for the units"] * (self.scale != 1))


def convert(unit: str, target: str, product: Product, given: Specification) -> Conversion:
    """What the rule gives comes first, and the dataset's properties fill what it leaves open."""
    factors = {name: given[name] for name in CONVERSIONS if name in given}
    if (mass := factors.get("unit mass")) and "/" not in mass.unit:
        if has_size(unit):
            raise InputError(f"the unit mass could be of one or of {unit}. Write its unit as kg/nr")
        factors["unit mass"] = replace(mass, unit=f"{mass.unit}/{unit}")
    stated = {f"declared {name}": value for name, value in _stated(product, given).items()}
    layer = stated.get("declared thickness")
    if layer and "thickness" in given and conversion(target, "m2") and target == product.unit:
        # A board of twice the declared thickness is twice the dataset.
        volume = convert(unit, "m3", product, given)
        scale = volume.scale * (conversion("m2", target) or 1) * layer.amount / in_unit(layer, "m")
        return Conversion(scale, (*volume.steps, ("declared thickness", layer, -1)))
    first = {name: value for name, value in stated.items() if name == "declared mass"}
    try:
        return _through(unit, target, factors | first)
    except InputError:
        return _through(unit, target, factors | stated)


def _stated(product: Product, given: Specification) -> dict[str, Value]:
    """The properties of a dataset that still hold for what the rule describes."""
    found = {"mass": Value(product.mass, f"kg/{product.unit}")} if product.mass > 0 else {}
    found |= {k: v for k, v in product.properties.items() if k not in ("life", "waste")}
    size = conversion(product.unit, "m2")
    if "thickness" in given and (layer := found.get("thickness")):
        mass = in_unit(found["area mass"], "kg/m2") if "area mass" in found else math.nan
        if size and found.pop("mass", None):
            mass = product.mass / size
        if mass > 0:
            found.setdefault("density", Value(mass / in_unit(layer, "m"), "kg/m3"))
    unsuited = ["density"] if "density" in given else []
    unsuited += ["area mass"] if "thickness" in given else []
    unsuited += [] if size else ["thickness"]  # then it is only an example of a layer
    return {name: value for name, value in found.items() if name not in unsuited}


def _through(unit: str, target: str, factors: Mapping[str, Value]) -> Conversion:
    scale, powers = route(unit, target, {name: value.unit for name, value in factors.items()})
    return Conversion(scale, tuple((name, factors[name], power) for name, power in powers.items()))


def route(source: str, target: str, factors: Mapping[str, str]) -> tuple[float, dict[str, int]]:
    """How to convert the unit `source` to `target`, with the fewest of `factors`.

    `factors` has the unit of each factor. Returns a number to multiply by, and the power of each
    factor that is used: 1 to multiply, -1 to divide.
    """
    if (scale := conversion(source, target)) is not None:
        return scale, {}
    if not source:
        raise InputError(f'the line has no unit. Give it in [[bill]], as in unit = "{target}"')
    for text, other in ((source, target), (target, source)):
        if parse_unit(text) is None:
            raise InputError(
                f"the unit {text!r} is unknown or has two meanings. Use one such as m2, m3, kg, t "
                f'or nr, or say what it is, as in units = {{ "{text}" = "{other}" }}'
            )
    if (found := _route(source, target, tuple(factors.items()))) is None:
        raise InputError(
            f"{source} cannot be converted to {target}. Give a thickness, a width, a density, a "
            "unit mass or another factor, or limit the rule to its `unit`"
        )
    return found


@lru_cache(maxsize=10_000)
def _route(
    source: str, target: str, factors: tuple[tuple[str, str], ...]
) -> tuple[float, dict[str, int]] | None:
    start, end = parse_unit(source), parse_unit(target)
    known = {name: unit for name, text in factors if (unit := parse_unit(text)) is not None}
    for count in range(1, len(known) + 1):
        signs = list(every((1, -1), repeat=count))
        # The order does not change the dimension, so few orders need to be tried.
        fitting = {
            frozenset(zip(used, powers, strict=True))
            for used, powers in every(combinations(known, count), signs)
            if _reached(start, [known[name] for name in used], powers) == end.dimensionality
        }
        for used, powers in every(permutations(known, count), signs) if fitting else ():
            if frozenset(steps := list(zip(used, powers, strict=True))) not in fitting:
                continue
            reached, sensible = start, True
            for name, power in steps:
                before, reached = reached, reached * known[name] ** power
                smaller = before if power > 0 else reached
                sensible &= name not in _EXTENDS or smaller.is_compatible_with(_EXTENDS[name])
            if sensible:
                return count_of(end, reached), dict(steps)
    return None


def _reached(start: Any, units: list[Any], powers: tuple[int, ...]) -> Any:
    found = start.dimensionality
    for unit, power in zip(units, powers, strict=True):
        found *= unit.dimensionality**power
    return found

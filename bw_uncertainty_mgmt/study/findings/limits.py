"""Limits as regulations set them, each over its own modules."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...engine.running.draws import Draws
from ...engine.running.hooks import Collector
from ...errors import positive_number
from ...files.grid import label
from ...files.units import conversion
from ...results.result import Result
from ..building.building import BY_COST, Alternative
from ..building.life_cycle import LIFE, LifeCycles
from ..reading.modules import BEYOND, PARTS, PRODUCT, UPFRONT, span_of
from ..reading.settings import Settings

YEARLY = "m2 and year"
COLUMNS = ["modules", "limit", "per", "mean", "p2_5", "p97_5", "p_meets_limit", "not_counted"]


@dataclass(frozen=True)
class Limit:
    """With no `modules`, it is on the whole score."""

    name: str
    value: float
    per: str
    modules: tuple[str, ...] = ()

    def text(self, unit: str) -> str:
        each = "" if self.per == "building" else f" for each {self.per.replace('m2', 'm²')}"
        return f"{self.value:,g} {unit}{each}"


def read_limits(settings: Settings, options: list[Alternative], cycles: LifeCycles) -> list[Limit]:
    building, tables = settings["building"], list(settings["limit"])
    for option in options:
        if option.area is not None:
            positive_number("The `area`", option.area)
    if "limit" in building:
        tables.insert(0, {"value": building["limit"], "per": building.get("limit_per")})
    found: dict[str, Limit] = {}
    for table in tables:
        per, is_own_table = table.get("per"), table in settings["limit"]
        has_size = per == "building" or all(option.area for option in options)
        if "value" not in table or not (per and has_size) or (per == YEARLY and not cycles.life):
            keys = (
                "[[limit]] needs `value` and `per`" if is_own_table else "`limit` needs `limit_per`"
            )
            raise settings.fault(f"a {keys}, and the `area` and the `life` that this refers to")
        modules = _modules(table["modules"], settings) if "modules" in table else ()
        name = table.get("name", ", ".join(modules) or "All modules")
        if name in found:
            raise settings.fault(f"two limits are called {name!r}. Give each its own `name`")
        found[name] = Limit(name, table["value"], per, modules)
    return list(found.values())


def _modules(given: str | list[Any], settings: Settings) -> tuple[str, ...]:
    found: list[str] = []
    for text in re.split(
        r"\s*[,;]\s*", given if isinstance(given, str) else ",".join(map(str, given))
    ):
        if not (span := span_of("A1-A5" if label(text) == "upfront" else text)):
            raise settings.fault(
                f"the `modules` of a [[limit]] have {text!r}. Write them as in "
                '["A1-A3", "B4", "C3-C4"], or "upfront"'
            )
        found += span
    if BEYOND in found or 0 < len(set(PARTS) & set(found)) < len(PARTS):
        raise settings.fault(f"a [[limit]] cannot have module D, or only a part of {PRODUCT}")
    return tuple(dict.fromkeys(PRODUCT if module in PARTS else module for module in found))


def total_of(draws: pd.DataFrame, modules: tuple[str, ...]) -> Array:
    """Lines that are counted by their cost cannot be split, and go with the product stage."""
    counted = [*modules, BY_COST] if PRODUCT in modules else modules
    return draws[[name for name in counted if name in draws]].to_numpy().sum(axis=1)


def upfront(draws: pd.DataFrame) -> list[float]:
    return _spread(total_of(draws, UPFRONT))


def _spread(values: Array) -> list[float]:
    low, high = np.quantile(values, [0.025, 0.975])
    return [float(low), float(values.mean()), float(high)]


def held_against(
    limits: list[Limit], result: Result, draws: pd.DataFrame, area: float | None, cycles: LifeCycles
) -> pd.DataFrame:
    """`draws` has a column for each module."""
    is_yearly = any(limit.per == YEARLY for limit in limits)
    years, rows = _years(result, cycles, len(draws)) if is_yearly else 1.0, {}
    for limit in limits:
        size = size_of(limit, area, years)
        total = total_of(draws, limit.modules) if limit.modules else result.data.for_report().scores
        low, mean, high = _spread(total / size)
        chance = float((total <= limit.value * size + result.data.resolution).mean())
        counted = [*draws, *(UPFRONT if BY_COST in draws and PRODUCT in limit.modules else ())]
        missing = ", ".join(module for module in limit.modules if module not in counted)
        modules = ", ".join(limit.modules) or "all"
        rows[limit.name] = [modules, limit.value, limit.per, mean, low, high, chance, missing]
    return pd.DataFrame.from_dict(rows, "index", columns=COLUMNS).rename_axis("name")


def size_of(limit: Limit, area: float | None, years: Any) -> Any:
    return {"building": 1, "m2": area, YEARLY: (area or 1) * years}[limit.per]


def central_life(cycles: LifeCycles) -> float:
    life = cycles.life
    return life.amount * (conversion(life.unit, "year") or 1) if life else 1.0


class _Values(Collector):
    """The value of one input in each draw that has a score."""

    def __init__(self, slot: int) -> None:
        self._slot, self.found = slot, list[Array]()

    def collect(self, draws: Draws) -> Array:
        return draws.values[self._slot, : draws.count][~np.isnan(draws.solution.scores)]

    def merge(self, part: Array) -> None:
        self.found.append(part)


def _years(result: Result, cycles: LifeCycles, count: int) -> Array | float:
    """The life in each draw. A draw's replacements and energy are those of that same life."""
    if not (cycles.life and cycles.life.varies):
        return central_life(cycles)
    scale, record = central_life(cycles) / cycles.life.amount, result.analyses.record
    model = record.simulation.model
    names = list(model.inputs.name[: model.scored])
    if (name := LIFE.replace(" ", "_")) in names:
        record.replay([values := _Values(model.first_input + names.index(name))], "Lives")
        return np.concatenate(values.found).astype(float) * scale
    # Nothing in the score depends on the life, so any draws of it will do.
    fields = cycles.life.fields(cycles.shortest_life / scale)
    return _drawn(fields, np.random.default_rng(result.seed), count) * scale


def _drawn(fields: Mapping[str, float], random: np.random.Generator, count: int) -> Array:
    from scipy.stats import truncnorm

    if "scale" not in fields:
        return random.uniform(fields["minimum"], fields["maximum"], count)
    mean, sd = fields["loc"], fields["scale"]
    return truncnorm.rvs(
        (fields["minimum"] - mean) / sd, np.inf, mean, sd, count, random_state=random
    )

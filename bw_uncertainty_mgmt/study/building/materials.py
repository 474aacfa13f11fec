"""The materials of a study, and the activities that hold their emissions."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...brightway import stored
from ...brightway.project import Key, find_node
from ...classification.quantifying.choices import add_choice
from ...errors import InputError, listing
from ...files.grid import label
from ...files.units import conversion
from ..reading.factors.row import FactorRow, Fields
from ..reading.modules import BEYOND, END_OF_LIFE, MODULES, PRODUCT
from ..reading.values import Value
from .drafts import Database
from .lookup import Lookup
from .sources import Sources


@dataclass(frozen=True, eq=False)
class Product:
    """A dataset, or candidates that convert alike. In a Brightway project it has no `rows`."""

    name: str
    unit: str
    keys: tuple[Key, ...]
    rows: tuple[FactorRow, ...] = ()
    mass: float = math.nan  # in kg for one unit
    properties: Mapping[str, Value] = field(default_factory=dict)
    sign: float = 1.0  # of its production

    @property
    def modules(self) -> list[str]:
        has_product = all(PRODUCT in row.modules for row in self.rows)
        return [
            module
            for module in MODULES
            if (module == PRODUCT and has_product)
            or any(_amounts(row, module) for row in self.rows)
        ]

    @property
    def representative(self) -> int:
        return next((i for i, row in enumerate(self.rows) if row.representative), 0)


def _amounts(row: FactorRow, module: str) -> list[float]:
    found = row.scenarios.get(module) or {"": row.modules.get(module, {})}
    return [fields["amount"] for fields in found.values() if fields.get("amount")]


@dataclass(frozen=True, eq=False)
class Material:
    """`merged` stands for all the candidates, if they have one unit and the same properties."""

    name: str
    candidates: list[Product]
    merged: Product | None
    is_category: bool = False


def _merged(name: str, products: list[Product]) -> Product | None:
    first = products[0]
    if any(
        conversion(p.unit, first.unit) != 1 or p.properties != first.properties for p in products
    ):
        return None
    return replace(
        first,
        name=name,
        keys=tuple(product.keys[0] for product in products),
        rows=tuple(row for product in products for row in product.rows),
        mass=first.mass if all(product.mass == first.mass for product in products) else math.nan,
    )


class Materials:
    def __init__(
        self, lookup: Lookup, data: Database, sources: Sources, flows: Mapping[str, Key]
    ) -> None:
        self._lookup, self._data, self._sources, self._flows = lookup, data, sources, flows
        self._known: dict[str, Material] = {}
        self._choices: dict[Key, tuple[Sequence[Key], dict[str, Any]]] = {}

    def find(self, text: str) -> Material:
        if label(text) not in self._known:
            keys, is_category = self._lookup.candidates(text)
            products = [self._product(key) for key in keys]
            if len(products) == 1:
                material = Material(products[0].name, products, products[0])
            else:
                merged = None if is_category else _merged(text, products)
                material = Material(text, products, merged, is_category)
            self._known[label(text)] = material
        return self._known[label(text)]

    def _product(self, key: Key) -> Product:
        if row := self._lookup.rows.get(key):
            return Product(row.title, row.unit, (key,), (row,), row.mass, row.properties)
        node = find_node(key)
        sign = -1.0 if any(exchange["amount"] < 0 for exchange in node.production()) else 1.0
        return Product(node["name"], str(node.get("unit")), (key,), sign=sign)

    def activity(self, product: Product, module: str, scenario: str = "") -> Key:
        """The activity for one unit in one module. All modules pick the same candidate."""
        datasets = [self._dataset(row, module, scenario) for row in product.rows] or product.keys
        if len(datasets) == 1:
            return datasets[0]
        identity = "choice", label(product.name), module, *filter(None, [label(scenario)])
        title = product.name if module == PRODUCT else f"{product.name}, {module}"
        key = self._data.add(identity, title, product.unit, **self._sources.on("choices"))
        weights = [row.weight for row in product.rows] or None
        self.choose(key, datasets, product.name, product.representative, weights)
        return key

    def choose(
        self,
        key: Key,
        among: Sequence[Key],
        name: str,
        representative: int = 0,
        weights: list[float] | None = None,
    ) -> None:
        options = {"name": name, "representative": among[representative], "weights": weights}
        self._choices[key] = among, options

    def add_choices(self) -> None:
        """Call this once the databases are written."""
        for key, (among, options) in self._choices.items():
            add_choice(key, among, 1.0, **options)

    def _dataset(self, row: FactorRow, module: str, scenario: str) -> Key:
        suffix = "" if module == PRODUCT else f", {module}"
        if not (scenarios := row.scenarios.get(module)):
            return self._emitting(row, suffix, module, row.modules.get(module))
        fixed = {name: own for name, own in scenarios.items() if label(name) == label(scenario)}
        keys = [
            self._emitting(row, f"{suffix}, {name or 'no scenario'}", module, fields)
            for name, fields in (fixed if scenario and fixed else scenarios).items()
        ]
        if len(keys) == 1:
            return keys[0]
        sources = self._sources.on("scenarios")
        key = self._data.add(row.code + suffix, row.name + suffix, row.unit, **sources)
        stage = "End-of-life" if module in (*END_OF_LIFE, BEYOND) else module
        self.choose(key, keys, f"{stage} scenario of {row.title}")
        return key

    def _emitting(self, row: FactorRow, suffix: str, module: str, fields: Fields | None) -> Key:
        code = row.code + suffix
        if code not in self._data.nodes:
            key = self._data.add(code, row.name + suffix, row.unit, location=row.location or "GLO")
            if fields:
                flow = self._flows[BEYOND if module == BEYOND else PRODUCT]
                self._data.link(key, flow, fields | self._sources_of(row, fields), "biosphere")
        return self._data.name, code

    def _sources_of(self, row: FactorRow, fields: Fields) -> Fields:
        if row.assumed and stored.FACTOR.name in fields:
            return self._sources.on_typical(row.assumed)
        return self._sources.on("factors") if len(fields) > 1 else {}


def check_scenario(material: Material, scenario: str) -> None:
    rows = [row for product in material.candidates for row in product.rows]
    names = {name: None for row in rows for own in row.scenarios.values() for name in own if name}
    if label(scenario) not in map(label, names):
        known = f"Its scenarios are: {listing(map(repr, names))}" if names else "It has none"
        raise InputError(f"{material.name!r} has no scenario {scenario!r}. {known}")

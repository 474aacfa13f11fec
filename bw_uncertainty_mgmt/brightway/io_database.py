"""Write an input-output table as a database, and link processes to its sectors."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, listing, some_text, suggestion, warn
from ..hybrid.corrections import SectorRule
from ..hybrid.factor import Factor
from ..hybrid.table import IOTable
from . import metadata, stored
from .new_exchanges import add_input, amount_fields, find_consumer, find_supplier, tags_named
from .project import (
    Key,
    backend,
    bd,
    describe,
    find_node,
    product_types,
    require_writable,
    sql,
    transaction,
)
from .recipes import check_same_sigma

_KILOGRAMS = ("kg", "kilogram")


def add_io_database(table: IOTable, name: str, *, flows: Mapping[str, Any] | None = None) -> Any:
    """Write `table` as an ordinary Brightway database, with an activity for each sector.

    An activity's code is its sector's code, and it makes one unit of the table's currency. Writing
    the same table under the same name again changes nothing.

    Args:
        table: The input-output table.
        name: The name of the new database.
        flows: The elementary flow of each stressor, or None for one to leave out.

    Returns:
        The `Database`.
    """
    if not isinstance(table, IOTable):
        raise InputError(f"`table` must be an IOTable, not a {type(table).__name__}.")
    some_text("The name of a database", name)
    table.leontief()  # a singular table is refused before anything is written
    data = _activities(table, name, _stressor_flows(table, {} if flows is None else flows))
    fingerprint = hashlib.sha256(json.dumps(list(data.values())).encode()).hexdigest()[:16]
    info = stored.TableInfo(table.currency, table.year, fingerprint)
    databases = bd().databases
    if name in databases:
        if stored.TABLE.get(metadata.read(name), f"database {name!r}") == info:
            return bd().Database(name)
        raise InputError(
            f"The project already has a different database {name!r}. Choose another name, or "
            f"delete it first with `del bw2data.databases[{name!r}]`."
        )
    require_writable()
    database = bd().Database(name)
    try:
        database.write(data)
        metadata.write(name, {stored.TABLE.name: stored.TABLE.encode(info)})
    except BaseException:
        if name in databases:
            del databases[name]
        raise
    return database


def _stressor_flows(table: IOTable, flows: Mapping[str, Any]) -> dict[str, Key]:
    if not isinstance(flows, Mapping):
        raise InputError(
            '`flows` must map stressors to flows, as in {"CO2": ("biosphere", "co2")}.'
        )
    stressors, keys = list(table.emissions.index), {}
    for stressor, flow in flows.items():
        if str(stressor) not in stressors:
            hint = (
                suggestion(stressor, stressors)
                or f" It has: {listing(map(repr, stressors)) or 'none'}."
            )
            raise InputError(f"The table has no stressor {stressor!r}.{hint}")
        if flow is None:
            continue
        node = find_node(flow)
        if node.get("type") in product_types() - {None}:
            raise InputError(
                f"Stressor {stressor!r} needs an elementary flow, and {describe(node)} is not one."
            )
        if not str(node.get("unit") or "kg").lower().startswith(_KILOGRAMS):
            warn(
                f"Stressor {stressor!r} is written in kg, but {describe(node)} is in "
                f"{node['unit']!r}."
            )
        keys[str(stressor)] = node.key
    if unmapped := [stressor for stressor in stressors if stressor not in map(str, flows)]:
        warn(
            f"These stressors have no flow, and are left out: {listing(map(repr, unmapped))}. "
            "Map each in `flows`, to None if that is intended."
        )
    return keys


def _activities(table: IOTable, name: str, flows: dict[str, Key]) -> dict[Key, dict[str, Any]]:
    keys = [(name, code) for code in table.names]
    matrices = (
        ("technosphere", keys, table.coefficients().to_numpy()),
        ("biosphere", list(flows.values()), table.direct_intensities().loc[list(flows)].to_numpy()),
    )
    return {
        key: {
            "name": table.names[key[1]],
            "reference product": table.names[key[1]],
            "unit": table.currency,
            "location": bd().config.global_location,
            "type": "process",
            "exchanges": [{"input": key, "type": "production", "amount": 1.0}]
            + [
                {"input": inputs[i], "type": kind, "amount": float(matrix[i, j])}
                for kind, inputs, matrix in matrices
                for i in np.flatnonzero(matrix[:, j])
            ],
        }
        for j, key in enumerate(keys)
    }


def link_sector(
    activity: Any,
    sector: Any,
    amount: float,
    *,
    correction: SectorRule | None = None,
    factor: Factor | None = None,
    uncertainty: Mapping[str, Any] | None = None,
) -> Any:
    """Add a spend in a sector of an input-output database to an activity.

    The spend brings the sector's direct emissions and its purchases. With a correction, the link
    goes to a copy of the sector that has only the purchases that stay.

    Args:
        activity: The activity that spends.
        sector: An activity of the table's database, or its (database, sector code).
        amount: The spend, in the table's currency, year and prices.
        correction: `Keep` or `Drop`, against counting twice what process data already covers.
        factor: An uncertain multiplier on the whole link.
        uncertainty: Brightway's uncertainty fields for the spend.

    Returns:
        The new exchange.
    """
    consumer, supplier = find_consumer(activity), find_supplier(sector)
    data, database = amount_fields(amount, uncertainty), supplier.key[0]
    if stored.TABLE.get(metadata.read(database), f"database {database!r}") is None:
        raise InputError(
            f"{describe(supplier)} is not a sector: {database!r} was not written by "
            "`add_io_database`."
        )
    if correction is not None:
        if not isinstance(correction, SectorRule):
            raise InputError(
                f"`correction` must be Keep([...]), Drop([...]) or None, not {correction!r}."
            )
        if stored.CORRECTION.name in supplier._data:
            raise InputError(
                f"{describe(supplier)} is already corrected. Link to its sector instead."
            )
        codes = sql("SELECT code FROM activitydataset WHERE database = ?", database)
        correction.check({code for (code,) in codes}, database)
    if factor is not None:
        if not isinstance(factor, Factor):
            raise InputError(
                f'`factor` must be a Factor, as in Factor("prices", sigma=0.3), not {factor!r}.'
            )
        for other, code in tags_named(stored.FACTOR, factor.name, consumer.key[0]):
            check_same_sigma(factor, other, repr((consumer.key[0], code)))
        data[stored.FACTOR.name] = stored.FACTOR.encode(factor)
    with transaction():
        return add_input(
            consumer, _corrected(supplier, correction) if correction else supplier, data
        )


def _corrected(sector: Any, rule: SectorRule) -> Any:
    """The copy of a sector under a rule. All links with that rule share it."""
    database, code = sector.key
    recipe = stored.CORRECTION.encode(stored.Correction(code, rule))
    identity = json.dumps([type(rule).__name__, rule.sectors])
    key = (database, f"{code} corrected {hashlib.sha256(identity.encode()).hexdigest()[:8]}")
    table = backend().ActivityDataset
    if not table.get_or_none((table.database == key[0]) & (table.code == key[1])):
        name = f"{sector['name']}, {rule.describe()}"
        kept = {
            field: sector._data[field]
            for field in ("unit", "location", "type")
            if field in sector._data
        }
        fields = {**kept, "name": name, "reference product": name, stored.CORRECTION.name: recipe}
        bd().Database(database).new_activity(key[1], **fields).save()
    copy = find_node(key)
    wanted = [
        {
            **{tag.name: e[tag.name] for tag in (stored.CHOICE, stored.FACTOR) if tag.name in e},
            "input": key if e["type"] == "production" else e["input"],
            "type": e["type"],
            "amount": e["amount"],
        }
        for e in sector.exchanges()
        if e["type"] != "technosphere" or rule.keeps(e["input"][1])
    ]
    present = list(copy.exchanges())
    ends = ("input", "type", "amount")
    if [[e[end] for end in ends] for e in present] != [[e[end] for end in ends] for e in wanted]:
        for exchange in present:
            exchange.delete()
        for fields in wanted:
            copy.new_exchange(**fields).save()
    return copy

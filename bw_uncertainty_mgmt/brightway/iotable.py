"""Databases of the `iotable` back end, which keep their exchanges only as processed arrays."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..distributions.families import Array, Distributions
from ..distributions.fields import PARAMETERS
from .project import bd, is_legacy, sql
from .snapshot import EXCHANGE_COLUMNS, Snapshot, read_nodes

_TYPES = ["", "production", "technosphere", "biosphere", "substitution"]  # legacy codes, plus 1

Part = tuple[Array, Array, Array, Distributions]  # input ids, output ids, types, amounts


def snapshot(database: str) -> Snapshot:
    nodes = read_nodes(database)
    if is_legacy():
        keys, parts = {id: key for key, id in bd().mapping.items()}, list(_legacy_parts(database))
    else:
        rows = sql("SELECT id, database, code FROM activitydataset")
        keys, parts = {id: (name, code) for id, name, code in rows}, list(_parts(database))
    input_id, output_id, kind = (np.concatenate([part[i] for part in parts]) for i in range(3))
    position = {(database, code): i for i, code in enumerate(nodes["code"])}
    inputs, input = np.unique(input_id, return_inverse=True)
    outputs, output = np.unique(output_id, return_inverse=True)
    output = np.array([position.get(keys.get(id, ("", "")), -1) for id in outputs], int)[output]
    known = output >= 0
    columns = {"id": np.full(len(kind), -1), "input": input, "output": output, "type": kind}
    return Snapshot(
        nodes,
        [keys.get(id, (database, f"id {id}")) for id in inputs],
        _TYPES,
        {name: columns.get(name, 0 * kind)[known].astype(np.int32) for name in EXCHANGE_COLUMNS},
        Distributions.join([part[3] for part in parts])[known],
    )


def _distributions(amount: Array, record: Any) -> Distributions:
    if record is None:
        return Distributions.of(0, amount)
    family = np.where(record["uncertainty_type"] == 1, 0, record["uncertainty_type"])
    return Distributions.of(family, amount, **{name: record[name] for name in PARAMETERS})


def _legacy_parts(database: str) -> Iterator[Part]:
    array = np.load(bd().Database(database).filepath_processed(), allow_pickle=False)
    yield array["input"], array["output"], array["type"] + 1, _distributions(array["amount"], array)


def _parts(database: str) -> Iterator[Part]:
    package = bd().Database(database).datapackage()
    for matrix in ("technosphere_matrix", "biosphere_matrix"):
        for group in package.filter_by_attribute("matrix", matrix).groups.values():
            arrays = {r["kind"]: group.get_resource(r["name"])[0] for r in group.resources}
            row, column, amount = arrays["indices"]["row"], arrays["indices"]["col"], arrays["data"]
            flip = arrays.get("flip", np.zeros(len(row), bool))
            kind = np.where(flip, 2, np.where(row == column, 1, 4))
            if matrix == "biosphere_matrix":
                kind, amount = np.full(len(row), 3), np.where(flip, -amount, amount)
            yield row, column, kind, _distributions(amount, arrays.get("distributions"))

"""Databases of the `iotable` back end, which keep their exchanges only as processed arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..distributions.families import Array, Distributions, Family
from ..distributions.fields import PARAMETERS
from ..hybrid.leontief import Leontief
from . import cache
from .project import Key, bd, is_legacy, node_ids
from .snapshot import EXCHANGE_COLUMNS, Snapshot, read_nodes

_TYPES = ["", "production", "technosphere", "biosphere", "substitution"]  # legacy codes, plus 1
_PRODUCTION, _TECHNOSPHERE, _BIOSPHERE, _SUBSTITUTION = range(1, 5)
SOLVED_FROM = 2_000_000  # cells
UPSTREAM = " upstream"  # ends the code of the node that stands for a solved sector's suppliers


class Rows(NamedTuple):
    """Exchanges. `input` indexes a list of keys that starts with the sectors, as `output` does."""

    input: Array
    output: Array
    type: Array
    amount: Array
    record: Any = None  # with the fields of `stats_arrays`, if any row has a distribution

    def distributions(self) -> Distributions:
        if self.record is None:
            return Distributions.of(0, self.amount)
        kind = self.record["uncertainty_type"]
        given = {name: self.record[name] for name in PARAMETERS}
        return Distributions.of(np.where(kind == 1, 0, kind), self.amount, **given)

    def where(self, kept: Array) -> Rows:
        return self if kept.all() else Rows._make(c if c is None else c[kept] for c in self)


def snapshot(database: str) -> Snapshot:
    file = Path(bd().Database(database).filepath_processed())
    if file.stat().st_size < SOLVED_FROM:
        return _snapshot(database)
    return cache.remembered(database, file, lambda: _snapshot(database))


def _snapshot(database: str) -> Snapshot:
    nodes = read_nodes(database)
    keys, parts = read_rows(database, nodes["code"])
    cells = [rows for rows in parts if (rows.type != _BIOSPHERE).any()]
    if sum(len(rows.input) for rows in cells) >= SOLVED_FROM and not any(
        rows.record is not None or rows.input.max() >= len(nodes["code"]) for rows in cells
    ):
        keys, parts = _solved(nodes, keys, parts)
    columns = {
        name: np.concatenate([getattr(rows, name) for rows in parts]).astype(np.int32)
        for name in ("input", "output", "type")
    }
    blank = np.zeros(len(columns["type"]), np.int32)
    exchanges = {**dict.fromkeys(EXCHANGE_COLUMNS, blank), **columns, "id": blank - 1}
    tables = Distributions.join([rows.distributions() for rows in parts])
    return Snapshot(nodes, keys, _TYPES, exchanges, tables)


def coefficients(parts: list[Rows], size: int) -> tuple[sparse.csc_matrix, Array]:
    """A, for one unit of each sector, and how much each makes."""
    a, made = sparse.csc_matrix((size, size)), np.zeros(size)
    for rows in parts:
        own = rows.type == _PRODUCTION
        made += np.bincount(rows.output[own], rows.amount[own], size)
        rows = rows.where(~own & (rows.input < size))
        signed = np.where(rows.type == _SUBSTITUTION, -rows.amount, rows.amount).astype(float)
        part = sparse.csc_matrix((signed, (rows.input, rows.output)), (size, size))
        a = a + part if a.nnz else part
    made[made == 0] = 1
    a.data /= np.repeat(made, np.diff(a.indptr))
    return a, made


def _solved(
    nodes: dict[str, list[Any]], keys: list[Key], parts: list[Rows]
) -> tuple[list[Key], list[Rows]]:
    """Each sector with its own emissions and one input, a new node that emits all its upstream.

    As exchanges, the cells of such a table would take many gigabytes in every run. If its
    emissions have distributions, those of the upstream cannot be added up, and it stays as it is.
    """
    size, sectors = len(nodes["code"]), np.arange(len(nodes["code"]))
    emissions = [rows.where(rows.type == _BIOSPHERE) for rows in parts]
    if any(rows.record is not None for rows in emissions):
        return keys, parts
    a, made = coefficients(parts, size)
    direct = np.zeros((len(keys) - size, size))
    for rows in emissions:
        np.add.at(direct, (rows.input - size, rows.output), rows.amount / made[rows.output])
    upstream = Leontief(a.toarray(), nodes["code"]).totals(direct) - direct
    flow, sector = np.nonzero(upstream)
    added = [(keys[0][0], code + UPSTREAM) for code in nodes["code"]]
    new = {
        "id": [None] * size,
        "code": [code for _, code in added],
        "name": [f"{name},{UPSTREAM}" for name in nodes["name"]],
        "stream": [0] * size,  # nothing in them is random
    }
    for name, column in nodes.items():
        column += new.get(name, column)
    return [*keys, *added], [
        *emissions,
        Rows(sectors, sectors, np.full(size, _PRODUCTION), made),
        Rows(len(keys) + sectors, sectors, np.full(size, _TECHNOSPHERE), made),
        Rows(size + flow, size + sector, np.full(len(flow), _BIOSPHERE), upstream[flow, sector]),
    ]


def read_rows(database: str, codes: Sequence[str]) -> tuple[list[Key], list[Rows]]:
    import pandas as pd

    ids, keys, parts = node_ids(), [(database, code) for code in codes], []
    named, known = {id: key for key, id in ids.items()}, [ids[key] for key in keys]
    for rows in _legacy_rows(database) if is_legacy() else _rows(database):
        new = sorted(set(pd.unique(rows.input).tolist()) - set(known))
        keys += [named.get(id, (database, f"id {id}")) for id in new]
        known += new
        input, output = (pd.Index(known).get_indexer(end).astype(np.int32) for end in rows[:2])
        varies = rows.record is not None and (rows.record["uncertainty_type"] > 1).any()
        rows = Rows(input, output, rows.type, rows.amount, rows.record if varies else None)
        parts.append(rows.where((output >= 0) & (output < len(codes))))
    return keys, parts


def _legacy_rows(database: str) -> Iterator[Rows]:
    array = np.load(bd().Database(database).filepath_processed(), allow_pickle=False)
    emitted = array["type"] + 1 == _BIOSPHERE
    for part in (array[~emitted], array[emitted]):
        ends = (part[end].astype(np.int64) for end in ("input", "output"))
        yield Rows(*ends, part["type"] + 1, part["amount"].copy(), part)  # type: ignore[call-arg]


def _rows(database: str) -> Iterator[Rows]:
    package = bd().Database(database).datapackage()
    for matrix in ("technosphere_matrix", "biosphere_matrix"):
        for group in package.filter_by_attribute("matrix", matrix).groups.values():
            arrays = {r["kind"]: group.get_resource(r["name"])[0] for r in group.resources}
            row, column, amount = arrays["indices"]["row"], arrays["indices"]["col"], arrays["data"]
            flip = arrays.get("flip", np.zeros(len(row), bool))
            kind = np.full(len(row), _SUBSTITUTION, np.int8)
            kind[row == column], kind[flip] = _PRODUCTION, _TECHNOSPHERE
            if matrix == "biosphere_matrix":
                kind[:], amount = _BIOSPHERE, np.where(flip, -amount, amount)
            yield Rows(row, column, kind, amount, arrays.get("distributions"))


def write_arrays(database: str, keys: list[Key], matrices: Sequence[tuple[Array, Array]]) -> None:
    """`matrices` are A and the emissions, each with a sigma for every column.

    `keys` are those of the sectors, and then of the flows.
    """
    known, size = node_ids(), matrices[0][0].shape[1]
    ids = np.array([known[key] for key in keys], np.int64)
    parts = []
    for (matrix, sigma), kind, first in zip(
        matrices, (_TECHNOSPHERE, _BIOSPHERE), (0, size), strict=True
    ):
        row, column = np.nonzero(matrix)
        own = np.arange(size if kind == _TECHNOSPHERE else 0)
        amount = np.r_[np.ones(len(own)), matrix[row, column]]
        types = np.repeat(np.array([_PRODUCTION, kind], np.int8), [len(own), len(row)])
        spread = np.r_[np.zeros(len(own)), sigma[column]] if sigma.any() else None
        parts.append(
            Rows(ids[np.r_[own, row + first]], ids[np.r_[own, column]], types, amount, spread)
        )
    depends = sorted({name for name, _ in keys[size:]})
    (_write_legacy if is_legacy() else _write)(bd().Database(database), parts, depends)


def _fill(record: Array, rows: Rows) -> Array:
    """Here the `record` of `rows` holds only a sigma for each."""
    for name in PARAMETERS:
        record[name] = np.nan
    record["loc"], record["negative"] = rows.amount, rows.amount < 0
    if rows.record is not None:
        varies = rows.record > 0
        record["uncertainty_type"][varies] = Family.LOGNORMAL
        record["loc"][varies] = np.log(np.abs(rows.amount[varies]))
        record["scale"][varies] = rows.record[varies]
    return record


def _write(database: Any, parts: list[Rows], depends: list[str]) -> None:
    from bw_processing import INDICES_DTYPE, UNCERTAINTY_DTYPE

    vectors = []
    for rows in parts:
        indices = np.empty(len(rows.input), INDICES_DTYPE)
        indices["row"], indices["col"] = rows.input, rows.output
        vector = {"indices_array": indices, "data_array": rows.amount}
        vector["flip_array"] = rows.type == _TECHNOSPHERE
        if rows.record is not None:
            vector["distributions_array"] = _fill(np.zeros(len(indices), UNCERTAINTY_DTYPE), rows)
        vectors.append(vector)
    database.write_exchanges(*vectors, depends)


def _write_legacy(database: Any, parts: list[Rows], depends: list[str]) -> None:
    """The back end's own writer takes one row at a time."""
    array, first = np.zeros(sum(len(rows.input) for rows in parts), database.dtype), 0
    array["row"] = array["col"] = np.iinfo(np.uint32).max
    for rows in parts:
        part = _fill(array[first : (first := first + len(rows.input))], rows)
        part["input"], part["output"] = rows.input, rows.output
        part["type"], part["amount"] = rows.type - 1, rows.amount
    np.save(database.filepath_processed(), array, allow_pickle=False)
    places = np.zeros(0, database.dtype_fields_geomapping + database.base_uncertainty_fields)
    np.save(database.filepath_geomapping(), places, allow_pickle=False)
    bd().databases[database.name]["depends"] = depends
    bd().databases.flush()

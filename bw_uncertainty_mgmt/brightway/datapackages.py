"""Draws to and from `bw_processing` datapackages, on the 2.5 line."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..distributions.families import Array
from ..engine.derived import Lookups
from ..engine.model import Kind
from ..engine.record import Record
from ..engine.system import ONE, Entries, group_sums
from ..errors import InputError, counted, listing, warn
from ..files.atomic import replacing
from ..limits import EXPORTED_NUMBERS
from .amounts import Amounts
from .graph import Graph
from .project import Key, bd, is_legacy, node_ids
from .random_inputs import RandomInputs
from .supply_chain import production

_MATRICES = ("technosphere_matrix", "biosphere_matrix", "characterization_matrix")


def _require_new_line() -> None:
    if is_legacy():
        raise InputError("Datapackages need Brightway 2.5, and this environment has brightway2.")


def export(record: Record, draws: int, path: Path | None) -> Any:
    """Every cell that varies, with a column for each draw."""
    _require_new_line()
    import bw_processing as bwp

    simulation, ids = record.simulation, node_ids()
    system, keys = simulation.model.system, simulation.model.nodes.key
    everywhere = bd().geomapping[bd().config.global_location]
    matrices = [
        _varying(system.technosphere, system.products, system.activities),
        _varying(system.biosphere, system.flows, system.activities),
        _varying(system.characterization, system.flows, system.flows),
    ]
    if (size := draws * sum(len(cells) for cells, *_ in matrices)) > EXPORTED_NUMBERS:
        most = int(draws * EXPORTED_NUMBERS / size)
        raise InputError(f"That would be {size:,} numbers. Export at most draws={most}.")
    if gone := [keys[n] for cells, *_ in matrices for n in np.unique(cells) if keys[n] not in ids]:
        raise InputError(f"The project no longer has {listing(map(repr, gone))}. Run again.")
    arrays = [np.empty((len(cells), draws)) for cells, *_ in matrices]
    for first in range(0, draws, simulation.batch_size):
        numbers = np.arange(first, min(first + simulation.batch_size, draws))
        values = simulation.draw(numbers, every_flow=True).values[:, : len(numbers)]
        for array, (cells, entries, cell) in zip(arrays, matrices, strict=True):
            array[:, numbers] = group_sums(entries.amounts(values), cell, len(cells))

    def build(fs: Any = None) -> Any:
        package = bwp.create_datapackage(fs=fs, name="bwu-draws", sequential=True)
        for matrix, array, (cells, *_) in zip(_MATRICES, arrays, matrices, strict=True):
            indices = np.array([(ids[i], ids[j]) for i, j in keys[cells]], bwp.INDICES_DTYPE)
            extra = {"global_index": everywhere} if matrix == _MATRICES[2] else {}
            if extra:
                indices["col"] = everywhere
            if len(indices):
                package.add_persistent_array(
                    matrix=matrix, name=matrix, indices_array=indices, data_array=array, **extra
                )
        return package

    if path is not None:
        from fsspec.implementations.zip import ZipFileSystem

        with replacing(path) as file:
            build(ZipFileSystem(file.name, mode="w")).finalize_serialization()
    return build()


def _varying(entries: Entries, rows: Array, columns: Array) -> tuple[Array, Entries, Array]:
    """The nodes of each such cell, all of its entries, and the cell of each."""
    key = entries.row.astype(np.int64) * len(columns) + entries.column
    kept = np.isin(key, key[entries.slot != ONE])
    keys, cell = np.unique(key[kept], return_inverse=True)
    return np.c_[rows[keys // len(columns)], columns[keys % len(columns)]], entries[kept], cell


@dataclass(frozen=True)
class Package:
    """Each cell is a matrix with the keys of a row and a column. A factor's column is its row."""

    name: str
    in_turn: bool
    cells: list[tuple[str, Key, Key]]
    table: Array  # [cell, column], in the matrix's signs


def read_packages(given: Iterable[Any]) -> list[Package]:
    listed = (
        [given] if hasattr(given, "resources") or isinstance(given, str | Path) else list(given)
    )
    if listed:
        _require_new_line()
    keys = {id: key for key, id in node_ids().items()} if listed else {}
    packages = [_read(one, keys) for one in listed]
    if len({package.name for package in packages}) < len(packages):
        raise InputError("Two datapackages have the same name. Give each its own.")
    return packages


def _read(package: Any, keys: dict[int, Key]) -> Package:
    if isinstance(package, str | Path) and Path(package).is_file():
        import bw_processing as bwp
        from fsspec.implementations.zip import ZipFileSystem

        try:
            package = bwp.load_datapackage(ZipFileSystem(str(package)))
        except Exception as error:  # it has no error of its own
            raise InputError(f"{str(package)!r} is not a datapackage ({error}).") from None
    if not hasattr(package, "resources"):
        raise InputError(f"{package!r} is not a datapackage, or the zip file of one.")
    name, found = str(package.metadata.get("name")), dict[tuple[str, Key, Key], Array]()
    if package.metadata.get("combinatorial"):
        raise InputError(
            f"Datapackage {name!r} is combinatorial. Write its combinations as columns."
        )
    for matrix, indices, data in _groups(package, name):
        ends = indices["row"].tolist(), indices["row" if matrix == _MATRICES[2] else "col"].tolist()
        for unknown in {*ends[0], *ends[1]} - keys.keys():
            raise InputError(f"Datapackage {name!r} has the id {unknown}, which no node here has.")
        own: dict[tuple[str, Key, Key], Array] = {}
        for row, column, values in zip(*ends, data, strict=True):
            cell = (matrix, keys[row], keys[column])
            own[cell] = own.get(cell, 0) + values
        found |= own  # as in Brightway: within a group cells add up, and a later group replaces
    widths = {len(values) for values in found.values()} - {1}
    if not found or len(widths) > 1:
        raise InputError(
            f"Datapackage {name!r} must have arrays for the LCA matrices, all of one width."
        )
    width = max(widths, default=1)
    table = np.array([np.broadcast_to(values, width) for values in found.values()])
    return Package(name, bool(package.metadata.get("sequential")), list(found), table)


def _groups(package: Any, name: str) -> Iterator[tuple[str, Array, Array]]:
    for group in package.groups.values():
        arrays = {r["kind"]: group.get_resource(r["name"])[0] for r in group.resources}
        if (matrix := group.resources[0].get("matrix")) not in _MATRICES:
            continue
        data, drawn = arrays["data"], arrays.get("distributions")
        if not isinstance(data, np.ndarray) or not np.isfinite(data).all():
            raise InputError(
                f"Datapackage {name!r} has an interface or values that are not finite. Give arrays "
                "of numbers."
            )
        if drawn is not None and (drawn["uncertainty_type"] > 1).any():
            raise InputError(f"Datapackage {name!r} has distributions. Put them on the exchanges.")
        scale = np.where(arrays.get("flip", False), -1.0, 1.0) * arrays.get("rescale", 1.0)
        yield matrix, arrays["indices"], (data.reshape(len(data), -1).T * scale).T


class Overrides:
    """The exchanges that datapackages write. Makes one, of amount 0, for a cell that has none."""

    def __init__(self, g: Graph, packages: list[Package]) -> None:
        self._g, self._packages = g, packages
        self._members: dict[tuple[str, Key, Key], list[int]] = {}
        self.exchanges = np.zeros(0, int)
        cells = {cell for p in packages for cell in p.cells if cell[0] != _MATRICES[2]}
        if not cells:
            return
        columns = [g.index[column] for *_, column in cells]
        keys, implicit = g.nodes.key, set(production(g).implicit.tolist())
        for e in np.flatnonzero(np.isin(g.output, columns) & (g.kind >= 0)).tolist():
            cell = _MATRICES[int(g.kind[e] == Kind.BIOSPHERE)], keys[g.input[e]], keys[g.output[e]]
            if cell in cells:
                self._members.setdefault(cell, []).append(e)
        new: list[tuple[int, int, int, bool]] = []
        for cell in sorted(cells):
            row, column = g.index[cell[1]], g.index[cell[2]]
            makes = row == column and column in implicit
            if makes or cell not in self._members:
                self._members.setdefault(cell, []).insert(0, len(g.kind) + len(new))
                emits = cell[0] == _MATRICES[1]
                kind = Kind.BIOSPHERE if emits else Kind.PRODUCTION if makes else Kind.TECHNOSPHERE
                new.append((row, column, kind, makes))
        g.add_exchanges(*np.array(new, int).reshape(-1, 4).T)
        self.exchanges = np.array([e for members in self._members.values() for e in members])
        for e in self.exchanges[(g.choice + g.factor + g.term)[self.exchanges] > 0]:
            raise InputError(
                f"A datapackage writes {g.describe(e)}, which has a choice, a factor or a "
                "correction."
            )

    def factor_flows(self) -> list[int]:
        cells = (cell for package in self._packages for cell in package.cells)
        return [self._g.index[flow] for matrix, flow, _ in cells if matrix == _MATRICES[2]]

    def wire(
        self, amounts: Amounts, inputs: RandomInputs, used: Array, factors: Entries, stated: Array
    ) -> Entries:
        """Returns the characterization. That, and the `stated` factors, are by node."""
        g = self._g
        for package in self._packages:
            members = [self._members.get(cell, []) for cell in package.cells]
            rows = [i for i, found in enumerate(members) if not found or used[found[0]]]
            if not rows:
                warn(
                    f"None of the {counted(len(members), 'cell')} of datapackage {package.name!r} "
                    "is in the supply chain."
                )
                continue
            flows = np.array([g.index[package.cells[i][1]] for i in rows])
            sign = np.where(g.kind == Kind.TECHNOSPHERE, -1, 1)
            rest = [
                (sign[members[i]] * g.stored.amount[members[i]]).sum()
                if members[i]
                else stated[flow]
                for i, flow in zip(rows, flows.tolist(), strict=True)
            ]
            column = inputs.add_package(package.name, package.table.shape[1], package.in_turn)
            stage = Lookups(package.table[rows], np.repeat(column, len(rows)), np.array(rest))
            slots = amounts.wiring.add(stage)
            for i, slot in zip(rows, slots.tolist(), strict=True):
                if members[i]:
                    amounts.set(np.array(members[i]), 0.0, ONE)
                    amounts.set(np.array(members[i][:1]), sign[members[i][0]], slot)
            own = np.array([not members[i] for i in rows])
            new = Entries.of(flows[own], flows[own], 1.0, slots[own], 0)
            factors = factors[~np.isin(factors.row, flows[own])] + new
        return factors

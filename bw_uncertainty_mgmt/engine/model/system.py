"""The matrices of an LCA, as entries that look their values up in a table of slots.

A draw is one column of values. Slot 0 always holds 1, and every entry is its coefficient times
the value in its slot, so constants, random inputs and derived values take one path.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Array

ONE = 0


@dataclass(frozen=True)
class Entries:
    """The entries of one matrix. Those in one cell add up. `id` outlives reordering."""

    row: Array
    column: Array
    coefficient: Array
    slot: Array
    id: Array

    @classmethod
    def of(
        cls, row: Any, column: Any, coefficient: Any = 1.0, slot: Any = ONE, id: Any = -1
    ) -> Entries:
        parts = np.broadcast_arrays(row, column, coefficient, slot, id)
        kinds = (np.int32, np.int32, float, np.int32, np.int32)
        return cls(*(np.array(part, kind).ravel() for part, kind in zip(parts, kinds, strict=True)))

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, which: Any) -> Entries:
        which = np.flatnonzero(which) if getattr(which, "dtype", None) == np.bool_ else which
        return Entries(*(getattr(self, field.name)[which] for field in fields(self)))

    def __add__(self, other: Entries) -> Entries:
        return Entries(
            *(np.r_[getattr(self, f.name), getattr(other, f.name)] for f in fields(self))
        )

    def moved(self, rows: Array | None = None, columns: Array | None = None) -> Entries:
        """With rows and columns renumbered, and without the entries that map to -1."""
        row = self.row if rows is None else rows[self.row]
        column = self.column if columns is None else columns[self.column]
        return replace(self, row=row, column=column)[(row >= 0) & (column >= 0)]

    def by_column(self) -> Entries:
        if (self.column[1:] >= self.column[:-1]).all():
            return self
        return self[np.argsort(self.column, kind="stable")]

    def matrix(self, values: Array, shape: tuple[int, int]) -> sparse.csr_matrix:
        """The matrix for one draw's values."""
        return sparse.csr_matrix(
            (self.coefficient * values[self.slot], (self.row, self.column)), shape
        )

    def amounts(self, values: Array) -> Array:
        """The value of each entry, [entry, draw]."""
        return self.coefficient[:, None] * values[self.slot]


@dataclass(frozen=True)
class System:
    """A square system in which row i is the product of activity i.

    `activities`, `products` and `flows` give the node behind each position; a flow that folding
    made has -1. The technosphere has Brightway's signs, and the characterization is diagonal.
    The `id` of a factor is the number of its method.
    """

    technosphere: Entries
    biosphere: Entries
    characterization: Entries
    demand: Array
    activities: Array
    products: Array
    flows: Array
    production: Array  # the ids of the entries that are production exchanges
    each: bool = False  # whether each demanded product's score must be accurate, or only their sum

    def __len__(self) -> int:
        return len(self.activities)

    def take(self, positions: Array) -> System:
        """These activities in this order, with the entries among them."""
        new = renumbering(positions, len(self))
        return replace(
            self,
            technosphere=self.technosphere.moved(new, new).by_column(),
            biosphere=self.biosphere.moved(columns=new).by_column(),
            demand=self.demand[positions],
            activities=self.activities[positions],
            products=self.products[positions],
        )

    def reading(self, slots: Array) -> System:
        """With each slot replaced by its entry in `slots`."""
        matrices = {
            name: replace(entries, slot=slots[entries.slot])
            for name, entries in vars(self).items()
            if isinstance(entries, Entries)
        }
        return replace(self, **matrices)  # type: ignore[arg-type]

    def weighted(self, demand: Array, weights: Array) -> System:
        """With this demand, and each method's factors times its weight."""
        factors = self.characterization
        factors = replace(factors, coefficient=factors.coefficient * weights[factors.id])
        return replace(self, demand=demand, characterization=factors[weights[factors.id] != 0])

    def characterised(self) -> System:
        """Without the flows that do not count in the score."""
        kept = np.unique(self.characterization.row)
        new = renumbering(kept, len(self.flows))
        return replace(
            self,
            biosphere=self.biosphere.moved(rows=new),
            characterization=self.characterization.moved(new, new),
            flows=self.flows[kept],
        )

    def direct_scores(self, values: Array) -> Array:
        """Of each activity's own emissions, for one draw's values."""
        factors, emitted = self.characterization, self.biosphere
        by_flow = np.bincount(
            factors.row, factors.coefficient * values[factors.slot], len(self.flows)
        )
        parts = emitted.coefficient * values[emitted.slot] * by_flow[emitted.row]
        return np.bincount(emitted.column, parts, len(self)).astype(float)

    def at(self, values: Array) -> tuple[sparse.csr_matrix, Array]:
        """For one draw's values: the technosphere, and the direct scores."""
        return self.technosphere.matrix(values, (len(self),) * 2), self.direct_scores(values)

    def makes(self, values: Array) -> Array:
        """Which technosphere entries are an activity's output of its own product.

        A waste treatment may have no production, or one of 0 at these values. The input on its
        diagonal then counts.
        """
        entries = self.technosphere
        own = entries.row == entries.column
        made = own & np.isin(entries.id, self.production)
        amounts = entries.coefficient[made] * values[entries.slot[made]]
        net, gross = (
            np.bincount(entries.column[made], x, len(self)) for x in (amounts, abs(amounts))
        )
        makes_nothing = np.abs(net) <= 1e-11 * gross
        return made | (own & makes_nothing[entries.column])

    def suppliers(self) -> sparse.csr_matrix:
        """The graph with an edge from each activity to each of its suppliers."""
        return graph(self.technosphere.column, self.technosphere.row, len(self))


def renumbering(kept: Array, size: int) -> Array:
    """The new position of each of `size` things, or -1 if it is not among `kept`."""
    new = np.full(size, -1, np.int32)
    new[kept] = np.arange(len(kept))
    return new


def graph(
    tails: Array, heads: Array, size: int, heads_size: int | None = None
) -> sparse.csr_matrix:
    shape = (size, size if heads_size is None else heads_size)
    return sparse.csr_matrix((np.ones(len(tails), bool), (tails, heads)), shape)


def group_sums(values: Array, group: Array, groups: int) -> Array:
    """Add up the rows of `values` [row, draw] that share a group."""
    ones, start = np.ones(len(group)), np.arange(len(group) + 1, dtype=np.int32)
    members = sparse.csc_matrix((ones, np.asarray(group, np.int32), start), (groups, len(group)))
    members.check_format()  # the product would not notice a group that is out of range
    return members @ values

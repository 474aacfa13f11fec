"""Everything that a run needs, as plain arrays with the names to report them by."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Array
from ...core.nodes import Kind, Nodes
from ...core.quality import DataQuality
from ...core.source import Sources
from ...distributions.families import Distributions
from ..jit.lanes import LANES
from .derived import PICK_ALL, Derived
from .ordering import solving_order
from .structure import reach
from .system import ONE, System, graph, renumbering

PICKED = (Kind.CHOICE, Kind.SCENARIO, Kind.PRESAMPLED)  # their values are positions


def singular_at(nodes: Nodes, node: int) -> str:
    return (
        f"The technosphere is singular at {nodes.describe(node)}: its net production is zero, or "
        "it is in a loop that uses up all that it makes. Check its production exchange, and the "
        "amounts and units of its inputs."
    )


@dataclass(frozen=True)
class Group:
    """Inputs that depend on each other.

    A correlated input's normal score is its `loadings` times the group's independent ones.
    """

    kind: str
    name: str
    identity: str
    loadings: tuple[float, ...] = ()


@dataclass(frozen=True)
class Inputs:
    """The random inputs. An index that does not apply is -1.

    A choice draws the position of a candidate by its `weights`, and has no other distribution.
    """

    distribution: Distributions
    key: Array  # of its random stream
    kind: Array
    activity: Array  # the node that has the exchange; -1 if there is not exactly one
    input: Array  # the node that it comes from
    exchange: Array  # the `id` of its entry
    owner: Array  # in `Model.owners`
    name: Array  # of a choice, a factor, a parameter or a datapackage, else None
    weights: Array  # of a choice, else None
    extra: Array  # the `Distribution` of the family EXTRA, else None
    group: Array  # its `Group`, or None

    @classmethod
    def of(cls, distribution: Distributions, **given: Any) -> Inputs:
        """Other arguments are repeated as needed."""
        kinds = {
            "key": np.uint64,
            "kind": np.int8,
            "name": object,
            "weights": object,
            "extra": object,
            "group": object,
        }
        columns = {}
        for field in fields(cls)[1:]:
            kind = kinds.get(field.name, np.int32)
            columns[field.name] = np.empty(len(distribution), kind)
            columns[field.name][:] = given.get(field.name, None if kind is object else -1)
        return cls(distribution, **columns)

    @classmethod
    def join(cls, parts: list[Inputs]) -> Inputs:
        columns = (np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)[1:])
        return cls(Distributions.join([part.distribution for part in parts]), *columns)

    def __len__(self) -> int:
        return len(self.key)

    def __getitem__(self, which: Any) -> Inputs:
        return Inputs(*(getattr(self, field.name)[which] for field in fields(self)))


@dataclass(frozen=True)
class Model:
    """The supply chain of one demand under one method.

    The slots are 1, then the derived values, then the inputs.
    """

    nodes: Nodes
    system: System
    inputs: Inputs
    derived: Derived
    owners: list[Sources]
    choices: dict[int, tuple[int, str]]  # by an entry's id: the number and name of its choice
    quality: dict[int, DataQuality]  # of the activities that have a rating, by node
    register: Sources  # every source that bears on the study, whether it owns an input or not
    stands_for: dict[int, int]  # the sector whose emissions a part adds or takes back, by node
    # How many inputs, from the first, bear on the score. The rest are uncharacterised emissions.
    scored: int = 0

    @property
    def first_input(self) -> int:
        return 1 + len(self.derived)

    @property
    def slots(self) -> int:
        return self.first_input + len(self.inputs)

    def at_rest(self, *, pick_all: bool = False) -> Array:
        """The value of every slot in the deterministic result."""
        values = np.r_[np.ones(self.first_input), self.inputs.distribution.amount]
        if not len(self.derived):
            return values
        if pick_all:
            values[self.first_input :][self.inputs.kind == Kind.CHOICE] = PICK_ALL
        lanes = np.repeat(values[:, None], LANES, axis=1)
        self.derived.fill(lanes)
        return lanes[:, 0].copy()

    @cached_property
    def uses(self) -> sparse.csr_matrix:
        """The scored inputs that each slot depends on, [slot, input]."""
        own = np.arange(self.scored)
        uses = reached = graph(own + self.first_input, own, self.slots, self.scored)
        operands = graph(*self.derived.operands(), self.slots)
        while (reached := operands @ reached).nnz:
            uses = uses + reached
        return uses

    def view(self, demand: Array, weights: Array) -> Model:
        """What `demand` reaches, under the methods in the `id` of the factors, so weighted.

        The inputs are the same, in an order of their own.
        """
        system = self.system.weighted(demand, weights)
        system = system.take(np.flatnonzero(reach(system.suppliers(), np.flatnonzero(demand))))
        entries = (system.technosphere, system.biosphere, system.characterization)
        used = np.concatenate([one.slot for one in entries])
        needed = reach(graph(*self.derived.operands(), self.slots), used)
        needed[: self.first_input] = True
        derived = self.derived.moved(np.where(needed, np.arange(self.slots), ONE).astype(np.int32))
        return replace(self, system=system, derived=derived).arranged()

    def arranged(self) -> Model:
        """With activities in solving order, and inputs in the order that the solver reads them."""
        typical = self.at_rest(pick_all=True)
        system = self.system.take(solving_order(self.system.characterised(), typical))
        counted = system.characterised()
        matrices = (counted.technosphere, counted.biosphere, counted.characterization)
        read = np.concatenate([*(entries.slot for entries in matrices), self.derived.operands()[1]])
        first_read = np.full(self.slots, len(read))
        first_read[read[::-1]] = np.arange(len(read))[::-1]
        first_read = first_read[self.first_input :]
        order = np.argsort(first_read, kind="stable")
        slots = renumbering(np.r_[ONE : self.first_input, order + self.first_input], self.slots)

        return replace(
            self,
            system=system.reading(slots),
            inputs=self.inputs[order],
            derived=self.derived.moved(slots),
            scored=int((first_read < len(read)).sum()),
        )

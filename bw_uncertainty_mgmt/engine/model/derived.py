"""The stages between random inputs and the entries that are not simply one of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np

from ...core.arrays import Array
from .system import ONE, group_sums

# What a choice holds when it is not drawn. The second makes every candidate count.
AT_REST, PICK_ALL = -1, -2


class Shape(IntEnum):
    """What the chain rule of a stage is worth to a ranking."""

    LINEAR = 0  # in each operand
    BENT = 1  # exact, but it changes with the operands
    ROUGH = 2  # only a hint of which operands matter


@dataclass(frozen=True)
class Stage(ABC):
    """Calculates consecutive rows of `values` [slot, draw], from inputs and earlier stages."""

    slot_fields: ClassVar[tuple[str, ...]]

    @property
    def shape(self) -> Shape:
        return Shape.LINEAR

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def fill(self, values: Array, rows: slice) -> None: ...

    @abstractmethod
    def chain(self, values: Array, gradients: Array, rows: slice) -> None:
        """Add the gradients of `rows` to those of the operands."""

    def operands(self) -> tuple[Array, Array]:
        """Pairs of one of its rows, counted from 0, and a slot that the row depends on."""
        slots = np.concatenate([getattr(self, name) for name in self.slot_fields])
        return np.tile(np.arange(len(self)), len(self.slot_fields)), slots

    def moved(self, slots: Array) -> Stage:
        changes: dict[str, Any] = {name: slots[getattr(self, name)] for name in self.slot_fields}
        return replace(self, **changes)


def add_rows(gradients: Array, slots: Array, parts: Array) -> None:
    """`gradients[slots] += parts`, where a slot may come more than once."""
    targets, group = np.unique(slots, return_inverse=True)
    if len(targets) == len(slots):
        gradients[slots] += parts
        return
    gradients[targets] += group_sums(parts, group, len(targets))


@dataclass(frozen=True)
class Picks(Stage):
    """The candidates of choices: `amount` where `choice` is `pick`, and else 0."""

    amount: Array
    choice: Array
    pick: Array
    at_rest: Array  # whether the deterministic result picks it

    slot_fields = ("amount", "choice")

    def __len__(self) -> int:
        return len(self.amount)

    def fill(self, values: Array, rows: slice) -> None:
        values[rows] = values[self.amount] * self._picked(values)

    def chain(self, values: Array, gradients: Array, rows: slice) -> None:
        add_rows(gradients, self.amount, gradients[rows] * self._picked(values))

    def _picked(self, values: Array) -> Array:
        choice = values[self.choice]
        picked = choice == self.pick[:, None]
        if (choice < 0).any():
            picked |= (choice == PICK_ALL) | ((choice == AT_REST) & (self.at_rest[:, None] > 0))
        return picked


@dataclass(frozen=True)
class Switches(Picks):
    """The options of a choice that formulas read, each as 0 or 1.

    A formula may have no value with all of them at 1, so PICK_ALL leaves them at rest.
    """

    shape = Shape.ROUGH

    def _picked(self, values: Array) -> Array:
        choice = values[self.choice]
        return np.where(choice < 0, self.at_rest[:, None] > 0, choice == self.pick[:, None])


@dataclass(frozen=True)
class Lookups(Stage):
    """Rows of a user's array: the column that `column` holds, or `at_rest` if it is not drawn."""

    table: Array
    column: Array  # one slot, once for each row
    at_rest: Array

    slot_fields = ("column",)
    shape = Shape.ROUGH

    def __len__(self) -> int:
        return len(self.table)

    def fill(self, values: Array, rows: slice) -> None:
        column = values[self.column[0]].astype(int) % (self.table.shape[1] or 1)
        drawn = values[self.column[0]] >= 0
        values[rows] = np.where(drawn, self.table[:, column], self.at_rest[:, None])

    def chain(self, values: Array, gradients: Array, rows: slice) -> None:
        """A column's number has no slope. Its effect on the score, per unit of spread, stands
        in.
        """
        effect = (gradients[rows] * (values[rows] - self.at_rest[:, None])).sum(axis=0)
        gradients[self.column[0]] += effect * 12**0.5 / self.table.shape[1]


@dataclass(frozen=True)
class Derived:
    """The values in slots 1 to n."""

    stages: tuple[Stage, ...]

    def __len__(self) -> int:
        return sum(map(len, self.stages))

    def __iter__(self) -> Iterator[tuple[Stage, slice]]:
        first = 1
        for stage in self.stages:
            yield stage, slice(first, first := first + len(stage))

    def picks(self) -> tuple[Array, Picks]:
        """The slots of all candidates, and their stages as one."""
        parts = [(s, rows) for s, rows in self if isinstance(s, Picks)]
        columns = [(np.r_[rows], s.amount, s.choice, s.pick, s.at_rest) for s, rows in parts]
        slots, *joined = np.hstack([np.zeros((5, 0), int), *columns])
        return slots, Picks(*joined)

    def shapes(self) -> Array:
        """Of each derived slot, from slot 1."""
        shapes = np.array([stage.shape for stage in self.stages], int)
        return np.repeat(shapes, [len(stage) for stage in self.stages])

    def operands(self) -> tuple[Array, Array]:
        """Pairs of a derived slot and a slot that it depends on."""
        pairs = [np.zeros((2, 0), np.int32)]
        for stage, rows in self:
            row, slot = stage.operands()
            pairs.append(np.array([row + rows.start, slot], np.int32)[:, slot != ONE])
        derived, operand = np.hstack(pairs)
        return derived, operand

    def moved(self, slots: Array) -> Derived:
        return Derived(tuple(stage.moved(slots) for stage in self.stages))

    def fill(self, values: Array) -> None:
        """Calculate the derived rows of `values` [slot, draw], for whole sets of lanes."""
        for stage, rows in self:
            stage.fill(values, rows)

    def chain(self, values: Array, gradients: Array) -> None:
        """Pass the gradients of the derived rows on to the inputs, in place."""
        for stage, rows in reversed(list(self)):
            stage.chain(values, gradients, rows)


class Wiring:
    """Hands out slots before it is known how many there will be.

    Until `finish`, inputs count up from 1 and derived values down from -1.
    """

    def __init__(self) -> None:
        self._stages: list[Stage] = []
        self._inputs = self._derived = 0

    def inputs(self, count: int) -> Array:
        self._inputs += count
        return np.arange(self._inputs - count, self._inputs) + 1

    def add(self, stage: Stage) -> Array:
        if count := len(stage):
            self._stages.append(stage)
            self._derived += count
        return -1 - np.arange(self._derived - count, self._derived)

    def finish(self) -> tuple[Derived, Array]:
        """The stages, and a table that turns the slots handed out into those of a model."""
        inputs = self._derived + 1 + np.arange(self._inputs)
        slots = np.r_[ONE, inputs, self._derived : 0 : -1].astype(np.int32)
        return Derived(tuple(self._stages)).moved(slots), slots

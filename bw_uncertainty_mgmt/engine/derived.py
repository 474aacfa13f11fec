"""The stage between random inputs and the entries that are not simply one of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..distributions.families import Array
from .system import ONE, group_sums


@dataclass(frozen=True)
class Derived:
    """Values in slots 1 to n, each `amount * factor * (choice == pick)`.

    `amount`, `factor` and `choice` are slots. One that does not apply is `ONE`, with a pick of 1.
    `at_rest` says whether the value is picked in the deterministic result.
    """

    amount: Array
    factor: Array
    choice: Array
    pick: Array
    at_rest: Array

    def __len__(self) -> int:
        return len(self.amount)

    @property
    def slots(self) -> slice:
        return slice(1, 1 + len(self))

    def operands(self) -> tuple[Array, Array]:
        """Pairs of a derived slot and a slot that it depends on."""
        derived = np.tile(np.arange(1, 1 + len(self)), 3)
        operand = np.r_[self.amount, self.factor, self.choice]
        return derived[operand != ONE], operand[operand != ONE]

    def moved(self, slots: Array) -> Derived:
        return replace(
            self, amount=slots[self.amount], factor=slots[self.factor], choice=slots[self.choice]
        )

    def fill(self, values: Array) -> None:
        """Calculate the derived rows of `values` [slot, draw] from the others."""
        values[self.slots] = values[self.amount] * values[self.factor] * self._picked(values)

    def fill_at_rest(self, values: Array) -> None:
        values[self.slots] = values[self.amount] * values[self.factor] * self.at_rest

    def chain(self, values: Array, gradients: Array) -> Array:
        """Pass the gradients of the derived rows on to their amounts and factors, in place.

        Returns what each derived value would add to the score if it were picked.
        """
        own = gradients[self.slots]
        amount, factor, picked = (
            values[self.amount],
            values[self.factor],
            own * self._picked(values),
        )
        targets, group = np.unique(np.r_[self.amount, self.factor], return_inverse=True)
        gradients[targets] += group_sums(
            np.r_[picked * factor, picked * amount], group, len(targets)
        )
        return own * amount * factor

    def _picked(self, values: Array) -> Array:
        return values[self.choice] == self.pick[:, None]

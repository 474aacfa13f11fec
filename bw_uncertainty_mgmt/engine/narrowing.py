"""Fix or narrow inputs after they are drawn, so that a rerun keeps the same draws."""

from __future__ import annotations

import numpy as np

from ..distributions.families import Array, Family
from . import streams
from .model import PICKED, Model


class Narrowing:
    """`keep` is the share of each scored input's distance from its amount that is left.

    A lognormal is narrowed in its logarithm. What is picked from a list has no distance, so it
    keeps its draw with the chance `keep` squared, which scales its variance about as much.
    """

    def __init__(self, model: Model, keep: Array, seed: int) -> None:
        self.keep, fixed = keep, np.flatnonzero(keep == 0)
        amounts = model.inputs.distribution.amount
        self._fixed = model.first_input + fixed, amounts[fixed, None]
        rows = np.flatnonzero((keep > 0) & (keep != 1))
        inputs, self._slots = model.inputs[rows], model.first_input + rows
        family = inputs.distribution.family
        self._amount, self._keep = amounts[rows, None], keep[rows, None]
        self._log = (family == Family.LOGNORMAL)[:, None]
        steps = (Family.BERNOULLI, Family.DISCRETE_UNIFORM)
        self._listed = (np.isin(inputs.kind, PICKED) | np.isin(family, steps))[:, None]
        self._state = streams.states(
            streams.combine(inputs.key, streams.text_key("narrow") >> 1), seed
        )

    def apply(self, values: Array, draws: Array) -> None:
        values[self._fixed[0]] = self._fixed[1]
        drawn, amount, keep = values[self._slots].astype(float), self._amount, self._keep
        with np.errstate(all="ignore"):
            ratio = drawn / amount
            moved = np.where(
                self._log & (ratio > 0), amount * ratio**keep, amount + keep * (drawn - amount)
            )
        stays = streams.uniforms(self._state, streams.counters(draws)) < keep**2
        values[self._slots] = np.where(self._listed, np.where(stays, drawn, amount), moved)

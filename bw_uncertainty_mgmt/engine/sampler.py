"""The values of a model's random inputs in any draws."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from ..distributions.families import Array, Family, quantile_function
from . import lanes, streams
from .model import Kind, Model
from .normals import draw_normals
from .system import ONE


class Sampler:
    """Draws the first `count` inputs of a model."""

    def __init__(self, model: Model, seed: int, count: int, dtype: Any) -> None:
        inputs = model.inputs[:count]
        self._rows, self._dtype = model.first_input + count, dtype
        self._normals: list[tuple[Array, Array, Array, Array, bool]] = []
        self._others: list[tuple[Array, Array, Callable[[Array], Array]]] = []
        table, state = inputs.distribution, streams.states(inputs.key, seed)
        slot = np.arange(model.first_input, self._rows, dtype=np.uint32)
        left = inputs.kind != Kind.CHOICE
        if not left.all():
            self._others.append((slot[~left], state[~left], _picker(inputs.weights[~left])))
        for family, log in ((Family.LOGNORMAL, True), (Family.NORMAL, False)):
            rows = (table.family == family) & ~table.bounded
            d, left = table[rows], left & ~rows
            # A negative lognormal is walked backwards, so that its values too rise with u.
            sign = np.sign(d.amount)
            centre = sign * np.exp(d.loc) if log else d.loc
            spread = sign * d.scale / np.log(2) if log else d.scale
            self._normals.append((slot[rows], state[rows], centre, spread, log))
        alike = defaultdict(list)
        for i in np.flatnonzero(table.family == Family.EXTRA):
            alike[inputs.extra[i]].append(i)
        self._others += [(slot[found], state[found], extra.ppf) for extra, found in alike.items()]
        for family in map(Family, np.unique(table.family[left & (table.family != Family.EXTRA)])):
            rows = left & (table.family == family)
            self._others.append((slot[rows], state[rows], quantile_function(family, table[rows])))

    def __call__(self, draws: Array) -> Array:
        """Values [slot, draw] for whole sets of lanes. The derived rows are left unset."""
        values = lanes.empty(self._rows, len(draws), self._dtype)
        values[ONE] = 1
        counter = streams.counters(draws)
        for slot, state, centre, spread, log in self._normals:
            if len(slot):
                draw_normals(values, slot, state, counter, centre, spread, log)
        for slot, state, quantile in self._others:
            values[slot] = quantile(streams.uniforms(state, counter))
        return values


def _picker(weights: Array) -> Callable[[Array], Array]:
    """The inverse CDF of choices: the position of the candidate that each picks."""
    start = np.r_[0, np.cumsum([len(shares) for shares in weights])]
    totals = [np.cumsum(shares) for shares in weights]
    cumulative = np.concatenate([total / total[-1] for total in totals])
    return lambda u: _pick(u, start, cumulative)


@lanes.kernel
def _pick(u: Array, start: Array, cumulative: Array) -> Array:
    picked = np.zeros_like(u)
    for choice in range(len(u)):
        for limit in cumulative[start[choice] : start[choice + 1]]:
            for draw in range(u.shape[1]):
                picked[choice, draw] += u[choice, draw] > limit
    return picked

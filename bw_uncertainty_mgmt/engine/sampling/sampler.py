"""The values of a model's random inputs in any draws."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse, special

from ...core.arrays import Array
from ...core.keys import text_key
from ...core.nodes import Kind
from ...distributions.families import Family, quantile_function
from ..jit import lanes
from ..model.model import Group, Inputs
from ..model.system import ONE
from . import streams
from .design import Design
from .normals import draw_normals

Quantiles = Callable[[Array], Array]


def quantile_functions(inputs: Inputs) -> Iterator[tuple[Array, Quantiles]]:
    """Rows that share an inverse CDF, which takes probabilities laid out [row, draw]."""
    table, chosen = inputs.distribution, inputs.kind == Kind.CHOICE
    if chosen.any():
        yield np.flatnonzero(chosen), _picker(inputs.weights[chosen])
    alike = defaultdict(list)
    for i in np.flatnonzero(table.family == Family.EXTRA):
        alike[inputs.extra[i]].append(i)
    yield from ((np.array(rows), extra.ppf) for extra, rows in alike.items())
    for family in map(Family, np.unique(table.family[~chosen & (table.family != Family.EXTRA)])):
        rows = np.flatnonzero(~chosen & (table.family == family))
        yield rows, quantile_function(family, table[rows])


def quantiles(inputs: Inputs, probabilities: Array) -> Array:
    """[input, probability]."""
    values = np.empty((len(inputs), len(probabilities)))
    for rows, quantile in quantile_functions(inputs):
        values[rows] = quantile(np.tile(probabilities, (len(rows), 1)))
    return values


def latent_keys(group: Group) -> list[int]:
    """The streams of the independent normal scores behind a correlation."""
    return [text_key("correlation", group.identity, k) for k in range(len(group.loadings))]


def stream_keys(inputs: Inputs) -> Array:
    """The streams that these inputs draw from."""
    pairs = zip(inputs.group, inputs.key.tolist(), strict=True)
    return np.array(
        [k for group, key in pairs for k in (group and latent_keys(group)) or [key]], np.uint64
    )


class _Uniforms:
    """The probabilities of some streams, or the design's in their place."""

    def __init__(self, keys: Array, seed: int, design: Design) -> None:
        self._state, dimension = streams.states(keys, seed), design.dimensions(keys)
        self._designed, self._dimension = dimension >= 0, dimension[dimension >= 0]
        self._points = design.points(seed) if len(self._dimension) else None

    def __call__(self, draws: Array) -> Array:
        u = streams.uniforms(self._state, streams.counters(draws))
        if self._points is not None:
            u[self._designed] = self._points[np.ix_(self._dimension, draws)]
        return u


class Sampler:
    """Draws inputs into the rows from `first` on."""

    def __init__(self, inputs: Inputs, first: int, seed: int, design: Design, dtype: Any) -> None:
        self._rows, self._dtype = first + len(inputs), dtype
        self._normals: list[tuple[Array, Array, Array, Array, bool]] = []
        table, slot = inputs.distribution, np.arange(first, self._rows, dtype=np.uint32)
        correlated = np.zeros(len(inputs), bool)
        for i in np.flatnonzero(inputs.group.astype(bool)).tolist():
            correlated[i] = bool(inputs.group[i].loadings)
        left = table.bounded | correlated | (design.dimensions(inputs.key) >= 0)
        fast = np.zeros(len(inputs), bool)
        for family, log in ((Family.LOGNORMAL, True), (Family.NORMAL, False)):
            rows = (table.family == family) & ~left
            d, fast = table[rows], fast | rows
            # A negative lognormal is walked backwards, so that its values too rise with u.
            sign = np.sign(d.amount)
            centre = sign * np.exp(d.loc) if log else d.loc
            spread = sign * d.scale / np.log(2) if log else d.scale
            state = streams.states(inputs.key[rows], seed)
            self._normals.append(
                (slot[rows], state, centre.astype(dtype), spread.astype(dtype), log)
            )
        in_turn = inputs.kind == Kind.PRESAMPLED
        self._in_turn = slot[in_turn], table.maximum[in_turn, None]
        self._others: list[tuple[Array, Quantiles, Quantiles]] = []
        for chosen, source in ((~fast & ~in_turn & ~correlated, _own), (correlated, _copula)):
            some = inputs[chosen]
            for rows, quantile in quantile_functions(some):
                self._others.append(
                    (slot[chosen][rows], source(some[rows], seed, design), quantile)
                )

    @property
    def logs(self) -> tuple[Array, ...]:
        """The slot, the state, the centre and the spread of each plain lognormal."""
        return self._normals[0][:4]

    def without(self, slots: Array) -> tuple[Sampler, tuple[Array, ...]]:
        """One that leaves these lognormals unset, and their `logs`."""
        rows, other = np.searchsorted(self.logs[0], slots), copy.copy(self)
        slot, state, centre, spread = (np.delete(column, rows) for column in self.logs)
        other._normals = [(slot, state, centre, spread, True), *self._normals[1:]]
        return other, tuple(column[rows] for column in self.logs)

    def __call__(self, draws: Array) -> Array:
        """Values [slot, draw] for whole sets of lanes. The derived rows are left unset."""
        values = lanes.empty(self._rows, len(draws), self._dtype)
        values[ONE] = 1
        counter = streams.counters(draws)
        for slot, state, centre, spread, log in self._normals:
            if len(slot):
                draw_normals(values, slot, state, counter, centre, spread, log)
        for slot, uniforms, quantile in self._others:
            values[slot] = quantile(uniforms(draws))
        if len(self._in_turn[0]):
            values[self._in_turn[0]] = draws % self._in_turn[1]
        return values


def _own(inputs: Inputs, seed: int, design: Design) -> Quantiles:
    return _Uniforms(inputs.key, seed, design)


def _copula(inputs: Inputs, seed: int, design: Design) -> Quantiles:
    keys = np.array([key for group in inputs.group for key in latent_keys(group)], np.uint64)
    keys, column = np.unique(keys, return_inverse=True)
    start = np.cumsum([0, *(len(group.loadings) for group in inputs.group)])
    weights = np.concatenate([group.loadings for group in inputs.group])
    loadings, latent = sparse.csr_matrix((weights, column, start)), _Uniforms(keys, seed, design)
    return lambda draws: np.clip(
        special.ndtr(loadings @ special.ndtri(latent(draws))), 1e-16, 1 - 1e-16
    )


def _picker(weights: Array) -> Quantiles:
    """The inverse CDF of choices: the position of the candidate that each picks."""
    start = np.r_[0, np.cumsum([len(shares) for shares in weights])]
    totals = [np.cumsum(shares) for shares in weights]
    cumulative = np.concatenate([total / total[-1] for total in totals])
    return partial(_pick, start, cumulative)


def _pick(start: Array, cumulative: Array, u: Array) -> Array:
    _count_below(start, cumulative, u, picked := np.zeros_like(u))
    return picked


@lanes.bare_kernel
def _count_below(start: Array, cumulative: Array, u: Array, out: Array) -> None:
    for choice in range(len(u)):
        for k in range(start[choice], start[choice + 1]):
            for draw in range(u.shape[1]):
                out[choice, draw] += u[choice, draw] > cumulative[k]

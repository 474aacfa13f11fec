"""Sobol' indices of groups of inputs, each by the cheapest method that is right for it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...core.arrays import Array
from ...engine.model.system import graph
from ...engine.running.record import Record
from .by_input import BOUNDS, SUMMED, Indices, Ranked
from .inputs import Catalogue
from .pick_freeze import pick_freeze

_WIDEST_BOUNDS = 0.02  # between which a group's indices may lie before it is resampled


class Sobol:
    def __init__(self, record: Record, catalogue: Catalogue, ranked: Ranked) -> None:
        self._record, self._catalogue = record, catalogue
        self.inputs, self._varies, self._loop = ranked
        self._resampled: dict[bytes, tuple[Array, Array]] = {}  # by the members of a group
        self._asked: list[Array] | None = None

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Within this, groups get only their bounds. On leaving, one replay resamples them all."""
        self._asked = []
        try:
            yield
            self._resample(self._asked)
        finally:
            self._asked = None

    @property
    def is_gathering(self) -> bool:
        return self._asked is not None

    def _resample(self, groups: Sequence[Array]) -> None:
        new = {key: group for group in groups if (key := _key(group)) not in self._resampled}
        if new:
            on_ranks = np.array([self._loop is not None])
            (first,), (total,) = pick_freeze(self._record, list(new.values()), on_ranks=on_ranks)
            self._resampled.update(zip(new, zip(first.T, total.T, strict=True), strict=True))

    def of_groups(
        self, groups: list[Array], additive: Array | bool = False, *, resample: bool = True
    ) -> Indices:
        """The indices of each group of whole units, taken as one.

        Both lie between the sum of the members' first-order indices and the sum of their totals.
        The sums are exact for a group marked `additive`, whose members do not interact.
        """
        sizes, members = (
            [len(group) for group in groups],
            np.concatenate([np.zeros(0, int), *groups]),
        )
        owner = np.repeat(np.arange(len(groups)), sizes)
        member_of = graph(owner, members, len(groups), len(self._catalogue)).astype(float)
        first, total = ((member_of @ own.T).T for own in self.inputs[:2])
        exact = (
            np.bincount(owner, self._catalogue.unit[members] == members, len(groups)) == 1
        ) | additive
        if self._varies:
            # The indices of a group and of all the rest add up to 1. That can give closer bounds.
            rest_first = self.inputs.first_order.sum(axis=1, dtype=float, keepdims=True) - first
            rest_total = self.inputs.total.sum(axis=1, dtype=float, keepdims=True) - total
            close = (rest_total - rest_first)[0] <= _WIDEST_BOUNDS
            loose = ((total - first)[0] > _WIDEST_BOUNDS) & ~exact
            by_rest = (rest_total[0] <= _WIDEST_BOUNDS) | (close & loose)
            first, total = (
                np.where(by_rest, 1 - rest_total, first),
                np.where(by_rest, 1 - rest_first, total),
            )
        first, total = np.clip(first, 0, 1), np.clip(total, 0, 1)
        loose = ((total - first)[0] > _WIDEST_BOUNDS) & ~exact
        indices = Indices(
            first.copy(), total.copy(), np.where(loose, BOUNDS, SUMMED).astype(object)
        )
        wide = [groups[row] for row in np.flatnonzero(loose)] if resample else []
        if self._asked is not None:
            self._asked += wide
        elif wide:
            self._resample(wide)
            found = np.array([self._resampled[_key(group)] for group in wide]).transpose(1, 2, 0)
            on_ranks = self._loop is not None
            indices.put_resampled(np.flatnonzero(loose), tuple(found), on_ranks=on_ranks)
        if self._loop is None:
            for own in indices[:2]:
                np.clip(own, first, total, out=own)
        return indices


def _key(group: Array) -> bytes:
    return np.sort(group).astype(np.int64).tobytes()

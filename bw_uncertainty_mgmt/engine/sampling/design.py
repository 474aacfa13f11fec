"""Latin hypercube and Sobol' points for the inputs that matter most. The rest stay random."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...core.arrays import Array
from ...core.keys import text_key

SAMPLERS = ("random", "lhs", "sobol")
MIDPOINTS = "midpoints"  # of equal strata, which serve for the mean of a single input
_MOST_DIMENSIONS, _MOST_NUMBERS = 1000, 25_000_000


@dataclass(frozen=True)
class Design:
    """`keys` are the streams that it stands in for, the most important first."""

    sampler: str = "random"
    size: int = 0
    keys: tuple[int, ...] = ()

    @classmethod
    def of(cls, sampler: str, size: int, keys: Array) -> Design:
        most = min(_MOST_DIMENSIONS, max(_MOST_NUMBERS // size, 1))
        return cls(sampler, size, tuple(dict.fromkeys(keys[: 2 * most].tolist()))[:most])

    def dimensions(self, keys: Array) -> Array:
        """That of each key, or -1."""
        found = np.full(len(keys), -1)
        rows = np.flatnonzero(np.isin(keys, np.array(self.keys, np.uint64)))
        position = {key: i for i, key in enumerate(self.keys)}
        found[rows] = [position[key] for key in keys[rows].tolist()]
        return found

    def points(self, seed: int) -> Array:
        """[dimension, draw]."""
        return _points(self.sampler, self.size, len(self.keys), seed)


@lru_cache(maxsize=2)
def _points(sampler: str, size: int, dimensions: int, seed: int) -> Array:
    if sampler == MIDPOINTS:
        return (np.arange(size)[None] + 0.5) / size
    from scipy.stats import qmc

    rng = np.random.default_rng(text_key("design", seed))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that a power of 2 would be better
        engine = qmc.Sobol if sampler == "sobol" else qmc.LatinHypercube
        points = engine(dimensions, seed=rng).random(size)
    return np.ascontiguousarray(np.clip(points, 2.0**-33, 1 - 2.0**-33).T)

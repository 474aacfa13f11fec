"""Counter-based random numbers: a function of the seed, an input's key and the draw.

Each input has its own SplitMix64 sequence (Steele, Lea and Flood 2014), started from its key and
the seed, and draw i takes output i. Changing anything here changes every seeded result.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.keys import GAMMA, combine, mixed, text_key
from ..jit.lanes import bare_kernel, helper

_12 = np.uint64(12)
mix = helper(mixed)


def states(keys: Array, seed: int) -> Array:
    """Where each key's sequence starts."""
    return combine(keys, np.uint64(text_key("seed", seed)))


def counters(draws: Array) -> Array:
    """What each draw adds to a state, as one row."""
    return ((draws.astype(np.uint64) + np.uint64(1)) * GAMMA).reshape(1, -1)


def uniforms(state: Array, counter: Array) -> Array:
    """Numbers strictly between 0 and 1, laid out [state, draw]."""
    _fill(state, counter, out := np.empty((len(state), counter.shape[1])))
    return out


@bare_kernel
def _fill(state: Array, counter: Array, out: Array) -> None:
    for i in range(len(state)):
        for j in range(counter.shape[1]):
            out[i, j] = (np.int64(mix(state[i] + counter[0, j]) >> _12) + 0.5) * 2.0**-52

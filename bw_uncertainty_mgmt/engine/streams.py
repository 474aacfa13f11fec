"""Counter-based random numbers: a function of the seed, an input's key and the draw.

Each input has its own SplitMix64 sequence (Steele, Lea and Flood 2014), started from its key and
the seed, and draw i takes output i. Changing anything here changes every seeded result.
"""

from __future__ import annotations

import hashlib
import json
from typing import Any

import numpy as np

from ..distributions.families import Array
from .lanes import helper, kernel

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_30, _27, _31, _12 = (np.uint64(shift) for shift in (30, 27, 31, 12))


def _mix(z: Any) -> Any:
    z = (z ^ (z >> _30)) * _FIRST
    z = (z ^ (z >> _27)) * _SECOND
    return z ^ (z >> _31)


mix = helper(_mix)


def text_key(*parts: str | int) -> int:
    """A 64-bit key that is the same on every machine."""
    digest = hashlib.blake2b(json.dumps(parts).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def combine(keys: Array, *others: Any) -> Array:
    """One key for each row of several keys or small numbers, taken in order."""
    for other in others:
        keys = _mix(_mix(keys + _GAMMA) ^ np.asarray(other).astype(np.uint64))
    return keys


def states(keys: Array, seed: int) -> Array:
    """Where each key's sequence starts."""
    return combine(keys, np.uint64(text_key("seed", seed)))


def counters(draws: Array) -> Array:
    """What each draw adds to a state, as one row."""
    return ((draws.astype(np.uint64) + np.uint64(1)) * _GAMMA).reshape(1, -1)


@kernel
def uniforms(state: Array, counter: Array) -> Array:
    """Numbers strictly between 0 and 1, laid out [state, draw]."""
    out = np.empty((len(state), counter.shape[1]))
    for i in range(len(state)):
        for j in range(counter.shape[1]):
            out[i, j] = (np.int64(mix(state[i] + counter[0, j]) >> _12) + 0.5) * 2.0**-52
    return out

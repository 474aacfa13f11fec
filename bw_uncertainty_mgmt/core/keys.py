"""64-bit keys of random inputs. Changing anything here changes every seeded result."""

from __future__ import annotations

import hashlib
import json
from typing import Any

import numpy as np

from .arrays import Array

GAMMA = np.uint64(0x9E3779B97F4A7C15)
FIRST, SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_30, _27, _31 = (np.uint64(shift) for shift in (30, 27, 31))


def mixed(z: Any) -> Any:
    z = (z ^ (z >> _30)) * FIRST
    z = (z ^ (z >> _27)) * SECOND
    return z ^ (z >> _31)


def text_key(*parts: str | int) -> int:
    """A 64-bit key that is the same on every machine."""
    digest = hashlib.blake2b(json.dumps(parts).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def combine(keys: Array, *others: Any) -> Array:
    """One key for each row of several keys or small numbers, taken in order."""
    for other in others:
        keys = mixed(mixed(keys + GAMMA) ^ np.asarray(other).astype(np.uint64))
    return keys

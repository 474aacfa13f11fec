"""Normal and lognormal draws in the vector lanes, which are nearly all of a real database.

Library calls do not vectorise, so `log`, `exp` and the inverse normal CDF are polynomials without
branches. A normal score comes from 32 random bits, to within 5e-6, and reaches 6.3 either side.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.keys import FIRST, SECOND
from ..jit.lanes import (
    LANES,
    any_lane,
    bare_kernel,
    cast,
    empty,
    fabs,
    fma,
    helper,
    load,
    shortened,
    sqrt,
    store,
    view,
    where,
)

# Chebyshev interpolants, lowest power first. The change of variable in the last is Giles's.
# fmt: off
# log(1 + r) / r, for 1 + r from 1 / sqrt(2) to sqrt(2)
_LOG = (
    0.999999968, -0.500003751, 0.33334606, -0.24968907, 0.199133479, -0.172782061, 0.161262479,
    -0.0989535074,
)
# (2^r - 1) / r, for r from -1/2 to 1/2
_EXP2 = (0.693147188, 0.2402265076, 0.05550357114, 0.009618082557, 0.001339086336, 0.0001545316294)
# z / (1 - 2p) at tail probability p, in t = 0.43 sqrt(-log(4p(1 - p))) - 1
_NORMAL = (
    3.06300759, 3.17946582, 0.421599982, -0.809048799, 0.905773133, -0.122268958, -1.23798144,
    1.25781057, 1.10286233, -2.3761197, -0.594458449, 2.75290789, 0.132039583, -2.04892467,
    0.0319903134, 0.890238916, -0.0179850545, -0.170527662,
)
# The same, in t = log(4p(1 - p)), for t from `_FAR` to 0. That is 99.8% of the draws.
_MIDDLE = (
    1.25331309, -0.328141552, 0.0162329474, 0.00313971598, -0.00031612916, -0.000128929813,
    -1.35532438e-05, -5.16658229e-07,
)
# fmt: on
_FAR = -5.5
_TILE = 64
_SIGN, _ONE = -(2**31), 0x3F800000  # bits of a single-precision number
_LOW, _HIGH = int(SECOND) % 2**32, int(SECOND) >> 32
_ROOT_HALF = 0x3F3504F3  # the bits of 1 / sqrt(2)
_ROUNDER = 1.5 * 2**23  # adding this leaves the nearest integer in the lowest bits


@helper
def _polynomial(x: Any, coefficients: tuple[float, ...]) -> Any:
    """Even and odd powers apart, which halves the chain that each step waits on."""
    last, square = len(coefficients) - 1, x * x
    odd = fma(square, coefficients[last], coefficients[last - 2])
    even = fma(square, coefficients[last - 1], coefficients[last - 3])
    for i in range(last - 4, 0, -2):
        odd = fma(square, odd, coefficients[i])
        even = fma(square, even, coefficients[i - 1])
    return fma(odd, x, even)


@helper
def _log(x: Any) -> Any:
    bits = view(x, np.int32) + (_ONE - _ROOT_HALF)
    r = view((bits & 0x7FFFFF) + _ROOT_HALF, np.float32) - 1.0
    return fma(cast((bits >> 23) - 127, np.float32), np.log(2.0), r * _polynomial(r, _LOG))


@helper
def _exp2(x: Any, dtype: Any) -> Any:
    x = where(x > 126.0, 126.0, where(x > -126.0, x, -126.0))
    rounded = cast(x, np.float32) + _ROUNDER
    r = x - cast(rounded - _ROUNDER, dtype)
    power = view((view(rounded, np.int32) + 127) << 23, np.float32)
    return fma(r, _polynomial(r, _EXP2), 1.0) * cast(power, dtype)


@helper
def _tail(state: Any, counter: Any) -> Any:
    """Twice the distance of a uniform from its nearer end, negative for the lower end.

    The uniform is that of `streams.uniforms`, cut to 32 bits. So the last product of `mixed` is
    taken in halves, and its lower half is left out.
    """
    z = counter + state
    z = (z ^ (z >> 30)) * FIRST
    z ^= z >> 27
    low, high = cast(z, np.int32), cast(z >> 32, np.int32)
    bits = cast(cast(low, np.uint64) * _LOW >> 32, np.int32) + low * _HIGH + high * _LOW
    bits ^= bits >> 31
    p = fma(cast(bits ^ (0 - (bits >> 31)), np.float32), 2.0**-31, 2.0**-32)
    return view(view(p, np.int32) | ((bits ^ _SIGN) & _SIGN), np.float32)


@helper
def _anywhere(logarithm: Any) -> Any:
    return _polynomial(fma(sqrt(fabs(logarithm)), 0.43, -1.0), _NORMAL)


def draw_normals(
    values: Array,
    slot: Array,
    state: Array,
    counter: Array,
    centre: Array,
    spread: Array,
    log: bool,
) -> None:
    """Fill rows `slot` with `centre + spread z`, or `centre 2^(spread z)` if `log`."""
    tiles = (empty(_TILE, LANES, np.float32) for _ in range(2))
    # The two polynomials differ by 1e-6, which would show in scores of double precision.
    far = _FAR if values.dtype == np.float32 else np.inf
    _draw(values, slot, state, counter, centre, spread, log, far, *tiles)


def draw_shortened(
    values: Array, slot: Array, state: Array, counter: Array, centre: Array, spread: Array
) -> None:
    """As `draw_normals` with `log`, for one set of lanes that keeps `shortened` numbers."""
    tiles = (empty(_TILE, LANES, np.float32) for _ in range(2))
    _draw_shortened(values, slot, state, counter, centre, spread, *tiles)


@helper
def _scores(
    state: Array, first: int, count: int, lanes: Any, far: float, tails: Array, work: Array
) -> None:
    """The normal scores of some states, into `work`.

    One long chain of steps would leave the processor waiting, so each step runs over all of them.
    """
    for i in range(count):
        store(tails, i, 0, _tail(state[np.uint64(first + i)], lanes))
    for i in range(count):
        p = fabs(load(tails, i, 0))
        store(work, i, 0, _log(p * (2.0 - p)))
    for i in range(count):
        p, logarithm = load(tails, i, 0), load(work, i, 0)
        ratio, outside = _polynomial(logarithm, _MIDDLE), logarithm <= far
        if any_lane(outside):
            ratio = where(outside, _anywhere(logarithm), ratio)
        one = view((view(p, np.int32) & _SIGN) | _ONE, np.float32)
        store(work, i, 0, (one - p) * ratio)


@bare_kernel
def _draw(
    values: Array,
    slot: Array,
    state: Array,
    counter: Array,
    centre: Array,
    spread: Array,
    log: bool,
    far: float,
    tails: Array,
    work: Array,
) -> None:
    for column in range(0, values.shape[1], LANES):
        lanes = load(counter, 0, column)
        for first in range(0, len(slot), _TILE):
            count = min(_TILE, len(slot) - first)
            _scores(state, first, count, lanes, far, tails, work)
            for i in range(count):
                k = np.uint64(first + i)
                z = cast(load(work, i, 0), values.dtype) * spread[k]
                value = _exp2(z, values.dtype) * centre[k] if log else z + centre[k]
                store(values, slot[k], column, value)


@bare_kernel
def _draw_shortened(
    values: Array,
    slot: Array,
    state: Array,
    counter: Array,
    centre: Array,
    spread: Array,
    tails: Array,
    work: Array,
) -> None:
    lanes = load(counter, 0, 0)
    for first in range(0, len(slot), _TILE):
        count = min(_TILE, len(slot) - first)
        _scores(state, first, count, lanes, _FAR, tails, work)
        for i in range(count):
            k = np.uint64(first + i)
            value = _exp2(load(work, i, 0) * spread[k], np.float32) * centre[k]
            store(values, slot[k], 0, shortened(value))

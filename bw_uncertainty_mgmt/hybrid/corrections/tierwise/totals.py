"""Place removals from their totals over all tiers.

While no covered sector is bought in a negative amount, the order of the tiers does not matter. With
L the Leontief inverse among a link's covered sectors, the removals d leave purchases w = L (u - d),
and each sector either removes all that is covered, or is left with w = 0.

That is solved around a guess of which sectors remove in full. Those send what they remove to the
others, and the rest send any excess, so a draw that fits the guess takes one pass:

    room = bought + passed @ sent,    d = min(covered, room),    sent = d, or else room - d

The guess changes the speed alone.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.leontief import Leontief
from ....engine.jit.lanes import (
    LANES,
    any_lane,
    bare_kernel,
    cast,
    empty,
    fabs,
    fma,
    load,
    store,
    where,
)
from .layout import TierLayout

_MOST_SWEEPS, _MOST_PASSED = 10_000, 0.9


class InvertedTable(NamedTuple):
    """A table, and the same with every sign positive. `of` raises unless both are productive."""

    net: Leontief
    gross: Leontief

    @classmethod
    def of(cls, a: Array) -> InvertedTable:
        names = [""] * len(a)
        gross = Leontief(np.abs(a), names)
        return cls(Leontief(a.copy(), names) if (a < 0).any() else gross, gross)


def bought_in_all(layout: TierLayout, inverse: Array, a: Array) -> Array:
    """What each row's link buys of its sector over all tiers, with nothing removed.

    What the first tier buys in a negative amount passes its own sector by.
    """
    return layout.mixed(inverse - np.eye(len(a))) + np.maximum(-layout.mixed(a), 0)


class Totals(NamedTuple):
    """A link's rows are taken in an order of their own, as `row` gives it.

    The one at position p passes the shares from `passed[first[p]]` on to all of them.
    """

    links: Array  # those that it serves
    start: Array
    row: Array
    in_full: Array  # the guess
    bought: Array
    first: Array
    passed: Array
    least: Array  # what is worth sending, in units of the rounding error
    most: Array  # more than can ever be removed

    @classmethod
    def of(
        cls, layout: TierLayout, served: Array, a: Array, solved: InvertedTable, usual: Array | None
    ) -> Totals:
        """The guess comes from the `usual` removals."""
        sectors, layout = layout.among_used()
        each = np.equal.outer(sectors, np.arange(len(a)))
        inverse = gross = solved.net.totals(each)[:, sectors]
        if solved.gross is not solved.net:
            gross = solved.gross.totals(each)[:, sectors]
        through = bought_in_all(layout, inverse, a[np.ix_(sectors, sectors)])
        sizes, link = np.diff(layout.start) * served, layout.link
        first, row = np.r_[0, np.cumsum(sizes[link])], np.arange(len(link), dtype=np.uint32)
        (bought, weight), passed = np.zeros((2, len(link))), np.empty(first[-1])
        in_full = np.zeros(len(link), bool)

        def among(rows: Array) -> Array:
            return inverse[layout.sector[rows][:, :, None], layout.sector[rows][:, None, :]]

        for size in np.unique(sizes[sizes > 0]).tolist():
            at = layout.start[:-1][sizes == size, None] + np.arange(size)
            if usual is not None:
                full = np.einsum("kij,kj->ki", among(at), usual[at]) < 0.9999 * through[at]
                # Those that send go first, so that the others need only one look.
                rank = np.argsort(~(full & (usual[at] > 0)), axis=1, kind="stable")
                row[at], in_full[at] = (np.take_along_axis(x, rank, 1) for x in (at, full))
            own, given = among(row[at]), through[row[at]]
            bought[at], shares = _around(in_full[at], own, given)
            weight[at] = np.abs(shares).sum(axis=2)
            # Sweeps always converge without a guess, and with one if they pass on little enough.
            if (slow := in_full[at].any(axis=1) & (weight[at].max(axis=1) > _MOST_PASSED)).any():
                in_full[at[slow]] = False
                bought[at[slow]], shares[slow] = _around(in_full[at[slow]], own[slow], given[slow])
                weight[at[slow]] = np.abs(shares[slow]).sum(axis=2)
            passed[first[at[:, :1]] + np.arange(size**2)] = shares.reshape(len(at), -1)
        least = np.bincount(link, np.abs(bought))[link] / np.maximum(weight * sizes[link], 1e-20)
        most = 2 * np.abs(layout.mixed(gross - np.eye(len(sectors))))[row]
        links = np.flatnonzero(sizes)
        return cls(links, layout.start, row, in_full, bought, first, passed, least, most)

    def in_precision(self, dtype: Any) -> Totals:
        parts = self.bought, self.passed, self.least * 4 * np.finfo(dtype).eps, self.most
        bought, passed, least, most = (part.astype(dtype, copy=False) for part in parts)
        return self._replace(bought=bought, passed=passed, least=least, most=most)

    def place(self, amounts: Array) -> None:
        _place(self, amounts, *self._scratch(amounts.dtype))

    def chain(self, covered: Array, placed: Array, slopes: Array, out: Array) -> None:
        _chain(self, covered, placed, slopes, out, self._scratch(out.dtype)[0])

    def _scratch(self, dtype: Any) -> tuple[Array, ...]:
        most = int(np.diff(self.start).max(initial=0))
        return tuple(empty(most, LANES, dtype) for _ in range(3))


def _around(in_full: Array, inverse: Array, through: Array) -> tuple[Array, Array]:
    """`bought` [link, row] and `passed` [link, from, to], for links of one size."""
    one, guess = np.eye(in_full.shape[1]), in_full[:, None, :]
    given = np.concatenate([np.where(guess, inverse, one), through[:, :, None]], axis=2)
    solved = np.linalg.solve(np.where(guess, one, inverse), given)
    own = np.diagonal(solved, axis1=1, axis2=2).copy()
    solved /= np.where(in_full, own, 1)[:, :, None]
    shares = solved[:, :, :-1] * (one - 1) / np.where(in_full, 1, own)[:, None, :]
    return solved[:, :, -1], shares.transpose(0, 2, 1)


@bare_kernel
def _place(totals: Totals, amounts: Array, owed: Array, waiting: Array, limit: Array) -> None:
    """A row sends what is `waiting`, as far as its `limit`. The two differ by `room - owed`.

    Kept so, what is left to send dies away. Within a running total, rounding would keep it going.
    Each lane decides alone what to send, so that its bits do not depend on its neighbours.
    """
    links, start, row, in_full, bought, first, passed, least, most = totals
    for at in range(0, amounts.shape[1], LANES):
        for link in links:
            top, rows = np.uint64(start[link]), np.uint64(start[link + 1] - start[link])
            for k in range(rows):
                covered = load(amounts, row[top + k], at)
                covered = where(covered > most[top + k], most[top + k], covered)
                guessed = covered * np.float32(in_full[top + k])
                store(owed, k, 0, covered)
                store(limit, k, 0, guessed)
                store(waiting, k, 0, bought[top + k] - (covered - guessed))
            for _ in range(_MOST_SWEEPS):
                busy = False
                for k in range(rows):
                    y, end = load(waiting, k, 0), load(limit, k, 0)
                    more = where(y > end, end, y) if in_full[top + k] else where(y > end, y, end)
                    due = fabs(more) > least[top + k]
                    if any_lane(due):
                        more, shares, busy = where(due, more, 0.0), np.uint64(first[top + k]), True
                        store(waiting, k, 0, y - more)
                        store(limit, k, 0, end - more)
                        for i in range(rows):
                            store(waiting, i, 0, fma(more, passed[shares + i], load(waiting, i, 0)))
                if not busy:
                    break
            for k in range(rows):
                short = load(limit, k, 0) - load(waiting, k, 0)
                removed = load(owed, k, 0) - where(short > 0.0, short, 0.0)
                store(amounts, row[top + k], at, where(removed > 0.0, removed, 0.0))


@bare_kernel
def _chain(
    totals: Totals, covered: Array, placed: Array, slopes: Array, out: Array, by_room: Array
) -> None:
    """`by_room` is the slope in each row's room, with the effects on the other rows."""
    links, start, order, in_full, _, first, passed, _, _ = totals
    zero, rounding = cast(0.0, out.dtype), 16 * np.finfo(out.dtype).eps
    for at in range(0, out.shape[1], LANES):
        for link in links:
            top, rows, scale = start[link], order[start[link] : start[link + 1]], zero
            for k, row in enumerate(rows):
                full = load(covered, row, at) <= load(placed, row, at)
                store(by_room, k, 0, where(full, 0.0, load(slopes, row, at)))
                store(out, row, at, 0.0)
                scale += fabs(load(slopes, row, at))
            for _sweep in range(_MOST_SWEEPS):
                busy = False
                for k, row in enumerate(rows):
                    full = load(covered, row, at) <= load(placed, row, at)
                    if not (in_full[top + k] or any_lane(full)):
                        continue
                    by_sent, slope = zero, load(slopes, row, at)
                    for i in range(len(rows)):
                        by_sent = fma(load(by_room, i, 0), passed[first[top + k] + i], by_sent)
                    if in_full[top + k]:
                        slope, by_sent = slope + by_sent, zero
                    store(out, row, at, where(full, slope - by_sent, 0.0))
                    new, old = where(full, by_sent, slope), load(by_room, k, 0)
                    due = fabs(new - old) > scale * rounding
                    store(by_room, k, 0, where(due, new, old))
                    busy |= any_lane(due)
                if not busy:
                    break

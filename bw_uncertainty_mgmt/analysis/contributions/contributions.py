"""What the score is made of, in every draw."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...engine.jit.lanes import LANES
from ...engine.running.draws import Draws
from ...engine.running.hooks import Collector, RunInfo
from ...engine.running.simulation import Simulation
from ..scores.summary import solved
from .items import Items

KEPT_NUMBERS = 10_000_000  # of single draws; the smaller contributors keep only their moments


class Tally(Collector):
    """Collects parts that add up to the score."""

    keeps_all = False  # whether to keep every part's draws, however many they are

    def __init__(
        self, simulation: Simulation, index: pd.Index, at_rest: Array, keys: Any = None
    ) -> None:
        self._simulation, self.index, self.at_rest, self.keys = simulation, index, at_rest, keys
        self._sums = np.zeros((5, len(index)))
        self._kept = np.arange(len(index))

    @abstractmethod
    def parts(self, draws: Draws) -> Array:
        """[part, draw]."""

    def start(self, run: RunInfo) -> None:
        room = max(KEPT_NUMBERS // run.iterations, 1)
        if room < len(self.index) and not self.keeps_all:
            # Sizes at rest would miss the candidates of choices, which are zero there.
            pilot = self.parts(self._simulation.draw(np.arange(min(LANES, run.iterations))))
            size = np.abs(self.at_rest) + np.abs(np.nan_to_num(pilot)).mean(axis=1)
            self._kept = np.argsort(-size, kind="stable")[:room]
        self._draws, self._filled = np.empty((len(self._kept), run.iterations)), 0

    def collect(self, draws: Draws) -> tuple[Array, Array]:
        has = ~np.isnan(draws.solution.scores)
        parts, scores = self.parts(draws)[:, has], draws.solution.scores[has]
        # Sums about the deterministic values lose no digits to a large mean.
        off, total_off = parts - self.at_rest[:, None], scores - self._simulation.deterministic
        sums: Any = (
            off.sum(axis=1),
            np.einsum("ij,ij->i", off, off),
            np.einsum("ij,j->i", off, total_off),
            np.einsum("ij,j->i", parts, _reciprocal(scores)),
            np.bincount(np.abs(parts).argmax(axis=0), minlength=len(parts)) if len(parts) else [],
        )
        return np.array(sums), parts[self._kept]

    def __getstate__(self) -> dict[str, Any]:
        """A worker only collects, and needs no room for the draws."""
        return {name: value for name, value in vars(self).items() if name != "_draws"}

    def merge(self, part: tuple[Array, Array]) -> None:
        self._sums += part[0]
        first, self._filled = self._filled, self._filled + part[1].shape[1]
        self._draws[:, first : self._filled] = part[1]

    def finish(self, scores: Array) -> None:
        self._scores = solved(scores)
        self._draws = self._draws[:, : self._filled]

    def draws(self) -> pd.DataFrame:
        return pd.DataFrame(self._draws.T, columns=self.index[self._kept])

    def _of_kept(self, values: Any) -> Array:
        column = np.full(len(self.index), np.nan)
        column[self._kept] = values
        return column

    def _moments(self) -> tuple[Array, Array, Array]:
        """The mean and variance of each part, and its covariance with the score."""
        off, square, cross = self._sums[:3] / len(self._scores)
        variance = square - off**2
        variance[variance <= self._simulation.resolution**2 * 1e-12 + 1e-14 * square] = 0
        total_off = (self._scores - self._simulation.deterministic).mean()
        return self.at_rest + off, variance, cross - off * total_off

    def table(self) -> pd.DataFrame:
        n, (mean, variance, _) = len(self._scores), self._moments()
        shared = self._scores != 0  # a score of zero has no shares
        shares = (
            self._draws[:, shared] / self._scores[shared] if shared.any() else self._draws * np.nan
        )
        low, high = np.quantile(self._draws, [0.025, 0.975], axis=1)
        share_low, share_high = np.quantile(shares, [0.025, 0.975], axis=1)
        table = pd.DataFrame(
            {
                "deterministic": self.at_rest,
                "mean": mean,
                "sd": np.sqrt(variance * n / (n - 1 or np.nan)),
                "p2_5": self._of_kept(low),
                "p97_5": self._of_kept(high),
                "share": self._sums[3] / (shared.sum() or np.nan),
                "share_p2_5": self._of_kept(share_low),
                "share_p97_5": self._of_kept(share_high),
                "p_largest": self._sums[4] / n,
            },
            index=self.index,
        )
        if self.keys is not None:
            table["key"] = pd.Series(self.keys, self.index, object)
        return table.iloc[np.argsort(-np.abs(mean), kind="stable")]

    def correlations(self) -> dict[str, Array]:
        """Of each part with the score. A part that does not vary has none, which shows as 0."""
        _, variance, covariance = self._moments()
        total = self._scores.var() if np.ptp(self._scores) > self._simulation.resolution else 0.0
        centre = (len(self._scores) + 1) / 2
        ranks, score_ranks = _ranks(self._draws) - centre, _ranks(self._scores[None])[0] - centre
        norms = np.linalg.norm(ranks, axis=1) * np.linalg.norm(score_ranks)
        varies = variance * total > 0
        return {
            "covariance_share": covariance * varies * _reciprocal(np.float64(total)),
            "pearson": np.clip(covariance * _reciprocal(np.sqrt(variance * total)), -1, 1),
            "spearman": varies * self._of_kept(ranks @ score_ranks * _reciprocal(norms)),
        }


def _ranks(rows: Array) -> Array:
    """Ties share their mean rank. scipy.stats has this too, but takes a second to import."""
    return pd.DataFrame(rows.T).rank().to_numpy().T


def _reciprocal(values: Any) -> Array:
    return np.divide(1.0, values, out=np.zeros(np.shape(values)), where=values != 0)


class ItemTally(Tally):
    def __init__(self, simulation: Simulation) -> None:
        self.items, solver = Items(simulation), simulation.solver
        at_rest = self.items.scores(solver.rest[:, None], solver.deterministic[None])[:, 0]
        super().__init__(
            simulation, pd.Index(self.items.labels, name="item"), at_rest, self.items.keys
        )

    def parts(self, draws: Draws) -> Array:
        return self.items.scores(draws.values, draws.solution)

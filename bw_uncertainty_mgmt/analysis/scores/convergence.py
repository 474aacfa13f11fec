"""How estimates settle as draws are added, and when they have settled enough."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.keys import text_key
from ...engine.running.record import Record
from ...engine.running.runner import Run
from ...engine.running.work import Outcome
from ...errors import InputError, finite_number, positive_number, warn
from .summary import PERCENTILES, percentiles, solved

_FIRST_CHECK = 1000


class Precision:
    """Votes to stop once the 95% interval of a statistic is within a share of it, either side."""

    def __init__(self, precision: float, statistic: Any) -> None:
        self._precision, self._statistic = positive_number("`precision`", precision), statistic
        self._probability = None if statistic == "mean" else PERCENTILES.get(statistic, statistic)
        if self._probability is not None and (
            isinstance(self._probability, str)
            or not 0 < finite_number("`statistic`", self._probability) < 1
        ):
            raise InputError(
                f"`statistic` is 'mean', one of {', '.join(map(repr, PERCENTILES))}, or a "
                f"probability such as 0.9. Got {statistic!r}."
            )
        tail = min(self._probability or 0.5, 1 - (self._probability or 0.5))
        self._least = max(_FIRST_CHECK, 25 / tail)

    def reached(self, scores: Array) -> float:
        """The widest relative half-width of any series in `scores`."""
        widths = [0.0]
        for row in scores.reshape(-1, scores.shape[-1]):
            row = row[~np.isnan(row)]
            if self._probability is None:
                value, error = row.mean(), row.std() / np.sqrt(max(len(row) - 1, 1))
            else:
                (value,), (error,) = percentiles(row, np.array([self._probability]))
            widths.append(1.96 * error / abs(value) if value else np.inf if error else 0.0)
        return max(widths)

    def is_met(self, outcome: Outcome) -> bool:
        return outcome.size >= self._least and self.reached(outcome.scores) <= self._precision

    def __call__(self, run: Run) -> bool:
        """It looks each time that the draws have grown by a tenth."""
        before, now = (
            np.log(max(n, 1) / self._least) // np.log(1.1)
            for n in (run.size - run.outcomes[-1].size, run.size)
        )
        return bool(now > max(before, -1) and self.is_met(Outcome.join(run.outcomes)))

    def warn_if_missed(self, outcome: Outcome) -> None:
        if (reached := self.reached(outcome.scores)) > self._precision:
            warn(
                f"After {outcome.size:,} draws, {self._statistic!r} is known to ±{reached:.2%}, "
                f"and not to ±{self._precision:.2%}. Raise `iterations`."
            )


def trace(
    record: Record, repeats: int, sizes: Sequence[int] | None, *, rerun: bool = True
) -> pd.DataFrame:
    """Run 0 is the record's own. The others have seeds that follow from its seed."""
    if sizes is None:
        sizes = (
            np.unique(np.geomspace(min(10, len(record)), len(record), 25).round())
            .astype(int)
            .tolist()
        )
    rows = []
    for run in range(repeats):
        for size, scores in zip(sizes, _scores(record, run, sizes, rerun), strict=True):
            scores = solved(scores)
            if len(scores):
                low, median, high = np.quantile(scores, [0.025, 0.5, 0.975])
                sd = scores.std(ddof=1) if len(scores) > 1 else np.nan
                rows.append((run, size, scores.mean(), sd, low, median, high))
    return pd.DataFrame(rows, columns=["run", "draws", "mean", "sd", "p2_5", "median", "p97_5"])


def _scores(record: Record, run: int, sizes: Sequence[int], rerun: bool) -> Iterator[Array]:
    scores, latin = record.outcome.scores, rerun and record.simulation.design.sampler == "lhs"
    if run or latin or max(sizes) > len(record):
        simulation = record.simulation
        seed = text_key("repeat", simulation.seed, run) if run else simulation.seed

        def simulate(size: int) -> Array:
            design = simulation.design
            design = design.of(design.sampler, size, np.array(design.keys, np.uint64))
            variant = simulation.variant(seed=seed, design=design)
            return Record.run(variant, size, "Convergence").outcome.scores

        # Part of a Latin hypercube is not one.
        if latin:
            yield from map(simulate, sizes)
            return
        scores = simulate(max(sizes))
    yield from (scores[:size] for size in sizes)

"""The result of a Monte Carlo run."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .analysis.contributions import ActivityTally, ItemTally, Tally
from .analysis.quality import weighted_quality
from .analysis.ranking import BY, Rankings
from .analysis.summary import summarise
from .distributions.families import Array
from .engine.record import Matrices, Record
from .engine.solver import Route
from .errors import InputError, one_of, whole_number

if TYPE_CHECKING:
    from .brightway.reader import Read


class Result:
    """What `monte_carlo` returns. It holds its own model, so later edits do not change it.

    Rankings, and contributions other than by item, replay the draws when first asked for.

    Attributes:
        deterministic: The score with every input at its amount, as `bw2calc.LCA` gives it.
        scores: One score for each draw. That of a singular draw is NaN.
        seed: The seed that was given or drawn.
        demand: The demand, by key.
        method: The name of the method.
        unit: The method's unit, if it has one.
    """

    def __init__(self, record: Record, items: ItemTally, read: Read) -> None:
        self._record, self._items, self._defects = record, items, read.defects
        self._tallies: dict[str, Tally] = {"item": items}
        self._ranked: dict[str, pd.DataFrame] = {}
        self.deterministic: float = record.simulation.deterministic
        self.scores: Array = record.outcome.scores.copy()
        self.seed: int = record.simulation.seed
        self.demand, self.method, self.unit = read.demand, read.method, read.unit

    def __repr__(self) -> str:
        s = self.summary()
        return (
            f"<Result of {len(self._record):,} draws, seed {self.seed}: deterministic "
            f"{self.deterministic:.4g}, mean {s['mean']:.4g}, 95% from {s['p2_5']:.4g} to "
            f"{s['p97_5']:.4g}{f' {self.unit}' if self.unit else ''}>"
        )

    def summary(self) -> pd.Series:
        """Moments, percentiles, and the chance that the deterministic score is too low.

        Each estimate `x` has its standard error as `x_se`.
        """
        record = self._record
        return summarise(
            record.outcome.scores[record.solved], self.deterministic, record.simulation.resolution
        )

    def contributions(self, by: str = "item") -> pd.DataFrame:
        """The parts that add up to the score, largest first.

        Args:
            by: "item" for each input of the demanded activity with its upstream, "activity" for
                each activity's own emissions, or "system" for process and input-output.
        """
        if (
            one_of("`by` for contributions", by, ("item", "activity", "system"))
            not in self._tallies
        ):
            tally = ActivityTally(self._record.simulation, by)
            self._record.replay(tally, "Contributions")
            self._tallies[by] = tally
        return self._tallies[by].contributions()

    def ranking(self, by: str = "input") -> pd.DataFrame:
        """Sobol' indices, as shares of the score's variance, largest `total` first.

        `first_order` is what knowing the row exactly would remove, on average. `total` is what
        would be left if all else were known.

        Args:
            by: "input", "item", "activity", "location", "nature", "level", "source" or "system".
        """
        if one_of("`by` for a ranking", by, BY) not in self._ranked:
            self._ranked[by] = self._rankings.table(by)
        self._rankings.sensitivity.warn()
        return self._ranked[by].copy()

    @cached_property
    def _rankings(self) -> Rankings:
        return Rankings(self._record, self._items)

    def data_quality(self) -> pd.Series:
        """The PEF data quality rating of the study, from the ratings that `rate` stored.

        Each score is weighted by the absolute deterministic contribution of its dataset.
        `rated_share` is the share of all contributions that has a rating.
        """
        return weighted_quality(self._record.simulation)

    def matrices(self, draw: int) -> Matrices:
        """The supply chain's matrices in one draw, with nothing folded."""
        if (draw := whole_number("`draw`", draw, least=0)) >= len(self._record):
            raise InputError(
                f"There is no draw {draw}. The draws are 0 to {len(self._record) - 1}."
            )
        return self._record.matrices(draw)

    @property
    def defects(self) -> pd.DataFrame:
        """Every fault found in the supply chain's uncertainty fields."""
        return self._defects.to_frame()

    @property
    def solver_counts(self) -> pd.Series:
        """How many draws were iterative, refined, fallback, runaway and singular."""
        counts = np.bincount(self._record.outcome.route, minlength=len(Route))
        return pd.Series(counts, [route.name.lower() for route in Route], name="draws")

    @property
    def flagged(self) -> pd.DataFrame:
        """The runaway and singular draws, each with an activity involved."""
        outcome, nodes = self._record.outcome, self._record.simulation.model.nodes
        draws = np.flatnonzero(outcome.route >= Route.RUNAWAY)
        columns = {
            "problem": [Route(route).name.lower() for route in outcome.route[draws]],
            "score": outcome.scores[draws],
            "activity_name": nodes.name[outcome.culprit[draws]],
            "activity": nodes.key[outcome.culprit[draws]],
        }
        return pd.DataFrame(columns, index=pd.Index(draws, name="draw"))

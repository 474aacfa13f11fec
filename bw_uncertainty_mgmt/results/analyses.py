"""The analyses of a run that can still be replayed. Each is made when first asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.contributions.breakdowns import ActivityTally, FlowTally, TagTally
from ..analysis.contributions.contributions import ItemTally, Tally
from ..analysis.decisions import key_issues, reduction
from ..analysis.variance.first_order import FirstOrder
from ..analysis.variance.inputs import Catalogue
from ..analysis.variance.ranking import Rankings
from ..core.arrays import Array
from ..engine.running.record import Record
from ..engine.solving.solver import Route
from ..errors import InputError
from ..modelling.defects import Defects

Ledger = Callable[[Array, Array], pd.DataFrame] | None


class Analyses:
    def __init__(
        self, record: Record, defects: Defects, ledger: Ledger, items: ItemTally | None = None
    ) -> None:
        self.record, self.defects, self._ledger = record, defects, ledger
        if items is not None:
            self.items = items

    def narrowed(self, keep: Array) -> Analyses:
        simulation = self.record.simulation.variant(keep=keep)
        return Analyses(
            Record.run(simulation, len(self.record), "Rerun"), self.defects, self._ledger
        )

    def _tallied(self, tally: Tally) -> Any:
        self.record.replay(tally, "Contributions")
        return tally

    @cached_property
    def items(self) -> ItemTally:
        return self._tallied(ItemTally(self.record.simulation))

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.record.simulation)

    @cached_property
    def first_order(self) -> FirstOrder:
        return FirstOrder(self.catalogue)

    @cached_property
    def rankings(self) -> Rankings:
        return Rankings(self.record, self.catalogue)

    def contributions(self, by: str) -> pd.DataFrame:
        if by == "item":
            return self.items.contributions()
        simulation = self.record.simulation
        tally = FlowTally(simulation) if by == "flow" else ActivityTally(simulation, by)
        return self._tallied(tally).contributions()

    def by_tags(self, tags: Mapping[Any, Any], name: str) -> pd.DataFrame:
        return self._tallied(TagTally(self.record.simulation, tags, name)).contributions()

    def draws_by_tags(
        self, tags: Mapping[Any, Any], name: str
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The contributions, and a column of draws for each of a few labels."""
        tally = TagTally(self.record.simulation, tags, name)
        tally.keeps_all = True
        return self._tallied(tally).contributions(), tally.draws()

    def ranking(self, by: str, *, resample: bool = True) -> pd.DataFrame:
        if by == "input":
            return self.rankings.by_input()
        if by == "item":
            return self.rankings.by_item(self.items, resample=resample)
        return self.rankings.by_label(by, resample=resample)

    def variance_shares(self, groups: list[Array], *, resample: bool) -> dict[str, Array]:
        return reduction.variance_shares(
            self.record, self.catalogue, self.rankings.sensitivity, groups, resample=resample
        )

    def key_issues(self, by: str, table: pd.DataFrame, high: tuple[float, float]) -> pd.DataFrame:
        """`table` is the contributions by item, or the ranking by source."""
        if by == "item":
            grid = key_issues.of_items(table, high)
        else:
            grid = key_issues.of_sources(self.record, self.first_order, table, high)
        return key_issues.with_judged(grid, self.catalogue)

    @property
    def has_ledger(self) -> bool:
        return self._ledger is not None

    def ledger(self) -> pd.DataFrame:
        if self._ledger is None:
            raise InputError("The supply chain has no corrected link, so nothing was removed.")
        whole, (runs, factors) = (
            self.record.simulation.whole,
            np.zeros((2, len(self.catalogue.model.nodes))),
        )
        runs[whole.system.activities] = whole.deterministic.supply
        factors[whole.system.flows] = whole.deterministic.factors
        return self._ledger(runs, factors)

    def flagged(self) -> pd.DataFrame:
        outcome, nodes = self.record.outcome, self.defects.nodes
        draws = np.flatnonzero(outcome.route >= Route.RUNAWAY)
        columns = {
            "problem": [Route(route).name.lower() for route in outcome.route[draws]],
            "score": outcome.scores[draws],
            "activity_name": nodes.name[outcome.culprit[draws]],
            "activity": nodes.key[outcome.culprit[draws]],
        }
        return pd.DataFrame(columns, index=pd.Index(draws, name="draw"))

    def solver_counts(self) -> pd.Series:
        counts = np.bincount(self.record.outcome.route, minlength=len(Route))
        return pd.Series(counts, [route.name.lower() for route in Route], name="draws")

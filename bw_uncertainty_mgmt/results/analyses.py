"""The analyses of a run that can still be replayed. Each is made when first asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.contributions.breakdowns import ActivityTally, FlowTally, TagTally
from ..analysis.contributions.contributions import ItemTally, Tally
from ..analysis.contributions.drill_down import DrillDown
from ..analysis.contributions.tree import BRIEF_DRAWS, Tree
from ..analysis.decisions import key_issues, reduction
from ..analysis.variance.by_input import Ranked, rank_inputs
from ..analysis.variance.first_order import FirstOrder
from ..analysis.variance.inputs import Catalogue
from ..analysis.variance.ranking import Rankings
from ..core.arrays import Array
from ..engine.running.record import Record
from ..engine.solving.solver import Route
from ..errors import InputError
from ..modelling.defects import Defects
from .all_methods import AllMethods

Ledger = Callable[[Array, Array], pd.DataFrame] | None
DRILL_DOWN, TREE = "drill_down", "tree"


class Analyses:
    """`shared` ranks this demand under every method of its run, of which this is one by number."""

    def __init__(
        self,
        record: Record,
        defects: Defects,
        ledger: Ledger,
        items: ItemTally | None = None,
        shared: tuple[AllMethods, int] | None = None,
    ) -> None:
        self.record, self.defects, self._ledger = record, defects, ledger
        self._items, self._offered = items, shared
        self._ranked: Ranked | None = None
        self._tables: dict[str, pd.DataFrame] = {}

    def narrowed(self, keep: Array) -> Analyses:
        simulation = self.record.simulation.variant(keep=keep)
        return Analyses(
            Record.run(simulation, len(self.record), "Rerun"), self.defects, self._ledger
        )

    @cached_property
    def _shared(self) -> tuple[AllMethods, int] | None:
        offered = self._offered
        return offered if offered and offered[0].serves(offered[1]) else None

    def gather(self, tables: Iterable[str] = (), *, rank: bool = False) -> None:
        """Replay the draws once for all of these that are still missing.

        `tables` are kinds of contributions, "drill_down" or "tree". `rank` asks for the indices.
        """
        record, names = self.record, [name for name in tables if name not in self._tables]
        items = self._items
        collectors: dict[str, Any] = {}
        if items is None and {"item", DRILL_DOWN} & {*names}:
            items = collectors["item"] = ItemTally(record.simulation)
        for name in names:
            if name == DRILL_DOWN and items is not None:
                collectors[name] = DrillDown(record, items)
            elif name == TREE:
                collectors[name] = Tree(record.simulation, record.simulation.whole)
            elif name == "flow":
                collectors[name] = FlowTally(record.simulation)
            elif name != "item":
                collectors[name] = ActivityTally(record.simulation, name)
        if rank and self._ranked is None and not self._shared:
            (self._ranked,) = rank_inputs(record, self.catalogue, None, [*collectors.values()])
        elif collectors:
            record.replay([*collectors.values()], "Contributions")
        self._items = items
        for name in names:
            found: Any = items if name == "item" else collectors[name]
            self._tables[name] = found.table()

    def table(self, name: str) -> pd.DataFrame:
        """One of those that `gather` makes."""
        self.gather([name])
        return self._tables[name]

    def tree(self, depth: int, cutoff: float) -> Tree:
        simulation = self.record.simulation
        self.record.replay([tree := Tree(simulation, simulation.whole, depth, cutoff)], "Tree")
        return tree

    def brief_tree(self) -> pd.DataFrame:
        """The usual tree. That of a large run is from its first draws, unless it is known."""
        if TREE not in self._tables and self._shared:
            return self._shared[0].brief_trees[self._shared[1]]
        if TREE in self._tables or self.record.cheap:
            return self.table(TREE)
        simulation = self.record.simulation
        self.record.first(BRIEF_DRAWS).replay([tree := Tree(simulation, simulation.whole)], "Tree")
        return tree.table()

    @property
    def items(self) -> ItemTally:
        self.gather(["item"])
        assert self._items is not None
        return self._items

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.record.simulation, self._shared and self._shared[0].catalogue)

    @cached_property
    def first_order(self) -> FirstOrder:
        return FirstOrder(self.catalogue)

    @property
    def ranked(self) -> Ranked:
        """If the ranking is shared, its indices are in the order of the shared catalogue."""
        if self._shared:
            return self._shared[0].ranked[self._shared[1]]
        self.gather(rank=True)
        assert self._ranked is not None
        return self._ranked

    @cached_property
    def rankings(self) -> Rankings:
        shared, catalogue = self._shared, self.catalogue
        ranked = shared[0].ranked_as(shared[1], catalogue) if shared else self.ranked
        return Rankings(self.record, catalogue, ranked)

    def _tallied(self, tally: Tally) -> Tally:
        self.record.replay([tally], "Contributions")
        return tally

    def by_tags(self, tags: Mapping[Any, Any], name: str) -> pd.DataFrame:
        return self._tallied(TagTally(self.record.simulation, tags, name)).table()

    def draws_by_tags(
        self, tags: Mapping[Any, Any], name: str
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The contributions, and a column of draws for each of a few labels."""
        tally = TagTally(self.record.simulation, tags, name)
        tally.keeps_all = True
        return self._tallied(tally).table(), tally.draws()

    def ranking(self, by: str, *, resample: bool = True) -> pd.DataFrame:
        if by == "input":
            if self._shared:
                return self._shared[0].by_input(self._shared[1])
            return self.ranked.table(self.catalogue, self.catalogue.heads, len(self.record))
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

"""How each table of a result is made from the analyses of its run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import pandas as pd

from ..analysis.contributions import breakdowns
from ..analysis.contributions.quality import coverage, weighted_quality
from ..analysis.decisions import fixing, reduction
from ..analysis.decisions.advice import reducible_sources
from ..analysis.decisions.extremes import one_at_a_time
from ..analysis.decisions.gap import explain_gap
from ..analysis.decisions.key_issues import register_of
from ..analysis.scores.convergence import trace
from ..analysis.variance import ranking
from ..analysis.variance.by_input import BOUNDS, FEWEST_DRAWS
from ..core.arrays import Array
from ..core.source import CLASSES
from ..engine.running.checkpoint import fingerprint
from ..errors import DataError, InputError, noting, warn
from ..report.content import LEADING
from .analyses import DRILL_DOWN, TREE, Analyses
from .data import ResultData

HIGH = (0.1, 0.1)  # the contribution and the relative spread from which each counts as high
TORNADO = (15, 0.95)  # the inputs in the stored table, and their interval
_COPIES_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3

Maker = Callable[[Analyses], Any]
_MAKERS: dict[str, Maker] = {
    "register": lambda run: register_of(run.catalogue),
    "defects": lambda run: run.defects.to_frame(),
    "solver_counts": Analyses.solver_counts,
    "flagged": Analyses.flagged,
    "ledger": Analyses.ledger,
    "data_quality": lambda run: weighted_quality(run.record.simulation),
    TREE: partial(Analyses.table, name=TREE),
    DRILL_DOWN: partial(Analyses.table, name=DRILL_DOWN),
    "gap": lambda run: explain_gap(run.record, run.first_order),
    "one_at_a_time": lambda run: one_at_a_time(run.first_order, *TORNADO),
    "convergence": lambda run: trace(run.record, 1, None),
    **{f"contributions_by_{by}": partial(Analyses.table, name=by) for by in breakdowns.BY},
    **{f"ranking_by_{by}": partial(Analyses.ranking, by=by) for by in ranking.BY},
}


class Tables:
    """Makes each table of `data` when it is first asked for. A loaded result has no analyses."""

    def __init__(self, data: ResultData, analyses: Analyses | None) -> None:
        self._data, self._analyses = data, analyses

    @property
    def analyses(self) -> Analyses:
        if self._analyses is None:
            raise InputError(
                "A loaded result cannot replay its draws. It has the tables that it was saved "
                f"with: {', '.join(self._data.tables)}. Run it again for anything else."
            )
        return self._analyses

    def get(self, name: str, make: Maker | None = None) -> Any:
        """A copy of the table. `make` takes the place of the usual way to make it."""
        if name not in self._data.tables:
            with noting(self._data.about.warnings):
                self._data.tables[name] = (make or _MAKERS[name])(self.analyses)
        return self._data.tables[name].copy(deep=not _COPIES_ON_WRITE)

    def ranking(self, by: str) -> pd.DataFrame:
        name, tables = f"ranking_by_{by}", self._data.tables
        if self._analyses and name in tables and (tables[name]["method"] == BOUNDS).any():
            del tables[name]  # a report made do with bounds, and now the indices are wanted
        table = self.get(name)
        self.warn_of_rankings()
        return table

    def warn_of_rankings(self) -> None:
        if self._analyses:
            with noting(self._data.about.warnings):
                self._analyses.ranked.warn(self._analyses.defects.nodes)

    def key_issues(self, by: str, high: tuple[float, float] = HIGH) -> pd.DataFrame:
        def make(run: Analyses) -> pd.DataFrame:
            if by == "item":
                return run.key_issues(by, self.get("contributions_by_item"), high)
            known = self._data.tables.get("ranking_by_source")
            return run.key_issues(by, self.ranking(by) if known is None else known, high)

        return self.get(f"key_issues_by_{by}", make) if high == HIGH else make(self.analyses)

    def plan(
        self, groups: Mapping[str, Array], target: float, costs: Mapping[Any, float], to: float
    ) -> tuple[reduction.Search, Analyses]:
        """The plan, and the run with its steps taken. The report shows the latest plan."""
        run = self.analyses

        def shares() -> Array:
            return run.variance_shares(list(groups.values()), resample=False)["total"]

        found = reduction.search(run.record, run.catalogue, groups, target, costs, to, shares)
        after = run.narrowed(found.keep) if len(found.steps) else run
        self._data.tables["plan"] = found.steps
        self._data.about.facts["plan"] = {
            "target": target,
            "cv_before": reduction.cv_of(run.record),
            "cv": reduction.cv_of(after.record),
            "floor": float(found.floor[0]),
            "to": to,
        }
        return found, after

    def complete(self, *, explored: bool = True) -> None:
        """Make the tables of a report. A large run gets only those that one replay gives."""
        if (run := self._analyses) is None:
            return
        self._describe(run)
        can_rank = len(run.record.scores) >= FEWEST_DRAWS
        self._break_down(run, can_rank, explored)
        if can_rank:
            self._rank(run)
            self._advise(run)
        if explored:
            self.brief(rerun=run.record.cheap)

    def brief(self, *, rerun: bool) -> None:
        """Make the tables that a report has under every method and scenario.

        Without `rerun`, one of many methods on a large model needs no simulation of its own.
        """
        if (run := self._analyses) is None:
            return
        tables, scores = self._data.tables, run.record.scores
        if not {TREE, "brief_tree"} & {*tables}:
            with noting(self._data.about.warnings):
                try:
                    tree = run.brief_tree()
                except InputError as error:  # a score that nets to nearly zero has many nodes
                    warn(f"The report has no tree, but `result.tree()` can give one. {error}")
                else:
                    tables[TREE if tree["draws"].iloc[0] == len(scores) else "brief_tree"] = tree
        if "sources_to_fix" in tables or len(scores) < FEWEST_DRAWS or not run.record.varies:
            return
        if (ranking := tables.get("ranking_by_input")) is None:
            # The whole rankings of many methods would fill the memory and the saved file.
            with noting(self._data.about.warnings):
                ranking = run.ranking("input")
            tables["leading_inputs"] = ranking.head(LEADING).copy()
            with suppress(Warning):
                self.warn_of_rankings()
        if rerun and len(found := fixing.reruns(run.record, run.catalogue, ranking)):
            tables["reruns"] = found
        gap = scores.mean() - run.record.deterministic
        tables["sources_to_fix"] = fixing.sources_to_fix(ranking, gap, tables.get("gap"))

    def _describe(self, run: Analyses) -> None:
        record, simulation, facts = run.record, run.record.simulation, self._data.about.facts
        if "fingerprint" not in facts:
            facts["fingerprint"], facts["versions"] = fingerprint(simulation), _versions()
            facts["inputs"] = simulation.model.scored
        for name in ("register", "defects", "solver_counts", "flagged"):
            self.get(name)
        self.get("coverage", lambda _: coverage(simulation, thorough=record.cheap))
        self.get("convergence", lambda _: trace(record, 1, None, rerun=record.cheap))

    def _break_down(self, run: Analyses, can_rank: bool, explored: bool) -> None:
        model, cheap, wanted = run.record.simulation.model, run.record.cheap, ["item"]
        if cheap:
            wanted += ["activity", "flow"]
        if model.nodes.input_output[model.system.activities].any():
            wanted += ["system", "sector"] if cheap else ["system"]
        drills = can_rank and cheap and run.record.varies
        gathered = [*wanted, DRILL_DOWN] if drills else wanted
        with noting(self._data.about.warnings):
            if cheap and explored:
                with suppress(InputError):  # the tree has too many nodes
                    run.gather([*gathered, TREE], rank=can_rank)
            run.gather(gathered, rank=can_rank)
        for by in wanted:
            self.get(f"contributions_by_{by}")
        if run.has_ledger:
            self.get("ledger")
        if model.quality:
            with suppress(DataError):  # no rated dataset contributes
                self.get("data_quality")

    def _rank(self, run: Analyses) -> None:
        model, cheap = run.record.simulation.model, run.record.cheap
        makers: dict[str, Maker] = {}
        for by in ("item", *CLASSES, "source", "system", *(["activity"] if cheap else [])):
            # Resampling each of thousands of groups is for the user to ask for.
            resample = cheap and (by not in ("item", "activity") or model.scored < 5000)
            makers[f"ranking_by_{by}"] = partial(Analyses.ranking, by=by, resample=resample)
        if any(source.reducible for source in model.register):
            shares = partial(run.variance_shares, resample=cheap)
            makers["reducible_sources"] = lambda _: reducible_sources(run.catalogue, shares)
        self.get("ranking_by_input")
        if cheap:  # a first round finds the groups that need resampling, for one replay
            with run.rankings.sensitivity.gathering():
                for name, make in makers.items():
                    if name not in self._data.tables:
                        make(run)
        for name, make in makers.items():
            self.get(name, make)
        with suppress(Warning):  # the report shows it, even if warnings are set to raise
            self.warn_of_rankings()

    def _advise(self, run: Analyses) -> None:
        record = run.record
        self.get("gap", lambda _: explain_gap(record, run.first_order, rerun=record.cheap))
        for by in ("source", "item"):
            self.key_issues(by)
        if not record.varies:
            return
        self.get("one_at_a_time")
        if not record.cheap:
            return
        self.get(DRILL_DOWN)
        groups = reduction.reducible_groups(run.catalogue)
        if groups and record.scores.mean() and "plan" not in self._data.about.facts:
            self.plan(groups, reduction.cv_of(record) / 2, {}, 0.0)


def _versions() -> dict[str, str]:
    found = {}
    for name in ("bw_uncertainty_mgmt", "bw2data", "numpy", "scipy", "numba"):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found

"""The result of a Monte Carlo run."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.contributions import breakdowns
from ..analysis.contributions.tree import CUTOFF, DEPTH
from ..analysis.decisions import reduction
from ..analysis.decisions.extremes import one_at_a_time
from ..analysis.scores import convergence
from ..analysis.scores.summary import solved
from ..analysis.variance import ranking
from ..core.arguments import PathLike
from ..core.arrays import Array
from ..engine.running.record import Matrices
from ..errors import (
    InputError,
    counted,
    finite_number,
    one_of,
    positive_number,
    share,
    some_dict,
    some_list,
    some_path,
    whole_number,
)
from ..modelling import datapackages
from ..modelling.tags import by_product, tags_of
from ..report.content import Content
from ..report.figures import rounded
from ..report.sentences import exact_parts
from .analyses import Analyses
from .data import About, ResultData
from .reporting import Reporting
from .selecting import named_groups, select
from .storing import pack_result
from .tables import HIGH, TORNADO, Tables


class Result(Reporting):
    """The scores of a Monte Carlo run, and all that can be learnt from them.

    `monte_carlo` returns it. It holds its own copy of the model, so later edits of the project do
    not change it. Most tables replay the draws when you first ask for them. A result from `load`
    has only the tables that it was saved with.

    Attributes
    ----------
    deterministic : float
        The score with every input at its amount, as `bw2calc.LCA` gives it.
    scores : ndarray
        One score for each draw. That of a singular draw is NaN.
    seed : int
        The seed that was given or drawn.
    sampler : str
        "random", "lhs" or "sobol".
    demand : dict
        The demand, by key.
    method : tuple of str
        The name of the method.
    unit : str or None
        The method's unit.
    interrupted : bool
        Whether Ctrl-C ended the run early.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
    >>> result
    <Result of 1,000 draws, seed 1: deterministic 14,420, mean 14,520,
     95% from 12,160 to 17,320 kg CO2-eq>
    """

    def __init__(self, data: ResultData, analyses: Analyses | None = None) -> None:
        self.data, self._tables, about = data, Tables(data, analyses), data.about
        self.scores: Array = data.scores.copy()
        self.deterministic, self.seed, self.sampler = data.deterministic, about.seed, about.sampler
        self.demand, self.method, self.unit = dict(about.demand), about.method, about.unit
        self.interrupted = about.interrupted

    def __repr__(self) -> str:
        summary = self.summary()
        deterministic, mean, low, high = (
            rounded(summary[name], 4) for name in ("deterministic", "mean", "p2_5", "p97_5")
        )
        unit = f" {self.unit}" if self.unit else ""
        exact = f", with {what} as exact" if (what := exact_parts(self.data.about.facts)) else ""
        return (
            f"<Result of {len(self.data.scores):,} draws, seed {self.seed}{exact}: deterministic "
            f"{deterministic}, mean {mean}, 95% from {low} to {high}{unit}>"
        )

    @property
    def analyses(self) -> Analyses:
        """What replays the draws. A loaded result has none, and raises `InputError`.

        :meta private:
        """
        return self._tables.analyses

    def summary(self) -> pd.Series:
        """Summarise the scores.

        Returns
        -------
        Series
            `draws`, `deterministic`, `mean`, `sd`, `cv`, `skewness`, `excess_kurtosis`, `p2_5`,
            `p25`, `median`, `p75`, `p97_5`, `min` and `max`. `p_above_deterministic` is the chance
            that the deterministic score is too low. An estimate `x` has its standard error as
            `x_se`.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.summary()[["cv", "cv_se"]].round(3).to_dict()
        {'cv': 0.09, 'cv_se': 0.002}
        """
        return self.data.summary()

    def probability_below(self, limit: float) -> float:
        """Give the chance that the score meets a limit.

        Parameters
        ----------
        limit : float
            In the method's unit.

        Returns
        -------
        float
            The share of the draws whose score is at most `limit`.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.probability_below(16_000)
        0.863
        """
        scores = solved(self.data.scores)
        return float((scores <= finite_number("`limit`", limit) + self.data.resolution).mean())

    def contributions(
        self,
        by: str | Mapping[Any, Any] = "item",
        *,
        tag: str | None = None,
        products: Iterable[str] | None = None,
    ) -> pd.DataFrame:
        """Split the score into parts that add up to it in every draw.

        Parameters
        ----------
        by : str or dict
            With "item", a part is one input of the demanded activity, with its whole supply chain.
            With "activity", it is one activity's own emissions, with "product" those of all that
            make one product, and with "flow" one elementary flow.
            "system" sets process data against the input-output table, and "sector" splits
            the table's part further. A dict gives labels to some activities: each takes its supply
            chain, as far as the next labelled activity.
        tag : str, optional
            Take such labels from this field of the activities, from their `tags`, or from a system
            of their `classifications`, such as "ISIC". This reads the project again, so it must
            still be the current one.
        products : list of str, optional
            Take such labels from words in the products' names. `["electricity", "transport"]` gives
            all electricity and all transport in the supply chain, and counts nothing twice.

        Returns
        -------
        DataFrame
            A row for each part, largest first: `deterministic`, `mean`, `sd`, `p2_5` and `p97_5`;
            its `share` of the score, with percentiles; and `p_largest`, the share of the draws in
            which it is the largest part.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.contributions()[["deterministic", "share"]].round(2)
                     deterministic  share
        item
        concrete            6240.0   0.44
        steel               6178.8   0.42
        electricity         2000.0   0.14
        """
        if isinstance(by, Mapping):
            labels = {getattr(activity, "key", activity): label for activity, label in by.items()}
            return self.analyses.by_tags(labels, "label")
        if products is not None:
            words = [products] if isinstance(products, str) else some_list("`products`", products)
            return self.analyses.by_tags(
                by_product(self.analyses.catalogue.model, words), "product"
            )
        if tag is None:
            one_of("`by` for contributions", by, breakdowns.BY)
            return self._tables.get(f"contributions_by_{by}")

        def by_tag(run: Analyses) -> pd.DataFrame:
            return run.by_tags(tags_of(run.catalogue.model, tag, self.data.about.project), tag)

        return self._tables.get(f"contributions_by_tag_{tag}", by_tag)

    def tree(self, depth: int = DEPTH, cutoff: float = CUTOFF) -> pd.DataFrame:
        """Follow the score up the supply chain, tier by tier, with the uncertainty of each branch.

        Children add up to their parent in every draw. An input from an activity that is already on
        the path closes a loop, and is cut there. The tree of a hybrid goes on into its sectors.

        Parameters
        ----------
        depth : int
            How many tiers to show below the demand.
        cutoff : float
            Inputs with less than this share of the deterministic score are added up as one node.

        Returns
        -------
        DataFrame
            A row for each node, with its children below it. `path` has the names from the demand
            to the node, `parent` is the row of its parent, and `kind` is "activity", "own
            emissions", "loop" or "other". `deterministic`, `mean`, `sd`, `p2_5` and `p97_5` are
            of its score, `share` is of the mean, and `covariance_share` is its covariance with the
            whole score, over that score's variance. They are from the first `draws` draws: all,
            unless the nodes times the draws are over 50 million.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.tree(depth=1)[["name", "deterministic", "covariance_share"]].round(2)
                  name  deterministic  covariance_share
        0        house        14418.8              1.00
        1     concrete         6240.0              0.19
        2        steel         6178.8              0.72
        3  electricity         2000.0              0.08
        """
        options = whole_number("`depth`", depth, least=1), share("`cutoff`", cutoff, none=True)
        if options == (DEPTH, CUTOFF):
            return self._tables.get("tree")
        return self.analyses.tree(*options).table()

    def ranking(self, by: str | Mapping[Any, Any] = "input") -> pd.DataFrame:
        """Rank what makes the score uncertain, by Sobol' indices.

        Parameters
        ----------
        by : str or dict
            What a row is: an "input", an "item" or an "activity"; the inputs of one "source", or of
            one class of "location", "nature" or "level"; or a "system". A dict names groups of your
            own, each given as for `reduce`.

        Returns
        -------
        DataFrame
            Both indices are shares of the score's variance. `first_order` is what knowing the row
            exactly would remove, on average. `total` is what would be left if all else were known.
            Each has a 95% interval, `..._low` to `..._high`, and `method` says how it was found.
            The largest `total` comes first. Items can share suppliers, so they are sorted by
            `covariance_share` instead, which adds up to 1.

        Raises
        ------
        InputError
            If the run has fewer than 10 draws.

        Notes
        -----
        With G the gradient of the score in a draw and V the variance of the score, an input has
        first_order = Var(input) E[G]² / V and total = Var(input) E[G²] / V. That is exact where
        the score is linear in the input. Elsewhere the indices come from pick-freeze: each draw is
        solved again with the input's value taken from another draw.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.ranking()[["label", "total"]].head(3).round(2)
                                                   label  total
        0        Carbon dioxide, fossil emitted by steel   0.71
        1     Carbon dioxide, fossil emitted by concrete   0.21
        2  Carbon dioxide, fossil emitted by electricity   0.12
        """
        if not isinstance(by, Mapping):
            return self._tables.ranking(one_of("`by` for a ranking", by, ranking.BY))
        catalogue = self.analyses.catalogue
        groups = {name: catalogue.whole_units(select(catalogue, what)) for name, what in by.items()}
        table = self.analyses.rankings.by_groups(groups)
        self._tables.warn_of_rankings()
        return table

    def drill_down(self) -> pd.DataFrame:
        """Trace the uncertainty of each item to its quantity or to its background data.

        Each part is what the item would score in the same draw if only that part varied.

        Returns
        -------
        DataFrame
            Pearson's correlations, for each item. `pearson` is of the item with the score.
            `quantity` and `background` are of those parts with the item. `inventory` and
            `characterization` are of those parts with the background.

        References
        ----------
        Wolff (2020), PhD thesis, TU Dublin, DOI 10.21427/0ENP-BS68.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.drill_down()[["pearson", "quantity", "background"]].round(2)
                     pearson  quantity  background
        item
        steel           0.85       0.0         1.0
        concrete        0.42       0.0         1.0
        electricity     0.35       0.0         1.0
        """
        return self._tables.get("drill_down")

    def key_issues(
        self, by: str = "source", *, contribution: float = HIGH[0], uncertainty: float = HIGH[1]
    ) -> pd.DataFrame:
        """Find the key issues: what is high both in its contribution and in its uncertainty.

        Parameters
        ----------
        by : {"source", "item"}
            What a row is.
        contribution : float
            A contribution counts as high from this share of the score.
        uncertainty : float
            An uncertainty counts as high from this standard deviation, relative to the row's
            contribution.

        Returns
        -------
        DataFrame
            `key_issue` is "yes" if both are high, "perhaps" if one is, and otherwise "no". A source
            that has no distribution is listed with your own judgement, and its `basis` is "judged".

        Notes
        -----
        A source's `contribution` is the share of the deterministic score that moves with its
        inputs: 0.4 if 1% more of them moves the score by 0.4%. Each input counts by the size of its
        own effect, whatever the sign, and the sum is capped at 1. Rows need not add up to 1, since
        an amount and the emissions upstream of it multiply the same part of the score.

        In a hybrid, that effect is net of the correction. With "subtract", more of an input takes
        more out of the process's purchases, so the input counts for less than in `contributions`.
        A price counts for more, since it scales the purchases before those inputs are taken out.

        An item's `contribution` is the size of its mean, as a share of the sizes of all items.

        References
        ----------
        Heijungs (1996), as used by Wolff (2020), PhD thesis, TU Dublin, DOI 10.21427/0ENP-BS68.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.key_issues("item")["key_issue"].to_dict()
        {'steel': 'yes', 'electricity': 'yes', 'concrete': 'perhaps'}
        """
        high = share("`contribution`", contribution), positive_number("`uncertainty`", uncertainty)
        return self._tables.key_issues(one_of("`by` for key issues", by, ("source", "item")), high)

    def gap(self) -> pd.DataFrame:
        """Explain why the mean differs from the deterministic score.

        Returns
        -------
        DataFrame
            A row for each input. `part` is how far the mean moves if only that input varies. The
            last row is the rest: what interactions and sampling error add.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.gap()[["label", "part"]].head(2).round()
                                                   label   part
        0        Carbon dioxide, fossil emitted by steel  109.0
        1  Carbon dioxide, fossil emitted by electricity   32.0
        """
        return self._tables.get("gap")

    def one_at_a_time(self, top: int = 15, *, interval: float = 0.95) -> pd.DataFrame:
        """Move each leading input to the ends of its interval, with all others at their amounts.

        Parameters
        ----------
        top : int
            How many inputs to list.
        interval : float
            The share of each input's distribution that lies between its two ends.

        Returns
        -------
        DataFrame
            A row for each input, largest `swing` first: its ends `low` and `high`, the
            `score_at_low`, the `score_at_high`, and the columns that name it, as in `ranking`.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.one_at_a_time(top=2)[["label", "swing"]].round()
                                                label   swing
        0     Carbon dioxide, fossil emitted by steel  4343.0
        1  Carbon dioxide, fossil emitted by concrete  2367.0
        """
        options = whole_number("`top`", top, least=1), share("`interval`", interval, whole=False)
        if options == TORNADO:
            return self._tables.get("one_at_a_time")
        return one_at_a_time(self.analyses.first_order, *options)

    def convergence(self, repeats: int = 1, *, sizes: Iterable[int] | None = None) -> pd.DataFrame:
        """Show how the estimates settle as draws are added.

        Parameters
        ----------
        repeats : int
            The number of runs. The first is this one, and the others have other seeds.
        sizes : list of int, optional
            The numbers of draws to look at. By default up to 25, from 10 to all.

        Returns
        -------
        DataFrame
            For each `run` and number of `draws`: `mean`, `sd`, `p2_5`, `median` and `p97_5`.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.convergence(sizes=[10, 1000])[["draws", "mean"]].round()
           draws     mean
        0     10  14679.0
        1   1000  14524.0
        """
        counts = (
            None
            if sizes is None
            else sorted({whole_number("A size", n, least=1) for n in some_list("`sizes`", sizes)})
        )
        if whole_number("`repeats`", repeats, least=1) == 1 and not counts:
            return self._tables.get("convergence")
        return convergence.trace(self.analyses.record, repeats, counts or None)

    def reduce(self, what: Any, to: float = 0.0) -> Result:
        """See what better data would bring: rerun the same draws with some inputs narrowed.

        The project is not edited. An input that is correlated with a narrowed one keeps its draws.

        Parameters
        ----------
        what : object or list
            A source, an activity or an exchange; the name of a source, a choice, a factor, a
            parameter or a group; rows of `ranking()`, or the `label` of one; or a list of any of
            these.
        to : float
            The share of their spread that is left. 0 fixes them at their amounts.

        Returns
        -------
        Result
            The rerun.

        Raises
        ------
        InputError
            If `what` has no random input in this run, or the result was loaded from a file.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> better = result.reduce(example.steel, to=0.5)
        >>> [round(float(one.summary()["cv"]), 3) for one in (result, better)]
        [0.09, 0.062]
        """
        keep, chosen = np.ones(len(self.analyses.catalogue)), select(self.analyses.catalogue, what)
        keep[chosen] = share("`to`", to, none=True)
        return self._rerun(self.analyses.narrowed(keep), keep)

    def _rerun(self, narrowed: Analyses, keep: Array) -> Result:
        count, left = counted(int((keep < 1).sum()), "input"), keep.min(initial=1)
        note = f"This is a rerun with {count} narrowed to {left:.0%} of the spread."
        about = replace(self.data.about, notes=[*self.data.about.notes, note])
        return result_of(narrowed, about)

    def plan(
        self,
        target_cv: float,
        *,
        costs: Mapping[Any, float] | None = None,
        to: float = 0.0,
        among: Any = None,
    ) -> Plan:
        """Find the fewest sources to improve, to bring the coefficient of variation to a target.

        The plan is confirmed by a rerun on the same draws, and the report then shows it.

        Parameters
        ----------
        target_cv : float
            The wanted standard deviation, over the mean.
        costs : dict, optional
            The cost of improving each source. The plan is then the cheapest, not the shortest.
        to : float
            The share of a source's spread that is left once it is improved.
        among : list, optional
            What can be improved, each given as for `reduce`. By default the reducible sources.

        Returns
        -------
        Plan
            The steps, and whether they reach the target.

        Raises
        ------
        InputError
            If `costs` does not name exactly the sources, or the result was loaded from a file.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> old = bwu.UncertaintySource(
        ...     "Old data", location="parameter", nature="epistemic", level="statistical",
        ...     reducible=True,
        ... )
        >>> _ = bwu.annotate(example.steel, old)
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.plan(0.06).sources
        ['Old data']
        """
        run, target = self.analyses, positive_number("`target_cv`", target_cv)
        costs = {} if costs is None else some_dict("`costs`", costs)
        if among is None:
            groups = reduction.reducible_groups(run.catalogue)
        else:
            groups, costs = named_groups(run.catalogue, among, costs)
        found, after = self._tables.plan(groups, target, costs, share("`to`", to, none=True))
        before, cv = reduction.cv_of(run.record), reduction.cv_of(after.record)
        rerun = self if after is run else self._rerun(after, found.keep)
        return Plan(found.steps.copy(), target, before, cv, float(found.floor[0]), rerun)

    def ledger(self) -> pd.DataFrame:
        """List what the double-counting corrections removed from the deterministic score.

        Returns
        -------
        DataFrame
            As `bwu.ledger` gives it, for this run's demand and method.

        Raises
        ------
        InputError
            If the supply chain has no corrected link to an input-output table.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> _ = bwu.add_io_database(example.table, "economy", flows=example.flows)
        >>> _ = bwu.link_sector(
        ...     example.house, ("economy", "building"), 50_000, correction=bwu.Drop(["metal"])
        ... )
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 100, seed=1)
        >>> len(result.ledger())
        1
        """
        return self._tables.get("ledger")

    def data_quality(self) -> pd.Series:
        """Give the PEF data quality rating of the study, from the ratings that `rate` stored.

        Each dataset weighs as much as its absolute contribution to the deterministic score.

        Returns
        -------
        Series
            The four mean scores, the overall `rating` and its `level`. `rated_share` is the share
            of all contributions that has a rating.

        Raises
        ------
        DataError
            If no dataset that contributes has a rating.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> quality = bwu.DataQuality(technology=1, geography=2, time=3, precision=2)
        >>> _ = bwu.rate(example.steel, quality)
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 100, seed=1)
        >>> round(float(result.data_quality()["rated_share"]), 2)
        0.43
        """
        return self._tables.get("data_quality")

    def matrices(self, draw: int) -> Matrices:
        """Give the matrices of the supply chain in one draw.

        Parameters
        ----------
        draw : int
            The number of the draw, counted from 0.

        Returns
        -------
        Matrices
            Sparse matrices, with the keys of their rows and columns.

        Raises
        ------
        InputError
            If there is no such draw, or the result was loaded from a file.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.matrices(0).technosphere.shape
        (4, 4)
        """
        if (draw := whole_number("`draw`", draw, least=0)) >= len(self.data.scores):
            raise InputError(
                f"There is no draw {draw}. The draws are 0 to {len(self.data.scores) - 1}."
            )
        return self.analyses.record.matrices(draw)

    def to_datapackage(self, path: PathLike | None = None, *, draws: int | None = None) -> Any:
        """Export the draws, so that `bw2calc` can replay them. This needs Brightway 2.5.

        Parameters
        ----------
        path : path, optional
            Also write the datapackage to this zip file.
        draws : int, optional
            How many draws, from the first. By default all.

        Returns
        -------
        bw_processing.Datapackage
            Sequential arrays, with a column for each draw.

        Raises
        ------
        InputError
            If the result was loaded from a file, and so cannot replay its draws.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> package = result.to_datapackage("draws.zip", draws=10)
        """
        count = len(self.data.scores) if draws is None else whole_number("`draws`", draws, least=1)
        return datapackages.export(
            self.analyses.record,
            min(count, len(self.data.scores)),
            some_path("`path`", path) if path else None,
        )

    @property
    def register(self) -> pd.DataFrame:
        """A table of the sources in the study and its supply chain, and the inputs each owns."""
        return self._tables.get("register")

    @property
    def defects(self) -> pd.DataFrame:
        """A table of every fault in the supply chain's distributions, parameters and formulas."""
        return self._tables.get("defects")

    @property
    def solver_counts(self) -> pd.Series:
        """How many draws were iterative, refined, fallback, runaway and singular."""
        return self._tables.get("solver_counts")

    @property
    def flagged(self) -> pd.DataFrame:
        """A table of the runaway and the singular draws, each with an activity that is involved."""
        return self._tables.get("flagged")

    def content(self, *, complete: bool = True) -> Content:
        if complete:
            self._tables.complete()
        return Content([self.data.for_report()])

    def _stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        self._tables.complete()
        return pack_result(self.data)


def result_of(analyses: Analyses, about: About) -> Result:
    """The result of a run. It gets warnings and facts of its own."""
    record, own = analyses.record, replace(about, warnings=list(about.warnings), facts={})
    data = ResultData(own, record.outcome.scores, record.deterministic, record.resolution)
    return Result(data, analyses)


@dataclass(frozen=True)
class Plan:
    """Which sources to improve, as `Result.plan` returns it.

    Attributes
    ----------
    steps : DataFrame
        The sources, each with its `cost`. `cv_after` is the coefficient of variation (CV) once that
        source and those above it are improved.
    target, cv_before, cv : float
        The CV that was wanted, that of the run, and that of a rerun with all of the steps.
    floor : float
        The lowest CV that improving the reducible sources can give.
    result : Result
        The rerun.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> old = bwu.UncertaintySource(
    ...     "Old data", location="parameter", nature="epistemic", level="statistical",
    ...     reducible=True,
    ... )
    >>> _ = bwu.annotate(example.steel, old)
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
    >>> result.plan(0.06)
    <Plan that meets a CV of 6.0%: from 9.0% to 5.1% by ['Old data']; the floor is 5.1%>
    """

    steps: pd.DataFrame
    target: Any
    cv_before: Any
    cv: Any
    floor: Any
    result: Any = field(repr=False)

    @property
    def sources(self) -> list[str]:
        """The names of the sources to improve, the most effective first."""
        return list(self.steps.index)

    @property
    def reached(self) -> bool:
        """Whether the steps bring the coefficient of variation to the target."""
        return bool(np.all(self.cv <= self.target))

    def __repr__(self) -> str:
        verdict = "meets" if self.reached else "cannot meet"
        if isinstance(self.cv, pd.Series):
            targets = counted(len(self.cv), "method")
            return f"<Plan that {verdict} the target CV under {targets}, by {self.sources}>"
        return (
            f"<Plan that {verdict} a CV of {self.target:.1%}: from {self.cv_before:.1%} to "
            f"{self.cv:.1%} by {self.sources}; the floor is {self.floor:.1%}>"
        )

"""Plots of results, and of a `Fit`. Each returns the axes that it drew on.

Labels stand above their bars, where a long name has the whole width.
"""

from __future__ import annotations

import numbers
import sys
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..analysis.scores.summary import solved
from ..analysis.variance.phrases import in_words
from ..core.arguments import ActivityLike, MethodLike
from ..errors import InputError, plain
from .figures import Figures, percent, rounded
from .names import shortened, shortened_apart

if TYPE_CHECKING:
    from ..distributions.fitting import Fit

# Okabe and Ito's colours, which stay apart for the colour-blind. Lines differ in their dashes too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, ORANGE, PALE, INK = COLOURS[0], COLOURS[1], "#9CC7E4", "#222222"
_DASHES = ("-", "--", "-.", ":")
WIDTH, _LABEL = 5.6, 62  # inches, characters
Axes = Any
# The columns that are drawn, by the method of `Result` that makes the table.
_COLUMNS = {
    "contributions": ("mean", "p2_5", "p97_5"),
    "ranking": ("first_order", "total", "total_low", "total_high"),
    "one_at_a_time": ("deterministic", "score_at_low", "score_at_high", "swing"),
    "key_issues": ("basis", "contribution", "uncertainty"),
    "convergence": ("run", "draws", "mean", "p2_5", "p97_5"),
}


class _WrongArgument(InputError, AttributeError, KeyError, TypeError):
    """A plot was given the wrong kind of thing. Python's own error for that is one of the three."""

    __str__ = InputError.__str__  # that of a `KeyError` is in quotes


def _refusal(needed: str, given: object) -> InputError:
    return _WrongArgument(f"This plot needs {needed}, and not a {type(given).__name__!r}.")


def _axes(ax: Axes, height: float = 3.0) -> Axes:
    if ax is not None and not hasattr(ax, "spines"):
        raise _refusal("one matplotlib `Axes` as `ax`", ax)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(WIDTH, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def height_for(rows: int) -> float:
    return 0.9 + 0.46 * max(rows, 1)


def _legend(ax: Axes, **options: Any) -> None:
    """A legend with each label as it is, even one with dollar signs or a leading underscore."""
    handles = [
        one for one in (*ax.patches, *ax.lines, *ax.collections) if hasattr(one, "bwu_label")
    ]
    legend = ax.legend(handles, ["x"] * len(handles), frameon=False, fontsize=9, **options)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=handle.bwu_label, parse_math=False)


def _label(artist: Any, label: str) -> None:
    artist.bwu_label = label


def _legend_above(ax: Axes, columns: int = 2) -> None:
    _legend(ax, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2)


def _score_axis(axis: Any, text: str) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    axis.set_major_locator(MaxNLocator(5))
    axis.set_major_formatter(
        FuncFormatter(lambda x, _: f"{float(f'{x:.8g}'):,.10g}".replace("-", "\u2212"))
    )
    axis.set_label_text(plain(text), parse_math=False)


def _has_several_options(source: Any) -> bool:
    """Whether it is a `MultiResult`, which this folder cannot import."""
    return not isinstance(source, pd.DataFrame | pd.Series) and hasattr(source, "names")


def _results(source: Any, method: MethodLike | ActivityLike | None) -> dict[str, Any]:
    if _has_several_options(source):
        return {str(name): source[name, method] for name in source.names}
    results = dict(source) if isinstance(source, Mapping) and source else {"": source}
    for one in results.values():
        if not hasattr(one, "scores"):
            raise _refusal("a `Result`, a `MultiResult` or a dict of results", one)
    return results


def _solved(result: Any, figures: Figures) -> Any:
    return solved(result.scores) / figures.scale


def _edges(series: Sequence[Any], marks: Sequence[float]) -> Any:
    """The edges of a histogram, without the furthest draws, which would squeeze the others."""
    ends = [end for one in series for end in np.quantile(one, [0.001, 0.999])] + list(marks)
    low, high = min(ends), max(ends)
    pad = 0.0 if high - low > 1e-9 * abs(high) else abs(high) * 0.05 or 1.0
    return np.linspace(low - pad, high + pad, int(np.clip(len(series[0]) ** 0.5, 11, 61)) // 2 * 2)


def _hide_y_axis(ax: Axes) -> None:
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)


def plot_distribution(
    result: Any, ax: Axes = None, *, method: MethodLike | ActivityLike | None = None
) -> Axes:
    """Plot a histogram of the scores, with the deterministic score marked.

    For one result, the mean and the central 95% of the draws are marked too. Several options get
    one outline each. The lowest and the highest 0.1% of the draws are left out. Large masses in kg
    are shown in tonnes.

    Parameters
    ----------
    result : Result, MultiResult or dict
        One result, or several options. A dict has a `Result` for each name.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    method : tuple of str, optional
        Which method or flow of a `MultiResult` to show. It is needed if there are several.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the plot with `ax.figure.savefig`.

    Raises
    ------
    InputError
        If `result` is not a result, or `method` is not one of its methods.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 500, seed=1)
    >>> ax = bwu.plot_distribution(result)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['95% of draws', 'Single figure', 'Mean']
    """
    results, ax = _results(result, method), _axes(ax)
    figures = Figures(*results.values())
    series = [_solved(one, figures) for one in results.values()]
    stated = [one.deterministic / figures.scale for one in results.values()]
    edges = _edges(series, stated)
    if len(series) > 1:
        for i, (name, scores) in enumerate(zip(results, series, strict=True)):
            counts, style = np.histogram(scores, edges)[0], {"color": COLOURS[i % 7]}
            ax.stairs(counts, edges, fill=True, alpha=0.15, **style)
            _label(
                ax.stairs(counts, edges, linestyle=_DASHES[i % 4], linewidth=1.5, **style),
                shortened(name, 28),
            )
            ax.plot(stated[i], 0, "^", clip_on=False, markersize=8, zorder=5, **style)
        _label(ax.plot([], [], "^", color=INK)[0], "Single figure")
    else:
        (scores,), centres = series, (edges[1:] + edges[:-1]) / 2
        counts, (low, high) = np.histogram(scores, edges)[0], np.quantile(scores, [0.025, 0.975])
        inside = (edges[1:] >= low) & (edges[:-1] <= high)
        ax.stairs(counts, edges, fill=True, color="#D5DBE0")
        _label(ax.stairs(counts * inside, edges, fill=True, color=PALE), "95% of draws")
        _label(ax.axvline(stated[0], color=ORANGE, linewidth=2), "Single figure")
        _label(ax.axvline(scores.mean(), color=BLUE, linestyle="--", linewidth=1.5), "Mean")
        ax.set_xlim(2 * edges[0] - centres[0], 2 * edges[-1] - centres[-1])
    _hide_y_axis(ax)
    _score_axis(ax.xaxis, figures.unit or "Score")
    _legend_above(ax, 3)
    return ax


def plot_cumulative(
    result: Any,
    ax: Axes = None,
    *,
    method: MethodLike | ActivityLike | None = None,
    limit: float | None = None,
) -> Axes:
    """Plot the chance of staying below each score, with a curve for each option.

    Parameters
    ----------
    result : Result, MultiResult or dict
        One result, or several options. A dict has a `Result` for each name.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    method : tuple of str, optional
        Which method or flow of a `MultiResult` to show. It is needed if there are several.
    limit : float, optional
        A score to mark with a vertical line, in the unit of the method.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the plot with `ax.figure.savefig`.

    Raises
    ------
    InputError
        If `result` is not a result, `method` is not one of its methods, or `limit` is not a number.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 500, seed=1)
    >>> ax = bwu.plot_cumulative(result, limit=16_000)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Draws', 'Limit']
    """
    from matplotlib.ticker import PercentFormatter

    if not isinstance(limit, numbers.Real | None):
        raise _refusal("a number as `limit`", limit)
    results, ax, chances = _results(result, method), _axes(ax), np.linspace(0.001, 0.999, 400)
    figures = Figures(*results.values())
    for i, (name, one) in enumerate(results.items()):
        ends = np.quantile(_solved(one, figures), chances)
        line = ax.plot(ends, chances, _DASHES[i % 4], color=COLOURS[i % 7], linewidth=2)[0]
        _label(line, shortened(name, 28) or "Draws")
    if limit is not None:
        _label(ax.axvline(limit / figures.scale, color=INK, linestyle=":"), "Limit")
    ax.set(ylim=(0, 1.02), ylabel="Chance of being lower")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color="#E4E4E4")
    _score_axis(ax.xaxis, figures.unit or "Score")
    _legend_above(ax, 3)
    return ax


def _label_rows(ax: Axes, names: Sequence[object], values: Sequence[str]) -> None:
    place = ax.get_yaxis_transform()
    names = shortened_apart(names, _LABEL - max(map(len, values), default=0))
    for y, (name, value) in enumerate(zip(names, values, strict=True)):
        style = {"transform": place, "va": "bottom", "fontsize": 9.5, "parse_math": False}
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        ax.text(0, y - 0.19, name, bbox=box, **style)
        ax.text(1, y - 0.19, value, ha="right", fontweight="bold", bbox=box, **style)
    ax.set_ylim(max(len(names), 1) - 0.6, -0.75)
    _hide_y_axis(ax)


def _table(source: Any, name: str, *arguments: Any) -> pd.DataFrame:
    """The table that a result's method `name` returns, unless `source` is that table already."""
    if _has_several_options(source):
        raise InputError(f"This plot is of one option. Give it, as in many[{source.names[0]!r}].")
    needed = f"a `Result`, or the table of its `{name}()`"
    if not isinstance(source, pd.DataFrame):
        if not callable(getattr(source, name, None)):
            raise _refusal(needed, source)
        return getattr(source, name)(*arguments)
    if name == "ranking" and "covariance_share" in source:
        return source
    if missing := [column for column in _COLUMNS[name] if column not in source]:
        raise _WrongArgument(f"This plot needs {needed}. This table has no column {missing[0]!r}.")
    return source


def _rows(top: int | None) -> int:
    if top is None:
        return sys.maxsize
    if not isinstance(top, numbers.Integral):
        raise _refusal("a whole number as `top`", top)
    return int(top)


def _names(table: pd.DataFrame) -> list[Any]:
    return in_words(table) if "kind" in table else list(table.index)


def plot_contributions(
    result: Any, ax: Axes = None, *, by: str = "item", top: int = 8, figures: Figures | None = None
) -> Axes:
    """Plot the mean of the largest contributions, each with the range of 95% of its draws.

    Parameters
    ----------
    result : Result or DataFrame
        A result, or the table that its `contributions` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    by : str, default "item"
        How the score is split, as for `Result.contributions`. It is not used for a table.
    top : int, default 8
        How many contributions to show.
    figures : object, optional
        The unit and the scale of the axis, which the HTML report passes so that its plots agree.
        Leave it out.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the plot with `ax.figure.savefig`.

    Raises
    ------
    InputError
        If `result` is neither a `Result` nor its table. Of a `MultiResult`, give one option, as in
        `many["timber"]`.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 500, seed=1)
    >>> ax = bwu.plot_contributions(result, top=2)
    >>> ax.get_xlabel()
    'kg CO2-eq: mean, and 95% of draws'
    """
    table = _table(result, "contributions", by).head(_rows(top))
    figures = figures or (None if isinstance(result, pd.DataFrame) else Figures(result))
    scale, unit = (figures.scale, figures.unit) if figures else (1.0, "")
    ax, y, mean = _axes(ax, height_for(len(table))), np.arange(len(table)), table["mean"] / scale
    ax.barh(y, mean, 0.32, color=np.where(mean < 0, ORANGE, PALE))
    ax.hlines(y, table["p2_5"] / scale, table["p97_5"] / scale, color=INK, linewidth=1.2)
    ax.axvline(0, color="#999999", linewidth=0.8, zorder=0)
    _label_rows(ax, list(table.index), [rounded(value) for value in mean])
    _score_axis(ax.xaxis, f"{unit or 'Score'}: mean, and 95% of draws")
    return ax


def plot_ranking(result: Any, ax: Axes = None, *, by: str = "input", top: int = 8) -> Axes:
    """Plot what causes the most variance of the score.

    Each row shows its first-order Sobol' index ("Alone") and its total index ("With
    interactions"), with the 95% interval of the total. A ranking by item shows `covariance_share`
    instead, since items can share suppliers.

    Parameters
    ----------
    result : Result or DataFrame
        A result, or the table that its `ranking` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    by : str, default "input"
        What is ranked, as for `Result.ranking`. It is not used for a table.
    top : int, default 8
        How many rows of the ranking to show.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the plot with `ax.figure.savefig`.

    Raises
    ------
    InputError
        If `result` is neither a `Result` nor its table. Of a `MultiResult`, give one option, as in
        `many["timber"]`.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 500, seed=1)
    >>> ax = bwu.plot_ranking(result, top=3)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['With interactions', 'Alone']
    """
    from matplotlib.ticker import PercentFormatter

    table = _table(result, "ranking", by)
    if "covariance_share" in table:
        return _plot_items(table["covariance_share"], ax, _rows(top))
    table = table.head(_rows(top))
    ax, y = _axes(ax, height_for(len(table)) + 0.25), np.arange(len(table))
    for column, colour, label in (
        ("total", PALE, "With interactions"),
        ("first_order", BLUE, "Alone"),
    ):
        if bars := ax.barh(y, table[column], 0.32, color=colour):
            _label(bars[0], label)
    ax.hlines(y, table["total_low"], table["total_high"], color=INK, linewidth=1.2)
    ax.set(xlim=(0, None), xlabel="Share of the variance")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    _label_rows(ax, _names(table), [percent(value) for value in table["total"]])
    _legend_above(ax)
    return ax


def _plot_items(shares: pd.Series, ax: Axes, top: int) -> Axes:
    """An item that offsets the others has a share below 0, and is shown if that is large."""
    from matplotlib.ticker import PercentFormatter

    shares = shares.loc[shares.abs().nlargest(top).index].sort_values(
        ascending=False, kind="stable"
    )
    ax = _axes(ax, height_for(len(shares)))
    ax.barh(np.arange(len(shares)), shares, 0.32, color=np.where(shares < 0, ORANGE, BLUE))
    ax.set_xlabel("Share of the variance, by covariance with the score")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    _label_rows(ax, list(shares.index), [percent(value) for value in shares])
    return ax


def plot_tornado(
    result: Any, ax: Axes = None, *, top: int = 8, figures: Figures | None = None
) -> Axes:
    """Plot how far each input alone moves the score.

    A bar goes from the deterministic score to the score with one input at an end of its 95%
    interval. The number at its right is the swing from one end to the other.

    Parameters
    ----------
    result : Result or DataFrame
        A result, or the table that its `one_at_a_time` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    top : int, default 8
        How many inputs to show. A result has 15; for more, give a longer table.
    figures : object, optional
        The unit and the scale of the axis, which the HTML report passes so that its plots agree.
        Leave it out.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the plot with `ax.figure.savefig`.

    Raises
    ------
    InputError
        If `result` is neither a `Result` nor its table. Of a `MultiResult`, give one option, as in
        `many["timber"]`.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 500, seed=1)
    >>> ax = bwu.plot_tornado(result, top=3)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Input low', 'Input high']
    """
    table = _table(result, "one_at_a_time").head(_rows(top))
    figures = figures or (None if isinstance(result, pd.DataFrame) else Figures(result))
    scale, unit = (figures.scale, figures.unit) if figures else (1.0, "")
    ax, y = _axes(ax, height_for(len(table)) + 0.25), np.arange(len(table))
    centre = table["deterministic"] / scale
    for end, colour, label in (("low", BLUE, "Input low"), ("high", ORANGE, "Input high")):
        widths = table[f"score_at_{end}"] / scale - centre
        if bars := ax.barh(y, widths, 0.32, centre, color=colour):
            _label(bars[0], label)
    ax.use_sticky_edges = False
    _label_rows(ax, _names(table), [rounded(value / scale) for value in table["swing"]])
    _score_axis(ax.xaxis, unit or "Score")
    _legend_above(ax)
    return ax


def plot_key_issues(result: Any, ax: Axes = None, *, by: str = "source", top: int = 8) -> Axes:
    """Plot each source's or item's contribution to the score against its relative spread.

    Key issues are high in both, and lie in the shaded corner. That corner starts at 10% on each
    axis, which is the default of `Result.key_issues`. Sources that were judged, and not computed,
    are not shown.

    Parameters
    ----------
    result : Result or DataFrame
        A result, or the table that its `key_issues` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    by : {"source", "item"}, default "source"
        What a point stands for. It is not used for a table.
    top : int, default 8
        How many points to show: those with the largest product of contribution and spread.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the plot with `ax.figure.savefig`.

    Raises
    ------
    InputError
        If `result` is neither a `Result` nor its table. Of a `MultiResult`, give one option, as in
        `many["timber"]`.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 500, seed=1)
    >>> ax = bwu.plot_key_issues(result, by="item")
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('Contribution to the score', 'Relative spread')
    """
    from matplotlib.ticker import FuncFormatter, NullFormatter

    table = _table(result, "key_issues", by).query("basis == 'computed'")
    table = table.assign(size=table["contribution"] * table["uncertainty"])
    table = table.nlargest(_rows(top), "size")
    ax = _axes(ax, 3.0 + 0.2 * len(table))
    x, y = table["contribution"].clip(1e-3, 1), table["uncertainty"].clip(1e-3, 10)
    ax.set(
        xscale="log",
        yscale="log",
        xlim=(min(x.min() / 2, 0.01), 1.5),
        ylim=(min(y.min() / 2, 0.01), max(y.max() * 2, 1)),
    )
    ax.fill_between([0.1, 1.5], 0.1, 100, color="#FBE9DC", linewidth=0)
    ax.axvline(0.1, color="#999999", linewidth=0.8)
    ax.axhline(0.1, color="#999999", linewidth=0.8)
    ax.text(0.99, 0.98, "Key issues", transform=ax.transAxes, ha="right", va="top", color=ORANGE)
    for i, (name, *point) in enumerate(zip(shortened_apart(table.index, 56), x, y, strict=True)):
        style = {"marker": "osD^vP*X"[i % 8], "color": COLOURS[i % 7], "markeredgecolor": "white"}
        _label(ax.plot(*point, linestyle="", markersize=9, **style)[0], name)
    for axis, text in ((ax.xaxis, "Contribution to the score"), (ax.yaxis, "Relative spread")):
        axis.set(label_text=text, minor_formatter=NullFormatter())
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value * 100:g}%"))
    _legend_above(ax, 1)
    return ax


def plot_comparison(
    many: Any,
    ax: Axes = None,
    *,
    a: Any = None,
    b: Any = None,
    method: MethodLike | ActivityLike | None = None,
) -> Axes:
    """Plot a histogram of the difference between two options, draw by draw.

    The legend says in what share of the draws each option is the lower one.

    Parameters
    ----------
    many : MultiResult or dict
        The options. A dict has a `Result` for each name. Those results must have the same seed
        and the same number of draws.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    a, b : str, optional
        The names of the options. The plot shows `a` minus `b`. By default they are the first two.
    method : tuple of str, optional
        Which method or flow of a `MultiResult` to show. It is needed if there are several.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the plot with `ax.figure.savefig`.

    Raises
    ------
    InputError
        If there are fewer than two options, `a` or `b` is not among them, or their numbers of
        draws differ.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> demands = {"new": {example.steel: 1}, "recycled": {example.recycled_steel: 1}}
    >>> many = bwu.multi_monte_carlo(demands, [example.method], 500, seed=1)
    >>> bwu.plot_comparison(many).get_xlabel()
    'new less recycled, kg CO2-eq'
    """
    results = _results(many, method)
    names = [str(name) for name in (a, b) if name is not None]
    names += [name for name in results if name not in names]
    if len(names) < 2 or not set(names) <= set(results):
        raise InputError(f"A comparison needs two of the options {list(results)}.")
    first, second = results[names[0]], results[names[1]]
    if len(first.scores) != len(second.scores):
        raise InputError(
            f"{names[0]!r} and {names[1]!r} have different numbers of draws. Run them together "
            "with `multi_monte_carlo`."
        )
    ax = _axes(ax)
    figures, difference = Figures(first, second), first.scores - second.scores
    difference = difference[~np.isnan(difference)] / figures.scale
    edges = _edges([difference], [0])
    edges = np.r_[edges[0] - (edges[1] - edges[0]), edges] + (-edges[0]) % (edges[1] - edges[0])
    for name, lower, colour in (
        (names[0], difference < 0, BLUE),
        (names[1], difference > 0, ORANGE),
    ):
        bars = ax.stairs(np.histogram(difference[lower], edges)[0], edges, fill=True, color=colour)
        _label(bars, f"{shortened(name, 36)} is lower in {percent(lower.mean())}")
    ax.axvline(0, color=INK, linewidth=1)
    _hide_y_axis(ax)
    _score_axis(
        ax.xaxis,
        textwrap.fill(
            f"{shortened(names[0], 26)} less {shortened(names[1], 26)}, {figures.unit}".strip(", "),
            _LABEL,
        ),
    )
    _legend_above(ax, 1)
    return ax


def plot_convergence(result: Any, ax: Axes = None, *, figures: Figures | None = None) -> Axes:
    """Plot how the mean and the 95% range of the score settle as draws are added.

    Parameters
    ----------
    result : Result or DataFrame
        A result, or the table that its `convergence` returned. A table with several repeats gets
        a line for each.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    figures : object, optional
        The unit and the scale of the axis, which the HTML report passes so that its plots agree.
        Leave it out.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the plot with `ax.figure.savefig`.

    Raises
    ------
    InputError
        If `result` is neither a `Result` nor its table. Of a `MultiResult`, give one option, as in
        `many["timber"]`.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 500, seed=1)
    >>> ax = bwu.plot_convergence(result)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Mean', '2.5% and 97.5%']
    """
    table, ax = _table(result, "convergence"), _axes(ax, 2.6)
    figures = figures or (None if isinstance(result, pd.DataFrame) else Figures(result))
    scale, unit = (figures.scale, figures.unit) if figures else (1.0, "")
    for i, (_, run) in enumerate(table.groupby("run")):
        for column, style, label in (
            ("mean", "-", "Mean"),
            ("p2_5", "--", "2.5% and 97.5%"),
            ("p97_5", "--", ""),
        ):
            colour = BLUE if column == "mean" else ORANGE
            line = ax.plot(
                run["draws"], run[column] / scale, style, color=colour, alpha=0.3 if i else 1
            )[0]
            if label and not i:
                _label(line, label)
    ax.set(xscale="log", xlabel="Draws")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    _score_axis(ax.yaxis, unit or "Score")
    _legend_above(ax)
    return ax


def plot_fit(fit: Fit, ax: Axes = None, *, top: int = 3) -> Axes:
    """Plot a histogram of the data of a `Fit`, with the densities of its best families.

    Unlike the other plots, this takes a `Fit` and not a result. To see which family a result's
    scores follow, give it `bwu.fit(result.scores)`. The legend has the Kolmogorov-Smirnov distance
    of each family.

    Parameters
    ----------
    fit : Fit
        What `bwu.fit` or `Pool.fit` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    top : int, default 3
        How many families to show.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the plot with `ax.figure.savefig`.

    Raises
    ------
    InputError
        If `fit` is not a `Fit`.

    Examples
    --------
    >>> fit = bwu.fit([4.1, 4.8, 5.0, 5.3, 5.9, 6.4, 7.2], families=["normal", "lognormal"])
    >>> ax = bwu.plot_fit(fit)
    >>> len(ax.lines)
    2
    """
    from ..distributions.fitting import Fit  # which imports scipy.stats, and that takes long

    if not isinstance(fit, Fit):
        raise _refusal("the `Fit` that `bwu.fit(data)` returns", fit)
    best = fit.table.head(_rows(top))
    ax, edges = _axes(ax), _edges([fit.data], [])
    counts = np.histogram(fit.data, edges)[0] / len(fit.data) / np.diff(edges)
    _label(ax.stairs(counts, edges, fill=True, color="#D5DBE0"), "Data")
    fine = np.linspace(edges[0], edges[-1], 200)
    for i, (family, row) in enumerate(best.iterrows()):
        density = np.diff(row["distribution"].cdf(fine)) / np.diff(fine)
        line = ax.plot((fine[1:] + fine[:-1]) / 2, density, _DASHES[i % 4], color=COLOURS[i % 7])[0]
        _label(line, f"{family.replace('_', ' ')} (KS {row['ks']:.3f})")
    ax.set_ylim(0, 1.3 * counts.max())
    _hide_y_axis(ax)
    _score_axis(ax.xaxis, "Value")
    _legend_above(ax)
    return ax

"""The report, as one HTML file that needs nothing else."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import pandas as pd

from ..core.source import STEPS
from ..errors import plain
from . import advice, explorer, overview, plots, sentences, views
from .content import Content, Option
from .figures import Figures, percent, rounded


@cache
def _templates() -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader(__package__ or "", "templates")
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        say=sentences, advice=advice, views=views, percent=percent, rounded=rounded, plots=plots
    )
    environment.globals.update(explorer=explorer, overview=overview)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["plain"] = plain
    return environment


def _picture(plot: Callable[..., Any], source: Any, rows: int = 0, **options: Any) -> str:
    """A plot as a data URL for `<img>`, where it can run no script, whatever is in its labels."""
    import matplotlib
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure

    style = {"svg.fonttype": "none", "svg.hashsalt": "bwu", "font.size": 10, "text.usetex": False}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # missing glyphs; the browser has them
        height = plots.height_for(min(rows, 8)) + 0.2 if rows else 3.0
        figure = Figure((plots.WIDTH, height), layout="constrained")
        plot(source, figure.subplots(), **options)
        # `savefig` would draw it twice.
        canvas = FigureCanvasSVG(figure)
        canvas.print_svg(file := io.BytesIO(), metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"


def _register(options: list[Option]) -> list[views.View]:
    """A table for each step of ISO 14044. Where the user judged no key issue, it is computed."""
    table = pd.concat([option.tables["register"] for option in options], ignore_index=True)
    table = table.assign(inputs=table.groupby("id")["inputs"].transform("sum")).drop_duplicates(
        "id"
    )
    computed = options[0].tables.get("key_issues_by_source")
    if computed is not None:
        verdicts = computed.loc[computed["basis"] == "computed", "key_issue"]
        table["key_issue"] = (
            table["key_issue"]
            .astype(object)
            .combine_first(table["name"].map(verdicts).astype(object))
        )
    steps = table["step"].astype(object).where(table["step"].notna(), "no step given")
    return [
        views.register(table[steps == step], step)
        for step in (*STEPS, "no step given")
        if (steps == step).any()
    ]


def render(content: Content, title: str | None) -> str:
    import matplotlib.style  # noqa: F401

    options = content.options
    detailed = [option for option in options if "register" in option.tables] or options
    first = detailed[0]
    stated = [plain(text) for option in detailed for text in (*option.notes, *option.warnings)]
    if content.has_more:
        stated += [plain(text) for case in content.cases for text in case.option.warnings]
    name = first.facts.get("title") or " or ".join(option.name for option in options[:4])
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=plain(title or name),
            content=content,
            options=options,
            detailed=detailed,
            first=first,
            named={option.name: option for option in options},
            comparison=content.comparison,
            f=Figures(*options),
            picture=_picture,
            register=_register(detailed) if "register" in first.tables else [],
            cautions=list(dict.fromkeys(stated)),
        )
    )


def render_card(content: Content) -> str:
    """What a notebook shows for a result."""
    import matplotlib.style  # noqa: F401

    named = {option.name: option for option in content.options}
    return (
        _templates()
        .get_template("card.html")
        .render(
            options=content.options,
            scenario=content.scenario,
            comparison=content.comparison,
            f=Figures(*content.options),
            picture=partial(_picture, plots.plot_distribution, named),
        )
    )

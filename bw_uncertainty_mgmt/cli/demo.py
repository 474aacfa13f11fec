"""`bwu demo`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..study.demo import Demo


def demo(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the tables and the project go.")
    ] = Path("bwu-demo"),
    iterations: Annotated[int, typer.Option(min=100, help="The number of draws.")] = 50_000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same draws.")] = 1,
) -> None:
    """Analyse the Irish apartment block of Wolff (2020), in a Brightway project of its own.

    Example: bwu demo --out results
    """
    typer.echo("Building and simulating. The first run also compiles the engine.", err=True)
    from ..study.demo import run_demo

    _show(run_demo(out, iterations=iterations, seed=seed), out)


def _show(run: Demo, out: Path) -> None:
    from ..report.terminal import Printer
    from ..sources.source import CLASSES
    from ..study import apartments
    from ..study.demo import PROJECT

    result, tables, printer = run.result, run.tables, Printer("t CO2-eq", 1000)
    printer.heading("An Irish apartment block, from cradle to construction (Wolff 2020)")
    printer.say("Process data for the materials, and Ireland's input-output table for the rest.")
    printer.distribution(result.summary(), result.scores)
    correction = tables["correction"].iloc[0]
    printer.heading("Double counting")
    printer.say(
        f"The correction removed {printer.amount(correction['removed'])}. Site work worth EUR "
        f"{correction['spend'] / 1e6:.1f} million keeps only its own emissions and its "
        "energy, since "
        "process data covers its materials. Uncorrected, the deterministic score would be "
        f"{printer.amount(result.deterministic + correction['removed'])}."
    )
    printer.contributions(tables["contributions_by_item"])
    printer.uncertainties(tables["ranking_by_input"])
    printer.classes({dimension: tables[f"ranking_by_{dimension}"] for dimension in CLASSES})
    printer.unquantified(tables["register"])
    printer.heading("Files")
    printer.say(
        f"The tables and summary.json, in {result.unit}, are in {out.resolve()}\n"
        "To open the Brightway project, start a new Python session with:\n\n"
        "import os\n"
        f"os.environ['BRIGHTWAY2_DIR'] = {str(run.project_directory)!r}\n"
        "import bw2data as bd, bw_uncertainty_mgmt as bwu\n"
        f"bd.projects.set_current({PROJECT!r})\n"
        f"result = bwu.monte_carlo({{{next(iter(result.demand))!r}: 1}}, {apartments.METHOD!r})",
        wrap=False,
    )

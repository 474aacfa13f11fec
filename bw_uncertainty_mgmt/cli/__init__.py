"""The `bwu` command. Each module imports what is slow only when its command runs."""

from __future__ import annotations

import gc
import io
import sqlite3
import sys
import warnings

import typer

from ..errors import Error, plain
from . import audit, classify, project, register, study, table
from .common import MISUSE

app = typer.Typer(
    help="Uncertainty management for Brightway: classify, hybridise, propagate, rank.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,  # rich would double the time that --help takes
    pretty_exceptions_enable=False,
)
app.command()(study.demo)
app.command()(study.init)
app.command()(study.run)
app.command("list")(project.list_contents)
app.command()(project.find)
app.command()(project.simulate)
app.command()(project.compare)
app.command()(project.hybridize)
app.command()(classify.classify)
app.command()(register.annotate)
app.command("export")(register.export_workbook)
app.command("import")(register.import_workbook)
app.command()(audit.audit)
app.command()(table.table)


def main() -> None:
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {plain(message)}\n"
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name can have characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except (Error, OSError, sqlite3.Error) as error:
        typer.echo(f"Error: {plain(error)}", err=True)
        sys.exit(MISUSE)
    finally:
        gc.freeze()  # Python would look through every object for garbage as it exits

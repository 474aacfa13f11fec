"""The `bwu` command. Each module imports what is slow only when its command runs."""

from __future__ import annotations

import io
import sys
import warnings

import typer

from ..errors import Error
from . import audit, classify, demo, register, table
from .common import MISUSE

app = typer.Typer(
    help="Uncertainty management for Brightway: classify, hybridise, propagate, rank.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
app.command()(demo.demo)
app.command()(classify.classify)
app.command()(register.annotate)
app.command("export")(register.export_workbook)
app.command("import")(register.import_workbook)
app.command()(audit.audit)
app.command()(table.table)


def main() -> None:
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="backslashreplace"
        )  # for names beyond the terminal's encoding
    try:
        app()
    except (Error, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(MISUSE)

"""`bwu demo`, `bwu init` and `bwu run`."""

from __future__ import annotations

import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from .common import (
    Display,
    Iterations,
    Json,
    Overwrite,
    Seed,
    Verbose,
    enter,
    given,
    importing,
    print_json,
)

Out = Annotated[
    Path, typer.Option(metavar="DIR", help="Where the report, the tables and the project go.")
]


def demo(
    out: Out = Path("bwu-demo"),
    iterations: Iterations = None,
    seed: Seed = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Analyse the Irish apartment block of Wolff (2020), in a Brightway project of its own.

    Example: bwu demo --out results
    """
    with importing():
        _compile_ahead()
        from ..study.running import DEMO

    run(DEMO, out, iterations, seed, overwrite=overwrite, as_json=as_json, verbose=verbose)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the study goes.")],
    as_json: Json = False,
    bill: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your bill, schedule or IFC model.")
    ] = None,
    factors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your emission factors, or EPDs.")
    ] = None,
) -> None:
    """Write a study to start from: a small house, or your own files with draft rules.

    Example: bwu init my-house
    """
    from ..study.template import RULES, init_study

    path = init_study(folder, bill, factors)
    command = f'\n\nbwu run "{path}" --out results'
    if as_json:
        print_json({"study": str(path)})
    elif bill or factors:
        lent = "" if bill and factors else " The example_ file beside them is illustrative."
        typer.echo(
            f"Wrote {path} and {RULES}.{lent}\nFill in the column `material` of {RULES}, with a "
            f"suggested dataset or any other. Then run:{command}"
        )
    else:
        typer.echo(f"Wrote {path} and study.xlsx. Run it with:{command}")


def run(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    out: Out = Path("results"),
    iterations: Iterations = None,
    seed: Seed = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler.")] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(help="A file from which a killed run goes on.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Simulate a study's bills of quantities, and write the report.

    Example: bwu run my-house/study.toml --out results
    """
    with importing():
        _compile_ahead()
        from ..results.folder import prepare_folder
        from ..study.reading.settings import read_settings
        from ..study.running import how_to_open, run_study

    output = Display(as_json, verbose)
    with output.holding_warnings(), ExitStack() as stack:
        settings, directory = read_settings(study), out.resolve() / "brightway"
        if not settings["brightway"] and "bw2data" not in sys.modules:
            prepare_folder(out)
            directory.mkdir(exist_ok=True)
            os.environ["BRIGHTWAY2_DIR"] = str(directory)  # so that the user's projects stay closed
        if verbose or sys.stderr.isatty():
            typer.echo("Building and simulating.", err=True)
        enter(None)
        client = None if scheduler is None else stack.enter_context(_client(scheduler))
        options = given(iterations=iterations, seed=seed, executor=client, checkpoint=checkpoint)
        result = run_study(study, out, overwrite=overwrite, **options).result
    output.show(result, out, how_to_open(settings, out, result))


def _compile_ahead() -> None:
    from ..engine.solving import ahead

    ahead.start()


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with `pip install distributed`."
        ) from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r} ({error}).") from None

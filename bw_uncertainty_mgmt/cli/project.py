"""`bwu list`, `find`, `simulate`, `compare` and `hybridize`, for a project that exists."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError, noting, warn
from .common import (
    Display,
    Iterations,
    Json,
    Overwrite,
    Project,
    Seed,
    Verbose,
    enter,
    given,
    print_json,
)

Method = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        "-m",
        help='Words of the method\'s name, or a family such as "EF v3.1". Can be repeated.',
    ),
]
Setup = Annotated[
    str | None, typer.Option(help="A calculation setup, in place of the activities and methods.")
]
Scenarios = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A scenario difference file, or parameter scenarios."),
]
Database = Annotated[
    str | None, typer.Option("--database", "-d", help="Look only in this database.")
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write the report and the tables here.")
]
Amount = Annotated[float, typer.Option(help="How much is demanded.")]
SkipInvalid = Annotated[
    bool, typer.Option("--skip-invalid", help="Take invalid distributions as constants.")
]


def list_contents(
    project: Annotated[
        str | None, typer.Option("--project", "-p", help="Without it, the projects are listed.")
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option("--method", "-m", help="Only methods with these words.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the projects, or the databases, methods and calculation setups of one.

    Example: bwu list -p "my project" -m "climate change"
    """
    enter(project)
    from ..brightway import lookup

    found = (
        {"projects": lookup.projects()}
        if project is None
        else {
            "databases": lookup.databases(),
            "methods": lookup.methods(method or []),
            **({"setups": setups} if (setups := lookup.setups()) else {}),
        }
    )
    _print(found, as_json)


def find(
    words: Annotated[list[str], typer.Argument(help="Words of its name, product or location.")],
    project: Project,
    database: Database = None,
    limit: Annotated[int, typer.Option(min=1, help="The most to show.")] = 20,
    as_json: Json = False,
) -> None:
    """Find activities by name.

    Example: bwu find cement portland -p "my project"
    """
    enter(project)
    from ..brightway import lookup

    _print({"activities": lookup.search(" ".join(words), database)[:limit]}, as_json)


def _print(tables: dict[str, list[dict[str, Any]]], as_json: bool) -> None:
    from ..report.console import Page

    if as_json:
        print_json(dict(tables))
        return
    page = Page()
    for title, rows in tables.items():
        page.heading(title.capitalize() if rows else f"No {title}")
        cells = (
            [", ".join(x) if isinstance(x, tuple) else "" if x is None else x for x in row.values()]
            for row in rows
        )
        if rows:
            page.table([name.capitalize() for name in rows[0]], cells)


def simulate(
    project: Project,
    activity: Annotated[str | None, typer.Argument(help="Its code, or its name.")] = None,
    method: Method = None,
    setup: Setup = None,
    scenarios: Scenarios = None,
    database: Database = None,
    amount: Amount = 1.0,
    iterations: Iterations = None,
    seed: Seed = None,
    skip_invalid: SkipInvalid = False,
    out: Out = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Simulate one activity or a calculation setup, and rank what makes it uncertain.

    Example: bwu simulate "Portland cement" -p "my project" -m IPCC -m GWP100 --out results
    """
    output = Display(as_json, verbose)
    with output.holding_warnings():
        enter(project)
        demands = _demands([activity] if activity else [], setup, database, amount)
        options = _options(iterations, seed, skip_invalid, scenarios)
        result = _simulate(demands, setup, method, out, options)
    output.show(result, out)


def compare(
    project: Project,
    activities: Annotated[
        list[str] | None, typer.Argument(help="Two or more codes or names.")
    ] = None,
    method: Method = None,
    setup: Setup = None,
    scenarios: Scenarios = None,
    database: Database = None,
    amount: Amount = 1.0,
    iterations: Iterations = None,
    seed: Seed = None,
    skip_invalid: SkipInvalid = False,
    out: Out = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Compare activities on shared draws.

    Example: bwu compare "timber wall" "brick wall" -p "my project" -m GWP100
    """
    if setup is None and len(set(activities or ())) < 2:
        raise InputError("Give at least two different activities to compare, or --setup.")
    output = Display(as_json, verbose)
    with output.holding_warnings():
        enter(project)
        demands = _demands(activities or [], setup, database, amount)
        if len(demands) < 2:
            raise InputError(f"The setup {setup!r} has one reference flow. Use `bwu simulate`.")
        options = _options(iterations, seed, skip_invalid, scenarios)
        result = _simulate(demands, setup, method, out, options)
    output.show(result, out)


def _demands(
    names: list[str], setup: str | None, database: str | None, amount: float
) -> dict[Any, Any]:
    from ..brightway import lookup
    from ..propagation.subjects import named_demands, read_setup

    if bool(names) == (setup is not None):
        raise InputError("Give either an activity or --setup. See `bwu find` and `bwu list`.")
    if setup is None:
        return {name: {lookup.one_activity(name, database): amount} for name in names}
    if amount != 1 or database:
        raise InputError("A setup has its own amounts. Leave out --amount and --database.")
    return named_demands(read_setup(setup)["inv"])


def _options(
    iterations: int | None, seed: int | None, skip_invalid: bool, scenarios: Path | None
) -> dict[str, Any]:
    on_invalid = "constant" if skip_invalid else None
    return given(iterations=iterations, seed=seed, on_invalid=on_invalid, scenarios=scenarios)


def _simulate(
    demands: dict[Any, Any],
    setup: str | None,
    words: list[str] | None,
    out: Path | None,
    options: dict[str, Any],
) -> Any:
    from ..brightway import lookup
    from ..brightway.project import find_node
    from ..propagation.simulate import monte_carlo, multi_monte_carlo
    from ..propagation.subjects import read_setup
    from ..results.folder import prepare_folder, write_results

    cautions: list[str] = []
    amounts = [(name, *pair) for name, demand in demands.items() for pair in demand.items()]
    units = [find_node(key).get("unit") for _, key, _ in amounts]
    if len(demands) > 1 and len(set(units)) > 1 and setup is None:
        each = (
            f"{x:g} {unit} of {name!r}" for (name, _, x), unit in zip(amounts, units, strict=True)
        )
        with noting(cautions):
            warn(f"The units differ. This compares {' with '.join(each)}.")
    if words:
        methods = lookup.method_or_family(words)
    elif not (methods := read_setup(setup).get("ia", []) if setup else []):
        raise InputError("Give a method with --method. `bwu list` shows them.")
    if out:
        prepare_folder(out)
    result: Any
    if len(demands) == len(methods) == 1 and "scenarios" not in options:
        result = monte_carlo(next(iter(demands.values())), methods[0], **options)
    else:
        result = multi_monte_carlo(demands, methods, **options)
        for key in result:  # so that the report has them too
            result[key].data.about.warnings[:0] = cautions
    if out:
        write_results(result, out)
    return result


def hybridize(
    database: Annotated[str, typer.Argument(help="The process database.")],
    table: Annotated[str, typer.Argument(help="The input-output database.")],
    project: Project,
    name: Annotated[str, typer.Option(help="Of the new database.")],
    concordance: Annotated[Path, typer.Option(help="A file with the columns code and sector.")],
    prices: Annotated[
        Path | None, typer.Option(help="A file with code and price. By default ecoinvent's.")
    ] = None,
    price_factor: Annotated[
        float | None, typer.Option(help="Brings prices to the table's money.")
    ] = None,
    price_sigma: Annotated[
        float, typer.Option(min=0, help="The lognormal spread of prices.")
    ] = 0.0,
    correction: Annotated[
        str, typer.Option(help="none, binary, subtract, tierwise or net spend.")
    ] = "binary",
    method: Annotated[
        list[str] | None, typer.Option("--method", "-m", help="For the ledger's impacts.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Copy a database, and fill what it leaves out from an input-output table.

    Example: bwu hybridize "my db" economy -p "my project" --name hybrid --concordance sectors.csv
    """
    from ..brightway import lookup
    from ..hybrid.linking.hybridize import hybridize as run
    from ..report.short_form import print_hybrid

    output = Display(as_json, verbose)
    with output.holding_warnings():
        enter(project)
        options = given(
            prices=prices, price_factor=price_factor, method=method and lookup.one_method(method)
        )
        hybrid = run(
            database,
            table,
            name=name,
            concordance=concordance,
            correction=correction,
            price_sigma=price_sigma,
            overwrite=overwrite,
            **options,
        )
        ledger, left_alone = hybrid.ledger, hybrid.left_alone
    if as_json:
        tables = {"ledger": ledger.to_dict("records"), "left_alone": left_alone.to_dict("records")}
        print_json({"name": name, **tables})
    elif verbose:
        removed = ledger.head(10)[["process", "sector_name", "money", "impact"]]
        removed = removed.rename(columns={"sector_name": "sector"}).map(
            lambda x: f"{x:.3g}" if isinstance(x, float) else x
        )
        reasons = left_alone["reason"].value_counts().rename("activities").reset_index()
        typer.echo(f"Wrote the database {name!r}.")
        _print({"largest removals": removed.to_dict("records")}, as_json=False)
        _print({"activities left alone": reasons.to_dict("records")}, as_json=False)
    else:
        print_hybrid(name, ledger, left_alone, output.held)

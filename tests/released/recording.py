"""What a release computes, stores and offers, recorded through its public names alone.

At a release, run `python -m tests.released.recording FOLDER`. Never change a recorded folder.
"""

import hashlib
import inspect
import json
import os
import pickle
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import typer

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt import cli

DEMO = Path(bwu.__file__).parent / "study" / "wolff2020"
DEMAND, DRAWS = {("hybrid", "frame"): 1}, 64
RANDOM = ("group", "identity")  # which are new on every write


def rows_of(project):
    """Every node of a project's folder with its exchanges, as they are stored."""
    with closing(sqlite3.connect(project / "lci" / "databases.db")) as store:
        nodes = {
            (database, code): {**pickle.loads(data), "exchanges": []}
            for database, code, data in store.execute(
                "SELECT database, code, data FROM activitydataset ORDER BY database, code"
            )
        }
        for (data,) in store.execute("SELECT data FROM exchangedataset ORDER BY id"):
            exchange = pickle.loads(data)
            nodes[tuple(exchange["output"])]["exchanges"].append(exchange)
    return [{k: v for k, v in node.items() if k != "id"} for node in nodes.values()]


def rounded(value):
    """To seven digits, also inside our JSON fields, since processors differ in the last."""
    if isinstance(value, str) and value.startswith('{"version"'):
        value = {k: v for k, v in json.loads(value).items() if k not in RANDOM}
    if isinstance(value, dict):
        return {key: rounded(one) for key, one in sorted(value.items())}
    if isinstance(value, list | tuple):
        return [rounded(one) for one in value]
    return float(f"{value:.7g}") if isinstance(value, float) else value


def study(name, release, folder):
    """The seeded scores of the demo or a release's template, and a digest of each stored node."""
    path = DEMO if name == "demo" else release / "template"
    result = bwu.run_study(path, folder / "out", iterations=DRAWS, seed=1).result
    results = [result[bill] for bill in result.names] if hasattr(result, "names") else [result]
    (project,) = (folder / "out").glob("brightway/*/lci/databases.db")
    digest = hashlib.sha256(json.dumps(rounded(rows_of(project.parents[1]))).encode())
    return {"scores": [one.scores.tolist() for one in results], "fields": digest.hexdigest()}


def write_hybrid():
    """A project with most kinds of stored field."""
    from tests.economy import hybridize, write_example
    from tests.helpers import exchange, node, source

    write_example(more={"scrap": [("co2", 0.5)]}, emission_sigma=0.1)
    bwu.annotate([node("steel"), exchange("frame", "steel")], source("Metering", reducible=True))
    bwu.annotate("db", source("Old data", justification="From 2005"))
    bwu.quantify(exchange("frame", "steel"), bwu.Pedigree([2, 3, 1, 1, 2], basic="material"))
    bwu.quantify(exchange("frame", "co2"), bwu.Distribution("log_logistic", alpha=8, beta=10))
    emissions = [exchange("steel", "co2"), exchange("power", "co2")]
    bwu.quantify(emissions, bwu.Percent(10))
    bwu.correlate(emissions, 0.5, name="Fuel")
    bwu.rate(node("steel"), bwu.DataQuality(technology=2, geography=1, time=3, precision=2))
    bwu.add_choice(node("frame"), [node("steel"), node("scrap")], 2, name="Bolts")
    given = {
        "concordance": {"frame": "metal", "steel": "metal", "scrap": "metal", "power": "energy"}
    }
    given["prices"] = {"frame": 100.0, "steel": 2.0, "scrap": 1.0, "power": 0.5}
    hybridize("subtract", price_sigma=0.2, intensity_sigma=0.1, **given)


def run_hybrid(draws=DRAWS, **options):
    from tests.helpers import METHOD

    return bwu.monte_carlo(DEMAND, METHOD, draws, seed=1, **options)


def arguments_of(function):
    """Each as [name, whether it can be given by position, its default or None if it has none]."""
    return [
        [
            name,
            one.kind != one.KEYWORD_ONLY,
            None if one.default is one.empty else repr(one.default),
        ]
        for name, one in inspect.signature(function).parameters.items()
        if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL) and not name.startswith("_")
    ]


def interface():
    """The arguments of every public function, class and method, and each command's flags."""
    found = {}
    for name in bwu.__all__:
        thing = getattr(bwu, name)
        is_built_in = inspect.isclass(thing) and issubclass(thing, Exception | dict)
        # Only the package makes results.
        has_arguments = callable(thing) and not is_built_in and not name.endswith("Result")
        found[name] = arguments_of(thing) if has_arguments else []
        for member in dir(thing) if inspect.isclass(thing) and not is_built_in else ():
            if not member.startswith("_"):
                value = getattr(thing, member)
                is_method = inspect.isroutine(value) and callable(value)
                found[f"{name}.{member}"] = arguments_of(value) if is_method else []
    commands = typer.main.get_command(cli.app).commands
    flags = {
        name: sorted(flag for one in command.params for flag in one.opts + one.secondary_opts)
        for name, command in commands.items()
    }
    return {"names": found, "flags": flags}


def record(folder, scratch):
    os.environ["BRIGHTWAY2_DIR"] = str(scratch)
    import bw2data as bd

    found = {"interface": interface()}
    bwu.init_study(folder / "template")
    found["studies"] = {name: study(name, folder, scratch / name) for name in ("demo", "template")}
    bd.projects.set_current("hybrid")
    write_hybrid()
    run_hybrid(DRAWS // 2, checkpoint=folder / "checkpoint.bwu")
    found["hybrid"] = {
        "scores": run_hybrid().scores.tolist(),
        "databases": {name: bd.databases[name] for name in bd.databases},
        "nodes": rows_of(bd.projects.dir),
    }
    for name, content in found.items():
        (folder / f"{name}.json").write_text(json.dumps(content) + "\n")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(sys.argv[1]).resolve(), Path(scratch))

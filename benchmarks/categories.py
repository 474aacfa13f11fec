"""The job that people really run: sixteen impact categories, ranked and reported, and scenarios.

Run `python -m benchmarks.categories` from the repository, with nothing else running.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

import bw_uncertainty_mgmt as bwu

from . import generate
from .common import apart, open_project, peak_gb, report, run_parts, timed
from .generate import FLOWS, METHOD, NAME
from .speed import DRAWS, WIRINGS, error_of, prepared, run, stock
from .starting import SHARED

Key, Methods = tuple[str, str], list[tuple[str, ...]]


def stock_weighing(project: str, key: Key, methods: Methods, draws: int) -> float:
    """Seconds for a draw of `IterativeLCA`, whose one inventory is weighed by each method."""
    demand = {open_project(project).get_activity(key): 1}
    import bw2calc as bc

    lca = bc.IterativeLCA(demand, methods[0], use_distributions=True)
    lca.lci()
    factors = []
    for method in methods:
        lca.switch_method(method)
        factors.append(lca.characterization_matrix.diagonal())
    weights = np.array(factors)

    def draw() -> Any:
        next(lca)
        return weights @ (lca.biosphere_matrix @ lca.supply_array)

    draw()
    return timed(lambda: [draw() for _ in range(draws)])[0] / draws


def together(key: Key, methods: Methods, draws: int = DRAWS, **options: Any) -> tuple[float, Any]:
    demands = {"a": {key: 1}}
    return timed(
        lambda: bwu.multi_monte_carlo(demands, methods, draws, seed=1, progress=False, **options)
    )


def with_categories(project: str, data: generate.Generated) -> tuple[Key, Methods]:
    key, methods = prepared(project, data), generate.write_categories(data)
    together(key, methods, 600)  # compiles
    return key, methods


def _against_stock(name: str, project: str, key: Key, methods: Methods, draws: int) -> list[float]:
    """The ratio, and the largest error."""
    theirs = apart(stock_weighing, project, key, methods, 100)
    seconds, many = together(key, methods, draws)
    report(f"{name}: IterativeLCA, ms a draw", theirs * 1e3)
    report("  multi_monte_carlo, ms a draw", seconds / draws * 1e3)
    counts = many["a", methods[0]].solver_counts
    report("  share of draws not settled by sweeps", 1 - counts["iterative"] / draws)
    return [theirs * draws / seconds, max(error_of(many["a", m], 2) for m in methods[::3])]


def sixteen() -> bool:
    key, methods = with_categories("benchmark", generate.generate())
    ratio, error = _against_stock("16 methods", "benchmark", key, methods, DRAWS)
    return report("  ratio", ratio, over=80) & report("  largest error", error, under=1e-5)


def ranked() -> bool:
    key, methods = with_categories("benchmark", generate.generate())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.html"
        apart(_compile, key, methods, path)
        draws, many = together(key, methods, 2000)
        seconds, _ = timed(lambda: [many["a", method].ranking() for method in methods])
        report("2,000 draws under 16 methods, s", draws)
        met = report("ranking all 16, over that", seconds / draws, under=5)
        report("their report, s", timed(lambda: many.to_html(path))[0])
    return report("peak GB", peak_gb(), under=2.5) & met


def _compile(key: Key, methods: Methods, path: Path) -> None:
    open_project()
    together(key, methods[:2], 600)[1].to_html(path)


def two_options() -> bool:
    key, methods = with_categories("benchmark", data := generate.generate())
    demands = {"a": {key: 1}, "b": {(NAME, f"a{data.demanded - 1}"): 1}}
    many = bwu.multi_monte_carlo(demands, methods, 2000, seed=1, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.html"
        report("the report of 2 options by 16 methods, s", timed(lambda: many.to_html(path))[0])
        report("  peak GB", peak_gb())
        return report("  MB", path.stat().st_size / 1e6, under=5)


def growth() -> bool:
    key, methods = with_categories("benchmark", data := generate.generate())
    more = generate.write_categories(data, seed=1)[1:5]
    few, tenfold = (together(key, own, 2000)[0] for own in (methods[:2], [*methods, *more]))
    short, long = (together(key, methods, draws)[0] for draws in (1000, 10_000))
    return report("ten times the methods: time", tenfold / few, under=10) & report(
        "ten times the draws under 16 methods: time", long / short, under=10
    )


def wirings() -> bool:
    met = []
    for name, wiring in WIRINGS.items():
        key, methods = with_categories(name, generate.generate(6_000, wiring=wiring))
        ratio, error = _against_stock(f"6,000 activities, {name}", name, key, methods, 2000)
        report("  ratio", ratio)
        met.append(report("  largest error", error, under=1e-5))
    return all(met)


def _write_open(name: str) -> None:
    """With the same pedigree on every exchange, and 15 more methods of its commonest flows."""
    from examples.uslci_useeio import import_uslci

    if METHOD in (bd := open_project(name)).methods:
        return
    import_uslci(bd, SHARED / "data" / name, ["type", "amount"])
    bwu.quantify("uslci", bwu.Pedigree([2, 3, 2, 3, 2], basic=0.0006))
    bd.databases.clean()
    bd.Database("uslci").process()
    exchanges = pd.read_csv(SHARED / "data" / name / "exchanges.csv.gz", low_memory=False)
    flows = exchanges["input"][exchanges["type"] == "biosphere"].value_counts().index[:700]
    rng, sizes = np.random.default_rng(0), [500, 400, 200, *range(24, 96, 6)]
    for number, size in enumerate(sizes, 2):
        own = rng.choice(flows, min(size, len(flows)), replace=False)
        (method := bd.Method((NAME, f"category {number}"))).register()
        method.write([(("flows", flow), float(10 ** rng.normal(0, 2))) for flow in own])
    bd.Method(("IPCC", "GWP100")).copy(METHOD)


def open_data() -> bool:
    met = []
    demanded = {
        "uslci": "62993671-574c-3fc5-b66a-6be3bb21ad3d",
        "premise": "12acb1881457ccf673fd92924d992dcf",
    }
    for name, code in demanded.items() if SHARED.is_dir() else ():
        apart(_write_open, name)
        open_project(name)
        key, methods = ("uslci", code), [METHOD, *((NAME, f"category {n}") for n in range(2, 17))]
        run(key, 600), together(key, methods, 600)
        (theirs,), (seconds, result) = apart(stock, name, key, 100, 0), run(key)
        report(f"{name}, one method: ratio to IterativeLCA", theirs * DRAWS / seconds)
        ratio, error = _against_stock(f"{name}, 16 methods", name, key, methods, DRAWS)
        report("  ratio", ratio)
        met.append(report("  largest error", max(error, error_of(result, 3)), under=1e-5))
    return all(met)


def scenarios() -> bool:
    key, rng = prepared("benchmark", data := generate.generate()), np.random.default_rng(0)
    parts = []
    for kind, database, prefix, e in (
        ("technosphere", NAME, "a", data.technosphere),
        ("biosphere", FLOWS, "f", data.biosphere),
    ):
        rows = rng.choice(len(e.amount), 10_000, replace=False)
        columns = {
            "from key": [repr((database, f"{prefix}{i}")) for i in e.input[rows]],
            "to key": [repr((NAME, f"a{j}")) for j in e.output[rows]],
            "flow type": kind,
        }
        for year in range(2030, 2080, 10):
            columns[str(year)] = e.amount[rows] * rng.uniform(0.5, 1.2, len(rows))
        parts.append(pd.DataFrame(columns))
    with tempfile.TemporaryDirectory() as folder:
        pd.concat(parts).to_csv(path := Path(folder) / "scenarios.csv", index=False)
        together(key, [METHOD], 600, scenarios=path)  # compiles
        before, (seconds, _) = run(key)[0], together(key, [METHOD], scenarios=path)
    one = median([before, run(key)[0]])
    return report("5 scenarios of 20,000 rows, over one run", seconds / one, under=5)


if __name__ == "__main__":
    parts = (sixteen, ranked, two_options, growth, wirings, open_data, scenarios)
    sys.exit(run_parts(__doc__, *parts))

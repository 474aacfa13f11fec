"""Hybridising a database of ecoinvent's size, and linking a table of EXIOBASE's.

Run `python -m benchmarks.hybrid` from the repository, with nothing else running.
"""

from __future__ import annotations

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bw_uncertainty_mgmt as bwu

from . import generate
from .common import apart, open_project, peak_gb, report, run_parts, timed

CO2 = {"CO2": (generate.FLOWS, "f0")}
DRAWS = 10_000
USEEIO = Path(__file__).resolve().parents[2] / "shared" / "data" / "useeio"


def coefficients(size: int, density: float) -> pd.DataFrame:
    """Each sector buys a skewed 30% to 70% of its output."""
    rng, codes = np.random.default_rng(size), [f"s{i}" for i in range(size)]
    a = np.empty((size, size))
    for row in a:
        row[:] = rng.lognormal(0, 2.5, size) * (rng.random(size) < density)
    a *= rng.uniform(0.3, 0.7, size) / a.sum(axis=0)
    return pd.DataFrame(a, codes, codes, copy=False)


def generated_table() -> bwu.IOTable:
    a = coefficients(400, 0.6)
    q = pd.DataFrame(np.random.default_rng(0).lognormal(-2, 1, (1, 400)), ["CO2"], a.index)
    return bwu.IOTable.from_coefficients(a, q, currency="EUR")


def useeio_table() -> bwu.IOTable:
    files = USEEIO / "A.csv.gz", USEEIO / "ghg_intensities.csv.gz"
    options = {"emissions_unit": "kg/USD", "stressors": {"direct": "CO2"}, "currency": "USD"}
    return bwu.read_io_table(*files, **options)


# Each with its spreads.
TABLES = {
    "fixed emissions": (generated_table, {}),
    "uncertain emissions": (generated_table, {"emission_sigma": 0.2}),
    "USEEIO": (useeio_table, {}),
    "USEEIO with uncertain cells": (useeio_table, {"cell_sigma": 0.1}),
}


def hybridise(correction: str, table: str) -> tuple[float, float]:
    open_project()
    data, (read, spreads) = generate.generate(), TABLES[table]
    economy, codes = read(), [f"a{j}" for j in range(data.size)]
    listed = economy.coefficients().index
    sectors = listed[np.arange(data.size) * len(listed) // data.size]

    def work() -> None:
        bwu.add_io_database(economy, table, flows=CO2, **spreads)
        bwu.hybridize(
            generate.NAME,
            table,
            name="hybrid",
            concordance=dict(zip(codes, sectors, strict=True)),
            prices=dict(zip(codes, np.abs(data.unit), strict=True)),
            correction=correction,
            price_sigma=0.3,
            intensity_sigma=0.2,
        )

    return timed(work)[0], peak_gb()


def simulate(code: str, draws: int) -> float:
    """The hybrid's time over the process run's, each the best of three with warm caches."""
    open_project()
    warnings.simplefilter("ignore", bwu.DataWarning)  # runaway draws

    def run(database: str, count: int) -> float:
        demand = {(database, code): 1}
        return timed(
            lambda: bwu.monte_carlo(demand, generate.METHOD, count, seed=1, progress=False)
        )[0]

    for database in (generate.NAME, "hybrid"):
        run(database, 16)
    times = [[run(database, draws) for database in (generate.NAME, "hybrid")] for _ in range(3)]
    plain, hybrid = np.min(times, axis=0)
    return float(hybrid / plain)


def write_large(path: Path) -> None:
    a = coefficients(9_800, 0.35)
    with path.open("w") as file:
        print("", *a.columns, sep="\t", file=file)
        for code, row in zip(a.index, a.to_numpy(), strict=True):
            print(
                code,
                "\t".join([f"{x:.6g}" if x else "0" for x in row.tolist()]),
                sep="\t",
                file=file,
            )


def link_large(path: Path) -> tuple[float, float]:
    bd = open_project()
    for name in {"large", "building"} & set(bd.databases):
        del bd.databases[name]
    bd.Database("building").write({("building", "b"): {"name": "building", "exchanges": []}})
    direct = pd.DataFrame({"CO2": np.full(9_800, 0.2)}, [f"s{i}" for i in range(9_800)])

    def work() -> None:
        bwu.add_io_database(
            bwu.read_io_table(path, direct, emissions_unit="kg/EUR"), "large", flows=CO2
        )
        bwu.link_sector(
            ("building", "b"),
            ("large", "s7"),
            1e6,
            correction=bwu.Drop(["s1", "s2"]),
            factor=bwu.Factor("f", sigma=0.4),
        )

    return timed(work)[0], peak_gb()


def run_large() -> tuple[float, float]:
    open_project()
    return timed(lambda: bwu.monte_carlo({("building", "b"): 1}, generate.METHOD, seed=1))[
        0
    ], peak_gb()


def case(correction: str, table: str, draws: int = DRAWS, target: float = 2) -> bool:
    apart(generate.write_once, data := generate.generate())
    (seconds, peak), name = apart(hybridise, correction, table), f"{correction}, {table}"
    ratio = apart(simulate, data.key[1], draws)
    met = [
        report(f"{name}: hybridize, s", seconds, under=180),
        report(f"{name}: peak GB", peak, under=4),
        report(f"{name}: {draws:,} draws over process only", ratio, under=target),
    ]
    return all(met)


def binary() -> bool:
    return case("binary", "fixed emissions")


def subtract() -> bool:
    return case("subtract", "fixed emissions")


def uncertain() -> bool:
    return case("subtract", "uncertain emissions") & case("tierwise", "uncertain emissions")


def tierwise() -> bool:
    return case("tierwise", "fixed emissions")


def useeio() -> bool:
    """A published table, which has negative cells."""
    return not USEEIO.is_dir() or case("tierwise", "USEEIO", target=3)


def cells() -> bool:
    return not USEEIO.is_dir() or case("tierwise", "USEEIO with uncertain cells", 1000, target=3)


def large() -> bool:
    if not (path := Path(os.environ["BRIGHTWAY2_DIR"]) / "large.txt").exists():
        apart(write_large, path)
    met = []
    for step, call, limit in (
        ("read, write and link", (link_large, path), 300),
        ("10,000 draws", (run_large,), None),
    ):
        seconds, peak = apart(*call)
        met.append(report(f"9,800 sectors: {step}, s", seconds, under=limit))
        met.append(report(f"9,800 sectors: {step}, peak GB", peak, under=8))
    return all(met)


if __name__ == "__main__":
    sys.exit(run_parts(__doc__, binary, subtract, uncertain, tierwise, useeio, cells, large))

"""Hybridise the US Life Cycle Inventory with USEEIO, then simulate and rank Portland cement.

Run `python examples/uslci_useeio.py DATA`, where DATA has the folders `uslci` and `useeio`.

USLCI has no prices or sector codes. The prices in `uslci_sectors.csv` are illustrative, and its
concordance is model-labelled, so the scores show the method and are not US benchmarks.
"""

import argparse
import os
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import bw_uncertainty_mgmt as bwu

METHOD, GHG = ("IPCC", "GWP100"), ("flows", "ghg")
CEMENT = "62993671-574c-3fc5-b66a-6be3bb21ad3d"
FIELDS = ["type", "amount", "uncertainty type", "loc", "scale", "minimum", "maximum"]


def import_uslci(bd, folder: Path, read: list[str] = FIELDS) -> pd.DataFrame:
    activities, flows, exchanges = (
        pd.read_csv(folder / f"{name}.csv.gz", low_memory=False)
        for name in ("activities", "flows", "exchanges")
    )
    emissions = {
        ("flows", f.code): {"name": f.name, "type": "emission"} for f in flows.itertuples()
    }
    emissions[GHG] = {"name": "Greenhouse gases, as CO2-eq", "unit": "kg", "type": "emission"}
    bd.Database("flows").write(emissions)
    data = {
        ("uslci", a.code): {"name": a.name, "unit": a.unit, "location": "US", "exchanges": []}
        for a in activities.itertuples()
    }
    for row in exchanges.to_dict("records"):
        fields = {name: row[name] for name in read if pd.notna(row[name])}
        input = ("flows" if row["type"] == "biosphere" else "uslci", row["input"])
        data["uslci", row["activity"]]["exchanges"].append({"input": input, **fields})
    bd.Database("uslci").write(data, process=False)
    factors = pd.read_csv(folder / "gwp100.csv")
    bd.Method(METHOD).register(unit="kg CO2-eq")
    bd.Method(METHOD).write(
        [(GHG, 1), *((("flows", f.flow), f.factor) for f in factors.itertuples())]
    )
    return activities[~activities["cutoff"]]


def main(folder: Path) -> None:
    import bw2data as bd

    print(__doc__.split("\n\n")[-1])
    activities = import_uslci(bd, folder / "uslci")
    table = bwu.read_io_table(
        folder / "useeio" / "A.csv.gz",
        folder / "useeio" / "ghg_intensities.csv.gz",
        emissions_unit="kg/USD",
        stressors={"direct": "GHG"},
        currency="USD",
        year=2012,
    )
    table.names.update(pd.read_csv(folder / "useeio" / "sectors.csv.gz", index_col="code")["name"])
    bwu.add_io_database(table, "useeio", flows={"GHG": GHG})

    rules = pd.read_csv(Path(__file__).with_name("uslci_sectors.csv"), dtype={"sector": str})
    activities = activities.assign(category=activities["category"].str.split("::").str[-1])
    mapped = activities.merge(rules, on=["category", "unit"])[["code", "sector", "price"]]
    hybrid = bwu.hybridize(
        "uslci",
        "useeio",
        name="uslci hybrid",
        concordance=mapped,
        prices=mapped,
        correction="subtract",
        price_sigma=0.3,
        intensity_sigma=0.2,
        method=METHOD,
    )
    print(hybrid, "\n\nkg CO2-eq for 1 kg of cement, under each correction:")
    print(hybrid.compare().set_index("code").loc[CEMENT].to_string())

    demand = {(hybrid.name, CEMENT): 1}
    result = bwu.monte_carlo(demand, METHOD, 5_000, seed=1, on_invalid="constant")
    print("", result, "", sep="\n")
    shown = {
        "Removed": bwu.ledger(demand, METHOD)[["process", "sector_name", "money", "impact"]],
        "Paths": bwu.structural_paths(demand, METHOD, limit=5)[["share", "path"]],
        "Uncertainties": result.ranking()[["total", "source", "activity_name", "name"]],
    }
    for title, frame in shown.items():
        print(title, frame.head(6).to_string(index=False, max_colwidth=70), "", sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BRIGHTWAY2_DIR"] = scratch  # apart from your own projects
        main(parser.parse_args().data)

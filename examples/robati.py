"""Fifty years of an Australian office, after Robati, Daly and Kokogiannakis (2019).

Run `python examples/robati.py DATA`, where DATA has `robati2019/materials.csv`.
"""

import os
import sys
import tempfile
from pathlib import Path

import pandas as pd

import bw_uncertainty_mgmt as bwu

STUDY = """
bill = {{ file = "bill.csv", rounding = false }}
factors = {{ file = "factors.csv", distribution = "normal" }}
transport = {{ dataset = "Lorry" }}
building = {{ life = 50, shortest_life = 5, replacements = "{}" }}
"""


def main(data: Path, folder: Path) -> None:
    rows = pd.read_csv(data / "robati2019/materials.csv", dtype=str)
    # The paper's transport is quantity / 39 * 0.07155 * distance, whatever the unit. So each unit
    # is entered as a piece of one tonne.
    bill = {
        "Description": rows["material"],
        "Quantity": rows["quantity"],
        "Unit": "nr",
        "Material": rows["material"],
        "Unit mass": "1 t",
        "Life": rows["lifetime_mean_years"] + " sd " + rows["lifetime_sd_years"],
        "Distance": rows["distance_mean_km"] + " sd " + rows["distance_sd_km"],
    }
    means, sds = rows["kg_co2e_per_unit_mean"], rows["kg_co2e_per_unit_sd"]
    factors = pd.DataFrame({"Name": rows["material"], "Unit": "nr", "Mean": means, "SD": sds})
    factors.loc[len(factors)] = ["Lorry", "tkm", str(0.07155 / 39), "0"]
    pd.DataFrame(bill).to_csv(folder / "bill.csv", index=False)
    factors.to_csv(folder / "factors.csv", index=False)
    for replacements in ("ratio", "whole"):
        (folder / "study.toml").write_text(STUDY.format(replacements))
        s = bwu.run_study(folder, iterations=100_000, seed=1).result.summary() / 1000
        print(f"{replacements}: {s['deterministic']:.1f} t; {s['mean']:.0f} +- {s['sd']:.0f} t")
    print("Published, by ratio: 3,828 +- 502 t, which does not follow from the paper's own table.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.environ["BRIGHTWAY2_DIR"] = scratch  # so that your own projects stay closed
        main(Path(sys.argv[1]), Path(scratch))

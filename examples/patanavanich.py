"""How little of a bill needs to be specified, after Patanavanich (2011).

Run `python examples/patanavanich.py DATA`, where DATA has `patanavanich2011/taxonomy.csv`.

The thesis publishes neither its bills nor its ecoinvent scores, so both are illustrative here.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bw_uncertainty_mgmt as bwu

METHOD, ENERGY = ("energy demand",), ("flows", "energy")


def main(data: Path) -> None:
    import bw2data as bd

    path, rng = data / "patanavanich2011/taxonomy.csv", np.random.default_rng(1)
    rows, scores = pd.read_csv(path), 30.0
    # Datasets are the more alike, the more classes they share.
    for level, sigma in enumerate((0.8, 0.6, 0.4, 0.2, 0.1), 1):
        classes = rows.groupby(list(rows.columns[:level])).ngroup().to_numpy()
        scores = scores * rng.lognormal(0, sigma, len(rows))[classes]

    bd.Database("flows").write({ENERGY: {"name": "Energy", "type": "natural resource"}})
    bd.Method(METHOD).register(unit="MJ")
    bd.Method(METHOD).write([(ENERGY, 1)])
    datasets = {}
    for name, score in zip(rows["level5"], scores.tolist(), strict=True):
        use = {"input": ENERGY, "type": "biosphere", "amount": score}
        datasets["materials", name] = {"name": name, "unit": "kg", "exchanges": [use]}
    bd.Database("materials").write(datasets)

    keys = [list(datasets)[i] for i in rng.choice(len(datasets), 30, replace=False)]
    bill = {f"part {i}": (key, rng.lognormal(0, 2)) for i, key in enumerate(keys)}
    found = bwu.streamline(bill, bwu.read_taxonomy(path, "materials"), METHOD, 2000, seed=1)
    table = found.table()
    print(table.round(3).to_string(), f"Herfindahl index: {found.herfindahl:.2f}", sep="\n")
    adm, cov, mixed_adm, mixed_cov = table.loc[1, ["adm", "mad_cov", "mixed_adm", "mixed_mad_cov"]]
    print(f"At level 1: ADM {adm:.1%}, MAD-COV {cov:.1%} (published averages: 49.8% and 34.0%)")
    print(f"With the set of interest: {mixed_adm:.1%} and {mixed_cov:.1%} (3.0% and 5.8%)")
    print("Its bills and scores are other ones, so only the size of the drop can be compared.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["BRIGHTWAY2_DIR"] = folder  # so that your own projects stay closed
        main(Path(sys.argv[1]))

"""Long bills of quantities, and very many draws of a small one.

Run `python -m benchmarks.studies` from the repository, with nothing else running.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bw_uncertainty_mgmt as bwu

from .common import open_project, peak_gb, report, run_parts, timed


def seconds_for(lines: int, draws: int, materials: int) -> float:
    """From the files to the result: reading, mapping, building the project, and simulating."""
    open_project()
    rng, names = np.random.default_rng(0), [f"material {i:03}" for i in range(materials)]
    described = [f"{name}, in part {i}" for i, name in enumerate(rng.choice(names, lines))]
    tables = {
        "bill": {"Description": described, "Quantity": rng.integers(5, 900, lines), "Unit": "m3"},
        "rules": {"Match": names, "Material": names, "Density": "2000 ± 200"},
        "factors": {"Name": names, "Unit": "kg", "Mean": 1.5, "SD": 0.3},
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            pd.DataFrame(table).to_csv(Path(folder) / f"{name}.csv", index=False)
        (Path(folder) / "study.toml").write_text("".join(f'{n} = "{n}.csv"\n' for n in tables))
        return timed(lambda: bwu.run_study(folder, iterations=draws, seed=1, progress=False))[0]


def bills() -> bool:
    seconds_for(20, 100, 5)  # compiles
    short = seconds_for(5_000, 10_000, 200)
    met = report("5,000 lines, 10,000 draws, s", short, under=30)
    return (
        report("50,000 lines, over that", seconds_for(50_000, 10_000, 200) / short, under=12) & met
    )


def draws() -> bool:
    from examples import pomponi

    open_project("pomponi")
    demand, method = pomponi.build()["full data"], pomponi.METHOD
    bwu.monte_carlo(demand, method, 100)
    seconds = timed(lambda: bwu.monte_carlo(demand, method, 10**7, progress=False).summary())[0]
    return report("ten million draws, s", seconds, under=10) & report("  GB", peak_gb(), under=1)


if __name__ == "__main__":
    sys.exit(run_parts(__doc__, bills, draws))

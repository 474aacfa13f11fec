"""Is a range as good as a full data set? After Pomponi, D'Amico and Moncaster (2017).

Their inputs are not reproduced here, so these five materials are illustrative.
"""

import os
import tempfile

import numpy as np

import bw_uncertainty_mgmt as bwu

METHOD, CO2 = ("embodied carbon",), ("flows", "co2")
MASSES = {"concrete": 2400, "steel": 120, "glass": 40, "brick": 900, "insulation": 30}  # kg
FACTORS = {"concrete": 0.13, "steel": 1.5, "glass": 0.9, "brick": 0.24, "insulation": 1.3}


def build() -> dict[str, dict[tuple[str, str], float]]:
    """One wall twice: from normals fitted to 200 points, and from only the points' ranges."""
    import bw2data as bd

    bd.Database("flows").write({CO2: {"name": "CO2-eq", "type": "emission"}})
    bd.Method(METHOD).register(unit="kg CO2-eq")
    bd.Method(METHOD).write([(CO2, 1)])
    rng, demands = np.random.default_rng(1), {}
    points = {name: rng.normal(x, 0.1 * x, 200) for name, x in FACTORS.items()}
    for route in ("full data", "range only"):
        emission = {"input": CO2, "type": "biosphere", "amount": 1}
        data = {(route, n): {"name": n, "unit": "kg", "exchanges": [{**emission}]} for n in MASSES}
        bd.Database(route).write(data)
        for name, own in points.items():
            family = "normal" if route == "full data" else "uniform"
            bwu.fit(own, bd.get_activity((route, name)).biosphere(), families=[family])
        demands[route] = {(route, name): mass for name, mass in MASSES.items()}
    return demands


def main() -> None:
    results = {route: bwu.monte_carlo(d, METHOD, 100_000, seed=1) for route, d in build().items()}
    full, scarce = (result.summary() for result in results.values())
    print(
        f"Mean, range over full data: {scarce['mean'] / full['mean']:.3f} (published: they agree)"
    )
    print(f"SD, range over full data: {scarce['sd'] / full['sd']:.2f} (published: within about 1%)")
    print("200 normal points span about 5.5 SD, and a uniform that wide has an SD of 1.6.\n")
    trace = results["full data"].convergence(10, sizes=[10**n for n in range(1, 7)])
    print("The mean in ten runs:", trace.groupby("draws")["mean"].agg(["min", "max"]), sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["BRIGHTWAY2_DIR"] = folder  # so that your own projects stay closed
        main()

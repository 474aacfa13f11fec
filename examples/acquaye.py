"""One intensity for a class of buildings, after Acquaye, Duffy and Basu (2011).

The materials' distributions are from their Table 1, taken as kg CO2-eq for a kg. They do not
publish their seven bills, so these are illustrative.
"""

import os
import tempfile

import numpy as np

import bw_uncertainty_mgmt as bwu

METHOD, CO2 = ("embodied carbon",), ("flows", "co2")
MATERIALS = {
    "steel": bwu.Distribution("kumaraswamy", alpha1=2.1, alpha2=99, a=0.22, b=20),
    "timber": bwu.Distribution("kumaraswamy", alpha1=0.34, alpha2=1.7, a=0.27, b=3.9),
    "stone": bwu.Distribution("gamma", alpha=0.32, beta=0.21, gamma=0.06),
    "brick": bwu.Distribution("kumaraswamy", alpha1=0.28, alpha2=1.7, a=0.18, b=2.8),
}
TONNES = {"steel": 2000, "timber": 400, "stone": 9000, "brick": 3000}


def main() -> None:
    import bw2data as bd

    bd.Database("flows").write({CO2: {"name": "CO2-eq", "type": "emission"}})
    bd.Method(METHOD).register(unit="g CO2-eq")
    bd.Method(METHOD).write([(CO2, 1000)])
    emission = {"input": CO2, "type": "biosphere"}
    bd.Database("materials").write(
        {
            ("materials", name): {"name": name, "exchanges": [{**emission, "amount": own.median()}]}
            for name, own in MATERIALS.items()
        }
    )
    for name, own in MATERIALS.items():
        bwu.quantify(bd.get_activity(("materials", name)).biosphere(), own)

    rng, results, costs = np.random.default_rng(1), {}, {}
    for i in range(7):
        bill = {("materials", name): t * rng.uniform(500, 1500) for name, t in TONNES.items()}
        results[i], costs[i] = bwu.monte_carlo(bill, METHOD, seed=i), rng.uniform(4e6, 8e6)
    pooled = bwu.pool(results, costs)
    print("In g/EUR:", pooled.summary().round(), pooled.sensitivity().round(), sep="\n")
    print(pooled.fit(["wakeby", "gamma", "lognormal"]).table[["ks", "aic"]])

    theirs = bwu.Distribution("wakeby", alpha=1.5e5, beta=140, gamma=130, delta=0.77)
    print(
        f"Their Wakeby: mean {theirs.mean():.0f}, median {theirs.median():.0f}, "
        f"90th percentile {theirs.ppf(0.9):.0f}, SD {theirs.sd()}.\n"
        "Published: 1,636, 1,127 and 1,723. Its parameters are printed to two digits."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["BRIGHTWAY2_DIR"] = folder  # so that your own projects stay closed
        main()

"""A hook that ties one amount to another, watches a flow, and stops once the mean is known well.

Run `python examples/own_hook.py`. It works in a temporary Brightway project.
"""

import os
import tempfile

import numpy as np

import bw_uncertainty_mgmt as bwu

METHOD = ("example", "climate")


class FuelMix(bwu.Hook):
    """The boiler burns 10 MJ of gas and biogas together, in a share that is not known."""

    reads = ("inventory",)

    def __init__(self, gas, biogas):
        self.writes = [gas, biogas]

    def start(self, run):
        self.row = run.flows.index(("flows", "methane"))
        self.scores, self.methane = np.zeros(0), np.zeros(0)

    def after_sampling(self, batch):
        gas, biogas = self.writes
        share = 0.4 * batch.uniform("biogas share")
        batch[gas], batch[biogas] = 10 * (1 - share), 10 * share

    def after_solving(self, batch):
        return batch.scores, batch.inventory[self.row]

    def merge(self, part):
        self.scores = np.append(self.scores, part[0])
        self.methane = np.append(self.methane, part[1])

    def should_stop(self):
        error = self.scores.std() / np.sqrt(len(self.scores))
        return len(self.scores) >= 1000 and error < 0.001 * self.scores.mean()

    def finish(self, scores):
        print(f"Stopped after {len(scores):,} draws. Methane: {self.methane.mean():.4f} kg.")


def build(bd):
    def activity(name, *exchanges):
        return {"name": name, "unit": "MJ", "location": "GLO", "exchanges": list(exchanges)}

    def emits(flow, amount, sigma):
        spread = {"uncertainty type": 2, "loc": np.log(amount), "scale": sigma}
        return {"input": ("flows", flow), "type": "biosphere", "amount": amount, **spread}

    def burns(fuel, amount):
        return {"input": ("heat", fuel), "type": "technosphere", "amount": amount}

    flows = {("flows", name): {"name": name, "type": "emission"} for name in ("co2", "methane")}
    bd.Database("flows").write(flows)
    bd.Database("heat").write(
        {
            ("heat", "boiler"): activity("boiler", burns("gas", 8), burns("biogas", 2)),
            ("heat", "gas"): activity("gas", emits("co2", 0.056, 0.03)),
            ("heat", "biogas"): activity("biogas", emits("methane", 0.0004, 0.6)),
        }
    )
    bd.Method(METHOD).register(unit="kg CO2-eq")
    bd.Method(METHOD).write([(("flows", "co2"), 1), (("flows", "methane"), 27)])
    return bd.get_activity(("heat", "boiler"))


def main():
    import bw2data as bd  # only now, since it reads BRIGHTWAY2_DIR on import

    boiler = build(bd)
    fuels = {exchange.input["name"]: exchange for exchange in boiler.technosphere()}
    hook = FuelMix(fuels["gas"], fuels["biogas"])
    result = bwu.monte_carlo({boiler: 1}, METHOD, 1_000_000, seed=1, hooks=[hook])
    print(result)
    print(result.ranking()[["kind", "name", "first_order", "total"]])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["BRIGHTWAY2_DIR"] = folder
        main()

"""The three sectors of the corrections example, and the corrections written out plainly."""

import numpy as np
import pandas as pd

import bw_uncertainty_mgmt as bwu
from tests.helpers import write

SECTORS = ["energy", "metal", "services"]
A = np.array([[0.1, 0.2, 0.05], [0.05, 0.3, 0.02], [0.1, 0.1, 0.2]])
Q = np.array([2, 1, 0.1])
M = Q @ np.linalg.inv(np.eye(3) - A)
TABLE = bwu.IOTable(
    pd.DataFrame(A * 50, SECTORS, SECTORS),
    pd.Series(50, SECTORS),
    pd.DataFrame([Q * 5e4], ["CO2"], SECTORS),
    currency="EUR",
    year=2020,
    money_unit=1e3,
)
FLOWS = {"CO2": ("bio", "co2")}
CONCORDANCE = {"frame": "metal", "steel": "metal", "power": "energy"}
PRICES = {"frame": 100.0, "steel": 2.0, "power": 0.5}


def write_example(steel=20, more=None, **options):
    frame = [("co2", 10), ("steel", steel), ("power", 10)]
    write({"frame": frame, "steel": [("co2", 1.5)], "power": [("co2", 0.4)], **(more or {})})
    bwu.add_io_database(TABLE, "io", flows=FLOWS, **options)


def hybridize(correction="binary", **options):
    options = {"name": "hybrid", "concordance": CONCORDANCE, "prices": PRICES, **options}
    return bwu.hybridize("db", "io", correction=correction, **options)


def io_part(rule, u, v, price=None, a=A, q=Q):
    """The impact of the purchases u that stay, when the inputs are worth v."""
    m, v = q @ np.linalg.inv(np.eye(len(q)) - a), np.maximum(v, 0)
    if rule == "tierwise":
        y, r, total = u.copy(), v.copy(), 0.0
        for _ in range(300):
            d = np.minimum(r, np.maximum(y, 0))
            r, y = r - d, y - d
            total, y = total + q @ y, a @ y
        return total + m @ y
    if rule == "net spend":
        return m @ u * max(1 - v.sum() / price, 0)
    return m @ {"none": u, "binary": u * (v == 0), "subtract": u - np.clip(u, 0, v)}[rule]

"""The open databases in the shared data, written as their importers leave them."""

import math

import bw2data
import pandas as pd

from bw_uncertainty_mgmt.distributions import pedigree
from tests.helpers import METHOD, SHARED

INDICATORS = pedigree.INDICATORS[:5]
FIELDS = ("uncertainty type", "loc", "scale", "minimum", "maximum", "negative")


def load(name, repair=None):
    """Write the folder `name` as database "db". `repair` may change each exchange in place."""
    activities, flows, exchanges = (
        pd.read_csv(
            SHARED / "data" / name / f"{table}.csv.gz",
            low_memory=False,
            float_precision="round_trip",
        )
        for table in ("activities", "flows", "exchanges")
    )
    bio = {("bio", row.code): {"name": row.name, "type": "emission"} for row in flows.itertuples()}
    data = {
        ("db", row.code): {"name": row.name, "location": "GLO", "exchanges": []}
        for row in activities.itertuples()
    }
    for row in exchanges.to_dict("records"):
        exchange = {key: row[key] for key in ("type", "amount", *FIELDS) if not pd.isna(row[key])}
        exchange["input"] = ("bio" if row["type"] == "biosphere" else "db", row["input"])
        if "uncertainty type" in exchange:
            exchange["uncertainty type"] = int(exchange["uncertainty type"])
        if scores := {name: row[name] for name in INDICATORS if not pd.isna(row[name])}:
            exchange["pedigree"] = scores
        if repair:
            repair(exchange)
        data["db", row["activity"]]["exchanges"].append(exchange)
    bw2data.Database("bio").write(bio)
    bw2data.Database("db").write(data, process=bool(repair))
    method = bw2data.Method(METHOD)
    method.register()
    factors = pd.read_csv(SHARED / "data" / name / "gwp100.csv")
    method.write([(("bio", row.flow), row.factor) for row in factors.itertuples()])


def repaired(e):
    """Leave only fields that stock Brightway can run, without using the product's rules."""
    kind, amount = e.get("uncertainty type", 0), e["amount"]
    if kind == 2 and amount and 0 < e["scale"] < math.inf:
        e.update(loc=math.log(abs(amount)), negative=amount < 0)
    elif kind == 3:
        e["loc"] = amount
    elif not (
        kind in (4, 5)
        and e["minimum"] < e["maximum"]
        and e["minimum"] <= e.get("loc", amount) <= e["maximum"]
    ):
        for field in FIELDS:
            e.pop(field, None)

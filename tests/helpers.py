"""Small real projects, and the independent calculations that tests compare with."""

import csv
import hashlib
import math
from pathlib import Path

import bw2calc
import bw2data
import numpy as np
import pandas as pd
import pytest
import xlwt
from bw2data.parameters import ActivityParameter
from scipy.sparse.linalg import spsolve

import bw_uncertainty_mgmt as bwu

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
LEGACY = not hasattr(bw2data, "labels")
METHOD = ("test", "climate")
FLOWS = ("co2", "ch4", "dust")
HOSTILE = ["<script>alert(1)</script>", "=1+1", "$x_1$", r"$\frac$ _a"]

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs the shared reference data")
only_25 = pytest.mark.skipif(LEGACY, reason="the legacy line has no such thing")


def lognormal(amount, sigma):
    return {"amount": amount, "uncertainty type": 2, "loc": math.log(abs(amount)), "scale": sigma}


def normal(amount, sd):
    return {"amount": amount, "uncertainty type": 3, "loc": amount, "scale": sd}


def uniform(low, high):
    return {"amount": (low + high) / 2, "uncertainty type": 4, "minimum": low, "maximum": high}


def write(activities, factors=None, *, name="db", flows=FLOWS, process=True):
    """Write {code: [(input, amount or fields[, type])]}. Production of 1 is added if left out."""
    if "bio" not in bw2data.databases:
        data = {("bio", c): {"name": c, "unit": "kg", "type": "emission"} for c in flows}
        bw2data.Database("bio").write(data)
    data = {}
    for code, rows in activities.items():
        exchanges = []
        for source, fields, *kind in rows:
            key = (
                source
                if isinstance(source, tuple)
                else ("bio" if source in flows else name, source)
            )
            kind = kind[0] if kind else "biosphere" if key[0] == "bio" else "technosphere"
            fields = fields if isinstance(fields, dict) else {"amount": fields}
            exchanges.append({"input": key, "type": kind, **fields})
        if not any(e["type"] == "production" for e in exchanges):
            exchanges.append({"input": (name, code), "type": "production", "amount": 1.0})
        data[name, code] = {"name": code, "unit": "kg", "location": "GLO", "exchanges": exchanges}
    bw2data.Database(name).write(data, process=process)
    if factors is not None or METHOD not in bw2data.methods:
        write_method({"co2": 1.0} if factors is None else factors, process=process)


def write_method(factors, name=METHOD, process=True):
    method = bw2data.Method(name)
    method.register(unit="kg CO2-eq")
    method.write([(("bio", code), factor) for code, factor in factors.items()], process=process)


def node(code, database="db"):
    return bw2data.get_activity((database, code))


def exchange(code, source, database="db"):
    (found,) = (
        e
        for e in node(code, database).exchanges()
        if e["input"][1] == source and e["type"] != "production"
    )
    return found


def run(code="a", iterations=10_000, *, seed=1, **options):
    return bwu.monte_carlo({("db", code): 1.0}, METHOD, iterations, seed=seed, **options)


def stock_score(key, amount=1.0, method=METHOD):
    lca = bw2calc.LCA({bw2data.get_activity(key): amount}, method)
    lca.lci()
    lca.lcia()
    return lca.score


def source(name="a source", location="parameter", nature="epistemic", level="statistical", **more):
    return bwu.UncertaintySource(name, location=location, nature=nature, level=level, **more)


def assert_keeps_promise(result, draws):
    """Each score is within 1e-5 of a direct solve, relative to the absolute contributions."""
    for draw in draws:
        m = result.matrices(draw)
        supply = spsolve(m.technosphere.tocsc(), m.demand, use_umfpack=False)
        parts = np.asarray((m.characterization @ m.biosphere).sum(axis=0)).ravel() * supply
        assert abs(result.scores[draw] - parts.sum()) <= 1e-5 * np.abs(parts).sum(), draw


def assert_moments(scores, mean, sd, slack=0.0):
    """Within four standard errors, plus `slack` for a rounded or sampled reference."""
    n = len(scores)
    kurtosis = ((scores - scores.mean()) ** 4).mean() / scores.var() ** 2
    assert abs(scores.mean() - mean) <= 4 * sd / n**0.5 + slack
    assert (
        abs(scores.std(ddof=1) - sd) <= 4 * sd * ((kurtosis - 1) / (4 * n)) ** 0.5 + sd / n + slack
    )


def project_state():
    folder = Path(bw2data.projects.dir)
    return {p: hashlib.sha256(p.read_bytes()).digest() for p in folder.rglob("*") if p.is_file()}


def save_table(path, rows, separator=",", decimal=".", encoding="utf-8"):
    """Write rows of text and numbers in the format of the path's suffix."""
    if path.suffix == ".csv":
        cells = [
            [
                c if isinstance(c, str) else "" if c is None else str(c).replace(".", decimal)
                for c in row
            ]
            for row in rows
        ]
        with path.open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=separator).writerows(cells)
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Sheet1")
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value)
        book.save(path)
    else:
        pd.DataFrame(rows).to_excel(path, header=False, index=False)
    return path


def write_formula(formula, parameters):
    """Activity "a" emits the value of a formula of project parameters."""
    write({"a": [("co2", {"amount": 0.0, "formula": formula})]})
    bw2data.parameters.new_project_parameters([{"name": n, **p} for n, p in parameters.items()])
    bw2data.parameters.add_exchanges_to_group("group", node("a"))
    ActivityParameter.recalculate_exchanges("group")

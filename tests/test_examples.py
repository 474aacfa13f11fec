"""The examples, run as a user would, against values calculated independently."""

import json
import math
import os
import re
import subprocess
import sys

import pandas as pd
import pytest

from tests.helpers import ROOT, SHARED, needs_shared


def figures(name, *patterns):
    command = [sys.executable, ROOT / f"examples/{name}.py", SHARED / "data"]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        check=False,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
    )
    assert done.returncode == 0, done.stderr
    found = [re.search(p.replace("#", r"([\d,]+(?:\.\d+)?)"), done.stdout) for p in patterns]
    assert all(found), done.stdout
    return [float(x.replace(",", "")) for one in found for x in one.groups()]


def test_own_hook():
    draws, methane = figures("own_hook", "after # draws. Methane: # kg")
    assert 1000 <= draws < 100_000
    assert methane == pytest.approx(2 * 0.0004 * 2.71828**0.18, abs=1e-4)


@needs_shared
def test_wolff():
    patterns = "inventory: # t.*CV #", "settled.*CV #", "# lines, EUR #"
    deterministic, before, after, *bill = figures("wolff", *patterns)
    assert (deterministic, bill) == (32_417, [435, 50_579_271.73])
    assert after < before == pytest.approx(100 * 5_003 / 37_420, abs=4 * 13.4 / 20_000**0.5)


@needs_shared
def test_robati():
    deterministic, *moments = figures("robati", "ratio: # t; # .- #", "whole: .*; # .- #")
    assert deterministic == 2_477.7
    # Four standard errors, for this run and for that behind the reference.
    assert moments == pytest.approx([2_824, 493, 3_310, 536], abs=4 * 536 * (2 / 100_000) ** 0.5)


def test_pomponi():
    mean, sd = figures("pomponi", "Mean, range over full data: #", "SD, range over full data: #")
    # Of 200 normal points, the midrange has an SD of 0.28 and the range one of 0.57. About three
    # materials matter, each with a CV of 0.1.
    assert mean == pytest.approx(1, abs=4 * 0.028 / 3**0.5)
    assert sd == pytest.approx(1.585, abs=4 * 0.57 / 12**0.5 / 3**0.5)


def test_acquaye():
    def quantile(f):
        return 1.5e5 / 140 * (1 - (1 - f) ** 140) - 130 / 0.77 * (1 - (1 - f) ** -0.77)

    found = figures("acquaye", "mean #, median #, 90th percentile #, SD inf")
    assert found == pytest.approx([1.5e5 / 141 + 130 / 0.23, quantile(0.5), quantile(0.9)], abs=0.5)


@needs_shared
def test_patanavanich():
    vague, mixed = figures("patanavanich", "level 1: .*?MAD-COV #", "interest: .*? and #")
    assert mixed < vague / 3


@needs_shared
def test_ifc_house():
    pytest.importorskip("ifcopenshell")
    table = pd.read_csv(
        SHARED / "data/building_formats/OBD_2020_II.csv.gz", sep=";", encoding="cp1252"
    )

    def kg(code):
        rows = table[table["UUID"].str.startswith(code)]
        return rows["GWP"][rows["Modul"].str.fullmatch(r"A1-A3|A[45]|C\d")].sum()

    lorry = kg("f54f1e4c") / 1000  # for a kg and a km
    # The volumes are the model's known answers, and the areas those of its 11 windows.
    concrete, roof = 24 + 19.9672, 52.9916 - 19.9672
    timber = roof + 0.1958 + 4.160 + 0.959 - 0.417
    plain = (
        concrete * (kg("b6096c9c") + 100 * (kg("e9ae96ee") + 400 * lorry))
        + 54.4811 * (kg("906b4864") + 380 * 200 * lorry) * 1.05
        + timber * (kg("703eec32") + 529 * 300 * lorry)
        + (9 * 2 * 1.2 + 2 * math.pi * 0.5**2) * kg("d941f45e") * 2
    )
    patterns = "Total: # kg, and # to #", "Whole life: # against", "Construction: # against"
    total, low, high, whole, site = figures("ifc_house", *patterns)
    assert total == pytest.approx(plain, rel=2e-5)
    assert low < 0.8 * total < 1.3 * total < high
    assert site < 1.5 < 6.7 < whole


@needs_shared
def test_the_notebook_shows_what_it_gives(bd, monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.setenv("BRIGHTWAY2_DIR", os.environ["BRIGHTWAY2_DIR"])  # which the notebook sets
    cells, names = json.loads((ROOT / "examples/heating.ipynb").read_text("utf-8"))["cells"], {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        if not cell["outputs"]:
            exec("".join(cell["source"]), names)
            continue
        *before, last = cell["source"]
        exec(f"{''.join(before)}shown = {last}", names)
        assert names["shown"].to_string() == "".join(cell["outputs"][0]["data"]["text/plain"])
    heat = names["many"]["heat pump", names["METHOD"], "2010"].deterministic
    assert heat == pytest.approx(1000 / 3 * 0.688502, rel=1e-5)  # the grid's known score

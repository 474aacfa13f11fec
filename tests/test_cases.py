"""Small systems as users really store them."""

import json
from contextlib import nullcontext

import pytest

import bw_uncertainty_mgmt as bwu
from tests.helpers import METHOD, SHARED, assert_keeps_promise, assert_moments, needs_shared, write

FILE = SHARED / "cases" / "brightway.json"
CASES = json.loads(FILE.read_text()) if FILE.exists() else []


@needs_shared
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(bd, precision, case):
    activities = {
        code: [(e["input"], {k: v for k, v in e.items() if k != "input"}, e["type"]) for e in rows]
        for code, rows in case["activities"].items()
    }
    write(activities, case["factors"], flows=case["flows"], process=False)
    demand, expect = {("db", code): n for code, n in case["demand"].items()}, case["expect"]
    if "error" in expect:
        with pytest.raises(bwu.Error) as caught:
            bwu.monte_carlo(demand, METHOD, seed=1)
        assert all(code in str(caught.value) for code in expect["error"])
        return
    with pytest.warns(bwu.DataWarning) if "warning" in expect else nullcontext() as given:
        result = bwu.monte_carlo(demand, METHOD, 50_000, seed=1)
    assert all(code in str(given[0].message) for code in expect.get("warning", []))
    assert result.deterministic == pytest.approx(expect["score"], rel=1e-12)
    assert_moments(result.scores, expect["mean"], expect["sd"])
    assert result.scores.min() >= expect.get("min", float("-inf"))
    assert result.scores.max() <= expect.get("max", float("inf"))
    assert_keeps_promise(result, [0, 17, 49_999])
    assert result.ranking()["total"].sum() >= 0.97

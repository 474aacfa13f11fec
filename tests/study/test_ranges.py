"""Typical spreads, tolerances, and what is said of figures that have neither."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import bw_uncertainty_mgmt as bwu
from tests.helpers import assert_moments
from tests.study.helpers import HEADER, run, write_study

N, Z = 20_000, stats.norm.ppf(0.975)
SLAB = [[*HEADER, "Material"], ["Slab", 10, "m3", "Concrete"]]


def assert_sigma(scores, sigma):
    assert np.log(scores).std() == pytest.approx(sigma, rel=4 / (2 * len(scores)) ** 0.5)


def with_bill_keys(folder, keys, *arguments, **more):
    path = write_study(folder, *arguments, **more)
    path.write_text(path.read_text().replace("[[bill]]\n", f"[[bill]]\n{keys}\n"))
    return bwu.run_study(path, iterations=N, seed=1)


@pytest.mark.parametrize(
    ("kind", "sigma"),
    [("generic dataset", 0.5), ("average dataset", 0.3), ("specific dataset", 0.15), ("", 0.3)],
)
def test_typical_spread_goes_by_the_kind_and_is_a_recorded_assumption(tmp_path, kind, sigma):
    factors = [["Name", "Unit", "A1-A3", "C3", "Type"], ["Concrete", "m3", 300, 20, kind]]
    result = run(tmp_path, SLAB, factors, 'sigma = "typical"', iterations=N).result
    assert result.deterministic == pytest.approx(3200)
    assert_sigma(result.scores, sigma)
    (source,) = result.register.to_dict("records")
    assert "assumption" in source["justification"]
    assert f"sigma {sigma:g}" in source["treatment"]
    assert result.summary()["share_with_exact_factors"] == 0
    result.to_html(report := tmp_path / "report.html")
    assert "a typical one is assumed" in report.read_text("utf-8")


def test_typical_spread_scales_uptake_and_release_together(tmp_path):
    factors = [["Name", "Unit", "A1-A3", "C3"], ["Concrete", "m3", -600, 800]]
    assert_sigma(run(tmp_path, SLAB, factors, 'sigma = "typical"', iterations=N).result.scores, 0.3)


def test_a_stated_spread_is_kept_beside_typical_ones(tmp_path):
    factors = [["Name", "Unit", "A1-A3", "SD"], ["Concrete", "m3", 300, 15]]
    result = run(tmp_path, SLAB, factors, 'sigma = "typical"', iterations=N).result
    assert_moments(result.scores, 3000, 150)


def test_one_line_is_within_its_tolerance_in_95_of_100_draws(tmp_path):
    scores = with_bill_keys(tmp_path, 'tolerance = "20%"', SLAB).result.scores
    within = np.mean((scores > 3000 / 1.2) & (scores < 3000 * 1.2))
    assert within == pytest.approx(0.95, abs=4 * (0.95 * 0.05 / N) ** 0.5)


def test_the_tolerances_of_many_lines_do_not_cancel(tmp_path):
    bill = [SLAB[0], *([f"Slab {i}", 1, "m3", "Concrete"] for i in range(100))]
    result = with_bill_keys(tmp_path, "tolerance = 0.2", bill).result
    half = (math.log(1.2) / Z) ** 2 / 2
    mean = 30_000 * math.exp(half)
    cv = (math.exp(half) * (1 + math.expm1(half) / 100) - 1) ** 0.5
    assert_moments(result.scores, mean, mean * cv)
    assert list(result.ranking(by="source").index[:1]) == ["Tolerance of the quantities"]


@pytest.mark.parametrize(("stage", "allowance"), [("early design", 0.15), ("construction", 0.06)])
def test_a_stage_gives_a_long_bill_the_contingency_of_rics(tmp_path, stage, allowance):
    bill = [SLAB[0], *([f"Slab {i}", 1, "m3", "Concrete"] for i in range(200))]
    scores = run(tmp_path, bill, text=f'[building]\nstage = "{stage}"', iterations=N).result.scores
    assert np.quantile(scores, 0.975) / np.median(scores) - 1 == pytest.approx(allowance, abs=0.007)


def test_a_rules_tolerance_comes_before_that_of_the_bill(tmp_path):
    rules = [["Match", "Material", "Tolerance"], ["slab", "Concrete", "50%"]]
    study = with_bill_keys(tmp_path, 'stage = "as built"', [HEADER, SLAB[1][:3]], rules=rules)
    assert_sigma(study.result.scores, math.log(1.5) / Z)


def test_a_line_that_two_designs_share_has_one_error(tmp_path):
    text = '[[bill]]\nname = "Same"\nfile = "bill.csv"\nrounding = false\n'
    many = run(tmp_path, SLAB, text=text + '[building]\nstage = "concept"', iterations=200).result
    assert many["bill"].scores.std() > 100
    assert many["bill"].scores == pytest.approx(many["Same"].scores, rel=1e-5)


def test_every_output_says_what_was_exact_before_it_gives_the_range(tmp_path):
    factors = [["Name", "Unit", "A1-A3", "SD"], ["Concrete", "m3", 300], ["Steel", "kg", 2, 0.2]]
    path = write_study(tmp_path, [*SLAB, ["Bars", 500, "kg", "Steel"]], factors, rounding=True)
    result = bwu.run_study(path, tmp_path / "out", iterations=200).result
    summary = result.summary()
    assert summary["share_with_exact_factors"] == pytest.approx(0.75)
    assert summary["share_with_exact_quantities"] == 1
    assert '"share_with_exact_factors": 0.75' in json.dumps(
        json.loads((tmp_path / "out/summary.json").read_text())
    )
    report = (tmp_path / "out/report.html").read_text("utf-8").partition("<body")[2]
    for text in (repr(result), result._repr_html_(), report):
        assert "75%" in text
        assert text.index("as exact") < text.index("95%")


def test_a_new_study_starts_with_both_on(tmp_path):
    summary = bwu.run_study(bwu.init_study(tmp_path), iterations=100).result.summary()
    assert summary["share_with_exact_factors"] == summary["share_with_exact_quantities"] == 0

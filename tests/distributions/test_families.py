"""Every family, through a real project, against scipy.stats."""

import numpy as np
import pytest
import stats_arrays
from scipy import stats

from bw_uncertainty_mgmt.distributions import fields
from bw_uncertainty_mgmt.distributions.families import Family, quantile_function
from tests.helpers import run, write

# amount, stored fields, the same in scipy, and whether it is mirrored about zero
CASES = {
    "lognormal": (2, 3.0, {"scale": 0.4}, stats.lognorm(0.4, scale=3), False),
    "negative lognormal": (2, -3.0, {"scale": 0.4}, stats.lognorm(0.4, scale=3), True),
    "bounded negative lognormal": (
        2,
        -3.0,
        {"scale": 0.4, "minimum": -4, "maximum": -1},
        stats.lognorm(0.4, scale=3),
        True,
    ),
    "normal": (3, 3.0, {"scale": 2}, stats.norm(3, 2), False),
    "half-bounded normal": (3, 3.0, {"scale": 2, "minimum": 2}, stats.norm(3, 2), False),
    "uniform": (4, 3.0, {"minimum": 1, "maximum": 7}, stats.uniform(1, 6), False),
    "triangular": (5, 2.0, {"minimum": 1, "maximum": 5}, stats.triang(0.25, 1, 4), False),
    "triangular at its edge": (5, 1.0, {"minimum": 1, "maximum": 5}, stats.triang(0, 1, 4), False),
    "weibull": (8, 3.0, {"loc": 1, "scale": 2, "shape": 1.5}, stats.weibull_min(1.5, 1, 2), False),
    "negative weibull": (8, -3.0, {"scale": 2, "shape": 1.5}, stats.weibull_min(1.5, 0, 2), True),
    "gamma from below zero": (
        9,
        -3.0,
        {"loc": -5, "scale": 1, "shape": 2},
        stats.gamma(2, -5),
        False,
    ),
    "gamma": (9, 3.0, {"scale": 2, "shape": 0.7}, stats.gamma(0.7, 0, 2), False),
    "bounded gamma": (
        9,
        3.0,
        {"loc": 1, "scale": 2, "shape": 3, "maximum": 6},
        stats.gamma(3, 1, 2),
        False,
    ),
    "beta": (10, 0.3, {"loc": 2, "shape": 5}, stats.beta(2, 5), False),
    "stretched beta": (
        10,
        3.0,
        {"loc": 2, "shape": 5, "minimum": 2, "maximum": 6},
        stats.beta(2, 5, 2, 4),
        False,
    ),
    "gumbel": (11, 3.0, {"scale": 2, "shape": 0, "minimum": 1}, stats.gumbel_r(3, 2), False),
    "frechet type": (
        11,
        3.0,
        {"scale": 2, "shape": 0.2, "minimum": -50},
        stats.genextreme(-0.2, 3, 2),
        False,
    ),
    "weibull type": (
        11,
        3.0,
        {"scale": 2, "shape": -0.2, "maximum": 50},
        stats.genextreme(0.2, 3, 2),
        False,
    ),
    "student": (12, 3.0, {"scale": 2, "shape": 5, "maximum": 4}, stats.t(5, 3, 2), False),
    "pert": (13, 2.0, {"minimum": 1, "maximum": 5}, stats.beta(2, 4, 1, 4), False),
    "flat pert": (
        13,
        2.0,
        {"minimum": 1, "maximum": 5, "scale": 2},
        stats.beta(1.5, 2.5, 1, 4),
        False,
    ),
}


def stored(case):
    family, amount, parameters, _, _ = CASES[case]
    return {"uncertainty type": family, "amount": amount, **parameters}


def truncated_cdf(case):
    _, _, parameters, frozen, mirrored = CASES[case]
    cdf = (lambda x: frozen.sf(-x)) if mirrored else frozen.cdf
    low, high = cdf(parameters.get("minimum", -np.inf)), cdf(parameters.get("maximum", np.inf))
    return lambda x: (cdf(x) - low) / (high - low)


def quantile(data, u):
    table = fields.read(fields.tabulate([fields.parse(data)])).distributions
    return quantile_function(Family(table.family[0]), table)(u[None])[0]


def test_every_stats_arrays_family_is_known():
    assert {choice.id for choice in stats_arrays.uncertainty_choices} == {1, *Family} - {
        Family.EXTRA
    }


@pytest.mark.parametrize("case", CASES)
def test_quantiles_invert_scipys_cdf(case):
    u = np.r_[1e-6, np.linspace(0.01, 0.99, 25), 1 - 1e-6]
    assert truncated_cdf(case)(quantile(stored(case), u)) == pytest.approx(u, abs=1e-9)


def test_bounds_far_in_the_upper_tail_keep_their_digits():
    u = np.linspace(0.01, 0.99, 9)
    data = {"uncertainty type": 3, "amount": 0, "scale": 1, "minimum": 6.5}
    assert quantile(data, u) == pytest.approx(stats.truncnorm(6.5, np.inf).ppf(u), rel=1e-10)


def test_draws_follow_their_distributions(bd):
    write({case: [("co2", stored(case))] for case in CASES})
    for case in CASES:
        assert stats.kstest(run(case).scores, truncated_cdf(case)).pvalue > 1e-4, case


def test_discrete_families(bd):
    coin = {"uncertainty type": 6, "amount": 1, "loc": 0.3}
    die = {"uncertainty type": 7, "amount": 3, "minimum": 1, "maximum": 7}
    write({"coin": [("co2", coin)], "die": [("co2", die)]})
    for code, expected in (("coin", {0: 0.7, 1: 0.3}), ("die", dict.fromkeys(range(1, 7), 1 / 6))):
        values, counts = np.unique(run(code).scores, return_counts=True)
        assert list(values) == list(expected)
        assert stats.chisquare(counts, 10_000 * np.array(list(expected.values()))).pvalue > 1e-4

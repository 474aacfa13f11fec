"""Each family against its published formula, and fits against known truths."""

import numpy as np
import pytest
from scipy import special, stats

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt import Distribution
from tests.helpers import assert_keeps_promise, exchange, run, stock_score, write

WAKEBY = Distribution("wakeby", alpha=1.5e5, beta=140, gamma=130, delta=0.77)
CDFS = {
    Distribution("dagum", k=0.7, alpha=4, beta=2, gamma=1): lambda x: (
        (1 + ((x - 1) / 2) ** -4.0) ** -0.7
    ),
    Distribution("burr", k=1.5, alpha=1.8, beta=1.7): lambda x: 1 - (1 + (x / 1.7) ** 1.8) ** -1.5,
    Distribution("kumaraswamy", alpha1=2.1, alpha2=99, a=0.22, b=20): lambda x: (
        1 - (1 - ((x - 0.22) / 19.78) ** 2.1) ** 99
    ),
    Distribution("generalized_gamma", k=1.2, alpha=0.56, beta=6.6, gamma=0.02): lambda x: (
        special.gammainc(0.56, ((x - 0.02) / 6.6) ** 1.2)
    ),
    Distribution("log_logistic", alpha=3, beta=2): lambda x: 1 / (1 + (2 / x) ** 3),
    Distribution("frechet", alpha=3, beta=11, gamma=-2.9): lambda x: np.exp(
        -((11 / (x + 2.9)) ** 3)
    ),
    # With these shapes a Wakeby is a generalised Pareto.
    Distribution("wakeby", alpha=0, beta=0, gamma=2, delta=0.2, xi=1): stats.genpareto(
        0.2, 1, 2
    ).cdf,
    Distribution("pert", minimum=1, mode=2, maximum=5): stats.beta(2, 4, 1, 4).cdf,
    Distribution("gamma", alpha=2, beta=1, gamma=-9): stats.gamma(2, -9).cdf,
    Distribution("weibull", alpha=2, beta=3): stats.weibull_min(2, 0, 3).cdf,
    Distribution("lognormal", median=2, sigma=0.3): stats.lognorm(0.3, 0, 2).cdf,
}


@pytest.mark.parametrize("distribution", CDFS, ids=lambda d: d.family)
def test_the_engine_samples_each_family(bd, distribution):
    u = np.linspace(0.01, 0.99, 15)
    assert CDFS[distribution](distribution.ppf(u)) == pytest.approx(u, abs=1e-9)
    assert distribution.cdf(distribution.ppf(u)) == pytest.approx(u, abs=1e-9)
    write({"a": [("co2", 1)]})
    bwu.quantify(exchange("a", "co2"), distribution, move_amount=True)
    result = run()
    assert stats.kstest(result.scores, CDFS[distribution]).pvalue > 1e-4
    assert result.scores.mean() == pytest.approx(
        distribution.mean(), abs=4 * distribution.sd() / 100
    )
    assert result.deterministic == pytest.approx(stock_score(("db", "a")), rel=1e-6)
    assert result.ranking()["total"].tolist() == pytest.approx([1])
    assert_keeps_promise(result, [3])


def test_acquayes_wakeby():
    u = np.array([0.01, 0.5, 0.9])
    quantile = 1.5e5 / 140 * (1 - (1 - u) ** 140) - 130 / 0.77 * (1 - (1 - u) ** -0.77)
    assert WAKEBY.ppf(u) == pytest.approx(quantile)
    assert WAKEBY.mean() == pytest.approx(1.5e5 / 141 + 130 / 0.23)
    assert WAKEBY.sd() == np.inf


def test_the_wakebys_moments_are_the_integrals_of_its_quantile():
    wakeby = Distribution("wakeby", alpha=3, beta=2, gamma=1, delta=0.1, xi=5)
    values = wakeby.ppf((np.arange(10**6) + 0.5) / 10**6)
    assert (wakeby.mean(), wakeby.sd()) == pytest.approx((values.mean(), values.std()), rel=1e-3)


def test_an_empirical_distribution_gives_its_values(bd):
    write({"a": [("co2", 2)]})
    bwu.quantify(exchange("a", "co2"), Distribution("empirical", values=[1, 2, 2, 7]))
    values, counts = np.unique(run().scores, return_counts=True)
    assert list(values) == [1, 2, 7]
    assert stats.chisquare(counts, [2500, 5000, 2500]).pvalue > 1e-4


def test_heavy_tails_and_later_edits_are_named(bd):
    write({"a": [("co2", 1127)]})
    target = exchange("a", "co2")
    with pytest.warns(bwu.DataWarning, match="no finite variance"):
        bwu.quantify(target, WAKEBY)
    target["amount"] = 2000
    target.save()
    with pytest.warns(bwu.DataWarning) as given:
        run(iterations=10)
    assert [
        "was edited after" in str(given[0].message),
        "no finite variance" in str(given[1].message),
    ] == [True] * 2
    for fields, message in (
        ({"uncertainty distribution": "{"}, "damaged"),
        ({"uncertainty type": 3}, "two different"),
    ):
        target.update(fields)
        target.save()
        with pytest.raises(bwu.DataError, match=message):
            run()


@pytest.mark.parametrize(
    ("family", "parameters", "message"),
    [
        ("daggum", {}, "'dagum'"),
        ("dagum", {"k": 1}, "k, alpha, beta, gamma"),
        ("burr", {"k": -1, "alpha": 1, "beta": 1}, "not a distribution"),
        ("pert", {"minimum": 1, "mode": 9, "maximum": 5}, "not a distribution"),
        ("triangular", {"minimum": 1, "mode": 1, "maximum": 1}, "not a distribution"),
        ("wakeby", {"alpha": 1, "beta": 1, "gamma": -1, "delta": 0.5}, "not a distribution"),
        ("empirical", {"values": []}, "not a distribution"),
        ("empirical", {"values": [1, np.nan]}, "Value 2"),
    ],
)
def test_bad_parameters_are_named(family, parameters, message):
    with pytest.raises(bwu.InputError, match=message):
        Distribution(family, **parameters)


@pytest.mark.filterwarnings("ignore:The best fit")
@pytest.mark.parametrize(
    "truth",
    [
        Distribution("dagum", k=0.5, alpha=5, beta=2e-6),
        Distribution("burr", k=2, alpha=3, beta=1e4),
        Distribution("kumaraswamy", alpha1=1.3, alpha2=1.7, a=2, b=4),
        Distribution("generalized_gamma", k=2, alpha=0.6, beta=6),
        Distribution("log_logistic", alpha=4, beta=2),
        Distribution("frechet", alpha=3, beta=11),
        Distribution("wakeby", alpha=5, beta=4, gamma=1, delta=0.2, xi=3),
        Distribution("pert", minimum=-3, mode=-2, maximum=5),
        Distribution("triangular", minimum=1, mode=2, maximum=5),
        Distribution("gamma", alpha=400, beta=0.1),
        Distribution("weibull", alpha=0.8, beta=3),
        Distribution("normal", mean=-1, sd=2),
        Distribution("lognormal", median=3, sigma=0.8),
    ],
    ids=lambda d: d.family,
)
def test_a_fit_recovers_the_family_that_made_the_data(truth):
    count = 1000
    data = truth.ppf(np.random.default_rng(0).random(count))
    fit = bwu.fit(data)
    critical = stats.kstwo.isf(0.01, count)
    assert fit.table["ks"].is_monotonic_increasing
    assert fit.table.loc[truth.family, "ks"] < critical < fit.table["ks"].max()
    assert np.abs(fit.best.cdf(data) - truth.cdf(data)).max() < critical


def test_the_statistics_of_a_fit_are_scipys():
    data = np.random.default_rng(1).normal(10, 2, 60)
    row, fitted = (
        bwu.fit(data, families=["normal"]).table.iloc[0],
        stats.norm(data.mean(), data.std(ddof=1)),
    )
    known = {"loc": data.mean(), "scale": data.std(ddof=1)}
    assert row["ks"] == pytest.approx(stats.kstest(data, fitted.cdf).statistic)
    assert row["anderson_darling"] == pytest.approx(
        stats.goodness_of_fit(stats.norm, data, known_params=known, n_mc_samples=1).statistic
    )
    assert row["aic"] == pytest.approx(4 - 2 * fitted.logpdf(data).sum())


@pytest.mark.filterwarnings("ignore:The best fit")
@pytest.mark.parametrize(
    "data",
    [
        [1, 2, 3, 4, 50],
        [0, 0, 0, 0, 0, 0, 1],
        [-5, -4, -4, -3, -1, -1],
        [1e9 + i for i in range(9)],
    ],
)
def test_awkward_data_still_fits(data):
    assert bwu.fit(data).table["ks"].between(0, 1).all()


def test_the_winner_can_be_attached(bd):
    write({"a": [("co2", 1)]})
    fit = bwu.fit(np.random.default_rng(0).gamma(4, size=300), exchange("a", "co2"))
    assert stats.kstest(run().scores, fit.best.cdf).pvalue > 1e-4
    with pytest.raises(bwu.InputError, match="5 values or more"):
        bwu.fit([1, 2, 3])

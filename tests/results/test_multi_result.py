import numpy as np
import pytest
from scipy import stats

import bw_uncertainty_mgmt as bwu
from benchmarks import generate
from tests.helpers import (
    METHOD,
    assert_keeps_promise,
    assert_moments,
    exchange,
    lognormal,
    node,
    normal,
    run,
    uniform,
    write,
    write_method,
)

OTHER = ("test", "dust")
DEMANDS = {"timber": {("db", "a"): 1}, "concrete": {("db", "b"): 1}}


@pytest.fixture
def options(bd):
    write(
        {
            "a": [("power", 3), ("co2", normal(10, 1)), ("dust", 4)],
            "b": [("power", 5), ("co2", normal(2, 0.5)), ("dust", normal(1, 0.1))],
            "power": [("co2", normal(5, 0.5))],
        }
    )
    write_method({"dust": 2}, OTHER)


def test_options_that_share_a_supplier(options, precision):
    many, sd = bwu.multi_monte_carlo(DEMANDS, [METHOD, OTHER], seed=1), (1 + 0.25 + 1) ** 0.5
    assert many["timber", METHOD].scores == pytest.approx(run("a").scores, rel=1e-5)
    table = many.compare(METHOD).set_index(["a", "b"])
    row = table.loc["timber", "concrete"]
    assert row["difference_sd"] == pytest.approx(sd, abs=4 * sd / 20_000**0.5)
    assert row["difference_deterministic"] == pytest.approx(-2)
    assert row["p_a_lower"] == pytest.approx(stats.norm.cdf(2 / sd), abs=4 * row["p_a_lower_se"])
    assert table["p_a_lower"].sum() == pytest.approx(1, abs=1e-3)
    margin = stats.norm.cdf(-0.7 / (1 + 0.45**2 + 0.75**2) ** 0.5)
    assert row["p_a_lower_by_margin"] == pytest.approx(margin, abs=0.02)
    x = np.linspace(10, 45, 5000)
    shared = (
        np.minimum(stats.norm.pdf(x, 25, 3.25**0.5), stats.norm.pdf(x, 27, 6.5**0.5)).sum()
        * 35
        / 5000
    )
    assert row["overlap"] == pytest.approx(shared, abs=0.02)
    difference = many.difference("timber", "concrete", METHOD)
    assert_moments(difference.scores, -2, sd)
    ranking = difference.ranking().set_index("activity_name")["total"]
    assert ranking.to_dict() == pytest.approx({"a": 4 / 9, "power": 4 / 9, "b": 1 / 9}, abs=0.02)
    assert len(many["timber", METHOD].ranking()) == 2
    assert many["concrete", OTHER].contributions()["mean"].sum() == pytest.approx(2, abs=0.01)


def test_flows_and_single_scores(options):
    many = bwu.multi_monte_carlo(DEMANDS, [METHOD, OTHER], 500, flows=[("bio", "dust")], seed=1)
    dust = many["concrete", ("bio", "dust")]
    assert (dust.unit, dust.deterministic) == ("kg", 1)
    assert many["concrete", OTHER].scores == pytest.approx(2 * dust.scores)
    single = many.single_score({METHOD: 0.6, OTHER: 0.4}, {METHOD: 10, OTHER: 2})
    assert single["concrete"].scores == pytest.approx(
        0.06 * many["concrete", METHOD].scores + 0.4 * dust.scores
    )
    assert_keeps_promise(single["concrete"], [0, 7])
    assert len(single.compare()) == 2
    assert many.summary().loc[("timber", "test, dust"), "sd"] == 0


def test_each_demand_keeps_the_promise_whatever_its_size(bd, precision):
    loop = {
        "a": [("b", lognormal(0.9, 0.02)), ("co2", 1e6)],
        "b": [("a", 0.9), ("co2", lognormal(1, 0.5))],
    }
    write(
        {
            **loop,
            "c": [("d", lognormal(0.9, 0.02)), ("co2", 1e-6)],
            "d": [("c", 1.0)],
            "e": [("dust", 1)],
        }
    )
    many = bwu.multi_monte_carlo({code: {("db", code): 1} for code in "ace"}, METHOD, 64, seed=1)
    for name in "ac":
        assert_keeps_promise(many[name], range(0, 64, 9))
    assert (many["e"].scores == 0).all()


def test_hooks_and_designs_are_shared(options):
    class Double(bwu.Hook):
        writes = (exchange("power", "co2"),)

        def after_sampling(self, batch):
            batch[self.writes[0]] = 2 * batch[self.writes[0]]

    many = bwu.multi_monte_carlo(DEMANDS, METHOD, 256, seed=1, hooks=[Double()], sampler="lhs")
    assert many["concrete"].scores.mean() == pytest.approx(52, abs=0.02)
    assert_keeps_promise(many["concrete"], [3])


def test_mistakes_are_named(options):
    many = bwu.multi_monte_carlo({**DEMANDS, "twin": DEMANDS["timber"]}, [METHOD, OTHER], 20)
    for call, message in (
        (lambda: many["timbre", METHOD], "Did you mean 'timber'"),
        (lambda: many["timber"], "Give one of the run's methods"),
        (lambda: many.difference("timber", "twin", METHOD), "the same demand"),
        (lambda: many.single_score({METHOD: 1}, {OTHER: 1}), "normalization of"),
        (lambda: bwu.multi_monte_carlo(DEMANDS["timber"], [METHOD]), "must name each demand"),
        (lambda: bwu.multi_monte_carlo(DEMANDS, [METHOD], sed=1), "Unknown option 'sed'"),
    ):
        with pytest.raises(bwu.InputError, match=message):
            call()


@pytest.mark.filterwarnings("ignore:.*a loop that uses more")
def test_each_pair_keeps_the_promise_on_a_large_database(bd):
    """The second method has credits, and several pairs reach no emission."""
    data = generate.generate(3500)
    generate.write(data)
    flows = [(generate.FLOWS, f"f{i}") for i in range(20, 60)]
    own = [("co2", lognormal(2, 0.2)), (data.key, 1), ("back", uniform(0, 1.03))]
    write({"own": own, "back": [("own", 1)], "alone": [("co2", 1)]})
    methods = [generate.METHOD, ("mixed",), METHOD]
    (mixed := bd.Method(("mixed",))).register()
    mixed.write([(flow, (-1) ** i) for i, flow in enumerate(flows)])
    demands = {i: {(generate.NAME, f"a{data.demanded - i}"): 1} for i in range(4)}
    demands |= {"own": {("db", "own"): 2, data.key: -1}, "alone": {("db", "alone"): 3}}
    many = bwu.multi_monte_carlo(demands, methods, 200, seed=1, workers=2)
    counts = many[0, generate.METHOD].solver_counts
    assert many._shared.simulation.dtype == np.float32
    assert 160 < counts["iterative"] < 200
    hard = np.flatnonzero(many._shared.outcome.route)[:2]
    for name, method in many:
        if (name == "alone") == (method == METHOD) or name == "own":
            assert_keeps_promise(many[name, method], [hard[0] if name == "own" else 0])
        else:
            assert not many[name, method].scores.any()
    short = bwu.multi_monte_carlo(demands, methods, 20, seed=1, workers=1)
    assert np.array_equal(short._shared.outcome.scores, many._shared.outcome.scores[..., :20])


def test_an_option_that_scores_nothing_and_is_named_by_its_activity(bd, tmp_path):
    write({"a": [("co2", normal(10, 1))], "b": [("co2", 5), ("ch4", normal(1, 0.1))]})
    demands = {node(code): {node(code): 1} for code in "ab"}
    many = bwu.multi_monte_carlo(demands, [METHOD], 100, flows=[("bio", "ch4")], seed=1)
    many.save(tmp_path / "m.bwu")
    loaded = bwu.load(tmp_path / "m.bwu")
    assert not loaded[("db", "a"), ("bio", "ch4")].scores.any()
    with pytest.raises(bwu.InputError, match="of one option"):
        bwu.plot_ranking(loaded)

"""All methods of a run are ranked from the same replays, as each would be alone."""

import numpy as np
import pytest

import bw_uncertainty_mgmt as bwu
from benchmarks import generate
from bw_uncertainty_mgmt.engine.running import runner
from bw_uncertainty_mgmt.engine.solving.forward import Forward
from tests.helpers import (
    METHOD,
    assert_keeps_promise,
    exchange,
    lognormal,
    node,
    normal,
    uniform,
    write,
    write_method,
)

DUST, METHANE, CONSTANT = (("test", name) for name in ("dust", "methane", "constant"))


@pytest.fixture
def passes(monkeypatch):
    """The label of each start of the workers."""
    labels, bar = [], runner._bar

    def noted(simulation, label, *counts):
        labels.append(label)
        return bar(simulation, label, *counts)

    monkeypatch.setattr(runner, "_bar", noted)
    return labels


@pytest.fixture
def single(monkeypatch):
    monkeypatch.setattr("bw_uncertainty_mgmt.engine.running.simulation.SINGLE_FROM", 0)


def assert_ranked_alike(result, alone, groupings):
    ours, theirs = (one.ranking().set_index("id") for one in (result, alone))
    assert set(ours.index) == set(theirs.index)
    ours = ours.loc[theirs.index]
    assert ours["name"].equals(theirs["name"])
    assert ours["method"].equals(theirs["method"])
    # The gradients of a large model are solved to a few thousandths, and then squared.
    for column in ("first_order", "total", "total_low"):
        np.testing.assert_allclose(ours[column], theirs[column], rtol=0.01, atol=1e-5)
    for by in groupings:
        ours, theirs = (one.ranking(by)["total"].sort_index() for one in (result, alone))
        np.testing.assert_allclose(ours, theirs, rtol=0.01, atol=1e-4)


def test_each_method_has_its_analytic_indices_from_one_replay(bd, single, passes):
    emitted = [("co2", normal(5, 2)), ("ch4", normal(1, 0.1)), ("dust", normal(3, 1)), ("n2o", 1)]
    write({"a": emitted}, flows=[flow for flow, _ in emitted])
    write_method({"co2": 1, "ch4": 10})
    write_method({"dust": 3, "ch4": 40}, DUST)
    write_method({"n2o": 1}, CONSTANT)
    many = bwu.multi_monte_carlo({"a": {node("a"): 1}}, [METHOD, DUST, CONSTANT], 2000, seed=1)
    found = [many["a", m].ranking().set_index("name")["total"].to_dict() for m in many.methods]
    error = 4 * (2 / 2000) ** 0.5 / 2  # of a share of a variance
    assert found[0] == pytest.approx({"co2": 4 / 5, "ch4": 1 / 5}, abs=error)
    assert found[1] == pytest.approx({"ch4": 16 / 25, "dust": 9 / 25}, abs=error)
    assert found[2] == {}
    assert passes == ["Monte Carlo", "Ranking by gradients"]


def test_choices_loops_production_and_correlations(bd, single):
    write(
        {
            "a": [("b", lognormal(2, 0.2)), ("co2", normal(5, 1)), ("dust", normal(3, 0.5))],
            "b": [("b", uniform(0.8, 1.2), "production"), ("c", uniform(0.1, 0.7)), ("dust", 1)],
            "c": [("b", 1), ("ch4", lognormal(0.1, 0.3)), ("co2", normal(1, 0.2))],
            "x": [("co2", 1), ("ch4", normal(0.1, 0.02))],
            "y": [("co2", 3), ("dust", 2)],
        },
        {"co2": 1, "ch4": lognormal(28, 0.2)},
    )
    write_method({"dust": 1}, DUST)
    write_method({"ch4": 1}, METHANE)
    bwu.add_choice(node("a"), [node("x"), node("y")], 1)
    bwu.correlate([exchange("a", "co2"), exchange("c", "ch4")], 0.5, name="fuel")
    demands = {code: {node(code): 1} for code in "ab"}
    many = bwu.multi_monte_carlo(demands, [METHOD, DUST, METHANE], 300, seed=1)
    # Only one of the correlated emissions bears on methane.
    assert [many._shared.options[0].serves(m) for m in range(3)] == [True, True, False]
    for code, method in [*(("a", method) for method in many.methods), ("b", DUST)]:
        alone = bwu.monte_carlo(demands[code], method, 300, seed=1)
        assert_ranked_alike(many[code, method], alone, ["activity", "item"])
    result = many["a", DUST]
    narrowed = result.reduce(result.ranking()["label"].iloc[0])
    assert narrowed.scores.std() < result.scores.std()


@pytest.mark.filterwarnings("ignore:.*(a loop that uses more|is close to singular)")
def test_sixteen_categories_of_a_large_database(bd):
    data = generate.generate(3500)
    generate.write(data)
    methods, demand = generate.write_categories(data), {("db", "own"): 1}
    # This loop runs away in a few draws.
    write({"own": [(data.key, 1), ("back", lognormal(0.3, 0.55))], "back": [("own", 1)]})
    many = bwu.multi_monte_carlo({"a": demand}, methods, 400, seed=2, workers=2)
    simulation, counts = many._shared.simulation, many["a", methods[1]].solver_counts
    assert isinstance(simulation.solver.ways[0], Forward)
    assert 360 < counts["iterative"] < 400
    short = bwu.multi_monte_carlo({"a": demand}, methods, 20, seed=2, workers=1)
    assert np.array_equal(short._shared.outcome.scores, many._shared.outcome.scores[..., :20])
    for method in methods[1::7]:
        result, alone = many["a", method], bwu.monte_carlo(demand, method, 400, seed=2)
        assert_keeps_promise(result, [0, np.flatnonzero(many._shared.outcome.route)[0]])
        assert result.scores == pytest.approx(alone.scores, rel=1e-5)
        assert_ranked_alike(result, alone, [])


def test_a_report_makes_one_pass_for_its_contributions_and_gradients(bd, passes, tmp_path):
    write({"a": [("b", normal(2, 0.2)), ("co2", normal(1, 1))], "b": [("co2", lognormal(1, 0.3))]})
    result = bwu.monte_carlo({node("a"): 1}, METHOD, 500, seed=1)
    result.save(tmp_path / "result.bwu")
    assert {"contributions_by_flow", "drill_down", "ranking_by_item"} <= result.data.tables.keys()
    assert passes[:2] == ["Monte Carlo", "Ranking by gradients"]
    assert passes[2:] == ["Rerun"]  # for the report's ticks

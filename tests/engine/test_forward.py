"""With more methods than demands, the supply is solved forward. The promise holds for each."""

import numpy as np
import pytest

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.engine.solving.forward import Forward
from tests.helpers import (
    METHOD,
    assert_keeps_promise,
    lognormal,
    node,
    normal,
    uniform,
    write,
    write_method,
)

DUST, MIXED = ("test", "dust"), ("test", "mixed")
METHODS = [METHOD, DUST, MIXED]


@pytest.fixture(autouse=True)
def forward(bd, precision, monkeypatch):
    monkeypatch.setattr("bw_uncertainty_mgmt.engine.solving.many.FORWARD_FROM", 0)


def write_all(activities):
    write(activities, {"co2": 1, "ch4": lognormal(28, 0.2)})
    write_method({"dust": 1e-9}, DUST)
    write_method({"co2": -3, "ch4": 1, "dust": normal(2, 0.1)}, MIXED)


def run_all(activities=None, codes="a", draws=80, **options):
    if activities:
        write_all(activities)
    demands = {code: {("db", code): 1} for code in codes}
    return bwu.multi_monte_carlo(demands, METHODS, draws, seed=1, **options)


def went_forward(many):
    return all(isinstance(way, Forward) for way in many._shared.simulation.solver.ways)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore:.*uses more than it makes")
def test_random_systems_with_mixed_signs_and_units(seed):
    rng, size = np.random.default_rng(seed), 16
    unit = 10.0 ** rng.uniform(-5, 5, size)

    def amount(value):
        return lognormal(value, 0.3) if rng.random() < 0.5 else value

    def suppliers(j):  # the first five depend on no loop
        return rng.integers(size, size=3) if j > 4 else range(j)

    activities = {
        f"n{j}": [
            (f"n{j}", amount(1.0), "production"),
            *((f"n{i}", amount(0.2 * rng.normal() * unit[j] / unit[i])) for i in suppliers(j)),
            *((flow, amount(rng.normal() * unit[j])) for flow in ("co2", "ch4", "dust")),
        ]
        for j in range(size)
    }
    many = run_all(activities, ["n15", "n4"])
    assert went_forward(many)
    assert many["n15", DUST].solver_counts[["iterative", "refined"]].sum() > 70
    for key in many:
        assert_keeps_promise(many[key], range(0, 80, 13))


def test_flows_that_cancel_are_refined(precision):
    many = run_all(
        {
            "a": [("b", 1e6 + 0.3), ("c", -1e6), ("co2", normal(1, 0.1))],
            "b": [("d", 1.0)],
            "c": [("d", 1.0)],
            "d": [("a", uniform(1e-7, 2e-7)), ("co2", lognormal(1.1, 0.1)), ("dust", 1)],
        }
    )
    assert went_forward(many)
    assert many["a", DUST].solver_counts["refined"] == (80 if precision == "single" else 0)
    for key in many:
        assert_keeps_promise(many[key], range(0, 80, 7))


def test_runaway_and_singular_draws_are_flagged_and_leave_their_neighbours_alone():
    sometimes = {"amount": 1, "uncertainty type": 6, "loc": 0.9}
    activities = {
        "a": [("b", uniform(0, 1.25)), ("c", 1), ("co2", 1)],
        "b": [("a", 1), ("dust", 1)],
        "c": [("c", sometimes, "production"), ("ch4", 1)],
    }
    with pytest.warns(bwu.DataWarning, match="singular technosphere|uses more than it makes"):
        many, short = run_all(activities), run_all(draws=21, workers=1)
    result = many["a", DUST]
    flagged = result.flagged.groupby("problem").groups
    assert went_forward(many)
    assert list(flagged["runaway"]) == list(np.flatnonzero(result.scores < 0))
    assert list(flagged["singular"]) == list(np.flatnonzero(np.isnan(result.scores)))
    np.testing.assert_array_equal(short["a", DUST].scores, result.scores[:21])
    assert_keeps_promise(many["a", MIXED], np.flatnonzero(~np.isnan(result.scores))[:30])


def test_a_candidate_that_is_not_picked_at_rest_and_a_method_that_only_it_reaches():
    write_all(
        {
            "a": [("co2", 1)],
            "x": [("a", uniform(0.1, 0.2)), ("co2", 1)],
            "y": [("z", lognormal(0.5, 0.1)), ("dust", 1e3)],
            "z": [("y", 1), ("ch4", 1e4)],
        }
    )
    bwu.add_choice(node("a"), [node("x"), node("y")], 1, representative=node("x"))
    many = run_all()
    assert went_forward(many)
    assert 20 < (many["a", DUST].scores == 0).sum() < 60
    assert many["a", DUST].solver_counts["fallback"] == 0
    for key in many:
        assert_keeps_promise(many[key], range(12))


def test_loops_that_converge_only_as_signs_cancel_go_the_other_way():
    many = run_all({"a": [("b", uniform(-4, -2)), ("co2", 5)], "b": [("a", 1.5), ("dust", 1)]})
    assert not went_forward(many)
    assert_keeps_promise(many["a", MIXED], range(5))

"""The promise: every score is within 1e-5 of a direct solve of its draw."""

import json
from itertools import pairwise

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import bw_uncertainty_mgmt as bwu
from benchmarks import generate
from bw_uncertainty_mgmt.engine.running.packing import Packing
from bw_uncertainty_mgmt.engine.solving import direct, krylov
from tests.helpers import (
    ROOT,
    assert_keeps_promise,
    lognormal,
    normal,
    run,
    stock_score,
    uniform,
    write,
)


def test_a_strong_loop_is_solved_by_sweeps(bd, precision):
    write({"a": [("b", uniform(0.9, 0.96)), ("co2", 1)], "b": [("a", 1), ("co2", normal(3, 0.3))]})
    result = run(iterations=200)
    assert result.solver_counts[["iterative", "refined"]].sum() > 190
    assert_keeps_promise(result, range(200))


def test_waste_loops_that_cancel(bd, precision):
    """Gross flows of a million hide a net score near 1, which single precision cannot hold."""
    write(
        {
            "a": [("b", 1e6 + 0.3), ("c", -1e6), ("co2", normal(1, 0.1))],
            "b": [("d", 1.0)],
            "c": [("d", 1.0)],
            "d": [("a", uniform(1e-7, 2e-7)), ("co2", lognormal(1.1, 0.1))],
        }
    )
    result = run(iterations=100)
    assert result.solver_counts["refined"] == (100 if precision == "single" else 0)
    assert_keeps_promise(result, range(100))


def test_where_the_iteration_diverges(bd, precision):
    write(
        {"a": [("b", uniform(-4, -2)), ("co2", 5)], "b": [("a", lognormal(1.5, 0.1)), ("co2", 1)]}
    )
    result = run(iterations=100)
    assert result.deterministic == pytest.approx((5 - 3) / (1 + 4.5))
    assert result.solver_counts["fallback"] == 100
    assert_keeps_promise(result, range(100))


def test_a_lane_does_not_depend_on_its_neighbours(bd, precision):
    write({"a": [("b", uniform(-1.2, 0.6)), ("co2", 5)], "b": [("a", 1), ("co2", 1)]})
    result = run(iterations=64)
    assert 0 < result.solver_counts["fallback"] < 64
    assert [run(iterations=n).scores[-1] for n in range(1, 33)] == list(result.scores[:32])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore:.*uses more than it makes")
def test_random_systems_with_mixed_signs_and_units(bd, precision, seed):
    rng = np.random.default_rng(seed)
    size, strength = rng.integers(3, 25), rng.choice([0.1, 0.3, 0.8])
    unit = 10.0 ** rng.uniform(-5, 5, size)

    def amount(value):
        return lognormal(value, 0.3) if rng.random() < 0.4 else value

    write(
        {
            f"n{j}": [
                (f"n{j}", amount(1.0), "production"),
                *(
                    (f"n{i}", amount(strength * rng.normal() * unit[j] / unit[i]))
                    for i in rng.integers(size, size=3)
                ),
                *((flow, amount(rng.normal() * unit[j])) for flow in ("co2", "ch4", "dust")),
            ]
            for j in range(size)
        },
        {"co2": 1, "ch4": lognormal(28, 0.2)},
    )
    result = run("n0", 48)
    assert_keeps_promise(result, range(48))
    for by in ("item", "activity"):
        parts = result.contributions(by)["mean"]
        assert abs(parts.sum() - result.scores.mean()) <= 1e-4 * parts.abs().sum()


@pytest.mark.parametrize("loop", [("b", "a"), ("a",), tuple("bcdefghijka")], ids=len)
def test_runaway_draws_are_kept_and_flagged(bd, loop):
    activities = {code: [(supplier, 1), ("co2", 1)] for code, supplier in pairwise(loop)}
    write({"a": [(loop[0], uniform(0, 1.25)), ("co2", 1)], **activities})
    with pytest.warns(bwu.DataWarning, match=r"draws had a loop that uses more.*\('db', '[a-k]'\)"):
        result = run(iterations=300)
    assert list(result.flagged.index) == list(np.flatnonzero(result.scores < 0))
    assert result.solver_counts["runaway"] == len(result.flagged) > 30
    assert_keeps_promise(result, range(0, 300, 7))


def test_singular_draws_are_counted_and_left_out_of_tables(bd):
    sometimes = {"amount": 1, "uncertainty type": 6, "loc": 0.9}
    write({"a": [("b", 1)], "b": [("b", sometimes, "production"), ("co2", uniform(1, 3))]})
    with pytest.warns(bwu.DataWarning, match=r"had a singular technosphere, at 'b'"):
        result = run(iterations=1000)
    lost = np.isnan(result.scores).sum()
    assert 60 < lost == result.solver_counts["singular"] == len(result.flagged)
    assert result.summary()["draws"] == 1000 - lost
    assert result.contributions()["mean"].sum() == pytest.approx(np.nanmean(result.scores))
    assert result.ranking()["total"].tolist() == pytest.approx([1, 0])


@pytest.mark.parametrize(
    "loop",
    [
        {"b": [("b", 1), ("co2", 1)]},
        {"b": [("b", 0.1), ("b", 0.2), ("b", 0.3, "production"), ("co2", 1)]},
        {"b": [("c", 2), ("co2", 1)], "c": [("b", 0.5)]},
        # Rounding leaves this one a tiny pivot, and a score near 1e16.
        {"b": [("c", 49), ("co2", 1)], "c": [("b", 1 / 49)]},
    ],
)
def test_a_singular_system_names_an_activity(bd, loop):
    write({"a": [("b", 1), ("co2", 1)], **loop})
    with pytest.raises(bwu.SingularError, match=r"singular at '[bc]'"):
        run()


def test_a_fixed_background_is_folded_without_changing_scores(bd, precision):
    rng = np.random.default_rng(0)
    sectors = [f"s{i}" for i in range(30)]
    dense = {
        s: [
            *((t, rng.random() / 20) for t in sectors),
            ("co2", rng.random()),
            ("ch4", rng.random()),
        ]
        for s in sectors
    }
    write(
        {"a": [("s0", lognormal(2, 0.2)), ("s1", 1)], **dense},
        {"co2": 1, "ch4": lognormal(28, 0.3)},
    )
    result = run(iterations=2000)
    assert len(result.analyses.record.simulation.solver.system) == 3
    assert result.deterministic == pytest.approx(stock_score(("db", "a")), rel=1e-6)
    assert_keeps_promise(result, range(10))
    assert len(result.contributions("activity")) == 30
    assert result.ranking()["kind"].tolist() == ["characterization", "technosphere"]


@pytest.mark.filterwarnings("ignore:.*a loop that uses more")
def test_a_database_of_ecoinvents_shape(bd):
    demand = generate.write(generate.generate(3500))
    result = bwu.monte_carlo(demand, generate.METHOD, 200, seed=1, workers=2)
    assert result.analyses.record.simulation.dtype == np.float32
    assert result.deterministic == pytest.approx(
        stock_score(*demand, method=generate.METHOD), rel=1e-5
    )
    assert result.solver_counts["iterative"] > 180
    assert_keeps_promise(result, [0, 1, 199, *result.flagged.index[:3]])
    assert np.array_equal(
        result.scores[:50], bwu.monte_carlo(demand, generate.METHOD, 50, seed=1, workers=1).scores
    )
    # A run samples most amounts in their packed places, and a replay in their slots.
    simulation = result.analyses.record.simulation
    assert Packing.of(simulation) is not None
    assert np.array_equal(result.scores[:16], simulation.draw(np.arange(16)).solution.scores)
    before = json.loads((ROOT / "tests/released/version_1/generated.json").read_text())
    assert result.scores == pytest.approx(before, rel=1e-5)


@pytest.mark.parametrize("route", ["krylov", "pardiso", "superlu"])
def test_each_fallback_solves_a_large_runaway_system(route):
    t = generate.generate(600, wiring=generate.Wiring(radius=1.05)).technosphere
    matrix = (
        sparse.identity(600) - sparse.csr_matrix((t.amount, (t.input, t.output)), (600, 600))
    ).tocsr()
    if route == "pardiso":
        pytest.importorskip("pypardiso")
    attempts = {
        "krylov": lambda: (attempt for attempt in [krylov.Krylov(matrix)]),
        "pardiso": lambda: direct._pardiso(matrix),
        "superlu": lambda: direct._attempts(matrix),
    }[route]()
    attempt, rhs = next(attempts), np.random.default_rng(0).random(600)
    for transpose, system in ((False, matrix), (True, matrix.T)):
        solution = direct._refined(attempt, transpose, system, abs(system), rhs, 1e-13)
        assert solution == pytest.approx(spsolve(system.tocsc(), rhs), rel=1e-7)
    attempts.close()


@pytest.mark.parametrize("plain", [0, 25, 40])
def test_gmres_with_activities_that_depend_on_no_loop(plain):
    rng = np.random.default_rng(0)
    a = rng.normal(0, 0.1, (40, 40))
    a[:, :plain] = np.triu(a)[:, :plain]
    matrix, rhs = np.diag(rng.uniform(1, 2, 40)) - a, rng.random(40)
    solve = krylov.Krylov(sparse.csr_matrix(matrix))
    assert solve(rhs, False) == pytest.approx(np.linalg.solve(matrix, rhs))
    assert solve(rhs, True) == pytest.approx(np.linalg.solve(matrix.T, rhs))


@pytest.mark.parametrize(
    "b", [[("a", normal(2, 0.01))], [("b", lognormal(1.2, 0.1))]], ids=["loop", "itself"]
)
def test_a_system_that_runs_away_at_its_stored_amounts_gives_a_warning(bd, b):
    write({"a": [("b", 1)], "b": [*b, ("co2", 1)]})
    with pytest.warns(
        bwu.DataWarning, match="At the stored amounts, '[ab]'.*uses more than it makes"
    ):
        result = run(iterations=500)
    assert result.deterministic < 0
    assert (result.flagged["score"] < 0).all()


def test_a_production_amount_that_changes_sign_is_flagged(bd):
    write({"a": [("a", uniform(-1, 4), "production"), ("co2", 1)]})
    with pytest.warns(bwu.DataWarning, match="wrong sign, at 'a'"):
        result = run(iterations=200)
    assert list(result.flagged.index) == list(np.flatnonzero(result.scores < 0))


@pytest.mark.filterwarnings("ignore:.*a loop that uses more")
def test_a_large_system_that_converges_only_because_signs_cancel(bd, precision):
    """With every sign positive, each activity would use 1.8 times what it makes."""
    rng, size = np.random.default_rng(0), direct.LARGE_FROM
    unit = 10.0 ** rng.uniform(-3, 3, size)
    activities = {
        f"n{j}": [
            *(
                (f"n{i}", lognormal(rng.choice([-0.15, 0.15]) * unit[j] / unit[i], 0.2))
                for i in (j + rng.choice([*range(-40, 0), *range(1, 40)], 12)) % size
            ),
            ("co2", lognormal(unit[j], 0.3)),
        ]
        for j in range(size)
    }
    # This loop is close to singular in some draws, and runs away in others.
    activities["n0"].append(("tight", unit[0]))
    write({**activities, "tight": [("back", uniform(0, 1.1)), ("co2", 1)], "back": [("tight", 1)]})
    result = run("n0", 64)
    assert 32 < result.solver_counts[["iterative", "refined"]].sum() < 64
    assert result.solver_counts["runaway"] > 0
    assert_keeps_promise(result, range(64))
    assert np.array_equal(result.scores[:20], run("n0", 20).scores)


def test_a_score_that_cancels_is_measured_against_its_contributions(bd, precision):
    loop = [("c", lognormal(0.5, 0.1))]
    write(
        {
            "a": [("b", 1), ("co2", -2)],
            "b": [*loop, ("co2", normal(1, 1e-3))],
            "c": [("b", 1)],
        }
    )
    result = run(iterations=500)
    assert np.abs(result.scores).min() < 0.01
    assert result.solver_counts["iterative"] == 500
    assert_keeps_promise(result, np.argsort(np.abs(result.scores))[:20])

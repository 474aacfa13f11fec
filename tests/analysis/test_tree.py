import numpy as np
import pytest

import bw_uncertainty_mgmt as bwu
from tests.helpers import METHOD, lognormal, node, normal, run, uniform, write, write_method

DRAWS = 4000


@pytest.fixture
def looped(bd):
    write(
        {
            "a": [("b", uniform(1, 3)), ("tiny", 1e-4), ("co2", normal(1, 0.1))],
            "b": [("b", uniform(1.8, 2.2), "production"), ("c", lognormal(0.6, 0.1)), ("co2", 4)],
            "c": [("b", uniform(0.4, 0.6)), ("c", 0.1), ("co2", normal(5, 0.5))],
            "tiny": [("co2", 1)],
        }
    )


def by_numpy(count):
    rng = np.random.default_rng(5)
    a_b, b_made, c_b = (rng.uniform(*ends, count) for ends in ((1, 3), (1.8, 2.2), (0.4, 0.6)))
    b_c, own_a, own_c = (
        0.6 * rng.lognormal(0, 0.1, count),
        *rng.normal([1, 5], [0.1, 0.5], (count, 2)).T,
    )
    c = (own_c + c_b * 4 / b_made) / (0.9 - c_b * b_c / b_made)
    b = (4 + b_c * c) / b_made
    runs_c = a_b / b_made * b_c
    return {
        ("a",): own_a + a_b * b + 1e-4,
        ("a", "Own emissions"): own_a,
        ("a", "b"): a_b * b,
        ("a", "b", "Own emissions"): a_b / b_made * 4,
        ("a", "b", "c"): runs_c * c,
        ("a", "b", "c", "Own emissions"): runs_c * own_c,
        ("a", "b", "c", "Back into the loop"): runs_c * (c_b * b + 0.1 * c),
        ("a", "Other inputs"): np.full(count, 1e-4),
    }


def assert_adds_up(result, depth, cutoff):
    tree = result.analyses.tree(depth, cutoff)
    table, draws = tree.table(), tree.draws()
    np.testing.assert_allclose(draws[0], result.scores, rtol=1e-5)
    for parent, rows in table.iloc[1:].groupby("parent").groups.items():
        np.testing.assert_allclose(draws[rows].sum(axis=0), draws[parent], rtol=1e-12)
    return table


def test_a_tree_through_a_loop_agrees_with_numpy(looped, precision):
    result, expected = run(iterations=DRAWS), by_numpy(400_000)
    assert_adds_up(result, 9, 0.01)
    table = result.tree(depth=9)
    assert table["path"].tolist() == list(expected)
    assert table["deterministic"][0] == pytest.approx(result.deterministic)
    total = expected["a",]
    for row, own in zip(table.itertuples(), expected.values(), strict=True):
        error = 4 * own.std() / DRAWS**0.5 + 1e-9
        assert row.mean == pytest.approx(own.mean(), abs=error)
        assert [row.p2_5, row.p97_5] == pytest.approx(
            np.quantile(own, [0.025, 0.975]), abs=4 * error
        )
        share = np.cov(own, total)[0, 1] / total.var()
        assert row.covariance_share == pytest.approx(share, abs=2 * error / total.std())


def test_depth_cutoff_and_several_demands(looped):
    result = run(iterations=50)
    assert result.tree(1, 0)["name"].tolist() == ["a", "Own emissions", "b", "tiny"]
    both = bwu.monte_carlo({node("a"): 1, node("c"): 2}, METHOD, 50, seed=1)
    table = assert_adds_up(both, 2, 0.01)
    assert sorted(table["name"][table["depth"] == 1]) == ["a", "c"]
    with pytest.raises(bwu.InputError, match="`depth`"):
        result.tree(0)


def test_a_candidate_that_is_zero_at_rest_has_its_branch(bd, tmp_path):
    write({"a": [("co2", 1)], "x": [("co2", 2)], "y": [("x", 1), ("co2", 4)]})
    bwu.add_choice(node("a"), [node("x"), node("y")], 1, representative=node("x"))
    result = run(iterations=DRAWS)
    table = result.tree().set_index("path")
    assert table["deterministic"].to_dict()["a", "y", "x"] == 0
    assert table["mean"].to_dict()["a", "y", "x"] == pytest.approx(1, abs=4 / DRAWS**0.5)
    result.save(tmp_path / "tree.bwu")
    assert bwu.load(tmp_path / "tree.bwu").tree()["path"].tolist() == list(table.index)


def test_the_trees_of_several_methods_share_a_replay(looped, monkeypatch):
    monkeypatch.setattr("bw_uncertainty_mgmt.engine.running.simulation.SINGLE_FROM", 0)
    write_method({"co2": 3}, triple := ("test", "triple"))
    many = bwu.multi_monte_carlo({"a": {node("a"): 1}}, [METHOD, triple], 200, seed=1)
    brief, alone = many["a", triple].analyses.brief_tree(), run(iterations=200).tree()
    assert brief["path"].equals(alone["path"])
    np.testing.assert_allclose(brief["mean"], 3 * alone["mean"], rtol=1e-5)

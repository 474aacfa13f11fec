"""A whole study in one call: setups, weightings, and tables across the categories."""

import bw2calc
import numpy as np
import pytest
from scipy import stats

import bw_uncertainty_mgmt as bwu
from tests.helpers import (
    METHOD,
    assert_keeps_promise,
    assert_moments,
    exchange,
    node,
    normal,
    run,
    source,
    write,
    write_method,
)

DUST, DRAWS = ("test", "dust"), 4000
SHARE = 4 * (2 / DRAWS) ** 0.5 / 2  # four standard errors of a share of a variance


@pytest.fixture
def study(bd):
    write(
        {
            "a": [("co2", normal(10, 2)), ("ch4", normal(1, 0.1)), ("dust", normal(4, 1))],
            "b": [("co2", 21), ("dust", 5)],
        },
        {"co2": 1, "ch4": 10},
    )
    write_method({"dust": 1}, DUST)
    bd.calculation_setups["walls"] = {"inv": [{("db", c): 1} for c in "ab"], "ia": [METHOD, DUST]}
    return lambda: bwu.multi_monte_carlo("walls", iterations=DRAWS, seed=1)


def test_a_setup_and_a_list_of_demands(study):
    many = study()
    assert (many.names, many.methods) == (["a", "b"], [METHOD, DUST])
    np.testing.assert_allclose(many["a", METHOD].scores, run(iterations=DRAWS).scores)
    listed = [{node("a"): 1}, {node("a").key: 2}, {node("a"): 1, node("b"): 1}]
    many = bwu.multi_monte_carlo(listed, DUST, 16)
    assert many.names == ["1 of a (GLO)", "2 of a (GLO)", "a + b"]
    assert many.summary()["deterministic"].tolist() == [4, 8, 9]
    with pytest.raises(bwu.InputError, match="no calculation setup 'wall'. Did you mean"):
        bwu.multi_monte_carlo("wall")
    for arguments in (({node("a"): 1}, [METHOD, DUST]), ("walls", METHOD)):
        with pytest.raises(bwu.InputError, match="call `multi_monte_carlo`"):
            bwu.monte_carlo(*arguments)


def test_the_chance_to_win_in_every_category(study):
    table = study().compare().query("a == 'a'")
    each = stats.norm.cdf([1 / 5**0.5, 1])
    error = 4 * 0.5 / DRAWS**0.5
    assert table["p_a_lower"].tolist() == pytest.approx(each, abs=error)
    for column in ("p_a_lower_in_all", "p_a_lowest_in_all"):
        assert table[column].tolist() == pytest.approx([each.prod()] * 2, abs=error)


def test_a_ranking_has_a_column_for_each_method(study, precision):
    bwu.annotate(exchange("a", "dust"), source("Filters"))
    many = study()
    table = many.ranking(name="a")
    assert table.index.tolist() == [f"{flow} emitted by a" for flow in ("dust", "co2", "ch4")]
    assert table.columns.tolist() == ["test, climate", "test, dust"]
    np.testing.assert_allclose(table, [[0, 1], [0.8, 0], [0.2, 0]], atol=SHARE)
    assert many.ranking("source").loc["a", "Filters"].tolist() == pytest.approx([0, 1], abs=1e-4)


def test_a_plan_meets_the_target_in_each_category(study):
    for flow in ("co2", "ch4", "dust"):
        bwu.annotate(exchange("a", flow), source(flow, reducible=True))
    many = study()
    plan = many.plan(0.06, name="a")
    assert plan.reached
    assert sorted(plan.sources) == ["co2", "dust"]
    assert plan.cv.tolist() == pytest.approx([0.05, 0], abs=4 * 0.05 / (2 * DRAWS) ** 0.5)
    assert plan.result["a", METHOD].ranking()["total"].tolist() == pytest.approx([1, 0], abs=1e-6)
    assert many.plan(
        {METHOD: 0.105, DUST: 0.3}, name="a", costs={"co2": 5, "ch4": 1, "dust": 1}
    ).sources == ["ch4"]
    assert many.plan(0.5, name="a").result["a", DUST].scores.std() > 0.9
    assert not many.plan(0.06, name="a", among=["co2"]).reached


def test_normalizations_and_weightings_with_their_uncertainty(study, bd):
    (normalization := bd.Normalization(("people",))).register()
    factors = {"co2": normal(0.5, 0.05), "ch4": 0.25, "dust": 2}
    normalization.write([(("bio", flow), factor) for flow, factor in factors.items()])
    (weighting := bd.Weighting(("panel",))).register()
    weighting.write([normal(3, 0.6)])
    many = study()
    points = many.single_score({METHOD: weighting, DUST: 2}, {METHOD: normalization, DUST: 5})
    lca = bw2calc.LCA({node("a"): 1}, METHOD, weighting=("panel",), normalization=("people",))
    lca.lci()
    lca.lcia()
    lca.normalize()
    stock = 3 * lca.normalized_inventory.sum() + 2 * 4 / 5
    assert points["a"].deterministic == pytest.approx(stock, rel=1e-6)
    variance = 21**2 * ((9 + 0.36) * (0.25 + 0.0025) - 9 * 0.25)
    assert_moments(points["b"].scores, 3 * 10.5 + 2, variance**0.5)
    assert_keeps_promise(points["a"], range(3))
    assert points["b"].ranking()["label"].tolist()[:2] == [
        "Weighting panel",
        "Normalization people of co2",
    ]
    # One weighting for all methods is drawn once, and the inventory keeps its draws.
    ratios = (
        many.single_score(weighting)["a"].scores
        / many.single_score({METHOD: 1, DUST: 1})["a"].scores
    )
    np.testing.assert_allclose(ratios, many.single_score(weighting)["b"].scores / 26)


def test_adding_up_by_product_and_by_classification(bd):
    write(
        {
            "a": [("coal power", 2), ("lorry", 1), ("co2", 1)],
            "lorry": [("wind power", 4), ("co2", normal(3, 0.1))],
            "coal power": [("mine", 1), ("co2", 5)],
            "wind power": [("co2", 0.5)],
            "mine": [("co2", 2)],
        }
    )
    for code, product in {"coal power": "electricity", "wind power": "electricity"}.items():
        activity = node(code)
        activity["reference product"] = product
        activity["classifications"] = [("ISIC rev.4 ecoinvent", "3510:Electric power")]
        activity.save()
    result = run(iterations=50)
    own = result.contributions("product")["deterministic"]
    assert own.to_dict() == {"electricity": 12, "mine": 4, "lorry": 3, "a": 1}
    whole = result.contributions(products=["electric", "lorry"])["deterministic"]
    assert whole.to_dict() == pytest.approx({"electric": 16, "lorry": 3, "untagged": 1})
    assert result.contributions(tag="ISIC")["deterministic"]["3510:Electric power"] == 16
    with pytest.raises(bwu.InputError, match="No product in the supply chain has 'steel'"):
        result.contributions(products=["steel"])

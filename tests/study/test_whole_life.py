"""Modules of the whole life, and limits that each cover some of them."""

import pytest
from scipy import stats

import bw_uncertainty_mgmt as bwu
from tests.study.helpers import HEADER, run

N = 20_000
FACTORS = [
    ["Name", "Unit", "A1-A3", "SD", "A4", "A5", "B6", "C1", "C2", "C3", "C4", "D"],
    ["Concrete", "m3", 300, 30, 10, 5, "", 2, 3, 7, 1, -20],
    ["Power", "kWh", "", "", "", "", 0.1],
]
SLAB = [[*HEADER, "Material"], ["Slab", 100, "m3", "Concrete"]]
BILL = [*SLAB, ["Heat pump", 2000, "kWh/a", "Power"]]


def limit(value, per, modules=None, name=None):
    more = (f"modules = {modules!r}\n" if modules else "") + (f"name = {name!r}\n" if name else "")
    return f"[[limit]]\nvalue = {value}\nper = {per!r}\n{more}"


def chance(p):
    return pytest.approx(p, abs=4 * (p * (1 - p) / N) ** 0.5)


def test_the_danish_pair(tmp_path):
    text = 'distribution = "normal"\n[building]\nlife = 50\narea = 125\n'
    text += limit(6.7, "m2 and year", ["A1-A3", "B4", "B6", "C3-C4"], "Whole life")
    text += limit(1.5, "m2 and year", "A4-A5", "Construction")
    study = run(tmp_path, BILL, FACTORS, text, iterations=N)
    modules = {"A1-A3": 30_000, "A4": 1000, "A5": 500, "B6": 10_000, "C1": 200, "C2": 300}
    modules |= {"C3": 700, "C4": 100, "D": -2000}
    assert study.modules()["deterministic"].to_dict() == pytest.approx(modules)
    assert study.result.deterministic == pytest.approx(42_800)
    whole, site = study.limits().to_dict("records")
    assert whole["p_meets_limit"] == chance(stats.norm.cdf(6.7 * 6250, 40_800, 3000))
    assert whole["not_counted"] == "B4"
    assert (site["mean"], site["p_meets_limit"]) == (pytest.approx(1500 / 6250), 1)
    assert study.building()["upfront"][1] == pytest.approx(31_500, abs=4 * 3000 / N**0.5)


@pytest.mark.parametrize(("bill", "yearly"), [(SLAB, 0), (BILL, 200)])
@pytest.mark.parametrize(
    ("life", "reference"), [("40 to 80", stats.uniform(40, 40)), ("60 sd 8", stats.norm(60, 8))]
)
def test_a_yearly_limit_divides_each_draw_by_its_own_life(tmp_path, bill, yearly, life, reference):
    factors = [["Name", "Unit", "A1-A3", "B6"], ["Concrete", "m3", 300], ["Power", "kWh", "", 0.1]]
    text = f'[building]\nlife = "{life}"\narea = 100\nlimit = 7\nlimit_per = "m2 and year"'
    text = text if yearly else text.replace("limit = 7", "limit = 5.5")
    study = run(tmp_path, bill, factors, text, iterations=N)
    shortest = 30_000 / ((700 if yearly else 550) - yearly)
    assert study.building()["p_meets_limit"] == chance(reference.sf(shortest))


def test_a_rule_moves_a_line_to_a_module(tmp_path):
    rules = [["Match", "Material", "Module"], ["formwork", "Concrete", "A5"]]
    study = run(tmp_path, [HEADER, ["Formwork", 1, "m3"]], FACTORS, rules=rules, iterations=10)
    assert study.modules()["deterministic"].to_dict() == pytest.approx({"A5": 328, "D": -20})


def test_a_part_adds_its_lines_to_a_bill(tmp_path):
    text = '[[bill]]\nfile = "energy.csv"\npart_of = "bill"\n[building]\nlife = 50\n'
    study = run(tmp_path, SLAB, FACTORS, text, energy=[BILL[0], BILL[2]], iterations=10)
    assert study.result.deterministic == pytest.approx(42_800)
    assert list(study.lines()["section"]) == ["", "energy"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (limit(1, "m2"), "area"),
        (limit(1, "building", "A1-A2"), "only a part"),
        (limit(1, "building", ["A1-A3", "D"]), "module D"),
        (limit(1, "building", "cradle"), "'cradle'"),
        (limit(1, "building", "A4") * 2, "two limits"),
        ('[[bill]]\nfile = "bill.csv"\npart_of = "house"', "'house' is none of"),
    ],
)
def test_a_wrong_limit_is_named(tmp_path, text, message):
    with pytest.raises(bwu.InputError, match=message):
        run(tmp_path, SLAB, FACTORS, text)


def test_energy_for_each_year_needs_a_life(tmp_path):
    with pytest.raises(bwu.DataError, match=r"row 3.*needs a `life`"):
        run(tmp_path, BILL, FACTORS)

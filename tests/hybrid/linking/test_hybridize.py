import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.brightway import blocks
from tests.economy import (
    CONCORDANCE,
    FLOWS,
    PRICES,
    SECTORS,
    TABLE,
    A,
    M,
    Q,
    hybridize,
    io_part,
    write_example,
)
from tests.helpers import METHOD, node, only_25, project_state, source, stock_score, write

FRAME, V = ("hybrid", "frame"), np.array([5.0, 40, 0])
UPSTREAM = 44 + M @ (40 * A[:, 1] + 5 * A[:, 0])  # all but the frame's own purchases
REFERENCE = {"none": 207.5751, "binary": 95.3621, "subtract": 131.0370, "tierwise": 128.5205}


def score(key=FRAME):
    ours = bwu.monte_carlo({key: 1}, METHOD, 1, seed=1).deterministic
    assert ours == pytest.approx(stock_score(key), rel=1e-6)
    return ours


def test_the_corrections_example(bd):
    write_example()
    before = blocks.digests_of("db").whole
    for correction, expected in REFERENCE.items():
        hybrid = hybridize(correction)
        assert score() == pytest.approx(expected, abs=5e-5)
        assert REFERENCE["none"] - hybrid.ledger["impact"].sum() == pytest.approx(
            expected, abs=1e-4
        )
        row = hybrid.truncation(METHOD).loc["frame"]
        assert row.iloc[:3].tolist() == pytest.approx([44, expected, 1 - 44 / expected], abs=5e-5)
    ledger = hybrid.ledger.set_index("sector")
    assert ledger.loc["metal", "unplaced"] == pytest.approx(8.83, abs=5e-3)
    assert ledger.loc["energy", ["process", "money", "rule"]].tolist() == ["frame", 5, "tierwise"]
    side_by_side = hybrid.compare(METHOD).loc["frame"]
    assert side_by_side[list(REFERENCE)].to_dict() == pytest.approx(REFERENCE, abs=5e-5)
    assert side_by_side["process only"] == pytest.approx(44)
    assert blocks.digests_of("db").whole == before


def test_the_other_corrections(bd):
    write_example()
    u, inputs = 100 * A[:, 1], 40 * A[:, 1] + 5 * A[:, 0]
    for correction, expected in (
        (bwu.Keep(["energy"]), 44 + M[0] * (u + inputs)[0]),
        (bwu.Drop(["energy"]), 44 + M[1:] @ (u + inputs)[1:]),
        (bwu.Binary({"energy": "x", "services": "x"}), UPSTREAM),
        ("net spend", UPSTREAM + 0.55 * M @ u),
        (lambda bought, covered: bought - covered / 10, UPSTREAM + M @ (u - V / 10)),
    ):
        hybrid = hybridize(correction)
        assert score() == pytest.approx(expected)
        removed = bwu.ledger({FRAME: 2}, METHOD)["impact"].sum()
        assert 2 * (UPSTREAM + M @ u) - removed == pytest.approx(2 * expected)
        assert hybrid.compare(METHOD, [correction]).loc["frame"].iloc[1] == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["none", "binary", "subtract", "tierwise", "net spend"])
def test_one_link_with_weighted_sectors(bd, rule):
    write_example()
    mix = {("io", "metal"): 3, ("io", "services"): 1}
    bwu.link_sector(
        node("frame"), mix, 100, correction=rule, concordance=CONCORDANCE, prices=PRICES
    )
    share = 0.55 if rule == "net spend" else 1
    expected = 44 + share * 100 * Q @ [0, 0.75, 0.25] + io_part(rule, A @ [0, 75, 25], V, 100)
    assert score(("db", "frame")) == pytest.approx(expected)
    removed = bwu.ledger("db")["impact"].sum()
    assert 44 + M @ [0, 75, 25] - removed == pytest.approx(expected)


def test_a_net_spend_of_a_given_cost_and_no_second_removal(bd):
    write_example()
    bwu.link_sector(node("frame"), ("io", "metal"), 100, correction=bwu.NetSpend(30))
    assert score(("db", "frame")) == pytest.approx(44 + 70 * M[1])
    with pytest.raises(bwu.InputError, match="would take them out twice"):
        bwu.link_sector(node("frame"), ("io", "energy"), 100, correction=bwu.NetSpend(30))


def test_markets_are_looked_through_and_waste_has_its_sign(bd):
    write(
        {
            "frame": [("frame", 2, "production"), ("market for steel", 20), ("waste", -4)],
            "market for steel": [("steel", 0.9), ("market for steel", 0.1), ("lorry", 0.45)],
            "steel": [("co2", 1)],
            "lorry": [],
            "waste": [("waste", -1, "production")],
            "dump": [("dump", -1, "production")],
            "unknown": [],
            "free": [],
        }
    )
    bwu.add_io_database(TABLE, "io", flows=FLOWS)
    metal = dict.fromkeys(["frame", "steel", "market for steel", "dump", "free"], "metal")
    concordance = {**metal, "lorry": {"services": 1, "energy": 1}, "waste": "services"}
    prices = {
        "frame": 50,
        "steel": 1,
        "market for steel": 9,
        "lorry": 0.2,
        "waste": -0.5,
        "dump": 1,
    }
    with (
        pytest.warns(bwu.DataWarning, match="4 activities of 8 left alone"),
        pytest.warns(bwu.DataWarning, match=r"positive: 'dump' \('db', 'dump'\)\. Give each"),
    ):
        hybrid = hybridize("subtract", concordance=concordance, prices=prices)
    assert dict(hybrid.left_alone[["process", "reason"]].to_numpy()) == {
        "market for steel": "a market",
        "unknown": "no sector",
        "free": "no price",
        "dump": "its output has no positive value",
    }
    removed = hybrid.ledger.query("process == 'frame'").set_index("sector")["money"]
    assert removed.to_dict() == pytest.approx({"metal": 20, "services": 1 + 2, "energy": 1})
    added = A @ [1, 20, 1 + 2] + 100 * A[:, 1] - [1, 20, 3]
    assert score() == pytest.approx((20 + M @ added) / 2)


def test_a_fee_with_the_wrong_sign_is_the_only_fault(bd):
    write_example(more={"dump": [("dump", -1, "production")]})
    concordance = {**CONCORDANCE, "dump": "services"}
    with pytest.warns(bwu.DataWarning, match="'dump'.*negative price"):
        hybridize(concordance=concordance, prices={**PRICES, "dump": 0.1})
    assert hybridize(concordance=concordance, prices={**PRICES, "dump": -0.1}).left_alone.empty


def test_files_classifications_and_price_properties(bd, tmp_path):
    write_example()
    (tmp_path / "c.csv").write_text("Code;Sector\nframe;metal\nsteel;metal\npower;energy\n")
    (tmp_path / "p.csv").write_text("Prices\n\nName;Price (EUR)\nframe;100\nsteel;2\npower;0,5\n")
    hybridize("subtract", concordance=tmp_path / "c.csv", prices=tmp_path / "p.csv")
    assert score() == pytest.approx(REFERENCE["subtract"], abs=5e-5)
    for code, isic in {"frame": "2511:Frames", "steel": "2410:Steel", "power": "3510:x"}.items():
        activity = node(code)
        activity["classifications"] = [("CPC", "1"), ("ISIC", isic)]
        activity.save()
        for made in activity.production():
            made["properties"] = {"price": {"amount": PRICES[code] / 2}}
            made.save()
    classes = bwu.ByClassification("ISIC", {"2": "metal", "3": "metal", "351": "energy"})
    with pytest.raises(bwu.InputError, match="EUR of 2005.*price_factor"):
        hybridize(concordance=classes, prices="ecoinvent")
    hybridize("subtract", concordance=classes, prices="ecoinvent", price_factor=2)
    assert score() == pytest.approx(REFERENCE["subtract"], abs=5e-5)


def test_suggestions_serve_as_a_concordance(bd):
    write({"Metal frames": [], "energy, from wind": [], "xyz": []})
    bwu.add_io_database(TABLE, "io", flows=FLOWS)
    found = bwu.suggest_sectors("db", "io")
    assert found["sector"].fillna("").tolist() == ["metal", "energy", ""]
    with pytest.warns(bwu.DataWarning, match="no sector"):
        hybrid = hybridize(concordance=found, prices=dict.fromkeys(found["code"], 1))
    assert hybrid.left_alone["process"].tolist() == ["xyz"]


def test_a_rerun_replaces_safely(bd):
    write_example()
    hybridize("none")
    write({"house": [(FRAME, 1)]}, name="user")
    stock_score(("user", "house"))
    hybridize("binary")
    assert stock_score(("user", "house")) == pytest.approx(REFERENCE["binary"], abs=1e-4)
    with pytest.raises(ZeroDivisionError):
        hybridize(lambda bought, covered: 1 / 0)
    bwu.annotate(node("frame", "hybrid"), source())
    with pytest.raises(bwu.InputError, match="has been edited.*overwrite=True"):
        hybridize("none")
    assert score() == pytest.approx(REFERENCE["binary"], abs=5e-5)
    hybridize("none", overwrite=True)
    assert score() == pytest.approx(REFERENCE["none"], abs=5e-5)
    node("frame").delete()
    with pytest.raises(bwu.InputError, match="would lose 'frame', which 'user' uses"):
        hybridize(concordance={"steel": "metal", "power": "metal"}, prices={"steel": 1, "power": 1})


UNCERTAIN = {"correction": ["subtract", "binary"], "price_sigma": 0.2, "intensity_sigma": 0.1}


@pytest.mark.parametrize("options", [{}, {"overwrite": True}, {"name": "second"}])
def test_a_rerun_keeps_edits_of_the_register(bd, options):
    write_example()
    bwu.annotate([node("frame"), bd.Database("db")], source("Metering"))
    hybrid, register = hybridize(**UNCERTAIN), bwu.register()
    register.edit("Metering", justification="No submeter")
    register.edit("Prices", name="Quotes", nature="epistemic", reducible=True)
    register.edit("Sector intensities", key_issue="yes", preview=True).apply()
    register.edit("Correction for double counting", key_issue="no")
    register.edit("Metering", key_issue="no").undo()
    edited = set(register)
    assert len(hybrid.ledger) > 0
    hybridize(**UNCERTAIN, **options)
    assert set(register) == edited and register["Quotes"].reducible


def test_a_rerun_keeps_the_removal_and_the_merging_of_the_users_sources(bd):
    write_example()
    for name in "abc":
        bwu.annotate(node("frame"), source(name))
    hybridize()
    bwu.register().remove("a")
    bwu.register().merge(["b"], into="c")
    hybridize()
    assert [one.name for one in bwu.register()] == ["c"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda: bwu.annotate(node("frame", "hybrid"), source()),
        lambda: bwu.quantify(node("frame", "hybrid").biosphere(), bwu.Percent(10)),
        lambda: bwu.register().remove("Sector intensities"),
        lambda: bwu.register().merge(["Sector intensities"], into="Prices"),
    ],
)
def test_an_edit_of_the_register_does_not_hide_one_that_would_be_lost(bd, edit):
    write_example()
    hybridize(**UNCERTAIN)
    bwu.register().edit("Prices", key_issue="no")
    edit()
    bwu.register().edit("Prices", key_issue="yes")
    with pytest.raises(bwu.InputError, match="has been edited"):
        hybridize(**UNCERTAIN)


def test_a_write_that_fails_leaves_the_old_hybrid(bd, monkeypatch):
    write_example()
    hybridize("binary")

    def failing(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("bw_uncertainty_mgmt.hybrid.linking.hybridize.link_fields", failing)
    for name in ("hybrid", "new"):
        with pytest.raises(KeyboardInterrupt):
            hybridize("none", name=name)
    assert "new" not in bd.databases
    assert score() == pytest.approx(REFERENCE["binary"], abs=5e-5)


def test_bad_input_is_named_and_changes_nothing(bd, tmp_path):
    write_example()
    (tmp_path / "c.csv").write_text("code,sector,weight\nframe,metl,1\nsteel,metal,-1\n")
    before = project_state()
    for options, message in (
        ({"name": "db"}, "'db' exists, and was not written by"),
        ({"concordance": {"fram": "metal"}}, "'fram'.*Did you mean 'frame'"),
        ({"concordance": {"frame": "metl"}}, "no sector 'metl'.*'metal'"),
        ({"concordance": tmp_path / "c.csv"}, r"(?s)2 faults.*row 2.*'metl'.*row 3.*above 0"),
        ({"concordance": {}}, "No process of 'db' can be hybridised: 3 for 'no sector'"),
        ({"prices": {"frame": "a lot"}}, "price of 'frame'"),
        ({"correction": "binry"}, "Unknown correction 'binry'.*'tierwise'"),
        ({"correction": lambda bought, covered: {"x": 1}}, "unknown sectors.*'x'"),
        ({"correction": bwu.Binary({"x": "y"})}, "'x', which is not a sector"),
        ({"sales": {("steel", "x"): 1}}, "no sector 'x'"),
        ({"intensity_sigma": -1}, "0 or more"),
    ):
        with pytest.raises(bwu.Error, match=message):
            hybridize(**options)
    assert project_state() == before


def test_the_integrated_hybrid_against_one_matrix(bd):
    write_example()
    hybridize("binary", sales={("steel", "energy"): 0.02, ("power", "metal"): 0.1})
    whole = np.zeros((6, 6))  # frame, steel, power, then the sectors
    whole[1:3, 0], whole[3:, 3:] = [20, 10], A
    whole[3:, :3] = np.c_[[0, 0, 10], 2 * A[:, 1], 0.5 * A[:, 0]]
    whole[1, 3], whole[2, 4] = 0.02, 0.1
    whole[4, 3] -= 0.04
    whole[3, 4] -= 0.05
    expected = np.r_[10, 1.5, 0.4, Q] @ np.linalg.inv(np.eye(6) - whole)
    assert score() == pytest.approx(expected[0])
    assert score(("hybrid economy", "services")) == pytest.approx(expected[5])
    with pytest.warns(bwu.DataWarning, match="'energy' buys 2 from processes in 'metal', and 0.05"):
        hybridize("binary", sales={("steel", "energy"): 1.0})
    hybridize("binary")
    assert "hybrid economy" not in bd.databases


@only_25
def test_products_apart_from_processes(bd):
    write_example()
    steel = ("db", "steel product")
    bd.Database("db").new_node(code=steel[1], name=steel[1], type="product", unit="kg").save()
    for exchange in [*node("steel").production(), *node("steel").upstream()]:
        exchange["input"] = steel
        exchange.save()
    hybrid = hybridize("subtract", prices={"frame": 100, steel: 2, "power": 0.5})
    assert score() == pytest.approx(REFERENCE["subtract"], abs=5e-5)
    assert hybrid.truncation(METHOD).loc["steel", "process_only"] == pytest.approx(1.5)


_names = itertools.count()


@settings(
    max_examples=8,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.integers(0, 10**6))
def test_the_order_of_corrections_on_non_negative_systems(bd, seed):
    rng, n = np.random.default_rng(seed), next(_names)
    a, q = rng.random((3, 3)) * (rng.random((3, 3)) < 0.8) * 0.3, rng.random((1, 3))
    table = bwu.IOTable.from_coefficients(
        pd.DataFrame(a, SECTORS, SECTORS), pd.DataFrame(q, ["CO2"], SECTORS)
    )
    codes, inputs = list("abcde"), rng.random((5, 5)) * (rng.random((5, 5)) < 0.5) * 0.19
    rows = {c: [("co2", 1.0), *zip(codes, inputs[:, j], strict=True)] for j, c in enumerate(codes)}
    write(rows, name=f"db{n}")
    bwu.add_io_database(table, f"io{n}", flows=FLOWS)
    options = {
        "name": f"hybrid{n}",
        "concordance": {
            c: dict(zip(rng.permutation(SECTORS), rng.random(rng.integers(1, 3)), strict=False))
            for c in codes
        },
        "prices": dict(zip(codes, rng.lognormal(size=5), strict=True)),
    }
    scores = {}
    for rule in REFERENCE:
        hybrid = bwu.hybridize(f"db{n}", f"io{n}", correction=rule, **options)
        table = hybrid.truncation(METHOD).sort_index()
        scores[rule], scores["process"] = table["hybrid"], table["process_only"]
        removed = bwu.ledger({(hybrid.name, "a"): 1}, METHOD)["impact"].sum()
        assert scores["none"]["a"] - removed == pytest.approx(scores[rule]["a"])
    for low, high in (
        ("process", "binary"),
        ("binary", "subtract"),
        ("subtract", "none"),
        ("tierwise", "subtract"),
        ("process", "tierwise"),
    ):
        assert (scores[low] <= scores[high] * (1 + 1e-9)).all()


def test_a_price_is_converted_from_its_unit(bd):
    write_example()
    for code in PRICES:
        (activity := node(code))["unit"] = "kilogram"
        activity.save()
    prices = pd.DataFrame({"code": list(PRICES), "price": [1e3 * x for x in PRICES.values()]})
    for given_as in (prices.assign(unit="EUR/t"), prices.rename(columns={"price": "price (€/t)"})):
        hybridize("subtract", prices=given_as)
        assert score() == pytest.approx(REFERENCE["subtract"], abs=5e-5)
    for unit, message in (("m3", "per 'm3', but its unit is"), ("USD/t", "in USD.*price_factor")):
        with pytest.raises(bwu.DataError, match=message):
            hybridize("subtract", prices=prices.assign(unit=unit))


def test_a_concordance_tells_locations_apart(bd):
    write_example()
    for code, location in (("steel", "DE"), ("power", "CN")):
        activity = node(code)
        activity["name"], activity["location"] = "supply", location
        activity.save()
    columns = {"name": ["frame", "supply", "supply"], "location": [None, "DE", "CN"]}
    hybridize(
        "subtract", concordance=pd.DataFrame({**columns, "sector": list(CONCORDANCE.values())})
    )
    assert score() == pytest.approx(REFERENCE["subtract"], abs=5e-5)


def test_a_class_that_has_lost_its_zero_is_refused(bd):
    write_example()
    for code, isic in (("steel", "0111"), ("power", "1010")):
        (activity := node(code))["classifications"] = [("ISIC", isic)]
        activity.save()
    classes = bwu.ByClassification("ISIC", pd.DataFrame({"class": [1], "sector": ["metal"]}))
    with pytest.raises(bwu.DataError, match="'1' may be '01'"):
        hybridize(concordance=classes)


def test_a_hybrid_that_was_replaced_says_so(bd):
    write_example()
    first, _ = hybridize("binary"), hybridize("none")
    with pytest.raises(bwu.InputError, match="replaced since"):
        first.truncation(METHOD)

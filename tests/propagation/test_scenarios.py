"""Each scenario against stock Brightway on an edited database, and against analytic spreads."""

import bw2data
import numpy as np
import pandas as pd
import pytest
from bw2data.parameters import ActivityParameter, ProjectParameter

import bw_uncertainty_mgmt as bwu
from tests.helpers import (
    METHOD,
    assert_keeps_promise,
    assert_moments,
    exchange,
    lognormal,
    node,
    normal,
    project_state,
    run,
    save_table,
    stock_score,
    uniform,
    write,
)

FIELDS = ("activity name", "reference product", "location", "categories", "database", "key")
HEADER = [*(f"{end} {field}" for end in ("from", "to") for field in FIELDS), "flow type"]
SYSTEM = {
    "a": [("power", lognormal(2, 0.1)), ("steel", 1), ("steel", 2), ("co2", 1), ("wind", 0)],
    "steel": [("steel", 2, "production"), ("steel", 0.5), ("power", uniform(1, 3))],
    "power": [("co2", normal(5, 0.5)), ("steel", 0.01)],
    "wind": [("co2", lognormal(0.1, 0.3))],
    "sun": [("co2", 0.7)],
}
DEMAND = {"a": {("db", "a"): 1}}


def row(source, target, kind, *amounts, keys=True):
    def end(code):
        database = "bio" if code == "co2" else "db"
        place = None if code == "co2" else "GLO"
        return [code, None, place, None, database, repr((database, code)) if keys else None]

    return [*end(source), *end(target), kind, *amounts]


def table(rows, names=("low", "high")):
    return pd.DataFrame(rows, columns=[*HEADER, *names])


def simulate(scenarios, draws=200, **options):
    return bwu.multi_monte_carlo(DEMAND, METHOD, draws, scenarios=scenarios, seed=1, **options)


ROWS = [
    row("power", "a", "technosphere", 1, 4),
    row("steel", "a", "technosphere", 6, None),  # two exchanges
    row("wind", "a", "technosphere", 3, 0, keys=False),  # 0 in the project
    row("sun", "a", "technosphere", None, 5),  # not in the project
    row("co2", "power", "biosphere", 2, -1, keys=False),
    row("steel", "steel", "production", 3, 0.75),  # net of its own use, as premise writes it
]
EDITED = {
    "low": {
        "a": [("power", 1), ("steel", 6), ("co2", 1), ("wind", 3)],
        "steel": [("steel", 3, "production"), ("power", 2)],
        "power": [("co2", 2), ("steel", 0.01)],
    },
    "high": {
        "a": [("power", 4), ("steel", 3), ("co2", 1), ("sun", 5)],
        "steel": [("steel", 0.75, "production"), ("power", 2)],
        "power": [("co2", -1), ("steel", 0.01)],
    },
}


@pytest.mark.parametrize("form", ["premise.csv", "browser.xlsx", "premise.feather"])
def test_each_scenario_has_the_score_of_a_database_edited_to_match(bd, tmp_path, form):
    write(SYSTEM)
    path, frame, before = tmp_path / form, table(ROWS), project_state()
    if path.suffix == ".csv":
        frame.to_csv(path, index=False, sep=";", encoding="utf-8-sig")
    elif path.suffix == ".xlsx":
        frame["# source"], frame.loc[len(frame)] = "a report", ["* a note", *[None] * 15]
        with pd.ExcelWriter(path) as book:
            pd.DataFrame(["How to use this file"]).to_excel(book, sheet_name="information")
            frame.to_excel(book, sheet_name="flows", index=False)
    else:
        pytest.importorskip("pyarrow")
        frame["to key"] = [("db", name) for name in frame["to activity name"]]
        frame.to_feather(path)
    many = simulate(path)
    assert project_state() == before
    assert many.scenarios == ["low", "high"]
    assert many.unmatched.empty
    for name, edits in EDITED.items():
        write(SYSTEM | edits)
        result = many["a", METHOD, name]
        assert result.deterministic == pytest.approx(stock_score(("db", "a")), rel=1e-6)
        assert_keeps_promise(result, [0, 199])


def test_a_moved_amount_keeps_its_relative_spread_and_its_draws(bd, precision):
    write({"a": [("b", lognormal(2, 0.3))], "b": [("co2", uniform(1, 3))]})
    many = simulate(table([row("b", "a", "technosphere", 1, 6)]))
    plain = run(iterations=200)
    np.testing.assert_allclose(many["a", METHOD, "high"].scores, 3 * plain.scores, rtol=1e-5)
    ranking = many["a", METHOD, "low"].ranking()
    assert ranking["label"].equals(plain.ranking()["label"])
    np.testing.assert_allclose(ranking["total"], plain.ranking()["total"], atol=1e-4)
    assert many["a", METHOD, "low"].register.empty


def test_the_difference_of_two_scenarios_has_its_analytic_sd(bd):
    write({"a": [("power", 2), ("co2", normal(10, 3))], "power": [("co2", normal(5, 0.5))]})
    many = simulate(table([row("power", "a", "", 1, 4)]), 10_000)
    assert_moments(many["a", METHOD, "high"].scores - many["a", METHOD, "low"].scores, 15, 1.5)
    pair = many.compare_scenarios().set_index(["a", "b"]).loc["high", "low"]
    assert pair["difference_sd"] == pytest.approx(1.5, abs=4 * 1.5 / 20_000**0.5)
    with pytest.raises(bwu.InputError, match="Name one of the scenarios"):
        many["a", METHOD]


def test_weighted_scenarios_are_one_more_source(bd, precision, tmp_path):
    write({"a": [("power", 2), ("co2", normal(10, 3))], "power": [("co2", normal(5, 0.5))]})
    rows = [row("power", "a", "", 1, 2), row("co2", "power", "", 4, 6)]
    many = simulate(table(rows), 4000, scenario_weights={"high": 3, "low": 1})
    mixed, (low, high) = many["a"], (many["a", METHOD, name].scores for name in many.scenarios)
    assert ((mixed.scores == low) | (mixed.scores == high)).all()
    assert (mixed.scores == high).mean() == pytest.approx(0.75, abs=4 * (0.1875 / 4000) ** 0.5)
    assert mixed.deterministic == pytest.approx(22)
    assert_keeps_promise(mixed, range(8))
    future, data = 0.1875 * (12 - 4) ** 2, 9 + 0.25 * 0.4**2 + 0.75 * 1.2**2
    ranking = mixed.ranking("location")
    assert ranking.loc["scenario", "first_order"] == pytest.approx(
        future / (future + data), abs=4 / 4000**0.5
    )
    assert many.ranking().index[0] == "Which scenario comes true"
    assert many.summary().index.get_level_values("scenario").tolist() == ["low", "high", "weighted"]
    many.save(tmp_path / "many.bwu")
    loaded = bwu.load(tmp_path / "many.bwu")
    assert loaded.scenario_weights == {"low": 0.25, "high": 0.75}
    assert loaded.summary().equals(many.summary())
    assert loaded.ranking("location").equals(many.ranking("location"))


def test_rows_that_match_nothing_are_listed(bd, tmp_path):
    write(SYSTEM)
    rows = [
        row("power", "a", "technosphere", 9, 9),
        row("coal", "a", "technosphere", 1, 2),
        row("co2", "a", "technosphere", 1, 2),
        row("power", "a", "technosphere", 1, 4),
        row("co2", "sun", "biosphere", 1, 2),  # which is outside the supply chain
    ]
    with pytest.warns(bwu.DataWarning, match="3 rows of the scenarios changed nothing.*'coal'"):
        many = simulate(save_table(tmp_path / "s.csv", [[*HEADER, 2030, 2050], *rows]))
    assert many.unmatched["reason"].to_dict() == {
        2: "a later row gives the same exchange other amounts",
        3: "'coal' (GLO) is not in 'db'",
        4: "its flow type, 'technosphere', does not suit 'co2'",
    }
    assert many["a", METHOD, 2030].deterministic < many["a", METHOD, "2050"].deterministic
    with pytest.warns(bwu.DataWarning, match="No scenario changes anything in the supply chain"):
        simulate(table(rows[-1:]))
    for scenarios, options, message in (
        (table(rows[1:2]), {}, "No row of the scenarios matches"),
        (table([row("power", "a", "", 1, "soon")]), {}, "start its header with #"),
        (pd.DataFrame({"x": [1]}), {}, "no header row with the columns 'from key'"),
        (table(rows[:1]), {"scenario_weights": {"low": 1}}, "a weight for each of"),
        (None, {"scenario_weights": [1]}, "needs `scenarios`"),
        (table([row("a", "a", "production", 1, 0)]), {}, "In scenario 'high': .*singular"),
    ):
        with pytest.raises((bwu.InputError, bwu.DataError, bwu.SingularError), match=message):
            simulate(scenarios, **options)


def test_parameter_scenarios(bd):
    """`distance` and `base` are constants, and only `load` is uncertain."""
    formula = {"amount": 0.0}
    write(
        {
            "a": [
                ("co2", {**formula, "formula": "load * 2 + trip"}),
                ("b", {**lognormal(30, 0.1), "formula": "trip + base"}),
            ],
            "b": [("co2", 1)],
        }
    )
    bw2data.parameters.new_project_parameters(
        [
            {"name": "load", **normal(10, 1)},
            {"name": "distance", "amount": 3},
            {"name": "base", "amount": 0},
            {"name": "idle", "amount": 1},
            {"name": "trip", "formula": "distance * 10"},
        ]
    )
    bw2data.parameters.add_exchanges_to_group("group", node("a"))
    ActivityParameter.recalculate_exchanges("group")
    given = {"load": [10, 20], "distance": [3, 5], "base": [0, 10], "idle": [1, 2], "trip": [30, 1]}
    rows = [[name, "project", *values] for name, values in (given | {"lod": [1, 1]}).items()]
    with pytest.warns(bwu.DataWarning, match="3 rows of the scenarios changed nothing"):
        many = simulate(pd.DataFrame(rows, columns=["Name", "Group", "default", "far"]), 10_000)
    assert many.unmatched["name"].tolist() == ["idle", "trip", "lod"]
    np.testing.assert_allclose(many["a", METHOD, "default"].scores, run().scores, rtol=1e-9)
    far, factor = many["a", METHOD, "far"], np.exp(0.005)
    assert_moments(far.scores, 90 + 60 * factor, (16 + (60 * factor) ** 2 * np.expm1(0.01)) ** 0.5)
    assert exchange("a", "b")["amount"] == 30
    for name in ("load", "distance", "base"):
        parameter = ProjectParameter.get(name=name)
        parameter.amount = given[name][1]
        parameter.save()
    bw2data.parameters.recalculate()
    assert far.deterministic == pytest.approx(stock_score(("db", "a")), rel=1e-6)


def test_a_checkpoint_knows_its_scenarios(bd, tmp_path):
    write(SYSTEM)
    path = tmp_path / "run.bwu"
    simulate(table(ROWS), 64, checkpoint=path)
    resumed, whole = simulate(table(ROWS), checkpoint=path), simulate(table(ROWS))
    assert resumed.summary().equals(whole.summary())
    with pytest.raises(bwu.InputError, match="belongs to another run"):
        simulate(table([row("power", "a", "technosphere", 1, 5), *ROWS[1:]]), checkpoint=path)

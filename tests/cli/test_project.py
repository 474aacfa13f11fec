import json

import pytest
from typer.main import get_command
from typer.testing import CliRunner

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.cli import app
from tests.cli.screen import assert_fits_one_screen
from tests.helpers import METHOD, normal, run, save_table, stock_score, write, write_method
from tests.study.helpers import TABLES

HOSTILE = "[bold]x\x1b[31m"


@pytest.fixture
def call(bd):
    write({"oak": [("co2", normal(2, 0.1))], "oak veneer": [("oak", 2)], HOSTILE: [("oak", 3)]})

    def call(*arguments):
        arguments = [*map(str, arguments), "-p", bd.projects.current]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout

    return call


@pytest.mark.parametrize("name", get_command(app).commands)
def test_each_command_has_an_example_and_json(name):
    text = CliRunner().invoke(app, [name, "--help"]).output
    assert f"Example: bwu {name}" in text and "--json" in text


def test_list_and_find(call):
    listed = json.loads(call("list", "--json"))
    assert {one["name"] for one in listed["databases"]} == {"bio", "db"}
    assert "test, climate" in call("list")
    found = json.loads(call("find", "VENEER", "oak", "--json"))["activities"]
    assert [one["code"] for one in found] == ["oak veneer"]


def test_simulate_and_compare(call, tmp_path):
    options = "-m", "climate", "--seed", 1, "--iterations", 200
    found = json.loads(call("simulate", "oak", *options, "--json"))
    assert found["mean"] == pytest.approx(run("oak", 200).scores.mean())
    short = call("compare", "oak", HOSTILE, *options, "--out", tmp_path)
    for text in (short, call("compare", "oak", HOSTILE, *options, "--verbose")):
        assert "[bold]x" in text and "\x1b" not in text and "in 100% of" in " ".join(text.split())
    assert bwu.load(tmp_path / "result.bwu").names == ["oak", HOSTILE]
    with pytest.raises(bwu.InputError, match="oak"):
        call("simulate", "oka", *options)


@pytest.mark.filterwarnings("ignore:2 activities of 3 left alone")
def test_hybridize(call, tmp_path):
    io, air = (save_table(tmp_path / f"{name}.csv", rows) for name, rows in TABLES.items())
    table = bwu.read_io_table(io, money_unit=1).with_emissions(air, unit="kg")
    bwu.add_io_database(table, "economy", flows={"CO2": ("bio", "co2")})
    sectors = save_table(tmp_path / "s.csv", [["code", "sector"], ["oak", "building"]])
    prices = save_table(tmp_path / "p.csv", [["code", "price"], ["oak", 10]])
    options = "--name", "hybrid", "--concordance", sectors, "--prices", prices
    short = call("hybridize", "db", "economy", *options)
    assert "Wrote the database 'hybrid'" in short and "2 activities got nothing" in short
    assert_fits_one_screen(short)
    assert "Activities left alone" in call("hybridize", "db", "economy", *options, "--verbose")
    assert stock_score(("hybrid", "oak"), method=METHOD) == pytest.approx(2 + 10 * 0.7)


def test_a_setup_a_family_and_scenarios(call, bd, tmp_path):
    names = [("EF v3.1", "climate"), ("EF v3.1", "double"), ("EF v3.1 no LT", "climate")]
    for factor, name in enumerate(names, 1):
        write_method({"co2": factor}, name)
    bd.calculation_setups["wood"] = {
        "inv": [{("db", "oak"): 5}, {("db", "oak veneer"): 1}],
        "ia": names[1:],
    }
    assert json.loads(call("list", "--json"))["setups"] == [
        {"name": "wood", "demands": 2, "methods": 2}
    ]

    def scores(*arguments):
        call(*arguments, "--iterations", 8, "--out", out := tmp_path / arguments[0])
        return bwu.load(out / "result.bwu").summary()["deterministic"].to_dict()

    assert scores("compare", "--setup", "wood") == {
        ("oak", "EF v3.1, double"): 20,
        ("oak", "EF v3.1 no LT, climate"): 30,
        ("oak veneer", "EF v3.1, double"): 8,
        ("oak veneer", "EF v3.1 no LT, climate"): 12,
    }
    rows = [["from activity name", "to activity name", "clean"], ["co2", "oak", 0.5]]
    path = save_table(tmp_path / "futures.csv", rows)
    assert scores("simulate", "oak", "-m", "EF v3.1", "--scenarios", path) == {
        ("oak", "EF v3.1, climate", "clean"): 0.5,
        ("oak", "EF v3.1, double", "clean"): 1,
    }
    for arguments, message in (
        (["oak", "--setup", "wood"], "either an activity or --setup"),
        (["oak"], "Give a method"),
        (["oak", "-m", "climate"], "Several methods have"),
    ):
        with pytest.raises(bwu.InputError, match=message):
            call("simulate", *arguments)

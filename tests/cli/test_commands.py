import json

import openpyxl
import pytest
from typer.testing import CliRunner

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.cli import app
from tests.helpers import exchange, lognormal, node, write


@pytest.fixture
def call(bd):
    write({"a": [("co2", lognormal(2, 0.1)), ("ch4", {**lognormal(2, 0.1), "amount": 9})]})

    def call(*arguments, typed=None):
        return CliRunner().invoke(app, [*map(str, arguments), "-p", bd.projects.current], typed)

    return call


def test_classify_asks_only_what_it_needs(call):
    done = call("classify", "Width", typed="y\nn\nn\nn\ny\nn\ny\ninv\nper\nOne expert\n")
    assert "location parameter; nature epistemic, reducible; level comparative" in done.output
    assert "normative" not in done.output
    (stored,) = bwu.register()
    assert (stored.step, stored.key_issue, stored.justification) == (
        "inventory",
        "perhaps",
        "One expert",
    )


def test_an_interrupted_walk_through_the_checklist_keeps_its_sources(call):
    answers = "n\nn\ny\ny\n\n\n"
    done = call(
        "classify", "--checklist", typed=f"Boundary\n{answers}" + "\n" * 7 + f"Old data\n{answers}"
    )
    assert done.exit_code != 0
    assert [(s.name, s.step) for s in bwu.register()] == [
        ("Boundary", "goal and scope"),
        ("Old data", "inventory"),
    ]


def test_annotate(call):
    assert "2 exchanges would change" in call("annotate", "db", "--preview").output
    assert "2 exchanges changed" in call("annotate", "db").output
    assert "0 exchanges changed" in call("annotate", "db").output


def test_export_and_import(call, tmp_path):
    path = tmp_path / "register.xlsx"
    call("export", path, "-d", "db")
    book = openpyxl.load_workbook(path)
    book["Exchanges"]["H2"] = 0.25
    book.save(path)
    assert "may hold edits" in str(call("export", path).exception)
    assert "0.25" in call("import", path).output
    assert exchange("a", "co2")["scale"] == 0.1
    call("import", path, "--apply")
    assert exchange("a", "co2")["scale"] == 0.25


def test_audit_has_a_status_for_ci_and_keeps_names_as_text(call):
    activity = node("a")
    activity["name"] = "[bold]\x1b[2J"
    activity.save()
    table = call("audit", "db")
    assert table.exit_code == 0
    assert r"ch4 in [bold]\x1b[2J ('db', 'a')" in table.output
    strict = call(
        "audit",
        "db",
        "--json",
        "--fail-on",
        "warning",
        "--activity",
        "a",
        "-m",
        "test",
        "-m",
        "climate",
    )
    assert strict.exit_code == 1
    assert json.loads(strict.stdout)["findings"][0]["input"] == ["bio", "ch4"]
    assert call("audit", "db", "--fix", "--fail-on", "warning").exit_code == 0


def test_a_misspelt_project_is_not_created(bd):
    error = CliRunner().invoke(app, ["audit", "db", "-p", "defualt"]).exception
    assert "Did you mean 'default'" in str(error)
    assert "defualt" not in bd.projects

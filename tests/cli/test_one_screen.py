"""What a run prints by default, however much it has to say."""

import json
import warnings

import pytest
from typer.testing import CliRunner

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.cli import app
from bw_uncertainty_mgmt.report.short_form import print_result
from tests.cli.screen import assert_fits_one_screen
from tests.helpers import node, normal, run, save_table, write
from tests.study.helpers import HEADER, write_study

pytestmark = [
    pytest.mark.usefixtures("bd"),
    pytest.mark.filterwarnings("default::bw_uncertainty_mgmt.errors.DataWarning"),
]
LONG = (
    "market for electricity, 低電圧の電力, from photovoltaic panels on a slanted roof, multi-Si "
    * 2
)
BUILDING = '[building]\narea = 10\nlimit = 50\nlimit_per = "m2"\ncarbon_price = 80\n'


def call(*arguments):
    """The output as a terminal mixes it, standard output alone, and the warnings passed on."""
    with warnings.catch_warnings(record=True) as passed:
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return done.output, done.stdout, [str(one.message) for one in passed]


def flat(text):
    return " ".join(text.split())


@pytest.fixture
def study(tmp_path):
    """Its first warning is harmless, and its last ones say that the total is too low."""
    bill = [
        [*HEADER, "Rate", "Total", "Material", "Life"],
        [LONG.replace("低電圧の電力", "café"), 10, "m3", 5, 900, "Wood", 30],
        ["Credit", 1, "m3", None, -5, "Wood"],
        ["Lifts", 2, "nr", None, 9000],
        ["Subtotal", None, None, None, 1],
    ]
    factors = [["Name", "Unit", "Value", "SD", "Densty"], ["Wood", "m3", -600, 50, 470]]
    path = write_study(tmp_path, bill, factors, BUILDING)
    save_table(tmp_path / "bill.csv", bill, encoding="cp1252")
    return path


def test_a_study_with_many_warnings(study, tmp_path):
    options = study, "--out", tmp_path / "out", "--iterations", 200, "--seed", 1
    text, output, passed = call("run", *options)
    assert_fits_one_screen(text)
    assert passed == [] and "Warning" not in output
    assert "Caveat: 1 line of the bill, with 91% of its cost, could not be counted." in text
    assert "meeting the limit" in text and "What you can do" in text and "report.html" in text

    _, verbose, every = call("run", *options, "--verbose")
    assert "How the bill was counted" in verbose and len(every) == 8
    assert json.loads((tmp_path / "out/summary.json").read_text())["warnings"] == every
    hidden = [one for one in every if f"Warning: {one[:40]}" not in flat(text)]
    assert any("not UTF-8" in one for one in hidden)
    assert f"{len(hidden)} more warning" in text
    assert len(hidden) == 1 or f"{len(hidden) - 1} may affect the result" in text
    assert call("run", *options, "--json")[2] == every


def test_a_failure_shows_the_warnings_before_it(study, tmp_path):
    study.write_text(study.read_text().replace('limit_per = "m2"', ""))
    with pytest.warns(bwu.DataWarning) as given, pytest.raises(bwu.InputError, match="limit_per"):
        CliRunner().invoke(
            app, ["run", str(study), "--out", tmp_path / "o"], catch_exceptions=False
        )
    assert any("not UTF-8" in str(one.message) for one in given)


@pytest.mark.parametrize("grave", [0, 1, 3, 40])
def test_no_lesser_warning_hides_one_about_the_result(capsys, grave):
    write({"a": [("co2", normal(5, 1))]})
    lesser = [bwu.DataWarning(f"The checkpoint '{i}' was not updated.") for i in range(15)]
    lesser += [UserWarning(f"Install solver {i}.") for i in range(15)]
    wrong = [bwu.DataWarning(f"Line {i} is left out. {LONG}") for i in range(grave)]
    content = run(iterations=200).content()
    capsys.readouterr()
    print_result(content, lesser + wrong + wrong, None)
    output, errors = capsys.readouterr()
    assert_fits_one_screen(output + errors)
    shown, shown_wrong = errors.count("Warning: "), errors.count("is left out")
    assert f"{30 + grave - shown} more warnings" in output
    if grave < 40:
        assert shown_wrong == grave and "may affect" not in output
    else:
        assert shown_wrong == shown > 3 and f"{grave - shown} may affect the result" in output


def test_many_options_with_long_names(bd, tmp_path):
    names = [f"{LONG[:90]} {i} {LONG[:90]}" for i in range(7)]
    write({name: [("co2", normal(20 - i, 1))] for i, name in enumerate(names)})
    other = node(names[0])
    other["unit"] = "m3"
    other.save()
    options = "-p", bd.projects.current, "-m", "climate", "--iterations", 200, "--out", tmp_path
    text, _, _ = call("compare", *names, *options, "--seed", 1)
    assert_fits_one_screen(text)
    assert "Lowest 3 of 7" in text and "Warning: The units differ" in text
    assert "of the variance of the difference" in flat(text)
    rows = text.splitlines()[2:5]
    assert [f"{i} " in row[:45] for i, row in zip((6, 5, 4), rows, strict=True)] == [True] * 3
    assert "The units differ" in (tmp_path / "report.html").read_text("utf-8")


def test_several_bills_each_have_their_chance_of_meeting_the_limit(tmp_path):
    bills = [[[*HEADER, "Material"], ["Frame", kg, "kg", "Steel"]] for kg in (400, 100)]
    text = f'[[bill]]\nfile = "light.csv"\n{BUILDING}'
    path = write_study(tmp_path, bills[0], text=text, rounding=True, light=bills[1])
    text, _, _ = call("run", path, "--out", tmp_path / "out", "--iterations", 200)
    assert_fits_one_screen(text)
    assert text.splitlines()[1].startswith("The ranges are too narrow")
    rows = [row.split() for row in text.splitlines()[4:6]]
    assert [(row[0], row[-1]) for row in rows] == [("light", "100%"), ("bill", "0%")]


@pytest.mark.parametrize(
    ("exchanges", "draws", "says"),
    [
        ([("co2", 5)], 100, "Give the amounts a spread"),
        ([("co2", normal(5, 1))], 1, "only one draw"),
        ([("co2", normal(5, 1))], 5, "more draws"),
        ([("co2", normal(5, 1)), ("co2", 15)], 200, "Caveat: 75% of the score"),
        ([("co2", normal(5, 1))], 200, "add --out DIR"),
    ],
)
def test_odd_results(bd, exchanges, draws, says):
    write({"a": exchanges})
    text, _, _ = call(
        "simulate", "a", "-p", bd.projects.current, "-m", "climate", "--iterations", draws
    )
    assert_fits_one_screen(text)
    assert says in flat(text)

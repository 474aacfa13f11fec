"""Bills and tables as engineers keep them, where a wrong reading would give a plausible number."""

import json
from contextlib import nullcontext

import openpyxl
import pytest

import bw_uncertainty_mgmt as bwu
from tests import helpers
from tests.helpers import assert_moments, save_table
from tests.study.helpers import ECONOMY, FACTORS, HEADER, TABLES, build, run, write_study

pytestmark = pytest.mark.usefixtures("bd")
PRICED, RULES = (
    [*HEADER, "Cost"],
    [["Match", "Material"], ["*concrete", "Concrete"], ["*steel", "Steel"]],
)
SLABS = [["Concrete slab", 10, "m3", 1000], ["Concrete wall", 20, "m3", 2000]]
STEEL = [[*HEADER, "Material"], ["Beams", 1000, "kg", "Steel"]]
INTENSITY = 0.1 + 0.2 * 2 + 0.1 * 3


def score(folder, bill, *arguments, **more):
    key, method = build(write_study(folder, bill, *arguments, **more))
    return helpers.stock_score(key, method=method)


def priced(folder, bill, text=""):
    return score(folder, bill, text=ECONOMY + 'currency = "EUR"\n' + text, rules=RULES, **TABLES)


def warns(text):
    return pytest.warns(bwu.DataWarning, match=text) if text else nullcontext()


@pytest.mark.parametrize(
    ("rows", "expected", "warning"),
    [
        ([*SLABS, ["Total concrete", 30, "m3", 3000]], 9000, None),
        ([*SLABS, ["Total concrete", 30, "m3", None]], 9000, None),
        ([*SLABS, ["Subtotal", 1, "sum", 3000]], 9000, None),
        ([["Frame", None, None, 3000], *SLABS], 9000, "taken for headings"),
        ([*SLABS, ["Total station survey", 1, "sum", 500]], 9000 + 500 * INTENSITY, None),
        ([SLABS[0], ["Total station survey", None, None, 1000]], 3000, "taken for subtotals"),
        ([*SLABS, ["Total concrete", 5, "m3", 70]], 10500, "named like totals"),
        ([*SLABS, ["Deduct concrete", 2, "m3", -200]], 9600, "make the quantity negative"),
    ],
)
def test_totals_count_once(tmp_path, rows, expected, warning):
    with warns(warning):
        assert priced(tmp_path, [PRICED, *rows]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "bill",
    [
        [[*HEADER, "Cost (EUR 000)"], ["Site", None, None, 5]],
        [[*HEADER, "Rate", "Total"], ["Site", None, None, 5000, None]],
    ],
)
def test_a_lump_sum_of_five_thousand(tmp_path, bill):
    assert priced(tmp_path, bill) == pytest.approx(5000 * INTENSITY)


@pytest.mark.parametrize(
    ("bill", "message"),
    [
        ([[*HEADER, "Cost DKK"], ["Site", None, None, 5]], "in DKK, and not in EUR"),
        ([PRICED, ["Site", None, None, "£500"]], "in GBP, and not in EUR"),
        ([PRICED, ["Steel doors", None, None, 25000]], "lump sum does not say how much"),
        ([[*HEADER, "Rate"], ["Extra concrete", None, "m3", 80]], "neither a quantity nor a cost"),
        ([["Description", "Quantity (100 kg)", "Unit"], ["Steel", 4, "kg"]], "headed '100 kg'"),
        ([[*HEADER, "Unit mass"], ["Steel", 4, "1000 nr", "2 kg"]], "of one or of 1000 nr"),
        ([["Description", "Amount", "Unit"], ["Steel", 40, "kg"]], "a quantity or a cost"),
        ([[*HEADER, "Width"], ["Concrete", 100, "m2", "600 mm"]], "m2 cannot be converted to m3"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, bill, message):
    with pytest.raises(bwu.DataError, match=message):
        priced(tmp_path, bill)


@pytest.mark.parametrize(
    ("header", "unit", "value"),
    [("GWP (t CO2e)", "kg", 0.002), ("GWP (g CO2e/kg)", "kg", 2000), ("GWP [kgCO2e/kg]", "t", 2)],
)
def test_a_factor_has_the_unit_of_its_header(tmp_path, header, unit, value):
    assert score(
        tmp_path, STEEL, [["Name", "Unit", header], ["Steel", unit, value]]
    ) == pytest.approx(2000)


def test_a_header_and_a_declared_amount_count_once(tmp_path):
    def read(per, declared, value):
        header = ["Name", "Unit", "Declared amount", f"GWP (kg CO2e/{per})"]
        return score(tmp_path, STEEL, [header, ["Steel", "kg", declared, value]])

    for row in (("100 kg", None, 200), ("100 kg", 100, 200), ("t", 1000, 2000)):
        assert read(*row) == pytest.approx(2000)
    for row, message in ((("t", 100, 1), "this row in 100 kg"), (("50 kg", 1, 1), "per '50 kg'")):
        with pytest.raises(bwu.DataError, match=message):
            read(*row)


@pytest.mark.parametrize(
    "more", [{"SD (%)": 10}, {"SD": "10%"}, {"Std dev": 0.2, "Distribution": "uniform"}]
)
def test_the_spread_of_a_factor(tmp_path, more):
    factors = [["Name", "Unit", "Value", *more], ["Steel", "kg", 2, *more.values()]]
    scores = run(tmp_path, STEEL, factors).result.scores
    assert_moments(scores, 2000, 200)
    assert (scores.max() < 2000 + 200 * 3**0.5) == ("Distribution" in more)


def test_units_and_percentages_of_a_line(tmp_path):
    header = [*HEADER, "Material", "Density [t/m3]", "Waste %", "Tolerance"]
    result = run(tmp_path, [header, ["Plate", 1, "m3", "Steel", 7.85, 10, "10%"]]).result
    assert_moments(result.scores, 17270, 1727 / 3**0.5)


@pytest.mark.parametrize("header", ["Tolerance", "Tolerance (%)"])
def test_a_cell_that_shows_a_percentage_is_one(tmp_path, header):
    study, book = write_study(tmp_path, STEEL), openpyxl.Workbook()
    for row in ([*STEEL[0], header], [*STEEL[1], 0.1]):
        book.active.append(row)
    book.active["E2"].number_format = "0%"
    book.save(tmp_path / "bill.xlsx")
    study.write_text(study.read_text().replace("bill.csv", "bill.xlsx"))
    assert_moments(bwu.run_study(study, seed=1).result.scores, 2000, 200 / 3**0.5)


def test_a_fraction_under_a_percent_header_is_refused(tmp_path):
    study = write_study(tmp_path, STEEL)
    save_table(tmp_path / "bill.xlsx", [[*STEEL[0], "Waste (%)"], [*STEEL[1], 0.1]])
    study.write_text(study.read_text().replace("bill.csv", "bill.xlsx"))
    with pytest.raises(bwu.DataError, match="0.1% or 10%"):
        build(study)


def test_a_column_of_numbers_that_is_not_read_is_named(tmp_path):
    with warns("not used: 'C1-C4'"):
        score(tmp_path, STEEL, [["Name", "Unit", "Value", "C1-C4"], ["Steel", "kg", 2, 0.1]])


def test_lives(tmp_path):
    header, text = [*PRICED, "Material", "Life"], "[building]\nlife = 60\nshortest_life = 10\n"
    rows = [
        ["Beams", 1000, "kg", None, "Steel", "360 months"],
        ["Paint", None, None, 100, None, 10],
    ]
    study = run(tmp_path, [header, *rows], text=ECONOMY + text, **TABLES)
    assert study.modules().loc["B4", "deterministic"] == pytest.approx(2000 + 500 * INTENSITY)
    rows[0][-1] = "5 to 25"
    assert run(tmp_path, [header, rows[0]], text=text).result.scores.max() == pytest.approx(12000)


def test_a_treatment_as_a_material_is_no_credit(bd, tmp_path):
    helpers.write({"steel": [("steel", -1, "production"), ("co2", 0.1)]})
    text = f'[brightway]\nproject = "{bd.projects.current}"\nmethod = {json.dumps(helpers.METHOD)}'
    assert score(tmp_path, STEEL, text=text) == pytest.approx(100)


def test_a_shared_quantity_cancels_whatever_it_costs(tmp_path):
    bills = [[PRICED, ["Concrete", 2, "m3", cost]] for cost in (100, 110)]
    text = '[[bill]]\nfile = "other.csv"'
    many = run(tmp_path, bills[0], text=text, rounding=True, other=bills[1], rules=RULES).result
    assert (many["bill"].scores == many["other"].scores).all()


@pytest.mark.filterwarnings("ignore:.*left out")
def test_the_users_files_survive_and_the_answer_names_its_gaps(tmp_path):
    study = write_study(
        tmp_path, [PRICED, SLABS[0], ["Lifts", 1, "nr", 9000]], FACTORS, rules=RULES
    )
    bwu.run_study(study, out := tmp_path / "out", iterations=5)
    answer = (out / "report.html").read_text("utf-8").split("</section>")[0]
    assert "90% of its cost, could not be counted" in answer
    assert "as exact: Concrete" in answer
    (out / "suggested_rules.csv").write_text("filled in")
    bwu.run_study(study, out, iterations=5)
    assert (out / "suggested_rules.csv").read_text() == "filled in"
    (tmp_path / "register.csv").write_text("mine")
    with pytest.raises(bwu.InputError, match="would replace your.*register.csv"):
        bwu.run_study(study, tmp_path, iterations=5)
    assert (tmp_path / "register.csv").read_text() == "mine"

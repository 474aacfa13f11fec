import pytest

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.study.reading.bills.reading import read_bill
from bw_uncertainty_mgmt.study.reading.values import Value, parse_value
from tests.helpers import save_table

BILL = [
    ["Description", "Qty", "Unit", "Rate", "Total"],
    ["Façade", None, None, None, None],
    ["Bricks", 12.5, "m²", 80, 1000],
    ["Less openings", -2, "sq m", 80, -160],
    [None, None, None, None, None],
    ["Subtotal", None, None, None, 840],
    ["Services", None, None, None, None],
    ["Lifts", 2, "nr", 450.25, None],
    ["Wiring", None, None, None, 70],
    ["Carried to summary", None, None, None, 970.5],
    ["Grand total", None, None, None, 1810.5],
]
LINES = [
    ("Façade", "Bricks", 12.5, 1000, 0.05),
    ("Façade", "Less openings", -2, -160, 0.5),
    ("Services", "Lifts", 2, 900.5, 1),
    ("Services", "Wiring", 1, 70, 0.05),
]


def read(path, rows, **options):
    lines = read_bill({"file": save_table(path, rows, **options)})
    return [(x.section, x.description, x.quantity, x.cost, x.half_width) for x in lines]


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        *((suffix, {}) for suffix in ("csv", "xlsx", "xls", "ods")),
        ("csv", {"separator": ";", "decimal": ",", "encoding": "cp1252"}),
        ("csv", {"separator": "\t", "encoding": "utf-16"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*was read as cp1252")
def test_every_form_gives_the_same_lines(tmp_path, suffix, options):
    titled = [["Bill no. 3"], [], [text.upper() for text in BILL[0]], *BILL[1:]]
    for rows in (BILL, titled):
        assert read(tmp_path / f"bill.{suffix}", rows, **options) == LINES


def test_a_wrong_subtotal_is_named_and_not_counted(tmp_path):
    rows = [*BILL[:5], ["Subtotal", None, None, None, 900], *BILL[6:10]]
    with pytest.warns(bwu.DataWarning, match="row 6 says 900.00, and the lines add up to 840.00"):
        assert read(tmp_path / "bill.csv", rows) == LINES


def test_a_subtotal_under_another_name(tmp_path):
    rows = [*BILL[:5], ["All of the above", None, None, None, 840], *BILL[6:]]
    with pytest.warns(bwu.DataWarning, match="taken for subtotals.*All of the above"):
        assert read(tmp_path / "bill.csv", rows) == LINES


def test_a_lump_sum_with_the_word_total(tmp_path):
    rows = [*BILL[:4], ["Total station survey", None, None, None, 300]]
    with pytest.warns(bwu.DataWarning, match="row 5 says 300.*the quantity 1"):
        read(tmp_path / "bill.csv", rows)
    rows[-1][1] = 1
    assert read(tmp_path / "bill.csv", rows)[-1][1:4] == ("Total station survey", 1, 300)


def test_all_faults_are_listed_at_once(tmp_path):
    rows = [BILL[0][:3], ["a", "1,234", "kg"], ["b", "many", "kg"], ["c", None, "kg"]]
    with pytest.raises(bwu.DataError) as error:
        read(tmp_path / "bill.csv", rows)
    for part in ("'bill.csv', row 2, column B: '1,234' could be", "row 3, column B", "row 4"):
        assert part in str(error.value)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("150 ± 10 mm", Value(150, "mm", 10)),
        ("140 mm to 160 mm", Value(150, "mm", 10)),
        ("140-160 mm", Value(150, "mm", 10)),
        ("150 mm +/- 10%", Value(150, "mm", 15)),
        ("0.15 sd 0.01 m", Value(0.15, "m", 0, 0.01)),
    ],
)
def test_values(text, value):
    assert parse_value(text, None) == value


@pytest.mark.parametrize("text", ["150", "160 to 140 mm", "1 m to 2 mm", "1,200 mm", "thick"])
def test_unclear_values(text):
    with pytest.raises(bwu.InputError):
        parse_value(text, None)

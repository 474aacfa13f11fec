"""Bills and schedules as other programs export them, and the units of the trade."""

import math

import openpyxl
import pytest

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.files.units import conversion
from bw_uncertainty_mgmt.study.reading.bills.reading import read_bill
from tests.helpers import save_table
from tests.study.helpers import run_texts

M3 = "Name,Unit,A1-A3\nProduct,m3,300"
FOOT = 0.3048


def score(*arguments, **more):
    return pytest.approx(run_texts(*arguments, **more).result.deterministic)


def lines_of(folder, text, **keys):
    (folder / "bill.csv").write_text(text, "utf-8")
    return read_bill({"file": folder / "bill.csv", **keys})


@pytest.mark.parametrize(
    ("words", "unit", "size"),
    [
        ("qm, QM, m², M2, Sq. Mtr, sqm, mq, м2", "m2", 1),
        ("cbm, Cum, CU.M, 1 Cum, m³, mc, mètres cubes", "m3", 1),
        ("lfm, Rmt, RM, m1, lin m", "m", 1),
        ("Nos, Stk., EA, pcs, ud, U", "nr", 1),
        ("SF, sft, Sq Ft", "m2", FOOT**2),
        ("CY, cu yd", "m3", 27 * FOOT**3),
        ("Cft, CF", "m3", FOOT**3),
        ("LF, Rft", "m", FOOT),
        ("Qtl", "kg", 100),
        ("T, to, tonnes", "kg", 1000),
        ("LBS", "kg", 0.45359237),
    ],
)
def test_units_of_the_trade(words, unit, size):
    for word in words.split(", "):
        assert conversion(word, unit) == pytest.approx(size), word


@pytest.mark.parametrize("word", ["ml", "MT", "ton", "Qm3", "am", "pm", "fm", "ct", "Ym"])
def test_no_word_becomes_a_unit_by_its_prefix_or_by_a_guess(word):
    assert not any(conversion(word, unit) for unit in ("m", "m2", "m3", "kg"))


@pytest.mark.parametrize("word", ["Bags", "Roll", "Sheet", "Set", "Pair", "Box"])
def test_what_a_pack_holds_is_for_a_rule_to_say(word):
    assert not any(conversion(word, unit) for unit in ("m", "m2", "m3", "kg", "nr"))


def test_bags_of_cement(tmp_path):
    given = tmp_path, "Description,Quantity,Unit\nCement,40,Bags", "Name,Unit,A1-A3\nProduct,t,900"
    assert score(*given, "Match,Material,Unit mass\n*,Product,50 kg") == 1800


def test_south_asian_units(tmp_path):
    bill = "Description,Quantity,Unit\nSlab,10,1 Cum\nDoor,2,Nos\nPipe,30,Rmt"
    factors = "Name,Unit,A1-A3\nA,m3,300\nB,nr,50\nC,m,1"
    assert score(tmp_path, bill, factors, "Match,Material\nslab,A\ndoor,B\npipe,C") == 3130


def test_a_word_with_two_meanings_is_settled_by_the_rule_or_refused(tmp_path):
    bill = "Description,Quantity,Unit\nLongrine,100,ml"
    rules = "Match,Material,Width,Thickness\n*,Product,200 mm,300 mm"
    assert score(tmp_path, bill, M3, rules) == 1800
    with pytest.raises(bwu.DataError, match=r"row 2.*two meanings"):
        run_texts(tmp_path, bill, M3)
    bill, steel = bill.replace("ml", "ton"), "Name,Unit,A1-A3\nProduct,kg,1"
    with pytest.raises(bwu.DataError, match="two meanings"):
        run_texts(tmp_path, bill, steel)
    assert score(tmp_path, bill, steel, keys='units = { ton = "short ton" }') == 90_718.474


@pytest.mark.parametrize(
    ("text", "keys", "metres"),
    [
        ("Description,Quantity\nPipe,12.5 m", {}, 12.5),
        ('Type,Length\nPipe,"71\' - 10"""', {}, (71 + 10 / 12) * FOOT),
        ("Description,Quantity (mm)\nPipe,500", {}, 0.5),
        ("Description,Quantity mm\nPipe,500", {}, 0.5),
        ("Description,Quantity\nPipe,3", {"unit": "km"}, 3000),
        ("Type,Length\n,[cm]\nPipe,30", {}, 0.3),
    ],
)
def test_where_a_unit_can_stand(tmp_path, text, keys, metres):
    (line,) = lines_of(tmp_path, text, **keys)
    assert line.quantity * conversion(line.unit, "m") == pytest.approx(metres)


def test_an_unknown_unit_in_a_header_is_not_passed_over(tmp_path):
    with pytest.raises(bwu.DataError, match="Klafter"):
        run_texts(tmp_path, "Description,Quantity (Klafter)\nSlab,3", M3, keys='unit = "m3"')


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#DIV/0!"])
def test_an_error_is_no_blank(tmp_path, error):
    rows = [["Description", "Quantity (m3)"], ["Slab", 10], ["Walls", error], ["Columns", 5]]
    with pytest.raises(bwu.DataError, match=r"row 3, column B"):
        run_texts(tmp_path, save_table(tmp_path / "bill.xlsx", rows), M3)


def test_a_missing_quantity_is_not_one_piece(tmp_path):
    bill = "Description,Quantity,Unit,Cost\nRoof tiles,,m2,5000\nRidge tiles,10,m2,400"
    rules = "Match,Material,Unit mass\n*,Product,40 kg"
    with pytest.raises(bwu.DataError, match=r"row 2.*has no quantity"):
        run_texts(tmp_path, bill, "Name,Unit,A1-A3\nProduct,kg,1", rules)


def test_a_quantity_of_zero_is_nothing(tmp_path):
    bill = "Description,Quantity,Unit,Rate,Total\nRamp,0,m3,100,0\nSlab,5,m3,100,500"
    assert score(tmp_path, bill, M3) == 1500


def test_a_word_for_a_price_stops_nothing(tmp_path):
    bill = "Description,Quantity,Unit,Rate,Total\nRamp,1,m3,included,\nSlab,5,m3,100,500"
    with pytest.warns(bwu.DataWarning, match="'included'"):
        assert score(tmp_path, bill, M3) == 1800


def test_a_bills_own_columns_are_no_conversions(tmp_path):
    bill = "Description,Length,Width,Depth,Quantity,Unit\nFooting,10,2,0.5,10,m3"
    assert score(tmp_path, bill, M3) == 3000


def test_a_column_can_be_passed_over(tmp_path):
    bill = "Description,Quantity,Unit,Material\nFooting,10,m3,by others"
    with pytest.raises(bwu.DataError, match='"material" = false'):
        run_texts(tmp_path, bill, M3)
    assert score(tmp_path, bill, M3, keys="columns = { material = false }") == 3000


def test_quantity_times_rate_finds_the_cost(tmp_path):
    text = "DESCRIPTION,UNIT,QTY,MAT.,LAB.,TOTAL,AMOUNT\nConcrete,m3,100,2000,250,2250,225000"
    with pytest.warns(bwu.DataWarning, match="read from 'AMOUNT'"):
        assert lines_of(tmp_path, text)[0].cost == 225_000


@pytest.mark.parametrize(
    "keys", ["", 'columns = { description = "Material: Name", quantity = "Material: Volume (m³)" }']
)
def test_group_footers_are_not_counted(tmp_path, keys):
    rows = "Concrete,10\nConcrete,20\nConcrete: 2,30\nBrick,2\nBrick,3\nBrick: 2,5\n"
    bill = f"Material: Name,Material: Volume (m³)\n{rows}Grand total: 4,35"
    assert score(tmp_path, bill, "Name,Unit,A1-A3\nProduct,m3,100", keys=keys) == 3500


def test_a_revit_schedule_with_a_title_and_footers_with_no_name(tmp_path):
    text = (
        "Wall Material Takeoff,,,\nFamily and Type,Material: Name,Material: Area,Material: Volume\n"
        ",,,\nBasic Wall: A,Brick,100 m²,10.25 m³\nBasic Wall: B,Brick,50 m²,5.12 m³\n"
        ",,150 m²,15.37 m³\nBasic Wall: A,Wool,100 m²,20.00 m³\nBasic Wall: B,Wool,50 m²,7.50 m³\n"
        ",,150 m²,27.50 m³"
    )
    lines = lines_of(tmp_path, text)
    assert [line.quantity for line in lines] == [10.25, 5.12, 20, 7.5]
    assert [line.made_of for line in lines] == ["Brick", "Brick", "Wool", "Wool"]


def test_a_line_that_equals_the_two_above_is_a_line(tmp_path):
    text = "Description,Quantity,Unit\nPlaster A,10,m2\nPlaster B,20,m2\nPaint,30,m2"
    assert len(lines_of(tmp_path, text)) == 3


def test_a_tekla_report_in_columns_of_spaces(tmp_path):
    rule = "-" * 70
    text = (
        f" MATERIAL LIST        Page: 1\n{rule}\n"
        f" Size         Grade    Qty.    Length(mm)     Weight(kg)\n{rule}\n"
        " HEA200       S355        2          6000          253.8\n"
        f" IPE300       S355        3          4000          168.8\n{rule}\n"
        " Total                                            1014.0\n"
    )
    assert [(x.quantity, x.unit) for x in lines_of(tmp_path, text)] == [
        (pytest.approx(507.6), "kg"),
        (pytest.approx(506.4), "kg"),
    ]


def test_two_header_rows_with_merged_cells(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Description", "Unit", "Quantity", "Material", None, "Total", None],
        [None, None, None, "Rate", "Amount", "Rate", "Amount"],
        ["Slab", "m3", 10, 70, 700, 100, 1000],
        ["Wall", "m3", 4, 80, 320, 120, 480],
    ):
        book.active.append(row)
    for span in ("A1:A2", "B1:B2", "C1:C2", "D1:E1", "F1:G1"):
        book.active.merge_cells(span)
    book.save(tmp_path / "bill.xlsx")
    lines = read_bill({"file": tmp_path / "bill.xlsx"})
    assert [(line.quantity, line.cost, line.own) for line in lines] == [
        (10, 1000, {}),
        (4, 480, {}),
    ]


def test_numbered_headings_carry_the_cost_of_their_lines(tmp_path):
    text = (
        "Item,Descripción,Und.,Metrado,Precio,Parcial\n01,Obras,,,,700\n01.01,Muros,,,,500\n"
        "01.01.01,Muro,m2,50,10,500\n01.02,Losa,m3,2,100,200"
    )
    assert [line.cost for line in lines_of(tmp_path, text)] == [500, 200]


def test_a_label_beside_its_sum_describes_the_row(tmp_path):
    text = (
        "Description,Unit,Quantity,Rate,Amount\nSlab,m3,10,100,1000\nWall,m3,5,100,500\n"
        ",Total,,,1500\n,VAT 10%,,,150\n,,,Grand total,1650"
    )
    found = [(line.description, line.cost) for line in lines_of(tmp_path, text)]
    assert found == [("Slab", 1000), ("Wall", 500), ("VAT 10%", 150)]


def test_rows_can_be_skipped(tmp_path):
    (line,) = lines_of(tmp_path, "Description,Quantity,Unit\nA,1,m3\nB,2,m3", skip=[2])
    assert (line.row, line.quantity, math.isnan(line.cost)) == (3, 2, True)


@pytest.mark.parametrize(
    ("start", "name"),
    [("%PDF-1.7", "a PDF file"), ('<?xml version="1.0"?><GAEB>', "a GAEB bill"), ("{}", "JSON")],
)
def test_another_format_is_named(tmp_path, start, name):
    with pytest.raises(bwu.DataError, match=f"is {name}, and not a table"):
        lines_of(tmp_path, start)


def quantities(folder, text, **keys):
    return [line.quantity for line in lines_of(folder, text, **keys)]


@pytest.mark.parametrize(
    "rows",
    [
        "A,10\nA,20\n2,30\nB,2\nB,3\n2,5\n4,35",
        "A,10\nA,20\nA (2),30\nB,2\nB,3\nB (2),5",
        "Walls (2),30\nA,10\nB,20\nSlabs (2),5\nC,2\nD,3",
        "A,10\nA,20\nTotal A,30\nB,2\nB,3\nRazem,35",
    ],
)
def test_sums_of_a_schedule_in_other_shapes(tmp_path, rows):
    assert quantities(tmp_path, f"Type,Volume (m3)\n{rows}") == [10, 20, 2, 3]


@pytest.mark.parametrize(
    "rows", ["Basic Wall: 200,5\nBasic Wall: 200,5\nBasic Wall: 300,5", "Oak,5\nOak (1),5\nB,5"]
)
def test_a_type_that_ends_in_a_number_is_no_footer(tmp_path, rows):
    assert quantities(tmp_path, f"Family and Type,Volume (m3)\n{rows}") == [5, 5, 5]


@pytest.mark.parametrize(
    ("rows", "expected", "warning"),
    [
        ("A,10\nA,20\nA,30\nB,2\nB,3\nB,5", [10, 20, 2, 3], "not counted again.*row 4.*row 7"),
        ("A,10\nB,20\nC,2.5\nIn all,32.5", [10, 20, 2.5, 32.5], "may add up.*'In all'"),
        ("A,10\nTotal Wall render,20\nB,7", [10, 20, 7], "named like totals"),
        ("A,10\nB,20\nGrand total,55", [10, 20], "says 55 m3, and all lines above add up to 30"),
    ],
)
def test_a_sum_that_is_in_doubt_is_named(tmp_path, rows, expected, warning):
    with pytest.warns(bwu.DataWarning, match=warning):
        assert quantities(tmp_path, f"Type,Volume (m3)\n{rows}") == expected


def test_a_subtotal_can_differ_by_its_rounding(tmp_path):
    text = "Description,Quantity,Unit\nA,10.01,m3\nB,20.02,m3\nTotal concrete,30.04,m3"
    assert quantities(tmp_path, text) == [10.01, 20.02]


@pytest.mark.parametrize(
    "bill",
    [
        "Description,Quantity (m3)\nA,10\nB,n/a\nC,4",
        "Type,Level,Volume (m3)\nA,L1,10\nB,L1,\nC,L2,4",
        "Description,Quantity,Unit\nA,10,m3\nB,5%,m3",
    ],
)
def test_a_line_with_no_usable_number_is_no_heading(tmp_path, bill):
    with pytest.raises(bwu.DataError, match="row 3"):
        run_texts(tmp_path, bill, M3)


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("Description,Quantity,Satuan\nA,1,m2\nB,2,kg", ["m2", "kg"]),
        ("Description,Volume,Unit\nA,1,m2\nB,2,kg", ["m2", "kg"]),
        ("Type,Area,Volume,Unit\nA,5,1,cft\nB,5,2,m3", ["cft", "m3"]),
        ('Description,Quantity,Unit\nA,1,m\nB,2,""""\nC,3,-do-', ["m", "m", "m"]),
        ("Description,Quantity,Unit\nA,1,CY\nB,2,TN", ["CY", "ton"]),
        ("Description,Quantity,Grade\nA,1,M\nB,2,L", ["m3", "m3"]),
    ],
)
def test_a_rows_own_unit_comes_before_that_of_the_bill(tmp_path, text, units):
    assert [line.unit for line in lines_of(tmp_path, text, unit="m3")] == units


def test_capital_cm_can_be_cubic_metres(tmp_path):
    bill = "Description,Quantity,Unit\nFooting,10,CM"
    with pytest.raises(bwu.DataError, match="two meanings"):
        run_texts(tmp_path, bill, M3, "Match,Material,Width,Thickness\n*,Product,1 m,1 m")


def test_a_description_is_found_by_its_cells(tmp_path):
    text = "Lp.,Kod,Opis,j.m.,Ilość\n1,KNR 2,Beton ścian,m3,10\n2,KNR 3,Stal zbrojeniowa,kg,20"
    with pytest.warns(bwu.DataWarning, match="described by column C, 'Opis'"):
        lines = lines_of(tmp_path, text)
    assert [(line.description, line.quantity, line.unit) for line in lines] == [
        ("Beton ścian", 10, "m3"),
        ("Stal zbrojeniowa", 20, "kg"),
    ]

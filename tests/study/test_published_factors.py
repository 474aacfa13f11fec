"""Factors as they are published. The known answers are those listed with the shared files."""

import json
import shutil
import zipfile
from functools import cache

import numpy as np
import openpyxl
import pytest

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt import limits
from bw_uncertainty_mgmt.files.units import conversion
from bw_uncertainty_mgmt.study.reading.factors.reading import read_factors
from tests.helpers import SHARED, assert_moments, needs_shared
from tests.study.helpers import run_texts

DATA = SHARED / "data/building_formats"
OEKOBAUDAT = DATA / "OBD_2020_II.csv.gz"
EPD = {
    "doctype": "openEPD",
    "product_name": "Product",
    "declared_unit": {"qty": 1, "unit": "m3"},
    "impacts": {"TRACI 2.1": {"gwp": {"A1A2A3": {"mean": 100, "unit": "kgCO2e"}}}},
}


def bill_of(quantity, unit):
    return f"Description,Quantity,Unit\nThing,{quantity},{unit}"


def named(material, **more):
    return f'Match,Material,{",".join(more)}\n*,"{material}",{",".join(more.values())}'


@pytest.mark.parametrize(
    ("bill", "factors", "text", "expected"),
    [
        (
            "2000,kg",
            "Bezugsgroesse,GWP\nProduct,kg,1000,700",
            '"declared amount"="Bezugsgroesse"',
            1400,
        ),
        ("10,t", "tCO2e/t\nProduct,t,1.5", '"A1-A3" = "tCO2e/t"', 15_000),
        ("10,t", "tCO2e/t\nProduct,t,1.5", "", 15_000),
        ("10,t", "A1-A3 kg CO2e/kg\nProduct,t,1.5", "", 15_000),
        ("1000,kg", "GWP (g CO2-Äq./kg)\nProduct,kg,100", "", 100),
        ("1,m3", "GWP (A4),GWP (A1-A3),GWP (C3)\nProduct,m3,5,300,7", "", 312),
        ("100,kg", "A1-A3,C3\nProduct,kg,2,0.1\nPaint,kg,3,MND", "", 210),
        ("100,kg", "A1-A3,C3\nProduct,kg,2,MND\nPaint,kg,see note,", "", 200),
        ("2,qm", "A1,A2,A3\nProduct,m2,1,2,3", "", 12),
        ("2,m3", "Module,GWP\nProduct,m3,A1-A3,10\nProduct,m3,A1,7\nProduct,M³,C4,1", "", 22),
        ("2,m3", "A1-A3,Density,Waste\nProduct,kg,1,500,10%", "", 1100),
    ],
)
def test_headers_and_cells_of_tables(tmp_path, bill, factors, text, expected):
    bill, factors = bill_of(*bill.split(",")), f"Name,Unit,{factors}"
    study = run_texts(tmp_path, bill, factors, text=f"columns = {{ {text} }}")
    assert study.result.deterministic == pytest.approx(expected)


def test_a_rules_density_waste_and_life_come_before_the_datasets(tmp_path):
    factors = "Name,Unit,A1-A3,Density,Waste,Service life\nProduct,kg,1,500,10%,25"
    given = {"bill": bill_of(1, "m3"), "factors": factors, "text": "[building]\nlife = 50"}
    assert run_texts(tmp_path, **given).result.deterministic == pytest.approx(1100)
    rules = named("Product", Density="100", Waste="0%", Life="20")
    assert run_texts(tmp_path, **given, rules=rules).result.deterministic == pytest.approx(300)


def test_one_name_in_two_places(tmp_path):
    factors = "Name,Location,Unit,A1-A3\nSteel,Europe,kg,1.2\nSteel,China,kg,2.4"
    study = run_texts(tmp_path, bill_of(100, "kg"), factors, named("Steel (Europe)"))
    assert study.result.deterministic == pytest.approx(120)
    with pytest.raises(bwu.DataError, match="names several datasets"):
        run_texts(tmp_path, bill_of(100, "kg"), factors, named("Steel"))


def test_an_sd_formatted_as_a_percentage(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Name", "Unit", "A1-A3", "SD"], ["Product", "m3", 300, 0.1]):
        book.active.append(row)
    book.active["D2"].number_format = "0%"
    book.save(path := tmp_path / "factors.xlsx")
    assert_moments(run_texts(tmp_path, bill_of(1000, "m3"), path).result.scores, 300_000, 30_000)


def test_a_merged_group_holds_for_all_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Name", "Group", "Unit", "GWP"], ["A", "Product", "m3", 1], ["B", None, "m3", 3]):
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(path := tmp_path / "factors.xlsx")
    assert_moments(run_texts(tmp_path, bill_of(1, "m3"), path).result.scores, 2, 1)


def test_each_timber_that_keeps_its_carbon_is_named(tmp_path):
    factors = "Name,Group,Unit,A1-A3,C3\nPine,Product,m3,-660,\nSpruce,Product,m3,-640,740"
    with pytest.warns(bwu.DataWarning, match=r"no C3 or C4.*: 'Pine'\.$"):
        run_texts(tmp_path, bill_of(10, "m3"), factors)


def test_a_category_is_a_choice_among_datasets_of_any_unit(tmp_path):
    factors = (
        "Name,Category,Unit,A1-A3,C3,Density\nA,Mineral / Wool,m3,40,2\n"
        "B,Mineral / Wool,kg,1,0.5,60\nC,Mineral / Wool,m,9,0\nD,Mineral / Brick,m3,500,0"
    )
    with pytest.warns(bwu.DataWarning, match="left out of their category: 'C'"):
        scores = run_texts(tmp_path, bill_of(1, "m3"), factors, named("Wool")).result.scores
    assert set(np.round(scores, 3)) == {42, 90}
    assert_moments(scores, 66, 24)


@cache
def datasets(name):
    return read_factors([{"file": DATA / name}])


@needs_shared
@pytest.mark.parametrize(
    ("file", "code", "unit", "mass", "known"),
    [
        (
            OEKOBAUDAT.name,
            "b6096c9c",
            "m3",
            None,
            {"A1-A3": 219, "A4": 4.5, "C3": 6.01, "D": -21.4},
        ),
        (OEKOBAUDAT.name, "5cb2c568", "t", None, {"A1-A3": 1125, "C3": 1.844, "D": -413.4}),
        (OEKOBAUDAT.name, "8d06b1df", "m2", None, {"A1-A3": 5.18, "C3 S1": 0.0123, "C3 S2": 4.5}),
        (
            "ilcd_json",
            "f63ac879",
            "m3",
            510.45,
            {
                "A1-A3": -647.4201,
                "C3": 810.1162,
                "D energetisch": -261.097,
                "D stofflich": -11.1256,
            },
        ),
        ("ilcd_json", "0aa8b645", "m3", 2265, {"A1-A3": 268.5945, "A4": 3.9136}),
        (
            "ilcd_json",
            "503dfca1",
            "t",
            None,
            {"A1-A3": 179.1375, "A4": 22.9490, "C4": 4.0463, "D": -17.2954},
        ),
        (
            "ilcd_xml/fire_curtain",
            "ee8863aa",
            "m2",
            13.17,
            {"A1-A3": 30.1, "A4": 1.32, "A5": 7.63, "C3": 0.0548, "C4": 0.11, "D": -20.59},
        ),
        ("ilcd_xml", "2eb43850", "m2", 7.7, {"A1-A3": 6.529, "C3 S1": 11.88, "C3 S2": 11.76}),
        ("openepd/epd.json", "", "m3", None, {"A1-A3": 123}),
        ("openepd/desk.json", "", "m2", None, {"A1-A3": 50}),
    ],
)
def test_known_answers(file, code, unit, mass, known):
    (row,) = [row for row in datasets(file) if row.code.startswith(code)]
    found = {module: fields["amount"] for module, fields in row.modules.items()}
    found |= {f"{m} {s}": f["amount"] for m, own in row.scenarios.items() for s, f in own.items()}
    size = conversion(unit, row.unit)
    assert {name: found[name] * size for name in known} == pytest.approx(known, rel=2e-5)
    assert mass is None or row.mass == pytest.approx(mass)


@needs_shared
def test_all_of_oekobaudat_is_read():
    rows = datasets(OEKOBAUDAT.name)
    assert len(rows) == 993
    (block,) = [row for row in rows if row.code.startswith("f2015a7f")]
    assert "density" not in block.properties
    assert "1.8 kg/m3 is too low" in block.doubt


@needs_shared
@pytest.mark.parametrize(
    ("file", "unit", "mean", "rsd"), [("epd", "m3", 123, 0.22), ("desk", "m2", 50, 0.208327)]
)
@pytest.mark.filterwarnings("ignore:These materials are never replaced")
def test_openepd_has_its_own_spread(tmp_path, file, unit, mean, rsd):
    (row,) = datasets(f"openepd/{file}.json")
    path = DATA / f"openepd/{file}.json"
    study = run_texts(tmp_path, bill_of(1, unit), path, named(row.name), text='sigma = "typical"')
    assert_moments(study.result.scores, mean, mean * rsd)


@needs_shared
def test_the_end_of_life_is_a_choice_unless_the_rule_makes_it(tmp_path):
    given = tmp_path, bill_of(1, "m2"), OEKOBAUDAT
    ends = [run_texts(*given, named("8d06b1df", Scenario=s)) for s in ("S1", "S2")]
    assert [own.modules()["mean"]["C3"] for own in ends] == pytest.approx([0.0123, 4.5], rel=1e-4)
    low, high = (own.result.deterministic for own in ends)
    scores = run_texts(*given, named("8d06b1df")).result.scores
    assert_moments(scores, (low + high) / 2, (high - low) / 2)
    with pytest.raises(bwu.DataError, match="Its scenarios are: 'S1'"):
        run_texts(*given, named("8d06b1df", Scenario="S9"))


@needs_shared
def test_an_ilcd_dataset_is_found_in_an_archive_and_beside_its_flow(tmp_path):
    folder = DATA / "ilcd_xml/fire_curtain"
    archive = shutil.make_archive(tmp_path / "epd", "zip", folder)
    (process,) = folder.glob("ILCD/processes/*.xml")
    for path in (tmp_path / archive, process):
        (row,) = read_factors([{"file": path}])
        assert (conversion(row.unit, "m2"), row.modules["A1-A3"]["amount"]) == (1, 30.1)
    (alone,) = read_factors([{"file": tmp_path / shutil.copy(process, tmp_path)}])
    assert "flow, which is missing" in alone.fault


@needs_shared
@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("lcax/project_2025-03.json", "an LCAx project"),
        ("lcabyg/ef-02_engdraget.json.gz", "an LCAbyg project"),
        ("ifc/ROOT-kanaalplaatvloer.ifczip", "an IFC model"),
    ],
)
def test_other_formats_are_named(file, name):
    with pytest.raises(bwu.DataError, match=f"is {name}"):
        datasets(file)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"Resources": [{"Name": "Product", "Value": 0.4}]}', "is JSON"),
        (json.dumps(EPD)[:-9], "cut off"),
        ('{"declared_unit": ' + "[" * 101 + "]" * 101 + "}", "limit of 100 levels"),
        ("<processDataSet>" + "<a>" * 100, "limit of 100 levels"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><processDataSet/>', "DOCTYPE"),
    ],
)
def test_documents_that_are_refused(tmp_path, text, message):
    (tmp_path / "factors.csv").write_text(text)
    with pytest.raises(bwu.DataError, match=message):
        read_factors([{"file": tmp_path / "factors.csv"}])


@pytest.mark.parametrize(("limit", "value"), [("DOCUMENTS", 2), ("DOCUMENT_BYTES", 100)])
def test_limits_of_an_archive(tmp_path, monkeypatch, limit, value):
    with zipfile.ZipFile(path := tmp_path / "epds.zip", "w") as archive:
        for i in range(3):
            archive.writestr(f"{i}.json", json.dumps(EPD | {"id": f"epd{i}"}))
    assert [row.code for row in read_factors([{"file": path}])] == ["epd0", "epd1", "epd2"]
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(bwu.DataError, match="the limit of"):
        read_factors([{"file": path}])


def kg_of_a_tonne(folder, text):
    (folder / "factors.csv").write_text(text, "utf-8")
    (row,) = read_factors([{"file": folder / "factors.csv"}])
    assert not row.fault
    return row.total * conversion("t", row.unit)


@pytest.mark.parametrize(
    "text",
    [
        "Name,Unit,A1-A3 [kg CO2e]/[kg]\nP,t,1.5",
        "Name,Unit,A1-A3 per kg\nP,t,1.5",
        "Name,Unit,A1-A3 (kg CO2e je kg)\nP,t,1.5",
        "Name,Unit,A1-A3 (kg CO2e kg-1)\nP,t,1.5",
        "Name,Unit,A1-A3 (kgCO2e/kg material)\nP,t,1.5",
        "Name,Unit,A1-A3 (t GHG)\nP,t,1.5",
        "Name,Unit,A1-A3,GWP unit\nP,t,1.5,t CO2e",
        "Name,Declared unit,Module,Value,Unit\nP,t,A1-A3,1,t CO2e\nP,t,C3,500,kg CO2e",
        "Name,Unit,GWP-fossil,,GWP-total,\n,,A1-A3,C3,A1-A3,C3\nP,t,,,1000,500",
        "Name,Unit,Indicator,Module,Value\nP,t,GWP,A1-A3,1500\nP,t,PENRT,C4,7",
        "Name,Unit,Indicator,A1-A3\nP,t,GWP-fossil,900\nP,t,GWP-total,1500\nP,t,ODP,1",
        "Name,Unit,Stage,GWP\nP,t,Product (A1-A3),1000\nP,,C3 Processing,500\nP,t,Total,1500",
        "Name,Unit,Reference quantity,Module,GWP\nP,kg,1000,A1-A3,1000\nP,kg,,C3,500",
    ],
)
def test_other_layouts_of_one_dataset(tmp_path, text):
    assert kg_of_a_tonne(tmp_path, text) == pytest.approx(1500)


@pytest.mark.parametrize("above", ["All values in t CO2e", ",,t CO2e/t"])
def test_a_unit_above_the_header_is_not_passed_over(tmp_path, above):
    with pytest.warns(bwu.DataWarning, match="is read in t CO2e"):
        assert kg_of_a_tonne(tmp_path, f"{above}\nName,Unit,A1-A3\nP,t,1.5") == 1500


@pytest.mark.parametrize(
    ("factors", "warning"),
    [
        ("Module,GWP\nProduct,m3,A1-A3,5\nProduct,m3,C3-C4,1", "C3-C4 is not one module"),
        ("Module,GWP\nProduct,m3,A1-A5,5", "its module is 'A1-A5'"),
        ("Qty,Module,GWP\nProduct,m3,10,A1-A3,5\nProduct,m3,10,C3,1", "not used: 'Qty'"),
    ],
)
def test_what_a_table_says_and_is_not_used_is_named(tmp_path, factors, warning):
    with pytest.warns(bwu.DataWarning, match=warning):
        run_texts(tmp_path, bill_of(1, "m3"), f"Name,Unit,{factors}")


def test_a_declared_unit_that_could_be_one_or_a_thousand(tmp_path):
    with pytest.raises(bwu.DataError, match="could be 1 or 1000"):
        run_texts(tmp_path, bill_of(1, "t"), "Name,Unit,A1-A3\nProduct,1.000 kg,1.5")


def test_a_rules_density_in_tonnes(tmp_path):
    given = tmp_path, bill_of(1, "m3"), "Name,Unit,A1-A3\nProduct,kg,1"
    study = run_texts(*given, "Match,Material,Density t/m3\n*,Product,2.4")
    assert study.result.deterministic == pytest.approx(2400)
    with pytest.warns(bwu.DataWarning, match="If they are in t/m3"):
        run_texts(*given, named("Product", Density="2.4"))

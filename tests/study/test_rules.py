"""What rules match, what they add, and the drafts for lines that have none."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.cli import app
from tests.study.helpers import run_texts

HEAD = "Description,Quantity,Unit\n"
FACTORS = "Name,Unit,A1-A3,C3\nConcrete,m3,300,10\nRebar,t,700\nBlocks,m3,100"


@pytest.mark.parametrize(
    ("match", "text", "fits"),
    [
        ("50 mm", "Wool 50 mm", True),
        ("50 mm", "Wool 150 mm", False),
        ("50 mm", "Wool 0,50 mm", False),
        ("wool 50", "Wool 500", False),
        ("wool 50", "Wool 50.5", False),
        ("wool 50", "Wool 50mm", True),
        ("5 mm", "Wool .5 mm", False),
        ("200 mm", "Wool 1'200 mm", False),
        ("100 m", "Wool 100 mm", False),
        ("1/2 in", "Wool 1 1/2 in", False),
        ("C30", "Concrete C30/37", True),
        ("C3", "Concrete C30/37", False),
    ],
)
@pytest.mark.filterwarnings("ignore:.*shadowed")
def test_numbers_match_whole(tmp_path, match, text, fits):
    rules = f"Match,Material\n{match},Blocks\n*,Concrete"
    study = run_texts(tmp_path, f'{HEAD}"{text}",1,m3', FACTORS, rules)
    assert study.result.deterministic == pytest.approx(100 if fits else 310)


def test_the_thickness_of_the_right_rule(tmp_path):
    rules = "Match,Material,Thickness\n50 mm,Blocks,50 mm\n150 mm,Blocks,150 mm"
    with pytest.warns(bwu.DataWarning, match=r"never apply: 'rules.csv', row 2, '50 mm'"):
        study = run_texts(tmp_path, f"{HEAD}Insulation 150 mm,100,m2", FACTORS, rules)
    assert study.result.deterministic == pytest.approx(1500)


def test_a_shadowed_rule_is_named_with_the_one_that_shadows_it(tmp_path):
    rules = "Match,Material\nconcrete,Concrete\nconcrete blocks,Blocks"
    with pytest.warns(bwu.DataWarning, match=r"row 3, 'concrete blocks', by .*row 2, 'concrete'"):
        run_texts(tmp_path, f"{HEAD}Concrete blocks,1,m3", FACTORS, rules)


@pytest.mark.parametrize("match", ["", "slab", "floor"])
def test_a_line_of_several_materials_is_traced_to_its_score(tmp_path, match):
    rules = f"Match,Material,Thickness,Adds\nslab,Concrete,200 mm,\n{match},Rebar,,100 kg/m3"
    study = run_texts(tmp_path, f"{HEAD}Floor slab,50,m2", FACTORS, rules, out=tmp_path / "out")
    lines = pd.read_csv(tmp_path / "out/lines.csv")
    assert list(lines["cell"]) == ["B2", "B2"]
    assert list(lines["dataset"]) == ["Concrete", "Rebar"]
    assert list(lines["amount"]) == pytest.approx([10, 1])
    assert list(lines["amount"] * lines["factor"]) == pytest.approx(list(lines["A1-A3"]))
    assert list(lines["score"]) == pytest.approx([3100, 700])
    assert study.result.deterministic == pytest.approx(3800)


def test_what_is_added_can_be_uncertain(tmp_path):
    rules = "Match,Material,Adds\nslab,Concrete,\n,Rebar,80 to 120 kg/m3"
    scores = run_texts(tmp_path, f"{HEAD}Slab,10,m3", FACTORS, rules).result.scores
    assert (scores.min(), scores.max()) == pytest.approx((3100 + 560, 3100 + 840), abs=1)


def test_a_first_run_drafts_rules_that_do_not_shadow_each_other(tmp_path):
    bill = f"{HEAD}Concrete,100,m3\nConcrete blocks,50,m3\nRebar,1,t"
    with pytest.raises(bwu.DataError, match=r"suggested_rules\.csv"):
        run_texts(tmp_path, bill, FACTORS, "Match,Material", out=tmp_path / "out")
    drafts = pd.read_csv(tmp_path / "out/suggested_rules.csv")
    assert drafts["suggested"][0].startswith("Concrete")
    filled = drafts.assign(material=["Concrete", "Blocks", "Rebar"]).to_csv(index=False)
    assert run_texts(tmp_path, bill, FACTORS, filled).result.deterministic == pytest.approx(36_700)


def own_files(folder, bill=f"{HEAD}Betón slab,10,m3"):
    (folder / "my 'bill'.csv").write_text(bill, "utf-8")
    (folder / "factors.csv").write_text(FACTORS)
    return folder / "my 'bill'.csv", folder / "factors.csv"


def test_a_study_starts_from_the_users_files(tmp_path):
    bill, factors = own_files(tmp_path)
    words = ["init", tmp_path / "house", "--bill", bill, "--factors", factors]
    assert "rules.csv" in CliRunner().invoke(app, list(map(str, words))).output
    with pytest.raises(bwu.DataError, match=r"`material` of such rules in 'rules.csv'"):
        bwu.run_study(tmp_path / "house", tmp_path / "out")
    rules = pd.read_csv(path := tmp_path / "house/rules.csv")
    assert list(rules["match"]) == ["Betón slab"]
    rules.assign(material="Concrete").to_csv(path, index=False)
    result = bwu.run_study(tmp_path / "house", iterations=100).result
    assert result.deterministic == pytest.approx(3100)
    assert result.summary()["share_with_exact_factors"] == 0
    assert result.summary()["share_with_exact_quantities"] == 0
    with pytest.raises(bwu.InputError, match="may hold your work"):
        bwu.init_study(tmp_path / "house", bill)


def test_a_start_that_fails_keeps_only_a_study_file_that_can_be_mended(tmp_path):
    bill, factors = own_files(tmp_path, "%PDF-1.7")
    with pytest.raises(bwu.DataError, match="a PDF file"):
        bwu.init_study(tmp_path / "house", bill, factors)
    with pytest.raises(bwu.InputError, match=r"Did you mean 'factors\.csv'"):
        bwu.init_study(tmp_path / "house", factors=tmp_path / "factor.csv")
    assert not list((tmp_path / "house").iterdir())
    bill.write_text("What,How many\nSlab,10")
    with pytest.raises(bwu.DataError, match=r"(?s)`columns`.*written all the same"):
        bwu.init_study(tmp_path / "house", bill, factors)
    assert (tmp_path / "house/study.toml").exists()

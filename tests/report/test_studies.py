"""The workbook, the folder and the terminal, with several methods and scenarios."""

import json

import numpy as np
import pandas as pd
import pytest

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.report import overview
from bw_uncertainty_mgmt.report.figures import percent
from bw_uncertainty_mgmt.report.sentences import best_pair
from bw_uncertainty_mgmt.report.short_form import print_result
from bw_uncertainty_mgmt.report.terminal import Printer
from bw_uncertainty_mgmt.results.folder import write_results
from tests.helpers import METHOD, lognormal, node, run, write


def printed(many, capsys):
    print_result(many.content(), [], None)
    short = capsys.readouterr().out
    assert len(short.splitlines()) <= 21
    Printer(many.content()).report()
    return " ".join(short.split()), " ".join(capsys.readouterr().out.split())


def test_the_folder_has_every_case(study, tmp_path, capsys):
    many = study()
    write_results(many, out := tmp_path / "out")
    book = pd.read_excel(out / "tables.xlsx", None)
    listed = json.loads((out / "summary.json").read_text())
    assert listed["scenario"] == "today" and len(listed["results"]) == 8
    summary = book["summary"].set_index(["demand", "method", "scenario"])
    trees = book["tree"].query("depth == 0").set_index(["option", "impact_method", "scenario"])
    for one in listed["results"]:
        scores = many[one["name"], tuple(one["method"]), one["scenario"]].scores
        labels = one["name"], ", ".join(one["method"]), one["scenario"]
        means = [one["mean"], summary.loc[labels, "mean"], trees.loc[labels, "mean"]]
        assert means == pytest.approx([scores.mean()] * 3)
        np.testing.assert_allclose(book["all scores"][" | ".join(labels)], scores)
    assert len(book["comparison"].groupby(["scenario", "method"])) == 4
    assert len(book["leading inputs"].groupby(["option", "impact_method", "scenario"])) == 8
    bwu.load(out / "result.bwu").to_html(tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == (out / "report.html").read_bytes()

    short, verbose = printed(many, capsys)
    assert "This is the scenario “today”." in short and "the first of 2 methods" in short
    assert verbose.count("a today") == 2 and "in the scenario “today”" in verbose


def test_with_weights_the_mixture_leads(study, tmp_path, capsys):
    many = study("b", [METHOD], scenario_weights=[0.25, 0.75])
    write_results(many, out := tmp_path / "out")
    listed = json.loads((out / "summary.json").read_text())
    assert listed["mean"] == pytest.approx(many["b", METHOD].scores.mean())
    assert [one["scenario"] for one in listed["results"][1:]] == many.scenarios
    assert (out / "unmatched_scenario_rows.csv").exists()
    assert "weights are 25% for “today”" in (out / "report.html").read_text("utf-8")
    assert "This is over all scenarios. The scenarios' means run" in printed(many, capsys)[0]


def test_the_options_of_a_mixture_are_compared_in_the_mixture(study):
    many = study(methods=[METHOD], scenario_weights=[0.5, 0.5])
    content = many.content(complete=False)
    lower = (many["b", METHOD].scores < many["a", METHOD].scores).mean()
    assert best_pair(content.comparison)["p_a_lower"] == content.cases[1].p_lowest == lower
    assert [case.p_lowest for case in content.cases[3::2]] == [
        (many["b", METHOD, one].scores < many["a", METHOD, one].scores).mean()
        for one in many.scenarios
    ]


def test_a_large_run_keeps_its_brief_tree_apart(bd, monkeypatch, tmp_path):
    monkeypatch.setattr(
        "bw_uncertainty_mgmt.engine.running.record.Record.affords", lambda *_: False
    )
    write({"a": [("b", lognormal(2, 0.1))], "b": [("co2", lognormal(3, 0.2))]})
    (result := run(iterations=1500)).to_html(path := tmp_path / "report.html")
    assert "from the first 1,000 of the 1,500 draws" in path.read_text("utf-8")
    assert '"reruns":{}' in path.read_text("utf-8")
    assert result.tree()["mean"][0] == pytest.approx(result.scores.mean())


def test_a_tree_of_too_many_nodes_does_not_stop_the_report(bd, monkeypatch, tmp_path):
    monkeypatch.setattr("bw_uncertainty_mgmt.analysis.contributions.tree.TREE_NODES", 1)
    write({"a": [("b", lognormal(2, 0.1))], "b": [("co2", 3)]})
    many = bwu.multi_monte_carlo({"a": {node("a"): 1}}, [METHOD], 50, seed=1)
    with pytest.warns(bwu.DataWarning, match="no tree"):
        many.to_html(path := tmp_path / "report.html")
    page = path.read_text("utf-8")
    assert '"tree":null' in page and "b used by a" in page and "The report has no tree" in page


def test_the_report_says_who_wins_everywhere_and_which_input_matters_most(study):
    many = study().in_scenario("today")
    content, table = many.content(), many.compare()
    best = table.loc[table["p_a_lowest_in_all"].idxmax()]
    chance = best["p_a_lowest_in_all"]
    assert (percent(chance) if chance else "In no draw") in overview.in_every_method(content)
    option, label, methods, _, (_, share) = overview.across_methods(content).rows[0]
    totals = many.ranking(name=option[0]).loc[label[0]]
    assert (methods[1], share) == ((totals >= 0.05).sum(), pytest.approx(totals.max()))

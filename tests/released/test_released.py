"""Programs written against a release keep working, and what it stored still opens."""

import json
import shutil
from pathlib import Path

import pytest

import bw_uncertainty_mgmt as bwu
from tests.helpers import exchange, node, stock_score, write_method
from tests.released import recording
from tests.released.recording import DEMAND, DRAWS, rounded, run_hybrid

RELEASE = Path(__file__).with_name("version_1")


def recorded(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


def test_every_name_and_argument_is_still_there():
    now = recording.interface()["names"]
    for name, before in recorded("interface")["names"].items():
        positional = [one for one in before if one[1]]
        assert [one[:2] for one in now[name][: len(positional)]] == [p[:2] for p in positional], (
            name
        )
        defaults = {argument: default for argument, _, default in now[name]}
        for argument, _, default in before:  # one that had to be given may have got a default
            assert default in (defaults[argument], None), name
        new = defaults.keys() - {argument for argument, *_ in before}
        assert not before or all(defaults[argument] is not None for argument in new), name


def test_every_command_and_flag_is_still_there():
    now = recording.interface()["flags"]
    for command, flags in recorded("interface")["flags"].items():
        assert set(flags) <= set(now[command]), command


@pytest.mark.filterwarnings("ignore::bw_uncertainty_mgmt.errors.DataWarning")
@pytest.mark.parametrize("name", ["demo", "template"])
def test_a_study_stores_and_scores_the_same(bd, tmp_path, name):
    now, before = recording.study(name, RELEASE, tmp_path), recorded("studies")[name]
    assert now["fields"] == before["fields"]
    for scores, expected in zip(now["scores"], before["scores"], strict=True):
        assert scores == pytest.approx(expected, rel=1e-9)


def test_a_hybrid_stores_and_scores_the_same(bd):
    recording.write_hybrid()
    before = recorded("hybrid")
    assert rounded(recording.rows_of(bd.projects.dir)) == rounded(before["nodes"])
    assert run_hybrid().scores == pytest.approx(before["scores"], rel=1e-9)


@pytest.fixture
def stored_project(bd):
    before = recorded("hybrid")
    for name, about in before["databases"].items():
        nodes = {(name, one["code"]): one for one in before["nodes"] if one["database"] == name}
        for row in (row for one in nodes.values() for row in one["exchanges"]):
            row.update(input=tuple(row["input"]), output=tuple(row["output"]))
        bd.Database(name).register(**about)
        bd.Database(name).write(nodes)
    write_method({"co2": 1.0})
    return before


def test_a_stored_project_opens(stored_project):
    result = run_hybrid()
    assert result.scores == pytest.approx(stored_project["scores"], rel=1e-9)
    assert result.deterministic == pytest.approx(stock_score(*DEMAND), rel=1e-6)
    assert [one.name for one in bwu.get_annotations(node("steel"))] == ["Metering", "Old data"]
    assert bwu.get_quality(node("steel")).time == 3
    assert len(bwu.ledger("hybrid")) > 0
    bwu.undo(exchange("frame", "co2"))
    assert "uncertainty distribution" not in exchange("frame", "co2")


def test_a_stored_checkpoint_goes_on(stored_project, tmp_path):
    path = shutil.copy(RELEASE / "checkpoint.bwu", tmp_path)
    result = run_hybrid(DRAWS, checkpoint=path)
    assert result.scores == pytest.approx(stored_project["scores"], rel=1e-9)

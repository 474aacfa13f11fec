import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import bw_uncertainty_mgmt as bwu
from tests.helpers import HOSTILE, ROOT, normal, run, write


def test_a_loaded_result_needs_no_brightway(many, tmp_path):
    many.save(tmp_path / "r.bwu")
    many.to_html(tmp_path / "first.html")
    code = (
        "import sys, bw_uncertainty_mgmt as bwu; sys.modules['bw2data'] = None; "
        "bwu.load('r.bwu').to_html('second.html')"
    )
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "second.html").read_bytes() == (tmp_path / "first.html").read_bytes()

    loaded = bwu.load(tmp_path / "r.bwu")
    pd.testing.assert_frame_equal(loaded.compare(), many.compare())
    before, after = many[HOSTILE[0]], loaded[HOSTILE[0]]
    np.testing.assert_array_equal(after.scores, before.scores)
    for name in ("ranking", "contributions", "gap", "key_issues", "drill_down"):
        tables = getattr(after, name)(), getattr(before, name)()
        pd.testing.assert_frame_equal(*tables, check_dtype=False, check_index_type=False)
    with pytest.raises(bwu.InputError, match="cannot replay"):
        after.matrices(0)


@pytest.fixture
def saved(bd, tmp_path):
    write({"a": [("co2", normal(2, 0.1))]})
    run(iterations=100).save(tmp_path / "r.bwu")
    return tmp_path / "r.bwu"


def test_a_truncated_file_is_refused(saved):
    whole = saved.read_bytes()
    for size in (0, 10, len(whole) // 2, len(whole) - 1):
        saved.write_bytes(whole[:size])
        with pytest.raises(bwu.FormatError, match="cut off"):
            bwu.load(saved)


def test_a_newer_file_is_refused(saved):
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("document.json", json.dumps({"format": "bwu result", "version": 99}))
    with pytest.raises(bwu.FormatError, match="version 99.*Upgrade"):
        bwu.load(saved)


def test_a_file_of_version_1_opens():
    result = bwu.load(ROOT / "tests/report/version_1.bwu")
    assert (result.deterministic, len(result.scores), result.unit) == (6, 100, "kg CO2-eq")
    assert result.contributions()["mean"].sum() == pytest.approx(result.scores.mean())
    assert result.ranking()["kind"].tolist() == ["biosphere", "technosphere"]

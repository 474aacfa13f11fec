"""The examples, run as a user would, against values calculated independently."""

import os
import re
import subprocess
import sys

import pytest

from tests.helpers import ROOT, SHARED, needs_shared


def figures(name, *patterns):
    command = [sys.executable, ROOT / f"examples/{name}.py", SHARED / "data"]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        check=False,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
    )
    assert done.returncode == 0, done.stderr
    found = [re.search(p.replace("#", r"([\d,]+(?:\.\d+)?)"), done.stdout) for p in patterns]
    assert all(found), done.stdout
    return [float(x.replace(",", "")) for one in found for x in one.groups()]


def test_own_hook():
    draws, methane = figures("own_hook", "after # draws. Methane: # kg")
    assert 1000 <= draws < 100_000
    assert methane == pytest.approx(2 * 0.0004 * 2.71828**0.18, abs=1e-4)


@needs_shared
def test_wolff():
    patterns = "inventory: # t.*CV #", "settled.*CV #", "# lines, EUR #"
    deterministic, before, after, *bill = figures("wolff", *patterns)
    assert (deterministic, bill) == (32_417, [435, 50_579_271.73])
    assert after < before == pytest.approx(100 * 5_003 / 37_420, abs=4 * 13.4 / 20_000**0.5)


@needs_shared
def test_robati():
    deterministic, *moments = figures("robati", "ratio: # t; # .- #", "whole: .*; # .- #")
    assert deterministic == 2_477.7
    # Four standard errors, for this run and for that behind the reference.
    assert moments == pytest.approx([2_824, 493, 3_310, 536], abs=4 * 536 * (2 / 100_000) ** 0.5)


def test_pomponi():
    mean, sd = figures("pomponi", "Mean, range over full data: #", "SD, range over full data: #")
    # Of 200 normal points, the midrange has an SD of 0.28 and the range one of 0.57. About three
    # materials matter, each with a CV of 0.1.
    assert mean == pytest.approx(1, abs=4 * 0.028 / 3**0.5)
    assert sd == pytest.approx(1.585, abs=4 * 0.57 / 12**0.5 / 3**0.5)


def test_acquaye():
    def quantile(f):
        return 1.5e5 / 140 * (1 - (1 - f) ** 140) - 130 / 0.77 * (1 - (1 - f) ** -0.77)

    found = figures("acquaye", "mean #, median #, 90th percentile #, SD inf")
    assert found == pytest.approx([1.5e5 / 141 + 130 / 0.23, quantile(0.5), quantile(0.9)], abs=0.5)


@needs_shared
def test_patanavanich():
    vague, mixed = figures("patanavanich", "level 1: .*?MAD-COV #", "interest: .*? and #")
    assert mixed < vague / 3

from typing import NamedTuple

import numba
import numpy as np
import pytest

from bw_uncertainty_mgmt.engine.jit import compiling
from bw_uncertainty_mgmt.engine.solving import ahead, sweeps
from tests.helpers import run, uniform, write


class Five(NamedTuple):
    a: float
    b: int
    c: np.ndarray
    d: np.ndarray
    inner: object


@compiling.compiled()
def inner_sum(five, times):
    return (five.c * five.a + five.d * five.b + five.inner.c * five.inner.b) * times


def outer_sum(five):
    return inner_sum(five, 1) + inner_sum(five, 2)


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    compiling._announce.cache_clear()
    return tmp_path


def test_compiling_is_announced_and_damage_is_repaired(folder, capsys):
    def announced():
        compiling._announce.cache_clear()
        assert compiling.compiled()(double)(2) == 4
        return "Compiling" in capsys.readouterr().err

    assert [announced(), announced()] == [True, False]
    for suffix in ("nbi", "nbc"):
        (path,) = folder.rglob(f"*.{suffix}")
        path.write_bytes(path.read_bytes()[:30])
        assert [announced(), announced()] == [True, False]


def test_a_change_to_any_file_of_the_engine_compiles_again(folder, capsys, monkeypatch):
    helper = folder / "engine" / "solving" / "helper.py"
    helper.parent.mkdir(parents=True)
    monkeypatch.setattr(compiling, "ENGINE", folder / "engine")
    monkeypatch.setattr(compiling, "_engine_digest", compiling._engine_digest.__wrapped__)
    compiled = []
    for text in ("x = 1", "x = 1", "x = 2", "x = 2"):
        helper.write_text(text)
        compiling._announce.cache_clear()
        assert compiling.compiled()(double)(2) == 4
        compiled.append("Compiling" in capsys.readouterr().err)
    assert compiled == [True, False, True, False]


def test_a_kernel_within_another_reads_each_field_and_is_not_compiled_twice(folder):
    rng = np.random.default_rng(0)
    five = Five(0.5, 3, *rng.random((2, 4)), Five(7.0, 11, *rng.random((2, 4)), 0))
    expected = 3 * (0.5 * five.c + 3 * five.d + 11 * five.inner.c)
    assert compiling.compiled()(outer_sum)(five) == pytest.approx(expected)
    assert inner_sum.signatures == []


def test_the_solver_that_is_compiled_ahead_is_the_one_that_a_small_model_needs(bd):
    write({"a": [("a", uniform(0, 0.5)), ("co2", 1)]})
    run(iterations=16)
    needed = list(sweeps.sweep.signatures)
    ahead._solve_nothing()
    assert sweeps.sweep.signatures == needed


def test_with_nowhere_to_keep_it(folder, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)  # by which numba tries each folder
    assert compiling.compiled()(double)(2) == 4
    assert not list(folder.rglob("*.nbi"))

"""Properties of the sampler, the solver and the readers, on generated cases."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import stats

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.files.grid import read_grids
from bw_uncertainty_mgmt.study.reading.bills.reading import read_bill
from tests.helpers import assert_keeps_promise, lognormal, run, save_table, stock_score, write


def examples(count):
    quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
    return settings(max_examples=count, derandomize=True, **quiet)


@examples(15)
@given(st.floats(-8, 8), st.floats(0.01, 1), st.sampled_from([1, -1]), st.integers(0, 2**62))
def test_the_sampler(bd, precision, power, sigma, sign, seed):
    write({"a": [("co2", lognormal(sign * 10**power, sigma))]})
    scores = run(iterations=2000, seed=seed).scores
    assert stats.kstest(sign * scores, stats.lognorm(sigma, scale=10**power).cdf).pvalue > 1e-5
    assert (run(iterations=37, seed=seed, workers=1).scores == scores[:37]).all()


@pytest.mark.filterwarnings("ignore::bw_uncertainty_mgmt.errors.DataWarning")
@examples(15)
@given(st.integers(2, 25), st.floats(0.1, 0.97), st.floats(0, 0.5), st.integers(0, 999))
def test_the_solver(bd, precision, size, gain, credits, seed):
    rng = np.random.default_rng(seed)
    shares = rng.random((size, size)) * (rng.random((size, size)) < 3 / size) + 1e-3 * np.eye(size)
    shares *= gain / shares.sum(axis=0) * np.where(rng.random((size, size)) < credits, -1, 1)
    unit = 10 ** rng.uniform(-4, 4, size)
    amounts = shares * unit / unit[:, None]
    write(
        {
            f"a{j}": [
                *((f"a{i}", lognormal(float(x), 0.1)) for i, x in enumerate(amounts[:, j]) if x),
                ("co2", lognormal(float(unit[j]), 0.2)),
            ]
            for j in range(size)
        }
    )
    result = run("a0", 32)
    assert_keeps_promise(result, range(32))
    assert result.deterministic == pytest.approx(stock_score(("db", "a0")), rel=1e-3)


@examples(60)
@given(
    st.lists(
        st.tuples(st.text('ab é;,"\n=', max_size=8), st.integers(-(10**8), 10**8)), min_size=1
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (";", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_bill_reads_back(tmp_path, lines, marks, encoding):
    rows = [[f"x{text}x", (10 * number + 3) / 100, "kg"] for text, number in lines]
    path = save_table(tmp_path / "b.csv", [["Item", "Qty", "Unit"], *rows], *marks, encoding)
    found = [[line.description, line.quantity, line.unit] for line in read_bill({"file": path})]
    assert found == [[" ".join(text.split()), *rest] for text, *rest in rows]


@pytest.mark.filterwarnings("ignore:'t' is not UTF-8")
@examples(200)
@given(st.sampled_from([b"", b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"]), st.binary())
def test_any_bytes_give_a_table_or_our_error(tmp_path, start, rest):
    (path := tmp_path / "t").write_bytes(start + rest)
    try:
        assert read_grids(path)[0].rows
    except bwu.Error as error:
        assert "'t'" in str(error)

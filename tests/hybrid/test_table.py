import numpy as np
import pandas as pd
import pytest

import bw_uncertainty_mgmt as bwu

FLOWS = pd.DataFrame([[150, 500], [200, 100]], index=["01", "02"], columns=["01", "02"])
OUTPUT = pd.Series({"01": 1000, "02": 2000})
EMISSIONS = pd.DataFrame({"01": [3e9], "02": [1e9]}, index=["CO2"])


def test_miller_and_blair():
    leontief = bwu.IOTable(FLOWS, OUTPUT).leontief()
    assert leontief.to_numpy() == pytest.approx(
        np.array([[1.25413, 0.33003], [0.26403, 1.12211]]), abs=5e-6
    )


def test_intensities_match_by_code_and_are_per_unit_of_currency():
    table = bwu.IOTable(FLOWS[["02", "01"]], OUTPUT[::-1], EMISSIONS[["02", "01"]], money_unit=1e6)
    expected = {"01": 3 * 1.25413 + 0.5 * 0.26403, "02": 3 * 0.33003 + 0.5 * 1.12211}
    assert table.intensities().loc["CO2"].to_dict() == pytest.approx(expected, abs=2e-5)


def test_aggregation_adds_up_and_leaves_the_rest():
    codes = ["a", "b", "c"]
    flows = pd.DataFrame(np.arange(9).reshape(3, 3), codes, codes)
    emissions = pd.DataFrame([[1, 2, 4]], ["CO2"], codes)
    table = bwu.IOTable(
        flows, pd.Series([50, 60, 70], codes), emissions, currency="EUR", money_unit=10
    )
    merged = table.aggregate({"a": "ac", "c": "ac"})
    assert merged.flows.to_dict() == {"ac": {"ac": 16, "b": 8}, "b": {"ac": 8, "b": 4}}
    assert merged.output.to_dict() == {"ac": 120, "b": 60}
    assert merged.direct_intensities().loc["CO2", "ac"] == pytest.approx(5 / 1200)
    with pytest.raises(bwu.InputError, match="no sector 'd'"):
        table.aggregate({"d": "ac"})


def test_an_idle_sector_is_harmless():
    flows = FLOWS.assign(**{"02": 0})
    assert bwu.IOTable(flows, pd.Series({"01": 1000, "02": 0})).leontief().loc["02", "02"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((FLOWS * 1000, OUTPUT), "uses more than it makes: sector '01'"),
        ((FLOWS.to_numpy(), OUTPUT), "must be a pandas DataFrame"),
        ((FLOWS.assign(total=1), OUTPUT), "not a sector: 'total'"),
        ((FLOWS, pd.Series({1: 1000, 2: 2000})), "missing: '01'; '02'"),
        ((FLOWS, OUTPUT, EMISSIONS.T), "columns of `emissions`"),
        ((FLOWS.replace(500, np.nan), OUTPUT), "row '01', column '02'"),
        ((FLOWS.astype(object).replace(500, ".."), OUTPUT), r"row '01', column '02' \(..\)"),
        ((FLOWS.set_axis(["01", "01"]), OUTPUT), "more than once: '01'"),
        ((FLOWS, pd.Series({"01": 1000, "02": 0})), "output of 0: '02'"),
        ((FLOWS.assign(**{"02": [0, 2000]}), OUTPUT), "no Leontief inverse: sector '02'"),
    ],
)
def test_a_bad_table_is_named(arguments, message):
    with pytest.raises(bwu.Error, match=message):
        bwu.IOTable(*arguments).leontief()

"""A Danish housing project and the factors of the building regulations, as they are published."""

import numpy as np
import pandas as pd
import pytest

import bw_uncertainty_mgmt as bwu
from tests.helpers import SHARED, needs_shared


@needs_shared
def test_engdraget(bd, tmp_path):
    folder = (SHARED / "data/buildings").as_posix()
    (tmp_path / "study.toml").write_text(
        f"""factors = "{folder}/br18_table7.csv"
        [[bill]]
        file = "{folder}/engdraget_takeoff.csv"
        columns = {{ section = "element" }}
        [building]
        life = 50"""
    )
    with pytest.warns(bwu.DataWarning) as caught:
        study = bwu.run_study(tmp_path, iterations=64, seed=1)
    assert any("27 lines of 'engdraget_takeoff' left out" in str(one.message) for one in caught)
    assert study.cost()["lines"].to_dict() == {"process": 102, "left out": 27}

    rows = pd.read_csv(f"{folder}/engdraget_takeoff.csv").dropna(subset="br18_id")
    table = pd.read_csv(f"{folder}/br18_table7.csv", index_col=0, na_values="-")
    table = table.loc[rows["br18_id"]]
    parts = table.iloc[:, 3:7].fillna(0).to_numpy()
    parts = (
        parts * (rows["quantity"].to_numpy() / table["Deklareret faktor (FU)"].to_numpy())[:, None]
    )
    assert np.isclose(parts[:, 0], rows["gwp_a1a3_kg"], rtol=0.005).sum() == 96
    times = np.ceil(50 / rows["service_life_years"].to_numpy())
    expected = dict(zip(("A1-A3", "C3", "C4"), parts.sum(axis=0), strict=False))
    expected |= {"B4": (times - 1) @ parts[:, :3].sum(axis=1), "D": times @ parts[:, 3]}
    assert study.modules()["deterministic"].to_dict() == pytest.approx(expected)

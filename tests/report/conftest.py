import pandas as pd
import pytest

import bw_uncertainty_mgmt as bwu
from tests.helpers import HOSTILE, METHOD, lognormal, node, source, uniform, write, write_method

LONG = (
    "market for electricity, low voltage, from photovoltaic panels on a slanted roof, multi-Si, "
    "mounted_and_connected_to_the_grid_with_no_spaces_in_its_name_at_all | Cutoff, U"
)


@pytest.fixture
def many(bd):
    """Two options of 14 items, with awkward names."""
    names = [*(f"item {i}" for i in range(9)), LONG, *HOSTILE]
    options = {
        option: [(name, uniform(size * i, size * i + 2)) for i, name in enumerate(names)]
        for option, size in (("a", 1), ("b", 1.05))
    }
    write({**options, **{name: [("co2", lognormal(1, 0.3))] for name in names}})
    bwu.annotate(node("a").technosphere(), source(HOSTILE[0], step="inventory", reducible=True))
    for name in HOSTILE:
        bwu.annotate(node(name).biosphere(), source(f"{name} data", reducible=True))
    demands = {HOSTILE[0]: {node("a"): 1}, HOSTILE[3]: {node("b"): 1}}
    return bwu.multi_monte_carlo(demands, [METHOD], 500, seed=1)


@pytest.fixture
def result(many):
    return many[HOSTILE[0]]


@pytest.fixture
def study(bd):
    """Runs options by methods by scenarios. The second scenario halves the carbon of power."""
    write(
        {
            "a": [("steel", lognormal(2, 0.1)), ("power", 3), ("scrap", -1), ("dust", 1)],
            "b": [("steel", lognormal(1, 0.1)), ("power", 8)],
            "steel": [("co2", lognormal(4, 0.2)), ("power", lognormal(2, 0.1))],
            "power": [("co2", lognormal(1, 0.3)), ("dust", uniform(1, 3))],
            "scrap": [("co2", uniform(0.5, 1.5))],
        }
    )
    write_method({"dust": 10}, dust := ("test", HOSTILE[0]))
    row = {"from key": "('bio', 'co2')", "to key": "('db', 'power')", "flow type": "biosphere"}
    scenarios = pd.DataFrame([row | {"today": 1.0, f"'>{HOSTILE[0]}": 0.5}])

    def run(codes="ab", methods=(METHOD, dust), **options):
        demands = {code: {node(code): 1} for code in codes}
        options = {"seed": 1, "scenarios": scenarios} | options
        return bwu.multi_monte_carlo(demands, list(methods), 300, **options)

    return run

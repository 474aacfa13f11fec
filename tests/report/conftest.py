import pytest

import bw_uncertainty_mgmt as bwu
from tests.helpers import HOSTILE, METHOD, lognormal, node, source, uniform, write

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

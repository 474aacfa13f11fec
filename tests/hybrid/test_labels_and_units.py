"""What titles, headers and labels say, where a wrong reading would give a plausible number."""

import numpy as np
import pytest

import bw_uncertainty_mgmt as bwu
from tests.helpers import save_table

TITLE = "Input-output table 2020, EUR million"


def published(path, codes="ABC", title=TITLE):
    flows = np.random.default_rng(0).uniform(1, 9, (len(codes),) * 2).round(2)
    rows = [[code, *own, 100 - own.sum(), 100] for code, own in zip(codes, flows, strict=True)]
    below = [
        ["Value added", *(100 - flows.sum(axis=0)), "", ""],
        ["Output", *[100] * len(codes), "", ""],
    ]
    return save_table(
        path / "t.csv", [[title], ["", *codes, "Final demand", "Total use"], *rows, *below]
    )


def emitted(path, header, title="Air emissions", **options):
    air = save_table(path / "e.csv", [[title], ["code", header], *([code, 1] for code in "ABC")])
    return bwu.read_io_table(published(path), air, **options).emissions.iloc[0, 0]


@pytest.mark.parametrize(
    "codes",
    [
        ["Farming", "Mining", "Government", "Trade", "Services"],
        ["D01T02", "D19", "D20", "D21", "D22", "D29"],
    ],
)
def test_a_sector_with_a_margins_name_is_kept(tmp_path, codes):
    assert list(bwu.read_io_table(published(tmp_path, codes)).output.index) == codes


def test_one_at_the_edge_gives_a_warning_and_can_be_claimed(tmp_path):
    path = published(tmp_path, codes := ["Farming", "Mining", "Trade", "Services", "Government"])
    with pytest.warns(bwu.DataWarning, match="'Government' are left out as margins.*`cells`"):
        bwu.read_io_table(path)
    assert list(bwu.read_io_table(path, cells="B3:F7").output.index) == codes


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("EUR x 1 000 000", 1e6),
        ("x 1,000,000 EUR", 1e6),
        ("100 million yen", 1e8),
        ("CNY 10,000", 1e4),
        ("£'000", 1e3),
        ("EUR thousand million", 1e9),
        ("10⁶ EUR", 1e6),
        ("Table 10 EUR mln", 1e6),
        ("Sections A to K, EUR", None),
        ("mil EUR", None),
    ],
)
def test_the_money_in_a_title(tmp_path, title, expected):
    table = bwu.read_io_table(published(tmp_path, title=title))
    assert (table.money_unit if table._origin.money_known else None) == expected


@pytest.mark.parametrize(
    ("header", "options", "kilograms"),
    [
        ("CO2 (1000 tonnes)", {"title": "Emissions (tonnes)"}, 1e6),
        ("co2_million_kg", {}, 1e6),
        ("CO2 (t/10^6 EUR)", {}, 1e5),
        ("CO2 (kg per 100 EUR)", {}, 1e6),
        ("CO2 (t)", {"emissions_unit": {"co2": "kt"}}, 1e6),
        ("CO2 (t)", {"emissions_unit": {"carbon": "kt"}, "stressors": {"CO2": "carbon"}}, 1e6),
    ],
)
def test_the_unit_of_emissions(tmp_path, header, options, kilograms):
    assert emitted(tmp_path, header, **options) == pytest.approx(kilograms)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("CO2 (25 tonnes)", {"title": "Emissions (tonnes)"}, "no clear unit"),
        ("CO2", {"title": "Intensity per million EUR (tonnes)"}, "no clear unit"),
        ("CO2", {"emissions_unit": "kilotons"}, "two meanings"),
        ("CO2", {"emissions_unit": "t/milj EUR"}, "How much money"),
        ("CO2", {"emissions_unit": "kg/USD"}, "not per EUR"),
        ("CO2 (t)", {"emissions_unit": {"CH4": "kt"}}, "'CH4', but the stressors are CO2"),
    ],
)
def test_a_doubtful_unit_is_refused(tmp_path, header, options, message):
    with pytest.raises(bwu.Error, match=message):
        emitted(tmp_path, header, **options)


def test_two_units_for_one_stressor_are_refused(tmp_path):
    rows = [["airpol", "nace_r2", "unit", "values"], ["CO2", "A", "THS_T", 1], ["CO2", "B", "T", 9]]
    with pytest.raises(bwu.DataError, match="row 2.*'CO2' is also in 'T'"):
        bwu.read_io_table(published(tmp_path), save_table(tmp_path / "e.csv", rows))


def test_supply_and_use_files_give_their_money_and_keep_government(tmp_path):
    header = ["", "Farms", "Government"]
    supply = [[TITLE], [*header, "Imports"], ["a", 90, 10, 5], ["b", 0, 200, 0]]
    use = [[*header, "Households"], ["a", 9, 21, 75], ["b", 18, 42, 140]]
    table = bwu.IOTable.from_supply_use(
        save_table(tmp_path / "s.csv", supply), save_table(tmp_path / "u.csv", use)
    )
    assert (table.currency, table.money_unit, table.output.tolist()) == ("EUR", 1e6, [100, 200])

"""Every back end gives the score of `bw2calc`, and the spread of its stored exchanges."""

import subprocess
import sys

import bw2calc
import numpy as np
import pytest

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.modelling import cache
from tests.back_ends import ALLOCATING, CO2, write_allocated, write_table, write_unheard_of
from tests.economy import FLOWS, TABLE, M
from tests.helpers import (
    LEGACY,
    METHOD,
    assert_keeps_promise,
    assert_moments,
    exchange,
    lognormal,
    node,
    normal,
    only_25,
    run,
    source,
    stock_score,
    uniform,
    write,
)

POWER, HEAT = ("plant", "power"), ("plant", "heat")


@pytest.fixture(params=ALLOCATING)
def back_end(request, bd, monkeypatch):
    monkeypatch.setattr(cache, "CACHED_FROM", 0)
    return request.param


def both_products():
    """All that one run of the process makes, so that allocation must cancel."""
    write({"a": [(POWER, 2), (HEAT, 5)]})


def test_allocated_copies_of_an_exchange_draw_together(back_end):
    write({"gas": [("co2", 2)]}, name="fuel")
    write_allocated(back_end, [(CO2, normal(8, 0.6)), (("fuel", "gas"), normal(2, 0.4))])
    both_products()
    many = bwu.multi_monte_carlo({"p": {POWER: 1}, "h": {HEAT: 1}}, [METHOD], 50, seed=1)
    assert many["p"].deterministic == pytest.approx(stock_score(POWER)) == 12 * 0.75 / 2
    assert many["p"].scores / many["h"].scores == pytest.approx((0.75 / 2) / (0.25 / 5))
    result = run()
    assert result.deterministic == pytest.approx(stock_score(("db", "a")))
    assert_moments(result.scores, 12, 1)
    assert_keeps_promise(result, [0, 1])
    assert result.ranking()["total"].tolist() == pytest.approx([0.64, 0.36], abs=0.03)
    assert result.reduce(exchange("chp", "co2", "plant")).scores.std() == pytest.approx(0.8, 0.03)


def test_annotations_on_the_process_count_for_its_copies(back_end):
    write_allocated(back_end, [(CO2, normal(8, 0.6)), (CO2, normal(1, 0.8))])
    both_products()
    large = max(node("chp", "plant").biosphere(), key=lambda e: e["amount"])
    bwu.annotate(large, source("Metering"))
    bwu.annotate(node("chp", "plant"), source("Old plant"))
    assert run().ranking("source")["total"].to_dict() == pytest.approx(
        {"Old plant": 0.64, "Metering": 0.36}, abs=0.03
    )
    found = bwu.audit({POWER: 1}, METHOD)
    assert found.findings.empty and found.coverage.tolist() == [0, 0, 0, 0, 0]
    assert bwu.audit("plant").findings.empty


def test_an_edit_is_allocated_again_and_can_be_undone(back_end):
    write_allocated(back_end, [(CO2, 8.0)])
    both_products()
    assert run(iterations=5).scores.std() == 0
    with pytest.raises(bwu.InputError, match="cannot allocate this distribution"):
        bwu.quantify("plant", bwu.Distribution("pert", minimum=6, mode=8, maximum=10))
    changes = bwu.quantify("plant", bwu.Distribution("uniform", minimum=6, maximum=10))
    assert stock_score(("db", "a")) == pytest.approx(8)
    assert_moments(run().scores, 8, (4 / 3) ** 0.5)
    changes.undo()
    assert run(iterations=5).scores.std() == 0
    emission = exchange("chp", "co2", "plant")
    emission["amount"] = 4.0
    emission.save()
    assert run(iterations=5).deterministic == pytest.approx(stock_score(("db", "a"))) == 4


def test_an_edit_of_a_product_or_a_copy_reaches_the_process(bd):
    write_allocated("multifunctional", [(CO2, 8.0)])
    both_products()
    assert len(bwu.select("plant")) == 1
    (copy,) = node("power", "plant").biosphere()
    bwu.annotate(copy, source("Metering"))
    assert [s.name for s in bwu.get_annotations(exchange("chp", "co2", "plant"))] == ["Metering"]
    with pytest.raises(bwu.InputError, match="allocated copy.*Give the exchange .*'chp'"):
        bwu.quantify(copy, bwu.Percent(10))
    bwu.quantify(POWER, bwu.Distribution("uniform", minimum=6, maximum=10))
    result = run()
    assert_moments(result.scores, 8, (4 / 3) ** 0.5)
    assert result.ranking()["source"].tolist() == ["Metering"]


def test_choices_formulas_and_links_on_an_allocated_process(back_end, bd):
    write({"gas": [("co2", 2)], "coal": [("co2", 6)]}, name="fuel")
    bd.parameters.new_project_parameters([{"name": "x", **normal(1, 0.5)}])
    write_allocated(back_end, [(CO2, {"amount": 3, "formula": "3 * x"})])
    both_products()
    bwu.add_io_database(TABLE, "io", flows=FLOWS)
    chp = node("chp", "plant")
    bwu.add_choice(chp, [node("gas", "fuel"), node("coal", "fuel")], 1.0)
    bwu.link_sector(chp, ("io", "metal"), 1.0)
    result = run()
    assert result.deterministic == pytest.approx(stock_score(("db", "a")))
    assert_moments(result.scores, 3 + 4 + M[1], 2.5)
    assert result.ranking()["total"].tolist() == pytest.approx([0.64, 0.36], abs=0.03)
    with pytest.raises(bwu.InputError, match="use `hybridize`"):
        bwu.link_sector(chp, ("io", "metal"), 1.0, direct=False)
    with pytest.raises(bwu.InputError, match=r"Add the input to that process"):
        bwu.link_sector(POWER, ("io", "metal"), 1.0)


def test_the_demand_for_an_allocated_process_names_its_products(back_end):
    write_allocated(back_end, [(CO2, 8.0)])
    with pytest.raises(bwu.InputError, match=r"Demand a product: .*heat.*power"):
        bwu.monte_carlo({("plant", "chp"): 1}, METHOD, 5)


@pytest.mark.parametrize("products", [{"power": (2.0, 1.0)}, None], ids=["one product", "two"])
def test_stock_brightway_replays_the_draws_of_product_columns(bd, products):
    write_allocated("functional_sqlite", [(CO2, lognormal(8, 0.2))], products)
    result = bwu.monte_carlo({POWER: 1}, METHOD, 4, seed=1)
    package = result.to_datapackage()
    demand, objects, _ = bd.prepare_lca_inputs({node("power", "plant"): 1}, METHOD)
    lca = bw2calc.LCA(demand, data_objs=[*objects, package], use_arrays=True)
    lca.lci(), lca.lcia()
    assert [lca.score, *(next(lca) or lca.score for _ in range(3))] == pytest.approx(result.scores)
    again = bwu.monte_carlo({POWER: 1}, METHOD, 4, seed=2, datapackages=[package])
    assert again.scores == pytest.approx(result.scores)


def test_a_program_that_has_not_imported_the_back_end(back_end, bd):
    write_allocated(back_end, [(CO2, 8.0)])
    emission = exchange("chp", "co2", "plant")
    emission["amount"] = 4.0
    emission.save()
    program = (
        "import bw2data, bw_uncertainty_mgmt as bwu\n"
        f"bw2data.projects.set_current({bd.projects.current!r})\n"
        f"print(bwu.taylor({{{POWER!r}: 1}}, {METHOD!r}).deterministic)\n"
        "bw2data.projects.set_current('default')"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert not done.returncode, done.stderr
    assert float(done.stdout.split()[-1]) == pytest.approx(4 * 0.75 / 2)


def test_an_edited_database_of_a_read_only_project_is_refused(back_end, bd):
    write_allocated(back_end, [(CO2, 8.0)])
    exchange("chp", "co2", "plant").save()
    bd.projects.set_current(bd.projects.current, writable=False)
    with pytest.raises(bwu.DataError, match="'plant' was edited.*Open the project for writing"):
        bwu.monte_carlo({POWER: 1}, METHOD, 5)


@only_25
def test_a_back_end_that_we_have_never_heard_of(bd):
    from bw2data.subclass_mapping import DATABASE_BACKEND_MAPPING

    rows = [("gas", normal(2, 0.16)), ("co2", normal(1, 0.3), "leak")]
    write_unheard_of("odd", {"boiler": rows, "gas": [("co2", 2)]})
    write({"a": [(("odd", "boiler"), 1)]})
    bwu.annotate(exchange("boiler", "gas", "odd"), source("Metering"))
    expected = stock_score(("db", "a"))
    del DATABASE_BACKEND_MAPPING["with losses"]
    result = run()
    assert result.deterministic == pytest.approx(expected) == 2 * 1.25 * 2 + 1
    assert_moments(result.scores, 6, 0.5)
    assert result.ranking("source")["total"]["Metering"] == pytest.approx(0.64, abs=0.03)
    bd.databases.set_dirty("odd")
    with pytest.raises(bwu.DataError, match="'with losses'.*import the package that provides it"):
        run()


@pytest.mark.skipif(not LEGACY, reason="only the legacy line has it")
def test_a_database_in_a_single_file(bd):
    bd.Database("file", backend="singlefile").register()
    write({"b": [("co2", normal(2, 0.5))]}, name="file")
    write({"a": [(("file", "b"), 2)]})
    assert run().deterministic == stock_score(("db", "a")) == 4
    assert_moments(bwu.monte_carlo({("file", "b"): 1}, METHOD, seed=1).scores, 2, 0.5)


@only_25
@pytest.mark.parametrize(
    ("cell", "mean", "sd"),
    [
        ({"amount": 2, "rescale": 1000}, 2000, 0),
        ({"flip": True, **uniform(2, 4)}, -3, 3**-0.5),
        ({"rescale": -10, **normal(2, 0.1)}, -20, 1),
        ({"flip": True, "amount": 2, "uncertainty type": 9, "shape": 4, "scale": 0.5}, -2, 1),
    ],
)
def test_a_table_cell_that_is_rescaled_or_flipped(bd, cell, mean, sd):
    write({})
    cell = {name.replace(" ", "_"): value for name, value in {"loc": 0, **cell}.items()}
    write_table("io", ["s"], [], [(CO2, "s", cell)])
    write({"a": [(("io", "s"), 1)]})
    result = run()
    assert result.deterministic == pytest.approx(stock_score(("db", "a"))) == mean
    assert_moments(result.scores, mean, sd) if sd else np.testing.assert_equal(result.scores, mean)


@only_25
@pytest.mark.parametrize("adds", [False, True])
@pytest.mark.parametrize("demand", [("db", "a"), ("io", "s")])
def test_a_table_with_cells_in_the_columns_of_another_database(bd, demand, adds):
    write({"a": [("co2", 1)]}, {"co2": 1, "ch4": 1})
    cells = [(CO2, "s", 2), (CO2, ("db", "a"), 50), (("bio", "ch4"), ("db", "a"), 300)]
    bought = [("s", ("db", "a"), {"amount": 10, "flip": True})]
    bought += [(("db", "a"), "s", {"amount": 0.01, "flip": True})]
    write_table("io", ["s"], bought, cells, ["bio", "db"], sum_inter_duplicates=adds)
    bd.databases["db"]["depends"].append("io")
    result = bwu.monte_carlo({demand: 1}, METHOD, 5)
    assert result.deterministic == pytest.approx(stock_score(demand))


@only_25
def test_a_cell_that_brightway_leaves_to_chance_gives_a_warning(bd):
    write({"b": [("co2", 1)]}, name="back")
    write_table("io", ["s"], [], [(CO2, ("back", "b"), 50), (CO2, "s", 1)])
    write({"a": [(("back", "b"), 1), (("io", "s"), 1)]})
    with pytest.warns(bwu.DataWarning, match=r"1 cell with a value in two databases: 'co2'"):
        assert run(iterations=5).deterministic == 51


@only_25
@pytest.mark.parametrize(("summed", "score"), [(True, 5), (False, 3)])
def test_duplicates_within_a_table(bd, summed, score):
    write({})
    write_table("io", ["s"], [], [(CO2, "s", 2), (CO2, "s", 3)], sum_intra_duplicates=summed)
    write({"a": [(("io", "s"), 1)]})
    assert run(iterations=5).deterministic == stock_score(("db", "a")) == score


@only_25
@pytest.mark.parametrize("settled", [0.0, 1e6], ids=["by stamp", "by digest"])
def test_the_cache_of_a_table_follows_a_change_of_code(bd, monkeypatch, settled):
    monkeypatch.setattr(cache, "CACHED_FROM", 0)
    monkeypatch.setattr(cache, "SETTLED_SECONDS", settled)
    write({})
    write_table("io", ["s"], [], [(CO2, "s", 2)])
    write({"a": [(("io", "s"), 1)]})
    assert run(iterations=5).deterministic == 2
    node("co2", "bio")["code"] = "fossil"
    node("ch4", "bio")["code"] = "co2"
    assert run(iterations=5).deterministic == stock_score(("db", "a")) == 2


@only_25
def test_a_functional_input_does_not_replace_the_implicit_production(bd):
    write({})
    rows = [
        {"input": ("db", "a"), "type": "technosphere", "amount": 2, "functional": True},
        {"input": CO2, "type": "biosphere", **normal(10, 1)},
    ]
    bd.Database("db").write({("db", "a"): {"name": "a", "exchanges": rows}})
    with pytest.warns(bwu.DataWarning, match="uses more than it makes"):
        result = run()
    assert result.deterministic == pytest.approx(stock_score(("db", "a"))) == -10
    assert_moments(result.scores, -10, 1)

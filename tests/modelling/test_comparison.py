"""Our matrices against Brightway's, on projects with any mix of what real ones have."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.brightway.back_ends import arrays
from bw_uncertainty_mgmt.engine.model.system import Entries
from bw_uncertainty_mgmt.modelling import cache
from bw_uncertainty_mgmt.propagation import read_model
from tests.back_ends import CO2, write_allocated, write_table, write_unheard_of
from tests.economy import FLOWS, TABLE
from tests.helpers import (
    LEGACY,
    METHOD,
    lognormal,
    node,
    normal,
    only_25,
    run,
    stock_score,
    uniform,
    write,
    write_method,
)

CH4, OWN = ("bio", "ch4"), ("db", "leak")


def spread(rng, amount):
    kinds = [{"amount": amount}, normal(amount, 0.01), lognormal(amount, 0.1)]
    return [*kinds, uniform(amount - 0.01, amount + 0.01)][rng.integers(4)]


def emissions(rng):
    """Some of them twice, some negative."""
    flows = [CO2, CO2, CH4][: rng.integers(1, 4)]
    return [(flow, spread(rng, rng.choice([1, 1, -0.1]) * rng.uniform(1, 3))) for flow in flows]


def plain(rng):
    rows = [*emissions(rng), ("b", spread(rng, 0.1)), ("b", 0.05, "substitution")]
    made = ("b", spread(rng, rng.choice([2.0, -1.0])), "production")
    write({"b": [*rows, made]}, name="plain")
    return [("plain", "b")]


def allocated(back_end, count):
    def oddity(rng):
        name, shares = f"{back_end} {count}", rng.dirichlet(np.ones(count))
        products = {f"p{i}": (rng.uniform(1, 5), share) for i, share in enumerate(shares)}
        write_allocated(back_end, emissions(rng), products, name)
        return [(name, code) for code in products]

    return oddity


def unheard_of(rng):
    rows = {"b": [("c", spread(rng, 0.5)), ("ch4", 0.1, "leak")], "c": emissions(rng)}
    write_unheard_of("odd", rows, losses=rng.choice([1, 1.1]))
    return [("odd", "b")]


def table(rng):
    write({"b": emissions(rng)}, name="host")
    cells = [
        (CO2, "s", {"amount": 0.002, "rescale": 1000, "flip": bool(rng.integers(2))}),
        (CO2, "s", rng.uniform(3, 4)),
        (CH4, "t", rng.uniform()),
        (("bio", "dust"), ("host", "b"), rng.uniform()),
    ]
    bought = [("t", column, {"amount": 0.3, "flip": True}) for column in ("s", ("host", "b"))]
    write_table("io", "st", bought, cells, ["bio", "host"], sum_intra_duplicates=rng.random() < 0.5)
    return [("io", "s"), ("host", "b")]


def write_oddities(bd, seed):
    """Returns the key of a product that uses all of them."""
    rng = np.random.default_rng(seed)
    write({}, name="empty")
    oddities = [plain]
    if not LEGACY:
        oddities += [allocated("multifunctional", 2), unheard_of, table]
        oddities += [allocated("functional_sqlite", count) for count in (1, 3)]
    used = [key for oddity in oddities if rng.random() < 0.5 for key in oddity(rng)]
    rows = [
        {"input": key, "type": "technosphere", **spread(rng, rng.uniform(1, 2))} for key in used
    ]
    rows += [{"input": flow, "type": "biosphere", **data} for flow, data in emissions(rng)]
    rows.append({"input": OWN, "type": "biosphere", "amount": 0.4, "formula": "2 * x"})
    bd.parameters.new_project_parameters([{"name": "x", **spread(rng, 0.2)}])
    data = {
        OWN: {"name": "leak", "type": "emission"},
        ("db", "a"): {"name": "a", "exchanges": rows},
        ("db", "spare"): {"name": "spare", "exchanges": []},
    }
    product = ("db", "a")
    if rng.random() < 0.5 and not LEGACY:
        product = ("db", "product")
        data[product] = {"name": "product", "type": "product"}
    if product != ("db", "a") or rng.random() < 0.5:
        rows.append({"input": product, "type": "production", **spread(rng, 3.0)})
    bd.Database("db").write(data)
    lines = [(CO2, 1.0), (CH4, spread(rng, 28.0)), (OWN, 7.0), (("bio", "dust"), 2.0)]
    lines += [(CO2, 5.0, "FR"), (CH4, 2.0, "GLO"), (CO2, 0.5, "GLO", "a note")][rng.integers(4) :]
    bd.geomapping.add(["FR"])
    bd.Method(METHOD).write(lines)
    return product


@pytest.mark.parametrize("seed", range(16))
def test_any_mix_of_oddities_has_the_score_of_bw2calc(bd, monkeypatch, seed):
    monkeypatch.setattr(cache, "CACHED_FROM", 0)
    product = write_oddities(bd, seed)
    expected = pytest.approx(stock_score(product), rel=1e-5)
    for _ in range(2):  # read, and then from the cache
        assert bwu.monte_carlo({product: 1}, METHOD, 8, seed=1).deterministic == expected
    assert bwu.audit({product: 1}, METHOD).passes()
    # A table that emits nothing stands for links that are switched off.
    with pytest.warns(bwu.DataWarning, match="no flow"):
        bwu.add_io_database(TABLE, "economy", flows={})
    given = {"concordance": {"a": "metal", "spare": "metal"}, "prices": {"a": 1, "spare": 1}}
    bwu.hybridize("db", "economy", name="h", correction="none", **given)
    assert stock_score(("h", product[1])) == expected


def scaled(entries, i):
    return replace(
        entries, coefficient=np.where(np.arange(len(entries)) == i, 1.0001, 1) * entries.coefficient
    )


def dropped(entries, i):
    return entries[np.arange(len(entries)) != i]


def doubled(entries, i):
    return entries + Entries.of(entries.row[i], entries.column[i], 0.01)


@pytest.mark.parametrize("seed", range(9))
def test_a_difference_planted_in_our_reading_gives_a_warning(bd, monkeypatch, seed):
    monkeypatch.setattr(cache, "CACHED_FROM", 0)
    demand = {write_oddities(bd, 100 + seed): 1}
    bwu.taylor(demand, METHOD)  # a verdict that was cached must not hide it
    matrix = ("technosphere", "biosphere", "characterization")[seed % 3]
    plant, right, names = (scaled, dropped, doubled)[seed // 3], read_model.system_of, []

    def wrong(g, *arguments):
        system = right(g, *arguments)
        entries = getattr(system, matrix)
        rows = system.products if matrix == "technosphere" else system.flows
        off_diagonal = (entries.row != entries.column) | (plant is not dropped) | (seed % 3 > 0)
        i = np.random.default_rng(seed).choice(np.flatnonzero(off_diagonal))
        names.append(repr(g.nodes.key[rows[entries.row[i]]]))
        changed = plant(entries, i)
        if matrix == "characterization":
            changed = replace(changed, id=np.zeros_like(changed.id))
        return replace(system, **{matrix: changed})

    monkeypatch.setattr(read_model, "system_of", wrong)
    with pytest.warns(bwu.DataWarning, match="1 (cell|factor) in which .*Brightway's") as given:
        result = bwu.monte_carlo(demand, METHOD, 4, seed=1)
    assert names[0] in str(given[0].message)
    assert result.defects["problem"].str.contains("differs from Brightway's").sum() == 1
    findings = bwu.audit(demand, METHOD).findings
    assert findings["problem"].str.contains("differs from Brightway's").sum() == 1


def test_the_verdict_is_cached_until_brightway_processes_again(bd, monkeypatch):
    monkeypatch.setattr(cache, "CACHED_FROM", 0)
    write({"a": [("co2", normal(1, 0.1))]})
    run(iterations=2)
    opened, processed = [], arrays.processed
    monkeypatch.setattr(arrays, "processed", lambda s: opened.append(s.name) or processed(s))
    run(iterations=2)
    assert "db" not in opened
    bd.Database("db").process()
    run(iterations=2)
    assert "db" in opened


def test_the_audit_of_a_database_and_hybridize_compare_too(bd):
    from bw_uncertainty_mgmt.brightway.project import sql

    write({"a": [("co2", 1), ("ch4", 2)]})
    bwu.add_io_database(TABLE, "io", flows=FLOWS)
    sql("DELETE FROM exchangedataset WHERE input_code = 'ch4'")
    (finding,) = bwu.audit("db").findings.itertuples()
    assert (finding.severity, finding.input) == ("warning", CH4)
    assert "is 0 here and 2 there" in finding.fix
    with pytest.warns(bwu.DataWarning, match="'ch4'.* is 0 here and 2 there"):
        bwu.hybridize("db", "io", name="h", concordance={"a": "metal"}, prices={"a": 1})


def test_arrays_that_are_out_of_date_are_not_compared(bd):
    write({"b": [("co2", 1)]}, name="back")
    write({"a": [(("back", "b"), 2)]})
    write({"b": [("co2", 5)]}, name="back")  # with new ids, which the arrays of "db" lack
    assert run(iterations=2).deterministic == 10


@only_25
def test_the_production_that_we_add_is_a_difference_only_if_brightway_has_a_score(bd):
    write({})
    process = bd.Database("db").new_node(code="a", name="a", type="process")
    process.save()
    process.new_edge(input=CO2, amount=1, type="biosphere").save()
    bd.databases.clean()
    assert run(iterations=2).deterministic == 1
    process.new_edge(input=process, amount=0.5, type="technosphere").save()
    bd.databases.clean()
    with pytest.warns(bwu.DataWarning, match="is 0.5 here and -0.5 there"):
        run(iterations=2)


def test_a_method_line_with_a_fourth_item(bd):
    write({"a": [("co2", 10)]})
    bd.Method(METHOD).write([(CO2, 1), (CO2, 2, "GLO", "indirect effects")])
    assert run(iterations=2).deterministic == stock_score(("db", "a")) == 30


@only_25
@pytest.mark.parametrize("processed", [False, True])
def test_a_method_whose_flows_were_rewritten(bd, processed):
    flows = {("own", code): {"name": code, "type": "emission"} for code in ("leak", "other")}
    write({})
    bd.Database("own").write(dict(flows))
    leaks = [(("own", "leak"), 0.01, "biosphere"), (("own", "other"), 5, "biosphere")]
    write({"a": [("co2", 2), *leaks]})
    bd.Method(METHOD).write([(CO2, 1), (("own", "leak"), 1000)])
    bd.Database("own").write(flows)
    if processed:
        bd.Database("db").process()
    told = "The factors of 1 are left out" if processed else "'leak'.*so that counts"
    with pytest.warns(bwu.DataWarning, match=f"flows that no longer exist.*{told}"):
        score = run(iterations=2).deterministic
    assert score == pytest.approx(stock_score(("db", "a"))) == (2 if processed else 12)
    assert not bwu.audit({node("a"): 1}, METHOD).passes("warning")
    write_method({"co2": 1})
    with warnings.catch_warnings():
        warnings.simplefilter("error", bwu.DataWarning)
        assert run(iterations=2).deterministic == 2

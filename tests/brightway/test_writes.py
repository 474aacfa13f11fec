"""Our writes leave a project as Brightway's own would."""

import json

import pytest

import bw_uncertainty_mgmt as bwu
from tests.economy import CONCORDANCE, FLOWS, PRICES, TABLE, hybridize, write_example
from tests.helpers import METHOD, exchange, node, only_25, project_state, source, stock_score, write


@only_25
def test_the_cache_of_ids_follows_a_rerun(bd):
    write_example()
    for codes in ("ab", "a", "ab"):
        write({code: [("co2", 1)] for code in codes})
        hybridize(
            "none", concordance=dict.fromkeys(codes, "metal"), prices=dict.fromkeys(codes, 0.1)
        )
    assert bd.get_id(("hybrid", "b")) == node("b", "hybrid").id
    assert stock_score(("hybrid", "b")) == pytest.approx(stock_score(("hybrid", "a")))


def contents(bd):
    def fields(thing):
        return json.dumps({k: v for k, v in thing.items() if k != "id"}, sort_keys=True)

    nodes = (node for name in bd.databases for node in bd.Database(name))
    marks = ("io table", "hybrid of", "uncertainty sources", "geocollections")
    return (
        {n.id: (fields(n), sorted(fields(e) for e in n.exchanges())) for n in nodes},
        {name: [bd.databases[name].get(mark) for mark in marks] for name in bd.databases},
    )


@only_25
def test_a_replica_gets_every_write(bd):
    write({"frame": [("co2", 10), ("steel", 20)], "steel": [("co2", 1.5)], "power": [("co2", 1)]})
    origin = bd.projects.current
    bd.projects.copy_project(f"{origin} replica", switch=False)
    bd.projects.dataset.set_sourced()
    with pytest.raises(bwu.InputError, match="records revisions.*backend='sqlite'"):
        bwu.add_io_database(TABLE, "io", flows=FLOWS, backend="iotable")
    bwu.add_io_database(TABLE, "io", flows=FLOWS)
    bwu.annotate(["db", node("steel"), exchange("frame", "steel")], source())
    bwu.quantify(exchange("frame", "co2"), bwu.Percent(10))
    hybridize("binary")
    hybridize("subtract")
    given = {"concordance": CONCORDANCE, "prices": PRICES}
    bwu.link_sector(node("frame"), ("io", "metal"), 100, correction="subtract", **given)
    expected, scores = contents(bd), [stock_score((name, "frame")) for name in ("db", "hybrid")]
    revisions = [json.loads(p.read_text()) for p in sorted(bd.projects.dir.glob("revisions/*.rev"))]
    bd.projects.set_current(f"{origin} replica")
    for revision in revisions:
        bd.projects.dataset.apply_revision(revision)
    assert contents(bd) == expected
    assert [stock_score((name, "frame")) for name in ("db", "hybrid")] == pytest.approx(scores)


def test_a_read_only_project_stays_so_and_is_not_written(bd, tmp_path, monkeypatch):
    monkeypatch.setattr("bw_uncertainty_mgmt.modelling.cache.CACHED_FROM", 0)
    write_example()
    name = bd.projects.current
    bd.projects.read_only = True
    try:
        bwu.run_study(bwu.init_study(tmp_path / "house"), iterations=20)
        assert (bd.projects.current, bd.projects.read_only) == (name, True)
        before = project_state()
        for edit in (
            hybridize,
            lambda: bwu.add_io_database(TABLE, "other", flows=FLOWS),
            lambda: bwu.mark_io_database("io"),
            lambda: bwu.annotate("db", source()),
            lambda: bwu.annotate(METHOD, source()),
            lambda: bwu.quantify("db", bwu.Percent(10)),
            lambda: bwu.link_sector(node("frame"), ("io", "metal"), 1),
            lambda: bwu.add_choice(node("frame"), [node("steel"), node("power")], 1),
        ):
            with pytest.raises(bwu.InputError, match="read-only"):
                edit()
        bwu.monte_carlo({("db", "frame"): 1}, METHOD, 5)
        assert project_state() == before
    finally:
        bd.projects.read_only = False

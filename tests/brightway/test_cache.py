"""A stale cache is a wrong result, so every kind of edit must show in the next run."""

import shutil
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.brightway import blocks, project, stored
from bw_uncertainty_mgmt.distributions import fields
from bw_uncertainty_mgmt.modelling import cache, loading
from tests.helpers import exchange, node, normal, run, source, write, write_method

BACKGROUND = {
    "b": [("c", 2.0), ("co2", 1.0)],
    "c": [("co2", normal(3.0, 0.1))],
    "d": [("co2", 50.0)],
}


@pytest.fixture(params=[0.0, 1e6], ids=["by stamp", "by digest"])
def reads(request, bd, monkeypatch):
    """A warm cache, and the database of each block that is read from now on."""
    monkeypatch.setattr(cache, "CACHED_FROM", 0)
    monkeypatch.setattr(blocks, "BLOCK", 2)
    monkeypatch.setattr(cache, "SETTLED_SECONDS", request.param)
    write(BACKGROUND, name="back")
    write({"a": [(("back", "b"), 1)]})
    assert run(iterations=1).deterministic == 7
    time.sleep(0.02)  # longer than the tick of the file system's clock
    names, read = [], blocks.stored_exchanges

    def noting(name, some):
        names.extend([name] * len(some))
        return read(name, some)

    monkeypatch.setattr(blocks, "stored_exchanges", noting)
    return names


def saved(thing, **changes):
    thing.update(changes)
    thing.save()


def bulk_query():
    table, row = project.backend().ExchangeDataset, exchange("b", "co2", "back")._document
    table.update(data={**row.data, "amount": 5.0}).where(table.id == row.id).execute()


def swap_codes():
    node("c", "back")["code"] = "old"
    node("d", "back")["code"] = "c"
    saved(exchange("b", "old", "back"), input=("back", "c"))


EDITS = {
    "amount": (lambda: saved(exchange("b", "c", "back"), amount=3.0), 10),
    "relink": (lambda: saved(exchange("b", "c", "back"), input=("back", "d")), 101),
    "type": (lambda: saved(exchange("b", "c", "back"), type="substitution"), -5),
    "new exchange": (
        lambda: (
            node("b", "back")
            .new_exchange(input=("back", "d"), amount=1, type="technosphere")
            .save()
        ),
        57,
    ),
    "deleted exchange": (lambda: exchange("b", "co2", "back").delete(), 6),
    "deleted by its supplier": (lambda: node("c", "back").upstream().delete(), 1),
    "codes": (swap_codes, 101),
    "rewrite": (lambda: write({**BACKGROUND, "c": [("co2", 4.0)]}, name="back"), 9),
    "method": (lambda: write_method({"co2": 2}), 14),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_shows_in_the_next_run(reads, edit):
    change, score = EDITS[edit]
    change()
    assert run(iterations=1).deterministic == score
    np.testing.assert_equal(columns(loading.snapshots(["back"])["back"]), afresh("back"))


def columns(data):
    return data.nodes, data.inputs, data.texts, data.exchanges, vars(data.distributions)


def afresh(database):
    return columns(blocks.stored_rows(database))


def test_exchanges_follow_an_activity_that_goes_and_comes_back(reads):
    for old, new, count in (("c", "gone", -1), ("gone", "c", 1)):
        before = len(loading.snapshots(["back"])["back"].distributions)
        project.sql("UPDATE activitydataset SET code = ? WHERE code = ?", new, old)
        data = loading.snapshots(["back"])["back"]
        assert np.sign(len(data.distributions) - before) == count
        np.testing.assert_equal(columns(data), afresh("back"))
    assert run(iterations=1).deterministic == 7


NUMBERS = st.none() | st.integers(-1, 15) | st.floats() | st.floats(width=32).map(np.float32)
NAMES = st.sampled_from([*fields.TYPE_KEYS, "amount", *fields.PARAMETERS])
ODD = st.sampled_from(["2", "", "x", 10**400, [1.0], True])


@given(st.lists(st.dictionaries(NAMES, NUMBERS)), st.dictionaries(NAMES, ODD, max_size=1))
def test_fields_read_by_column_are_those_read_by_row(rows, odd):
    rows = [*rows, odd]
    by_column = stored.table_of_numbers(rows, set().union(*rows))
    np.testing.assert_equal(vars(by_column), vars(fields.tabulate(map(stored.numbers, rows))))


def test_an_edit_that_brightway_did_not_see_shows_with_a_warning(reads):
    bulk_query()
    for _ in range(2):  # the verdict on the other columns is cached by now
        with pytest.warns(bwu.DataWarning, match="'co2'.* in 'b'.* is 5 here and 1 there"):
            assert run(iterations=1).deterministic == 11


def test_spreads_names_and_annotations_show_too(reads):
    saved(exchange("c", "co2", "back"), scale=1.0)
    assert run().scores.std() == pytest.approx(2, rel=4 / 20_000**0.5)
    saved(node("c", "back"), name="renamed")
    assert run(iterations=20).ranking()["activity_name"].tolist() == ["renamed"]
    bwu.annotate(exchange("c", "co2", "back"), source("noted"))
    assert run(iterations=20).ranking()["source"].tolist() == ["noted"]


def test_only_what_changed_is_read_again(reads):
    assert run(iterations=1).deterministic == 7
    assert reads == []
    saved(exchange("a", "b"), amount=2)
    assert run(iterations=1).deterministic == 14
    assert reads == ["db"]
    saved(exchange("c", "co2", "back"), amount=4.0, loc=4.0)
    assert run(iterations=1).deterministic == 18
    assert reads == ["db", "back"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data.replace(b"\x08@", b"\x09@"),
    ],
    ids=["empty", "cut", "flipped"],
)
def test_a_damaged_cache_is_rebuilt(reads, damage):
    for path in (project.own_directory() / "cache").iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert run(iterations=1).deterministic == 7
    assert "back" in reads


def test_a_cache_that_cannot_be_written_only_costs_time(reads):
    shutil.rmtree(project.own_directory())
    project.own_directory().write_text("in the way")
    assert run(iterations=1).deterministic == 7

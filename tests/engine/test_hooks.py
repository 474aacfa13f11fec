import numpy as np
import pytest
from scipy import stats
from scipy.sparse.linalg import spsolve

import bw_uncertainty_mgmt as bwu
from tests.helpers import assert_keeps_promise, exchange, lognormal, node, normal, run, write


@pytest.fixture
def system(bd):
    write(
        {
            "a": [("b", 2), ("c", 0), ("co2", normal(1, 0.1))],
            "b": [("d", 1), ("co2", 3), ("dust", lognormal(0.5, 0.2))],
            "c": [("co2", 10)],
            "d": [("b", 0.5), ("co2", 1)],
            "unused": [("co2", 1)],
        }
    )


class Write(bwu.Hook):
    def __init__(self, target, amounts):
        self.writes, self.amounts = [target], amounts

    def after_sampling(self, batch):
        batch[self.writes[0]] = self.amounts(batch)


class Watch(bwu.Hook):
    reads = ("supply", "inventory")

    def start(self, run):
        self.run, self.parts, self.steps = run, [], ["start"]

    def after_solving(self, batch):
        return batch.draws, batch.scores, batch.supply, batch.inventory

    def merge(self, part):
        self.parts.append(part)

    def finish(self, scores):
        self.final = scores


def test_a_hook_can_write_what_would_be_pruned_or_folded(system, precision):
    plain = run(iterations=100)
    pruned, folded = (
        Write(exchange("a", "c"), lambda b: b.draws),
        Write(exchange("d", "co2"), lambda b: 2),
    )
    result = run(iterations=100, hooks=[pruned, folded])
    assert result.deterministic == pytest.approx(plain.deterministic)
    assert result.scores == pytest.approx(plain.scores + 10 * np.arange(100) + 4, rel=1e-5)
    assert_keeps_promise(result, [0, 99])


def test_a_hook_sees_the_sampled_amounts(system):
    target = exchange("a", "co2")
    doubled = run(
        iterations=50, hooks=[Write(target, lambda batch: 2 * batch[exchange("a", "co2")])]
    )
    assert doubled.scores - 16 == pytest.approx(2 * (run(iterations=50).scores - 16))


def test_a_hook_sees_supply_and_the_whole_inventory_in_order(system, precision):
    watch = Watch()
    result = run(iterations=3000, hooks=[watch], workers=2)
    draws, scores, supply, inventory = (
        np.concatenate(part, axis=-1) for part in zip(*watch.parts, strict=True)
    )
    assert list(draws) == list(range(3000))
    assert (
        list(scores)
        == list(watch.final)
        == list(result.scores)
        == list(run(iterations=3000).scores)
    )
    m = result.matrices(2999)
    exact = spsolve(m.technosphere.tocsc(), m.demand)
    assert (watch.run.activities, watch.run.flows) == (m.activities, m.flows)
    assert ("bio", "dust") in m.flows
    assert supply[:, -1] == pytest.approx(exact, rel=1e-5)
    assert inventory[:, -1] == pytest.approx(m.biosphere @ exact, rel=1e-5)


def test_a_vote_stops_the_run_at_the_same_draw_for_any_workers(system):
    class Enough(Watch):
        def should_stop(self):
            return len(self.parts) == 3

    one, two = (run(iterations=10**6, hooks=[Enough()], workers=n) for n in (1, 2))
    assert 0 < len(one.scores) < 10_000
    assert np.array_equal(one.scores, two.scores)
    assert two.contributions()["mean"].sum() == pytest.approx(two.scores.mean())
    assert two.ranking()["total"].sum() == pytest.approx(1)


def test_what_a_hook_writes_is_ranked(system):
    result = run(hooks=[Write(exchange("a", "c"), lambda batch: batch.uniform("c") * 0.1)])
    variance = 1 / 12
    assert (
        stats.kstest(result.scores - 17, stats.norm(0.5, (variance + 0.01) ** 0.5).cdf).statistic
        < 0.06
    )
    top = result.ranking().iloc[0]
    assert (top["input"], top["total"]) == (
        ("db", "c"),
        pytest.approx(variance / (variance + 0.01), abs=0.02),
    )


def test_dependent_amounts_are_ranked_as_one(system):
    """Each alone swings the score by 8, but together they nearly cancel."""
    more = Write(exchange("a", "b"), lambda batch: batch.uniform("mix"))
    less = Write(exchange("a", "c"), lambda batch: 0.85 * (1 - batch.uniform("mix")))
    result = run(hooks=[more, less])
    ranking, variance = result.ranking().set_index("kind"), 0.5**2 / 12
    assert ranking.loc["hook", "total"] == pytest.approx(variance / (variance + 0.01), abs=0.02)
    assert ranking["total"].sum() == pytest.approx(1, abs=0.03)
    assert result.ranking("item")["total"].max() <= 1


def test_a_hook_that_cannot_be_replayed_is_caught(system):
    rng = np.random.default_rng(0)
    result = run(
        iterations=100, hooks=[Write(exchange("a", "c"), lambda batch: rng.random(len(batch)))]
    )
    for replay in (result.ranking, lambda: result.matrices(3)):
        with pytest.raises(bwu.InputError, match=r"Write.*batch\.uniform"):
            replay()


def test_mistakes_in_hooks_are_named(system):
    target = exchange("a", "c")
    undeclared = Watch()
    undeclared.reads = ()
    unsaved = node("a").new_exchange(input=("db", "b"), amount=1, type="technosphere")
    for hook, message in (
        (lambda batch: None, "is not a hook"),
        (Watch, "is not a hook"),
        (undeclared, r"reads = \['supply'\]"),
        (Write(target, lambda batch: [1, 2]), "one for each"),
        (Write(target, lambda batch: np.nan), "not finite"),
        (Write(target, lambda batch: batch.scores), "too early"),
        (Write(exchange("unused", "co2"), len), "'unused'.*not in the demand's supply chain"),
        (Write(unsaved, len), "Save it"),
    ):
        with pytest.raises(bwu.InputError, match=message):
            run(iterations=20, hooks=[hook])


def test_a_hook_does_not_override_sample(system):
    hook = Write(exchange("a", "co2"), lambda batch: 2 * batch[exchange("a", "co2")])
    assert run(iterations=20, hooks=[hook], sample=["technosphere"]).scores == pytest.approx(18)


def test_a_hook_that_only_reads_leaves_the_ranking_alone(system):
    reader = bwu.Hook()
    reader.writes = [exchange("a", "co2"), exchange("a", "b")]
    assert run(hooks=[reader]).ranking()["kind"].tolist() == ["biosphere", "technosphere"]


def test_edits_that_would_be_lost_are_refused(system):
    class InPlace(bwu.Hook):
        writes = (exchange("a", "co2"),)

        def after_sampling(self, batch):
            batch[self.writes[0]][:] = 0

    class Late(InPlace):
        def start(self, run):
            self.writes = [exchange("a", "b"), exchange("a", "c")]

    for hook, message in ((InPlace(), "which is a copy"), (Late(), "changed its `writes`")):
        with pytest.raises(bwu.InputError, match=message):
            run(iterations=20, hooks=[hook])


def test_a_checkpoint_refuses_a_hook_that_differs_only_in_rare_draws(system, tmp_path):
    def leak(size):
        hook = Write(exchange("a", "b"), lambda batch: 2.0 + size * (batch.draws % 500 == 499))
        return run(iterations=1000, hooks=[hook], checkpoint=tmp_path / "c.bwu")

    assert np.array_equal(leak(1).scores, leak(1).scores)
    with pytest.raises(bwu.InputError, match="differs in its hooks"):
        leak(9)


def test_a_checkpoint_that_is_precise_enough_does_not_grow(system, tmp_path):
    sizes = [
        len(run(iterations=None, precision=2e-4, checkpoint=tmp_path / "c.bwu").scores)
        for _ in "ab"
    ]
    assert sizes[0] == sizes[1]

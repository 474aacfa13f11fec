"""Placed removals against the rule's own definition, one tier after another."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from bw_uncertainty_mgmt.hybrid.corrections.tierwise.layout import TierLayout
from bw_uncertainty_mgmt.hybrid.corrections.tierwise.once import placed_once
from bw_uncertainty_mgmt.hybrid.corrections.tierwise.plan import TierPlan
from tests.helpers import SHARED, needs_shared


def by_definition(a, layout, covered, tiers=400):
    """What is removed of `covered` [row, draw]."""
    cells = layout.sector, layout.link
    y = np.repeat((a @ layout.mixes)[:, :, None], covered.shape[1], axis=2)
    left = covered.copy()
    for _ in range(tiers):
        removed = np.minimum(left, np.maximum(y[cells], 0))
        y[cells] -= removed
        left, y = left - removed, np.tensordot(a, y, 1)
    return covered - left


def table(rng, radius=0.6, negative=0.0, size=12):
    a = rng.lognormal(0, 1.5, (size, size)) * (rng.random((size, size)) < 0.6)
    a *= radius / np.abs(np.linalg.eigvals(a)).max()
    return np.where(rng.random(a.shape) < negative, -a, a)


def links(rng, a, count=30, most=12):
    """A layout, and 17 amounts for each row, from none to more than is ever bought."""
    sizes = rng.integers(0, most + 1, count)
    sector = np.concatenate([np.sort(rng.permutation(len(a))[:size]) for size in sizes])
    mixes = np.zeros((len(a), count))
    for weight in (0.7, 0.3):
        mixes[rng.integers(0, len(a), count), np.arange(count)] += weight
    layout = TierLayout.of(np.repeat(np.arange(count), sizes), sector, sparse.csc_matrix(mixes))
    bought = np.abs(np.linalg.solve(np.eye(len(a)) - a, a @ mixes))[sector, layout.link]
    usual = (bought + 1e-3) * rng.lognormal(-1, 1, len(sector)) * (rng.random(len(sector)) < 0.9)
    return layout, usual[:, None] * rng.lognormal(0, 0.8, (len(sector), 17))


def place(plan, covered, dtype=float):
    plan.place(amounts := np.array(covered[:, :16], dtype, order="C"))
    return amounts


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("radius", "negative"), [(0.3, 0), (0.93, 0), (0.6, 0.03), (0.6, 0.3)])
def test_whatever_is_guessed(seed, radius, negative):
    rng = np.random.default_rng(seed)
    layout, covered = links(rng, a := table(rng, radius, negative))
    expected = by_definition(a, layout, covered)
    for usual in (None, expected[:, 16], 0 * expected[:, 16], covered[:, 16]):
        plan = TierPlan(layout, a, usual)
        assert plan.walks == (a < 0).any()
        # A walk leaves out the tiers that buy under 1e-8.
        slack = 3e-7 if plan.walks else 1e-11
        assert place(plan, covered) == pytest.approx(expected[:, :16], abs=slack)
        rounding = 2e-6 / (1 - radius)
        assert place(plan, covered, np.float32) == pytest.approx(expected[:, :16], abs=rounding)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("radius", "negative"), [(0.3, 0), (0.93, 0), (0.6, 0.02), (0.6, 0.3)])
@pytest.mark.parametrize("one_sector", [False, True])
def test_a_table_that_serves_one_draw(seed, radius, negative, one_sector):
    rng = np.random.default_rng(seed)
    layout, covered = links(rng, a := table(rng, radius, negative), 60, 5)
    if one_sector:  # links of one sector have their signs checked together
        mixes = sparse.identity(len(a), format="csc")[:, rng.integers(0, len(a), 60)]
        layout = layout._replace(mixes=mixes)
    expected = by_definition(a, layout, covered)
    slack = 3e-7 if negative or radius > 0.9 else 1e-11
    assert placed_once(layout, a, covered[:, 0]) == pytest.approx(expected[:, 0], abs=slack)
    assert place(TierPlan(layout, a), covered) == pytest.approx(expected[:, :16], abs=slack)


def test_inputs_worth_far_more_than_the_link():
    rng = np.random.default_rng(0)
    layout, covered = links(rng, a := table(rng))
    usual = by_definition(a, layout, covered)[:, 16]
    covered[::2] *= 1e6
    found = place(TierPlan(layout, a, usual), covered, np.float32)
    assert found == pytest.approx(by_definition(a, layout, covered)[:, :16], abs=2e-6)


@needs_shared
def test_useeio_with_its_negative_cells():
    rng = np.random.default_rng(0)
    a = pd.read_csv(SHARED / "data/useeio/A.csv.gz", index_col=0).to_numpy()
    layout, covered = links(rng, a, 20, 150)
    expected = by_definition(a, layout, covered, 60)
    assert (a < 0).sum() == 60
    found = place(TierPlan(layout, a, expected[:, 16]), covered)
    assert found == pytest.approx(expected[:, :16], abs=3e-7)
    assert placed_once(layout, a, covered[:, 0]) == pytest.approx(expected[:, 0], abs=3e-7)


def test_the_order_of_tiers_matters_after_a_negative_purchase():
    """Sector 1 is bought 0.2 in the first tier and -0.1 in the second, so 0.1 in all."""
    a = np.zeros((3, 3))
    a[1, 0], a[2, 0], a[1, 2] = 0.2, 0.5, -0.2
    layout = TierLayout.of(np.array([0]), np.array([1]), sparse.csc_matrix(np.eye(3)[:, :1]))
    assert TierPlan(layout, a).placed(np.array([1.0])) == pytest.approx([0.2])
    assert placed_once(layout, a, np.array([1.0])) == pytest.approx([0.2])


def test_a_removal_undoes_what_cancels():
    """Sector 3 is bought -0.05 through sector 1, which is removed, and 0.05 through sector 2."""
    a = np.zeros((4, 4))
    a[1:3, 0], a[3, 1:3] = 0.2, [-0.25, 0.25]
    layout = TierLayout.of(np.zeros(3, int), np.arange(1, 4), sparse.csc_matrix(np.eye(4)[:, :1]))
    assert TierPlan(layout, a).placed(np.array([0.2, 0.01, 0.05])) == pytest.approx(
        [0.2, 0.01, 0.0475]
    )


def test_a_link_is_not_cut_short_by_sectors_that_it_does_not_reach():
    a, mixes = np.kron(np.diag([0.35, 9]), np.ones((2, 2))), sparse.csc_matrix(np.eye(4)[:, ::2])
    layout, covered = (
        TierLayout.of(np.array([0, 0, 1]), np.array([1, 3, 3]), mixes),
        np.full(3, 5.0),
    )
    expected = by_definition(a, layout, covered[:, None], 100)[:, 0]
    assert TierPlan(layout, a).placed(covered) == pytest.approx(expected, abs=1e-7)


def test_a_table_that_runs_away():
    rng = np.random.default_rng(0)
    layout, covered = links(rng, a := table(rng, 1.05))
    early, late = (by_definition(a, layout, covered, tiers)[:, :16] for tiers in (100, 2000))
    found = place(TierPlan(layout, a), covered)
    assert (early - 1e-6 <= found).all()
    assert (found <= late + 1e-6).all()


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_a_draw_does_not_depend_on_its_neighbours(dtype):
    rng = np.random.default_rng(0)
    layout, covered = links(rng, a := table(rng, negative=0.02))
    plan = TierPlan(layout, a, TierPlan(layout, a).placed(covered[:, 16]))
    alone = [place(plan, covered[:, [draw] * 16], dtype)[:, 0] for draw in range(16)]
    np.testing.assert_array_equal(place(plan, covered, dtype).T, alone)


@pytest.mark.parametrize("radius", [0.3, 0.8])
@pytest.mark.parametrize("guessed", [False, True])
def test_slopes_against_differences(radius, guessed):
    rng = np.random.default_rng(1)
    layout, covered = links(rng, a := table(rng, radius))
    plan = TierPlan(layout, a, by_definition(a, layout, covered)[:, 16] if guessed else None)
    covered = covered[:, :16].copy()
    worth, step = rng.normal(size=covered.shape), 1e-7 * covered * rng.normal(size=covered.shape)
    rise = by_definition(a, layout, covered + step) - by_definition(a, layout, covered - step)
    slopes = plan.chain(covered, place(plan, covered), worth)
    assert np.bincount(layout.link.repeat(16), (2 * slopes * step).ravel()) == pytest.approx(
        np.bincount(layout.link.repeat(16), (worth * rise).ravel()), rel=1e-5, abs=1e-13
    )

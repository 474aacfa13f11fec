import pytest

import bw_uncertainty_mgmt as bwu
from tests.helpers import node, run, write


def quality(score, **others):
    return bwu.DataQuality(
        **{**dict.fromkeys(("technology", "geography", "time", "precision"), score), **others}
    )


@pytest.mark.parametrize(
    ("score", "level"),
    [(1.5, "excellent"), (2, "very good"), (3, "good"), (4, "fair"), (4.1, "poor")],
)
def test_levels(score, level):
    assert quality(score).level == level


def test_a_rated_dataset_weighs_in_with_its_upstream(bd):
    write(
        {
            "a": [("steel", 2), ("assembly", 1), ("co2", 1)],
            "assembly": [("timber", 1), ("co2", 2)],
            "steel": [("steel", 2, "production"), ("power", 4), ("co2", 2)],
            "timber": [("co2", -3)],
            "power": [("co2", 1)],
        }
    )
    with pytest.raises(bwu.DataError, match="`rate`"):
        run(iterations=1).data_quality()
    for code, rating in (
        ("a", quality(1)),
        ("steel", quality(2, time=5)),
        ("timber", quality(4)),
        ("power", quality(5)),
    ):
        bwu.rate(node(code), rating)
    assert bwu.get_quality(node("steel")).rating == 2.75
    rated = run(iterations=1).data_quality()
    assert rated["technology"] == pytest.approx((1 * 1 + 6 * 2 + 3 * 4) / 10)
    assert rated["rating"] == pytest.approx((1 * 1 + 6 * 2.75 + 3 * 4) / 10)
    assert (rated["level"], rated["rated_share"]) == ("good", pytest.approx(10 / 12))
    with pytest.raises(bwu.InputError, match="time must be from 1 to 5, not 6"):
        quality(1, time=6)

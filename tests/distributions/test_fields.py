import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bw_uncertainty_mgmt.distributions.families import Family, quantile_function
from bw_uncertainty_mgmt.distributions.fields import PARAMETERS, Fault, parse, read, tabulate


def reading(kind, keep_loc=False, **data):
    return read(
        tabulate([parse({"amount": 2.0, "uncertainty type": kind, **data})]), keep_loc=keep_loc
    )


@pytest.mark.parametrize(
    ("kind", "data", "fault"),
    [
        (2, {"amount": "two", "scale": 1}, Fault.AMOUNT),
        (0, {"amount": math.inf}, Fault.AMOUNT),
        (99, {}, Fault.TYPE),
        ("lognormal", {"scale": 1}, Fault.TYPE),
        (2, {"uncertainty_type": 3, "scale": 1}, Fault.TWO_TYPES),
        (2, {"scale": "0,2"}, Fault.TEXT),
        (3, {"scale": 1, "maximum": "high"}, Fault.TEXT),
        (2, {"shape": 0.2}, Fault.NO_SCALE),
        (3, {"scale": ""}, Fault.NO_SCALE),
        (3, {"scale": -1}, Fault.SCALE),
        (2, {"scale": math.inf}, Fault.SCALE),
        (9, {"scale": 1}, Fault.SHAPE),
        (10, {"shape": 1}, Fault.LOC),
        (6, {"loc": 1.5}, Fault.LOC),
        (4, {"minimum": 1}, Fault.NO_BOUNDS),
        (4, {"minimum": 3, "maximum": 1}, Fault.BOUNDS),
        (3, {"scale": 1, "minimum": 3, "maximum": 1}, Fault.BOUNDS),
        (7, {"maximum": 3.5}, Fault.FRACTION),
        (5, {"loc": 0, "minimum": 1, "maximum": 3}, Fault.MODE),
        (2, {"amount": -2, "scale": 0.1, "minimum": 1, "maximum": 3}, Fault.NO_MASS),
        (2, {"scale": -math.inf}, Fault.ZERO_GSD),
        (2, {"scale": 0}, Fault.NO_SPREAD),
        (2, {"amount": 0, "scale": 1}, Fault.NO_SPREAD),
        (5, {"minimum": 2, "maximum": 2}, Fault.NO_SPREAD),
        (4, {"minimum": 3, "maximum": 3}, Fault.OFF_CONSTANT),
        (1, {"loc": 0}, Fault.UNUSED_LOC),
    ],
)
def test_faulty_fields_are_named_and_constant(kind, data, fault):
    result = reading(kind, **data)
    assert list(result.faults) == [fault]
    assert result.distributions.family[0] == Family.CONSTANT


@pytest.mark.parametrize(
    ("kind", "data", "loc", "faults"),
    [
        (2, {}, math.log(2), []),
        (2, {"amount": -2, "negative": False}, math.log(2), []),
        (2, {"loc": math.log(2.01)}, math.log(2.01), []),
        (2, {"loc": math.log(2) - 0.125}, math.log(2) - 0.125, []),  # the amount is the mean
        (2, {"loc": 2}, math.log(2), [Fault.STALE_LOC]),
        (2, {"loc": 2, "keep_loc": True}, 2, [Fault.KEPT_LOC]),
        (3, {"loc": 5}, 2, [Fault.STALE_LOC]),
        (0, {"uncertainty_type": "3", "loc": None}, 2, []),
        (3, {"minimum": 2.5}, 2, [Fault.OUTSIDE]),
    ],
)
def test_where_a_distribution_is_centred(kind, data, loc, faults):
    result = reading(kind, scale=0.5, **data)
    assert result.distributions.family[0] != Family.CONSTANT
    assert result.distributions.loc[0] == pytest.approx(loc)
    assert list(result.faults) == faults


FIELD = st.sampled_from(
    [None, "", "x", "0.5", math.nan, math.inf, -math.inf, -3, -0.5, 0, 0.25, 1, 2, 7]
)


@settings(max_examples=2000, derandomize=True, deadline=None)
@given(
    st.integers(0, 14),
    st.sampled_from([-2, 0, 0.5, 2]),
    st.dictionaries(st.sampled_from(PARAMETERS), FIELD),
)
def test_whatever_is_accepted_can_be_sampled(kind, amount, data):
    table = reading(kind, amount=amount, **data).distributions
    values = quantile_function(Family(table.family[0]), table)(np.linspace(0.01, 0.99, 9)[None])
    assert np.isfinite(values).all()
    assert (np.diff(values) >= 0).all()

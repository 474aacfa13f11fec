import pytest

import bw_uncertainty_mgmt as bwu
from tests.helpers import source


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ({"location": "data"}, "'parameter', 'scenario', 'model'"),
        ({"nature": "aleatory"}, "'aggregated', 'practical irreducible', 'ambiguity', 'epistemic'"),
        ({"level": None}, "'statistical', 'comparative', 'qualitative', 'recognized ignorance'"),
        ({"quantifies": "price"}, "'amount', 'choice', 'factor', 'nothing'"),
        ({"step": "LCI"}, "'inventory'"),
        ({"name": " "}, "not empty"),
        ({"nature": "ambiguity", "reducible": True}, "only an epistemic"),
    ],
)
def test_a_wrong_class_gets_the_right_ones(wrong, right):
    with pytest.raises(bwu.Error, match=right):
        source(**wrong)


def test_the_id_is_stable_and_tells_classes_apart():
    assert source().id == source(justification="reworded").id != source(location="model").id
    assert source(id="mine").id == "mine"

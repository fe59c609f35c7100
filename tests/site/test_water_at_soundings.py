"""The water from which the stresses at a cone are worked out."""

import numpy as np
import pytest
from helpers import section

from slopedist.assembly._defaults import resolve
from slopedist.assembly._ground import ground_of


def water_at(x, **model):
    return ground_of(resolve(section(**model))).water_level(np.array(x, float))


def test_with_seepage_it_runs_straight_from_the_side_to_the_edge_of_the_pond():
    assert water_at([0, 12, 24, 40], seepage={"left": 13, "right": 9}) == pytest.approx([13, 11, 9, 9], abs=0.02)


@pytest.mark.parametrize("water", [{"water_table": 12}, {"seepage": {"right": 12}}])
def test_in_a_drawdown_it_is_that_before_the_fall(water):
    assert water_at([5, 40], drawdown_to=6, **water) == pytest.approx(12)

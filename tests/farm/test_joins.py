import numpy as np
import pytest

from tests.farm.made import farm, result, survey

JOINED = "sugain:1,-1 scale=5 < in.su |\nsudiff:2,1 <(1) <(3) |\nsugain:3,1 scale=0.25"


@pytest.mark.parametrize("ending", ["", " |\nsuximage:4,2", " |\nsuximage:4,2 |\nsuxwigb:5,3"])
def test_each_gather_is_joined_with_its_own_other_branch(ending):
    samples = survey(3, JOINED + ending)
    farm()
    assert np.allclose(result(), 3.75 * samples)


def test_a_change_to_the_joined_branch_stops_a_resume():
    survey(2, JOINED)
    farm()
    survey(2, JOINED.replace("0.25", "0.5"))
    assert "the flow, or a variable in it, has changed" in farm(status=2)

import numpy as np
import pytest

from hicoab_core.demand.delivery import delivered_share
from tests.evidence.test_checks import holdout


def test_an_effect_is_scaled_to_the_part_that_appears_but_never_below_half():
    assert delivered_share(holdout(0, real=3, imagined=2)) == pytest.approx(9 / 13, abs=0.05)
    assert np.median([delivered_share(holdout(seed, real=2)) for seed in range(9)]) > 0.99
    assert delivered_share(holdout(0, imagined=2)) == 0.5

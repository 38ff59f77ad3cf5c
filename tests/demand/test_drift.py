import numpy as np
import pytest

from hicoab_core.demand.shares.fitting import lasting_deviation

PERIOD, KEY = (axis.ravel() for axis in np.indices((80, 400)))


@pytest.mark.parametrize("persistence", [0.0, 0.5, 0.9])
def test_the_last_surprise_is_kept_as_far_as_earlier_ones_lasted(persistence):
    rng = np.random.default_rng(0)
    levels = [rng.normal(0, 0.1, 400)]
    for _ in range(7):
        levels.append(persistence * levels[-1] + rng.normal(0, 0.1, 400))
    residual = np.array(levels)[PERIOD // 10, KEY]
    lasting = lasting_deviation(PERIOD, KEY, 400, residual, np.ones(len(KEY)))
    # A thin block is shrunk by a sixth.
    assert np.polyfit(levels[-1], lasting, 1)[0] == pytest.approx(persistence / 1.2, abs=0.04)

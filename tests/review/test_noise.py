import numpy as np
import pytest
from scipy import signal

from hicoab_core.review.noise import FALSE_ALARM, regress

WEEKS = np.arange(52)


def noise(persistence, count=2000):
    shocks = np.random.default_rng(3).normal(size=(152, count))
    return signal.lfilter([1], [1, -persistence], shocks, axis=0)[100:]


@pytest.mark.parametrize("persistence", [0.0, 0.6])
def test_the_interval_for_a_step_covers_whether_or_not_noise_lingers(persistence):
    after = (WEEKS >= 30) * 1.0
    step = regress(noise(persistence) + 2 * after[:, None], WEEKS, after)
    assert step.value.mean() == pytest.approx(2, abs=0.05)
    assert 0.87 < np.mean(np.abs(step.value - 2) < step.reach) < 0.98


def test_lingering_noise_is_seldom_taken_for_a_mean():
    series = noise(0.6)
    tests = (regress(part, WEEKS) for part in np.split(series, 100, axis=1))
    assert np.mean([test.clear().any() for test in tests]) <= 5 * FALSE_ALARM


def test_too_few_weeks_show_nothing():
    assert not regress(np.array([9.0, 9.1, 9.0]), np.arange(3)).clear().any()

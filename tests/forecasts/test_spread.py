"""Intervals and stock, against sales drawn from a known distribution."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hicoab_core.forecasts.spread import ForecastSpread


def drawn(seed, draw, series=400, periods=10):
    rng = np.random.default_rng(seed)
    units = rng.uniform(20, 200, series).repeat(periods)
    table = pd.DataFrame({"series": np.arange(series).repeat(periods), "units": units})
    ahead = np.tile(np.arange(periods), series)
    return table.assign(ahead=ahead, promoted=0.0, new=0.0, actual=draw(rng, units))


def bounds(spread, table, service_level):
    return spread.bounds(table["units"].to_numpy(), spread.variances(table), service_level)


def test_poisson_sales_need_the_textbook_stock():
    table = drawn(0, lambda rng, units: rng.poisson(units))
    stock = bounds(ForecastSpread.learn(table, ["series"], 1.0), table, 0.95)["stock_needed"]
    assert stock == pytest.approx(stats.poisson(table["units"]).ppf(0.95), rel=0.02, abs=1)


@pytest.mark.parametrize("step", [1.0, 0.01])
def test_levels_hold_on_fresh_sales_that_are_not_negative_binomial(step):
    def heavy_tailed(rng, units):
        return np.round(units * np.exp(0.25 * rng.standard_t(4, len(units))) / step) * step

    fresh = drawn(2, heavy_tailed)
    found = bounds(ForecastSpread.learn(drawn(1, heavy_tailed), ["series"], step), fresh, 0.95)
    assert fresh["actual"].between(found["low"], found["high"]).mean() == pytest.approx(
        0.8, abs=0.03
    )
    assert (fresh["actual"] <= found["stock_needed"]).mean() == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("lasting", [0.0, 0.6])
def test_the_correlation_between_periods_is_measured(lasting):
    def correlated(rng, units):
        level, shock = rng.normal(size=len(units) // 10).repeat(10), rng.normal(size=len(units))
        return rng.poisson(
            units * np.exp(0.2 * (lasting**0.5 * level + (1 - lasting) ** 0.5 * shock))
        )

    spread = ForecastSpread.learn(drawn(3, correlated), ["series"], 1.0)
    assert spread.correlation == pytest.approx(lasting, abs=0.07)

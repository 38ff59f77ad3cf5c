import numpy as np
import pytest
from scipy import stats

from hicoab_core.demand.totals.cells import ShelfTotals
from hicoab_core.demand.totals.model import TotalFitter
from hicoab_core.demand.totals.panel import Panel
from hicoab_core.demand.totals.substitution import GROWTH, SPEND, LogLikelihood
from hicoab_core.demand.totals.timeline import PeriodSeries, SeriesCovariance, TimeNoise
from tests.demand.fitted_shops import fitted
from tests.features.small_history import history_of


def test_the_banded_covariance_equals_the_dense_one():
    rng, period = np.random.default_rng(0), np.array([0, 1, 2, 5, 6, 9])
    weights, columns = rng.uniform(1, 5, 6), rng.normal(size=(6, 2))
    dense = 0.5**2 * 0.8 ** np.abs(period[:, None] - period) + np.diag(1 / weights)
    banded = SeriesCovariance(TimeNoise(0.1, 0.5, 0.8, np.ones(5)), period, weights)
    assert banded.gram(columns) == pytest.approx(columns.T @ np.linalg.solve(dense, columns))
    assert banded.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])


def test_the_timeline_carries_season_and_trend_past_a_freak_period():
    history, period = history_of([(0, 0, 0, 1.0, 1)]), np.arange(160)
    true = 0.3 * np.sin(2 * np.pi * period / 52.18) + 0.004 * period
    seen = true[:130] + np.random.default_rng(0).normal(0, 0.02, 130)
    seen[-1] += 1
    series = PeriodSeries(history, period[:130], np.full(130, 1e-6))
    noise = series.learn_noise(seen, np.zeros((130, 0)), np.zeros((0, 0)))
    series.discount_freaks(noise, seen)
    assert series.timeline(noise, seen).at(history, period) == pytest.approx(true, abs=0.05)


def test_the_panel_leaves_what_weighted_dummies_leave():
    rng = np.random.default_rng(0)
    period, location = np.nonzero(rng.random((9, 4)) < 0.8)
    weight, columns = rng.uniform(1, 3, len(period)), rng.normal(size=(len(period), 2))
    dummies, root = np.hstack([np.eye(9)[period], np.eye(4)[location]]), np.sqrt(weight)[:, None]
    expected = columns - dummies @ np.linalg.lstsq(root * dummies, root * columns)[0]
    assert Panel(period, location, weight).split(columns)[1] == pytest.approx(expected, abs=1e-6)


def test_evidence_is_the_marginal_likelihood_of_a_linear_model():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(8, 2)), rng.normal(size=8)
    mean, spreads = np.array([1.0, 0.5]), np.array([0.3, 2.0])
    marginal = stats.multivariate_normal(x @ mean, np.eye(8) + (x * spreads**2) @ x.T).logpdf(y)
    log_evidence, posterior, _ = LogLikelihood(x.T @ x, x.T @ y).posterior(mean, spreads)
    assert log_evidence == pytest.approx(marginal - stats.norm.logpdf(y).sum())
    precision = np.diag(spreads**-2.0)
    assert (x.T @ x + precision) @ posterior == pytest.approx(x.T @ y + precision @ mean)


def test_growth_is_the_share_of_logit_shoppers_left_to_win():
    shop, model = fitted("logit")
    shelves = enumerate(shop.shelves)
    buying = np.mean([shop.shoppers.demand(shop.world.appeal(t), s).sum(1) for t, s in shelves])
    response = model.totals.response
    assert response.mean[[SPEND, GROWTH]] == pytest.approx([1, 1 - buying], abs=0.06)


def test_a_fixed_budget_has_no_response():
    response = fitted("budget")[1].totals.response
    assert response.log_odds_of_effect < 0
    assert response.mean[[SPEND, GROWTH]] == pytest.approx([0, 0], abs=0.02)


@pytest.mark.parametrize("switching", [0.0, 0.5])
def test_what_stores_win_from_each_other_is_not_promised_to_the_chain(switching):
    rng = np.random.default_rng(0)
    period, location = (axis.ravel() for axis in np.indices((100, 10)))
    chain, local = rng.normal(0, 0.2, 100)[period], rng.normal(0, 0.2, 1000)
    local -= local.reshape(100, 10).mean(axis=1)[period]
    indices = np.zeros((1000, 5))
    indices[:, SPEND], indices[:, GROWTH] = rng.normal(0, 0.1, 1000), chain + local
    logs = indices[:, SPEND] + 0.3 * (chain + local) + switching * local + rng.normal(0, 0.03, 1000)
    totals = ShelfTotals(
        period,
        location,
        np.exp(logs),
        np.ones(1000),
        indices,
        *np.zeros((2, 1000, 0)),
        np.full(1000, 20.0),
    )
    history = history_of([(99, 9, 0, 1.0, 1)])
    response = TotalFitter(history, totals, np.zeros(0)).fit().response
    assert response.mean[GROWTH] == pytest.approx(0.3, abs=0.05)

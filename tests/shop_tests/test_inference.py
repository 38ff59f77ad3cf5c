import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.power import TTestIndPower

from hicoab_core.shop_tests.adjustment import FREE, Adjustment
from hicoab_core.shop_tests.assignment import Deal
from hicoab_core.shop_tests.inference import Comparison, alpha_at
from hicoab_core.shop_tests.power import Backtest
from hicoab_core.shop_tests.timetable import Timetable

SPLIT = Timetable.of("locations", 4, "week")


def plain(rows, *covariates):
    """Rows of one size, with covariates that are fitted freely."""
    columns = FREE * np.column_stack([np.ones(rows), *covariates])
    return Adjustment(np.ones((rows, SPLIT.periods)), np.ones(rows), columns)


def drifting(rng, rows, periods):
    walks = rng.normal(0, 0.02, (rows, periods)).cumsum(axis=1)
    noise = rng.standard_t(3, (rows, periods)) * 0.05 + rng.normal(0, 0.2, periods)
    return rng.lognormal(5, 0.5, (rows, 1)) * np.exp(walks + noise)


def test_the_lift_and_its_interval_agree_with_regression_in_statsmodels():
    rng = np.random.default_rng(0)
    before = rng.normal(0, 0.05, 60)
    deals = rng.permuted(np.tile(np.arange(60) < 30, (4000, 1)), axis=1)[:, :, None]
    arm = deals[0, :, 0]
    sales = np.exp(before[:, None] + rng.normal(0, 0.04, (60, 4))) * (1 + 0.06 * arm[:, None])
    lift = Comparison(sales, plain(60, before), SPLIT, deals).lift()
    fit = sm.OLS(np.log(sales.mean(axis=1)), sm.add_constant(np.column_stack([arm, before]))).fit()
    expected = np.expm1([fit.params[1], *fit.conf_int(0.1)[1]])
    assert [lift.estimate, lift.low, lift.high] == pytest.approx(expected, abs=0.001)


def test_the_interval_ends_where_scipys_permutation_test_starts_to_reject():
    rng = np.random.default_rng(1)
    deals = rng.permutation(Deal(10, 5, 1)._all())
    arm = deals[0, :, 0]
    sales = rng.lognormal(0, 0.1, (10, 4)) * (1 + 0.2 * arm[:, None])
    lift = Comparison(sales, plain(10), SPLIT, deals).lift()

    def p_value(supposed, side):
        samples = sales[arm].sum(axis=1) / (1 + supposed), sales[~arm].sum(axis=1)
        return stats.permutation_test(
            samples, lambda a, b, axis: a.mean(axis) - b.mean(axis), alternative=side
        ).pvalue

    assert p_value(lift.low - 1e-6, "greater") <= 0.05 < p_value(lift.low + 1e-6, "greater")
    assert p_value(lift.high + 1e-6, "less") <= 0.05 < p_value(lift.high - 1e-6, "less")


@pytest.mark.parametrize(
    ("design", "rows", "changed", "periods"),
    [("locations", 9, 3, 8), ("calendar", 1, 1, 16), ("calendar", 1, 1, 7), ("calendar", 2, 2, 4)],
)
def test_exactly_nine_deals_in_ten_cover_the_true_lift(design, rows, changed, periods):
    rng, timetable = np.random.default_rng(2), Timetable.of(design, periods, "week")
    past, later = np.split(drifting(rng, rows, 60 + periods), [60], axis=1)
    later[-1, 1] = np.nan if design == "locations" else later[-1, 1]
    adjustment = Adjustment.learn(past, timetable)
    deals = Deal(rows, changed, timetable.blocks).assignments(adjustment, rng)
    covered = []
    for run in range(len(deals)):
        sales = later * (1 + 0.07 * deals[run][:, timetable.block])
        lift = Comparison(sales, adjustment, timetable, np.roll(deals, -run, axis=0)).lift()
        covered.append(lift.low <= 0.07 <= lift.high)
    assert np.mean(covered) == pytest.approx(0.9)


def test_looking_every_week_adds_few_false_alarms():
    rng, timetable = np.random.default_rng(3), Timetable.of("locations", 8, "week")
    past, later = np.split(drifting(rng, 30, 68), [60], axis=1)
    adjustment = Adjustment.learn(past, timetable)
    deals = Deal(30, 15, 1).assignments(adjustment, rng)
    safe, careless = np.zeros((2, 100), dtype=bool)
    for look in range(2, 8):
        seen = np.where(np.arange(8) < look, later, np.nan)
        for run in range(100):
            comparison = Comparison(seen, adjustment, timetable, np.roll(deals, -run, axis=0))
            for alarms, alpha in ((safe, alpha_at(timetable, look, len(deals))), (careless, 0.1)):
                lift = comparison.lift(alpha)
                alarms[run] |= lift.low > 0 or lift.high < 0
    assert safe.mean() <= 0.03 < 0.15 < careless.mean()


def test_stated_power_agrees_with_statsmodels_where_noise_is_plain():
    past = np.random.default_rng(4).normal(100, 5, (60, 150))
    curve = Backtest(past, SPLIT).curve(Deal(60, 30, 1))
    # The mean of four weeks has half a week's noise.
    effect = TTestIndPower().solve_power(nobs1=30, alpha=0.1, power=0.8)
    assert curve.detectable == pytest.approx(effect * 0.05 / 2, rel=0.15)
    assert curve.power(0) == pytest.approx(0.05, abs=0.03)
    assert 0.2 < curve.power(curve.detectable / 2) < 0.5


def test_a_store_that_missed_the_busiest_week_is_not_taken_for_a_poor_one():
    sales = np.tile([100.0, 100, 300, 100], (12, 1))
    deals = np.random.default_rng(5).permutation(Deal(12, 6, 1)._all())
    sales[deals[0, :, 0].argmax(), 2] = np.nan
    assert Comparison(sales, plain(12), SPLIT, deals).lift().estimate == pytest.approx(0, abs=1e-9)

import numpy as np

from hicoab_core.features.seasons import in_season, seasons
from tests.planning.grocer import history_of

WEEK_OF_YEAR = np.arange(130) % 52


def shop(*on_sale):
    sold = np.where(np.column_stack([np.ones(130, bool), *on_sale]), 30.0, np.nan)
    return history_of(sold[:, None], 2.0)


def test_a_season_is_found_with_its_start_and_length_even_over_the_new_year():
    history = shop(np.isin(WEEK_OF_YEAR, range(20, 30)), np.isin(WEEK_OF_YEAR, (50, 51, 0, 1)))
    found = seasons(history)
    assert found.index.tolist() == [1, 2] and found["regular"].all()
    assert np.allclose(found[["starts", "days"]], [[141, 70], [351, 28]], atol=3)
    assert in_season(history, np.array([130, 140, 155])).tolist() == [
        [True, True, False],
        [True, False, False],
        [True, False, True],
    ]


def test_a_launch_or_a_withdrawal_is_no_season():
    assert seasons(shop(np.arange(130) > 110, np.arange(130) < 30)).empty


def test_chance_gaps_of_slow_sellers_are_not_regular_seasons():
    sold = np.random.default_rng(0).poisson(0.06, (130, 1, 200)).astype(float)
    found = seasons(history_of(np.where(sold > 0, sold, np.nan), 2.0))
    assert len(found) > 50 and not found["regular"].any()

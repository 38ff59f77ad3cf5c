from dataclasses import replace

import numpy as np
import pytest

from hicoab_core.features.availability import infer_offers, stated_offers
from hicoab_core.features.regular_prices import todays_regular_prices
from tests.features.small_history import history_of

REGULAR = np.repeat([2.0, 2.2, 1.9], 20)
CUTS = [0, 7, 8, 14, 26, 27, 33, 48, 49, 54, 59]


def history(prices):
    """The second store charges a tenth more throughout."""
    return history_of(
        [(t, s, 0, p * (1 + s / 10), 9) for t, p in enumerate(prices) for s in (0, 1)]
    )


def promoted():
    prices = REGULAR.copy()
    prices[CUTS] *= 0.75
    return prices


def test_cuts_and_brief_rises_pass_while_steps_last_at_each_location():
    prices = promoted()
    prices[11] *= 1.2
    offers = infer_offers(history(prices))
    assert offers.regular.reshape(-1, 2) == pytest.approx(np.outer(REGULAR, [1, 1.1]))
    assert np.flatnonzero(offers.cut[::2]).tolist() == CUTS
    assert todays_regular_prices(history(prices), offers)[:, 0] == pytest.approx([1.9, 2.09])


def test_a_fall_in_a_shop_that_never_had_a_cut_is_a_lasting_one():
    prices = np.append(np.full(30, 2.0), 1.5)
    assert infer_offers(history(prices)).regular[::2].tolist() == prices.tolist()


def test_a_regular_price_column_is_believed_where_it_is_filled_in():
    sales = history(promoted())
    stated = np.where(sales.lines["period"] < 5, 3.0, np.nan)
    offers = infer_offers(replace(sales, lines=sales.lines.assign(regular_price=stated)))
    assert offers.regular[::2] == pytest.approx([3.0] * 5 + [*REGULAR[5:]])


def test_earlier_cuts_fade_and_stay_with_their_own_line():
    after = infer_offers(history(promoted())).earlier_cuts.reshape(-1, 2)
    assert after[0].tolist() == [0, 0]
    assert after[2] == pytest.approx(after[1] * 0.5 ** (7 / 8))
    assert after[:, 0] == pytest.approx(after[:, 1])


def test_a_future_price_is_known_for_a_cut_from_the_history_before_it():
    actions = history_of([(60, 0, 0, 1.9, 0), (61, 0, 0, 1.4, 0)])
    offers = stated_offers(actions, infer_offers(history(promoted())))
    assert offers.regular.tolist() == [1.9, 1.9]

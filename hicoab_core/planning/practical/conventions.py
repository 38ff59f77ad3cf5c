"""How a shop is run, as far as its history shows. A practical plan keeps to it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.features.categories import category_attribute as category_attribute
from hicoab_core.planning.practical.links import price_families, size_pairs
from hicoab_core.planning.practical.places import price_zones, within_reach
from hicoab_core.planning.prices import PricePoints, price_decimals
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.supply import briefly_missing, supplied
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory
from hicoab_core.sales.offers import Offers

MOST_PERIODS, MOST_PRICES = 26, 4_000_000
# A last digit is a habit from this share of prices, if such digits cover the second share.
HABITUAL_DIGIT, HABITS_COVER = 0.15, 0.45
# An ending is a slip below this part of an even share among those seen.
RARE_ENDING = 0.1
LEAST_DEAR_PRICES = 3
YEARS_AWAY = 0.1


@dataclass(frozen=True, eq=False)
class ShopConventions:
    """Nothing here depends on a model.

    Attributes
    ----------
    zone, price_list
        (L,) Locations that have mostly shared prices, and those that always have.
    family
        (J,) Products that have shared a price.
    sizes
        (pairs, 2) Products whose order of price must stay.
    endings
        The last digits of prices, by how many digits an ending has: 2 up to 99.99, then 3.
    reach, on_sale
        (L, J) Where each product has been supplied, and (J,) whether it evidently still is.
    listed
        (L, J) Lines that are taken to be in the range, even if the last period lacks them.
    """

    zone: Ints
    price_list: Ints
    family: Ints
    sizes: Ints
    endings: dict[int, tuple[str, ...]]
    reach: Bools
    on_sale: Bools
    listed: Bools

    @classmethod
    def of(cls, history: SalesHistory, offers: Offers) -> "ShopConventions":
        prices = _sampled_prices(history, offers)
        zone, price_list = price_zones(prices)
        family = price_families(history, prices)
        coins = np.round(np.exp(prices[~np.isnan(prices)]) * 10 ** price_decimals(offers.price))
        return cls(
            zone=zone,
            price_list=price_list,
            family=family,
            sizes=size_pairs(history, family),
            endings=usual_endings(coins.astype(np.int64)),
            reach=within_reach(history, offers, zone),
            on_sale=supplied(history, offers, YEARS_AWAY)[-1],
            listed=briefly_missing(history, offers),
        )

    def nearest_price(
        self, price: Floats, low: Floats, high: Floats, rules: Rules, decimals: int
    ) -> Floats:
        """Return the nearest price with the rules' endings, or else the shop's, or NaN."""
        if rules.price_step or rules.price_endings:
            return PricePoints.of(rules, decimals).nearest(price, low, high)
        cheap, dear = (
            PricePoints.of(Rules(price_endings=self.endings[length]), decimals).nearest(
                price, low, high
            )
            for length in (2, 3)
        )
        return np.where(ending_length(price * 10**decimals) == 2, cheap, dear)


def ending_length(coins: Floats | Ints) -> Ints:
    """How many digits end a price: 99 in 4.99, but 900 in 249.00."""
    return np.where(coins < 10_000, 2, 3)


def usual_endings(coins: Ints) -> dict[int, tuple[str, ...]]:
    """Return `ShopConventions.endings`, from prices in whole coins."""
    digits = np.bincount(coins % 10, minlength=10) / len(coins)
    habitual = digits >= HABITUAL_DIGIT
    if digits[habitual].sum() >= HABITS_COVER:
        coins = coins[habitual[coins % 10]]

    def common(among: Ints, length: int) -> tuple[str, ...]:
        ends, counts = np.unique(among % 10**length, return_counts=True)
        return tuple(f"{end:0{length}}" for end in ends[counts >= RARE_ENDING * counts.mean()])

    dear = coins[ending_length(coins) == 3]
    usual = common(coins, 2)
    return {2: usual, 3: common(dear, 3) if len(np.unique(dear)) >= LEAST_DEAR_PRICES else usual}


def _sampled_prices(history: SalesHistory, offers: Offers) -> Floats:
    """(periods, L, J) Log regular prices, in periods spread over the last two years."""
    shape = len(history.locations), len(history.products)
    periods = pd.unique(offers.period)
    periods = periods[periods > periods[-1] - 2 * PERIODS_PER_YEAR[history.period_length]]
    count = np.clip(MOST_PRICES // np.prod(shape), 2, MOST_PERIODS)
    periods = np.unique(periods[np.linspace(len(periods) - 1, 0, count).round().astype(int)])
    rows = offers.take(np.isin(offers.period, periods))
    prices = np.full((len(periods), *shape), np.nan)
    prices[np.searchsorted(periods, rows.period), rows.location, rows.product] = np.log(
        rows.regular
    )
    return prices

"""How a shop is run, as far as its history shows. A practical plan keeps to it."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, linked_groups
from hicoab_core.features.kinds import add_ons
from hicoab_core.planning.practical.places import SAME_PRICE, price_zones, share_alike, within_reach
from hicoab_core.planning.prices import PricePoints, price_decimals
from hicoab_core.planning.quotas import GROWTH
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.supply import briefly_missing, has_slots
from hicoab_core.sales import vocabulary
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers, SalesHistory

MOST_PERIODS, MOST_PRICES = 26, 4_000_000
# A last digit is a habit from this share of prices, if such digits cover the second share.
HABITUAL_DIGIT, HABITS_COVER = 0.15, 0.45
# An ending is a slip below this part of an even share among those seen.
RARE_ENDING = 0.1
LEAST_DEAR_PRICES = 3
# The share of shelves on which two products of a family had one price. Recorded prices are often
# averages, which blur a tie, so less will do for products of one brand and kind.
SHARED_IN_A_FAMILY, SHARED_IN_A_LINE = 0.8, 0.6
# A sample of shelves is compared. Two products that met on very few may match by chance.
SHELVES_COMPARED, LEAST_SHELVES = 300, 8
# Products whose typical log prices are further apart than this are not compared.
NEAR = 5 * SAME_PRICE
# How much larger than another of its brand a product must be to count as the next size up.
NEXT_SIZE = 1.3
# More products than this under one name are a whole category, not variants of one thing.
MOST_VARIANTS = 60
_SIZE_IN_NAME = re.compile(
    r"\s-\s.*|\(.*?\)|\d[\d.,/]*\s?(?:x\s?\d+\s?)?(?:fl\.?\s?)?(?:oz|lbs?|k?g|mg|[mc]?l|ltr?|litres?"
    r"|liters?|ct|pk|packs?|pcs?|[mc]m|in|inch)\b|\b(?:pack|box|set) of \d+"
    r"|\b(?:x*[sl]|m|small|medium|large|regular|mini|jumbo|family|single|double|half|pint)\b",
    re.IGNORECASE,
)
_BRAND = re.compile(r"\b(?:brand|vendor|manufacturer|maker|marke)\b|品牌")
_SIZE = re.compile(r"\b(?:size|weight|mass|volume|grams|oz|ml|count|pack)\b|规格")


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
    reach
        (L, J) Where each product has been supplied.
    listed
        (L, J) Lines that are taken to be in the range, even if the last period lacks them.
    capacity
        (L,) The most products to put on each shelf, or None where today's slots are the limit.
    add_ons
        (J,) Add-ons, fees and services, which neither join a shelf nor leave it.
    """

    zone: Ints
    price_list: Ints
    family: Ints
    sizes: Ints
    endings: dict[int, tuple[str, ...]]
    reach: Bools
    listed: Bools
    capacity: Ints | None
    add_ons: Bools

    @classmethod
    def of(cls, history: SalesHistory, offers: Offers) -> "ShopConventions":
        prices = _sampled_prices(history, offers)
        zone, price_list = price_zones(prices)
        family = price_families(history, prices)
        coins = np.round(np.exp(prices[~np.isnan(prices)]) * 10 ** price_decimals(offers.price))
        _, location, cell = offers.cells()
        largest = np.zeros(len(zone))
        np.maximum.at(largest, location, np.bincount(cell))
        return cls(
            zone=zone,
            price_list=price_list,
            family=family,
            sizes=size_pairs(history, family),
            endings=usual_endings(coins.astype(np.int64)),
            reach=within_reach(history, offers, zone),
            listed=briefly_missing(history, offers),
            capacity=None if has_slots(history, offers) else np.ceil(GROWTH * largest).astype(int),
            add_ons=add_ons(history),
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
    """Return log regular prices, in periods spread over the last two years, (periods, L, J)."""
    shape = len(history.locations), len(history.products)
    periods = pd.unique(offers.period)
    periods = periods[periods > periods[-1] - 2 * PERIODS_PER_YEAR[history.period_length]]
    count = np.clip(MOST_PRICES // np.prod(shape), 2, MOST_PERIODS)
    periods = np.unique(periods[np.linspace(len(periods) - 1, 0, count).round().astype(int)])
    rows = offers.take(np.isin(offers.period, periods))
    prices = np.full((len(periods), *shape), np.nan)
    at = np.searchsorted(periods, rows.period), rows.location, rows.product
    prices[at] = np.log(rows.regular)
    return prices


def price_families(history: SalesHistory, prices: Floats) -> Ints:
    """Number the products (J,) so that those which share log prices (periods, L, J) match."""
    shelves = prices.reshape(-1, prices.shape[2])
    shelves = np.random.default_rng(0).permutation(shelves[~np.isnan(shelves).all(axis=1)])
    by_product = np.ascontiguousarray(shelves[:SHELVES_COMPARED].T)
    table = pd.DataFrame(by_product)
    typical = table.median(axis=1).to_numpy()
    pairs, line = [np.zeros((2, 0), dtype=int)], _product_lines(history).to_numpy()
    # A price that never moved is not planned, so it needs no ties of its own.
    for product in np.flatnonzero(table.max(axis=1) > table.min(axis=1)):
        near = np.flatnonzero(np.abs(typical - typical[product]) < NEAR)
        enough = np.where(line[near] == line[product], SHARED_IN_A_LINE, SHARED_IN_A_FAMILY)
        alike = near[share_alike(by_product[near], by_product[product], LEAST_SHELVES) >= enough]
        pairs.append(np.stack([alike, np.full_like(alike, product)]))
    first, second = np.hstack(pairs)
    return linked_groups(first, second, len(typical))


def size_pairs(history: SalesHistory, family: Ints) -> Ints:
    """Return sizes or variants of one thing, both ways round, unless they share a price.

    The shape is (pairs, 2).
    """
    stems = [" ".join(_SIZE_IN_NAME.sub(" ", n).casefold().split()) for n in history.product_names]
    pairs = [_pairs_within(pd.Series(stems).replace("", None))]
    alike = _pairs_within(_product_lines(history))
    for name, amounts in history.products.select_dtypes("number").items():
        if vocabulary.says(str(name), _SIZE):
            first, second = amounts.to_numpy()[alike.T]
            pairs.append(alike[np.maximum(first, second) >= NEXT_SIZE * np.minimum(first, second)])
    found = np.unique(np.vstack(pairs), axis=0)
    return found[family[found[:, 0]] != family[found[:, 1]]]


def _product_lines(history: SalesHistory) -> pd.Series:
    """A number for products of one brand that differ only in size. NaN if brands are unknown."""
    words = history.products.reset_index(drop=True).select_dtypes(exclude="number")
    kinds = [name for name in words if not vocabulary.says(str(name), _SIZE)]
    if not any(vocabulary.says(str(name), _BRAND) for name in kinds):
        return pd.Series(np.nan, words.index)
    return words.groupby(kinds, dropna=False).ngroup()


def _pairs_within(labels: pd.Series) -> Ints:
    table = labels.dropna().rename("label").reset_index()
    table = table[table.groupby("label")["label"].transform("size") <= MOST_VARIANTS]
    return table.merge(table, on="label")[["index_x", "index_y"]].to_numpy(dtype=np.int64)

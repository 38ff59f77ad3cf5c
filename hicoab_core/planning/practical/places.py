"""The groups of locations that a decision may apply to, and where each product can be supplied."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.sales import vocabulary
from hicoab_core.sales.history import Offers, SalesHistory

ZONES, STORE_GROUPS, EACH = "price zones", "store groups", "each location"
MOST_GROUPS = 12
"""The most values that a column may have and still be used unasked."""
# With this few locations, a decision for one alone is still easy to carry out.
FEW_LOCATIONS = 8
# Finding zones compares every pair of locations, which is too slow beyond this many.
MOST_ZONED = 1500
# Prices within this log distance are the same, as a file's prices are often averages.
SAME_PRICE = 0.02
# The least share of prices that the locations of a zone have had in common.
SHARED_IN_A_ZONE, ALWAYS_SHARED = 0.7, 0.95
PRICES_COMPARED = 600
# A smaller zone is more likely a shop with its own prices than a territory with its own supply.
LEAST_SUPPLY_ZONE = 3
# With this many locations, what only one has ever sold is a local line, and stays there.
LEAST_CHAIN = 4
_TERRITORY = re.compile(
    r"\b(?:state|prov\w*|region\w*|country|territory|warehouse|depot|dc|bundesland)\b|省|地区"
)


@dataclass(frozen=True)
class LocationGroup:
    """`source` is a column of the location table, one of the names above, or empty for all."""

    source: str
    value: str
    members: Bools

    @property
    def name(self) -> str:
        return f"{self.source}: {self.value}" if self.source else ""


def price_zones(prices: Floats) -> tuple[Ints, Ints]:
    """From log prices (periods, L, J): each location's zone, and its strictly shared price list.

    Zones are numbered from the largest. Clusters are by average linkage.
    """
    by_location = prices.transpose(1, 0, 2).reshape(prices.shape[1], -1)
    if not 1 < len(by_location) <= MOST_ZONED:
        return np.arange(len(by_location)), np.arange(len(by_location))
    stocked = (~np.isnan(by_location)).sum(axis=0)
    compared = np.flatnonzero(stocked >= max(2, stocked.max() / 4))
    sample = by_location[:, np.random.default_rng(0).permutation(compared)[:PRICES_COMPARED]]
    shared = np.array([share_alike(sample, row) for row in sample])
    tree = linkage(squareform(1 - shared, checks=False), "average")
    zone, strict = (
        fcluster(tree, 1 - cut, "distance") for cut in (SHARED_IN_A_ZONE, ALWAYS_SHARED)
    )
    return np.argsort(-np.bincount(zone), kind="stable").argsort()[zone], strict


def share_alike(rows: Floats, row: Floats, least: int = 5) -> Floats:
    """How often each of `rows` matches `row` where both are known. Few chances count as misses."""
    gaps = np.abs(rows - row)
    return (gaps < SAME_PRICE).sum(axis=1) / np.maximum((~np.isnan(gaps)).sum(axis=1), least)


def group_sources(history: SalesHistory) -> list[str]:
    """What the locations could be grouped by."""
    columns = [
        name for name, cells in history.locations.items() if 1 < cells.nunique() < len(cells)
    ]
    return [*map(str, columns), ZONES, STORE_GROUPS, EACH]


def usual_sources(history: SalesHistory) -> list[str]:
    words = history.locations.select_dtypes(exclude="number")
    columns = [str(name) for name, cells in words.items() if 1 < cells.nunique() <= MOST_GROUPS]
    alone = [EACH] if len(history.locations) <= FEW_LOCATIONS else []
    return [*columns, ZONES, STORE_GROUPS, *alone]


def location_groups(
    history: SalesHistory, sources: Sequence[str], zone: Ints, store_groups: Sequence[str]
) -> list[LocationGroup]:
    """All locations, then each distinct group. A location stands alone only where asked."""
    found = {
        ZONES: [str(number + 1) for number in zone],
        STORE_GROUPS: store_groups or [""] * len(zone),
        EACH: history.location_names,
    }
    everywhere = np.ones(len(zone), dtype=bool)
    groups = {everywhere.tobytes(): LocationGroup("", "", everywhere)}
    for source in sources:
        labels = pd.Series(found[source] if source in found else history.locations[source].array)
        for value in labels.dropna().unique():
            members = (labels == value).to_numpy(dtype=bool, na_value=False)
            if members.sum() > 1 or source == EACH:
                label = value if isinstance(value, str) else f"{value:g}"
                groups.setdefault(members.tobytes(), LocationGroup(source, label, members))
    return list(groups.values())


def within_reach(history: SalesHistory, offers: Offers, zone: Ints) -> Bools:
    """Return whether a product has sold in each location's own territory, shape (L, J).

    Territories come from the location table or, where it has none, from price zones.
    """
    sold = np.zeros((len(history.locations), len(history.products)), dtype=bool)
    sold[offers.location[offers.units > 0], offers.product[offers.units > 0]] = True
    territories = [
        pd.factorize(cells)[0]
        for name, cells in history.locations.items()
        if vocabulary.says(str(name), _TERRITORY) and cells.nunique() < len(cells)
    ]
    sizeable = np.bincount(zone)[zone] >= LEAST_SUPPLY_ZONE
    reach = sold | (sold.sum(axis=0) > (len(sold) >= LEAST_CHAIN))
    for territory in territories or [np.where(sizeable, zone, -1)]:
        there = pd.DataFrame(sold).groupby(territory).transform("any").to_numpy()
        reach = reach & (there | (territory < 0)[:, None])
    return reach

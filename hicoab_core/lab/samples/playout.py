"""A sample's own simulated shoppers, playing out a test. The fitted model has no part in it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.lab.samples import SAMPLES
from hicoab_core.lab.samples.folders import open_seller
from hicoab_core.planning.rules import require
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.history import SalesHistory, Shelves
from hicoab_core.shop_tests.record import ShopTest
from hicoab_core.shop_tests.schedule import shelves_at

# In days. Both are whole weeks, so that a day is matched with the same weekday.
_YEAR, _MONTH = 364, 28


def sample_key(history: SalesHistory) -> str | None:
    """The sample that a history is of, if it is still read by day."""
    keys = (key for key, sample in SAMPLES.items() if sample.title == history.name)
    return next(keys, None) if history.simulated and history.period_length == "day" else None


def played_out(history: SalesHistory, shop_test: ShopTest) -> Source:
    """The sales file for what is left of a test. Each day is like the same day a year before."""
    key = sample_key(history)
    require(key is not None, "Only a sample has simulated shoppers. Add your own sales instead.")
    seller = open_seller(str(key))
    locations = pd.Index(shop_test.shelves.locations).get_indexer(seller.regions["Region"])
    products = pd.Index(shop_test.shelves.products).get_indexer(seller.products["Product"])
    unknown = shop_test.shelves.test.offered.any(axis=0) & ~np.isin(
        shop_test.shelves.products, seller.products["Product"]
    )
    require(not unknown.any(), "The simulated shoppers know only the sample's own products.")

    first = shop_test.first_period(history)
    periods = np.arange(history.period_count, first + shop_test.periods)
    steps = (periods - first).tolist()
    run = [
        shelves_at(shop_test, step) if step >= 0 else shop_test.shelves.control for step in steps
    ]
    offered, price, levers = (
        np.stack([getattr(shelves, part) for shelves in run])[:, locations][:, :, products]
        for part in ("offered", "price", "levers")
    )
    offered &= (locations >= 0)[:, None] & (products >= 0)
    days, known = history.dates(periods), len(seller.days)
    like = known - _YEAR + ((days - seller.days[0]).days.to_numpy() - known) % _YEAR
    growth = seller.visitors[-_MONTH:].sum() / seller.visitors[-_YEAR - _MONTH : -_YEAR].sum()
    extra = {
        name: values[like] if values.ndim == 3 else values
        for name, values in seller.extra_columns.items()
    }
    extra |= {
        name: levers[..., at] for at, name in enumerate(shop_test.shelves.levers) if name in extra
    }
    later = replace(
        seller,
        days=days,
        shelves=Shelves(offered, price, levers[..., :0]),
        appeal=seller.appeal[like],
        visitors=seller.visitors[like] * growth,
        extra_columns=extra,
    )
    sales = later.sales(np.random.default_rng([shop_test.spec.seed, first]))
    content = sales.assign(Price=price[offered]).to_csv(index=False).encode()
    return Source("simulated-test-sales.csv", content)

"""How often the review finds what is not there, and how often it finds what is.

Run as `python -m benchmarks.review [SHOPS] [FIRST_SEED]`. Every shop is simulated, by a generator
that shares nothing with the review, and is read from a CSV file as a user's would be.
"""

import sys
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import signal

from benchmarks.tables import markdown
from hicoab_core import Recipe, Study
from hicoab_core.sales.files.sources import Source

PRICE_RISE, ELASTICITY = 1.1, -2.0


@dataclass(frozen=True)
class ReviewedShop:
    """A kind of shop. `rate` is a typical line's units in a period of `days`, or 30 for a month.

    The shop, each product and each location have AR(1) noise of this `persistence` from week to
    week. Each line's counts are negative binomial, with a smaller `dispersion` the wilder.
    """

    days: int = 7
    periods: int = 104
    products: int = 20
    locations: int = 1
    rate: float = 40.0
    persistence: float = 0.6
    dispersion: float = 10.0
    season: float = 0.0
    tickets: bool = False
    rotating: bool = False
    planted: str = ""


NULL_SHOPS = {
    "One shop, weekly": ReviewedShop(),
    "One shop, daily": ReviewedShop(days=1, periods=500, products=12, rate=12),
    "Chain of 10": ReviewedShop(locations=10, rate=12, products=15),
    "Slow sellers": ReviewedShop(products=40, rate=0.7, dispersion=2),
    "Half a year": ReviewedShop(periods=26, locations=3),
    "Monthly chain": ReviewedShop(days=30, periods=30, locations=5, rate=150),
    "Long swings": ReviewedShop(persistence=0.8, dispersion=3),
    "Tickets with times": ReviewedShop(days=1, periods=140, products=12, rate=3, tickets=True),
    "Rotating range": ReviewedShop(products=40, rotating=True),
}
_CHAIN, _DAILY, _TILL = (
    NULL_SHOPS[name] for name in ("Chain of 10", "One shop, daily", "Tickets with times")
)
# Each has the shop to plant it in, and the kind of finding that should follow.
PLANTED = {
    "Sales up 25% in a year": (_CHAIN, "sales_change"),
    "A product down 40% in a year": (_CHAIN, "product_trend"),
    "A location down 40% in a year": (_CHAIN, "location_trend"),
    "A 10% rise in half the stores": (_CHAIN, "price_change"),
    "A product priced below cost": (ReviewedShop(), "loses_money"),
    "A cost up 20%": (ReviewedShop(), "cost_rise"),
    "Out of stock one week in 12": (ReviewedShop(), "stock_outs"),
    "Saturdays up 40%": (_DAILY, "busy_times"),
    "A summer product": (ReviewedShop(), "season"),
    "A third of one product's orders add another": (_TILL, "together"),
}
PRICE_TRIALS = {
    "A 10% rise in half the stores": _CHAIN,
    "A 10% rise on five products": ReviewedShop(season=0.3),
    "A 10% rise on everything": ReviewedShop(periods=130, season=0.3),
}


def lingering(rng, shop: ReviewedShop, count: int, size: float) -> np.ndarray:
    """Return AR(1) noise with standard deviation `size`, shape (periods, count)."""
    kept = shop.persistence ** min(shop.days / 7, 1)
    shocks = rng.normal(0, size * np.sqrt(1 - kept**2), (shop.periods + 200, count))
    return signal.lfilter([1], [1, -kept], shocks, axis=0)[200:]


def simulate(shop: ReviewedShop, seed: int) -> pd.DataFrame:
    """Return a shop's sales file, with whatever is `planted` in it."""
    rng = np.random.default_rng(seed)
    time, store, item = np.indices((shop.periods, shop.locations, shop.products)).reshape(3, -1)
    step = "MS" if shop.days == 30 else f"{shop.days}D"
    date = pd.date_range("2022-01-03", periods=shop.periods, freq=step)[time]
    log_rate = rng.normal(0, 0.5, shop.products)[item] + rng.normal(0, 0.3, shop.locations)[store]
    log_rate += shop.season * np.sin(2 * np.pi * date.day_of_year.to_numpy() / 365)
    for key, count, size in (0 * item, 1, 0.08), (item, shop.products, 0.12):
        log_rate += lingering(rng, shop, count, size)[time, key]
    log_rate += lingering(rng, shop, shop.locations, 0.05)[time, store]
    price = rng.uniform(3, 8, shop.products).round(2)[item]
    # Costs wander, as market prices do.
    cost = 0.6 * price * np.exp(lingering(rng, shop, shop.products, 0.04)[time, item])
    last_year, late = time >= shop.periods - 364 / shop.days, time >= shop.periods - 30

    def where(name: str, lines: np.ndarray, factor: float) -> np.ndarray:
        return np.where(lines & (shop.planted == name), factor, 1.0)

    rise = where("A 10% rise in half the stores", late & (store % 2 == 0) & (item < 5), PRICE_RISE)
    rise *= where("A 10% rise on five products", late & (item < 5), PRICE_RISE)
    rise *= where("A 10% rise on everything", late, PRICE_RISE)
    cost *= where("A product priced below cost", item == 0, 1.8)
    cost *= where("A cost up 20%", late & (item == 0), 1.2)
    supply = where("Out of stock one week in 12", rng.random(len(time)) < 1 / 12, 0.3)
    rate = shop.rate * np.exp(log_rate) * rise**ELASTICITY * supply
    rate *= where("Sales up 25% in a year", last_year, 1.25)
    rate *= where("A product down 40% in a year", last_year & (item == 0), 0.6)
    rate *= where("A location down 40% in a year", last_year & (store == 0), 0.6)
    rate *= where("Saturdays up 40%", date.day_of_week == 5, 1.4)
    rate *= where("A summer product", (item == 0) & ~date.month.isin([6, 7, 8]), 0)
    if shop.rotating:
        # Products come and go at random, for spells of a few months.
        rate *= lingering(rng, replace(shop, persistence=0.95), shop.products, 1)[time, item] > 0
    units = rng.poisson(rate * rng.gamma(shop.dispersion, 1 / shop.dispersion, len(rate)))
    sales = pd.DataFrame(
        {
            "date": date,
            "store": np.char.add("Store ", store.astype(str)),
            "product": np.char.add("Item ", item.astype(str)),
            "price": (price * rise).round(2),
            "units": units,
            "unit_cost": cost.round(3),
        }
    )
    if (supply < 1).any():
        sales["in_stock"] = (supply == 1) * 1
    return as_tickets(sales, rng, bool(shop.planted)) if shop.tickets else sales[units > 0]


def as_tickets(sales: pd.DataFrame, rng, paired: bool) -> pd.DataFrame:
    """Deal each day's units at random among orders of uneven size, at any hour from 9 to 17."""
    rows = sales.loc[sales.index.repeat(sales["units"])].assign(units=1).reset_index(drop=True)
    day = pd.factorize(rows["date"])[0]
    rows["order_id"] = 100 * day + (25 * rng.random(len(rows)) ** 1.5).astype(int)
    if paired:
        added = rows[(rows["product"] == "Item 0") & (rng.random(len(rows)) < 1 / 3)]
        other = rows[rows["product"] == "Item 1"].iloc[0][["product", "price", "unit_cost"]]
        rows = pd.concat([rows, added.assign(**other)], ignore_index=True)
    minutes = rng.integers(9 * 60, 17 * 60, rows["order_id"].max() + 1)[rows["order_id"]]
    return rows.assign(date=rows["date"] + pd.to_timedelta(minutes, unit="min"))


def reviewed(sales: pd.DataFrame):
    source = Source("simulated.csv", sales.to_csv(index=False).encode())
    return Study.read(source, Recipe()).review()


def false_findings(seeds: range) -> pd.DataFrame:
    rows = []
    for name, shop in NULL_SHOPS.items():
        found = [[each.kind for each in reviewed(simulate(shop, s)).findings] for s in seeds]
        kinds = Counter(kind for each in found for kind in each)
        told = ", ".join(f"`{kind}` {count}" for kind, count in kinds.most_common())
        rows.append((name, f"{sum(map(bool, found))} of {len(seeds)}", told))
    return pd.DataFrame(rows, columns=["Nothing to find", "Shops with a finding", "Kinds"])


def planted_findings(seeds: range) -> pd.DataFrame:
    rows = []
    for name, (shop, kind) in PLANTED.items():
        reviews = (reviewed(simulate(replace(shop, planted=name), seed)) for seed in seeds)
        found = sum(kind in [each.kind for each in review.findings] for review in reviews)
        rows.append((name, f"{found} of {len(seeds)}"))
    return pd.DataFrame(rows, columns=["Planted", "Found"])


def price_intervals(seeds: range) -> pd.DataFrame:
    """Check the 90% interval for money against the truth, given the gain on unchanged units."""
    rows = []
    for name, shop in PRICE_TRIALS.items():
        covered = []
        for seed in seeds:
            review = reviewed(simulate(replace(shop, planted=name), seed).drop(columns="unit_cost"))
            told = (*review.findings, *review.inconclusive)
            for table in [e.exhibit.table for e in told if e.kind == "price_change" and e.exhibit]:
                old_revenue = table["amount"].iloc[0] / (PRICE_RISE - 1)
                truth = old_revenue * (PRICE_RISE ** (1 + ELASTICITY) - 1)
                covered.append(table["low"].iloc[-1] <= truth <= table["high"].iloc[-1])
        rows.append((name, f"{sum(covered)} of {len(covered)}"))
    return pd.DataFrame(rows, columns=["Price change", "90% intervals that held the truth"])


def main(shops: int = 30, first_seed: int = 2000) -> None:
    for measure in (false_findings, planted_findings, price_intervals):
        count = shops // 3 if measure is planted_findings else shops
        print(markdown(measure(range(first_seed, first_seed + count))), end="\n\n", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

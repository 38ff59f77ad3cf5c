"""Simulated shops with one known story about what sells where or when, or with none.

Every shop has promotions, seasonal traffic, drifting products, uneven ranges, and quirks by store
and product. Shoppers choose a category and then a product in it, which the factors do not assume.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.features.calendar_columns import MONTHS
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.study import Study

STORIES = (
    "a brand in a segment",
    "a brand shunned in a region",
    "dear products, rising with income",
    "a category above a floor area",
    "a category in a yearly wave",
    "a brand in one month",
    "a word in summer, one shop, no tables",
    "a category at weekends, one shop",
)
NO_STORIES = (
    "nothing",
    "nothing, one shop",
    "a brand not carried in a region",
    "a brand priced higher in a segment",
    "a brand promoted each summer",
    "brands that drift",
    "stores' own tastes in brands",
)
_BRANDS = np.array(["Alder", "Birch", "Cedar", "Damson", "Elm"])
_CATEGORIES = np.array(["Biscuits", "Juice", "Soup", "Tea"])


@dataclass(frozen=True)
class Story:
    """`products` sell more, or less, at `place`: a label of the condition called `condition`."""

    products: str
    condition: str
    place: str
    more: bool = True


def planted_shop(kind: str, seed: int, hard: bool = False) -> tuple[Study, Story | None]:
    """A `hard` shop is small, has a year or two of history, and its story is weak."""
    rng = np.random.default_rng([seed, (STORIES + NO_STORIES).index(kind)])
    alone, daily = "one shop" in kind, "weekends" in kind or ("one shop" in kind and seed % 2 == 1)
    stores, count = 1 if alone else int(rng.integers(9, 31)), int(rng.integers(20, 41))
    weeks = int(rng.choice([60, 104, 104, 156]))
    multiple = rng.uniform(1.3, 1.8)
    if hard:
        stores, count = 1 if alone else int(rng.integers(6, 10)), int(rng.integers(10, 21))
        weeks, multiple = int(rng.choice([52, 78, 104])), rng.uniform(1.2, 1.4)
    dates = pd.date_range("2021-03-01", periods=weeks * 7, freq="D")[:: 1 if daily else 7]

    def dealt(values: np.ndarray | list[str], size: int) -> np.ndarray:
        return rng.permutation(np.resize(values, size))

    brand, category = dealt(_BRANDS, count), dealt(_CATEGORIES, count)
    segment = dealt(["Upscale", "Mainstream", "Value"], stores)
    region = dealt(["North", "South", "West"], stores)
    income, area = rng.lognormal(10.6, 0.25, stores), rng.lognormal(7, 0.4, stores)
    list_price = np.round(rng.lognormal(1.2, 0.35, count), 2)
    alder, soup = brand == "Alder", category == "Soup"
    shape = len(dates), stores, count

    def by_store(values: np.ndarray) -> np.ndarray:
        return values[None, :, None]

    def by_date(values: np.ndarray) -> np.ndarray:
        return np.asarray(values)[:, None, None]

    def walks(size: int, yearly: float) -> np.ndarray:
        steps = rng.normal(0, yearly * np.sqrt(weeks / 52 / len(dates)), (len(dates), 1, size))
        return steps.cumsum(axis=0)

    month = int(rng.integers(1, 13))
    wave = by_date(np.cos(2 * np.pi * ((dates.day_of_year - 15) / 365 - (month - 1) / 12)))
    summer = by_date(dates.month.isin((6, 7, 8)))
    dearness, wealth = (
        (logs - logs.mean()) / (logs.std() or 1) for logs in (np.log(list_price), np.log(income))
    )
    story, pattern = {
        STORIES[0]: (Story("Alder", "segment", "Upscale"), by_store(segment == "Upscale") * alder),
        STORIES[1]: (
            Story("Alder", "region", "North", more=False),
            -1.0 * by_store(region == "North") * alder,
        ),
        STORIES[2]: (Story("dearer products", "income", "higher"), by_store(wealth) * dearness / 3),
        STORIES[3]: (
            Story("Soup", "floor area", "higher"),
            by_store(area > np.median(area)) * soup,
        ),
        STORIES[4]: (Story("Soup", "season", MONTHS[month - 1]), wave * soup / 2),
        STORIES[5]: (
            Story("Alder", "season", MONTHS[month - 1]),
            by_date((dates + pd.Timedelta(days=3 * (not daily))).month == month) * alder,
        ),
        STORIES[6]: (Story("Soup", "season", "July"), summer * soup),
        STORIES[7]: (Story("Soup", "weekday", "Saturday"), by_date(dates.day_of_week > 4) * soup),
    }.get(kind, (None, 0.0))
    appeal = rng.normal(0, 0.6, count) + rng.normal(0, rng.uniform(0.03, 0.15), shape[1:])
    appeal = appeal + walks(count, rng.uniform(0, 0.2))
    cut = (rng.random((shape[0], 1, count)) < 0.12) & (rng.random(shape) < 0.8)
    offered = np.broadcast_to(rng.random(shape[1:]) < (1 if alone else 0.9), shape)
    price = list_price * np.ones(shape)
    of_brand = np.searchsorted(_BRANDS, brand)
    if "not carried" in kind:
        offered = offered & ~(by_store(region == "North") & alder)
    elif "priced higher" in kind:
        price *= 1 + 0.15 * by_store(segment == "Upscale") * alder
    elif "promoted" in kind:
        cut |= summer & alder & (rng.random((shape[0], 1, count)) < 0.6)
    elif "drift" in kind:
        appeal = appeal + walks(len(_BRANDS), 0.2)[..., of_brand]
    elif "own tastes" in kind:
        appeal = appeal + rng.normal(0, 0.2, (stores, len(_BRANDS)))[:, of_brand]
    price = np.round(price * (1 - cut * rng.uniform(0.1, 0.3, (shape[0], 1, count))), 2)

    pull = offered * np.exp(appeal) * (price / list_price) ** -rng.uniform(1.5, 3)
    same_category = category[:, None] == category
    pull *= (pull @ same_category + 1e-9) ** -rng.uniform(0, 0.4)
    pull *= np.exp(np.log(multiple) * pattern)
    traffic = by_store(area) * np.exp(0.2 * np.roll(wave, 9) + rng.normal(0, 0.08, (*shape[:2], 1)))
    mean = pull * traffic * rng.lognormal(0, rng.uniform(0.05, 0.3), shape)
    level = np.exp(rng.uniform(np.log(8), np.log(60))) * (4 if alone and not daily else 1)
    units = rng.poisson(mean * level / mean[offered].mean()).astype(float)

    sold = np.nonzero(units)
    lines = pd.DataFrame(dict(zip(("period", "location", "product"), sold, strict=True)))
    lines = lines.astype(np.int32).assign(price=price[sold], cost=np.nan, units=units[sold])
    names = tuple(f"{brand[at]} {category[at]} {at + 1}" for at in range(count))
    size = rng.choice(["250 g", "400 g", "1000 g"], count)
    products = pd.DataFrame({"brand": brand, "category": category, "size": size}, list(names))
    store_names = tuple(f"S{at + 1}" for at in range(stores))
    facts = {"segment": segment, "region": region, "income": income, "floor_area": area}
    history = SalesHistory(
        lines=lines.assign(revenue=lines["price"] * lines["units"]),
        levers=pd.DataFrame(index=lines.index),
        start=dates[0],
        period_count=len(dates),
        period_length="day" if daily else "week",
        products=products[[]] if "no tables" in kind else products,
        locations=pd.DataFrame({} if alone else facts, list(store_names)),
        product_names=names,
        location_names=store_names,
        simulated=True,
    )
    return Study(Reading.of(history)), story

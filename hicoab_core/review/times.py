"""When the shop is busy, and when its seasonal lines start and stop."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import ndimage, stats

from hicoab_core.arrays import ratio
from hicoab_core.features.seasons import YEAR, seasons
from hicoab_core.review.books import MOST_BARS, ShopBooks, largest, percent, some
from hicoab_core.review.findings import Exhibit, ShopFinding
from hicoab_core.review.noise import MOST_FREEDOM, Coefficient, regress
from hicoab_core.sales.summary import counted

# Times are uneven enough to plan for if the busiest takes this many times what the quietest does.
UNEVEN = 1.25
# A week is unusual if it differs by this factor from the median of so many weeks around it.
UNUSUAL, NEIGHBOURS = 1.1, 9
# An hour with sales on fewer than this share of days is outside the opening hours.
OPEN_SHARE = 0.25
# A season that starts within this many days is worth a reminder.
NOTICE_DAYS = 92
# Two years hold few starts and stops, so seasons get more of the allowance for false findings.
SEASON_ALARM = 0.04


def busy_times(books: ShopBooks) -> Iterator[ShopFinding]:
    if (takings := books.history.takings) is None and books.history.period_length == "day":
        dates = books.history.dates(books.offers.period)
        takings = pd.DataFrame({"date": dates, "hour": -1, "revenue": books.offers.revenue})
    if takings is None or takings.empty:
        return
    age = (takings["date"].max() - takings["date"]).dt.days
    takings = takings.assign(week=-(age // 7), day=takings["date"].dt.day_of_week)[age < 364]
    yield from _busy_days(books, takings)
    yield from _busy_hours(books, takings[takings["hour"] >= 0])


def _peaks(weekly: pd.DataFrame) -> pd.DataFrame:
    """Return each column's mean `amount`, with the busiest `marked` if they clearly differ.

    The rows are weeks, and NaN is a time when the shop was shut.
    """
    shares = (weekly.div(weekly.mean(axis=1), axis=0) - 1).fillna(0)
    test, mean = regress(shares.to_numpy(), weekly.index.to_numpy()), weekly.mean()
    uneven = test.clear(looks=2).any() and mean.max() > UNEVEN * mean.min()
    high = mean > (mean.mean() + mean.max()) / 2
    return pd.DataFrame({"amount": mean, "marked": high & uneven})


def _busy_days(books: ShopBooks, takings: pd.DataFrame) -> Iterator[ShopFinding]:
    weekly = takings.pivot_table("revenue", "week", "day", "sum")
    weekly = weekly.where(weekly > 0).loc[:, weekly.count() >= OPEN_SHARE * len(weekly)]
    table = _peaks(weekly).rename(index=lambda day: calendar.day_name[day])
    if not table["marked"].any():
        return
    amount = table["amount"]
    busy, rest = amount[table["marked"]], amount[~table["marked"]].mean()
    yield ShopFinding(
        "busy_times",
        f"{amount.idxmax()} is the busiest day, taking {amount.max() / amount.min():.1f} times "
        f"as much as {amount.idxmin()}.",
        f"On days that you open, that is {books.money(amount.max())} against "
        f"{books.money(amount.min())}.",
        f"Be best stocked on {some(list(busy.index), 6)}, and leave chores for {amount.idxmin()}.",
        (busy - rest).sum() * 52,
        Exhibit("Revenue on an average day", table.rename(index=lambda day: day[:3])),
        familiar=True,
    )


def _busy_hours(books: ShopBooks, takings: pd.DataFrame) -> Iterator[ShopFinding]:
    days = takings["date"].nunique()
    usual = takings[takings.groupby("hour")["date"].transform("nunique") >= OPEN_SHARE * days]
    weekly = usual.pivot_table("revenue", "week", "hour", "sum", fill_value=0)
    if weekly.shape[1] < 3 or not (table := _peaks(weekly))["marked"].any():
        return
    table["amount"] *= len(weekly) / days
    amount, total = table["amount"], takings["revenue"].sum()
    best = amount.reindex(range(24), fill_value=0).rolling(3, min_periods=1).sum()
    first, last = max(int(best.argmax()) - 2, amount.index[0]), int(best.argmax()) + 1
    slots = usual.groupby(["day", "hour"])["revenue"].sum()
    day, hour = slots.index[slots.argmax()]
    yield ShopFinding(
        "busy_times",
        f"{percent(best.max() * days / total)} of takings come between {first}:00 and {last}:00.",
        f"The busiest hour of the week starts at {hour}:00 on {calendar.day_name[day]}. The "
        f"hour from {amount.idxmin()}:00 takes least, at {books.money(amount.min())} a day.",
        f"Be fully stocked by {first}:00, and check that the quietest hours pay their wages.",
        (amount - amount[~table["marked"]].mean())[table["marked"]].sum() * days / len(weekly) * 52,
        Exhibit("Revenue on an average day, by hour", table),
        familiar=True,
    )


def unusual_periods(books: ShopBooks) -> Iterator[ShopFinding]:
    """Find the last year's weeks whose sales stood far from those of the weeks around them."""
    cell = books.offers.cells()[2]
    # Revenue is taken for each location and period of trading, so that a closure is not a dip.
    trading = books.by_product(1 / np.bincount(cell)[cell]).sum(axis=1)
    revenue = books.revenue.sum(axis=1)
    level = pd.Series(np.log(np.where(revenue > 0, ratio(revenue, trading), np.nan)))
    change = (level - level.rolling(NEIGHBOURS, NEIGHBOURS // 2, center=True).median()).to_numpy()
    # For normal noise, four fifths of the steps between weeks are within 1.8 standard deviations.
    noise = level.diff().abs().quantile(0.8) / 1.8
    clear = Coefficient(change[books.latest], noise, min(books.weeks // 2, MOST_FREEDOM)).clear()
    extra = -revenue * np.expm1(-change)
    clear &= np.abs(change[books.latest]) > np.log(UNUSUAL)
    if len(found := books.latest[largest(extra[books.latest], clear)]):
        names = books.dates(found).strftime("%B %Y" if books.unit == "month" else "%d %b %Y")
        told = list(names + [f" ({percent(each, True)})" for each in np.expm1(change[found])])
        yield ShopFinding(
            "unusual_period",
            f"Sales stood out in the {books.unit}{'s' if told[1:] else ''} of {some(told)}.",
            f"Each is set against the {books.unit}s around it, counting only time open.",
            "Find the cause, such as a holiday, a deal or a gap in supply, and plan for it.",
            extra[found[0]],
            Exhibit("Revenue against the usual", pd.DataFrame({"amount": extra[found]}, names)),
            familiar=True,
        )


def _seasons_repeat(books: ShopBooks) -> bool:
    """Whether products start and stop a year apart more often than in a range that only rotates."""
    on_sale = ndimage.grey_closing((books.units > 0) * 1, (books.quarter * 3 // 4 | 1, 1))
    edges = np.hstack([np.diff(on_sale, axis=0) == sign for sign in (1, -1)])
    near = ndimage.maximum_filter1d(edges, 5 if books.unit == "week" else 1, axis=0)[: -books.year]
    chance = edges[books.year :].sum(axis=0) @ near.sum(axis=0) / max(len(near), 1)
    return stats.poisson.sf((edges[books.year :] & near).sum() - 1, chance) < SEASON_ALARM


def seasonal_lines(books: ShopBooks) -> Iterator[ShopFinding]:
    """Say when seasonal products start and stop, as a reminder if any are about to start."""
    found = seasons(books.history).query("regular").sort_values("revenue", ascending=False)
    if not (books.material(found["revenue"].sum()) and _seasons_repeat(books)):
        return
    today = books.dates(np.array([books.weeks]))[0]
    wait = (found["starts"] - today.day_of_year) % YEAR
    coming = books.material(found["revenue"][wait <= NOTICE_DAYS].sum())
    told = found[wait <= NOTICE_DAYS] if coming else found
    names, worth = books.names(told.index), told["revenue"].sum()
    sentence = f"Seasonal lines bring {books.money(worth)} a year: {some(names)}."
    if coming:
        soon = counted(wait[told.index].max() // 7 + 1, "week")
        sentence = f"Seasons worth {books.money(worth)} start within {soon}: {some(names)}."
    listed, products = [], told.index.union(found.index, sort=False)
    for product in products[:MOST_BARS]:
        start = today + pd.Timedelta(days=wait[product])
        stop = start + pd.Timedelta(days=found["days"][product] - 1)
        name = books.history.product_names[product]
        listed.append(f"{name}, {start.day} {start:%b} to {stop.day} {stop:%b}")
    yield ShopFinding(
        "season",
        sentence,
        f"When they have sold: {'; '.join(listed)}.",
        "Line up supply before each starts, and run stock down before it stops.",
        worth,
        Exhibit("Revenue in a season", told[["revenue"]].set_axis(names).head(MOST_BARS)),
        books.ids(products),
        familiar=True,
    )

"""Finding rounds of lasting price changes, and measuring what each did to units and money."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, numbered, ratio, sum_by
from hicoab_core.review.books import MATERIAL, ShopBooks, largest
from hicoab_core.review.noise import Coefficient, regress
from hicoab_core.sales.history import LEAST_CUT

# In log price: the least change that counts, and the most that a price strays while it holds.
LEAST_STEP, STRAY = 0.02, 0.02
# A price lasts if it holds for this share of so many weeks or months on each side of the change.
HOLDS_FOR, HOLDS_SHARE = {"week": 7, "month": 3}, 0.75
# A posted price, unlike a market's or an average, jumps in under the first share of ordinary weeks
# that follow another. Those must make up the second share of all weeks.
MOST_JUMPS, LEAST_PLAIN = 0.25, 0.35
# Changes in one direction are a shop-wide round if in a quarter they reach this share of revenue.
# Otherwise a round is those of one category within so many weeks or months.
SHOP_WIDE, ROUND_LENGTH = 0.5, {"week": 4, "month": 1}
# Only the largest rounds of the last two years are measured, since each look costs power.
MOST_ROUNDS = 12
# A week counts if lines with this share of the usual sales are still at the prices compared.
LEAST_COVER = 0.5
# Unchanged lines are a comparison only if they sell this share of what the changed ones do.
LEAST_CONTROLS = 0.15
NO_COMPARISON = "their own earlier sales"


@dataclass(frozen=True, eq=False)
class PriceRound:
    """A round of changes that began in `week`, on lines with `share` of the shop's revenue.

    `step` and `response` are the changes in log price and log units. `old` and `new` are what a
    year's units, had they held, would earn at each price: profit if there are costs, else revenue.
    """

    week: int
    products: Ints
    share: float
    step: float
    response: Coefficient
    against: str
    old: float
    new: float


class LinePrices:
    """Each line's regular price and ordinary sales, in arrays of shape (weeks, lines).

    A line is a product in a location. Ordinary sales leave out promotions and stock-outs.
    """

    def __init__(self, books: ShopBooks) -> None:
        self.books, offers = books, books.offers
        pairs, line = numbered(offers.pairs(len(books.pooled)))
        self.location, self.product = np.divmod(pairs, len(books.pooled))
        plain = (offers.cut == 0) & ~books.mechanics.on(offers.levers).any(axis=1)
        plain &= (offers.ran_out == 0) & ~books.pooled[offers.product]
        ordinary = plain & (np.log(offers.price / offers.regular) < -LEAST_CUT)
        self.offered, self.units = (
            books.by_week(values, line, len(pairs))
            for values in (ordinary, ordinary * offers.units)
        )
        # Offers are in order of time, so each week keeps its last price and cost.
        self.log_price, self.cost = np.full((2, books.weeks, len(pairs)), np.nan)
        self.log_price[books.week, line] = np.log(offers.regular)
        self.cost[books.week, line] = offers.cost if books.history.has_costs else 0.0
        self.log_price = pd.DataFrame(self.log_price).ffill(limit=2).to_numpy()
        self.weight = sum_by(line, np.maximum(offers.revenue, 0))
        self.weight /= self.weight.sum()
        paid = np.full(self.units.shape, np.nan)
        sold = plain & (offers.units > 0)
        paid[books.week[sold], line[sold]] = np.log(offers.price[sold])
        jumps = np.abs(np.diff(paid, axis=0))
        moved, seen, listed = (
            sum_by(self.product, self.weight * each.sum(axis=0))
            for each in (jumps > STRAY, jumps >= 0, np.isfinite(self.log_price))
        )
        self.posted = ((moved < MOST_JUMPS * seen) & (seen > LEAST_PLAIN * listed))[self.product]

    def steps(self) -> pd.DataFrame:
        """Return each lasting change of two years: `week`, `line`, log price `before`, `after`."""
        hold, price = HOLDS_FOR[self.books.unit], self.log_price
        week, line = np.nonzero(np.abs(np.diff(price, axis=0, prepend=np.nan)) > LEAST_STEP / 2)
        first = max(hold, len(price) - 2 * self.books.year)
        judged = self.posted & (self.weight > 0)
        inside = (week >= first) & (week <= len(price) - hold) & judged[line]
        week, line = week[inside], line[inside]
        sides = price[week + np.arange(-hold, hold)[:, None], line].reshape(2, hold, len(week))
        before, after = levels = np.median(sides, axis=1)
        size = np.abs(after - before)
        steady = np.abs(sides - levels[:, None]) <= np.minimum(size / 3, STRAY)
        lasting = (steady.mean(axis=1) >= HOLDS_SHARE).all(axis=0) & (size >= LEAST_STEP)
        steps = pd.DataFrame({"week": week, "line": line, "before": before, "after": after})
        steps = steps[lasting]
        return steps[~(steps.groupby("line")["week"].diff() < hold)]

    def rounds(self) -> list[PriceRound]:
        """Gather the steps into rounds, the largest first, and measure each. They come by date."""
        steps, length = self.steps(), ROUND_LENGTH[self.books.unit]
        found: list[PriceRound] = []
        steps["size"] = self.weight[steps["line"]] * (steps["after"] - steps["before"])
        steps["category"] = self.books.category[self.product[steps["line"]]]
        while len(steps) and len(found) < MOST_ROUNDS:
            signs = [part for _, part in steps.groupby(steps["size"] > 0)]
            chosen = _busiest(signs, self.books.quarter)
            if self.weight[chosen["line"]].sum() < SHOP_WIDE:
                parts = [part for each in signs for _, part in each.groupby("category")]
                chosen = _busiest(parts, length)
            found.append(self._measured(chosen))
            steps = steps.drop(chosen.index)
        return sorted((each for each in found if each.share > MATERIAL), key=lambda each: each.week)

    def _measured(self, steps: pd.DataFrame) -> PriceRound:
        books, lines, start = self.books, steps["line"].to_numpy(), int(steps["week"].min())
        end = min(steps["week"].max() + books.year // 2, books.weeks)
        weeks = np.arange(max(start - books.year // 2, 0), end)
        changed = weeks[:, None] >= steps["week"].to_numpy()
        before, after = steps["before"].to_numpy(), steps["after"].to_numpy()
        own, usual = self._index(weeks, lines, np.where(changed, after, before), ~changed)
        exposure = np.average(changed, axis=1, weights=self.weight[lines])
        tried = {}
        for name, comparison in self._comparisons(weeks, lines, start, usual).items():
            known = np.isfinite(gap := own - comparison)
            tried[name] = regress(gap[known], weeks[known], exposure[known])
        # The steadiest comparison is used. Having none at all is the last resort.
        against = min(
            tried, key=lambda n: (np.isinf(tried[n].error), n == NO_COMPARISON, tried[n].reach)
        )
        response = tried[against]

        year = np.arange(max(end - books.year, 0), end)
        since = year[:, None] >= steps["week"].to_numpy()
        units = (self.units[year][:, lines] / np.exp(response.value * since)).mean(axis=0)
        # A change that was undone counts only for the part of a year in which it stood.
        later = np.arange(start, min(start + books.year, books.weeks))[:, None]
        undone = (self.log_price[later, lines] - before) / (after - before) < 0.5
        units *= 1 - (undone & (later >= steps["week"].to_numpy())).mean(axis=0)
        cost = np.nan_to_num(pd.DataFrame(self.cost[start:end, lines]).median())
        old, new = (books.year * units @ (np.exp(level) - cost) for level in (before, after))
        size = sum_by(self.product[lines], self.weight[lines])
        step = float(np.average(after - before, weights=self.weight[lines]))
        products = largest(size, size > 0)
        return PriceRound(start, products, size.sum(), step, response, against, old, new)

    def _comparisons(self, weeks: Ints, lines: Ints, start: int, usual: float) -> dict[str, Floats]:
        """Return, by name, each log index that the changed lines might otherwise have followed."""

        def unchanged(others: Ints, lag: int = 0) -> Floats:
            level = self.log_price[max(start - 1 - lag, 0), others]
            index, size = self._index(weeks - lag, others, level, weeks[:, None] < start)
            return np.where(size >= LEAST_CONTROLS * usual, index, np.nan)

        category = self.books.category[self.product]
        rest = ~np.isin(np.arange(len(category)), lines)
        same = np.isin(self.product, self.product[lines])
        # Rivals in the same category gain what these lose, so other categories are fairer.
        apart = ~np.isin(category, category[lines])
        return {
            "locations that kept the old price": unchanged(np.flatnonzero(rest & same)),
            "unchanged products": unchanged(np.flatnonzero(apart if apart.any() else ~same)),
            "the year before": unchanged(lines, self.books.year),
            NO_COMPARISON: np.zeros(len(weeks)),
        }

    def _index(self, weeks: Ints, lines: Ints, level: Floats, early: Bools) -> tuple[Floats, float]:
        """Return weekly log units against the `early` weeks' rate, and the usual weekly revenue.

        A line counts only while its log price is at `level`. A week with too few such is NaN.
        """
        cells = np.ix_(np.maximum(weeks, 0), lines)
        counted = (np.abs(self.log_price[cells] - level) <= STRAY) & (weeks >= 0)[:, None]
        price = np.nan_to_num(np.exp(np.atleast_2d(level)[0]))
        offered, sold = self.offered[cells] * counted, self.units[cells] * counted * price
        base = (offered * early).sum(axis=0)
        expected = offered @ ratio((sold * early).sum(axis=0), base)
        sold = np.maximum(sold @ (base > 0), 0)
        usual = np.quantile(expected, 0.9)
        # Half a unit keeps the logarithm finite in a week when nothing sold.
        half = price.sum() / max(len(price), 1) / 2
        index = np.log(ratio(sold + half, expected + half, 1.0))
        return np.where((expected > 0) & (expected >= LEAST_COVER * usual), index, np.nan), usual


def _busiest(parts: list[pd.DataFrame], length: int) -> pd.DataFrame:
    """Return the steps within one part and `length` weeks that moved prices most, one a line."""
    by_week = (np.bincount(part["week"], part["size"].abs()) for part in parts)
    moved = [np.convolve(each, np.ones(length)) for each in by_week]
    best = int(np.argmax([each.max() for each in moved]))
    steps, last = parts[best], int(moved[best].argmax())
    return steps[steps["week"].between(last - length + 1, last)].drop_duplicates("line")

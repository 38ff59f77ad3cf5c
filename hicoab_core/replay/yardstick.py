"""What each real change earned, found by comparing sales. No demand model is used."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, sum_by
from hicoab_core.demand import priors
from hicoab_core.demand.track_record import lasting_changes
from hicoab_core.features.regular_prices import PairSeries
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.promotions.mechanics import categories

# Fewer stores than this are too noisy a comparison, so the neighbouring periods stand alone.
FEWEST_CONTROLS = 5
# Prices within about this fraction of each other count as the same terms.
PRICE_BAND = 0.1


class Yardstick:
    """Compares the sales within `reach` periods of each change, at the ledger's costs."""

    def __init__(self, ledger: PromotionLedger) -> None:
        self.history, self.past = history, past = ledger.history, ledger.record.past
        self.reach, offers = priors.TRACK_PERIODS[history.period_length], past.offers
        self.money = ledger.pricing.of_lines(offers, past.promoted, ledger.record.costs.regular)
        self._series = series = PairSeries(offers, 0)
        self._previous = series.unsorted(np.roll(series.order, 1))
        self._ordinary = past.ordinary & ~past.promoted[self._previous] & (offers.ran_out == 0)
        self._category = pd.factorize(categories(history))[0][offers.product]

    def changes(self) -> pd.DataFrame:
        """Return a row for each change at each location, with its money over its `periods`.

        `own` is the product's own extra profit, `rivals` what its extra units would have earned on
        the rest of its category, and `size` the revenue at stake.
        """
        offers, reach, money = self.past.offers, self.reach, self.money
        found = lasting_changes(offers, self._series, reach)
        marks = [self._series.unsorted(mark) for mark in found.values()]
        position, line = np.nonzero([*marks, self.past.promoted])
        kind = np.array([*found, "Promotions"])[position]
        added, removed, promoted = (kind == k for k in ("Additions", "Removals", "Promotions"))
        period, location = offers.period[line] + removed, offers.location[line]
        old = np.where(added | removed | promoted, line, self._previous[line])

        before, since = self._mean_units(range(-reach, 0)), self._mean_units(range(reach))
        around = self._mean_units(range(-reach, 0), range(1, reach + 1))
        unchanged = self._window(np.any(marks, axis=0), range(-reach, reach)) == 0
        at = period, offers.product[line]
        lasting = np.where(removed, self._mean_units(range(1 - reach, 1))[line], before[line])
        lasting *= self._growth(before, since, unchanged)[at]
        passing = around[line] * self._growth(around, offers.units, self._ordinary)[at]
        baseline = np.select([added, promoted], [0, passing], lasting)
        units = np.select([removed, promoted], [0, offers.units[line]], since[line])

        # A cost that is only assumed from a margin must not move with the price.
        cost, old_price = money.cost[line if self.history.has_costs else old], offers.regular[old]
        margin = np.where(promoted, money.margin(offers)[line], offers.regular[line] - cost)
        own = units * margin - baseline * (old_price - cost) - promoted * money.lever_cost[line]
        periods = np.where(promoted, 1, reach)
        table = pd.DataFrame({"kind": kind, "period": period, "location": location})
        table = table.assign(product=at[1], periods=periods, old_price=old_price, cost=cost)
        table["own"] = periods * own
        table["rivals"] = periods * (units - baseline) * self._rivals_margin()[line]
        table["size"] = periods * np.where(added, units, baseline) * old_price
        # A store that is missing from the file for a while has not changed its range.
        traded = np.zeros((self.history.period_count, len(self.history.locations)), dtype=bool)
        traded[offers.period, offers.location] = True
        real = promoted | (traded[period, location] & traded[period - 1, location])
        return table[real & (table["size"] > 0) & (period + periods <= len(traded))].dropna()

    def taken_from_rivals(self) -> tuple[float, float]:
        """Return the share of a product's extra units that its rivals lose, and its error.

        Each line is given its product's mean units on those terms, for a store of its size. From
        one period to the next, a category's units follow the sum of those means with a slope of
        one if nothing is taken from rivals, and of zero if everything is.
        """
        offers = self.past.offers
        units, aisle = pd.Series(offers.units), [offers.location, self._category]
        scale = units.groupby(aisle).transform("mean")
        terms = [offers.product, np.round(np.log(offers.price) / PRICE_BAND), self.past.promoted]
        typical = units.groupby(terms).transform("sum") / scale.groupby(terms).transform("sum")
        totals = pd.DataFrame({"x": typical * scale, "y": units}).groupby([*aisle, offers.period])
        steps = totals.sum().groupby(level=[0, 1]).diff().dropna()
        x, y = steps["x"], steps["y"]
        slope = x @ y / (x @ x + 1e-9)
        misses = (x * (y - slope * x)).groupby(steps.index.get_level_values(-1) // self.reach).sum()
        return float(np.clip(1 - slope, 0, 1)), float(np.linalg.norm(misses) / (x @ x + 1e-9))

    def _window(self, values: np.ndarray, offsets: range) -> Floats:
        """Return each line's sum of `values` for its store and product, at `offsets` from it."""
        offers, order = self.past.offers, self._series.order
        # Each pair's periods follow the last pair's on one axis, with room for a window between.
        time = (offers.pairs() * (self.history.period_count + 2 * self.reach) + offers.period)[
            order
        ]
        low, high = (np.searchsorted(time, time + edge) for edge in (offsets.start, offsets.stop))
        running = np.append(0, np.cumsum(values[order]))
        return self._series.unsorted(running[high] - running[low])

    def _mean_units(self, *windows: range) -> Floats:
        """Return each line's mean units over the ordinary periods of `windows`, or else NaN."""
        units = sum(self._window(self._ordinary * self.past.offers.units, w) for w in windows)
        count = sum(self._window(self._ordinary, w) for w in windows)
        return units / np.where(count > 0, count, np.nan)

    def _growth(self, reference: Floats, units: Floats, control: np.ndarray) -> Floats:
        """(periods, products) The `control` lines' `units` over their `reference`, or else one."""
        shape = self.history.period_count, len(self.history.products)
        key = np.ravel_multi_index((self.past.offers.period, self.past.offers.product), shape)
        control = control & ~np.isnan(reference + units)
        count, sold, due = (
            sum_by(key[control], values[control], shape[0] * shape[1]).reshape(shape)
            for values in (control, units, reference)
        )
        return np.divide(sold, due, np.ones(shape), where=(count >= FEWEST_CONTROLS) & (due > 0))

    def _rivals_margin(self) -> Floats:
        """Return the mean profit on a unit of the rest of each line's category, there and then."""
        offers, sold = self.past.offers, np.maximum(self.past.offers.units, 0)
        aisle = offers.cells()[2] * (self._category.max() + 1) + self._category
        earned = sold * self.money.margin(offers)
        profit, units = (sum_by(aisle, values)[aisle] - values for values in (earned, sold))
        return np.divide(profit, units, np.zeros(len(offers)), where=units > 1e-6)

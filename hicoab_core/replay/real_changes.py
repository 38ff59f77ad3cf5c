"""The replay on what really happened: real changes, scored beforehand and measured afterwards."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from hicoab_core.arrays import Floats, sum_by, sum_on_grid
from hicoab_core.demand import priors
from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.gain import GainModel
from hicoab_core.demand.model import LineModel, LineSettings
from hicoab_core.demand.track_record import lasting_changes
from hicoab_core.evidence.fit import FitInputs
from hicoab_core.features.availability import infer_offers, latest_shelves
from hicoab_core.features.categories import categories
from hicoab_core.features.regular_prices import PairSeries
from hicoab_core.parallel import one_blas_thread
from hicoab_core.progress import Progress
from hicoab_core.promotions.finding import PromotedOffers
from hicoab_core.promotions.ledger import PromotionLedger, PromotionRecord
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import Offers, whole_periods

# Fewer stores than this are too noisy a comparison, so the neighbouring periods stand alone.
FEWEST_CONTROLS = 5
# Prices within about this fraction of each other count as the same terms.
PRICE_BAND = 0.1
# The last year is replayed, by quarters. A model needs two quarters before it to be worth asking.
MOST_QUARTERS, QUARTERS_TO_LEARN = 4, 2
# With fewer changes, or fewer products or stretches of time among them, an interval means little.
FEWEST_CHANGES, FEWEST_CLUSTERS = 20, 3
# A change's peers are those of its kind in the same third by size.
SIZE_BANDS = 3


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
        room = self.history.period_count + 2 * self.reach
        time = (offers.pairs() * room + offers.period)[order]
        low, high = (np.searchsorted(time, time + edge) for edge in (offsets.start, offsets.stop))
        running = np.append(0, np.cumsum(values[order]))
        return self._series.unsorted(running[high] - running[low])

    def _mean_units(self, *windows: range) -> Floats:
        """Return each line's mean units over the ordinary periods of `windows`, or else NaN."""
        units = sum(self._window(self._ordinary * self.past.offers.units, w) for w in windows)
        count = sum(self._window(self._ordinary, w) for w in windows)
        return units / np.where(count > 0, count, np.nan)

    def _growth(self, reference: Floats, units: Floats, control: np.ndarray) -> Floats:
        """Return the `control` lines' `units` over their `reference`, or else one.

        The shape is (periods, products).
        """
        shape = self.history.period_count, len(self.history.products)
        control = control & ~np.isnan(reference + units)
        at = self.past.offers.period[control], self.past.offers.product[control]
        count, sold, due = (sum_on_grid(at, v[control], shape) for v in (control, units, reference))
        return np.divide(sold, due, np.ones(shape), where=(count >= FEWEST_CONTROLS) & (due > 0))

    def _rivals_margin(self) -> Floats:
        """Return the mean profit on a unit of the rest of each line's category, there and then."""
        offers, sold = self.past.offers, np.maximum(self.past.offers.units, 0)
        aisle = offers.cells()[2] * (self._category.max() + 1) + self._category
        earned = sold * self.money.margin(offers)
        profit, units = (sum_by(aisle, values)[aisle] - values for values in (earned, sold))
        return np.divide(profit, units, np.zeros(len(offers)), where=units > 1e-6)


@dataclass(frozen=True, eq=False)
class RealChanges:
    """The merchant's real changes from the period `start` on, which is None in a short history.

    `changes` has a row for each `kind`, `period` and `product`, with the profit `predicted` and
    `earned`, and the yardstick's columns. `taken` is the share of extra units that came from
    rivals, and `taken_error` its standard error. Changes in one `stretch` of time share noise.
    """

    changes: pd.DataFrame
    start: int | None = None
    taken: float = 0.0
    taken_error: float = 0.0

    def compared(self, kind: str = "") -> pd.DataFrame | None:
        """Return the `count`, `earned` and 90% `low` and `high` of some changes, or None if few.

        The rows are those `approved`, those `refused`, and the `edge` of the approved over their
        peers. Intervals allow for shocks that a product, or a stretch of time, has in common.
        """
        changes = self.changes[self.changes["kind"] == kind] if kind else self.changes
        clusters = changes.filter(["product", "stretch"])
        if len(changes) < FEWEST_CHANGES or clusters.nunique().min() < FEWEST_CLUSTERS:
            return None
        approved, size = changes["predicted"] > 0, changes["size"]
        band = np.ceil(SIZE_BANDS * size.groupby(changes["kind"]).rank(pct=True))
        peers = [changes["kind"], band]
        share = size / size.groupby(peers).transform("sum")
        # Both factors of the edge are centred on the peers, so kind and size alone give none.
        favour = approved - (approved * share).groupby(peers).transform("sum")
        money, rows = changes[["earned", "rivals"]], {}
        excess = money - money.groupby(peers).transform("sum").mul(share, axis=0)
        sides = {"approved": (approved, money), "refused": (~approved, money)}
        for name, (weight, amounts) in (sides | {"edge": (favour, excess)}).items():
            earned, rivals = weight * amounts["earned"], weight @ amounts["rivals"]
            sums = (earned.groupby(clusters[key]).sum() for key in clusters)
            variance = sum(len(s) * s.var() for s in sums) + (self.taken_error * rivals) ** 2
            margin = stats.t.ppf(0.95, clusters.nunique().min() - 1) * variance**0.5
            count = (~approved if name == "refused" else approved).sum()
            rows[name] = count, earned.sum(), earned.sum() - margin, earned.sum() + margin
        return pd.DataFrame(rows, ["count", "earned", "low", "high"]).T


@one_blas_thread()
def replay_real_changes(
    reading: Reading, ledger: PromotionLedger, fit: FitInputs, progress: Progress
) -> RealChanges:
    """Score and measure the last year's changes, at the costs and funding of `ledger`.

    A quarter's fit ends before the earliest sales that measure its changes, so that a lucky or
    unlucky spell cannot move both a score and its yardstick.
    """
    yardstick, end = Yardstick(ledger), reading.history.period_count
    quarter = whole_periods(13, reading.history)
    earliest = yardstick.reach + QUARTERS_TO_LEARN * quarter
    starts = [at for at in range(end - MOST_QUARTERS * quarter, end, quarter) if at >= earliest]
    if not starts:
        return RealChanges(pd.DataFrame())
    lines, model = yardstick.changes().assign(predicted=np.nan), None
    for done, start in enumerate(starts):
        progress(done / len(starts), f"Scoring quarter {done + 1} of {len(starts)}")
        made = lines[lines["period"].between(start, start + quarter - 1)]
        known = replace(reading, history=reading.history.until(start - yardstick.reach))
        # Offers are inferred afresh, because later prices help to tell a cut from a lasting fall.
        offers = infer_offers(known.history, fit.offer)
        model = _fitted(known, offers, fit, model)
        for _, lasting in made[made["kind"] != "Promotions"].groupby("period"):
            lines.loc[lasting.index, "predicted"] = _lasting_scores(model, yardstick, lasting)
        then = replace(ledger, record=PromotionRecord(known, offers, model))
        if len(promoted := made[made["kind"] == "Promotions"]) and not then.empty:
            lines.loc[promoted.index, "predicted"] = _promotion_scores(then, yardstick, promoted)
    groups = lines.dropna().groupby(["kind", "period", "product"], as_index=False)
    changes = groups[["predicted", "own", "rivals", "size"]].sum()
    taken, error = yardstick.taken_from_rivals()
    changes["earned"] = changes["own"] - taken * changes["rivals"]
    changes["stretch"] = (changes["period"] - starts[0]) // (2 * yardstick.reach)
    return RealChanges(changes, starts[0], taken, error)


def _fitted(known: Reading, offers: Offers, fit: FitInputs, warm: LineModel | None) -> LineModel:
    """Fit with no validation or draws, at a penalty set from these sales' own noise."""
    settings = LineSettings(fit.actions, fit.contexts, 0.0)
    fitter = LineFitter(known.history, offers, settings)
    rounds = 1 if fitter.start(warm.shares if warm else None) else 2
    penalty = fit.spec.penalty or priors.FOLD_PENALTY_MULTIPLE * fitter.shares.noise_penalty()
    fitter.shares.walk([penalty] * rounds)
    model = fitter.corrected(fitter.model(replace(settings, penalty=penalty)))
    return replace(model, borrowing=fitter.borrowing(model))


def _lasting_scores(model: LineModel, yardstick: Yardstick, made: pd.DataFrame) -> pd.Series:
    """Return the profit of one period's unpromoted shelves, less that with each change undone."""
    history, offers, period = yardstick.history, yardstick.past.offers, made["period"].iloc[0]
    rows = offers.period == period
    now = yardstick.past.mechanics.without(offers.take(rows), np.ones(rows.sum(), dtype=bool))
    shelves, cost = latest_shelves(history, now), np.zeros(model.cost.shape)
    cost[now.location, now.product] = yardstick.money.cost[rows]
    cost[made["location"], made["product"]] = made["cost"]
    unseen = np.isnan(model.shares.frame.lines.usual_price)[offers.median_prices.index]
    known = model.conditions(history, period, offers.median_prices[unseen].to_dict())
    market = GainModel(model, history, period, "profit", replace(known, cost=cost)).market
    as_run, gains = market.expected(shelves), []
    # Locations do not affect each other, so one change in each is undone at a time.
    for _, batch in made.groupby(made.groupby("location").cumcount()):
        at = batch["location"], batch["product"]
        undone = replace(shelves, offered=shelves.offered.copy(), price=shelves.price.copy())
        undone.offered[at], undone.price[at] = batch["kind"] != "Additions", batch["old_price"]
        gains.append((as_run - market.expected(undone))[batch["location"]] * batch["periods"])
    return pd.concat(gains)


def _promotion_scores(then: PromotionLedger, yardstick: Yardstick, made: pd.DataFrame) -> pd.Series:
    """Return each promotion's predicted net profit, shared equally among its locations."""
    past = yardstick.past
    rows = np.isin(past.offers.period, made["period"])
    unknown = np.full(rows.sum(), np.nan)
    planned = replace(past.offers.take(rows), units=unknown, revenue=unknown)
    marks = past.promoted[rows], past.ordinary[rows], past.clearance[rows]
    marked = PromotedOffers(planned, *marks, then.record.mechanics)
    results = then.outlook(yardstick.history, marked).results.set_index(["period", "product"])
    return made.join(results, on=["period", "product"]).eval("profit_change / locations")

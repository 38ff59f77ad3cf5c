"""Reading a test from the sales that a history holds."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, ratio
from hicoab_core.planning.today import opening_period
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import Offers, SalesHistory
from hicoab_core.shop_tests.adjustment import YEAR, Adjustment
from hicoab_core.shop_tests.assignment import redealt
from hicoab_core.shop_tests.design import line_profit
from hicoab_core.shop_tests.inference import Comparison, LiftInterval, alpha_at
from hicoab_core.shop_tests.panels import footfall, panel, usual_sales
from hicoab_core.shop_tests.pooling import Pool
from hicoab_core.shop_tests.record import Conclusion, Readout, ShopTest
from hicoab_core.shop_tests.timetable import Timetable

# Selling none shows that a product was off the shelf only if this many units were to be expected.
TELLING_UNITS = 3
# A test was run if this share of its changes was seen, and this much more than in the control.
LEAST_FOLLOWED, LEAST_CONTRAST = 0.5, 0.25
# A promise is refuted where even this part of it lies above the interval.
REFUTED_PART = 0.5
# Beside a gap, takings below this part of what was expected mean that the location shut part-way.
PART_OPEN = 0.6
# A location trades regularly if it had sales in this share of so many recent periods.
_REGULAR, _RECENT_PERIODS = 0.9, 26
# A daily test of at least this many days can do without its last one.
_SPARES_A_DAY = 14


class Compliance:
    """Reads from the sales whether each changed line of a test was changed, in these `steps`."""

    def __init__(
        self, history: SalesHistory, offers: Offers, shop_test: ShopTest, steps: Ints
    ) -> None:
        shelves, first = shop_test.shelves, shop_test.first_period(history)
        self._shelves, self.line = shelves, np.nonzero(shelves.changed & shop_test.included())
        self._treated = np.array([shop_test.treated(step)[self.line] for step in steps])
        shape, due = self._treated.shape, [shop_test.shelves_in(step) for step in steps]
        self._due = np.array([each.changed[self.line] for each in due])
        self._prices = np.array([[s.price[self.line] for s in (d.control, d.test)] for d in due])
        self._levels = np.array([[s.levers[self.line] for s in (d.control, d.test)] for d in due])

        index = np.full(shelves.changed.shape, -1)
        index[self.line] = np.arange(shape[1])
        index = shelves.regridded(index, history, -1)
        during = np.flatnonzero(np.isin(offers.period, first + steps) & (offers.units > 0))
        step = np.searchsorted(first + steps, offers.period[during])
        location, product = offers.location[during], offers.product[during]
        own_location, _ = shelves.positions(history)
        traded = np.zeros((len(steps), len(shelves.locations) + 1), dtype=bool)
        traded[step, own_location[location]] = True
        self._open = traded[:, self.line[0]]

        line = index[location, product]
        at, during = (step[line >= 0], line[line >= 0]), during[line >= 0]
        # A promotion on top hides the new price from the till, but not from the regular price.
        self._paid, self._regular = np.full((2, *shape), np.nan)
        self._paid[at], self._regular[at] = offers.price[during], offers.regular[during]
        self._levers = np.full((*shape, len(shelves.levers)), np.nan)
        known = history.levers.columns.get_indexer(list(shelves.levers))
        self._levers[at] = np.pad(offers.levers[during], ((0, 0), (0, 1)))[:, known]

        self._rate = _rates(usual_sales(history, offers, offers.units, shelves, first))[self.line]

    def seen(self, in_test_arm: bool) -> Floats:
        """Return each changed line's share of periods in one arm that show the change.

        It is NaN where the sales cannot tell. A price or lever shows its change once it is more
        than half-way there.
        """
        cells, line = (self._treated == in_test_arm) & self._open & self._due, self.line
        sold = cells & ~np.isnan(self._paid)

        old, new = self._prices.swapaxes(0, 1)
        move = np.abs(np.log(new / old))
        paid, regular = (np.abs(np.log(p / new)) < move / 2 for p in (self._paid, self._regular))
        # A spell back at the old price can pass for a promotion on the new one.
        as_before = np.abs(np.log(self._paid / old)) < move / 4
        as_planned = (move == 0) | paid | (regular & ~as_before)
        old, new = self._levels.swapaxes(0, 1)
        near = (new == old) | (np.abs(self._levers - new) < np.abs(new - old) / 2)
        kept = ratio((sold & as_planned & near.all(axis=2)).sum(axis=0), sold.sum(axis=0), np.nan)

        ever = sold.any(axis=0)
        stocked = np.where(ever | (self._rate * cells.sum(axis=0) >= TELLING_UNITS), ever, np.nan)
        added, dropped = self._shelves.added[line], self._shelves.dropped[line]
        return np.select([added, dropped], [stocked, 1 - stocked], kept)


def mean_seen(shares: Floats) -> float:
    told = shares[~np.isnan(shares)]
    return float(told.mean()) if len(told) else np.nan


def _rates(units: Floats) -> Floats:
    """Units a period. A line with none takes half its product's share of its location's."""
    by_location = units.sum(axis=1, keepdims=True)
    stocking = ((units > 0) * by_location).sum(axis=0)
    share = ratio(units.sum(axis=0), stocking, np.nan)
    share = np.nan_to_num(share, nan=float(np.nanmedian(share)) if (stocking > 0).any() else 0)
    return np.where(units > 0, units, by_location * share / 2)


def read_test(history: SalesHistory, offers: Offers, shop_test: ShopTest) -> Readout | None:
    """The read-out at the latest look that the sales reach, or None if they reach none."""
    layout, first = shop_test.layout, shop_test.first_period(history)
    # A shop that shuts on the test's last day will never have sales for it.
    reached = opening_period(history, history.period_count)
    if history.period_length == "day" and shop_test.periods >= _SPARES_A_DAY:
        # Exports often stop a day short, and one day is too little to make this an early look.
        following = opening_period(history, reached + 1)
        reached = following if following >= first + shop_test.periods else reached
    held = min(reached - first, shop_test.stopped_after or shop_test.periods)
    looks = layout.timetable.looks
    if first < 1 or held < looks[0]:
        return None
    periods = int(looks[looks <= held][-1])
    timetable = _counting(layout.timetable, periods)
    busy, _ = footfall(history, offers, layout, range(first, first + shop_test.periods))

    def split(values: Floats) -> list[Floats]:
        whole = panel(history, offers, values, layout, first + shop_test.periods) / busy
        whole[:, first + periods :] = np.nan
        return np.split(whole, [first], axis=1)

    before, during = split(offers.revenue)
    part_open = _part_open(before, during[:, :periods], layout.timetable)
    measures = {"revenue": offers.revenue, "units": offers.units}
    profit = line_profit(history, offers, shop_test.shelves, shop_test.unit_costs)
    if profit is not None:
        measures["profit"] = profit
    measure = shop_test.measure if shop_test.measure in measures else "revenue"
    alpha = alpha_at(timetable, periods, len(shop_test.assignments))
    treated = timetable.by_period(shop_test.assignments[0]) > 0.5
    lifts = {}
    for name, values in measures.items():
        past, sales = split(values)
        sales[:, :periods][part_open] = np.nan
        adjustment = Adjustment.learn(past, layout.timetable).with_covariates(shop_test.covariates)
        lifts[name] = Comparison(sales, adjustment, timetable, shop_test.assignments).lift(alpha)
        if name == measure:
            arms = _arms(past, sales[:, :periods], adjustment, treated, timetable)
            taken = float(np.nansum(sales * (treated & timetable.counted)))

    lift, complete = lifts[measure], periods == shop_test.periods
    compliance = Compliance(history, offers, shop_test, np.flatnonzero(timetable.counted[:periods]))
    seen = compliance.seen(in_test_arm=True)
    followed, leaked = mean_seen(seen), mean_seen(compliance.seen(in_test_arm=False))
    outcome = _outcome(lift, shop_test.promised, followed, leaked, complete)
    notes = _gaps(history, shop_test, before, during[:, :periods], part_open)
    if outcome != "not run":
        notes += _lapses(history, shop_test, pd.Series(seen).groupby(compliance.line[0]).mean())
    if not complete and shop_test.stopped_after is None:
        notes += _awaited(history, shop_test, held - periods, lift)
    readout = Readout(
        periods=periods,
        complete=complete,
        confidence=1 - alpha,
        lifts=lifts,
        measure=measure,
        followed=followed,
        leaked=leaked,
        outcome=outcome,
        earned=taken * lift.estimate / (1 + lift.estimate) if lift.estimate > -1 else np.nan,
        arms=arms,
        notes=(*notes, *_against_holdouts(history, offers, shop_test)),
    )
    if not shop_test.decisions:
        return readout
    parts = [replace(p, readout=read_test(history, offers, p)) for p in shop_test.parts]
    return Pool(history, offers, measures, shop_test, parts).read(readout)


def _against_holdouts(history: SalesHistory, offers: Offers, shop_test: ShopTest) -> list[str]:
    """Return a note on the lift in revenue over any holdouts, in the year after the test."""
    first, length = shop_test.first_period(history), history.period_length
    end = first + shop_test.periods
    periods = min(history.period_count - end, YEAR[length])
    if not shop_test.holdouts or periods < 1:
        return []
    everyone = (*shop_test.holdouts, *shop_test.layout.locations)
    layout = replace(shop_test.layout, locations=everyone, zones=())
    sales = panel(history, offers, offers.revenue, layout, end + periods)
    timetable = Timetable.of("locations", periods, length)
    deals = redealt(np.arange(len(everyone))[:, None] >= len(shop_test.holdouts))
    adjustment = Adjustment.learn(sales[:, :first], timetable)
    lift = Comparison(sales[:, end:], adjustment, timetable, deals).lift()
    ends = f"{lift.low:+.1%} to {lift.high:+.1%}" if lift.half_width < np.inf else "too few to say"
    return [f"Since the test, revenue is {lift.estimate:+.1%} against the holdouts ({ends})."]


def _counting(timetable: Timetable, periods: int) -> Timetable:
    """Return the timetable, with every period counted if the look falls within settling time."""
    if timetable.counted[:periods].any():
        return timetable
    return replace(timetable, counted=np.ones(timetable.periods, bool))


def _outcome(
    lift: LiftInterval, promised: LiftInterval, followed: float, leaked: float, complete: bool
) -> Conclusion:
    """Return the conclusion. A finished test also fails if it rules out half the promised lift."""
    if followed < LEAST_FOLLOWED or followed - leaked < LEAST_CONTRAST:
        return "not run"
    if lift.low > 0:
        return "worked"
    refuted = complete and lift.high < REFUTED_PART * promised.estimate
    return "failed" if lift.high < 0 or refuted else "unclear"


def _regular(before: Floats) -> Bools:
    """The rows that have lately had sales whenever any row had."""
    seen = ~np.isnan(before)
    seen = seen[:, seen.any(axis=0)][:, -_RECENT_PERIODS:]
    return seen.sum(axis=1) >= _REGULAR * seen.shape[1]


def _part_open(before: Floats, during: Floats, timetable: Timetable) -> Bools:
    """Return where a location shut or reopened part-way.

    The shape is (rows, periods). The rule is blind to the arms.
    """
    gap = np.isnan(during) & ~np.isnan(during).all(axis=0) & _regular(before)[:, None]
    if not gap.any():
        return gap
    beside = np.pad(gap, ((0, 0), (1, 1)))
    baseline = Adjustment.learn(before, timetable).baseline[:, : during.shape[1]]
    took = pd.DataFrame(ratio(during, baseline, np.nan))
    return (beside[:, 2:] | beside[:, :-2]) & (took < PART_OPEN * took.median()).to_numpy()


def _arms(
    past: Floats, sales: Floats, adjustment: Adjustment, treated: Bools, timetable: Timetable
) -> pd.DataFrame:
    """Return `Readout.arms`: each arm's sales against its baseline, period by period."""
    periods = sales.shape[1]
    lead = min(past.shape[1], max(timetable.periods, 8)) if timetable.blocks == 1 else 0
    sales = np.hstack([past[:, past.shape[1] - lead :], sales])
    step = np.maximum(np.arange(-lead, periods), 0)
    baseline, treated = adjustment.baseline[:, step], treated[:, step]

    def index(arm: Bools) -> Floats:
        arm = arm & ~np.isnan(sales) & (baseline > 0)
        return ratio(np.where(arm, sales, 0).sum(axis=0), (baseline * arm).sum(axis=0), np.nan)

    columns = {"test": index(treated), "control": index(~treated)}
    return pd.DataFrame(columns, index=np.arange(-lead, periods))


def _gaps(
    history: SalesHistory, shop_test: ShopTest, before: Floats, during: Floats, part_open: Bools
) -> list[str]:
    """Return notes on missing sales, which are left out of both arms and never counted as zero."""
    first, length = shop_test.first_period(history), history.period_length
    missing = np.isnan(during)
    empty = missing.min(axis=0)
    shut = np.zeros_like(empty)
    if length == "day":
        weekdays = np.flatnonzero(~np.isnan(before).all(axis=0)) % 7
        shut = ~np.isin((first + np.arange(len(empty))) % 7, weekdays)
    notes = []
    if (empty & ~shut).any():
        dates = listing(history.period_labels(first + np.flatnonzero(empty & ~shut)))
        notes.append(f"There are no sales at all for {dates}, so the test is read without them.")
    if shop_test.layout.together or shop_test.layout.zones or empty.all():
        return notes
    missing = missing[:, ~empty]
    absent = missing.all(axis=1)
    regular = _regular(before) & ~absent
    closed = regular & missing[:, -1]
    kinds = {
        "No sales during the test, so left out of it": absent,
        "Sales stop part-way, as if closed, so counted only until then": closed,
        f"Some {length}s are missing, so counted on the rest": regular
        & missing.any(axis=1)
        & ~closed,
        f"Open for only part of a {length}, which is left out": part_open.any(axis=1),
    }
    ids = np.array(shop_test.layout.locations, dtype=object)
    return notes + [f"{why}: {_named(history, ids[at])}." for why, at in kinds.items() if at.any()]


def _awaited(
    history: SalesHistory, shop_test: ShopTest, unread: int, lift: LiftInterval
) -> list[str]:
    """Return a note on what an early look lacks, such as `unread` periods, and what it awaits."""
    whole = "blocks" if shop_test.layout.timetable.blocks > 1 else "weeks"
    reasons = [f"Until its end, the test is read only in whole {whole}."] if unread > 0 else []
    if not np.isfinite([lift.low, lift.high]).all():
        reasons.append("This test is too small to give an interval at an early look.")
    ends = np.array([history.period_count, shop_test.first_period(history) + shop_test.periods - 1])
    missing = " to ".join(dict.fromkeys(history.period_labels(ends)))
    return [" ".join([*reasons, f"Add the sales for {missing} to complete it."])] if reasons else []


def _lapses(history: SalesHistory, shop_test: ShopTest, by_location: pd.Series) -> list[str]:
    """Return a note naming the locations that made few of their changes, if there are any."""
    lapsed = by_location.index[by_location < LEAST_FOLLOWED]
    if lapsed.empty or shop_test.layout.together:
        return []
    names = _named(history, np.array(shop_test.shelves.locations, dtype=object)[lapsed])
    return [
        f"Under half of the changes show at {names}. They still count in the test arm, so the "
        "lift understates what the changes do."
    ]


def _named(history: SalesHistory, ids: np.ndarray) -> str:
    names = dict(zip(history.locations.index, history.location_names, strict=True))
    return listing([str(names.get(location, location)) for location in ids], most=8)

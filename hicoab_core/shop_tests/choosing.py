"""Sorting changes into decisions, and choosing those whose answers are worth having."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd
from scipy import special, stats

from hicoab_core.arrays import Bools, linked_groups, ratio
from hicoab_core.planning.practical.conventions import ShopConventions
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers
from hicoab_core.shop_tests.assignment import FEWEST_WAYS
from hicoab_core.shop_tests.design import LOST_ON_DROPPING, Proposal, exposure, measure_of
from hicoab_core.shop_tests.inference import ALPHA, LiftInterval
from hicoab_core.shop_tests.layouts import deal_of
from hicoab_core.shop_tests.panels import category_numbers, footfall, panel, recent_sales
from hicoab_core.shop_tests.pooling import DIVERSION
from hicoab_core.shop_tests.power import WANTED_POWER, Backtest, PowerCurve
from hicoab_core.shop_tests.record import ShopTest
from hicoab_core.shop_tests.timetable import Timetable
from hicoab_core.shop_tests.trials import tied_products

MOST_WEIGHED, MOST_DECISIONS = 60, 20
# Below this power, a test is more likely than not to end unclear.
EVEN_CHANCE = 0.5
# A trial predicts nothing, so it looks for an elasticity that is typical of groceries.
TRIAL_ELASTICITY = -1.5
# An answer worth less than this share of the best one is too small to matter.
LEAST_VALUE = 0.005
# The standard deviation of a predicted worth, as a share of it, beyond the doubt about elasticity.
WORTH_DOUBT = 0.3
# A decision that history supports is clear if its worth is this many standard deviations up.
CLEAR_FROM = 2.5
# The periods after a promotion in which shoppers are still using up what they bought.
DIP = {"day": 28, "week": 4, "month": 1}
# The kinds of change. A decision that holds several is of the first.
PROMOTION, RANGE, RISE, CUT = range(4)


class Chooser:
    """Makes tests of a proposal's decisions, out of the test of the `whole` of it."""

    def __init__(self, offers: Offers, proposal: Proposal, whole: ShopTest) -> None:
        self._offers, self._proposal, self._whole = offers, proposal, whole
        history, shelves, inside = proposal.history, proposal.shelves, whole.included()
        start = whole.first_period(history)
        rewards = offers.units, measure_of(offers, proposal, whole.layout, start)[1], offers.revenue
        usual = (recent_sales(history, offers, values, start) * inside for values in rewards)
        self._units, self._reward, self._revenue = usual
        lift = np.expm1(TRIAL_ELASTICITY * shelves.price_move) - LOST_ON_DROPPING * shelves.dropped
        guessed = 0 * lift, lift * self._units
        expected = guessed if proposal.expected is None else proposal.expected
        self._worth, self.units_change = (grid * inside for grid in expected)
        self.category = category_numbers(history, shelves)
        promoted = (shelves.control.levers != shelves.test.levers).any(axis=2) | bool(whole.by_step)
        kinds = [shelves.added | shelves.dropped, promoted, shelves.price_move > 0]
        self.kind = np.select(kinds, [RANGE, PROMOTION, RISE], CUT)

    def linked(self) -> list[Bools]:
        """Return the lines of the decisions that are not already clear, from the most doubted.

        A product's changes of one kind are one decision in all locations. It is joined to those of
        products tied to it by price, and to those that it trades a slot with.
        """
        proposal, changed = self._proposal, self._proposal.shelves.changed
        location, product = line = np.nonzero(changed)
        tied = tied_products(ShopConventions.of(proposal.history, self._offers))
        node = self.kind * len(tied) + np.arange(len(tied))
        # Where no plan says which products trade places, all that do so in a category are joined.
        swapped = (self.kind[line] == RANGE) & (not proposal.joined)
        group = np.where(swapped, len(tied) + 1 + self.category[product], tied[product])
        links = [(node[line], pd.Series(node[line]).groupby([location, group]).transform("first"))]
        for lines in proposal.joined:
            links.append((node[lines & changed], np.roll(node[lines & changed], 1)))
        first, second = np.hstack(links)
        number = linked_groups(first, second, node.max() + 1)[node]
        taking_part = np.unique(number[changed & self._whole.included()])
        found = [changed & (number == each) for each in taking_part]

        def is_clear(lines: Bools) -> bool:
            worth = self._worth[lines].sum()
            return self._trusted(lines) and worth > CLEAR_FROM * self._doubt(lines)

        doubted = [lines for lines in found if not is_clear(lines)]
        return sorted(doubted or found, key=self._doubt, reverse=True)[:MOST_WEIGHED]

    def weighed(self, lines: Bools, timetable: Timetable) -> ShopTest:
        """Return the test of changing `lines`, with its power and value, but no arms of its own."""
        whole, history, offers = self._whole, self._proposal.history, self._offers
        shelves, products = whole.shelves.only(lines), lines.any(axis=0)
        if (shelves.added.any(axis=1) != shelves.dropped.any(axis=1)).any():
            # A product that only comes, or only goes, is judged on its whole category.
            products = np.isin(self.category, self.category[products])
        if self.kind[lines].min() == PROMOTION:
            running = [each.changed[lines].any() for each in whole.by_step] or timetable.block >= 0
            since = np.convolve(running, np.ones(1 + DIP[history.period_length]))
            timetable = replace(timetable, counted=since[: timetable.periods] > 0)
        ids, inside = np.array(whole.layout.locations), lines.any(axis=1)
        own = np.isin(ids, np.array(shelves.locations)[inside])
        sales = pd.Series(self._revenue.sum(axis=0), shelves.products)[products]
        layout = replace(
            whole.layout,
            timetable=timetable,
            locations=tuple(ids[own].tolist()),
            zones=tuple(whole.layout.row_of_location[own].tolist()) if whole.layout.zones else (),
            measured=tuple(sales.sort_values(ascending=False).index),
        )
        layout = replace(layout, changed=layout.rows // 2 if timetable.blocks == 1 else layout.rows)
        measured = np.ix_(inside, products)
        units, reward = (abs(grid[measured].sum()) + 1e-9 for grid in (self._units, self._reward))
        worth, lift = self._worth[lines].sum(), self.units_change[lines].sum() / units
        # A swap or a promotion may earn more on the same units, so it is its worth that must show.
        sought = worth / reward if self.kind[lines].min() <= RANGE and worth else lift
        share = timetable.counted.mean() if whole.by_step else 1.0
        if self.kind[lines].min() == PROMOTION and not whole.by_step:
            sought *= 2 / 3  # It stops for the last third, to show its dip.

        count, curve = history.period_count, PowerCurve(np.array([np.inf]))
        if deal_of(layout).ways >= FEWEST_WAYS:
            busy, _ = footfall(history, offers, layout, range(count, count))
            past = panel(history, offers, offers.units, layout, count) / busy
            curve = Backtest(past, timetable, 16 if layout.rows == 1 else 8).curve(deal_of(layout))
        noise = min(curve.detectable, 1e6) / special.ndtri([1 - ALPHA / 2, WANTED_POWER]).sum()
        error = reward * np.hypot(noise * share, DIVERSION.sd * lift)
        value = _value(worth, self._doubt(lines), error, self._trusted(lines))
        # As in the plan, a year counts only the part of these products' sales that is not on a cut.
        sold = offers.revenue * np.take(products, offers.product)
        year = PERIODS_PER_YEAR[history.period_length] * ratio(sold @ (offers.cut == 0), sold.sum())
        steps = [each.only(lines) for each in whole.by_step] or [shelves] * timetable.periods
        return replace(
            whole,
            shelves=shelves,
            layout=layout,
            promised=LiftInterval(worth / reward / share if worth else np.nan),
            sought=float(sought / share),
            power=curve.power(sought / share),
            detectable=curve.detectable,
            may_cost=float(sum((self._revenue * exposure(each)).sum() for each in steps) / 2),
            value=value * (len(whole.by_step) or float(year)),
        )

    def chosen(self, changes: list[Bools], timetable: Timetable) -> list[ShopTest]:
        """Return the tests that are worth running, the most valuable first.

        Changes that cannot be answered alone are joined with others of their kind and category.
        """

        def joined(first: ShopTest, second: ShopTest) -> ShopTest:
            return self.weighed(first.shelves.changed | second.shelves.changed, timetable)

        def place(test: ShopTest) -> tuple[int, int]:
            lines = test.shelves.changed
            return self.kind[lines].min(), self.category[lines.any(axis=0)].min()

        # One shop has few stretches to try, so the join that first looks strong is flattered.
        enough = 0.9 if self._whole.layout.rows == 1 else WANTED_POWER
        alone = [self.weighed(lines, timetable) for lines in changes]
        found = [test for test in alone if test.power >= EVEN_CHANCE]
        weak = sorted((test for test in alone if test.power < EVEN_CHANCE), key=place)
        for _, alike in groupby(weak, key=lambda test: place(test)[0]):
            bundles: list[ShopTest] = []
            for test in alike:
                growing = bundles and bundles[-1].power < enough
                bundles.append(joined(bundles.pop(), test) if growing else test)
            if len(bundles) > 1 and bundles[-1].power < EVEN_CHANCE:
                bundles[-2:] = [joined(*bundles[-2:])]
            found += bundles
        found = [test for test in found if test.power >= EVEN_CHANCE / 2] or found
        found.sort(key=lambda test: -test.value)
        return [t for t in found[:MOST_DECISIONS] if t.value >= LEAST_VALUE * found[0].value]

    def _doubt(self, lines: Bools) -> float:
        """The standard deviation of a decision's true worth, were its elasticity out by one."""
        at_stake = np.abs(self._reward * exposure(self._whole.shelves))[lines].sum()
        return float(np.hypot(WORTH_DOUBT * self._worth[lines].sum(), at_stake))

    def _trusted(self, lines: Bools) -> bool:
        return bool((lines <= self._proposal.trusted).all())


def _value(worth: float, doubt: float, error: float, trusted: bool) -> float:
    """Return the expected value of sample information, for one period.

    The true worth is normal about `worth`, with the standard deviation `doubt`, and is measured
    with the standard `error`. A `trusted` decision is made unless the test says to undo it, and any
    other only if the test says to keep it.
    """
    spread, gain = np.hypot(doubt, error), -worth if trusted else worth
    margin = (gain - special.ndtri(1 - ALPHA / 2) * error) / spread
    return max(float(gain * special.ndtr(margin) + doubt**2 / spread * stats.norm.pdf(margin)), 0.0)

"""Designing a test: its layout, its arms, and what it could find and cost."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats
from hicoab_core.planning.rules import require
from hicoab_core.progress import Progress, silent
from hicoab_core.sales.history import Offers, Reward, SalesHistory
from hicoab_core.shop_tests import layouts, record
from hicoab_core.shop_tests.adjustment import Adjustment
from hicoab_core.shop_tests.change import TwoShelves
from hicoab_core.shop_tests.inference import LiftInterval
from hicoab_core.shop_tests.panels import panel, recent_sales
from hicoab_core.shop_tests.power import WANTED_POWER, Backtest

FEWEST_PAST_PERIODS = 4
# The part of a dropped product's sales that is taken as lost, if things go badly.
LOST_ON_DROPPING = 0.5


@dataclass(frozen=True, eq=False)
class Proposal:
    """Something to test, from `period` on. `history` holds any new products.

    `promised` is the predicted lift over all locations, and `worth` how the locations share it.
    The last four serve a test of decisions. `expected` (2, L, J) is what each line's change should
    be worth in a period, and should do to its own units. Each of `joined` marks lines that change
    together. `trusted` lines would be changed with no test. `by_step` is as for a `ShopTest`.
    """

    name: str
    subject: record.Subject
    history: SalesHistory
    period: int
    shelves: TwoShelves
    measure: Reward
    regular_prices: Floats
    promised: LiftInterval = field(default_factory=LiftInterval)
    worth: Floats | None = None
    setting: layouts.Setting = field(default_factory=layouts.Setting)
    unit_costs: Floats | None = None
    expected: Floats | None = None
    joined: tuple[Bools, ...] = ()
    trusted: Bools | bool = False
    by_step: tuple[TwoShelves, ...] = ()


def design_test(
    offers: Offers, proposal: Proposal, spec: record.ShopTestSpec, progress: Progress = silent
) -> record.ShopTest:
    """Return the test of a proposal, with its arms dealt.

    Unless `spec` gives a length, it is lengthened to the first that has enough power, if any has.
    """
    history, shelves = proposal.history, proposal.shelves
    traded = len(np.unique(offers.period))
    require(
        traded >= FEWEST_PAST_PERIODS,
        f"A test is judged against the time before it, so it needs at least "
        f"{FEWEST_PAST_PERIODS} {history.period_length}s of sales, not {traded}. Add more history.",
    )
    start = proposal.period + spec.delay
    revenue = recent_sales(history, offers, offers.revenue, start)
    layout = layouts.choose_layout(history, shelves, revenue, spec, proposal.setting)
    measure, rewards = measure_of(offers, proposal, layout, start)
    past = panel(history, offers, rewards, layout, start)

    inside = np.isin(shelves.locations, layout.locations)[:, None]
    inside = inside & np.isin(shelves.products, layout.products or shelves.products)
    promised = _promised(proposal, recent_sales(history, offers, rewards, start), inside)
    if measure != proposal.measure:
        promised = LiftInterval()
    at_risk = float((revenue * inside * exposure(shelves)).sum())
    sought = promised.estimate
    if np.isnan(sought):
        sought = at_risk / float((revenue * inside).sum()) / 2

    table = _alternatives(past[:, : history.period_count], layout, sought, at_risk, progress)
    own = table[table["changed"] == layout.changed].set_index("periods")
    periods = layout.timetable.periods
    strong = own.index[(own["power"] >= WANTED_POWER) & (own.index >= periods)]
    if spec.periods is None and len(strong):
        periods = int(strong[0])
    layout = layouts.lasting(layout, periods)
    adjustment = Adjustment.learn(past, layout.timetable)
    # The start is part of the seed, so that one test after another does not reuse the same arms.
    rng = np.random.default_rng([spec.seed, start])
    return record.ShopTest(
        name=proposal.name,
        subject=proposal.subject,
        shelves=shelves,
        spec=spec,
        layout=layout,
        start=record.period_number(history, start),
        measure=measure,
        assignments=layouts.deal_of(layout).assignments(adjustment, rng),
        promised=promised,
        sought=float(sought),
        power=float(own.at[periods, "power"]),
        detectable=float(own.at[periods, "detectable"]),
        may_cost=float(own.at[periods, "may_cost"]),
        alternatives=table,
        regular_prices=proposal.regular_prices,
        unit_costs=proposal.unit_costs,
    )


def line_profit(
    history: SalesHistory, offers: Offers, shelves: TwoShelves, unit_costs: Floats | None
) -> Floats | None:
    """Each offer's profit: at its own cost, or else at the one assumed when the test was made."""
    if history.has_costs:
        return offers.rewards("profit")
    if unit_costs is None:
        return None
    cost = shelves.regridded(unit_costs, history, np.nan)[offers.location, offers.product]
    typical = offers.price * np.nanmedian(unit_costs / shelves.control.price)
    return offers.revenue - np.where(np.isnan(cost), typical, cost) * offers.units


def measure_of(
    offers: Offers, proposal: Proposal, layout: record.ShopTestLayout, start: int
) -> tuple[Reward, Floats]:
    """Return the aim and its value for each offer, or revenue if there is no profit to lift."""
    history = proposal.history
    if proposal.measure == "profit":
        profit = line_profit(history, offers, proposal.shelves, proposal.unit_costs)
        if profit is not None and np.nansum(panel(history, offers, profit, layout, start)) > 0:
            return "profit", profit
    return "revenue", offers.revenue


def _promised(proposal: Proposal, rewards: Floats, inside: np.ndarray) -> LiftInterval:
    """The promise, as a share of what the lines in the test take."""
    promised, worth, whole = proposal.promised, proposal.worth, (rewards * inside).sum()
    if np.isnan(promised.estimate) or whole <= 0:
        return LiftInterval()
    scale = rewards.sum() / whole
    if worth is not None and worth.sum() != 0:
        scale *= worth[inside.any(axis=1)].sum() / worth.sum()
    low, high = sorted([scale * promised.low, scale * promised.high])
    return LiftInterval(float(scale * promised.estimate), float(low), float(high))


def exposure(shelves: TwoShelves) -> Floats:
    """The share of each line's revenue that is lost if the change goes badly.

    A cut then wins no units, and a rise loses twice as many, in per cent, as the price went up.
    """
    return -np.expm1(-np.abs(shelves.price_move)) + LOST_ON_DROPPING * shelves.dropped


def _alternatives(
    past: Floats, layout: record.ShopTestLayout, sought: float, at_risk: float, progress: Progress
) -> pd.DataFrame:
    """Return `ShopTest.alternatives`, by backtesting other lengths and sizes on the `past`."""
    timetable, rows = layout.timetable, []
    sizes = {layout.changed}
    if layout.design == "locations":
        sizes |= {layout.rows // 8, layout.rows // 4, layout.rows // 2}
    spans = sorted({timetable.periods, *layouts.lengths(layout.design, timetable.period_length)})
    for done, periods in enumerate(spans):
        progress(done / len(spans), "Trying the test on your past sales")
        longer = layouts.lasting(layout, periods)
        backtest = Backtest(past, longer.timetable)
        for changed in sorted(sizes):
            if layouts.is_feasible(other := replace(longer, changed=changed)):
                curve = backtest.curve(layouts.deal_of(other))
                share = changed / layout.rows / (2 if layout.design == "calendar" else 1)
                figures = curve.power(sought), curve.detectable, at_risk * share * periods
                rows.append((periods, changed, *figures))
    return pd.DataFrame(rows, columns=["periods", "changed", "power", "detectable", "may_cost"])

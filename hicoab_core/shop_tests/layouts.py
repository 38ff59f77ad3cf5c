"""Choosing the kind of test that suits a shop, and saying why."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, sum_by
from hicoab_core.planning.rules import require
from hicoab_core.sales.history import PeriodLength, SalesHistory
from hicoab_core.sales.summary import counted
from hicoab_core.shop_tests.assignment import FEWEST_WAYS, Deal
from hicoab_core.shop_tests.change import TwoShelves
from hicoab_core.shop_tests.record import ShopTestLayout, ShopTestSpec
from hicoab_core.shop_tests.timetable import Design, Timetable

# A split needs this many rows, and as much evenness as this many of one size would have.
FEWEST_TO_SPLIT, FEWEST_IN_EFFECT = 8, 5
FEWEST_PRODUCTS_TO_SPLIT = 16
# With less evenness than this, one location is nearly the whole business.
ONE_IN_EFFECT = 1.5
_SPLIT_LENGTHS = {"day": (28, 56, 91), "week": (4, 8, 13), "month": (2, 3, 6)}
_CALENDAR_LENGTHS = {"day": (28, 56, 112), "week": (8, 16, 24), "month": (6, 8, 12)}


@dataclass(frozen=True)
class Setting:
    """What bears on the design, beyond the sales.

    `one_price_list` holds for a web shop, whose locations are only buyers' addresses.
    `independent` says that the changed products take little from the others. Locations with one
    number in `zones` must have the same prices.
    """

    one_price_list: bool = False
    independent: bool = False
    zones: Ints | None = None


def lengths(design: Design, length: PeriodLength) -> tuple[int, int, int]:
    """A short, a usual and a long test."""
    return (_CALENDAR_LENGTHS if design == "calendar" else _SPLIT_LENGTHS)[length]


def deal_of(layout: ShopTestLayout) -> Deal:
    return Deal(layout.rows, layout.changed, layout.timetable.blocks)


def lasting(layout: ShopTestLayout, periods: int) -> ShopTestLayout:
    length = layout.timetable.period_length
    return replace(layout, timetable=Timetable.of(layout.design, periods, length))


def is_feasible(layout: ShopTestLayout) -> bool:
    """Whether the arms can be dealt in enough ways for any result to be beyond chance."""
    switches = layout.design != "calendar" or layout.timetable.blocks > 1
    return switches and deal_of(layout).ways >= FEWEST_WAYS


def choose_layout(
    history: SalesHistory,
    shelves: TwoShelves,
    revenue: Floats,
    spec: ShopTestSpec,
    setting: Setting,
) -> ShopTestLayout:
    """Return a split of locations where there are enough, or else of products, or a calendar.

    `revenue` (L, J) is each line's in a recent period.
    """
    taking_part = _taking_part(history, shelves, revenue, spec, setting)
    ids = np.array(shelves.locations, dtype=object)[taking_part]
    zoned = setting.zones is not None
    zone = pd.Series(setting.zones if zoned else range(len(revenue)), shelves.locations)
    sizes = sum_by(pd.factorize(zone[ids])[0], revenue[taking_part].sum(axis=1))
    count, evenness, place = len(sizes), _evenness(sizes), "price zone" if zoned else "location"
    changed = min(spec.locations or count, count // 2)
    length = history.period_length

    def laid_out(
        design: Design, reason: str, changed: int, together: bool = False
    ) -> ShopTestLayout:
        timetable = Timetable.of(design, spec.periods or lengths(design, length)[1], length)
        zones = tuple(zone[ids].tolist()) if zoned else ()
        return ShopTestLayout(design, reason, timetable, tuple(ids), changed, together, zones=zones)

    if count == 1 or setting.one_price_list or (evenness < ONE_IN_EFFECT and not spec.locations):
        why = f"One {place} has nearly all the sales"
        if count == 1:
            why = f"There is one {place} to test in"
        elif setting.one_price_list:
            why = "All your buyers see one range and price list"
        repriced = (shelves.changed * revenue)[taking_part].sum(axis=0) > 0
        if setting.independent and _can_split_products(shelves, revenue, taking_part, repriced):
            reason = (
                f"{why}, and these products take little from each other, so a random half of "
                "them is changed and the other half is the control."
            )
            products = tuple(np.array(shelves.products, dtype=object)[repriced])
            return replace(
                laid_out("products", reason, len(products) // 2, True), products=products
            )
        reason = (
            f"{why}, so the shop is its own control: it switches between today's shelves and the "
            "new ones on a random calendar."
        )
        return _checked(laid_out("calendar", reason, 1, True))

    enough = count >= FEWEST_TO_SPLIT and evenness >= FEWEST_IN_EFFECT
    if enough and Deal(count, changed, 1).ways >= 2 * FEWEST_WAYS:
        reason = (
            f"With {count:,} {place}s, some can change while the rest stay as they are. They "
            "are drawn at random, in two groups that have sold alike."
        )
        return laid_out("locations", reason, changed)
    why = "are of a like size" if count >= FEWEST_TO_SPLIT and not enough else "take part"
    reason = (
        f"Too few {place}s {why} for one group to be compared with another, so "
        f"{'each that changes' if spec.locations else 'each'} switches on its own random calendar."
    )
    ids = np.random.default_rng(spec.seed).permutation(ids)
    return _checked(laid_out("calendar", reason, min(spec.locations or count, count)))


def _taking_part(
    history: SalesHistory,
    shelves: TwoShelves,
    revenue: Floats,
    spec: ShopTestSpec,
    setting: Setting,
) -> Bools:
    """Open locations where something would change, less those that the user left out."""
    ids, names = pd.Index(shelves.locations), pd.Index(history.location_names)
    for name in spec.leave_out:
        require(
            name in ids or name in names,
            f"There is no location “{name}” to leave out. Give its id as the sales have it.",
        )
    left_out = ids.isin(spec.leave_out) | names.isin(set(spec.leave_out) - set(ids))
    changing = shelves.changed.any(axis=1)
    require(bool(changing.any()), "There is nothing to test: these shelves are today's.")
    if setting.one_price_list:
        changing = np.ones_like(changing)
    taking_part = changing & ~left_out & (revenue.sum(axis=1) > 0)
    require(
        bool(taking_part.any()),
        "Every location that would change is left out or has no recent sales. Leave out fewer.",
    )
    return taking_part


def _can_split_products(
    shelves: TwoShelves, revenue: Floats, taking_part: Bools, repriced: Bools
) -> bool:
    """Whether enough products are repriced, and none is added or dropped, as both arms need it."""
    return bool(
        not (shelves.added | shelves.dropped).any()
        and repriced.sum() >= FEWEST_PRODUCTS_TO_SPLIT
        and _evenness(revenue[taking_part].sum(axis=0)[repriced]) >= FEWEST_TO_SPLIT
    )


def _evenness(sizes: Floats) -> float:
    """Return Kish's effective number: how many equal rows would be as informative."""
    return float(sizes.sum() ** 2 / np.square(sizes).sum())


def _checked(layout: ShopTestLayout) -> ShopTestLayout:
    """Return `layout`, or raise an error that says how long it would need to be."""
    periods, length = layout.timetable.periods, layout.timetable.period_length
    fewest = periods
    while not is_feasible(lasting(layout, fewest)):
        fewest += 1
    require(
        fewest == periods,
        f"No test of {counted(periods, length)} can tell a change from chance here, "
        f"as the calendar has too few switches. Allow at least {fewest} {length}s.",
    )
    return layout

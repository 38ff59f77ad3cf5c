"""What each shelf holds in each period of a test."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from hicoab_core.planning.changes import changed_lines, part_way
from hicoab_core.planning.handover.sheets import as_labelled
from hicoab_core.planning.results import shelf_table
from hicoab_core.planning.stage import CalendarFollower
from hicoab_core.sales.history import SalesHistory, Shelves
from hicoab_core.shop_tests.record import ShopTest


def shelves_at(shop_test: ShopTest, step: int) -> Shelves:
    """The shelves `step` periods after the start, over the test's own locations and products."""
    shelves = shop_test.shelves_in(step)
    return part_way(shelves.control, shelves.test, shop_test.treated(step))


def switches(shop_test: ShopTest) -> dict[int, tuple[Shelves, Shelves]]:
    """Return the shelves before and after each change, as labelled, by the step at which it falls.

    The last follows the test. It restores the shelves, except that it makes any decision to keep.
    """
    shelves, kept = shop_test.shelves, shop_test.shelves.control
    label = as_labelled(shelves.control, shelves.test, shop_test.regular_prices).price
    for part in shop_test.parts if shop_test.decisions else ():
        if part.finding == "worked" and not part.by_step:
            kept = part_way(kept, shelves.test, part.shelves.changed & part.included())
    run = [shelves_at(shop_test, step) for step in range(shop_test.periods)]
    run = [shelves.control, *run, kept]
    if shop_test.subject == "calendar":
        run[0] = run[-1] = shop_test.by_step[-1].control
    else:
        run = [replace(s, price=np.where(s.price == run[0].price, label, s.price)) for s in run]
    return {
        step: pair
        for step, pair in enumerate(pairwise(run))
        if changed_lines(*pair).any() or step == shop_test.periods
    }


def schedule(
    history: SalesHistory,
    shop_test: ShopTest,
    levers: list[str],
    follow: CalendarFollower | None = None,
) -> pd.DataFrame:
    """A row for each product on offer in each period. What is not changed is in the control arm."""
    shelves, first, parts = shop_test.shelves, shop_test.first_period(history), []
    named = shelves.catalogue(history)
    for step, date in enumerate(history.period_labels(first + np.arange(shop_test.periods))):
        run = shelves_at(shop_test, step)
        if follow and shop_test.subject != "calendar":
            # Both arms run the calendar's promotions, off the prices that the test gives them.
            moved = run.price != shelves.control.price
            regular = np.where(moved, run.price, shop_test.regular_prices)
            followed = follow(named, first + step, run, regular)
            run = part_way(followed, run, (run.levers != shelves.control.levers).any(axis=2))
        arm = np.where(shop_test.treated(step)[run.offered], "test", "control")
        parts.append(shelf_table(named, run, levers).assign(date=date, arm=arm))
    columns = ["date", "location", "arm", "product", "price", *levers]
    return pd.concat(parts, ignore_index=True)[columns]

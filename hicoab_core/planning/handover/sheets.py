"""The steps that turn one set of shelves into another, as a location's staff would follow them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.features.regular_prices import todays_regular_prices
from hicoab_core.planning.changes import changed_lines
from hicoab_core.planning.results import Plan
from hicoab_core.planning.rules import require
from hicoab_core.sales.history import LEAST_CUT, Offers, SalesHistory, Shelves

STEPS = ("Remove", "Add", "Change price", "Change promotion")


def as_labelled(current: Shelves, planned: Shelves, regular: Floats) -> Shelves:
    """Return `current` with each changing line at the price on its label.

    A period's price is an average over its sales, whereas staff and shop systems know the
    `regular` one, of shape (locations, products). A line on a temporary cut keeps its cut price.
    """
    uncut = np.log(current.price / regular) >= LEAST_CUT
    relabel = current.offered & uncut & (~planned.offered | (planned.price != current.price))
    return Shelves(current.offered, np.where(relabel, regular, current.price), current.levers)


def change_steps(history: SalesHistory, before: Shelves, after: Shelves) -> pd.DataFrame:
    """Return a row for each line that differs, by location. Swap the shelves for the undoing."""
    location, product = line = np.nonzero(changed_lines(before, after))
    was, stays = before.offered[line], after.offered[line]
    # A line's step is the first of `STEPS` that applies to it.
    applies = [~stays, ~was, before.price[line] != after.price[line], was & stays]
    step = np.argmax(applies, axis=0)
    table = pd.DataFrame(
        {
            "Location": np.array(history.location_names)[location],
            "Step": np.array(STEPS)[step],
            "Product": np.array(history.product_names)[product],
            "Product id": history.products.index[product],
            "Old price": np.where(was, before.price[line], np.nan),
            "New price": np.where(stays, after.price[line], np.nan),
        }
    )
    moved = (was & stays)[:, None] & (before.levers[line] != after.levers[line])
    for lever in np.flatnonzero(moved.any(axis=0)):
        levels = np.where(stays, after.levers[line][:, lever], np.nan)
        table[f"{history.levers.columns[lever]} (promotion)"] = levels
    return table.iloc[np.lexsort((step, location))].reset_index(drop=True)


def move_to_make(
    history: SalesHistory, offers: Offers, plan: Plan, accepted: bool
) -> tuple[Shelves, Shelves]:
    """Return the shelves as labelled now, and after the plan or only its accepted decisions."""
    require(plan.spec.practical or not accepted, "Only a practical plan has decisions to accept.")
    planned = plan.accepted(history) if accepted else plan.planned
    labelled = as_labelled(plan.current, planned, todays_regular_prices(history, offers))
    # A label that is already beyond the planned price stays, or a rise would become a cut.
    against = (planned.price - plan.current.price) * (planned.price - labelled.price) < 0
    return labelled, replace(planned, price=np.where(against, labelled.price, planned.price))

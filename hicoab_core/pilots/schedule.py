"""What each shelf holds in each period of a test."""

import numpy as np
import pandas as pd

from hicoab_core.features.shelves import Shelves
from hicoab_core.pilots.record import Pilot
from hicoab_core.planning.changes import part_way
from hicoab_core.planning.handover.sheets import as_labelled
from hicoab_core.sales.history import SalesHistory


def shelves_at(pilot: Pilot, step: int) -> Shelves:
    """The shelves `step` periods after the start, over the test's own locations and products."""
    return part_way(pilot.shelves.control, pilot.shelves.test, pilot.treated(step))


def switch(pilot: Pilot) -> tuple[Shelves, Shelves]:
    """The shelves as they are labelled before the test, and with every change that it makes."""
    control = pilot.shelves.control
    changed = part_way(control, pilot.shelves.test, pilot.ever_treated())
    return as_labelled(control, changed, pilot.regular_prices), changed


def schedule(history: SalesHistory, pilot: Pilot, levers: list[str]) -> pd.DataFrame:
    """A row for each product on offer in each period. What is not changed is in the control arm."""
    shelves, first, parts = pilot.shelves, pilot.first_period(history), []
    locations, products = np.array(shelves.locations, object), np.array(shelves.products, object)
    for step, date in enumerate(history.period_labels(first + np.arange(pilot.periods))):
        run = shelves_at(pilot, step)
        line = np.nonzero(run.offered)
        table = pd.DataFrame(
            {
                "date": date,
                "location": locations[line[0]],
                "arm": np.where(pilot.treated(step)[line], "test", "control"),
                "product": products[line[1]],
                "price": run.price[line],
            }
        )
        levels = pd.DataFrame(run.levers[line], columns=list(shelves.levers))
        parts.append(pd.concat([table, levels.reindex(columns=levers).round(4)], axis=1))
    return pd.concat(parts, ignore_index=True)

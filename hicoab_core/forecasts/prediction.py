"""What a fitted model expects each location to earn from a file of actions."""

import warnings
from collections.abc import Callable

import pandas as pd

from hicoab_core.evidence.fit import Fit
from hicoab_core.features.availability import stated_offers, thin_shelf_doubts
from hicoab_core.sales.account import Reading
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.history import Offers, Reward
from hicoab_core.sales.later.actions import Actions, read_actions


def read_planned(
    actions: Source, reading: Reading, past: Offers, warn: Callable[[str], None] = warnings.warn
) -> tuple[Actions, Offers]:
    """Return a file of actions as it was read and as offers, with a warning for each doubt."""
    doubts: list[str] = []
    read = read_actions(actions, reading, doubts)
    offers = stated_offers(read.offers, past)
    for doubt in doubts + thin_shelf_doubts(offers, past):
        warn(doubt)
    return read, offers


def expected_rewards(read: Actions, offers: Offers, fit: Fit, reward: Reward) -> pd.DataFrame:
    """Return the `expected` reward for each `date` and `location` that `read_planned` gave."""
    stated = read.offers
    period, location, _ = offers.cells()
    expected = fit.model.expected(stated, offers, reward)
    dates = read.date_columns(period)
    return pd.DataFrame(
        {
            "date": dates.pop("date"),
            "location": stated.locations.index[location],
            # The paper's model is linear, so it can run below nothing. Only profit truly can.
            "expected": expected.clip(min=0) if reward == "revenue" else expected,
            **dates,
        }
    )

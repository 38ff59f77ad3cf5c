"""What a fitted study expects from a file of actions."""

import warnings
from typing import TYPE_CHECKING

import pandas as pd

from hicoab_core.features.availability import stated_offers, thin_shelf_doubts
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.later.actions import read_actions

if TYPE_CHECKING:
    from hicoab_core.study.study import Study


def expected_rewards(study: "Study", actions: Source) -> pd.DataFrame:
    doubts: list[str] = []
    read = read_actions(actions, study.reading, doubts)
    stated, reward = read.offers, study.recipe.reward
    offers = stated_offers(stated, study.offers)
    for doubt in doubts + thin_shelf_doubts(offers, study.offers):
        warnings.warn(doubt, stacklevel=3)
    period, location, _ = offers.cells()
    expected = study.fitted().fits[study.recipe.method].model.expected(stated, offers, reward)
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

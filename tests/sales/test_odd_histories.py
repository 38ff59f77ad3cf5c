"""Any history that is read ends in a report or in our own message, never in a traceback."""

import contextlib

import numpy as np
import pandas as pd
import pytest

from hicoab_core import Recipe, Study
from hicoab_core.errors import InputError
from hicoab_core.present.reports.outputs import OUTPUTS
from hicoab_core.present.reports.story import Brief

ODDITIES = (
    lambda s, rng: s.assign(price=3.0),
    lambda s, rng: s.assign(units=7),
    lambda s, rng: s.assign(units=s["units"] * (rng.random(len(s)) < 0.2)),
    lambda s, rng: s.assign(units=s["units"] * (s["date"] < s["date"].max())),
    lambda s, rng: s.assign(units=s["units"] * (s["product"] != "P0")),
    lambda s, rng: s.assign(units=s["units"] / 1000, price=s["price"] * 1e6),
    lambda s, rng: s.assign(units=s["units"] * 10 ** rng.integers(0, 7, len(s))),
    lambda s, rng: s.assign(price=s["price"] * 10.0 ** rng.integers(-2, 3, len(s))),
    lambda s, rng: s.assign(cost=s["price"] * 1.5),
    lambda s, rng: s.assign(promo=(s.index == len(s) - 1) * 1),
    lambda s, rng: s.assign(stock=s.index % 3, base_price=s["price"] * (1 + s.index % 2)),
    lambda s, rng: s[rng.random(len(s)) < 0.5],
    lambda s, rng: s[(s["location"] != "L0") | (s["date"] == s["date"].min())],
    lambda s, rng: s[(s["product"] == "P0") == (s["date"] == s["date"].max())],
)


def odd_sales(seed):
    rng = np.random.default_rng(seed)
    dates = pd.date_range(
        "2023-01-02", periods=rng.integers(8, 15), freq=rng.choice(["D", "7D", "MS"])
    )
    places, goods = ([f"{c}{n}" for n in range(rng.integers(1, 5))] for c in "LP")
    keys = pd.MultiIndex.from_product([dates, places, goods], names=["date", "location", "product"])
    sales = keys.to_frame(index=False)
    sales["price"], sales["units"] = rng.integers(2, 6, len(sales)), rng.poisson(9, len(sales))
    for oddity in rng.choice(len(ODDITIES), 2, replace=False):
        sales = ODDITIES[oddity](sales, rng)
    return sales


def reported(source, reward):
    """The study as far as it gets. Only a plan may be refused once there is a fit."""
    study = Study.read(source, Recipe(reward=reward)).fitted()
    with contextlib.suppress(InputError):
        study = study.planned()
    return study, OUTPUTS[".html"].report(study, Brief())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_an_odd_history_is_fitted_planned_and_reported(seed, as_source):
    sales = odd_sales(seed)
    study, report = reported(as_source(sales), "profit" if "cost" in sales else "revenue")
    assert study.plan is None or np.isfinite(study.plan.gain.gain)
    assert b"nan%" not in report

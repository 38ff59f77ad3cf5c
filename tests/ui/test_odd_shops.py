"""Every page and report, for histories that lack what most have."""

import numpy as np
import pandas as pd
import pytest

from hicoab_core import Recipe, Study
from hicoab_core.present.reports.outputs import OUTPUTS
from hicoab_core.present.reports.story import Brief
from hicoab_core.replay.results import ReplaySpec
from hicoab_core.sales.files.sources import Source

PAGES = ("Home", "Features", "Fit", "Factors", "Replay", "Report", "Plan")
TABS = ("Rules", "What if", "Price curves", "Scenarios", "Live use")
MONTHS = pd.date_range("2021-01-01", periods=30, freq="MS").strftime("%Y-%m")


def shop(periods, stores, products, spread, method="lines"):
    rng = np.random.default_rng(0)
    names = ["week" if isinstance(periods, range) else "month", "store", "product"]
    sales = pd.MultiIndex.from_product([periods, [*stores], [*products]], names=names).to_frame()
    price = np.round(4 + spread * rng.uniform(-1, 1, len(sales)), 2)
    sales = sales.assign(price=price, units=rng.poisson(3000 / price**2.5))
    sales = sales if len(stores) > 1 else sales.drop(columns="store")
    recipe = Recipe(method, replay=ReplaySpec(trials=1, initial_periods=26, refit_every=9))
    return Study.read(Source("sales.csv", sales.to_csv(index=False).encode()), recipe)


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape",
    [
        pytest.param((range(1, 31), "A", "PQRS", 1), id="one location, numbered weeks"),
        pytest.param((MONTHS, "AB", "P", 1), id="one product"),
        pytest.param((MONTHS, "AB", "PQR", 1, "paper"), id="no attributes, the paper's method"),
    ],
)
def test_every_page_and_report_copes(open_page, shape):
    study = shop(*shape).planned().replayed()
    for page in PAGES:
        app = open_page(page, study)
        assert app.header and not (app.error or app.exception), page
    for tab in TABS:
        app.session_state["plan-tab"] = tab
        assert not (app.run().error or app.exception), tab
    for suffix in (".pptx", ".xlsx"):
        assert OUTPUTS[suffix].report(study, Brief()).startswith(b"PK")

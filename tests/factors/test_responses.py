import numpy as np
import pandas as pd
import pytest

from hicoab_core import Study
from hicoab_core.demand.gain import GainModel
from hicoab_core.factors.responses import product_response
from hicoab_core.features.availability import latest_shelves
from hicoab_core.sales.files.sources import Source


def test_a_flag_that_only_marks_cuts_gets_no_effect_at_an_unchanged_price():
    rng = np.random.default_rng(0)
    keys = pd.date_range("2024-01-01", periods=40, freq="7D"), list("ABCD"), list("uvwxyz")
    sales = pd.MultiIndex.from_product(keys).to_frame(False, ["date", "store", "product"])
    sales["tpr"], sales["display"] = 1 * (rng.random((2, len(sales))) < 0.12)
    sales["price"] = 2 - 0.5 * sales["tpr"]
    sales["units"] = rng.poisson(800 / sales["price"] ** 2 * 1.5 ** sales["display"])
    study = Study.read(Source("sales.csv", sales.to_csv(index=False).encode())).fitted()
    gain_model = GainModel.of(study.fit.model, study.history, 40, "revenue")
    shelves = latest_shelves(study.history, study.offers)
    levers = product_response(study.factors, study.offers, gain_model, shelves, 0).levers
    assert study.plan_levers == ["tpr", "display"]
    assert list(levers) == ["display"]
    assert levers["display"].change == pytest.approx(0.5, abs=0.08)

from dataclasses import replace

import numpy as np
import pytest

from hicoab_core.lab import true_shoppers
from hicoab_core.lab.experiment import LabSettings
from hicoab_core.lab.shops.best import best_shelves, price_band
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec
from hicoab_core.progress import silent

SMALL = ShopSpec(pricing="chain", stores=4, products=10, slots=5, periods=44)


@pytest.fixture(scope="module")
def gains():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HICOAB_WORKERS", "1")
        patch.setattr(true_shoppers, "_PRESETS", {"quick": (SMALL, 4)})
        patch.setattr(true_shoppers, "SHOPPERS", {"logit": "Logit", "budget": "Budget"})
        findings = true_shoppers.run_true_shoppers(LabSettings(), silent)
    return findings.table.set_index(["Simulated shop", "Policy"])


@pytest.mark.parametrize("name", ["HiCCAB (default method)", "MNL learner"])
def test_a_learner_earns_much_of_the_best_gain_from_logit_shoppers(gains, name):
    row = gains.loc["Logit", name]
    assert 0.5 * row["Best possible gain (%)"] < row["True gain (%)"]


def test_nobody_gains_from_fixed_budgets_whatever_is_claimed(gains):
    budget = gains.loc["Budget"]
    assert budget["True gain (%)"].to_numpy() == pytest.approx(0, abs=1e-9)
    assert budget.loc["Paper's method", "Claimed gain (%)"] > 1


def test_the_mnl_learner_learns_from_its_own_sales():
    shop = open_shop(replace(SMALL, periods=30), rotation=1, turnover=0.4, chain_noise=0.0)
    earned, _ = true_shoppers.run_learner(shop, "MNL learner", weeks=26)
    band = price_band(shop.history_of(shop.offers.take(shop.offers.period < 4)), 0.2)
    best = np.array([shop.expected(best_shelves(shop, t, band), t).sum() for t in range(4, 30)])
    regret = 1 - earned / best
    assert regret[-8:].mean() < regret[:4].mean() / 2

import numpy as np
import pandas as pd
import pytest

from hicoab_core.demand.track_record import track_record, track_record_checks
from hicoab_core.features.availability import infer_offers
from tests.features.small_history import history_of


def record(real_elasticity):
    """Each of 12 products rises by a fifth once, mid-block. The model believes in −2."""
    rng = np.random.default_rng(0)
    keys = list(np.ndindex(80, 2, 12))
    price = np.array([1.2 if t >= 8 + 20 * (j % 4) + j // 4 else 1.0 for t, _, j in keys])
    units = rng.poisson(5000 * price**real_elasticity)
    history = history_of([(*key, p, n) for key, p, n in zip(keys, price, units, strict=True)])
    offers = infer_offers(history)
    period, location, cell = offers.cells()
    fitted = price**-2 * (np.bincount(cell, units) / np.bincount(cell, price**-2))[cell]
    totals = pd.DataFrame({"period": period, "location": location})
    return track_record(history, offers, fitted, totals.assign(actual=1, predicted=1, baseline=1))


def test_rises_that_did_what_was_predicted_pass():
    (rises,) = (found := record(-2.0)).itertuples()
    assert (rises.change, rises.count) == ("Price rises", 24)
    assert rises.realised == pytest.approx(rises.predicted, abs=0.01)
    # Rivals rising in the same weeks soften the fall in share from 1.2⁻² − 1.
    assert 1.2**-2 - 1 < rises.predicted < -0.2
    assert track_record_checks(found)[0].status == "pass"


def test_rises_that_cost_nothing_are_a_doubt():
    (check,) = track_record_checks(record(0.0))
    assert (check.status, check.finding.startswith("Price rises")) == ("warn", True)


def test_with_no_changes_to_judge_the_check_is_left_out():
    assert track_record_checks(record(-2.0)[:0]) == ()


def test_a_product_that_was_run_down_first_is_not_a_miss_on_its_removal():
    """Each of 8 shops drops one of ten equal products, which had long sold next to nothing."""
    rows = [
        (t, shop, j, 1.0, 100 if j else 1)
        for t, shop, j in np.ndindex(80, 8, 10)
        if j or t < 8 + 20 * (shop % 4)
    ]
    history = history_of(rows)
    offers = infer_offers(history, "rows")
    period, location, cell = offers.cells()
    actual, size = np.bincount(cell, offers.units), np.bincount(cell)
    totals = pd.DataFrame({"period": period, "location": location})
    totals = totals.assign(actual=actual, predicted=100.0 * size, baseline=1000.0)
    found = track_record(history, offers, (actual / size)[cell], totals)
    (removals,) = found.itertuples()
    assert removals.predicted == pytest.approx(-0.001, abs=3e-4)
    assert [check.status for check in track_record_checks(found)] == ["pass"]

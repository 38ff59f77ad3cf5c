"""Which checks bear on which claims, and whether their reasons are true."""

from dataclasses import replace

import numpy as np
import pytest

from hicoab_core.demand import priors
from hicoab_core.demand.gain import Gain
from hicoab_core.demand.lasting import Untried
from hicoab_core.demand.plan_checks import claim_of
from hicoab_core.demand.validation import line_losses
from hicoab_core.evidence.checks import skilful_levels, variation_checks
from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.features.availability import infer_offers
from hicoab_core.sales.history import Shelves
from tests.features.small_history import history_of

TODAY = Shelves(np.array([[True, True, False]]), np.ones((1, 3)), np.zeros((1, 3, 0)))
RISEN = replace(TODAY, price=np.array([[1.1, 1, 1]]))
BOTH = replace(RISEN, offered=np.array([[True, False, True]]))


def sales(price, units):
    """One shop's history and offers, from grids of weeks by products."""
    history = history_of([(t, 0, j, price[t, j], units[t, j]) for t, j in np.ndindex(price.shape)])
    return history, infer_offers(history)


@pytest.mark.parametrize(
    ("reward", "planned", "range_gain", "verdict"),
    [
        ("profit", RISEN, 0.0, "supported"),
        ("profit", BOTH, 0.05, "weak"),
        ("profit", BOTH, 0.01, "supported"),
        ("profit", TODAY, 0.0, "weak"),
        ("revenue", RISEN, 0.0, "unsupported"),
    ],
)
def test_a_check_counts_only_against_the_claims_it_bears_on(reward, planned, range_gain, verdict):
    checks = Check("", "warn", "", "", ("removals",)), Check("", "fail", "", "", ("revenue",))
    claim = claim_of(reward, TODAY, planned, Gain(0.1, 0, 1, 1, 1, 1, 1, range_gain))
    assert Assessment(checks).about(["rises"]).about(claim).verdict == verdict


@pytest.mark.parametrize(("elasticity", "levels"), [(-2.0, ["lines"]), (0.0, [])])
def test_lines_show_skill_only_where_the_predicted_response_is_real(elasticity, levels):
    rng = np.random.default_rng(0)
    price, footfall = rng.choice([4.0, 5.0], (60, 6)), rng.lognormal(0, 0.5, (60, 1))
    _, offers = sales(price, rng.poisson(50 * footfall * (price / 5) ** elasticity))
    losses = line_losses(offers, np.zeros(6, int), offers.price**-2, np.ones(len(offers)))
    assert list(skilful_levels(losses)) == levels


def test_prices_that_never_moved_are_called_that():
    (check,) = variation_checks(sales(np.full((20, 3), 2.0), np.full((20, 3), 9))[1])
    assert check.finding.startswith("No price ever changed")


def test_additions_that_fell_short_deepen_the_shortfall_and_never_lessen_it():
    untried = Untried(np.ones((1, 1), bool), 0.1, 0.2, 0.3)
    assert untried.revised(priors.Normal(0.5, 0.2)).shortfall == pytest.approx(0.3)
    assert untried.revised(priors.Normal(0.05, 0.01)).shortfall == 0.1

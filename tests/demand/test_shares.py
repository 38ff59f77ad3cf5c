import cvxpy as cp
import numpy as np
import pytest
from scipy import optimize

from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.lines import LineSpec
from hicoab_core.demand.model import LineSettings
from hicoab_core.demand.shares.descent import ShareIterate, ShareObjective, descend, singular_values
from hicoab_core.demand.shares.design import LineDesign
from hicoab_core.demand.shares.likelihood import Grouping, Nesting, ShareLikelihood, pull
from hicoab_core.demand.shares.slopes import SlopeCurvature
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec
from tests.demand.fitted_shops import fitted


@pytest.mark.parametrize("understated", [1, 30])
def test_the_descent_reaches_cvxpys_optimum_even_if_it_understates_the_curvature(understated):
    shop = open_shop(ShopSpec(stores=3, products=5, slots=3, periods=10), regional_taste=1.0)
    lines = LineSpec(attributes=(), price_squared=False)
    contexts = ContextSpec(location=True, month=False, location_attributes=())
    fitter = LineFitter(shop.history, shop.offers, LineSettings(lines, contexts, 0.0)).shares
    fitter.start_cold()
    design, scaling, start = fitter.design, fitter.scaling, fitter.point
    precision, penalty = np.full(start.slopes.shape, 5.0), 0.3 * fitter.noise_penalty()
    curvature = SlopeCurvature(design.traits, fitter.curvature.data / understated, precision)
    objective = ShareObjective(design, scaling, fitter.likelihood, curvature, penalty)
    ours, _ = descend(objective, start, steps=2000, enough=np.inf, tol=1e-8)

    def matrix(shape, utility):
        return np.array([utility(unit.reshape(shape)) for unit in np.eye(np.prod(shape))]).T

    at = ShareIterate.at
    by_slope = matrix(start.slopes.shape, lambda s: at(design, scaling, s, 0 * start.theta).utility)
    by_theta = matrix(start.theta.shape, lambda t: at(design, scaling, 0 * start.slopes, t).utility)
    slopes = cp.Variable(start.slopes.size)
    theta = cp.Variable((start.slopes.size, start.theta.shape[2]))
    utility = by_slope @ slopes + by_theta @ cp.vec(theta, order="C")
    units = shop.offers.units
    shelves = cp.log_sum_exp(cp.reshape(utility, (-1, 3), order="C"), axis=1)
    loss = units.reshape(-1, 3).sum(axis=1) @ shelves - units @ utility + 2.5 * cp.sum(slopes**2)
    problem = cp.Problem(cp.Minimize(loss / units.sum() + penalty * cp.normNuc(theta)))
    problem.solve(solver=cp.SCS, eps=1e-8)

    assert len(singular_values(ours.theta)) > 0
    assert ours.theta.ravel() == pytest.approx(theta.value.ravel(), abs=2e-3)
    # Shares depend only on how utilities differ within a shelf.
    gaps = [np.diff(values.reshape(-1, 3)) for values in (ours.utility, utility.value)]
    assert gaps[0] == pytest.approx(gaps[1], abs=2e-3)


@pytest.mark.parametrize("independence", [1.0, 0.6])
def test_matched_units_give_the_gradient_of_the_nested_likelihood(independence):
    rng = np.random.default_rng(0)
    cell, units, utility = np.repeat(np.arange(3), 5), rng.poisson(9, 15) * 1.0, rng.normal(size=15)
    grouping = Grouping(cell, rng.integers(2, size=15))

    def loss(at):
        pulls = pull(at, at, grouping, Nesting("nest", independence))
        return -units @ np.log(pulls / np.bincount(cell, pulls)[cell])

    excess = ShareLikelihood(units, grouping, independence).matched(utility) - units
    assert excess == pytest.approx(optimize.approx_fprime(utility, loss), abs=1e-4)


def test_the_attribute_that_shoppers_substitute_within_is_found():
    shop, model = fitted("nested")
    assert model.shares.nesting.attribute == "flavour"
    assert model.shares.nesting.independence == pytest.approx(shop.shoppers.independence, abs=0.1)
    assert fitted("logit")[1].shares.nesting.attribute is None


def test_regional_tastes_are_carried_by_theta():
    shop, model = fitted("logit")
    market = model.market(shop.history, 40, "revenue")
    products = np.arange(shop.spec.products)
    terms = market._frame.terms(products, np.ones(len(products)), np.zeros((len(products), 0)))
    identities = products[:, None] == np.arange(model.shares.local.shape[1])
    described = np.hstack([market._traits, identities])
    actions = (described[:, :, None] * terms[:, None]).reshape(len(products), -1)

    def interaction(table):
        return (table - table.mean(axis=0) - table.mean(axis=1)[:, None] + table.mean()).ravel()

    learnt, true = market.contexts @ model.theta.T @ actions.T, shop.world.appeal(40)
    assert np.corrcoef(interaction(learnt), interaction(true))[0, 1] > 0.9


@pytest.mark.parametrize("table_block", [10**6, 25])
def test_the_design_multiplies_as_its_dense_form_would(table_block, monkeypatch):
    monkeypatch.setattr("hicoab_core.demand.shares.design.TABLE_BLOCK", table_block)
    rng = np.random.default_rng(0)
    terms, traits, contexts = (rng.normal(size=shape) for shape in ((40, 3), (4, 2), (7, 5)))
    product, row = rng.integers(4, size=40), rng.choice([0, 1, 4, 5, 6], size=40)
    described = np.hstack([traits, np.eye(4)])[product]
    dense = np.einsum("nr,nk,nx->nrkx", described, terms, contexts[row]).reshape(40, -1)
    design = LineDesign(terms, product, traits, contexts, row)
    coefficients, excess = rng.normal(size=(6, 3, 5)), rng.normal(size=40)
    assert design.utility(coefficients) == pytest.approx(dense @ coefficients.ravel(), abs=1e-4)
    assert design.gradient(excess).ravel() == pytest.approx(excess @ dense, abs=1e-4)

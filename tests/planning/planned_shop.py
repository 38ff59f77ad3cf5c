"""One small simulated shop of known truth, fitted and planned once for all the tests of plans."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.sales.account import Reading
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study

PERIODS, STORES = 48, 6


@cache
def simulated_shop():
    return open_shop(ShopSpec("logit", 1, stores=STORES, products=12, slots=6, periods=PERIODS))


@cache
def planned_study():
    """It has a lagged context column and an event, neither of which the shoppers care about."""
    cells = pd.MultiIndex.from_product(
        [range(PERIODS), range(STORES)], names=["period", "location"]
    )
    weather = pd.DataFrame({"Heat": np.random.default_rng(0).normal(15, 5, len(cells))}, cells)
    history = replace(simulated_shop().history, contexts=weather)
    recipe = Recipe(contexts=ContextSpec(events={"Fair": ("03-01..03-31",)}))
    return Study(Reading.of(history), recipe).planned()


def with_rules(study, **rules):
    return study.with_recipe(replace(study.recipe, plan=PlanSpec(Rules(**rules))))


def with_replay(study, **choices):
    return study.with_recipe(replace(study.recipe, replay=replace(study.recipe.replay, **choices)))


@cache
def unsupported_study():
    """The same shop, had its fit failed a check."""
    study = planned_study()
    assessment = study.fit.assessment.extended(Check("Any skill?", "fail", "None."))
    return replace(
        study, fits={"lines": replace(study.fit, assessment=assessment)}, plan=None
    ).planned()


@cache
def practical_study():
    """The same fit with five decisions, as if every check had passed."""
    study = planned_study()
    study = replace(study, fits={"lines": replace(study.fit, assessment=Assessment(()))})
    spec = PlanSpec(practical=True, decisions=5)
    return study.with_recipe(replace(study.recipe, plan=spec)).planned()

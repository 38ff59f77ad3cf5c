"""What a limit on prices is said to cost, against a plan that is really made with it eased."""

from dataclasses import replace

import pytest

from hicoab_core.planning.rules import PlanSpec, Rules
from tests.planning.planned_shop import planned_study


def free(width):
    return PlanSpec(Rules(price_band=width))


def practical(width):
    return PlanSpec(practical=True, decisions=12, largest_move=width, spend_profit=True)


@pytest.mark.parametrize("spec", [free, practical])
def test_five_points_wider_is_worth_what_such_a_plan_would_add(spec):
    study = planned_study()
    narrow, wide = (
        study.with_recipe(replace(study.recipe, plan=spec(width))).planned().plan
        for width in (0.03, 0.08)
    )
    market = study.stage().gain_model.cautious
    added = (market.expected(wide.planned) - market.expected(narrow.planned)).sum()
    (said,) = narrow.rule_effects.query("easing == '5 points wider'")["worth"]
    assert said == pytest.approx(added, rel=0.1)
    assert said > 0

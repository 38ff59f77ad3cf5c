"""What a limit on prices is said to cost, against a plan that is really made with it eased."""

from dataclasses import replace

import pytest

from hicoab_core.planning.practical.planner import PracticalPlanner
from hicoab_core.planning.rules import PlanSpec, Rules
from tests.planning.planned_shop import planned_study


def planned(spec):
    study = planned_study()
    return study.with_recipe(replace(study.recipe, plan=spec)).planned().plan


@pytest.mark.slow
def test_five_points_wider_is_worth_what_such_a_plan_would_add():
    narrow, wide = (planned(PlanSpec(Rules(price_band=width))) for width in (0.03, 0.08))
    market = planned_study().stage().gain_model.cautious
    added = (market.expected(wide.planned) - market.expected(narrow.planned)).sum()
    (said,) = narrow.rule_effects.query("easing == '5 points wider'")["worth"]
    assert said == pytest.approx(added, rel=0.1)
    assert said > 0


def test_a_practical_plan_is_searched_again_with_prices_five_points_wider(monkeypatch):
    reaches, scope = set(), PracticalPlanner._scope

    def recorded(planner, spec, *others):
        reaches.add(round(spec.price_reach, 9))
        return scope(planner, spec, *others)

    monkeypatch.setattr(PracticalPlanner, "_scope", recorded)
    planned(PlanSpec(practical=True, decisions=2, largest_move=0.03))
    assert reaches == {0.03, 0.08}

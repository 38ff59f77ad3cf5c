from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from hicoab_core.evidence.verdict import Check
from hicoab_core.planning.decisions import PlanChoice
from hicoab_core.present.reports.story import Brief, tell
from hicoab_core.present.sentences import aims as aim_words
from hicoab_core.present.sentences import plan as plan_words
from hicoab_core.present.sentences import to_do as words
from hicoab_core.promotions.spec import CalendarSpec
from hicoab_core.review.aims import passed_over
from hicoab_core.review.findings import Review, ShopFinding
from hicoab_core.review.promotions import clear_losers
from hicoab_core.review.to_do import periods_a_year, plan_steps, promotion_steps
from hicoab_core.study.recipe import Recipe
from tests.planning.planned_shop import practical_study
from tests.promotions import hi_lo_shop


def unsupported(plan):
    return replace(plan, assessment=plan.assessment.extended(Check("Real?", "fail", "No.")))


@pytest.mark.slow
def test_the_dashboard_opens_on_the_plan_with_more_profit_and_commands_keep_their_aim():
    study = replace(practical_study(), plan=None)
    best, usual = study.best_planned(), practical_study().plan
    assert (best.plan.reward, usual.reward) == ("profit", "revenue")
    assert best.plan.effects.profit > usual.effects.profit
    assert Recipe.from_toml(best.recipe.to_toml()).plan == best.plan.spec
    chosen = replace(study.recipe, plan=replace(study.recipe.plan, aim="revenue"))
    assert study.with_recipe(chosen).best_planned().plan.gain == usual.gain


def test_a_gain_that_needs_a_lucky_margin_or_is_unsupported_is_worth_nothing():
    curve = practical_study().aim_curve
    plan = curve.plan(0.0)
    # Revenue falls by 100 and costs by 120 at a margin of 30%. At 50%, costs fall by only 86.
    fragile = replace(plan, decisions=(replace(plan.decisions[0], revenue=-100.0, profit=20.0),))
    stated = replace(fragile, spec=replace(plan.spec, margin=0.3))
    costless = replace(curve.stage.history, lines=curve.stage.history.lines.assign(cost=np.nan))
    curve = replace(curve, stage=replace(curve.stage, history=costless))
    assert [curve.worth(each) for each in (fragile, stated, unsupported(stated))] == [0, 20, 0]


def test_a_blended_aim_earns_more_of_its_blend_than_the_plan_for_profit():
    study = practical_study()
    market = study.aim_curve.stage.markets[1]

    def blend(plan):
        units = market.line_units(plan.planned)
        return (units * (plan.planned.price - 0.5 * market.cost)).sum()

    assert blend(study.aim_curve.plan(0.5)) > blend(study.aim_curve.plan(0.0))


def test_an_idea_that_is_better_on_both_counts_is_explained_unless_it_was_refused():
    study = practical_study()
    best, *rest = study.plan.decisions
    other = replace(study.plan, decisions=(replace(best, revenue=1e9, profit=1e9),))
    short = replace(study.plan, decisions=tuple(rest))
    ((idea, why),) = aim_words.left_out(study, short, [other])
    assert (
        study.history.product_names[study.history.products.index.get_loc(best.action.subjects[0])]
        in idea
    )
    assert "beats decision 1" in why
    assert not list(passed_over(study.plan, [other]))
    refused = replace(short.spec, choices=(PlanChoice(best.action, "rejected"),))
    assert not list(passed_over(replace(short, spec=refused), [other]))


@pytest.mark.parametrize("promoted_weeks", [0, 4])
def test_a_seasonal_line_counts_only_for_its_season_off_promotion(promoted_weeks):
    study = practical_study()
    record, plan = study.promotion_ledger.record, study.plan
    offers, periods = record.past.offers, study.history.period_count
    location, product = offers.location[-1], offers.product[-1]
    ids = study.history.products.index[product], study.history.locations.index[location]
    action = replace(
        plan.decisions[0].action,
        kind="raise",
        products=ids[:1],
        incoming="",
        locations=ids[1:],
        prices=(1.0,),
    )
    decision = replace(plan.decisions[0], action=action, own_revenue=(100.0, 105.0))
    # The line took 100 in each of ten weeks, and nothing in the rest.
    line = np.flatnonzero((offers.location == location) & (offers.product == product))[-10:]
    revenue, promoted = np.zeros(len(offers)), np.zeros(len(offers), dtype=bool)
    revenue[line], promoted[line[:promoted_weeks]] = 100, True
    past = SimpleNamespace(offers=replace(offers, revenue=revenue), promoted=promoted)
    year = periods_a_year(
        SimpleNamespace(history=study.history, past=past), replace(plan, decisions=(decision,))
    )
    assert year[action] == pytest.approx((len(line) - promoted_weeks) * 52 / periods)


def test_unsupported_claims_are_never_listed_and_weak_ones_rank_lower():
    study = practical_study()
    first, second, third = (
        replace(d, profit=p, evidence=e)
        for d, p, e in zip(
            study.plan.decisions, (9e9, 15, 10), ("unsupported", "weak", "supported"), strict=False
        )
    )
    plan = replace(study.plan, decisions=(first, second, third))
    year = dict.fromkeys(study.periods_a_year, 52)
    weak, sure = plan_steps(plan, year)
    assert (weak.profit, sure.profit) == (780, 520) and weak.merit < sure.merit
    assert not list(plan_steps(unsupported(plan), year))


def test_with_nothing_sound_the_deck_says_so_and_names_a_test():
    study = practical_study().with_promotion_terms(funding=1.0)
    study = replace(study, plan=unsupported(practical_study().plan))
    study = study.with_recipe(replace(study.recipe, calendar=CalendarSpec(changes=0)))
    opening = tell(study, Brief(sections=("answer",))).slides[0][1]
    assert "sure enough" in opening.title and "would teach most" in opening.detail


def test_the_list_the_plan_and_the_deck_give_one_figure():
    study = practical_study()
    opening = tell(study, Brief(sections=("answer",))).slides[0][1]
    assert opening.stats[0].value == plan_words.key_figures(study, study.plan)[0].value
    assert opening.table.rows.equals(words.table(study).head(words.MOST_LISTED))


def test_a_promotion_that_the_calendar_changes_is_not_also_saved_by_stopping_it():
    study = hi_lo_shop.fitted().with_promotion_terms(funding=0.0)
    calendar, ledger = study.calendar(), study.promotion_ledger
    lost = -clear_losers(ledger)["profit_change"].sum()
    (alone,) = promotion_steps(replace(calendar, worth=0.0), None)
    _, beside = promotion_steps(replace(calendar, gain=0.05), None)
    rows = ledger.last_year.merge(clear_losers(ledger)[["family", "mechanic"]])
    outside = rows[rows["period"] >= hi_lo_shop.WEEKS - 52 + 13]
    assert alone.profit == pytest.approx(lost)
    assert -outside["profit_change"].sum() <= beside.profit + 1e-6 < lost
    assert len(list(promotion_steps(replace(calendar, gain=0.5), None))) == 1


def test_with_no_step_from_the_model_a_sure_leak_is_the_first_thing_to_do():
    leak = ShopFinding("discounts", "They lose.", next_step="Stop deep discounts.")
    study = SimpleNamespace(to_do=[], review=lambda: Review.of([leak]))
    assert words.headline(study) == "Stop deep discounts"
    study.review = lambda: Review.of([replace(leak, kind="together")])
    assert words.headline(study).startswith("No change")

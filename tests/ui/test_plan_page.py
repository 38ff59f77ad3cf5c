from dataclasses import replace

import pytest

from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.planning.decisions import PlanChoice
from hicoab_core.planning.scenarios import Edit, Scenario
from hicoab_core.present import formats
from hicoab_core.present.reports.story import Brief, tell
from hicoab_core.present.tables.plan import line_changes
from tests.planning.planned_shop import (
    planned_study,
    practical_study,
    unsupported_study,
    with_rules,
)
from tests.study import awkward_shop

TABS = ("What to change", "Rules", "What if", "Scenarios", "Live use")


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def on_tab(app, tab):
    app.session_state["plan-tab"] = tab
    return app.run()


def submit(app, label, tab):
    labelled(app.button, label).click()
    return on_tab(app, tab)


@pytest.mark.parametrize("tab", TABS)
def test_every_tab_opens_under_the_headline(open_page, tab):
    study = planned_study().with_scenarios([Scenario("Cheap", edits=(Edit("P01", price=2.0),))])
    study = replace(study, plan=replace(study.plan, assessment=Assessment(())))
    app = open_page("Plan", study, tab)
    assert not app.exception and not app.error
    assert formats.percent(study.plan.gain.gain) in app.header[0].value
    assert app.dataframe


def test_price_curves_are_drawn_only_where_history_supports_them(open_page):
    assert len(open_page("Plan", planned_study(), "Price curves").get("plotly_chart")) == 1
    assert not open_page("Plan", unsupported_study(), "Price curves").get("plotly_chart")


@pytest.mark.slow
def test_a_plan_that_changes_nothing_says_so_on_the_page_and_in_the_report(open_page):
    study = planned_study()
    idle = replace(study.plan, planned=study.plan.current, changes=study.plan.changes[:0])
    study = replace(study, plan=idle)
    app = open_page("Plan", study)
    assert "the current shelves are the best" in app.header[0].value
    assert app.metric[0].value == "None" and not app.error
    assert tell(study, Brief()).sections[0].findings[0].stats[0].value == "None"


def test_swaps_can_be_kept_within_a_category(open_page, finish_jobs, current_study):
    app = open_page("Plan", planned_study(), "Rules")
    labelled(app.selectbox, "Swap only within").set_value("flavour")
    app = finish_jobs(submit(app, "Plan with these rules", "Rules"))
    assert current_study(app).plan.spec.rules.swap_within == "flavour"


@pytest.mark.slow
def test_the_page_opens_on_the_plan_worth_more_and_keeps_another_once_chosen(
    open_page, finish_jobs, current_study
):
    app = finish_jobs(open_page("Plan", replace(planned_study(), plan=None)))
    study = current_study(app)
    assert study.plan.spec == study.recipe.plan and study.recipe.plan.aim == "profit"
    assert app.radio[0].options[app.radio[0].index] == "Profit"
    app.radio[0].set_value(0).run()
    assert current_study(app).recipe.plan.aim == current_study(app).plan.reward == "revenue"
    assert current_study(app).plan is study.aim_curve.plan(1.0)


@pytest.mark.parametrize("tab", ["What to change", "What if"])
def test_an_unsupported_gain_is_never_a_headline(open_page, tab):
    app = open_page("Plan", unsupported_study(), tab)
    assert "cannot show" in app.header[0].value
    assert not [shown.value for shown in (*app.header, *app.metric) if "%" in shown.value]
    assert not app.get("plotly_chart")
    assert "Worth" not in app.dataframe[0].value


def test_a_weak_gain_is_given_as_an_interval_and_has_no_size_in_the_headline(open_page):
    study = planned_study()
    doubted = study.plan.assessment.extended(Check("Sure?", "warn", "Not quite."))
    app = open_page("Plan", replace(study, plan=replace(study.plan, assessment=doubted)))
    assert "weak" in app.header[0].value and "%" not in app.header[0].value
    assert app.metric[0].value.endswith(f"to \\+{study.plan.gain.high:.0%}")


def test_conflicting_rules_are_named_and_can_be_mended(open_page, finish_jobs, current_study):
    app = finish_jobs(open_page("Plan", with_rules(planned_study(), slots=2, max_changes=1)))
    assert "These rules conflict" in app.error[0].value
    labelled(app.number_input, "Slots on a shelf").set_value(5)
    labelled(app.text_input, "Price endings").set_value(".49, 0.99 5")
    app = finish_jobs(submit(app, "Plan with these rules", "Rules"))
    plan = current_study(app).plan
    assert plan.planned.sizes.max() == 5
    assert plan.spec.rules.price_endings == ("49", "99", "5")


def test_a_new_product_can_be_tried_and_saved(open_page, current_study):
    app = open_page("Plan", planned_study(), "What if")
    labelled(app.selectbox, "Flavour").set_value("Herb")
    app = on_tab(submit(app, "Put it on the shelves", "What if"), "What if")
    assert (
        labelled(app.metric, r"Your what\-if").value
        != labelled(app.metric, "Current shelves").value
    )
    (saved,) = current_study(submit(app, "Save", "What if")).scenarios
    assert saved.new_products[0].attributes == {"flavour": "Herb"}


@pytest.mark.slow
def test_the_latest_sales_move_the_next_action_on(open_page, finish_jobs, current_study):
    study, later = awkward_shop.whole(), awkward_shop.later_sales()
    app = open_page("Plan", replace(study, fits={"lines": study.fit}), "Live use")
    app.file_uploader[0].set_value((later.name, later.content, "text/csv"))
    app = finish_jobs(submit(on_tab(app, "Live use"), "Add and refit", "Live use"))
    moved = current_study(app)
    assert moved.plan.period == study.plan.period + 2
    assert moved.scenarios == study.scenarios
    assert formats.period_name(moved.history, moved.plan.period) in (
        on_tab(app, "Live use").subheader[0].value
    )


def test_the_tables_add_up_to_the_headline():
    study = planned_study()
    total = study.plan.gain.reward - study.plan.gain.current_reward
    assert line_changes(study, study.plan)["Worth"].sum() == pytest.approx(total)


def test_decisions_are_reviewed_on_the_page(open_page, current_study, press):
    study = practical_study()
    first = study.plan.decisions[0].action
    app = press(open_page("Plan", study), "Reject")
    assert not app.get("file_uploader")
    second = current_study(app).plan.decisions[0].action
    app = press(app, "Accept")
    assert current_study(app).recipe.plan.choices == (
        PlanChoice(first, "rejected"),
        PlanChoice(second),
    )
    assert formats.percent(current_study(app).plan.gain.gain) in app.header[0].value
    assert app.get("file_uploader") and not app.exception
    assert current_study(press(app, "Allow again")).recipe.plan.choices == (PlanChoice(second),)


def test_the_rules_of_a_practical_plan_keep_its_choices(open_page, finish_jobs, current_study):
    study = practical_study()
    study = study.reviewed([PlanChoice(study.plan.decisions[-1].action)])
    app = open_page("Plan", study, "Rules")
    labelled(app.number_input, "Most decisions").set_value(2)
    plan = current_study(finish_jobs(submit(app, "Plan with these rules", "Rules"))).plan
    assert plan.spec == replace(study.plan.spec, decisions=2)
    assert [decision.status for decision in plan.decisions] == ["open", "accepted"]

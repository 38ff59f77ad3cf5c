from dataclasses import replace

import pytest

from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.present import formats, text
from hicoab_core.present.replayed_shelves import CHOSEN, RUN
from hicoab_core.replay.results import ReplaySpec
from hicoab_core.ui import jobs
from tests.ui.waiting import ended


@pytest.fixture(scope="module")
def replayed_shop(fitted_shop):
    return fitted_shop.replayed()


@pytest.fixture(scope="module")
def fitted_both_ways(fitted_shop):
    return fitted_shop.fitted(method="paper")


def judged(study, status):
    replay = replace(study.replay, assessment=Assessment((Check("Real?", status, "Found."),)))
    return replace(study, replays={"lines": replay})


def test_the_settings_reach_the_replay(open_page, finish_jobs, current_study, press, fitted_shop):
    app = open_page("Replay", fitted_shop)
    fields = {field.label: field for field in app.number_input}
    fields["Trials"].set_value(1)
    fields["Weeks of history to start from"].set_value(34)
    next(toggle for toggle in app.toggle if toggle.label == "Explore").set_value(False)
    replay = current_study(finish_jobs(press(app, "Apply and replay"))).replay
    assert (replay.trials, len(replay.periods), replay.exploring.any()) == (1, 6, False)
    assert not app.error


@pytest.mark.parametrize("method", ["lines", "paper"])
@pytest.mark.parametrize("space", ["arms", "box", "ball"])
def test_each_action_space_is_drawn(open_page, fitted_both_ways, method, space):
    spec = ReplaySpec(space, initial_periods=36, trials=1, refit_every=9)
    recipe = replace(fitted_both_ways.recipe, method=method, replay=spec)
    study = fitted_both_ways.with_recipe(recipe).replayed()
    app = open_page("Replay", study)
    quoted = study.replay.assessment.verdict != "unsupported"
    assert len(app.get("plotly_chart")) >= 3 + 2 * quoted
    assert app.dataframe and not app.error


def test_a_gain_is_called_simulated_and_an_unsupported_one_is_withheld(open_page, replayed_shop):
    app = open_page("Replay", judged(replayed_shop, "pass"))
    assert app.header[0].value.startswith("In simulation")
    assert app.metric[0].value == text.markdown(formats.percent(replayed_shop.replay.gain, True))
    app = open_page("Replay", judged(replayed_shop, "fail"))
    assert not any("%" in each.value for each in [*app.header, *app.metric])


def test_the_slider_shows_the_chosen_shelf_beside_the_one_run(open_page, replayed_shop):
    period = int(replayed_shop.replay.periods[2])
    app = open_page("Replay", replayed_shop)
    tables = app.select_slider[0].set_value(period).run().dataframe
    shelves = next(table.value for table in tables if RUN in table.value)
    here = f"period == {period} and location <= 0"
    ran, chosen = replayed_shop.history.lines.query(here), replayed_shop.replay.shelves.query(here)
    assert sorted(shelves[RUN].dropna()) == pytest.approx(sorted(ran["price"]))
    assert sorted(shelves[CHOSEN].dropna()) == pytest.approx(sorted(chosen["price"]))


def test_the_plan_is_laid_over_the_months_chosen(open_page, current_study, press, fitted_shop):
    study = fitted_shop.planned()
    plan = replace(study.plan, assessment=Assessment(()))
    app = press(open_page("Replay", replace(study, plan=plan)), "Work it out")
    found = current_study(app).backdated
    amount = formats.money(abs(found.gain), study.history.currency)
    assert any(text.markdown(amount) in each.value for each in app.subheader)
    assert [each.label for each in app.metric][:2] == ["Revenue", "Profit"]
    assert not app.error


def test_going_back_makes_the_plan_that_it_needs(
    open_page, current_study, press, finish_jobs, fitted_shop
):
    assert fitted_shop.plan is None
    app = finish_jobs(press(open_page("Replay", fitted_shop), "Work it out"))
    assert current_study(app).backdated is not None and not app.error


@pytest.mark.slow
def test_other_rules_are_tried_and_compared(
    open_page, current_study, press, finish_jobs, replayed_shop
):
    app = open_page("Replay", replayed_shop)
    next(toggle for toggle in app.toggle if "practical" in toggle.label).set_value(True)
    next(field for field in app.number_input if "Decisions" in field.label).set_value(3)
    app = finish_jobs(press(app, "Apply and replay"))
    assert current_study(app).recipe.plan == replayed_shop.recipe.plan
    main, runs = (chart.proto.spec for chart in app.get("plotly_chart")[:2])
    assert "HiCCAB with no rules" in main
    assert "decisions: 20" in runs and "decisions: 3" in runs


def test_the_papers_method_is_one_click_away(open_page, finish_jobs, current_study, replayed_shop):
    app = finish_jobs(open_page("Replay", replayed_shop).toggle[0].set_value(True).run())
    study = current_study(app)
    assert study.recipe == replayed_shop.recipe and set(study.replays) == {"lines", "paper"}
    assert any("the very model that it is learning" in each.value for each in app.markdown)


def test_curves_show_while_trials_run_and_cancel_stops_them(
    open_page, workspace_of, press, fitted_shop, replayed_shop
):
    def endless(job):
        ended(job)
        return replayed_shop

    app = open_page("Replay", fitted_shop)
    jobs.launch(workspace_of(app), "replay", "Replaying", endless).publish(replayed_shop.replay)
    assert len(app.run().get("plotly_chart")) == 1
    press(app, "Cancel")
    assert app.info[0].value.startswith("Stopped")
    assert workspace_of(app).study().replay is None


def test_real_changes_are_judged_on_request(
    open_page, finish_jobs, current_study, press, fitted_shop
):
    app = finish_jobs(press(open_page("Replay", fitted_shop), "Judge last year's changes"))
    assert current_study(app).real_changes is not None
    assert any("too short to judge" in header.value for header in app.header)

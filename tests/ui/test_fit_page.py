from dataclasses import replace

import pytest

from hicoab_core.present import formats
from hicoab_core.ui.workspace import COMPARED


@pytest.mark.slow
def test_fitting_shows_each_error_beside_the_simple_forecasts(
    open_page, finish_jobs, current_study, press, corner_shop, monkeypatch
):
    monkeypatch.setenv("HICOAB_WORKERS", "2")
    app = finish_jobs(press(open_page("Fit", corner_shop), "Fit the model"))
    validation = current_study(app).fit.validation
    captions = [caption.value.replace("\\", "") for caption in app.caption]
    assert app.metric[0].value == formats.percent(validation.forward_wape)
    assert app.metric[1].value == f"{validation.loo_error:.2%}"
    assert f"Simple forecast: {validation.baseline_error:.2%}" in captions
    assert sum("not an experiment" in each.value for each in app.info) == 1
    assert not app.error


@pytest.mark.slow
def test_the_two_methods_stand_side_by_side_and_one_switch_apart(
    open_page, finish_jobs, current_study, press, fitted_shop
):
    app = finish_jobs(press(open_page("Fit", fitted_shop), "Fit the paper's method too"))
    scores, fits = app.dataframe[0].value.set_index("Measure"), current_study(app).fits
    assert list(scores.loc["Forecast miss"]) == [
        formats.percent(fits[method].validation.forward_wape) for method in ("lines", "paper")
    ]
    press(app, "Switch to the paper's method")
    assert current_study(app).fit is fits["paper"]
    assert not app.error


@pytest.mark.slow
def test_a_penalty_set_by_hand_is_compared_with_the_kept_fit(
    open_page, finish_jobs, workspace_of, press, fitted_shop
):
    app = open_page("Fit", fitted_shop)
    workspace_of(app).keep_study(fitted_shop, COMPARED)
    app.number_input[0].set_value(0.02)
    finish_jobs(press(app, "Apply and fit"))
    app.session_state["compared"] = "This fit and another"
    scores, differences = (table.value for table in app.run().dataframe)
    assert scores.set_index("Measure").loc["Penalty λ", "This fit"] == "0.02"
    assert ["fit › penalty", "0.02", "automatic"] in differences.to_numpy().tolist()


def test_a_bad_penalty_is_refused_and_the_fit_stays(open_page, current_study, press, fitted_shop):
    app = open_page("Fit", fitted_shop)
    app.number_input[0].set_value(-1.0)
    assert "penalty" in press(app, "Apply and fit").error[0].value
    assert current_study(app).fit is fitted_shop.fit


def test_the_mathematics_gives_the_certificate(open_page, fitted_shop):
    app = open_page("Fit", fitted_shop)
    app.session_state["mathematics"] = True
    captions = "".join(caption.value for caption in app.run().caption).replace("\\", "")
    assert f"{fitted_shop.fit.gap:.1e}" in captions
    assert not app.error


def test_too_short_a_history_gets_a_plain_message(open_page, finish_jobs, press, corner_shop):
    history = corner_shop.history
    early = (history.lines["period"] < 2).to_numpy()
    short = replace(
        history, lines=history.lines[early], levers=history.levers[early], period_count=2
    )
    study = replace(corner_shop, reading=replace(corner_shop.reading, history=short))
    app = finish_jobs(press(open_page("Fit", study), "Fit the model"))
    assert "Something went wrong" not in app.error[0].value
    assert not app.exception

import pytest

from hicoab_core.present import text
from hicoab_core.present.sentences.plan import headline
from hicoab_core.ui.state import TOKEN
from tests.planning.planned_shop import planned_study
from tests.study import awkward_shop


def button(app, label):
    return next(each for each in app.button if each.label == label)


def words(app):
    return " ".join(each.value for each in app.markdown)


@pytest.mark.slow
def test_a_fitted_study_is_planned_and_then_offered_in_each_format(
    open_page, finish_jobs, current_study
):
    app = finish_jobs(open_page("Report", awkward_shop.fitted()))
    study = current_study(app)
    assert text.markdown(headline(study, study.plan)) in words(app)
    assert len(app.main.get("download_button")) == 3
    app = finish_jobs(button(app, "Add the replay").click().run())
    assert "**Replay against history**" in words(app)


@pytest.mark.slow
def test_the_presentation_follows_the_choices_and_keeps_them(open_page):
    app = open_page("Report", awkward_shop.whole())
    app.text_input[0].set_value("Spring <b>range</b>")
    app.multiselect[0].set_value(["=One swap"])
    for box in app.checkbox:
        box.set_value(box.label in ("What to change", "Assumptions"))
    button(app.run(), "Present").click().run()
    assert not (app.checkbox or app.text_input or app.sidebar.children)
    assert text.markdown("Spring <b>range</b>") in words(app)

    titles = [app.header[0].value]
    while not button(app, "Next").disabled:
        titles.append(button(app, "Next").click().run().header[0].value)
        assert not (app.error or app.exception)
    assert len(set(titles)) == len(titles) > 3
    assert "does best" in titles[-2] and titles[-1].startswith("What else to know")

    button(app, "Close").click().run()
    assert app.text_input[0].value == "Spring <b>range</b>"
    assert app.multiselect[0].value == ["=One swap"]
    assert sum(box.value for box in app.checkbox) == 2


@pytest.mark.slow
def test_the_choices_outlast_a_refresh_and_stay_with_their_study(open_page, workspace_of):
    app = open_page("Report", awkward_shop.whole())
    app.text_input[0].set_value("Spring range").run()
    refreshed = open_page("Home")
    refreshed.session_state[TOKEN] = app.session_state[TOKEN]
    assert refreshed.switch_page("pages/Report.py").run().text_input[0].value == "Spring range"
    workspace_of(app).put(planned_study())  # as adding later sales does
    assert refreshed.run().text_input[0].value == "Spring range"
    assert open_page("Report", planned_study()).text_input[0].value == ""


def test_choosing_no_section_says_so_and_leaves_the_choices_in_view(open_page):
    app = open_page("Report", awkward_shop.whole())
    for box in app.checkbox:
        box.uncheck()
    app.run()
    assert "Choose" in app.error[0].value
    assert len(app.checkbox) == 9

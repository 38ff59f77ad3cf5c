from dataclasses import replace

import pytest

from hicoab_core.lab.samples import sample_study
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.study.recipe import Recipe


@pytest.fixture(scope="module")
def manicure():
    return sample_study("manicure", method="paper")


def sizes(app):
    assert not app.exception
    return [metric.value for metric in app.metric[:2]]


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label.startswith(label))


@pytest.mark.slow
def test_the_samples_have_the_papers_dimensions(open_page, manicure):
    assert sizes(open_page("Features", manicure)) == ["31", "30"]
    assert sizes(open_page("Features", sample_study("noodles", method="paper"))) == ["841", "50"]


@pytest.mark.parametrize("method", ["lines", "paper"])
def test_looking_at_the_page_changes_no_choice(open_page, current_study, manicure, method):
    study = manicure.with_recipe(Recipe(intake=manicure.recipe.intake, method=method))
    app = open_page("Features", study).run()
    assert not app.error
    assert current_study(app).recipe == study.recipe


def test_sizes_follow_the_choices_and_can_be_reset(open_page, current_study, manicure):
    app = open_page("Features", manicure)
    assert sizes(labelled(app.checkbox, "Weekday").uncheck().run()) == ["31", "23"]
    assert sizes(labelled(app.selectbox, "Lift").select("none").run()) == ["16", "23"]
    assert sizes(app.text_area[0].input("Sale: 06-18, 11-11").run()) == ["16", "24"]
    assert current_study(app).recipe.contexts.events == {"Sale": ("06-18", "11-11")}
    labelled(app.button, "Back to the defaults").click().run()
    assert current_study(app).recipe.actions == ActionSpec()
    assert labelled(app.checkbox, "Weekday").value


def test_the_method_is_one_switch_away(open_page, current_study, manicure):
    app = open_page("Features", manicure).radio[0].set_value("lines").run()
    assert current_study(app).recipe == replace(manicure.recipe, method="lines")
    assert "product on offer" in app.header[0].value


def test_a_mistyped_event_is_explained_and_kept_for_correction(open_page, current_study, manicure):
    app = open_page("Features", manicure).text_area[0].input("Sale: next week").run()
    assert "cannot be read" in app.error[0].value
    assert app.text_area[0].value == "Sale: next week"
    assert current_study(app).recipe == manicure.recipe


def test_choices_that_cannot_be_fitted_can_still_be_changed(open_page, manicure):
    recipe = replace(manicure.recipe, actions=ActionSpec("slots", slots=2))
    app = open_page("Features", manicure.with_recipe(recipe))
    assert "only 2 slots" in app.error[0].value
    assert not labelled(app.number_input, "Slots").set_value(None).run().error

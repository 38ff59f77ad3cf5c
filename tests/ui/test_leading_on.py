"""The button that a page leads on with does what it says."""

import pytest

from tests.planning.planned_shop import planned_study


@pytest.mark.slow
def test_one_press_on_the_data_page_fits_the_model(
    open_page, finish_jobs, press, current_study, corner_shop
):
    app = finish_jobs(press(open_page("Data", corner_shop), "Fit the model"))
    assert current_study(app).fit is not None


@pytest.mark.slow
def test_a_plan_too_small_to_measure_leads_to_a_trial_of_prices(
    open_page, finish_jobs, press, current_study, monkeypatch
):
    monkeypatch.setattr("hicoab_core.ui.shop_tests.designing.EVEN_CHANCE", 1.1)
    app = finish_jobs(open_page("Test", planned_study()))
    app = finish_jobs(press(app, "Design a trial of prices instead"))
    assert current_study(press(app, "Start this test")).shop_test.subject == "prices"


def test_upload_sales_asks_for_files_though_a_study_is_open(open_page, press, corner_shop):
    app = press(open_page("Home", corner_shop), "Upload sales")
    assert app.header[0].value == "Upload your sales"

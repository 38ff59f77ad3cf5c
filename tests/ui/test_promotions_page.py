import pytest

from hicoab_core.present.tables.promotions import DraftGrid, order_table
from tests.promotions import hi_lo_shop


def test_the_page_opens_with_what_promotions_cost_and_which_to_stop(open_page):
    app = open_page("Promotions", hi_lo_shop.fitted())
    assert "promotions cost you" in app.header[0].value and not app.error
    assert any("a bare cut of 25%" in text.value for text in app.markdown)


def test_an_accepted_change_is_the_one_that_is_saved(open_page, press, finish_jobs, current_study):
    app = open_page("Promotions", hi_lo_shop.fitted(), tab="Better calendar")
    finish_jobs(app).session_state["promotions-tab"] = "Better calendar"
    app.run()
    for label in ("Accept", "Save the calendar"):
        app.session_state["promotions-tab"] = "Better calendar"
        press(app, label)
    study = current_study(app)
    assert len(study.recipe.calendar.choices) == 1 and not app.error
    assert len(study.saved_calendar.promised) == len(study.calendar(changes=1).planned.rows)


def test_an_edit_in_the_grid_changes_the_forecast():
    draft = hi_lo_shop.fitted().calendar_planner.draft
    grid = DraftGrid(draft)
    week = grid.table().columns[1]
    featured, free = (grid.table()[week].fillna("").tolist().index(c) for c in ("25% feature", ""))
    edited = grid.edited({featured: {week: None}, free: {week: "25% feature"}})
    assert DraftGrid(edited).table()[week][[featured, free]].fillna("").tolist() == [
        "",
        "25% feature",
    ]
    # The edit runs in all eight stores, where the promotion that it replaces ran in five.
    assert edited.outlook.totals[0] > draft.outlook.totals[0]
    orders = order_table(edited, hi_lo_shop.fitted().forecaster)
    assert orders["Forecast units"].sum() == pytest.approx(edited.rows["units"].sum(), rel=0.05)
    assert (orders["Stock needed"] > orders["Forecast units"]).all()

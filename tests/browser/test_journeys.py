"""Whole journeys, as a user makes them."""

import pytest
from pptx import Presentation

from hicoab_core.present.sentences.verdict import SIMULATED
from hicoab_core.ui.steps import STEPS


@pytest.mark.slow
def test_a_newcomer_reaches_a_samples_deck_in_five_clicks(visitor):
    visitor.arrive()
    visitor.press("Try the manicure shop", until="Start another study")
    visitor.go("Report", wait_for_jobs=False)
    deck = Presentation(visitor.download("Download the deck"))
    assert visitor.clicks <= 5
    assert visitor.main.get_by_text(deck.slides[1].shapes.title.text).count() == 1
    assert any(shape.has_chart for slide in deck.slides for shape in slide.shapes)
    visitor.go("Plan")
    visitor.main.get_by_role("tab", name="Line by line").click()
    assert visitor.download("Download every change").name == "simulated-plan-changes.csv"
    # Visited while there is still a plan, as without one this page would fit again.
    visitor.go("Test")
    assert SIMULATED in visitor.main.inner_text()
    # The sample's replay would go on using the cores that the other tests need.
    visitor.go("Features")
    visitor.main.get_by_text("Weekday", exact=True).first.click()
    visitor.see("On to the fit")
    for name in [name for name in STEPS if name != "Test"]:
        visitor.go(name)
        assert SIMULATED in visitor.main.inner_text(), name


@pytest.mark.slow
def test_frat_goes_through_every_page_to_a_replay_curve(visitor, shared_data):
    frat = shared_data / "frat"
    visitor.arrive()
    visitor.press("Upload sales", until="Read the sales")
    visitor.read_sales(frat / "transactions.csv.gz", frat / "products.csv", frat / "stores.csv")
    visitor.see("27,927,722.58")
    visitor.go("Features")
    visitor.go("Fit")
    visitor.press("Fit the model", until="Predicted against actual")
    for name in ("Factors", "Plan"):
        visitor.go(name)
        visitor.main.locator(".js-plotly-plot").first.wait_for()
    assert "profit" in visitor.headline()
    yearly = visitor.main.get_by_test_id("stMetricValue").first.inner_text()
    visitor.go("Replay")
    visitor.replay_briefly(from_week=144)
    curves = visitor.main.locator(".st-key-gain .js-plotly-plot")
    curves.locator("path.js-line").first.wait_for(state="attached")
    points = curves.evaluate(
        "chart => chart._fullData.find(t => t.name == 'HiCCAB within your rules').y.length"
    )
    assert points == 156 - 144
    for name in ("Report", "Lab", "Home"):
        visitor.go(name)
    visitor.see("From prices and range")
    assert "55 products in 77 locations" in visitor.main.inner_text()
    assert yearly in visitor.main.inner_text()

"""A test in the shops, from its design to a partial roll-out."""

import openpyxl
import pandas as pd
import pytest

from tests.shop_tests import bakeries


@pytest.mark.slow
def test_a_design_outlives_a_restart_and_only_its_winners_roll_out(server, visitor, tmp_path):
    bakeries.read().save(tmp_path / "bakeries.hicoab")
    visitor.open_study(tmp_path / "bakeries.hicoab")
    visitor.go("Test")
    visitor.see("A test of 8 weeks in 12 locations can answer")
    visitor.fill("Most locations to change", 10)
    visitor.press("Update the design", until="in 10 locations")
    visitor.press("Start this test", until="The test runs from the week of 7 Oct 2024")
    schedule = pd.read_csv(visitor.download("Download the schedule"))
    assert len(openpyxl.load_workbook(visitor.download("Download the sheets")).worksheets) >= 5

    server.restart()
    visitor.arrive("Test")
    assert pd.read_csv(visitor.download("Download the schedule")).equals(schedule)
    # At a 30% margin, only shoppers who mind a great deal make a rise lose profit.
    elasticity = schedule["product"].map({"Bun": 8}).fillna(0.3)
    bakeries.sold(schedule, elasticity).to_csv(tmp_path / "later.csv", index=False)
    visitor.upload("Later sales", tmp_path / "later.csv")
    visitor.press("Add and read the test", until="The test says to keep")
    answers = visitor.main.get_by_test_id("stTable").first.get_by_role("row")
    assert "Keep" in answers.filter(has_text="Rye").inner_text()
    assert "Undo" in answers.filter(has_text="Bun").inner_text()
    visitor.see("The ledger")

    visitor.press("See the next plan", until="Raise Rye from 3.49")
    visitor.see("Cut Bun from")
    assert visitor.main.get_by_text("Raise Bun").count() == 0

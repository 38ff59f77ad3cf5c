"""A test in the shops, from its design to its read-out."""

import pandas as pd

from tests.shop_tests import bakeries


def test_a_design_outlives_a_restart_and_is_read_from_an_upload(server, visitor, tmp_path):
    bakeries.read().save(tmp_path / "bakeries.hicoab")
    visitor.open_study(tmp_path / "bakeries.hicoab")
    visitor.go("Test")
    visitor.see("A test of 8 weeks in 6 of 12 locations")
    visitor.fill("Most locations to change", 5)
    visitor.press("Update the design", until="in 5 of 12 locations")
    visitor.press("Start this test", until="The test runs from the week of 7 Oct 2024")
    schedule = pd.read_csv(visitor.download("Download the schedule"))

    server.restart()
    visitor.arrive("Test")
    assert pd.read_csv(visitor.download("Download the schedule")).equals(schedule)
    bakeries.sold(schedule).to_csv(tmp_path / "later.csv", index=False)
    visitor.upload("Later sales", tmp_path / "later.csv")
    visitor.press("Add and read the test", until="The test worked: revenue +")
    visitor.see("The ledger")
    visitor.main.locator("path.js-line").first.wait_for(state="attached")

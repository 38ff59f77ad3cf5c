import numpy as np
import pandas as pd
import pytest

from hicoab_core.features.events import holiday_flags, missing_holidays
from hicoab_core.sales.history import SalesHistory


def day(date):
    empty = pd.DataFrame()
    return SalesHistory(empty, empty, pd.Timestamp(date), 1, "day", empty, empty, (), ())


@pytest.mark.parametrize(
    ("place", "date", "kept"),
    [
        ("GB", "2024-04-01", True),
        ("GB-SCT", "2024-04-01", False),
        ("GB", "2024-01-02", False),
        ("CA", "2024-10-14", True),
    ],
)
def test_a_country_keeps_the_holidays_that_most_of_it_does(place, date, kept):
    assert holiday_flags(day(date), np.array([0]), place).tolist() == [kept]


def test_years_with_no_known_holidays_are_named():
    assert "2150" in missing_holidays(day("2150-01-01"), "FR")
    assert missing_holidays(day("2024-01-01"), "FR") == ""

import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.sales.later.updates import append_sales


def test_adding_a_period_equals_reading_it_all(shop, read, as_source):
    whole, grown = read(shop), append_sales(read(shop[:-9]), [as_source(shop[-18:])])
    for part in ("lines", "levers", "contexts", "products"):
        pd.testing.assert_frame_equal(getattr(grown.history, part), getattr(whole.history, part))
    assert grown.history.period_count == 12
    assert grown.account.revenue_used == pytest.approx(whole.account.revenue)
    assert grown.account.reasons["rows"].tolist() == [9]


def test_added_products_go_last_and_costs_carry_on(sales, read, as_source):
    costs = pd.DataFrame({"product": ["007", "Café", "Tea"], "cost": [1.0, 1.1, 1.2]})
    later = as_source(
        "date,location,product,price,units\n2024-03-25,NA,Ale,4,9\n2024-03-25,NA,Tea,3,5\n"
    )
    history = append_sales(read(sales, products=costs), [later]).history
    assert history.product_names == ("007", "Café", "Tea", "Ale")
    np.testing.assert_array_equal(history.lines["cost"][-2:], [1.2, np.nan])


def test_part_of_a_week_is_not_added_as_a_whole_one(make_sales, read, as_source):
    reading = read(make_sales(pd.date_range("2024-01-01", "2024-01-28")), period="week")
    for last in ("2024-01-29", "2024-01-31"):
        begun = append_sales(reading, [as_source(make_sales(pd.date_range("2024-01-29", last)))])
        assert begun.history is reading.history
        assert "only part of a week" in begun.latest_warnings[0]
    week = as_source(make_sales(pd.date_range("2024-01-29", periods=7)))
    assert append_sales(reading, [week]).history.period_count == 5


def test_sales_that_the_study_has_are_not_added_twice(sales, read, as_source):
    with pytest.raises(InputError, match="periods already in the study"):
        append_sales(read(sales), [as_source(sales)])


def test_another_shops_sales_are_refused_but_a_new_branch_is_not(make_sales, read, as_source):
    reading, dates = read(make_sales()), pd.to_datetime(["2024-03-25"])
    with pytest.raises(InputError, match="this shop's sales"):
        append_sales(reading, [as_source(make_sales(dates, ["Elsewhere"], ["Nails", "Glue"]))])
    grown = append_sales(reading, [as_source(make_sales(dates, ["Elsewhere"]))])
    assert len(grown.history.locations) == 4


@pytest.mark.parametrize(("start", "missed"), [("2024-01-29", False), ("2024-01-30", True)])
def test_a_weekend_with_the_doors_shut_is_no_gap(make_sales, read, as_source, start, missed):
    reading = read(make_sales(pd.bdate_range("2024-01-01", "2024-01-26")))
    grown = append_sales(reading, [as_source(make_sales(pd.bdate_range(start, periods=3)))])
    assert any("1 day has no sales" in warning for warning in grown.warnings) == missed
    assert len(grown.warnings) == len(reading.warnings) + missed


@pytest.mark.parametrize("factor", [100, 0.01])
def test_later_prices_in_another_unit_are_refused(sales, read, as_source, factor):
    later = sales[-9:].assign(price=sales["price"] * factor)
    with pytest.raises(InputError, match="times the study's"):
        append_sales(read(sales[:-9]), [as_source(later)])

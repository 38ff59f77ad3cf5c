import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.sales.later.updates import append_sales


@pytest.fixture
def by_retailer(make_sales):
    sales = make_sales(locations=["Tesco", "Asda", "Co-op"], products=["Tea"])
    return sales.drop(columns="product").rename(columns={"location": "Name"})


def test_a_bare_name_is_questioned_and_the_answer_makes_it_the_location(by_retailer, read):
    (question,) = read(by_retailer).questions
    assert (question.topic, question.matters) == ("product", True)
    answered = read(by_retailer, roles=question.choices[1].options.roles)
    assert answered.history.location_names == ("Asda", "Co-op", "Tesco")
    assert not answered.questions


def test_names_with_prices_of_their_own_are_products_without_doubt(by_retailer, read):
    prices = by_retailer["Name"].map({"Tesco": 1.0, "Asda": 3.0, "Co-op": 9.0})
    history = read(by_retailer.assign(price=prices)).history
    assert (len(history.products), history.doubts) == (3, ())


def test_numbered_stores_under_a_bare_name_are_locations(by_retailer, read):
    stores = by_retailer.assign(Name=[f"Store {n % 3}" for n in range(len(by_retailer))])
    assert read(stores).history.location_names == ("Store 0", "Store 1", "Store 2")


def test_an_italian_till_roll_with_amounts_alone_counts_each_row(till, read):
    roll = till[["date", "item", "price"]].set_axis(["Data", "Prodotto", "Importo"], axis=1)
    lines = read(roll).history.lines
    assert lines["units"].sum() == len(till)
    assert lines["revenue"].sum() == pytest.approx(till["price"].sum())


@pytest.mark.parametrize("week", ["%G%V", "%V.%G"])
@pytest.mark.parametrize("keys", ["CALWEEK WERKS MATNR", "0CALWEEK 0PLANT 0MATERIAL"])
def test_saps_field_names_are_known(sales, read, assert_holds, week, keys):
    export = sales.assign(date=sales["date"].dt.strftime(week), price=sales.price * sales.units)
    reading = read(export.round(2).set_axis([*keys.split(), "NETWR", "FKIMG"], axis=1))
    assert_holds(reading, sales)


@pytest.mark.parametrize("shops", [["High Street"], ["North", "South"]])
def test_one_shared_code_does_not_make_another_shops_file_ours(make_sales, read, as_source, shops):
    reading = read(make_sales(locations=shops))
    foreign = make_sales(pd.to_datetime(["2024-03-25"]), ["Depot"], ["007", "Glue", "Nails"])
    with pytest.raises(InputError, match="only 1 of the 3 products"):
        append_sales(reading, [as_source(foreign)])


def test_a_range_that_has_grown_is_still_ours(make_sales, read, as_source):
    products = ["007", "Tea", *(f"New {n}" for n in range(9))]
    later = make_sales(pd.to_datetime(["2024-03-25"]), ["North"], products)
    grown = append_sales(read(make_sales(locations=["North"])), [as_source(later)])
    assert len(grown.history.products) == 12


def test_an_empty_product_column_is_not_called_absent(sales, read):
    with pytest.raises(InputError, match='nothing in its product column, "product"'):
        read(sales.assign(product=""))


def test_october_stays_october_once_a_spreadsheet_has_dropped_its_zero(
    make_sales, read, assert_holds
):
    sales = make_sales(pd.date_range("2023-01-01", periods=24, freq="MS"))
    as_numbers = sales.assign(date=sales["date"].dt.strftime("%Y.%m").astype(float))
    assert_holds(read(as_numbers.rename(columns={"date": "month"})), sales)


def test_a_new_branchs_past_sales_are_merged_in_order(make_sales, read, as_source):
    whole = make_sales(locations=["A", "B", "C"])
    late = whole["location"] == "C"
    grown = append_sales(read(whole[~late]), [as_source(whole[late])])
    pd.testing.assert_frame_equal(grown.history.lines, read(whole).history.lines)


@pytest.mark.parametrize(("spelling", "kind"), [("%y%m%d", str), ("%V.%G", float)])
def test_dates_of_2019_and_2020_that_look_like_other_numbers(
    make_sales, read, assert_holds, spelling, kind
):
    sales = make_sales(pd.date_range("2019-07-01", periods=70, freq="7D"))
    written = sales.assign(date=sales["date"].dt.strftime(spelling).astype(kind))
    assert_holds(read(written.rename(columns={"date": "week"})), sales)


def test_period_numbers_that_leap_at_each_new_year_get_a_warning(make_sales, read):
    sales = make_sales(pd.date_range("2023-07-03", periods=40, freq="7D"))
    (warning,) = read(sales.assign(date=sales["date"].dt.strftime("%y%V"))).warnings
    assert "leap from 2352 to 2401" in warning
    assert not read(sales.assign(date=2380 + sales.index // 9)).warnings


def test_a_later_lever_on_another_scale_gets_a_warning(shop, read, as_source):
    grown = append_sales(read(shop[:-9]), [as_source(shop[-9:].assign(promo=20))])
    assert any('"promo" reaches 20 and was never above 1' in w for w in grown.warnings)

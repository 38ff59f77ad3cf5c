import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError

PRODUCTS = """Our range,,,,,,,
SKU,Name,Category,Colours,Weight,Vegan,Unit cost,
7,Agent blend,Coffee,red;white;red,"1,200",yes,£1.10,
Café,House blend,coffee,white,250,no,£1.20,
Tea,House blend,Leaf,,n/a,yes,£1.30,
Tea,Old tea,Leaf,green,1,no,£9,
"""
STORES = """id;store name;lat;long;manager;zone code
NA;Windhoek;-22,56;17,08;A. Person;010
North;Leeds;53,80;-1,55;B. Person;020
"""


def test_a_product_table_gives_names_costs_and_typed_attributes(sales, read):
    reading = read(sales, products=PRODUCTS)
    history = reading.history
    assert history.product_names == ("Agent blend", "House blend (Café)", "House blend (Tea)")
    expected = {
        "Category": ["Coffee", "Coffee", "Leaf"],
        "Colours": ["red; white; red", "white", None],
        "Weight": [1200, 250, np.nan],
        "Vegan": [1.0, 0.0, 1.0],
    }
    pd.testing.assert_frame_equal(history.products.reset_index(drop=True), pd.DataFrame(expected))
    assert history.list_attributes == ("Colours",)
    assert history.lines["cost"][:3].tolist() == [1.1, 1.2, 1.3]
    assert "Tea (row 6)" in reading.warnings[0]


def test_a_location_table_gives_coordinates_and_no_staff(sales, read):
    reading = read(sales, locations=STORES)
    history = reading.history
    assert history.location_names == ("Windhoek", "Leeds", "Zürich")
    assert history.coordinates.loc["NA"].to_dict() == {"latitude": -22.56, "longitude": 17.08}
    assert history.locations.dropna().to_dict("list") == {"zone code": ["010", "020"]}
    assert "no row for 1 of the 3 locations: Zürich" in reading.warnings[0]


def test_the_wrong_table_is_refused(sales, read):
    with pytest.raises(InputError, match=r"No column of products\.csv holds the products"):
        read(sales, products=STORES)


def test_a_filter_keeps_one_category_and_accounts_for_the_rest(sales, read, set_aside):
    reading = read(sales, products=PRODUCTS, only={"category": ("COFFEE",)})
    assert list(reading.history.products.index) == ["007", "Café"]
    assert set_aside(reading)["Outside the filter"][0] == 36
    assert reading.account.filters["Category"] == ("Coffee", "Leaf")
    with pytest.raises(InputError, match=r'No row has "Cocoa".*Leaf'):
        read(sales, products=PRODUCTS, only={"category": ("Cocoa",)})


def test_a_long_tail_is_pooled_by_category_and_keeps_its_money(make_sales, read):
    sales = make_sales(products=[f"P{n}" for n in range(8)])
    number = sales["product"].str[1].astype(int)
    sales = sales.assign(
        price=10.0 - number, units=10, category=np.where(number % 2, "odd", "even")
    )
    reading = read(sales, max_products=3)
    history = reading.history
    assert history.product_names == ("P0", "P1", "P2", "Other even", "Other odd")
    assert history.pooled_products == ("Other even", "Other odd")
    assert history.products["category"].tolist()[3:] == ["even", "odd"]
    assert history.lines["revenue"][:5].tolist() == [100, 90, 80, 60 + 40, 70 + 50 + 30]
    assert reading.pooled["P7"] == "Other odd"
    assert "The other 5 products, 48% of revenue" in reading.warnings[0]


def test_a_few_hundred_products_are_not_pooled(make_sales, read):
    sales = make_sales(locations=["A"], products=[f"P{n}" for n in range(400)])
    assert len(read(sales).history.products) == 400


def test_customers_details_never_reach_the_reading(sales, read):
    buyers = sales["product"].map({"007": "Ann Secret", "Café": "Ann Secret", "Tea": "Bo Secret"})
    orders = sales.assign(customer=buyers, sent_to=sales["location"] + "@secret.example")
    orders.loc[0, "units"] = -1
    reading = read(orders)
    history, account = reading.history, reading.account
    tables = (history.products, history.locations, history.contexts, account.set_aside)
    everything = "".join(table.to_csv() for table in tables) + repr((account, reading.warnings))
    assert "secret" not in everything.lower()


def test_a_table_has_its_own_decimal_mark_and_one_spelling(sales, read):
    table = "location;area;rent;format\nNA;950;2,5;Mall.\nNorth;1.200;3;Mall\nZürich;3.400;4;Mall\n"
    stores = read(sales, locations=table).history.locations
    assert (stores["area"].tolist(), set(stores["format"])) == ([950, 1200, 3400], {"Mall"})


def test_a_shared_name_gains_the_size_that_sets_it_apart(sales, read):
    table = "product,name,size\n007,Leaf,50 g\nCafé,Leaf,1 kg\nTea,Bags,50 g\n"
    names = read(sales, products=table).history.product_names
    assert names == ("Leaf (50 g)", "Leaf (1 kg)", "Bags")


def test_three_decimals_are_degrees_in_coordinates_and_thousands_among_hundreds(sales, read):
    table = "location;area;lat;lon\nNA;950;40,712;-74,006\nNorth;1.200;53,481;-2,242\n"
    history = read(sales, locations=table).history
    assert history.coordinates["latitude"].tolist()[:2] == [40.712, 53.481]
    assert history.locations["area"].tolist()[:2] == [950, 1200]


@pytest.mark.parametrize(
    ("places", "first_name"),
    [
        (["North", "North", "East", "East", "South", "West"], "S1"),
        (["Leeds", "York", "Hull", "Derby", "Bath", "Wells"], "Leeds"),
    ],
)
def test_a_column_names_coded_stores_only_if_it_tells_them_apart(places, first_name, read):
    stores = pd.DataFrame({"store": [f"S{n}" for n in range(1, 7)], "where": places})
    weeks = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=10, freq="7D")})
    sales = weeks.merge(stores[["store"]], "cross").assign(product="Tea", price=2.0, units=5)
    assert read(sales, locations=stores).history.location_names[0] == first_name

import pytest

from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.summary import check_object, check_text


@pytest.fixture
def real(shared_data):
    return lambda name: Source.from_path(shared_data / name)


def counts(reading, *keys):
    found = check_object(reading)
    assert found["revenue"] == pytest.approx(found["revenue_used"] + found["revenue_set_aside"])
    return tuple(found[key] for key in ("rows", "revenue", "periods", "locations", *keys))


@pytest.mark.slow
def test_frat_loads_with_its_lookup_tables_as_people_saved_them(read, real):
    reading = read(
        real("frat/transactions.csv.gz"),
        products=real("frat/product-lookup-table.csv"),
        locations=real("frat/store-lookup-table.csv"),
    )
    history = reading.history
    assert counts(reading, "products") == (524_950, 27_927_722.58, 156, 77, 55)
    assert list(history.levers) == ["feature", "display", "tpr_only"]
    assert {reading.options.roles[name] for name in ("visits", "hhs")} == {"ignore"}
    assert reading.options.roles["base_price"] == "regular_price"
    assert history.products.notna().all(axis=None)
    assert history.products["CATEGORY"].nunique() == 4
    assert history.locations["SEG_VALUE_NAME"].notna().all()
    assert "27,927,722.58" in check_text(reading)


def test_orange_juice_keeps_its_week_numbers_and_takes_no_cost_from_a_margin(read, real):
    reading = read(real("orange_juice/sales.csv.gz"), locations=real("orange_juice/stores.csv"))
    history = reading.history
    assert counts(reading, "products", "first_period") == (
        106_139,
        31_848_028.27,
        121,
        83,
        11,
        "40",
    )
    assert (list(history.levers), list(history.products)) == (
        ["deal", "feat"],
        ["brand", "size_oz"],
    )
    assert history.locations.shape == (83, 11)
    assert not history.has_costs


@pytest.mark.slow
def test_online_retail_pools_its_tail_and_sets_fees_aside(read, real):
    reading = read(real("online_retail/orders.csv.gz"))
    assert counts(reading, "products_read") == (541_909, 9_747_747.93, 52, 38, 4070)
    assert {"POST", "DOT", "M", "AMAZONFEE", "BANK CHARGES"} <= set(reading.left_out["product"])
    assert reading.history.pooled_products == ("Other products",)
    # An order for 80,995 of one product, cancelled minutes later, must not count as demand.
    single = reading.history.lines.query("product < 200")
    assert single["units"].max() < 20_000


@pytest.mark.parametrize("name", ["superstore.csv", "superstore.xls"])
def test_superstore_is_studied_by_sub_category_and_region(name, read, real):
    reading = read(real(f"superstore/{name}"))
    found = counts(reading, "products", "first_period", "profit_used")
    assert found == (10_194, 2_326_534.35, 48, 4, 17, "2019-01-01", 292_296.81)


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("milk", (4_386, 3_256_142.45, 21, 5)),
        ("sugar", (7_666, 7_792_705.87, 36, 20)),
        ("vending", (6_441, 12_558, 34, 5)),
    ],
)
def test_stores_and_machines_are_found_with_no_flags(name, right, read, real):
    assert counts(read(real(f"{name}/sales.csv.gz"))) == right


def test_vegetables_give_their_profit_at_wholesale_prices(read, real):
    assert counts(read(real("vegetables/sales.csv.gz")), "profit_used")[-1] == 1_245_254.36

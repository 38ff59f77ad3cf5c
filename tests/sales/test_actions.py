import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.sales.account import Reading
from hicoab_core.sales.later.actions import read_actions


def offers_in(*arguments):
    return read_actions(*arguments).offers


def test_actions_take_the_studys_positions_and_date_order(shop, read, as_source):
    reading = read(shop.assign(date=shop["date"].dt.strftime("%d/%m/%Y")))
    warnings = []
    content = (
        "date,location,product,price,promo,kind,rain\n"
        "01/04/2024,north,7,2.5,yes,Hot,0.3\n01/04/2024,North,Chai,3,no,iced,0.3\n"
    )
    actions = offers_in(as_source(content), reading, warnings)
    lines = actions.lines
    assert lines[["period", "location", "product"]].to_numpy().tolist() == [[13, 1, 0], [13, 1, 3]]
    assert (lines["price"].tolist(), actions.levers["promo"].tolist()) == ([2.5, 3], [1, 0])
    assert lines[["units", "revenue"]].isna().all(axis=None)
    assert actions.products.loc["Chai", "kind"] == "Iced"
    assert actions.contexts.loc[(13, 1), "rain"] == 0.3
    assert actions.period_labels([13]) == ["2024-04-01"]
    assert warnings[-1] == "New products, with no sales in the study so far: Chai."


def test_actions_may_lack_a_price_and_are_told_of_a_missing_lever(shop, read, as_source):
    warnings = []
    actions = offers_in(as_source(shop[["date", "location", "product"]]), read(shop), warnings)
    assert actions.lines["price"].isna().all()
    assert actions.levers.shape == (len(shop), 1)
    assert 'no column "promo"' in warnings[1]
    assert "given the usual one (108 in all" in warnings[0]


def test_actions_follow_the_studys_pools_and_filter(shop, read, as_source):
    offered = as_source(shop.drop(columns=["units", "kind"]))
    pooled = offers_in(offered, read(shop, max_products=1))
    assert (len(pooled.products), len(pooled.lines)) == (2, 72)
    filtered = offers_in(offered, read(shop, only={"kind": ("Iced",)}))
    assert (filtered.product_names, len(filtered.lines)) == (("Tea",), 36)


def test_a_history_from_no_file_can_take_actions(shop, read, as_source):
    history = read(shop).history
    actions = offers_in(as_source(shop.drop(columns="units")), Reading.of(history))
    pd.testing.assert_frame_equal(actions.levers, history.levers)
    pd.testing.assert_frame_equal(actions.contexts, history.contexts)


def test_an_id_guarded_against_formulas_matches_itself(make_sales, read, as_source):
    reading = read(make_sales(products=["=1+1", "Tea"]))
    actions = offers_in(as_source("date,location,product\n2024-04-01,NA,'=1+1\n"), reading)
    assert actions.product_names == ("=1+1", "Tea")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,product,price\n2024-04-01,Tea,2\n", 'no "location" column'),
        ("date,location,product\n2023-04-01,NA,Tea\n", "before the study's first period"),
        ("date,location,product\n14,NA,Tea\n", "such as 2024-03-25"),
        (
            "date,location,product,price\n2024-04-01,NA,Tea,2\n2024-04-01,NA,007,?!\n",
            'row 3, column "price"',
        ),
        ("date,location,product,price\n2024-04-01,NA,Tea,-2\n", "row 2 has a price"),
        ("date,location,product,promo\n2024-04-01,NA,Tea,maybe\n", "maybe"),
    ],
)
def test_actions_that_do_not_fit_the_study_are_refused(content, message, shop, read, as_source):
    with pytest.raises(InputError, match=message):
        offers_in(as_source(content), read(shop))


def test_a_discount_that_came_off_the_sales_comes_off_the_actions(sales, read, as_source):
    listed = sales.assign(discount=sales.index % 3 * 10)
    paid = listed["price"] * (1 - listed["discount"] / 100)
    reading = read(listed.assign(revenue=paid * sales["units"]))
    actions = offers_in(as_source(listed.drop(columns="units")), reading)
    assert actions.lines["price"].tolist() == pytest.approx(paid.tolist())


def test_an_unreadable_promotion_in_the_actions_is_cited(sales, read, as_source):
    reading = read(sales.assign(promo=sales.index % 2))
    actions = sales.drop(columns="units").assign(promo=["maybe"] + ["0"] * (len(sales) - 1))
    with pytest.raises(InputError, match='row 2, column "promo": "maybe"'):
        offers_in(as_source(actions), reading)


def test_a_new_campaign_counts_as_any_campaign(sales, read, as_source):
    names = [f"Push {row}" if row % 2 else "" for row in sales.index]
    actions = sales[:2].drop(columns="units").assign(campaign=["", "Spring"])
    levers = offers_in(as_source(actions), read(sales.assign(campaign=names))).levers
    assert levers.to_dict("list") == {"campaign: any": [0, 1]}


@pytest.mark.parametrize("period", ["day", "week"])
def test_outcomes_left_in_never_change_an_edited_price(period, make_sales, read, as_source):
    sales = make_sales(pd.date_range("2024-01-01", periods=28))
    sales["revenue"] = sales["price"] * sales["units"]
    reading = read(sales, period=period)
    edited = sales.assign(price=sales["price"] * 0.9)
    bare = offers_in(as_source(edited.drop(columns=["units", "revenue"])), reading)
    pd.testing.assert_frame_equal(offers_in(as_source(edited), reading).lines, bare.lines)


def test_a_rows_total_cost_is_not_taken_for_a_units(sales, read, as_source):
    each = sales.assign(cost=sales["price"] / 2)
    whole = each.assign(cost=each["cost"] * each["units"])
    for table, expected in ((each, each["cost"]), (whole, np.nan * each["cost"])):
        lines = offers_in(as_source(table.drop(columns="units")), read(table)).lines
        np.testing.assert_allclose(lines["cost"], expected)


def test_a_shopify_export_less_its_quantities_is_filled_within_orders(read, as_source):
    orders = pd.DataFrame(
        {
            "Name": np.repeat([f"#{n}" for n in range(20)], 2),
            "Created at": np.repeat(pd.date_range("2025-01-06", periods=10), 4),
            "Lineitem name": ["Tea", "Mug"] * 20,
            "Lineitem price": [3.0, 8.0] * 20,
            "Lineitem quantity": 2,
            "Shipping Province": ["NY", "", "CA", ""] * 10,
        }
    )
    reading = read(orders)
    offers = offers_in(as_source(orders.drop(columns="Lineitem quantity")), reading)
    assert (list(offers.locations.index), len(offers.lines)) == (["CA", "NY"], 40)


@pytest.mark.parametrize(
    ("column", "sale", "credit"), [("invoice", "{}", "C{}"), ("type", "Sale", "Return")]
)
def test_a_return_with_no_quantity_is_no_offer(column, sale, credit, sales, read, as_source):
    returned = sales.index == len(sales) - 1
    marked = sales.assign(units=sales["units"].mask(returned, -1))
    marked[column] = [(credit if back else sale).format(n) for n, back in enumerate(returned)]
    offers = offers_in(as_source(marked.drop(columns="units")), read(marked))
    assert len(offers.lines) == len(sales) - 1


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%Y%m%d", "W%V", "%G%V", "%Y-%m-%d 00:00:00"])
def test_dates_come_back_as_they_were_written_too(spelling, sales, read, as_source):
    spelt = sales.assign(date=sales["date"].dt.strftime(spelling)).rename(columns={"date": "week"})
    actions = read_actions(as_source(spelt[-18:].drop(columns="units")), read(spelt[:-18]))
    dates = actions.date_columns(np.array([10, 11]))
    assert dates["date_as_written"] == list(spelt["week"].unique()[-2:])
    assert dates["date"] == actions.offers.period_labels([10, 11])


def test_days_are_told_that_they_stand_for_whole_weeks(make_sales, read, as_source):
    days = make_sales(pd.date_range("2024-01-01", periods=31))
    warnings = []
    actions = read_actions(as_source(days[-27:]), read(days, period="week"), warnings)
    assert actions.date_columns(np.array([4])) == {"date": ["2024-01-29"]}
    assert "for a whole week" in warnings[-1]


@pytest.mark.parametrize(("factor", "doubts"), [(1, 0), (100, 1), (0.01, 1)])
def test_prices_far_from_the_record_are_doubted(factor, doubts, sales, read, as_source):
    warnings = []
    offers_in(as_source(sales.assign(price=sales["price"] * factor)), read(sales), warnings)
    assert sum("far from any on record (108 in all)" in text for text in warnings) == doubts


def test_a_lever_on_another_scale_is_doubted(shop, read, as_source):
    warnings = []
    offers_in(as_source(shop.assign(promo=shop["promo"] * 100)), read(shop), warnings)
    assert '"promo" reaches 100 and was never above 1' in warnings[-1]


def test_outcomes_may_be_placeholders(sales, read, as_source):
    offers = offers_in(as_source(sales.assign(units="TBD", revenue="later")), read(sales))
    assert offers.lines["price"].tolist() == sales["price"].tolist()


def test_a_week_that_a_holiday_moved_stays_its_own(sales, read, as_source):
    moved = sales.replace({"date": {pd.Timestamp("2024-03-18"): pd.Timestamp("2024-03-17")}})
    actions = read_actions(as_source(moved[-27:]), read(sales[:-27]))
    assert actions.offers.lines["period"].unique().tolist() == [9, 10, 11]
    assert actions.written_dates[11] == "2024-03-17"


def test_the_product_table_describes_products_that_had_not_sold(sales, read, as_source):
    table = pd.DataFrame(
        {
            "product": ["007", "Café", "Tea", "042", "Ale"],
            "name": ["Bond", "Coffee", "Green tea", "Chai", "Pale ale"],
            "kind": ["Iced", "Hot", "Hot", "Hot", "Iced"],
            "grams": [10, 20, 30, 40, 50],
            "cost": [1.0, 1.1, 1.2, 1.3, 1.4],
        }
    )
    launch = as_source("date,location,product,price\n2024-04-01,NA,42,3\n2024-04-01,NA,Ale,4\n")
    offers = offers_in(launch, read(sales, products=table))
    assert offers.products[-2:].to_numpy().tolist() == [["Hot", 40], ["Iced", 50]]
    assert offers.product_names[-2:] == ("Chai", "Pale ale")
    assert offers.lines["cost"].tolist() == [1.3, 1.4]
    hot = offers_in(launch, read(sales, products=table, only={"kind": ("Hot",)}))
    assert (hot.product_names[-1], len(hot.lines)) == ("Chai", 1)


def test_a_filter_keeps_a_new_product_that_only_the_actions_classify(shop, read, as_source):
    table = pd.DataFrame({"product": ["007", "Café", "Tea", "Chai"], "grams": [10, 20, 30, 40]})
    launch = as_source("date,location,product,price,kind\n2024-04-01,NA,Chai,3,Hot\n")
    offers = offers_in(launch, read(shop, products=table, only={"kind": ("Hot",)}))
    assert offers.products.loc["Chai"].tolist() == ["Hot", 40]

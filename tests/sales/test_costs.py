"""Cost tables, wholesale prices, loss rates and costs of zero."""

import numpy as np
import pandas as pd
import pytest

from hicoab_core import Study
from hicoab_core.errors import InputError
from hicoab_core.sales.later.updates import append_sales
from hicoab_core.sales.summary import profit

# Each product's cost doubles on 12 February, the seventh of the twelve weeks.
BEFORE = {"007": 0.5, "Café": 0.6, "Tea": 0.7}
DATED = pd.DataFrame(
    [
        (day, product, cost * times)
        for day, times in (("2024-01-03", 1), ("2024-02-12", 2))
        for product, cost in BEFORE.items()
    ],
    columns=["date", "product", "cost"],
)


def unit_costs(sales):
    return sales["product"].map(BEFORE) * np.where(sales["date"] < "2024-02-12", 1, 2)


def profit_at(sales, costs):
    return pytest.approx(((sales["price"] - costs) * sales["units"]).sum())


@pytest.mark.parametrize(
    "table",
    [
        DATED[::-1],
        DATED.set_axis(["Gültig ab", "Nr", "EK"], axis=1).to_csv(sep=";", decimal=",", index=False),
        DATED.set_axis(["Valid from", "Item", "Price"], axis=1).assign(
            **{"Valid to": "2099-01-01"}
        ),
    ],
    ids=["unsorted", "German", "from and to"],
)
def test_a_cost_holds_from_its_date_until_the_next(table, sales, read):
    assert profit(read(sales, costs=table).history) == profit_at(sales, unit_costs(sales))


def test_dated_costs_are_read_however_they_are_given(sales, read):
    described = read(sales, products=DATED.assign(brand=["A", "B", "B"] * 2)).history
    assert list(described.products) == ["brand"]
    for history in (described, read(sales, DATED).history):
        assert profit(history) == profit_at(sales, unit_costs(sales))


def test_a_location_has_its_own_cost_where_the_table_gives_one(sales, read):
    table = pd.DataFrame(
        {"store": ["", "", "", "North"], "sku": [*BEFORE, "Tea"], "cost": [1, 1, 1, 3]}
    )
    costs = np.where((sales["location"] == "North") & (sales["product"] == "Tea"), 3, 1)
    assert profit(read(sales.assign(cost=0.2), costs=table).history) == profit_at(sales, costs)


def test_a_table_may_go_by_name_and_products_that_it_lacks_are_named(sales, read):
    named = sales.assign(description=sales["product"] + " in a tin")
    reading = read(named, costs="name,cost\nTea in a tin,1\nCafé in a tin,1\n")
    assert profit(reading.history) == profit_at(sales[sales["product"] != "007"], 1)
    assert "no cost for 007 in a tin" in reading.warnings[-1]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("sku,cost\nX1,2\nX2,3\n", "holds the products"),
        ("sku,a,b\nTea,2,3.5\nCafé,3,4.5\n", "which column is the cost"),
        ("week,sku,cost\n1,Tea,2\n2,Tea,3\n", "both dates or both numbers"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused_with_the_cause(table, cause, sales, read):
    with pytest.raises(InputError, match=cause):
        read(sales, costs=table)


def test_costs_for_whole_cases_are_doubted(sales, read):
    assert "for one unit" in read(sales, costs=DATED.assign(cost=120)).warnings[-1]


def test_later_sales_are_costed_from_the_saved_table(sales, as_source):
    study = Study.read(as_source(sales[:54]), costs=as_source(DATED, "costs.csv"))
    grown = append_sales(Study.open(study.to_bytes()).reading, [as_source(sales[54:])])
    assert profit(grown.history) == profit_at(sales, unit_costs(sales))


@pytest.mark.parametrize("heading", ["进货价(元)", "Wholesale price per kg", "Prix d'achat HT"])
def test_a_wholesale_price_is_a_cost(heading, sales, read):
    history = read(sales.assign(**{heading: unit_costs(sales)})).history
    assert profit(history) == profit_at(sales, unit_costs(sales))


def test_a_wholesalers_own_price_is_no_cost(sales, read):
    invoices = sales.assign(revenue=sales["price"] * sales["units"])
    assert not read(invoices.rename(columns={"price": "Wholesale price"})).history.has_costs


@pytest.mark.parametrize("holder", ["sales", "products"])
def test_losses_are_added_to_the_costs_only_when_chosen(holder, sales, read, as_source):
    tables = {"sales": sales[:-9], "products": DATED[["product"]][:3], "costs": DATED}
    tables[holder] = tables[holder].assign(**{"Wastage %": 20})
    first = tables.pop("sales")
    asked = read(first, **tables)
    assert profit(asked.history) == profit_at(first, unit_costs(first))
    assert "add 25% to the costs" in asked.questions[0].text
    grown = append_sales(
        read(first, **tables, answers={"losses": "added"}), [as_source(sales[-9:])]
    )
    assert profit(grown.history) == profit_at(sales, unit_costs(sales) / 0.8)


def test_a_cost_of_zero_is_taken_as_missing_and_asked_about(sales, read):
    price = sales["product"].map({"007": 2.0, "Café": 4.0, "Tea": 8.0})
    zero = (sales["product"] == "Tea") | (sales.index == 3)
    sales = sales.assign(price=price, cost=(price / 2).mask(zero, 0))
    reading = read(sales)
    assert profit(reading.history) == profit_at(sales, price / 2)
    assert "007, Tea" in reading.history.doubts[0]
    assert profit(read(sales, answers={"zero-costs": "free"}).history) == profit_at(
        sales, sales["cost"]
    )
    assert not read(sales.assign(cost=0)).history.has_costs

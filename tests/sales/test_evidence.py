"""Readings that headings alone get wrong, on an invented café's till roll."""

import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.sales.later.actions import read_actions
from hicoab_core.sales.later.updates import append_sales


def worth(till):
    return till["price"] * till["qty"]


def used(reading):
    return pytest.approx(reading.account.revenue_used, abs=0.5)


def test_a_code_word_beside_a_known_heading_does_not_hide_it(till, read):
    stated = till.assign(**{"Cod. Tienda": till["order"] % 3})
    assert len(read(stated).history.locations) == 3


def test_numbers_that_tell_rows_apart_are_shops_despite_a_few_copies(sales, read, set_aside):
    stated = sales.assign(pdv=sales.pop("location").map({"NA": 41, "North": 57, "Zürich": 63}))
    reading = read(pd.concat([stated, stated[:9]]))
    assert list(reading.history.locations.index) == ["41", "57", "63"]
    assert set_aside(reading)["Repeated rows"][0] == 9


def test_a_full_name_beats_a_mostly_blank_code(till, read):
    reading = read(till.rename(columns={"item": "Item name"}).assign(SKU=["X", "", "", ""] * 60))
    assert (reading.account.rows_used, len(reading.history.products)) == (len(till), 4)


def test_stock_movements_are_not_sales_but_a_bank_transfer_is(till, read):
    kind = np.where(till.index % 9 == 0, "Stock transfer", "Sale")
    paid = np.where(till.index % 2, "Invoice", "Transfer")
    assert worth(till)[kind == "Sale"].sum() == used(read(till.assign(what=kind, how=paid)))


def test_the_amount_billed_is_the_revenue_and_the_price_is_the_regular_one(till, read):
    billed = (worth(till) * np.where(till.index % 3, 1, 0.8)).round(2)
    reading = read(till.assign(cobrado=billed))
    assert billed.sum() == used(reading)
    assert set(reading.history.lines["regular_price"]) == set(till["price"])


@pytest.mark.parametrize("absent", [[], ["price"]])
def test_tax_is_not_revenue(absent, till, read):
    taxed = till.assign(VAT=(0.2 * worth(till)).round(2), Total=(1.2 * worth(till)).round(2))
    assert worth(till).sum() == used(read(taxed.drop(columns=absent)))


@pytest.mark.parametrize("on_every_line", [False, True])
def test_an_orders_discount_comes_off_once(on_every_line, till, read):
    off = (0.6 * worth(till).groupby(till["order"]).transform("sum")).round(2)
    first = ~till["order"].duplicated()
    reading = read(till.assign(discount_amount=off * (first | on_every_line)))
    assert (worth(till).sum() - off[first].sum(), len(reading.account.set_aside)) == (
        used(reading),
        0,
    )


def test_a_discount_on_shipping_leaves_the_goods_alone(read):
    reading = read(
        "Name,Created at,Subtotal,Shipping,Discount Amount,Lineitem name,Lineitem quantity,"
        "Lineitem price\n#1,2025-03-03,15,6,6,Jug,1,15\n#2,2025-03-04,12,6,9,Jug,1,15\n"
    )
    assert reading.history.lines["revenue"].tolist() == [15, 12]


def test_spellings_of_a_state_are_one_buyers_region_now_and_later(till, read, as_source):
    states = np.array(["OH", "Ohio", "ohio", "N.M.", "New Mexico"])[till["order"] % 5]
    stated = till.assign(**{"Ship State": states})
    reading = read(stated)
    assert (len(reading.history.locations), reading.history.buyer_regions) == (2, True)
    offers = read_actions(as_source(stated.assign(**{"Ship State": "NM"})), reading).offers
    assert len(offers.locations) == 2


def test_shops_are_not_buyers_regions(till, read):
    stated = till.assign(store=till["order"] % 2, customer=till["order"])
    assert not read(stated).history.buyer_regions


def test_a_barcode_in_a_quantity_is_named_and_set_aside(sales, read):
    right = (sales["price"] * sales["units"]).drop(40).sum()
    sales.loc[40, "units"] = 40_123_456
    reading = read(sales)
    assert (reading.account.revenue, right) == (used(reading), used(reading))
    assert "row 42" in reading.warnings[0]


def test_table_names_in_headings_are_dropped_unless_they_tell(till, read):
    headings = ["Day[Date]", "Till[Order]", "Products[Name]", "Till[Price]", "[Qty]"]
    reading = read(till.set_axis(headings, axis="columns"), roles={"Till[Price]": "price"})
    assert (worth(till).sum(), len(reading.history.products)) == (used(reading), 4)


def test_with_no_quantity_each_row_is_one_sale_now_and_later(till, read, as_source):
    singles = till.drop(columns=["order", "qty"])
    reading = append_sales(read(singles[:120]), [as_source(singles[120:])])
    assert (reading.history.lines["units"].sum(), till["price"].sum()) == (240, used(reading))


def test_totals_with_no_quantity_are_still_refused(sales, read):
    with pytest.raises(InputError, match="needs two of"):
        read(sales.rename(columns={"units": "revenue"}).drop(columns="price"))


def test_orders_are_joined_to_their_lines_without_their_totals(till, read):
    orders = till[["order", "date"]].drop_duplicates().rename(columns={"order": "id"})
    reading = read(orders.assign(shop=orders["id"] % 2, total=99), till.drop(columns="date"))
    assert (worth(till).sum(), len(reading.history.locations)) == (used(reading), 2)


def test_a_price_list_matches_whatever_its_spaces(till, read):
    prices = till[["item", "price"]].drop_duplicates()
    stated = till.drop(columns="price").assign(item=till["item"].str.replace(" ", ""))
    assert worth(till).sum() == used(read(stated, products=prices))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp932", ["寿司", "パン"]), ("cp1250", ["Masło", "Mąka"]), ("cp1254", ["Çay", "Şeker"])],
)
def test_a_few_names_show_their_code_page(encoding, names, read):
    rows = "".join(f"2024-01-01,{name},2,3\n" for name in names)
    reading = read(f"date,item,qty,price\n{rows}".encode(encoding))
    assert set(reading.history.product_names) == set(names)
    assumed, rival, *_ = reading.questions[0].choices
    assert (names[0] in assumed.label, rival.flag.split()[0]) == (True, "--encoding")


def test_a_named_product_column_may_be_wholly_blank(till, read):
    stated = till.rename(columns={"item": "description"}).assign(sku="")
    assert len(read(stated, roles={"sku": "product"}).history.products) == 4

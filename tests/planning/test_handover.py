import csv
import io
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicoab_core.errors import InputError
from hicoab_core.planning.handover import product_export
from hicoab_core.planning.handover.imports import shop_import
from hicoab_core.present.tables.handover import location_sheets
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.history import Shelves
from tests.planning.grocer import history_of

HISTORY = history_of(
    np.ones((1, 2, 3)),
    1.0,
    products=pd.DataFrame(index=["007", "MUG-L", "Tea towel"]),
    locations=pd.DataFrame(index=["Quay", "Hill/Top"]),
    product_names=("Mug - Small", "Mug - Large", "=Tea towel"),
)
NOW = Shelves(np.ones((2, 3), bool), np.tile([8.0, 12.0, 5.0], (2, 1)), np.zeros((2, 3, 0)))
LAYOUTS = {
    "Shopify": [
        ["Handle", "Title", "Body", "Option1 Value", "Variant SKU", "Variant Price", "Image Src"],
        ["mug", "Mug", "{}", "Small", "'007", "8.00", "a.jpg"],
        ["mug", "", "", "Large", "MUG-L", "12.00", ""],
        ["towel", "Tea towel", "{}", "Default Title", "", "5.00", ""],
        ["towel", "", "", "", "", "", "b.jpg"],
    ],
    "Square": [
        ["Token", "Item Name", "Description", "Variation Name", "SKU", "Price", "Enabled Quay"],
        ["T1", "Mug", "{}", "Small", "7", "8.00", "Y"],
        ["T2", "Mug", "{}", "Large", "", "12.00", "Y"],
        ["T3", "Tea towel", "", "Regular", "", "5.00", "Y"],
        ["T4", "Tip", "", "Regular", "", "variable", "Y"],
    ],
    "WooCommerce": [
        ["ID", "Name", "Description", "Sale price", "SKU", "Regular price", "Parent"],
        ["5", "Mug - Small", "{}", "", "007", "8.00", "MUG"],
        ["6", "Mug - Large", "", "", "mug-l", "12.00", "MUG"],
        ["7", "Tea towel", "{}", "", "", "5.00", ""],
        ["4", "Mug", "", "", "MUG", "", ""],
    ],
}
PRICE = 5


def exported(rows, words="", **dialect):
    file = io.StringIO()
    csv.writer(file, **dialect).writerows(
        [cell.replace("{}", words) for cell in row] for row in rows
    )
    return file.getvalue().encode()


def imported(rows, prices=(8.5, 12.0, 5.0), offered=NOW.offered, **options):
    planned = replace(NOW, offered=offered, price=np.broadcast_to(prices, (2, 3)))
    content = rows if isinstance(rows, bytes) else exported(rows)
    return shop_import(HISTORY, NOW, planned, Source("export.csv", content), **options)


def changed(system, *cells):
    rows = [list(row) for row in LAYOUTS[system]]
    for row, column, text in cells:
        rows[row][column] = text
    return rows


@given(
    system=st.sampled_from(list(LAYOUTS)),
    words=st.text('a,;"\n é牛=', max_size=12),
    rises=st.tuples(*[st.sampled_from([0, 0.49, -0.01])] * 3),
    mark=st.sampled_from([b"", b"\xef\xbb\xbf"]),
    dialect=st.fixed_dictionaries(
        {
            "delimiter": st.sampled_from(",;"),
            "lineterminator": st.sampled_from(["\n", "\r\n"]),
            "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        }
    ),
)
def test_an_import_differs_from_the_export_only_where_planned(system, words, rises, mark, dialect):
    prices = NOW.price[0] + rises
    made = imported(mark + exported(LAYOUTS[system], words, **dialect), prices)
    wanted = changed(system, *((row, PRICE, f"{p:.2f}") for row, p in enumerate(prices, start=1)))
    assert made.content == mark + exported(wanted, words, **dialect)
    assert (made.system, made.changed) == (system, np.count_nonzero(rises))
    assert made.unmatched == made.warnings == ()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (changed("Square", (4, 4, "7")), "ambiguous: “Mug - Small” matches rows 2, 5"),
        (changed("Shopify", (2, 3, "Small")), "would delete variants"),
        (changed("Shopify", (2, PRICE, "")), "import as 0.00"),
        (changed("Shopify", (0, 6, "Price")), "two price columns"),
        (changed("Square", (0, 6, "Price")), "two columns"),
        ([["Name", "Price"], ["Mug", "8"]], "not clearly a product export"),
        ([["Token", "Item Name", "Price"], ["T", "Hat", "8"]], "this shop's export"),
        (b'Token,Price\n"T,8\n', "quote is unmatched"),
        (b"Token,Price\nT,8,50\n", "more cells than headings"),
        ("Token,Price".encode("utf-16"), "UTF-8"),
        (b"", "not clearly"),
    ],
)
def test_an_export_that_could_do_harm_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        imported(content)


@pytest.mark.parametrize(
    ("rows", "prices", "why"),
    [
        (changed("WooCommerce", (1, 3, "7.50")), (7.49, 12, 5), "running sale"),
        (
            changed("Shopify", (0, 6, "Variant Compare At Price"), (1, 6, "8.40")),
            (8.5, 12, 5),
            "sale",
        ),
        (changed("Square", (1, PRICE, "")), (8.5, 12, 5), "no fixed price"),
        (LAYOUTS["Shopify"], [[8.5, 12, 5], [8, 12, 5]], "differs between locations"),
    ],
)
def test_a_price_that_cannot_safely_be_written_is_named_and_left(rows, prices, why):
    made = imported(rows, prices)
    assert made.content == exported(rows)
    assert why in made.warnings[0] and "Mug - Small" in made.warnings[0]


def test_a_product_that_the_export_lacks_is_named():
    made = imported(LAYOUTS["Square"][:3], (8.5, 12, 5.5))
    assert (made.changed, made.unmatched) == (1, ("=Tea towel",))


def test_a_price_keeps_the_way_it_was_written():
    made = imported(changed("WooCommerce", (1, PRICE, "8,00 €")))
    assert made.content == exported(changed("WooCommerce", (1, PRICE, "8,50 €")))


def test_one_location_can_be_exported_and_square_takes_its_own_range_and_price():
    prices, offered = [[8.5, 12, 5], [8, 12, 5]], np.array([[True, False, True], [True] * 3])
    assert imported(LAYOUTS["Shopify"], prices, location="Quay").changed == 1
    own = (0, 2, "Price Quay")
    made = imported(changed("Square", own), prices, offered)
    assert made.content == exported(changed("Square", own, (1, 2, "8.50"), (2, 6, "N")))
    assert "by hand" in imported(LAYOUTS["Shopify"], offered=offered).warnings[0]


def test_a_file_too_large_for_shopify_keeps_whole_products(monkeypatch):
    monkeypatch.setattr(
        product_export, "SYSTEMS", [replace(s, most_bytes=100) for s in product_export.SYSTEMS]
    )
    made = imported(LAYOUTS["Shopify"])
    assert made.content == exported(changed("Shopify", (1, PRICE, "8.50"))[:3])


def test_following_the_sheets_and_then_the_undo_file_restores_the_shelves():
    offered = np.array([[True, True, False], [True] * 3])
    planned = replace(NOW, offered=offered, price=np.array([[8, 12, 5], [8.5, 12, 5]]))

    def followed(shelves, workbook):
        offered, price = shelves.offered.copy(), shelves.price.copy()
        for sheet in openpyxl.load_workbook(io.BytesIO(workbook)):
            (place, *_), (when, *_), _, _, *steps = sheet.values
            assert when == "Start on Monday" and sheet["B5"].data_type == "s"
            for step, _, product, _, new, _ in steps:
                line = HISTORY.location_names.index(place), HISTORY.products.index.get_loc(product)
                offered[line], price[line] = step != "Remove", new or 0
        return replace(shelves, offered=offered, price=price)

    done = followed(NOW, location_sheets(HISTORY, NOW, planned, "Start on Monday"))
    undone = followed(done, location_sheets(HISTORY, planned, NOW, "Start on Monday"))
    assert np.array_equal(done.price * done.offered, planned.price * planned.offered)
    assert np.array_equal(undone.price * undone.offered, NOW.price)

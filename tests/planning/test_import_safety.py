"""An import file reaches a live shop, so what it may change is checked on random catalogues."""

import csv
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.planning.handover.csv_cells import CsvCells
from hicoab_core.planning.handover.imports import shop_import
from hicoab_core.planning.handover.listed_prices import amount
from hicoab_core.planning.handover.product_export import ProductExport
from hicoab_core.planning.handover.sheets import as_labelled
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.history import Shelves
from tests.planning.grocer import history_of
from tests.planning.test_handover import exported

PLACES = ["Quay", "Quay 2", "Hill"]
NAMES = [f"Jar {letter}" for letter in "ABCDEF"]
PRICES = np.array([3.49, 4.99, 6.25, 8.99, 12.5, 19.99])
HISTORY = history_of(
    np.ones((1, 3, 6)),
    1.0,
    products=pd.DataFrame(index=NAMES),
    locations=pd.DataFrame(index=PLACES),
)
NOW = Shelves(np.ones((3, 6), bool), np.tile(PRICES, (3, 1)), np.zeros((3, 6, 0)))
RAISED = replace(NOW, price=NOW.price + np.array([0.5, 0, 0, 0, 0, 0]))
KEY = {"Shopify": "Handle", "Square": "Token", "WooCommerce": "SKU"}
MAIN = {"Shopify": "Variant Price", "Square": "Price", "WooCommerce": "Regular price"}
OVERRIDE = {"Shopify": "Price / Abroad", "Square": "Online Sale Price", "WooCommerce": "Sale price"}


def catalogue(system, prices=PRICES, names=NAMES, **columns):
    table = {KEY[system]: names, MAIN[system]: [f"{price:.2f}" for price in prices]}
    if system == "Shopify":
        table["Option1 Value"] = "Default Title"
    return pd.DataFrame(table | columns)


def as_source(table):
    return Source("export.csv", exported([table.columns, *table.to_numpy()]))


def as_table(content):
    heading, *rows = csv.reader(io.StringIO(content.decode()))
    return pd.DataFrame(rows, columns=heading)


def imported(table, planned=RAISED, current=NOW, **options):
    return shop_import(HISTORY, current, planned, as_source(table), **options)


def paid(table, system):
    """(locations, products) The price in force in each shop, worked out from the file alone."""
    main = table[MAIN[system]]
    own = (table.get(f"Price Jam Co - {place}", main) for place in PLACES)
    return np.array([cells.where(cells != "", main).astype(float) for cells in own])


def random_case(rng):
    def some(share, shape=6):
        return rng.random(shape) < share

    def written(prices, filled):
        return np.where(filled, [f"{price:.2f}" for price in prices], "")

    old = (PRICES + 0.3 * some(0.05, (3, 6))).round(2)
    step = rng.choice([0, 0.4, -0.4], 6) * np.where(some(0.6), True, some(0.6, (3, 6)))
    current = replace(NOW, offered=some(0.85, (3, 6)), price=old)
    planned = replace(NOW, offered=current.offered ^ some(0.1, (3, 6)), price=(old + step).round(2))
    system, tax = rng.choice(list(KEY)), rng.choice([1, 1, 1.2])
    listed = tax * (PRICES + rng.choice([0.2, -0.2, 1], 6) * some(0.2))
    columns = {OVERRIDE[system]: written(0.9 * listed, some(0.2))}
    location = None
    if system == "Square":
        location = rng.choice([None, *PLACES])
        for place, prices in zip(PLACES, old, strict=True):
            columns[f"Price Jam Co - {place}"] = written(tax * prices, some(0.25))
    options = {"location": location, "tax_factor": tax if some(0.5, ()) else None}
    return system, catalogue(system, listed, **columns), current, planned, options


@pytest.mark.slow
def test_a_price_changes_only_as_decided_and_whatever_is_left_or_overridden_is_named():
    changes = 0
    for seed in range(120):
        system, table, current, planned, options = random_case(np.random.default_rng(seed))
        made = imported(table, planned, current, **options)
        result, warnings = as_table(made.content), " ".join(made.warnings)
        before, after = paid(table, system), paid(result, system)
        chosen = np.array([options["location"] in (None, place) for place in PLACES])[:, None]
        decided = chosen & current.offered & planned.offered & (current.price != planned.price)
        moved, tax = before != after, options["tax_factor"] or 1

        assert decided.any(axis=0)[moved.any(axis=0)].all(), seed
        # A shop that is given the product pays the planned price too. No other shop is touched.
        assert not (moved & planned.offered & ~decided & (current.offered | ~chosen)).any(), seed
        assert np.allclose(
            after[moved & planned.offered], tax * planned.price[moved & planned.offered], atol=0.006
        ), seed
        done = moved & decided
        assert ((after > before) == (planned.price > current.price))[done].all(), seed
        assert np.allclose(before[done], tax * current.price[done], atol=0.011), seed
        left = (decided & ~moved).any(axis=0)
        overridden = moved.any(axis=0) & (table[OVERRIDE[system]] != "")
        assert all(name in warnings for name in np.array(NAMES)[left | overridden]), seed
        cells = zip(*np.nonzero((table != result).to_numpy()), strict=True)
        assert sorted(made.prices) == sorted(
            (
                NAMES[r],
                table.columns[c],
                float(table.iat[r, c] or table.iat[r, 1]),
                float(result.iat[r, c]),
            )
            for r, c in cells
        ), seed
        changes += made.changed
    assert changes > 120


@pytest.mark.parametrize(("factor", "rate"), [(1.2, "20%"), (1.077, "7.7%"), (1 / 1.19, "19%")])
def test_prices_that_differ_by_one_factor_raise_a_question_that_can_be_answered(factor, rate):
    table = catalogue("Shopify", PRICES * [factor, factor, factor, factor, 1, factor])
    asked = imported(table)
    assert asked.changed == 0
    assert f"Is that tax of {rate}" in asked.warnings[0]
    answered = imported(table, tax_factor=asked.suspected_tax_factor)
    assert answered.prices[0].new_price == round(3.99 * factor, 2)
    assert (answered.warnings, answered.suspected_tax_factor) == ((), None)


def test_a_product_that_is_free_of_tax_is_repriced_without_it():
    made = imported(catalogue("Square", PRICES * [1, *[1.2] * 5]), tax_factor=1.2)
    assert made.prices[0].new_price == 3.99


@pytest.mark.parametrize(
    "table",
    [
        catalogue("Square", PRICES * [1.2, 1, 1, 1, 1, 1]),
        catalogue("Square", PRICES * [1.2, 1.2, 1.5, 0.7, 1, 1]),
        catalogue("WooCommerce", 1.25 * PRICES, **{"Sale price": PRICES.astype(str)}),
        catalogue("Shopify", 0.8 * PRICES, **{"Compare-at price": PRICES.astype(str)}),
    ],
)
def test_other_differences_are_named_and_not_taken_for_tax(table):
    made = imported(table)
    assert (made.changed, made.suspected_tax_factor) == (0, None)
    assert "Jar A" in made.warnings[0]


@pytest.mark.parametrize("factor", [0, -1, np.inf, np.nan])
def test_a_tax_factor_must_be_above_zero(factor):
    with pytest.raises(InputError, match="above zero"):
        imported(catalogue("Square"), tax_factor=factor)


@pytest.mark.parametrize(
    ("start", "planned", "written"),
    [(3.4712, 3.99, 3.99), (3.47, 3.99, None), (3.3012, 3.99, None), (3.4512, 3.47, None)],
)
def test_only_an_average_may_start_a_little_off_the_label_and_never_across_it(
    start, planned, written
):
    current, planned = (
        replace(NOW, price=np.tile([p, *PRICES[1:]], (3, 1))) for p in (start, planned)
    )
    made = imported(catalogue("Square"), planned, current)
    assert [change.new_price for change in made.prices] == ([written] if written else [])


def test_a_file_that_was_imported_before_is_not_raised_again():
    again = imported(as_table(imported(catalogue("Square")).content))
    assert (again.changed, again.warnings) == (0, ("Already at the planned price: Jar A.",))


def test_a_product_that_is_only_added_keeps_its_price_and_is_named():
    lacking = replace(NOW, offered=NOW.offered & (np.arange(6) > 0))
    made = imported(catalogue("Square", **{"Enabled Hill": "N"}), current=lacking, location="Hill")
    assert (made.changed, made.prices) == (1, ())
    assert "Jar A (3.49 in the file, 3.99 in the plan)" in made.warnings[0]


@pytest.mark.parametrize("heading", ["{}", "Jam Co - {}", "Jam Co {}", "{} (Jam Co)", " jam: {}"])
def test_a_location_is_found_under_the_chains_name(heading):
    columns = [f"Price {heading.format(place).strip()}" for place in PLACES]
    made = imported(catalogue("Square", **dict.fromkeys(columns, "")), location="Quay")
    assert [change.column for change in made.prices] == columns[:1]


@pytest.mark.parametrize("places", [["Quay East", "Hill"], ["Jam - Quay", "Tea - Quay"]])
def test_a_location_that_is_not_clearly_in_the_file_is_refused(places):
    with pytest.raises(InputError, match="none is clearly “Quay”"):
        imported(catalogue("Square", **{f"Price {p}": "" for p in places}), location="Quay")


def test_a_location_with_no_price_column_does_not_get_the_chains_price():
    made = imported(catalogue("Square", **{f"Enabled {p}": "Y" for p in PLACES}), location="Quay")
    assert made.changed == 0 and "Jar A" in made.warnings[0]


def test_a_file_that_names_no_locations_comes_with_a_warning_for_one():
    assert "serves “Quay” alone" in imported(catalogue("Shopify"), location="Quay").warnings[0]


def test_shops_that_are_not_in_the_sales_are_spared_or_else_named():
    columns = {f"Price {place}": "" for place in PLACES}
    spared = imported(catalogue("Square", **columns, **{"Price Airport": ""}))
    assert [change.column for change in spared.prices] == list(columns)
    assert [change.column for change in imported(catalogue("Square", **columns)).prices] == [
        "Price"
    ]
    named = imported(catalogue("Square", **{"Price Airport": "3.49"}))
    assert named.changed == 1 and "Jar A (Price Airport)" in named.warnings[0]


def test_two_products_that_match_one_row_are_refused():
    table = catalogue("Square", SKU=["Jar B", *[""] * 5]).drop(index=1)
    with pytest.raises(InputError, match="matches both"):
        imported(table, replace(NOW, price=NOW.price + 1))


def test_a_shop_that_is_given_a_product_joins_its_rise_and_one_already_there_does_not_block_it():
    given = replace(NOW, offered=NOW.offered & [[True] * 6, [True] * 6, [False, *[True] * 5]])
    for location in (None, "Hill"):
        made = imported(catalogue("Shopify"), current=given, location=location)
        assert [change.new_price for change in made.prices] == [3.99]
    tested = replace(NOW, price=np.vstack([NOW.price[:2], RAISED.price[2:]]))
    assert imported(catalogue("Shopify"), current=tested).changed == 1


def test_a_shared_price_must_be_where_every_shop_started():
    apart = replace(NOW, price=NOW.price - np.array([[0.2], [0], [0]]) * (np.arange(6) == 0))
    assert imported(catalogue("Square"), current=apart).changed == 0


def test_the_only_shop_without_a_price_of_its_own_still_gets_its_own_column():
    own = {"Price Quay": "", "Price Quay 2": "3.49", "Price Hill": "3.49", "Price Airport": "3"}
    for columns in (own, dict(list(own.items())[:3])):
        made = imported(catalogue("Square", **columns), location="Quay")
        assert ([change.column for change in made.prices], made.warnings) == (["Price Quay"], ())


@pytest.mark.parametrize(
    ("listed", "crossed_out", "why"),
    [(3.49, 3.99, "sale"), (2.99, 4.5, "sale"), (3.49, 3.49, None), (3.5, "", "started from")],
)
def test_a_crossed_out_price_blocks_only_a_real_sale(listed, crossed_out, why):
    table = catalogue("Shopify", [listed, *PRICES[1:]], **{"Compare-at price": str(crossed_out)})
    made = imported(table)
    assert made.changed == (why is None)
    assert [why in warning for warning in made.warnings] == ([True] if why else [])


@pytest.mark.parametrize("written", ["$1,234.50", "1.234,50 €"])
def test_a_price_may_have_a_mark_for_thousands(written):
    assert amount(written) == 1234.5


def rows_found(ids, **columns):
    history = history_of(np.ones((1, 1, len(ids))), 1.0, products=pd.DataFrame(index=ids))
    return ProductExport(CsvCells(as_source(pd.DataFrame(columns)))).rows_of(history)


def test_products_are_found_by_exact_code_first_and_by_row_id_only_if_that_matches_best():
    price = {"Regular price": "1"}
    assert rows_found(["07", "7"], SKU=["7", "07"], **price) == [([2], True), ([1], True)]
    assert rows_found(["1", "2"], ID=["1", "9"], SKU=["2", "1"], **price)[0].rows == [2]
    assert rows_found(["1", "2"], ID=["1", "2"], SKU=["", "1"], **price)[0].rows == [1]


def test_variants_at_different_prices_are_not_one_product():
    variants = {"Handle": "mug", "Option1 Value": ["S", "L"]}
    assert rows_found(["mug"], Price=["4", "4"], **variants) == [([1, 2], True)]
    assert not rows_found(["mug"], Price=["4", "5"], **variants)[0].clear


def test_two_locations_that_could_be_one_place_get_no_columns():
    export = ProductExport(CsvCells(as_source(catalogue("Square", **{"Price Quay - Hill": ""}))))
    assert {columns.price for columns in export.columns_of(HISTORY)} == {None}


def test_a_product_that_changes_only_elsewhere_is_not_missed_here():
    elsewhere = replace(NOW, price=np.vstack([NOW.price[:2], RAISED.price[2:]]))
    assert imported(catalogue("Square")[1:], elsewhere, location="Quay").unmatched == ()


def test_a_shopify_file_without_options_is_warned_of():
    made = imported(catalogue("Shopify").drop(columns="Option1 Value"))
    assert "delete any variants" in made.warnings[0]


def test_a_line_on_a_temporary_cut_starts_from_its_cut_price():
    cut = replace(NOW, price=0.8 * NOW.price)
    assert np.array_equal(as_labelled(cut, RAISED, NOW.price).price, cut.price)

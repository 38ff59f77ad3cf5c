import contextlib
import csv
import gzip
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicoab_core.errors import InputError
from hicoab_core.sales.template import TEMPLATE

HEADERS = [
    ("date", "location", "product", "price", "units"),
    ("Week Ending", "Store", "SKU", "Unit Price", "Qty"),
    (" ORDER_DATE", "REGION ", "ITEM_ID", "PRICE", "QUANTITY"),
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%d %b %Y", "%Y%m%d", "%Y-%m-%dT00:00Z"]
MARKS = [("", "."), (",", "."), ("", ","), (".", ","), ("\u00a0", ","), ("'", ".")]

DIALECTS = st.fixed_dictionaries(
    {
        "headers": st.sampled_from(HEADERS),
        "order": st.permutations(range(5)),
        "date": st.sampled_from(DATES),
        "marks": st.sampled_from(MARKS),
        "money": st.sampled_from(["{}", "${}", "{} €"]),
        "delimiter": st.sampled_from(",;\t|"),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "above": st.sampled_from([[], [["Weekly sales"], []], [["Shop", "Tea, Ltd"], [""] * 5]]),
        "total": st.booleans(),
        "packed": st.booleans(),
    }
)


def written(sales, dialect):
    marks = str.maketrans(dict(zip(",.", dialect["marks"], strict=True)))
    rows = [dialect["headers"]] + [
        (
            sale.date.strftime(dialect["date"]),
            sale.location,
            sale.product,
            dialect["money"].format(f"{sale.price:,.2f}".translate(marks)),
            f"{sale.units:,}".translate(marks),
        )
        for sale in sales.itertuples()
    ]
    rows += [("Total", "", "", "", sales["units"].sum())] * dialect["total"]
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=dialect["delimiter"],
        quoting=dialect["quoting"],
        lineterminator=dialect["newline"],
    ).writerows(dialect["above"] + [[row[i] for i in dialect["order"]] for row in rows])
    content = text.getvalue().encode(dialect["encoding"])
    return gzip.compress(content) if dialect["packed"] else content


@pytest.mark.slow
@given(dialect=DIALECTS, start=st.dates(pd.Timestamp("2015").date(), pd.Timestamp("2030").date()))
def test_a_history_survives_any_dialect(dialect, start, make_sales, read, assert_holds):
    days = pd.date_range(start, periods=6, freq="7D")
    sales = make_sales(days, products=["007", 'Café "noir"', "Tea, green; loose"])
    reading = read(written(sales, dialect))
    assert_holds(reading, sales)
    assert reading.account.rows == len(sales)


@given(
    start=st.sampled_from([b"", b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xff\xfe", TEMPLATE[:60]]),
    rest=st.binary(max_size=300),
)
def test_arbitrary_bytes_give_a_reading_or_our_own_error(start, rest, read):
    with pytest.raises(InputError, match=r"sales\.csv|No sales"):
        read(start + rest)


CELLS = st.sampled_from(["", "0", "-1", "1e14", "x", '"', "Total", "1,5", "99/99/99", "0001-01-01"])


@pytest.mark.slow
@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 7), CELLS | st.text(max_size=4))))
def test_a_damaged_table_balances_or_gives_our_own_error(read, edits):
    cells = [line.split(",") for line in TEMPLATE.decode().splitlines()]
    for row, column, text in edits:
        cells[row][column] = text
    with contextlib.suppress(InputError):
        reading = read("\n".join(map(",".join, cells)))
        lines = reading.history.lines
        assert lines["revenue"].sum() == pytest.approx(reading.account.revenue_used)
        assert (lines[["units", "revenue"]] >= 0).all(axis=None)

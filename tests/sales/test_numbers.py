import numpy as np
import pytest

from hicoab_core.errors import InputError
from hicoab_core.sales.options import QuestionError
from hicoab_core.sales.values.cells import Cells
from hicoab_core.sales.values.numbers import parse_flags, parse_numbers

SPELLINGS = {
    "1,234.50": 1234.5,
    "1.234,50 €": 1234.5,
    "1 234,5": 1234.5,
    "1'234.50": 1234.5,
    "1,23,456.00": 123456,
    "1.234.567": 1234567,
    "-$2.34": -2.34,
    "$-2.34": -2.34,
    "($2.34)": -2.34,
    "2.34-": -2.34,
    "−2.34": -2.34,
    "USD 12": 12,
    "12,- €": 12,
    "12,50 kr": 12.5,
    "Rs. 120": 120,
    "￥１２": 12,
    "15%": 0.15,
    "1.5E-2": 0.015,
    "0,125": 0.125,
}


@pytest.mark.parametrize("text", SPELLINGS)
def test_numbers_are_read_as_people_write_them(text):
    assert parse_numbers(Cells.of([text, "$1"]))[0] == pytest.approx(SPELLINGS[text])


def test_what_is_no_number_is_not_made_into_one():
    texts = ["inf", "1e999", "12 or 13", "1,2,3", "2024-01-05", "3-4", "A12", "1.2.3", "4 5"]
    assert np.isnan(parse_numbers(Cells.of(texts))).all()


def test_flags_may_be_words():
    assert parse_flags(Cells.of(["Yes", "n", "TRUE", "否", "0.5"])).tolist() == [1, 0, 1, 0, 0.5]


def test_another_column_settles_a_thousands_mark(read):
    reading = read("date;product;price;units\n2024-01-01;Tea;2,50;1.234\n")
    assert reading.account.revenue == 2.5 * 1234


@pytest.mark.parametrize(
    "content",
    [
        "date;product;price;units\n2024-01-01;Tea;2;1.234\n",
        "date,product,price,units\n2024-01-01,Tea,2.00,1.234\n2024-01-02,Tea,2.00,987\n",
    ],
)
def test_an_unclear_mark_is_a_question(content, read):
    with pytest.raises(QuestionError, match=r'row 2, column "units": "1.234".*--decimal comma'):
        read(content)
    assert read(content, decimal="comma").history.lines["units"][0] == 1234
    assert read(content, decimal="point").history.lines["units"][0] == 1.234


def test_one_bad_cell_is_set_aside_and_cited(sales, read, set_aside):
    sales = sales.astype({"units": "str"})
    sales.loc[4, "units"] = "lots"
    reading = read("A title\n\n" + sales.to_csv(index=False))
    assert reading.warnings == ('sales.csv, row 8, column "units": "lots" is not a number.',)
    assert set_aside(reading) == {"Unreadable date or figure": (1, 0)}


def test_many_bad_cells_stop_the_reading(sales, read):
    sales = sales.astype({"units": "str"})
    sales.loc[4:30, "units"] = "lots"
    with pytest.raises(InputError, match='row 6, column "units": "lots" is not a number; 27 of'):
        read(sales)

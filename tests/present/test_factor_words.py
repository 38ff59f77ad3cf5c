import numpy as np
import pandas as pd
import pytest

from hicoab_core.features.columns import readable
from hicoab_core.present.figures.factors import context_loadings
from hicoab_core.present.sentences.factors import generated_name, reading
from hicoab_core.study.factors.loadings import FactorSet


def factor(actions, contexts, sign=1):
    def table(rows):
        frame = pd.DataFrame(rows, columns=["kind", "group", "label", "term", "loading"])
        return frame.assign(factor=0, loading=sign * frame["loading"], low=np.nan, high=np.nan)

    return FactorSet(np.ones(1), np.ones(1), table(actions), table(contexts), None, None)


FLAVOURS = [
    ("attribute", "Flavour", "Beef", "", 0.8),
    ("attribute", "Flavour", "Prawn", "", -0.5),
    ("attribute", "Flavour", "Lamb", "", 0.1),
]
MONTHS = [
    ("month", "Month", "January", "", -0.4),
    ("month", "Month", "June", "", 0.5),
    ("month", "Month", "July", "", 0.7),
]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_reading_is_the_same_whichever_way_up_the_factor_is(sign):
    tastes = factor(FLAVOURS, MONTHS, sign)
    assert (
        reading(tastes, 0)
        == "Sales favour Beef over Prawn in June and July; in January, the reverse."
    )
    assert generated_name(tastes, 0) == "Beef by month"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_price_effect_reads_in_the_right_direction(sign):
    prices = factor(
        [("price", "Price", "Price", "", -0.9)],
        [("constant", "All", "All", "", 0.7), ("weekday", "Weekday", "Sunday", "", -0.5)],
        sign,
    )
    assert reading(prices, 0) == "Everywhere, sales fall with higher prices; less so on Sunday."


@pytest.mark.parametrize("sign", [1, -1])
def test_products_that_differ_in_their_response_to_price_read_as_such(sign):
    slopes = [
        ("product", "Product", name, "× price", v) for name, v in (("Jug", -0.7), ("Mug", 0.5))
    ]
    assert reading(factor(slopes, [("constant", "All", "All", "", 1.0)], sign), 0) == (
        "Everywhere, sales respond to price more for Jug, and less for Mug."
    )


def test_a_bare_value_is_read_with_its_column():
    organic = factor([("attribute", "Organic", "Yes", "", 1.0)], MONTHS[2:])
    assert reading(organic, 0) == "Sales favour Organic Yes in July."


def test_months_are_drawn_in_calendar_order():
    chart = context_loadings(factor(FLAVOURS, MONTHS), 0)
    assert chart.layout.yaxis.ticktext == ("January", "June", "July")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_run_of_months_is_named_by_its_ends_across_the_new_year(sign):
    winter = [("month", "Month", name, "", 0.5) for name in ("January", "November", "December")]
    assert reading(factor(FLAVOURS[:1], winter, sign), 0) == (
        "Sales favour Beef from November to January."
    )
    gapped = [*winter[:2], MONTHS[1]]
    assert "from" not in reading(factor(FLAVOURS[:1], gapped, sign), 0)


def test_an_action_that_only_does_badly_is_not_said_to_be_favoured():
    assert reading(factor(FLAVOURS[:1], MONTHS[:1]), 0) == "Sales fall with Beef in January."


def test_places_that_load_alike_are_named_together():
    loadings = {"West": 0.8, "North": -0.37, "South": -0.33, "East": -0.1}
    places = [("location", "Location", name, "", value) for name, value in loadings.items()]
    assert reading(factor(FLAVOURS[:1], places), 0).endswith("in North and South, the reverse.")


def test_many_places_are_counted_rather_than_listed():
    places = [("location", "Location", f"Town {name}", "", 0.4) for name in "ABCDEF"]
    assert reading(factor(FLAVOURS[:1], places), 0).endswith("Town C and 3 others.")


@pytest.mark.parametrize(
    ("heading", "label"),
    [
        ("sub_category", "Sub category"),
        ("SEG_VALUE_NAME", "Seg value name"),
        ("UPC", "UPC"),
        ("iPhone model", "iPhone model"),
        ("<b>x</b>", "<b>x</b>"),
        ("_", "_"),
    ],
)
def test_column_codes_become_labels_and_other_headings_stay(heading, label):
    assert readable(heading) == label

"""Where a file can mean two things, one is assumed, and a flag chooses the other."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from hicoab_core import Recipe, Study
from hicoab_core.cli import hicoab
from hicoab_core.errors import InputError
from hicoab_core.sales.later.actions import read_actions
from hicoab_core.sales.summary import check_object


@pytest.fixture
def both_ways(read):
    """The reading that is assumed, and the one that its only question offers instead."""

    def readings(content):
        assumed = read(content)
        (question,) = assumed.questions
        other = read(content, **vars(question.choices[1].options))
        assert other.questions == other.history.doubts == ()
        return assumed, other

    return readings


@pytest.fixture
def inflated(sales):
    worth = sales["price"] * sales["units"]
    return sales.assign(revenue=worth * np.where(sales["location"] == "North", 100, 1))


def test_a_factor_is_named_and_the_usual_price_is_trusted(inflated, both_ways):
    assumed, other = both_ways(inflated)
    assert "100 times" in assumed.history.doubts[0]
    assert assumed.account.revenue == pytest.approx((inflated["price"] * inflated["units"]).sum())
    assert other.account.revenue == pytest.approx(inflated["revenue"].sum())


def test_an_answer_travels_in_the_recipe_and_a_doubt_in_the_study(inflated, as_source):
    study = Study.open(Study.read(as_source(inflated)).to_bytes())
    assert len(study.history.doubts) == 1
    answered = Recipe(intake=study.reading.questions[0].choices[0].options)
    assert (
        Study.read(as_source(inflated), Recipe.from_toml(answered.to_toml())).history.doubts == ()
    )


def test_the_flag_that_check_prints_answers_its_question(till, tmp_path):
    path = tmp_path / "till.csv"
    till.assign(**{"Pop up": np.where(till["order"] % 2, "Pier", "Park")}).to_csv(path, index=False)

    def check(*flags):
        return json.loads(CliRunner().invoke(hicoab, ["check", str(path), "--json", *flags]).stdout)

    (question,) = check()["questions"]
    answered = check(*shlex.split(question["flag"]))
    assert (question["assumed"], answered["locations"]) == ("Yes, one place", 2)
    assert answered["questions"] == check("--answer", "location=assumed")["questions"] == []


def test_losing_a_fifth_of_the_revenue_is_a_question_unless_by_a_filter(till, both_ways, read):
    stated = till.assign(status=np.where(till["order"] % 3, "paid", "cancelled"))
    assumed, other = both_ways(stated)
    assert "Cancelled orders" in assumed.history.doubts[0]
    assert other.account.rows_used == len(till)
    assert read(till, only={"item": ("Soup",)}).questions == ()


def test_a_lone_label_with_one_price_level_is_places(make_sales, both_ways):
    sales = make_sales(locations=list("PQRS"), products=["x"]).drop(columns="product")
    assumed, other = both_ways(sales.rename(columns={"location": "account"}))
    assert (len(assumed.history.locations), len(other.history.products)) == (4, 4)


def test_a_rate_that_the_price_ignores_has_yet_to_come_off(till, both_ways):
    rate, worth = np.where(till.index % 4, 0, 0.25), till["price"] * till["qty"]
    assumed, other = both_ways(till.assign(discount=rate))
    assert assumed.account.revenue == pytest.approx((worth * (1 - rate)).sum())
    assert other.account.revenue == pytest.approx(worth.sum())


def test_amounts_that_are_multiples_of_a_price_give_the_quantity(till, both_ways):
    stated = till.assign(total=till["price"] * till["qty"]).drop(columns=["price", "qty"])
    units = [reading.history.lines["units"].sum() for reading in both_ways(stated)]
    assert units == [till["qty"].sum(), len(till)]


def test_a_new_code_continues_its_product_now_and_later(sales, both_ways, as_source):
    recoded = (sales["product"] == "Tea") & (sales["date"] > "2024-02-20")
    stated = sales.assign(price=4, sku=sales["product"].mask(recoded, "N9"))
    stated = stated.rename(columns={"product": "product name"})
    assumed, other = both_ways(stated)
    assert list(assumed.history.products.index) == ["007", "Café", "N9"]
    assert len(other.history.products) == 4
    assert len(read_actions(as_source(stated[:9]), assumed).offers.products) == 3


def test_utc_evenings_move_to_the_shops_own_day(till, read):
    stated = till.assign(date=till["date"].dt.strftime("%Y-%m-%dT02:30:00+00:00"))
    assert read(stated).questions[0].topic == "time-zone"
    local = read(stated, answers={"time-zone": "America/Denver"})
    assert check_object(local)["first_period"] == "2023-12-31"


def test_cities_regions_or_their_total_can_be_studied(make_sales, read):
    sales = make_sales(locations=["Ayr", "Bath", "North", "South"])
    sales["units"] *= np.where(sales["location"].isin(["North", "South"]), 9, 1)
    regions = sales[sales["location"].isin(["North", "South"])]
    total = regions.groupby(["date", "product"], as_index=False).agg(
        {"units": "sum", "price": "max"}
    )
    stacked = pd.concat([sales, total.assign(location="Total UK")])
    choices = read(stacked).questions[0].choices
    found = [read(stacked, **vars(choice.options)).history.location_names for choice in choices]
    assert found == [("North", "South"), ("Ayr", "Bath"), ("Total UK",)]


@pytest.mark.parametrize("answers", [{"level": "top"}, {"time-zone": "../Mars"}])
def test_an_answer_that_is_not_a_choice_is_refused(answers, sales, read):
    with pytest.raises(InputError, match="is not a"):
        read(sales, answers=answers)


def test_check_and_fit_count_a_short_history_alike(till, as_source):
    study = Study.read(as_source(till[till["date"].dt.day.isin([1, 2, 6, 7, 9])]))
    assert "sales in 5 days, and at least 8" in check_object(study.reading)["warnings"][0]
    with pytest.raises(InputError, match="5, where at least 8"):
        study.fitted()


def test_an_unused_column_that_marks_bulk_rows_is_a_question(till, both_ways, read):
    moved = till.index % 12 == 0
    coded = till.assign(soort=np.where(moved, "OVB", "VRK"))
    assumed, other = both_ways(coded.assign(qty=till["qty"].mask(moved, 48)))
    assert '"OVB"' in assumed.history.doubts[0]
    assert other.account.rows_used == (~moved).sum()
    assert read(coded).questions == ()


def test_a_file_given_twice_is_no_loss_but_a_near_copy_is_a_question(sales, read):
    assert read(sales, sales).questions == ()
    (question,) = read(sales, sales.assign(units=sales["units"] + sales.index % 5 // 4)).questions
    assert question.topic == "overlap"


@pytest.mark.parametrize("scale", [1, 1000])
def test_discounted_totals_still_show_which_figures_multiply(till, read, scale):
    price = (till["price"] * scale).round(2)
    paid = price * till["qty"] * np.where(till.index % 3, 1, 0.8)
    foreign = till[["date", "item"]].assign(määrä=till["qty"], hinta=price, yhteensä=paid)
    reading = read(foreign)
    assert reading.account.revenue_used == pytest.approx(paid.sum())
    assert reading.history.lines["units"].sum() == till["qty"].sum()

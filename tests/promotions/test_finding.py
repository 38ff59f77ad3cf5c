import numpy as np
import pytest

from hicoab_core.promotions.finding import past_promotions
from hicoab_core.promotions.mechanics import Mechanics
from tests.promotions import hi_lo_shop


def found(sales):
    study = hi_lo_shop.read(sales)
    return past_promotions(
        study.history, study.offers, Mechanics.learn(study.reading, study.offers)
    )


def steady_sales():
    sales = hi_lo_shop.sold(hi_lo_shop.planned(range(40)).assign(price=4.0, feature=0))
    return sales, (sales["date"] - sales["date"].min()).dt.days // 7


@pytest.mark.parametrize("hidden", [[], ["regular_price"], ["regular_price", "feature"]])
def test_cuts_are_found_whether_or_not_the_file_flags_them(hidden):
    sales = hi_lo_shop.sold(hi_lo_shop.planned())
    rows = found(sales.drop(columns=hidden)).rows
    assert len(rows) == 2 * hi_lo_shop.WEEKS
    assert rows["depth"].to_numpy() == pytest.approx(0.25)
    assert (rows["locations"] == 5).all()
    assert rows["mechanic"].sum() == (0 if "feature" in hidden else hi_lo_shop.WEEKS)


def test_a_price_that_drifts_back_after_coupons_is_no_promotion():
    sales, week = steady_sales()
    drifting = (sales["product"] == "P0") & week.between(10, 14)
    sales.loc[drifting, "price"] = 2.8 + 0.2 * (week - 10)
    sales.loc[(sales["product"] == "P1") & week.between(10, 14), "price"] = 2.8
    assert set(found(sales).rows["product"]) == {1}


def test_a_markdown_that_sells_a_product_off_is_kept_apart():
    sales, week = steady_sales()
    leaving = sales["product"] == "P0"
    sales.loc[leaving & (week >= 18), "price"] = 2.0
    marked = found(sales[~leaving | (week < 21)])
    assert marked.rows.empty
    assert marked.clearance.sum() == 3 * hi_lo_shop.STORES


def test_a_discount_column_gives_the_regular_price():
    sales = hi_lo_shop.sold(hi_lo_shop.planned(range(30)))
    sales = sales.assign(revenue=sales["price"] * sales["units"], discount=1 - sales["price"] / 4)
    marked = found(sales.drop(columns=["price", "regular_price"]))
    assert np.allclose(marked.offers.regular, 4) and len(marked.rows) == 60
    assert marked.mechanics.support_names == ["feature"]


@pytest.mark.slow
@pytest.mark.parametrize("file", ["bakery/sales.csv.zip", "vegetables/sales.csv.gz"])
def test_real_shops_whose_prices_only_move_have_no_promotions(shared_data, file):
    study = hi_lo_shop.Study.read(shared_data / file)
    mechanics = Mechanics.learn(study.reading, study.offers)
    assert past_promotions(study.history, study.offers, mechanics).rows.empty

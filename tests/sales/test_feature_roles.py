"""What follows from the sales is never a lever or a context, and a promotion always is."""

import numpy as np
import pytest


@pytest.fixture
def roles_of(sales, read):
    return lambda columns: read(sales.assign(**columns)).options.roles


@pytest.fixture
def chance(sales):
    """Flags that differ by row, and noise that differs only by date and location."""
    rng = np.random.default_rng(2)
    cell = sales.groupby(["date", "location"]).ngroup()
    return (rng.random(len(sales)) < 0.3) * 1, rng.normal(10, 3, cell.max() + 1).round(2)[cell]


def holders(roles, columns, role):
    return [name for name in columns if roles[name] == role]


def test_columns_that_follow_from_the_sales_are_not_used(sales, chance, roles_of):
    flag, noise = chance
    units = sales["units"]
    cell_units = sales.groupby(["date", "location"])["units"].transform("sum")
    leaks = {
        "tickets": noise,
        "客流量": noise,
        "heads": (cell_units * noise / 30).round(),
        "is_bestseller": flag,
        "mark": (units > 700) * 1,
        "good": (units > units.groupby(sales["product"]).transform("mean")) * 1,
        "promo_units": units * flag,
        "promo_cost": (0.3 * units * flag).round(2),
        "markdown": (0.2 * units * sales["price"] * flag).round(2),
        "coupons": units // 50,
        "ad_roas": noise,
        "strength": units.groupby(sales["product"]).transform("mean"),
        "muscle": units.groupby(sales["location"]).transform("sum"),
        "next_week_forecast": noise,
    }
    assert holders(roles_of(leaks), leaks, "ignore") == list(leaks)


def test_bookkeeping_and_counters_of_time_are_not_used(sales, chance, roles_of):
    week = sales.groupby("date").ngroup()
    spare = {"ok": chance[0], "is_test": chance[0], "block": week // 2, "weekofyear": week + 1}
    assert holders(roles_of(spare), spare, "ignore") == list(spare)


def test_promotions_are_levers_however_they_are_written(sales, chance, roles_of):
    flag, noise = chance
    promotions = {
        "onpromotion": flag.astype(bool),
        "On sale": np.where(flag, "x", ""),
        "SALE": np.where(flag, "B", ""),
        "是否打折销售": np.where(flag, "是", "否"),
        "Aktionswoche": flag,
        "member_discount_pct": flag * 10,
        "free_shipping": flag,
        "marketing_spend": noise,
        "newsletter": (sales["date"].dt.day < 9) * 1,
        "price type": np.where(flag, "Promo", "Regular"),
        "promo_id": flag * (100 + sales.index % 3),
    }
    assert holders(roles_of(promotions), promotions, "lever") == list(promotions)


def test_a_promotion_that_decides_the_sales_is_still_a_lever(sales, chance, read):
    flag = chance[0]
    history = read(sales.assign(units=50 + 500 * flag, promo=flag, discount=20 * flag)).history
    assert list(history.levers) == ["promo", "discount"]


def test_many_named_campaigns_become_one_flag(sales, chance, read):
    names = np.where(chance[0], "Push " + sales.index.astype(str), "")
    levers = read(sales.assign(campaign=names)).history.levers
    assert levers.to_dict("list") == {"campaign: any": chance[0].tolist()}


def test_what_the_shop_does_not_choose_is_a_context(sales, chance, roles_of):
    early = sales["date"].dt.day < 9
    circumstances = {
        "total_rainfall": chance[1],
        "index of mood": chance[1],
        "event_name": np.where(early, "Fair", ""),
        "special_day": early * 1,
        "competitor_promo": early * 1,
    }
    assert holders(roles_of(circumstances), circumstances, "context") == list(circumstances)


def test_an_unknown_flag_is_a_lever_with_a_warning(sales, chance, read):
    reading = read(sales.assign(gondola=chance[0]))
    assert list(reading.history.levers) == ["gondola"]
    assert '"gondola" was taken as a promotion' in reading.warnings[0]


def test_a_product_table_loses_its_sales_totals(sales, read):
    table = "product,Units sold,units per pack\n007,900,6\nCafé,400,1\nTea,700,12\n"
    assert list(read(sales, products=table).history.products) == ["units per pack"]

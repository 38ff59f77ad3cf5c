"""Forecasts of a shop whose true means are known."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from hicoab_core import InputError, Study
from hicoab_core.cli.forecast import command
from hicoab_core.sales.files.sources import Source

WEEKS = pd.date_range("2023-01-02", periods=64, freq="7D")
MEANS = {"Oak": 200, "Ash": 180, "Elm": 160, "Fig": 20, "Lime": 25, "Plum": 30}


def as_file(table):
    return Source("file.csv", table.to_csv(index=False).encode())


def shelves(dates):
    lines = pd.MultiIndex.from_product(
        [dates, list("ABC"), MEANS], names=["date", "store", "product"]
    )
    table = lines.to_frame(index=False).assign(price=2.0, display=0)
    return table.assign(category=np.where(table["product"].map(MEANS) > 100, "Wood", "Fruit"))


@cache
def shop():
    """Oak is often on a cut that doubles it, as in the last week. Ash has lately halved in A."""
    sales, rng = shelves(WEEKS[:60]), np.random.default_rng(0)
    cut = (sales["product"] == "Oak") & sales["date"].isin(WEEKS[4:60:5])
    fallen = (sales["product"] == "Ash") & (sales["store"] == "A") & (sales["date"] >= WEEKS[48])
    mean = sales["product"].map(MEANS) * np.where(cut, 2, 1) * np.where(fallen, 0.5, 1)
    sales = sales.assign(price=np.where(cut, 1.5, 2.0), display=cut * 1, units=rng.poisson(mean))
    return Study.read(as_file(sales)).fitted()


def means(table):
    return table.groupby(["product", "location"])["units"].mean()


def test_last_weeks_cut_is_not_repeated():
    table = shop().forecast(periods=4)
    assert list(table["date"].unique()) == list(WEEKS[60:].strftime("%Y-%m-%d"))
    assert set(table["price"]) == {2.0}
    assert means(table)["Oak"].to_numpy() == pytest.approx(200, rel=0.1)


def test_a_line_follows_its_recent_level():
    ash = means(shop().forecast(periods=4))["Ash"]
    # It sold 180 for 48 weeks, and then 90 for 12, which averages 162.
    assert 90 < ash["A"] < (90 + 162) / 2
    assert ash["B"] == pytest.approx(180, rel=0.15)


def test_a_file_can_promote_one_product_and_launch_another():
    actions = shelves(WEEKS[60:])
    cut = (actions["product"] == "Oak") & (actions["date"] == WEEKS[63])
    actions.loc[cut, ["price", "display"]] = 1.5, 1
    pear = actions[actions["product"] == "Fig"].assign(product="Pear")
    with pytest.warns(UserWarning, match="Pear"):
        table = shop().forecast(actions=as_file(pd.concat([actions, pear])))
    units = means(table[table["date"] == table["date"].max()])
    assert units["Oak"].to_numpy() == pytest.approx(400, rel=0.15)
    # Fruit sells 25 a week and wood 180.
    assert units["Pear"].between(15, 60).all()


def test_the_plan_changes_only_its_own_lines_and_the_reasons_add_up():
    study = shop().planned()
    current = study.plan.current
    offered = current.offered & (study.history.products.index != "Elm")
    study = study._with(plan=replace(study.plan, planned=replace(current, offered=offered)))
    today, planned = study.forecast(2), study.forecast(2, plan=True)
    assert set(today["product"]) - set(planned["product"]) == {"Elm"}
    assert set(planned["price"]) == {2.0}
    before, parts = study.sales_forecast(2, plan=True).drivers()
    assert before == pytest.approx(study.offers.units[study.offers.period >= 58].sum())
    assert before + sum(parts.values()) == pytest.approx(planned["units"].sum())
    assert parts["The plan"] == pytest.approx(planned["units"].sum() - today["units"].sum())
    assert parts["Promotions"] == pytest.approx(-600, rel=0.2)


def test_a_saved_calendar_is_followed():
    study = shop().with_calendar(shop().calendar(periods=6, changes=0, margin=0.5))
    table = study.forecast(6)
    promoted = table[table["price"] < 2]
    assert set(promoted["product"]) == {"Oak"}
    assert promoted["units"].to_numpy() == pytest.approx(400, rel=0.2)


def test_the_command_writes_the_study_s_table_and_totals_that_add_up(tmp_path):
    path, out = tmp_path / "shop.hicoab", tmp_path / "out.csv"
    shop().save(path)
    flags = [str(path), "--periods", "3", "--service-level", "0.99", "-o", str(out), "--json"]
    record, table = json.loads(CliRunner().invoke(command, flags).stdout), pd.read_csv(out)
    pd.testing.assert_frame_equal(table, shop().forecast(3, service_level=0.99), check_dtype=False)
    assert ((table["low"] <= table["units"]) & (table["units"] <= table["high"])).all()
    assert (table["stock_needed"] > table["high"]).all()
    for key in ("period", "product", "location", "category"):
        totals = pd.DataFrame(record[f"by_{key}"])
        assert totals["units"].sum() == pytest.approx(record["units"])
        assert totals["revenue"].sum() == pytest.approx(2 * table["units"].sum())
    assert table["low"].sum() < record["low"] < record["high"] < table["high"].sum()
    assert record["wape"] < record["simple_wape"]


@pytest.mark.parametrize(
    ("asked", "complaint"),
    [
        ({"periods": 0}, "number of periods"),
        ({"periods": 500}, "from 1 to 104"),
        ({"actions": as_file(shelves(WEEKS[60:] + pd.Timedelta(weeks=150)))}, "two years after"),
        ({"service_level": 90}, "service level is 90"),
        ({"periods": 2, "actions": as_file(shelves(WEEKS[60:]))}, "give it alone"),
    ],
)
def test_bad_settings_are_named(asked, complaint):
    with pytest.raises(InputError, match=complaint):
        shop().forecast(**asked)


def test_one_shop_by_day_has_its_weekdays_and_no_forecast_while_closed():
    days = pd.date_range("2024-01-01", periods=84)
    sales = pd.MultiIndex.from_product(
        [days[days.day_of_week < 6], ["Bun", "Loaf"]], names=["date", "product"]
    ).to_frame(index=False)
    busy = (sales["date"].dt.day_of_week == 5) & (sales["product"] == "Bun")
    kilos = np.random.default_rng(1).gamma(100, np.where(busy, 0.03, 0.01))
    table = Study.read(as_file(sales.assign(price=3.0, units=kilos))).forecast(14)
    buns = table[table["product"] == "Bun"]
    by_weekday = buns.groupby(pd.to_datetime(buns["date"]).dt.day_of_week)["units"].mean()
    assert by_weekday.to_dict() == pytest.approx(dict(enumerate([1, 1, 1, 1, 1, 3])), rel=0.15)
    assert ((buns["high"] - buns["low"]) / buns["units"]).between(0.1, 0.8).all()


def test_a_model_fitted_for_a_forecast_is_kept_for_the_plan():
    study = Study(shop().reading)
    model = study.forecaster.levels.model
    assert study.fitted().fit.model is model

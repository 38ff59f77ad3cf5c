"""Small simulated shops that between them use every constant that a saved study predicts with."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.shops.habits import PeopleSpec
from benchmarks.shops.ledger import as_files
from benchmarks.shops.people import open_people_shop
from hicoab_core import Recipe, Study
from hicoab_core.planning.decisions import PlanChoice
from hicoab_core.planning.scenarios import Edit, NewProduct, Scenario
from hicoab_core.promotions.spec import CalendarChoice
from hicoab_core.sales.files.sources import Source
from tests.promotions import hi_lo_shop

SMALL = PeopleSpec(stores=3, products=8, slots=5, periods=30)
REPLAY = "[replay]\ntrials = 2\ninitial_periods = {}\nrefit_every = 3\n"
SHOPS = {
    "daily": (replace(SMALL, periods=63, period_length="day"), '[contexts]\nholidays = "GB"\n'),
    "weekly": (replace(SMALL, kind="promoted", seed=1), ""),
    "monthly": (replace(SMALL, kind="elastic", period_length="month"), ""),
    "nested": (replace(SMALL, kind="nested", products=12, slots=9, periods=40), ""),
    "profit": (
        replace(SMALL, pricing="chain"),
        'reward = "profit"\n[lines]\nprice_squared = false\n',
    ),
    "paper": (SMALL, 'method = "paper"\n'),
    "slow": (replace(SMALL, seed=2), ""),
}
TRAITS = {"units_per_line": 80.0, "line_noise": 0.05, "writes_zeros": True}
SLOW_SELLERS = {"units_per_line": 2.0, "writes_zeros": False, "rotation": 8}
# Multiples of the last prices. The outer ones lie beyond every guard on the price terms.
PRICE_MULTIPLES = (1.0, 0.9, 0.55, 0.1, 1.7, 3.0, 30.0)


def whole(name):
    """The study, taken through every step, and a file of later actions for it to predict."""
    spec, choices = SHOPS[name]
    traits = SLOW_SELLERS if name == "slow" else TRAITS
    shop = open_people_shop(spec, flags_promotions=spec.kind == "promoted", **traits)
    sales, products, stores = (Source(*file) for file in as_files(shop).items())
    recipe = Recipe.from_toml(choices + REPLAY.format(spec.periods - 6))
    study = Study.read(sales, recipe, products, stores)
    study = Study(replace(study.reading, history=replace(study.history, simulated=True)), recipe)
    first = study.history.products.index[0]
    scenarios = (
        Scenario("Far cheaper", edits=(Edit(first, offered=True, price=0.5),)),
        Scenario("Far dearer", edits=(Edit(first, offered=True, price=60.0),)),
        Scenario("Launch", new_products=(NewProduct("New", 4.0, attributes={"flavour": "Herb"}),)),
    )
    return study.planned().replayed().with_scenarios(scenarios), _actions(shop)


def reviewed_and_tested():
    """A shop with a question about its file, a test that was read, and reviewed decisions."""
    shop = open_people_shop(replace(SMALL, stores=6, periods=44, habits=("stocking_up",)), **TRAITS)
    sales, products, stores = as_files(shop).values()
    table = pd.read_csv(io.BytesIO(sales)).eval("revenue = 10 * price * units")
    early = table["date"] < table["date"].unique()[40]
    first, later = (
        Source("sales.csv", table[rows].to_csv(index=False).encode()) for rows in (early, ~early)
    )
    recipe = Recipe.from_toml(REPLAY.format(38) + "[plan]\npractical = true\n")
    study = Study.read(
        first, recipe, Source("products.csv", products), Source("stores.csv", stores)
    )
    study = Study(replace(study.reading, history=replace(study.history, simulated=True)), recipe)
    study = study.planned().with_test(periods=4).with_test_sales(later).planned()
    study = study.reviewed([PlanChoice(study.plan.decisions[0].action, "accepted")])
    return study.replayed().backdated_from("2022-06-06"), _actions(shop)


def with_calendar_and_costs():
    """A shop with a table of costs, a saved calendar, and its real changes replayed."""
    sales = hi_lo_shop.sold(hi_lo_shop.planned())
    costs = sales[["product", "unit_cost"]].drop_duplicates()
    recipe = Recipe.from_toml(REPLAY.format(hi_lo_shop.WEEKS - 6))
    file, table = hi_lo_shop.as_file(sales.drop(columns="unit_cost")), hi_lo_shop.as_file(costs)
    study = Study.read(file, recipe, costs=table)
    study = Study(replace(study.reading, history=replace(study.history, simulated=True)), recipe)
    later = hi_lo_shop.planned(range(hi_lo_shop.WEEKS, hi_lo_shop.WEEKS + 4))
    draft = hi_lo_shop.as_file(later.drop(columns="unit_cost"))
    study = study.fitted().with_draft_file(draft)
    accepted = (CalendarChoice(study.calendar().changes[0].key),)
    spec = replace(study.recipe.calendar, choices=accepted)
    study = study.with_recipe(replace(study.recipe, calendar=spec))
    study = study.with_calendar(study.calendar())
    return study.planned().replayed().real_changes_replayed(), draft.content


def with_complements():
    """A café whose chips and cola are bought with its burgers."""
    rng, dates = np.random.default_rng(0), pd.date_range("2024-01-01", periods=44, freq="7D")
    price, names = rng.choice([4.0, 5.0, 6.0], (len(dates), 4)), ["Burger", "Chips", "Cola", "Tart"]
    units = rng.poisson(9000 / price * (price[:, :1] / 5) ** [0, -0.8, -0.8, 0])
    lines = pd.MultiIndex.from_product([dates, names], names=["date", "product"])
    table = lines.to_frame(index=False).assign(price=price.ravel(), units=units.ravel())
    early = table["date"] < dates[40]
    recipe = Recipe.from_toml(REPLAY.format(34))
    study = Study.read(hi_lo_shop.as_file(table[early]), recipe)
    study = Study(replace(study.reading, history=replace(study.history, simulated=True)), recipe)
    actions = hi_lo_shop.as_file(table[~early].drop(columns="units"))
    return study.planned().replayed(), actions.content


def _actions(shop):
    history, last = shop.history, shop.shelves[-1]
    location, product = np.nonzero(last.offered)
    tables = []
    for ahead, multiple in enumerate(PRICE_MULTIPLES):
        moved = np.where(product % 2 == ahead % 2, multiple, 1.0)
        table = {
            "date": history.dates(np.full(len(product), history.period_count + ahead)),
            "store": history.locations.index[location],
            "product": history.products.index[product],
            "price": (last.price[location, product] * moved).round(2),
        }
        levers = dict.fromkeys(history.levers.columns, (product + ahead) % 2)
        tables.append(pd.DataFrame(table | levers))
    return pd.concat(tables).to_csv(index=False).encode()

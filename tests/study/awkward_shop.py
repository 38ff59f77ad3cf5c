"""A tiny simulated shop whose names all look like code, taken through every step once."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from hicoab_core import Recipe, Study
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.planning.scenarios import Edit, NewProduct, Scenario
from hicoab_core.sales.files.sources import Source

NAMES = ("=1+1", "<b>x</b>", "![x](y)", "$2 for $3", "</script>", "牛肉面", "{=2+2}", "50%s {0}")
STORES = ("=3+3", "<i>North</i>", "http://127.0.0.1:9/")
WEEKS = 36
RECIPE = """
[intake]
currency = "GBP"
roles = { "<u>Deal</u>" = "lever", "Rain" = "context" }

[contexts]
month = false
events = { "Fair" = ["2024-03-04..2024-03-17"] }
lift = { kind = "squares" }

[actions]
encoding = "products"

[replay]
trials = 2
initial_periods = 30
refit_every = 6

[plan.rules]
category_limits = [{ attribute = "=Kind", most = 4 }]
price_endings = ["9"]
"""


@cache
def sales():
    """Logit shoppers choose among five of eight products. The north likes the sweet ones."""
    rng = np.random.default_rng(0)
    count, sweet = len(NAMES), np.arange(len(NAMES)) % 2
    tables = []
    for week in pd.date_range("2024-01-01", periods=WEEKS + 2, freq="7D"):
        for place, store in enumerate(STORES):
            shelf = np.sort(rng.choice(count, 5, replace=False))
            price = np.round(rng.uniform(1.6, 2.4, 5), 2)
            deal = rng.random(5) < 0.2
            taste = 0.15 * shelf + 0.7 * (place - 1) * sweet[shelf]
            appeal = np.exp(taste - 2.5 * np.log(price / 2) + 0.4 * deal)
            rows = {
                "Date": f"{week:%Y-%m-%d}",
                "Store": store,
                "Product": np.array(NAMES)[shelf],
                "Price": price,
                "<u>Deal</u>": deal.astype(int),
                "Rain": round(rng.uniform(0, 9), 1),
                "Units": rng.poisson(4000 * appeal / (30 + appeal.sum())),
            }
            tables.append(pd.DataFrame(rows))
    return pd.concat(tables, ignore_index=True)


def csv(table, name):
    return Source(name, table.to_csv(index=False).encode())


def files():
    """The sales, less their last two weeks, then the product and store tables."""
    early = sales()[: WEEKS * len(STORES) * 5]
    undated = early[:1].assign(Date="")
    products = pd.DataFrame(
        {"Product": [*NAMES, "Unsold"], "=Kind": [*["@plain", "<s>sweet</s>"] * 4, "@plain"]}
    )
    stores = pd.DataFrame({"Store": STORES, "Latitude": [51, 53, 52], "Longitude": [0, -2, 1]})
    return (
        csv(pd.concat([early, undated]), "<b>=sales.csv"),
        csv(products, "products.csv"),
        csv(stores, "stores.csv"),
    )


def later_sales():
    return csv(sales()[WEEKS * len(STORES) * 5 :], "later.csv")


def actions():
    return csv(sales()[WEEKS * len(STORES) * 5 :].drop(columns="Units"), "actions.csv")


@cache
def read():
    sold, products, stores = files()
    study = Study.read(sold, Recipe.from_toml(RECIPE), products, stores)
    history = replace(study.history, simulated=True)
    return replace(study, reading=replace(study.reading, history=history))


@cache
def fitted():
    return read().fitted()


@cache
def whole():
    """With both methods' fits and replays, a plan, scenarios, a factor's name and a map."""
    study = fitted().planned().replayed().with_loading_names(["<b>Sweet</b> =north"])
    paper = study.with_recipe(replace(study.recipe, method="paper")).replayed()
    launch = NewProduct("@new", 2.0, attributes={"=Kind": "@plain"})
    scenarios = (
        Scenario("=One swap", "recommended", PlanSpec(Rules(max_changes=1))),
        Scenario("<b>Launch</b>", edits=(Edit(NAMES[0], price=1.9),), new_products=(launch,)),
    )
    square = {"type": "Polygon", "coordinates": [[[-3, 52], [-1, 52], [-1, 54], [-3, 52]]]}
    outline = {"type": "Feature", "properties": {"name": STORES[1]}, "geometry": square}
    regions = json.dumps({"type": "FeatureCollection", "features": [outline]})
    return paper.with_recipe(study.recipe).with_scenarios(scenarios).with_geojson(regions.encode())

"""A whole simulated range, from its file to its plan."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from benchmarks.loading import in_fresh_process
from benchmarks.speed.timing import peak_megabytes
from hicoab_core.study.study import Study

PER_CATEGORY, STOCKED_SHARE, ELASTICITY = 200, 0.195, -2.0


def write_range(folder: Path, products: int, stores: int, weeks: int) -> None:
    """Shoppers choose within categories. Prices step and are cut; ranges change each quarter."""
    rng = np.random.default_rng(0)
    category, brand = np.arange(products) // PER_CATEGORY, rng.integers(20, size=products)
    appeal = rng.normal(0, 0.8, products)
    taste = 0.2 * rng.normal(size=(stores, 2)) @ rng.normal(size=(2, products))
    size, price = rng.lognormal(2.5, 0.3, stores), rng.lognormal(1.2, 0.5, products)
    elasticity, usual = ELASTICITY + 0.3 * rng.normal(size=products), price.copy()
    favour, parts = appeal + rng.normal(size=taste.shape), []
    for week in range(weeks):
        if week % 13 == 0:
            favour += 0.1 * rng.normal(size=taste.shape)
            store, product = np.nonzero(favour > np.quantile(favour, 1 - STOCKED_SHARE))
        price = np.where(
            rng.random(products) < 0.02, usual * rng.lognormal(0, 0.08, products), price
        )
        paid = np.where(rng.random(products) < 0.06, 0.8 * price, price).round(2)[product]
        displayed = rng.random(len(store)) < 0.05
        utility = appeal[product] + taste[store, product] + 0.3 * displayed
        own = np.exp(utility + elasticity[product] * np.log(paid / usual[product]))
        aisle = store * (category[-1] + 1) + category[product]
        crowding = (np.bincount(aisle, own)[aisle] / PER_CATEGORY) ** -0.4
        season = 1 + 0.1 * np.sin(2 * np.pi * week / 52)
        units = rng.poisson(0.3 * season * size[store] * own * crowding)
        week_start = np.full(len(store), np.datetime64("2023-01-02") + 7 * week)
        columns = week_start, 100 + store, 500_000 + product, units, paid, displayed.astype(np.int8)
        names = "week", "store", "sku", "units", "price", "display"
        parts.append(pa.table(dict(zip(names, columns, strict=True))))
    arrow_csv.write_csv(pa.concat_tables(parts), folder / "sales.csv")
    pd.DataFrame(
        {
            "sku": 500_000 + np.arange(products),
            "category": [f"Category {n}" for n in category],
            "brand": [f"Brand {n}" for n in brand],
        }
    ).to_csv(folder / "products.csv", index=False)


def whole_range(products: int = 5000, stores: int = 100, weeks: int = 104) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        in_fresh_process(write_range, Path(folder), products, stores, weeks)
        return in_fresh_process(_to_a_plan, Path(folder))


def _to_a_plan(folder: Path) -> pd.DataFrame:
    rows, marks = [], [time.process_time()]

    def done(step: str) -> None:
        marks.append(time.process_time())
        rows.append((step, f"{marks[-1] - marks[-2]:.0f} s", f"{peak_megabytes():,.0f} MB"))

    study = Study.read(folder / "sales.csv", products=folder / "products.csv")
    done(f"Read {len(study.history.lines):,} rows of {len(study.history.products):,} products")
    study = study.fitted()
    done("Fit and validate")
    study.planned()
    done("Plan every product")
    practical = replace(study.recipe.plan, practical=True)
    study.with_recipe(replace(study.recipe, plan=practical)).planned()
    done("Or plan 20 decisions")
    return pd.DataFrame(rows, columns=["Step", "Time", "Peak memory so far"])

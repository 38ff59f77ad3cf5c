"""A user's work in progress, as a release stored it: studies, and the dashboard's home folder.

`python -m tests.study.kept_work NAME` writes `releases/NAME`. Run it on the commit to be released.
"""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hicoab_core import PlanChoice, Recipe, Study
from hicoab_core.sales.files.sources import Source
from hicoab_core.ui import library
from hicoab_core.ui.stored.uploads import UploadedFiles
from hicoab_core.ui.workspace import BRIEF, NAME, TRIMMER
from tests.factors import posh_shop
from tests.study import kept_formats

RELEASES = Path(__file__).with_name("releases")
TOKEN = "fedcba9876543210" * 2
WEEKS_OF_HISTORY, WEEKS_OF_TEST = 40, 4
CHOICES = """
[replay]
trials = 2
initial_periods = 36
[plan]
practical = true
aim = "profit"
margin = 0.3
[factors]
names = { "Oak by store type" = "Posh Oak" }
groups = { "Flagships" = ["A", "B"] }
"""


def work(study):
    """The decisions, tests and names that a user would look for."""
    return {
        "choices": [[c.status, *c.action.products] for c in study.recipe.plan.choices],
        "decisions": [[d.status, *d.action.products] for d in study.plan.decisions],
        "tests": [[t.design, t.periods, t.readout and t.readout.outcome] for t in study.shop_tests],
        "scheduled": study.schedule().groupby("arm")["price"].sum().round(2).to_dict(),
        "named factors": sorted({*study.factor_table()["name"]} & {"Posh Oak"}),
        "flagships": study.location_groups().query("group == 'Flagships'")["location"].tolist(),
    }


def _csv(name, table):
    return Source(name, table.to_csv(index=False).encode())


def _sales(lines, rng):
    """Simulated: the brand Oak sells twice as well in posh stores, and the elasticity is −2."""
    known = lines.merge(posh_shop.STORES).merge(posh_shop.PRODUCTS)
    mean = (100 + 100 * posh_shop.posh_oak(known)) * (known["price"] / 2) ** -2
    return known[["week", "store", "product", "price"]].assign(units=rng.poisson(mean))


def _studies():
    """A study whose test is half run, the same when it has finished, and the files behind them."""
    rng = np.random.default_rng(0)
    weeks = pd.DataFrame({"week": pd.date_range("2023-01-02", periods=WEEKS_OF_HISTORY, freq="7D")})
    lines = weeks.merge(posh_shop.STORES[["store"]], "cross").merge(
        posh_shop.PRODUCTS[["product"]], "cross"
    )
    lines["price"] = rng.choice([1.8, 2.0, 2.0, 2.2, 2.4], len(lines))
    lines.loc[lines["week"] >= weeks["week"].iloc[-4], "price"] = 2.0
    sales = _csv("Simulated sales.csv", _sales(lines, rng))
    tables = _csv("products.csv", posh_shop.PRODUCTS), _csv("stores.csv", posh_shop.STORES)
    study = Study.read(sales, Recipe.from_toml(CHOICES), *tables)
    simulated = replace(study.reading, history=replace(study.history, simulated=True))
    study = Study(simulated, study.recipe).planned()
    statuses = "accepted", "accepted", "rejected", "locked"
    listed = zip(study.plan.decisions, statuses, strict=False)
    study = study.reviewed(PlanChoice(decision.action, status) for decision, status in listed)
    designed = study.with_loading_names(["First factor"]).with_test(periods=WEEKS_OF_TEST)
    schedule = designed.schedule().rename(columns={"date": "week", "location": "store"})
    later = _sales(schedule, rng)
    half = later["week"].isin(later["week"].unique()[: WEEKS_OF_TEST // 2])
    running = designed.with_test_sales(_csv("half.csv", later[half]))
    finished = running.with_test_sales(_csv("rest.csv", later[~half]))
    studies = {"designed": designed, "running": running, "finished": finished}
    actions = _csv("actions.csv", later[~half].drop(columns="units")).content
    return {k: each.planned().replayed() for k, each in studies.items()}, (sales, *tables), actions


def keep(place):
    studies, (sales, products, stores), actions = _studies()
    os.environ["HICOAB_HOME"] = str(place / "home")
    browser, expected = library.browser_of(TOKEN), {}
    place.mkdir(parents=True, exist_ok=True)
    (place / "actions.csv").write_bytes(actions)
    for name, study in studies.items():
        workspace = library.add(study, browser)
        workspace.keep_text(NAME, f"Simulated, {name}")
        workspace.keep_text(BRIEF, json.dumps([f"Review of the {name} test", ["answer"], None]))
        if name == "designed":
            workspace.keep_upload(UploadedFiles((sales,), products, stores))
        expected[workspace.name] = {
            "numbers": kept_formats.numbers(study, place / "actions.csv"),
            "words": kept_formats.words(study),
            "work": work(study),
        }
    TRIMMER.submit(int).result()
    library.finish_saving()
    (place / "expected.json").write_text(json.dumps(expected, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    if (target := RELEASES / sys.argv[1]).exists():
        sys.exit(f"{target} is already kept. A release's files are never written again.")
    keep(target)

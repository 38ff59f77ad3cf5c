"""The replay on what really happened: on real sales, and against the truth of simulated shops.

python -m benchmarks.real_changes [frat|orange_juice|truth ...] [--data FOLDER] [--seeds N]
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.forecast import REAL
from benchmarks.promotions import CASES
from benchmarks.tables import markdown
from hicoab_core import Recipe, Study
from hicoab_core.lab.shops.shop import SimulatedShop, open_shop
from hicoab_core.lab.shops.spec import ShopSpec
from hicoab_core.present.sentences import real_changes as words
from hicoab_core.progress import silent
from hicoab_core.promotions.ledger import PromotionLedger, PromotionRecord
from hicoab_core.replay.real_changes import RealChanges, Yardstick, replay_real_changes
from hicoab_core.sales.account import Reading

SHUFFLES, FIRST_SEED = 200, 100
KEY = ["kind", "period", "product"]
SIDES = ["approved", "refused", "edge"]


def shuffled_edges(found: RealChanges, count: int) -> Iterator[pd.Series]:
    """Yield the edge with the scores dealt out at random among the changes of each kind."""
    rng, scores = np.random.default_rng(0), found.changes.groupby("kind")["predicted"]
    for _ in range(count):
        changes = found.changes.assign(predicted=scores.transform(rng.permutation))
        yield replace(found, changes=changes).compared().loc["edge"]


def bare_ledger(study: Study) -> PromotionLedger:
    """Return a ledger with no model. The replay reads only its costs, so this saves a full fit."""
    record = PromotionRecord(study.reading, study.offers, None)
    return PromotionLedger(record, study.recipe.promotions, study.recipe.plan)


def true_earnings(shop: SimulatedShop, study: Study) -> RealChanges:
    """Return the study's real changes, with what the shop's own shoppers made each one earn."""
    found, lines = study.real_changes, Yardstick(bare_ledger(study)).changes()
    lines = lines[lines["period"] >= found.start].assign(true=np.nan)
    for (kind, period, product), made in lines.groupby(KEY):
        run, stores = shop.shelves[period], made["location"].to_numpy()
        undone = replace(run, offered=run.offered.copy(), price=run.price.copy())
        undone.offered[stores, product] = kind != "Additions"
        undone.price[stores, product] = made["old_price"]
        gain = shop.expected(run, period, "profit") - shop.expected(undone, period, "profit")
        lines.loc[made.index, "true"] = gain[stores] * made["periods"]
    true = found.changes.join(lines.groupby(KEY)["true"].sum(), on=KEY)["true"]
    return replace(found, changes=found.changes.assign(earned=true))


def steady_shop(spec: ShopSpec) -> tuple[SimulatedShop, Study]:
    """Return a shop whose prices and ranges last long enough to be measured, and its study."""
    shop = open_shop(spec, price_life=20.0, level_swing=0.0, rotation=13, flags_promotions=False)
    recipe = Recipe.from_toml("[promotions]\nfunding = 0")
    study = Study(Reading.of(shop.history), recipe)
    found = replay_real_changes(study.reading, bare_ledger(study), recipe.fit_inputs(), silent)
    return shop, replace(study, real_changes=found)


def against_the_truth(seeds: int) -> pd.DataFrame:
    """Return how the yardstick's figures compare with the true ones, by kind of simulated shop."""
    rows = []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        kind, pricing = ("logit", "nested", "elastic")[seed % 3], ("store", "chain")[seed % 2]
        shop, study = steady_shop(ShopSpec(kind, seed, pricing, 12, 20, 12))
        found, truth = study.real_changes, true_earnings(shop, study)
        measured, true = found.compared(), truth.compared()["earned"]
        covered = true.between(measured["low"], measured["high"])
        edges = pd.DataFrame(shuffled_edges(found, 20))
        rows.append(
            {
                "Pricing": pricing,
                "Correlation": found.changes["earned"].corr(truth.changes["earned"]),
                **{f"Covers {side}": covered[side] for side in SIDES},
                "Finds an edge": measured.loc["edge", "low"] > 0,
                "Mean edge": measured.loc["edge", "earned"],
                "Mean true edge": true["edge"],
                "Shuffles with an edge": (edges["low"] > 0).mean(),
            }
        )
    return pd.DataFrame(rows).groupby("Pricing").mean().round(2).reset_index()


def on_real_sales(name: str, data: Path) -> str:
    """Return the page's words and table for a real file, and what shuffled scores show."""
    sales, products, locations = (path and data / path for path in REAL[name])
    study = Study.read(sales, Recipe.from_toml(CASES[name].recipe), products, locations).fitted()
    began = time.process_time()
    study = study.real_changes_replayed()
    seconds, found = time.process_time() - began, study.real_changes
    edges = pd.DataFrame(shuffled_edges(found, SHUFFLES))
    headline, detail, _ = words.answer(study, found)
    overall = markdown(found.compared().round().reset_index(names="All changes"))
    return (
        f"{name}: {headline}. {detail}\n\n{overall}\n\n{markdown(words.table(study, found))}\n\n"
        f"{SHUFFLES} shuffles give a mean edge of {edges['earned'].mean():,.0f} and at most "
        f"{edges['earned'].max():,.0f}. {(edges['low'] > 0).sum()} of them are clearly above zero. "
        f"The replay took {seconds:.0f} CPU seconds."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join([*CASES, "truth"]))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--seeds", type=int, default=18)
    args = parser.parse_args()
    for name in args.cases or [*CASES, "truth"]:
        if name == "truth":
            print(markdown(against_the_truth(args.seeds)), end="\n\n")
        else:
            print(on_real_sales(name, args.data), end="\n\n")


if __name__ == "__main__":
    main()

"""How far a plan's claimed gain can be trusted, on simulated shops of known truth.

    python -m benchmarks.trust [--kind logit] [--pricing chain] [--shops 5] [--seed 0] [--each]

Each shop is exported as files, then read, fitted and planned with default settings.
"""

import argparse
import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.tables import markdown
from hicoab_core.features.shelves import Shelves
from hicoab_core.lab.shops.best import best_shelves, price_band
from hicoab_core.lab.shops.ledger import as_files
from hicoab_core.lab.shops.shop import SimulatedShop, open_shop
from hicoab_core.lab.shops.spec import KINDS, NULL_KINDS, ShopSpec
from hicoab_core.parallel import map_tasks
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.history import Reward
from hicoab_core.study.plan.results import shelf_table
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study

PRICINGS = ("store", "chain")


def examine(spec: ShopSpec, reward: Reward) -> dict[str, object]:
    """One shop's claimed, true and best possible gains, in per cent."""
    shop, started = open_shop(spec), time.process_time()
    sales, products, stores = (Source(*file) for file in as_files(shop).items())
    rules = Rules(slots=spec.slots)
    study = Study.read(sales, Recipe(reward=reward, plan=PlanSpec(rules)), products, stores)
    plan = study.planned().plan
    seconds = time.process_time() - started

    def true_gain(shelves: Shelves) -> float:
        before, after = (
            shop.expected(run, spec.periods, reward).sum() for run in (shop.shelves[-1], shelves)
        )
        return round(100 * (after / before - 1), 9)

    table = shelf_table(study.history, plan.planned, study.plan_levers)
    best = best_shelves(shop, spec.periods, price_band(shop.history, rules.price_band), reward)
    return {
        "kind": spec.kind,
        "pricing": spec.pricing,
        "seed": spec.seed,
        "claimed": 100 * plan.gain.gain,
        "low": 100 * plan.gain.low,
        "high": 100 * plan.gain.high,
        "true": true_gain(as_stocked(shop, table)),
        "best": true_gain(best),
        "verdict": plan.verdict,
        "seconds": seconds,
        "doubts": " ".join(c.question for c in plan.assessment.checks if c.status != "pass"),
    }


def as_stocked(shop: SimulatedShop, plan: pd.DataFrame) -> Shelves:
    """The shelves that staff would set out from the plan's file."""
    last = shop.shelves[-1]
    shelves = Shelves(np.zeros_like(last.offered), last.price.copy(), np.zeros_like(last.levers))
    lines = (
        shop.history.locations.index.get_indexer(plan["location"]),
        shop.history.products.index.get_indexer(plan["product"]),
    )
    shelves.offered[lines] = True
    shelves.price[lines] = plan["price"]
    shelves.levers[lines] = plan[shop.history.levers.columns]
    return shelves


def summary(shops: pd.DataFrame) -> dict[str, str]:
    """Medians, and the shares of shops that were covered and supported."""
    error = shops["claimed"] - shops["true"]
    earned = (shops["true"] / shops["best"])[shops["best"] > 0]
    return {
        "Shops": str(len(shops)),
        "True gain": f"{shops['true'].median():.1f}%",
        "Share of best": f"{earned.median():.0%}" if len(earned) else "",
        "Lowest share": f"{earned.min():.0%}" if len(earned) else "",
        "Claimed − true": f"{error.median():+.1f}",
        "Size of error": f"{error.abs().median():.1f}",
        "Covered": f"{shops['true'].between(shops['low'], shops['high']).mean():.0%}",
        "Width": f"{(shops['high'] - shops['low']).median():.1f}",
        "Supported": f"{(shops['verdict'] == 'supported').mean():.0%}",
    }


def summaries(shops: pd.DataFrame) -> pd.DataFrame:
    groups = {
        f"{kind}, {pricing} prices": group
        for (kind, pricing), group in shops.groupby(["kind", "pricing"], sort=False)
    }
    null = shops["kind"].isin(NULL_KINDS)
    groups |= {"All that can gain": shops[~null], "All that cannot": shops[null]}
    return pd.DataFrame(
        {"Kind": name, **summary(group)} for name, group in groups.items() if len(group)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kind", action="append", choices=KINDS + NULL_KINDS)
    parser.add_argument("--pricing", action="append", choices=PRICINGS)
    parser.add_argument("--shops", type=int, default=5, help="of each kind and pricing")
    parser.add_argument("--seed", type=int, default=0, help="of the first shop")
    parser.add_argument("--reward", choices=("revenue", "profit"), default="revenue")
    parser.add_argument("--each", action="store_true", help="also print every shop")
    sizes = ("stores", "products", "slots", "periods")
    for size in sizes:
        parser.add_argument(f"--{size}", type=int, default=getattr(ShopSpec, size))
    args = parser.parse_args()

    sized = ShopSpec(**{size: getattr(args, size) for size in sizes})
    # A fixed budget bars a gain in revenue only.
    kinds = args.kind or (KINDS + NULL_KINDS if args.reward == "revenue" else KINDS)
    specs = [
        replace(sized, kind=kind, pricing=pricing, seed=seed)
        for kind in kinds
        for pricing in args.pricing or PRICINGS
        for seed in range(args.seed, args.seed + args.shops)
    ]
    rows = []
    for row in map_tasks(partial(examine, reward=args.reward), specs, processes=True):
        rows.append(row)
        print(f"{len(rows)} of {len(specs)} shops", end="\r", file=sys.stderr)
    shops = pd.DataFrame(rows)
    if args.each:
        print(markdown(shops.round(1)), end="\n\n")
    print(markdown(summaries(shops)))


if __name__ == "__main__":
    main()

"""How far a plan's claimed gain can be trusted, on simulated shops of known truth.

    python -m benchmarks.trust [--kind logit] [--people] [--grocers] [--plan free] [--shops 5]

Each shop is exported as files, then read, fitted and planned with default settings. With
`--people` the shops are run by people with habits; PyBLP's need `pip install ".[peers]"`. With
`--grocers` they have several separate categories, and one mechanism each.
"""

import argparse
import importlib.util
import itertools
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.blp_shoppers import with_blp_shoppers
from benchmarks.shops.grocer import MECHANISMS, GrocerSpec, open_grocer
from benchmarks.shops.habits import HABITS, PeopleSpec
from benchmarks.shops.ledger import as_files
from benchmarks.shops.people import open_people_shop, recent_price_band
from benchmarks.tables import markdown
from hicoab_core.lab.shops.best import best_shelves, price_band
from hicoab_core.lab.shops.shop import SimulatedShop
from hicoab_core.lab.shops.spec import KINDS, NULL_KINDS
from hicoab_core.parallel import map_tasks
from hicoab_core.planning.results import shelf_table
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.history import Reward, Shelves
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study

PRICINGS = ("store", "chain")
CHAIN = PeopleSpec(stores=12, products=30, slots=18, merchant="ordinary")
PEOPLE = {
    "no_habit": CHAIN,
    **{habit: replace(CHAIN, habits=(habit,)) for habit in HABITS},
    "three_habits": CHAIN,
    "competent": replace(CHAIN, merchant="competent"),
    "single_shop": replace(CHAIN, stores=1),
    "pyblp": replace(CHAIN, habits=("chasing_demand",)),
}
GROCERS = {"grocer": (), **{name: (name,) for name in MECHANISMS}}
# Whether each kind of plan is practical, and its aim where that is not the fit's reward.
PLANS = {
    "free": (False, None),
    "free_profit": (False, "profit"),
    "practical": (True, None),
    "practical_profit": (True, "profit"),
}


def people_spec(name: str, seed: int) -> PeopleSpec:
    """Shoppers and pricing take turns by seed, and so do the habits of the mixed kinds."""
    rng = np.random.default_rng(seed)
    habits = {"three_habits": 3, "competent": seed % 2, "single_shop": seed % 2}.get(name, 0)
    return replace(
        PEOPLE[name],
        seed=seed,
        kind="logit" if name == "pyblp" else ("logit", "nested", "logit", "elastic")[seed % 4],
        pricing="chain" if seed % 3 == 2 else "store",
        habits=PEOPLE[name].habits
        + tuple(rng.choice(list(HABITS), habits, replace=False).tolist()),
    )


def examine(
    case: tuple[str, PeopleSpec | GrocerSpec], reward: Reward, plans: Sequence[str]
) -> list[dict[str, object]]:
    """Fit one shop, and score each of the `plans` for it."""
    name, spec = case
    shop = open_grocer(spec) if isinstance(spec, GrocerSpec) else open_people_shop(spec)
    shop = with_blp_shoppers(shop) if name == "pyblp" else shop
    sales, products, stores = (Source(*file) for file in as_files(shop).items())
    started = time.process_time()
    study = Study.read(sales, Recipe(reward=reward), products, stores).fitted()
    about = {"kind": name, "shoppers": shop.spec.kind, "seed": spec.seed}
    about["fit seconds"] = time.process_time() - started
    return [about | {"plan": plan} | scored(name, shop, study, *PLANS[plan]) for plan in plans]


def scored(
    name: str, shop: SimulatedShop, study: Study, practical: bool, aim: Reward | None
) -> dict[str, object]:
    """Return a plan's claimed, true and best possible gains, in per cent."""
    spec, rules = shop.spec, Rules() if practical else Rules(slots=shop.spec.slots)
    recipe = replace(study.recipe, plan=PlanSpec(rules, practical=practical, aim=aim))
    study = study.with_recipe(recipe).planned()
    plan = study.plan
    current, planned, ranged = (
        as_stocked(shop, shelf_table(study.history, shelves, study.plan_levers))
        for shelves in (
            plan.current,
            plan.planned,
            replace(plan.current, offered=plan.planned.offered),
        )
    )

    def true_gain(shelves: Shelves) -> float:
        before, after = (
            shop.expected(run, spec.periods, plan.reward).sum()
            for run in (current if practical else shop.shelves[-1], shelves)
        )
        return round(100 * (after / before - 1), 9)

    best = np.nan
    if not (practical or name == "pyblp" or name in GROCERS):
        band_of = price_band if spec.merchant == "random" else recent_price_band
        band = band_of(shop.history, rules.price_band)
        best = true_gain(best_shelves(shop, spec.periods, band, plan.reward))
    readings = study.fit.model.price_readings
    return {
        "claimed": 100 * plan.gain.gain,
        "low": 100 * plan.gain.low,
        "high": 100 * plan.gain.high,
        "true": true_gain(planned),
        "range": 100 * plan.gain.range_gain,
        "true range": true_gain(ranged),
        "best": best,
        "elasticity": readings.elasticity if readings else np.nan,
        "verdict": plan.verdict,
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
    supported = shops["verdict"] == "supported"
    gaining = shops["verdict"][shops["true"] >= 3]
    return {
        "Shops": str(len(shops)),
        "True gain": f"{shops['true'].median():.1f}%",
        "Share of best": f"{earned.median():.0%}" if len(earned) else "",
        "Claimed − true": f"{error.median():+.1f}",
        "Size of error": f"{error.abs().median():.1f}",
        "Covered": f"{shops['true'].between(shops['low'], shops['high']).mean():.0%}",
        "Width": f"{(shops['high'] - shops['low']).median():.1f}",
        "Supported": f"{supported.mean():.0%}",
        "Unsupported, gaining 3%": f"{(gaining == 'unsupported').sum()} of {len(gaining)}",
        "Supported and short": str((supported & (shops["true"] < shops["low"])).sum()),
        "Prices lost": str((shops["true"] < shops["true range"] - 1).sum()),
    }


def summaries(shops: pd.DataFrame) -> pd.DataFrame:
    groups = dict(list(shops.groupby("kind", sort=False)))
    null = shops["shoppers"].isin(NULL_KINDS)
    groups |= {"All that can gain": shops[~null], "All that cannot": shops[null]}
    groups |= {f"All {name}": group for name, group in shops[~null].groupby("verdict")}
    return pd.DataFrame(
        {"Kind": name, **summary(group)} for name, group in groups.items() if len(group)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kind", action="append", choices=[*KINDS, *NULL_KINDS, *PEOPLE, *GROCERS])
    parser.add_argument("--grocers", action="store_true", help="the kinds with categories")
    parser.add_argument("--plan", action="append", choices=PLANS, help="by default, free")
    parser.add_argument("--people", action="store_true", help="the kinds that people run")
    parser.add_argument("--pricing", action="append", choices=PRICINGS)
    parser.add_argument("--shops", type=int, default=5, help="of each kind and pricing")
    parser.add_argument("--seed", type=int, default=0, help="of the first shop")
    parser.add_argument("--reward", choices=("revenue", "profit"), default="revenue")
    parser.add_argument("--each", action="store_true", help="also print every shop")
    sizes = ("stores", "products", "slots", "periods")
    for size in sizes:
        parser.add_argument(f"--{size}", type=int, default=getattr(PeopleSpec, size))
    args = parser.parse_args()

    sized = PeopleSpec(**{size: getattr(args, size) for size in sizes})
    # A fixed budget bars a gain in revenue only.
    kinds = KINDS + (NULL_KINDS if args.reward == "revenue" else ())
    kinds = args.kind or (GROCERS if args.grocers else PEOPLE if args.people else kinds)
    if not args.kind and importlib.util.find_spec("pyblp") is None:
        kinds = [kind for kind in kinds if kind != "pyblp"]
    seeds, specs = range(args.seed, args.seed + args.shops), []
    for kind in kinds:
        if kind in GROCERS:
            specs += [(kind, GrocerSpec(seed, GROCERS[kind])) for seed in seeds]
            continue
        if kind in PEOPLE:
            specs += [(kind, people_spec(kind, seed)) for seed in seeds]
            continue
        for pricing, seed in itertools.product(args.pricing or PRICINGS, seeds):
            spec = replace(sized, kind=kind, pricing=pricing, seed=seed)
            specs.append((f"{kind}, {pricing} prices", spec))
    rows, task = [], partial(examine, reward=args.reward, plans=args.plan or ["free"])
    for done, found in enumerate(map_tasks(task, specs, processes=True), start=1):
        rows += found
        print(f"{done} of {len(specs)} shops", end="\r", file=sys.stderr)
    for plan, shops in pd.DataFrame(rows).groupby("plan"):
        if args.each:
            print(markdown(shops.round(1)), end="\n\n")
        print(f"Plans: {plan}", markdown(summaries(shops)), sep="\n\n", end="\n\n")


if __name__ == "__main__":
    main()

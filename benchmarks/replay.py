"""The default method's replay: its claim against the truth, and its speed.

    python -m benchmarks.replay truth [FIRST_SEED]
    python -m benchmarks.replay habits [FIRST_SEED]
    python -m benchmarks.replay speed STUDY

Times are CPU seconds, so set HICOAB_WORKERS=1.
"""

import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.forecast_peers import lightgbm_lines
from benchmarks.shops.habits import HABITS, PeopleSpec
from benchmarks.shops.people import open_people_shop
from benchmarks.speed.timing import timed
from hicoab_core.lab.shops.shop import SimulatedShop, open_shop
from hicoab_core.lab.shops.spec import KINDS, NULL_KINDS, ShopSpec
from hicoab_core.parallel import one_blas_thread
from hicoab_core.replay.results import Replay
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import Shelves
from hicoab_core.study.study import Study

TRIALS = 6
# Four refits in place of twenty, so that the table of habits takes minutes.
REFIT_EVERY = 18


def set_up(study: Study, **choices: Any) -> Study:
    replay = replace(study.recipe.replay, **choices)
    return replace(study, replays={}).with_recipe(replace(study.recipe, replay=replay))


def true_gain(shop: SimulatedShop, replay: Replay) -> float:
    """What the shop's own shoppers would have paid for the first trial's shelves."""
    earned = run = 0.0
    for period, rows in replay.shelves.groupby("period"):
        past = shop.shelves[period]
        offered, price = np.zeros_like(past.offered), past.price.copy()
        line = rows["location"], rows["product"]
        offered[line], price[line] = True, rows["price"]
        levers = past.levers * past.offered[..., None]
        earned += shop.expected(Shelves(offered, price, levers), period).sum()
        run += shop.expected(past, period).sum()
    return earned / run - 1


def truth(first_seed: str = "0") -> None:
    print("| Shoppers | Prices | Claimed | Band | True | Verdict |\n|---|---|---|---|---|---|")
    for seed, kind in enumerate(KINDS + NULL_KINDS, int(first_seed)):
        spec = ShopSpec(kind, seed, "chain" if seed % 2 else "store")
        shop = open_shop(spec)
        cells = claim_and_truth(shop, set_up(Study(Reading.of(shop.history)), trials=TRIALS))
        print("|", " | ".join([kind, spec.pricing, *cells]), "|", flush=True)


def habits(first_seed: str = "0") -> None:
    """One shop for each habit, one competent merchant, and one shop where nothing can gain."""
    print("| Shop | Rules | Claimed | Band | True | Verdict |\n|---|---|---|---|---|---|")
    shops = {words: PeopleSpec(habits=(habit,)) for habit, words in HABITS.items()}
    shops["A competent merchant"] = PeopleSpec(merchant="competent")
    shops["Shoppers with a fixed budget"] = PeopleSpec("budget", merchant="ordinary")
    for seed, (words, spec) in enumerate(shops.items(), int(first_seed)):
        kind = KINDS[seed % 3] if spec.kind in KINDS else spec.kind
        pricing: Any = "chain" if seed % 2 else "store"
        shop = open_people_shop(replace(spec, kind=kind, seed=seed, pricing=pricing))
        fitted = Study(Reading.of(shop.history)).fitted()
        for rules, practical in (("practical", True), ("none", False)):
            study = set_up(fitted, trials=4, refit_every=REFIT_EVERY, practical=practical)
            print("|", " | ".join([words, rules, *claim_and_truth(shop, study)]), "|", flush=True)


def claim_and_truth(shop: SimulatedShop, study: Study) -> list[str]:
    found = study.replayed().replays["lines"]
    band = f"{found.gain_low:+.1%} to {found.gain_high:+.1%}"
    return [f"{found.gain:+.1%}", band, f"{true_gain(shop, found):+.1%}", found.assessment.verdict]


def speed(path: str) -> None:
    """Ten trials on a fitted study, against one LightGBM fit to the same lines."""
    study = Study.open(path).fitted()
    history, offers = study.history, study.offers
    study.location_groups()  # The dashboard has found these before any replay.
    last = offers.take(offers.period == offers.period[-1])
    theirs = timed(lambda: lightgbm_lines(history, offers, last))[0]
    print(f"LightGBM {theirs:.1f} s", flush=True)
    reached: dict[str, float] = {}
    for rules, practical in (("Practical rules", True), ("No rules", False)):
        start = time.process_time()
        case = set_up(study, trials=10, practical=practical)
        found = case.replayed(lambda _, step: reached.update({step: time.process_time()})).replay
        trials, whole = reached["Trial 10 of 10"] - start, time.process_time() - start
        print(
            f"{rules}: ten trials {trials:.1f} s, {trials / theirs:.2f}×; with any run under no "
            f"rules {whole:.1f} s, {whole / theirs:.2f}×; claimed {found.gain:+.1%}",
            flush=True,
        )


if __name__ == "__main__":
    with one_blas_thread():
        {"truth": truth, "habits": habits, "speed": speed}[sys.argv[1]](*sys.argv[2:])

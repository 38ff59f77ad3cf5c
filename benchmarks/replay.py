"""The default method's replay: its claim against the truth, and its speed.

    python -m benchmarks.replay truth [FIRST_SEED]
    python -m benchmarks.replay speed STUDY

Times are CPU seconds, so set HICOAB_WORKERS=1.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.forecast_peers import lightgbm_lines
from benchmarks.speed.timing import timed
from hicoab_core.lab.shops.shop import SimulatedShop, open_shop
from hicoab_core.lab.shops.spec import KINDS, NULL_KINDS, ShopSpec
from hicoab_core.parallel import one_blas_thread
from hicoab_core.replay.results import Replay
from hicoab_core.sales.account import Reading
from hicoab_core.sales.shelves import Shelves
from hicoab_core.study.study import Study

TRIALS = 6


def with_trials(study: Study, trials: int) -> Study:
    replay = replace(study.recipe.replay, trials=trials)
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
        found = with_trials(Study(Reading.of(shop.history)), TRIALS).replayed().replays["lines"]
        band = f"{found.gain_low:+.1%} to {found.gain_high:+.1%}"
        cells = f"{found.gain:+.1%}", band, f"{true_gain(shop, found):+.1%}"
        row = " | ".join([kind, spec.pricing, *cells, found.assessment.verdict])
        print("|", row, "|", flush=True)


def speed(path: str) -> None:
    """Ten trials on a fitted study, against one LightGBM fit to the same lines."""
    study = with_trials(Study.open(path).fitted(), 10)
    history, offers = study.history, study.offers
    last = offers.take(offers.period == offers.period[-1])
    theirs = timed(lambda: lightgbm_lines(history, offers, last))[0]
    ours, replayed = timed(study.replayed)
    found = replayed.replays["lines"]
    print(f"Replay {ours:.1f} s, LightGBM {theirs:.1f} s: {ours / theirs:.2f}×")
    print(f"Claimed {found.gain:+.1%} ({found.gain_low:+.1%} to {found.gain_high:+.1%})")


if __name__ == "__main__":
    with one_blas_thread():
        truth(*sys.argv[2:]) if sys.argv[1] == "truth" else speed(sys.argv[2])

"""How quick planning is, and how the replay's claimed gain compares with the true one.

Run as `python -m benchmarks.planning [speed] [replay]`. Times are CPU seconds on one thread.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hicoab_core.bandit.replay import Replay
from hicoab_core.features.shelves import Shelves
from hicoab_core.lab.samples import sample_study
from hicoab_core.lab.shops.shop import SimulatedShop, open_shop
from hicoab_core.lab.shops.spec import KINDS, NULL_KINDS, ShopSpec
from hicoab_core.parallel import one_blas_thread
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.optimiser import linearise
from hicoab_core.planning.rules import CategoryLimit, Rules
from hicoab_core.planning.scenarios import Edit, Scenario
from hicoab_core.planning.selection import select
from hicoab_core.planning.shop import Shop
from hicoab_core.sales.account import Reading
from hicoab_core.study.plan.whatif import WhatIf
from hicoab_core.study.study import Study

TRIALS = 6


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def with_trials(study: Study, trials: int) -> Study:
    replay = replace(study.recipe.replay, trials=trials)
    return study.with_recipe(replace(study.recipe, replay=replay))


def speed() -> None:
    study = sample_study("noodles").fitted()
    history, offers, fit = study.history, study.offers, study.fits["lines"]
    print(f"Plan with interval, changes and binding rules: {cpu_seconds(study.planned):.2f} s")
    plan = study.planned().plan
    market = fit.model.market(history, plan.period, plan.reward)
    shop = Shop.survey(history, offers, market, plan.current)
    by_flavour = Rules(category_limits=(CategoryLimit("Flavour", most=4),))
    for name, rules in {"sorting": Rules(max_changes=5), "MILP": by_flavour}.items():
        limits = Limits.of(shop, rules)
        values = linearise(market, limits, plan.current)
        print(f"One selection by {name}: {1000 * cpu_seconds(select, limits, values):.0f} ms")

    what_if = WhatIf(history, offers, fit, study.recipe, plan)
    edit = Scenario(edits=(Edit(history.products.index[0], offered=True),))
    first, later = (cpu_seconds(what_if.outcome, edit) for _ in range(2))
    print(f"What-if: {first:.2f} s at first, then {later:.2f} s")

    start, shown = time.process_time(), []
    with_trials(study, 1).replayed(on_trial=lambda _: shown.append(time.process_time() - start))
    print(f"Replay: first curve after {shown[0]:.1f} s, first trial after {shown[-1]:.1f} s")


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


def replay() -> None:
    print("| Shoppers | Prices | Claimed | Band | True | Verdict |\n|---|---|---|---|---|---|")
    for seed, kind in enumerate(KINDS + NULL_KINDS):
        spec = ShopSpec(kind, seed, "chain" if seed % 2 else "store")
        shop = open_shop(spec)
        found = with_trials(Study(Reading.of(shop.history)), TRIALS).replayed().replay
        band = f"{found.gain_low:+.1%} to {found.gain_high:+.1%}"
        cells = f"{found.gain:+.1%}", band, f"{true_gain(shop, found):+.1%}"
        print(
            "|", " | ".join([kind, spec.pricing, *cells, found.assessment.verdict]), "|", flush=True
        )


if __name__ == "__main__":
    with one_blas_thread():
        for part in sys.argv[1:] or ["speed", "replay"]:
            {"speed": speed, "replay": replay}[part]()

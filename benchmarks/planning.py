"""How quick the free plan is. Run as `python -m benchmarks.planning`, for CPU seconds."""

import time
from collections.abc import Callable
from dataclasses import replace

from hicoab_core.lab.samples import sample_study
from hicoab_core.parallel import one_blas_thread
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.optimiser import linearise
from hicoab_core.planning.rules import CategoryLimit, PlanSpec, Rules
from hicoab_core.planning.scenarios import Edit, Scenario
from hicoab_core.planning.selection import select
from hicoab_core.planning.shop import Shop
from hicoab_core.planning.whatif import WhatIf


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def speed() -> None:
    study = sample_study("noodles").fitted()
    study = study.with_recipe(replace(study.recipe, plan=PlanSpec()))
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

    what_if = WhatIf(study.stage(), plan)
    edit = Scenario(edits=(Edit(history.products.index[0], offered=True),))
    first, later = (cpu_seconds(what_if.outcome, edit) for _ in range(2))
    print(f"What-if: {first:.2f} s at first, then {later:.2f} s")


if __name__ == "__main__":
    with one_blas_thread():
        speed()

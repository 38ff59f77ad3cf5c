"""What tests in the shops teach the model, on simulated shops of known truth.

    python -m benchmarks.learning misled|unmoved|live [--shops N] [--stores N] [--seed S] [--kind K]

`misled` shops have habits that bias the gain, and get one test. `unmoved` shops never repriced,
and get two. `live` runs both kinds for 26 weeks, exploring by tests or by Algorithm 1's noise.
"""

import argparse
import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.shops.habits import PeopleSpec
from benchmarks.shops.ledger import as_files
from benchmarks.shops.people import open_people_shop
from benchmarks.tables import markdown
from benchmarks.trust import as_stocked
from hicoab_core.lab.shops.best import best_shelves, price_band
from hicoab_core.lab.shops.shop import SimulatedShop
from hicoab_core.lab.shops.spec import KINDS
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.results import shelf_table
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.replay.lines.exploration import explored, explores
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.history import Offers, Shelves
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study

CHAIN = PeopleSpec(stores=12, products=30, slots=18, periods=78, merchant="ordinary")
MISLEADING = ("stocking_up", "displays", "markdowns", "busy_prices", "chasing_demand")
RULES = Rules(slots=CHAIN.slots)
LIVE_PERIODS, REFIT_EVERY = 26, 4


class Trading:
    """A shop that runs the shelves it is given, and the study that sees its files."""

    design = "whole"

    def __init__(self, shop: SimulatedShop) -> None:
        sales, products, stores = (Source(*file) for file in as_files(shop).items())
        self.shop, self.period, self.last = shop, shop.spec.periods, shop.shelves[-1]
        self.study = Study.read(sales, Recipe(plan=PlanSpec(RULES)), products, stores)
        self._unreported: tuple[Offers, ...] = ()

    def stocked(self, shelves: Shelves) -> Shelves:
        return as_stocked(self.shop, shelf_table(self.study.history, shelves, []))

    def trade(self, shelves: Shelves) -> None:
        self._unreported += (self.shop.trade(shelves, self.period),)
        self.period, self.last = self.period + 1, shelves

    def report(self) -> None:
        sold, world = Offers.joined(self._unreported), self.shop.world
        sold = sold.take(self.shop.traits.writes_zeros | (sold.units > 0))
        table = {
            "date": self.shop.history.dates(sold.period),
            "store": world.stores.index[sold.location],
            "product": world.products.index[sold.product],
            "price": sold.price,
            "units": sold.units.astype(int),
            "unit_cost": sold.cost,
        }
        file = Source("later.csv", pd.DataFrame(table).to_csv(index=False).encode())
        self.study, self._unreported = self.study.with_sales(file), ()

    def test(self) -> None:
        """Design whatever test the study chooses, run it and read it."""
        self.study = self.study.with_test(periods=8, design=self.design)
        for _, rows in self.study.schedule().groupby("date"):
            self.trade(as_stocked(self.shop, rows))
        self.report()

    def earnings(self, shelves: Shelves) -> float:
        return float(self.shop.expected(shelves, self.period).sum())

    def gain(self, shelves: Shelves) -> float:
        return 100 * (self.earnings(shelves) / self.earnings(self.last) - 1)

    def band(self) -> tuple[np.ndarray, np.ndarray]:
        """The prices on record or, where they never moved, 20% either side."""
        if self.shop.spec.merchant != "static":
            return price_band(self.shop.history, np.inf)
        usual = self.shop.shelves[-1].price[0]
        return usual * (1 - RULES.price_band), usual * (1 + RULES.price_band)

    def in_band(self, shelves: Shelves) -> Shelves:
        """The study's shelves as a merchant would run them who keeps to `band` throughout."""
        shelves, (low, high) = self.stocked(shelves), self.band()
        return replace(shelves, price=np.fmax(np.fmin(shelves.price, high.round(2)), low.round(2)))

    def best_allowed(self) -> Shelves:
        """The best shelves at the prices that the plan may now charge in each store."""
        history, world = self.study.history, self.shop.world
        market = self.study.fit.model.market(history, self.period, "revenue")
        low, high = (
            pd.DataFrame(bound, history.locations.index, history.products.index)
            .reindex(index=world.stores.index, columns=world.products.index)
            .to_numpy()
            for bound in (
                np.maximum(market.band_centre * (1 - RULES.price_band), market.price_low),
                np.minimum(market.band_centre * (1 + RULES.price_band), market.price_high),
            )
        )
        each = [best_shelves(self.shop, self.period, band) for band in zip(low, high, strict=True)]
        offered = np.array([best.offered[store] for store, best in enumerate(each)])
        price = np.array([best.price[store] for store, best in enumerate(each)])
        return replace(self.last, offered=offered, price=price)


def misled_shop(seed: int, changes: dict[str, Any]) -> SimulatedShop:
    kind = ("logit", "nested")[seed // len(MISLEADING) % 2]
    spec = replace(CHAIN, kind=kind, seed=seed, habits=(MISLEADING[seed % len(MISLEADING)],))
    return open_people_shop(replace(spec, **changes))


def unmoved_shop(seed: int, changes: dict[str, Any]) -> SimulatedShop:
    return open_people_shop(replace(CHAIN, seed=seed, merchant="static", **changes))


def misled(seed: int, changes: dict[str, Any]) -> dict[str, object]:
    """A claim is against the last period's shelves, as the plan states it.

    The share of the best gain is against those from before the test. Against the last period's,
    it is a share of what is left, which is the smaller the better the tested plan was.
    """
    trading = Trading(misled_shop(seed, changes))
    row: dict[str, object] = {"habit": trading.shop.spec.habits[0]}
    for when in ("before", "after"):
        if when == "after":
            trading.test()
        trading.study = trading.study.planned()
        plan = trading.study.plan
        true = trading.gain(trading.stocked(plan.planned))
        row |= {
            f"true {when}": true,
            f"error {when}": abs(100 * plan.gain.gain - true),
            f"covered {when}": 100 * plan.gain.low <= true <= 100 * plan.gain.high,
        }
    earned, best = map(trading.earnings, (trading.stocked(plan.planned), trading.best_allowed()))
    for name, start in (("% of best", trading.shop.shelves[-1]), ("% of best left", trading.last)):
        row[name] = 100 * (earned - trading.earnings(start)) / (best - trading.earnings(start))
    readout = trading.study.shop_test.readout
    return row | {"outcome": readout.outcome, "tested": plan.tested}


def unmoved(seed: int, changes: dict[str, Any]) -> dict[str, object]:
    """The gain from price is what the plan's prices add to its own range at the old prices."""
    trading = Trading(unmoved_shop(seed, changes))
    trading.test()
    trading.test()
    planned = trading.in_band(trading.study.planned().plan.planned)
    old = replace(planned, price=trading.shop.shelves[-1].price)
    low, high = trading.band()
    best, ladder = old, np.linspace(low, high, 21)
    for product in 3 * list(range(len(low))):
        prices = np.repeat(best.price[None], len(ladder), axis=0)
        prices[:, :, product] = ladder[:, product, None]
        taken = trading.shop.expected(replace(best, price=prices), trading.period).argmax(axis=0)
        best = replace(best, price=prices[taken, np.arange(len(taken))])
    earned, most = (
        100 * (trading.earnings(s) / trading.earnings(old) - 1) for s in (planned, best)
    )
    tests = ", ".join(f"{p.subject} {p.readout.outcome}" for p in trading.study.shop_tests)
    return {"tests": tests, "earned": earned, "best": most, "% of best": 100 * earned / most}


def by_tests(trading: Trading) -> Shelves:
    study = trading.study
    plan = replace(study.plan, period=trading.period)
    due = study.next_action(plan).due
    if due is not None and study.plan.period == trading.period:
        trading.study = study = study.with_test(**vars(due))
    return trading.in_band(study.next_action(plan).shelves)


def by_noise(trading: Trading) -> Shelves:
    """The plan, perturbed on Algorithm 1's schedule, as the first release's live use did."""
    study, shelves = trading.study, trading.study.plan.planned
    if explores(study.recipe.replay, trading.period):
        limits = Limits.of(study.stage().shop, RULES)
        rng, choice = np.random.default_rng([0, trading.period]), limits.choice_of(shelves)
        shelves = limits.shelves(explored(limits, choice, study.offers, study.recipe.replay, rng))
    return trading.in_band(shelves)


def takings(start: Trading, choose: Callable[[Trading], Shelves]) -> float:
    trading, taken = copy.copy(start), 0.0
    for step in range(LIVE_PERIODS):
        if step and step % REFIT_EVERY == 0:
            trading.report()
        trading.study = trading.study.planned()
        shelves = choose(trading)
        taken += trading.earnings(shelves)
        trading.trade(shelves)
    return taken


def live(seed: int, changes: dict[str, Any]) -> dict[str, object]:
    """Regret is what the best shelves would have taken and these did not, in per cent."""
    shop = (unmoved_shop, misled_shop)[seed % 2](seed, changes)
    start, periods = Trading(shop), range(shop.spec.periods, shop.spec.periods + LIVE_PERIODS)
    start.study, band = start.study.planned(), start.band()
    best = sum(shop.expected(best_shelves(shop, at, band), at).sum() for at in periods)
    noise, tests = (100 * (1 - takings(start, choose) / best) for choose in (by_noise, by_tests))
    kind = ("unmoved", "misled")[seed % 2]
    return {"kind": kind, "by noise": noise, "by tests": tests, "% less": 100 * (1 - tests / noise)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    cases = {case.__name__: case for case in (misled, unmoved, live)}
    parser.add_argument("case", choices=cases)
    parser.add_argument("--shops", type=int, default=10)
    parser.add_argument("--stores", type=int, default=CHAIN.stores)
    parser.add_argument("--seed", type=int, default=0, help="of the first shop")
    parser.add_argument("--kind", choices=KINDS, help="of shoppers, in place of the usual")
    parser.add_argument("--design", choices=["whole", "decisions"], default=Trading.design)
    args = parser.parse_args()
    Trading.design = args.design
    changes = {"stores": args.stores} | ({"kind": args.kind} if args.kind else {})
    seeds = range(args.seed, args.seed + args.shops)
    shops = pd.DataFrame({"seed": seed, **cases[args.case](seed, changes)} for seed in seeds)
    print(markdown(shops.round(1)), end="\n\n")
    for kind, group in [*(shops.groupby("kind") if "kind" in shops else ()), ("all", shops)]:
        figures = group.drop(columns="seed").select_dtypes(["number", "bool"]).astype(float)
        print(markdown(figures.agg(["median", "mean"]).round(2).reset_index(names=kind)))


if __name__ == "__main__":
    main()

"""Whether a test of decisions can answer, and whether its answers hold.

    python -m benchmarks.decision_tests real [FILE ...] [--data FOLDER] [--frat STUDY] [--seed S]
    python -m benchmarks.decision_tests rollout [--shops N] [--seed S]

`real` designs tests at dates in each file's last year, from the sales before them, and lays each
over the sales that followed. `rollout` runs price rises in simulated chains where a third lose.
"""

import argparse
import copy
import itertools
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tables import markdown
from hicoab_core import Recipe, Study
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.sales.files.sources import Source
from hicoab_core.shop_tests import proposals
from hicoab_core.shop_tests.adjustment import YEAR, Adjustment
from hicoab_core.shop_tests.choosing import Chooser
from hicoab_core.shop_tests.decision_design import design_by_decision
from hicoab_core.shop_tests.design import line_profit
from hicoab_core.shop_tests.inference import Comparison
from hicoab_core.shop_tests.panels import footfall, panel
from hicoab_core.shop_tests.pooling import Pool
from hicoab_core.shop_tests.record import Readout, ShopTestSpec
from hicoab_core.shop_tests.schedule import switches

# Each file, the length of its test, how many dates it is designed at, and the deals run at each.
FILES = {
    "frat": ("frat/transactions.csv.gz", 8, 4, 25),
    "orange_juice": ("orange_juice/sales.csv.gz", 8, 5, 20),
    "chips": ("chips/sales.csv.gz", 8, 2, 50),
    "bakery": ("bakery/sales.csv.zip", 84, 8, 15),
}
PROFIT_PLAN = PlanSpec(practical=True, aim="profit", margin=0.3)


def frat_plan(data, fitted):
    """Frat's practical plan for profit, as a proposal. `fitted` is a study that saves the fit."""
    tables = {"products": data / "frat/products.csv", "locations": data / "frat/stores.csv"}
    study = Study.open(fitted) if fitted else Study.read(data / FILES["frat"][0], **tables)
    study = study.with_recipe(replace(study.recipe, plan=PROFIT_PLAN)).planned()
    proposal, spec = proposals._of_plan(study.stage(), study.plan), ShopTestSpec(8)
    test = design_by_decision(study.offers, proposal, replace(spec, design="decisions"))
    chooser = Chooser(study.offers, proposal, proposals.design_test(study.offers, proposal, spec))
    alone = [chooser.weighed(lines, test.layout.timetable).power for lines in proposal.joined]
    worth = proposal.expected[0]
    print(
        f"frat's plan: {len(test.decisions)} tested decisions hold "
        f"{worth[test.shelves.changed].sum() / worth.sum():.0%} of its worth, with a median power "
        f"of {test.power:.0%}. Its {len(alone)} decisions, each alone: {np.median(alone):.0%}.\n"
    )
    return study, proposal


def designed_at(study, proposal, start, spec):
    history, offers = study.history.until(start), study.offers.take(study.offers.period < start)
    if proposal is None:
        candidates = replace(study.candidates(), history=history, offers=offers)
        return proposals.drafted(candidates, replace(spec, subject="prices"))
    return design_by_decision(offers, replace(proposal, history=history, period=start), spec)


def overlays(study, test, deals):
    """Yield a row for each decision in each of `deals` mock runs, in which nothing was changed."""
    history, offers, first = study.history, study.offers, test.first_period(study.history)
    reward = offers.revenue
    if test.measure == "profit":
        reward = line_profit(history, offers, test.shelves, test.unit_costs)
    measures, span = (
        {"units": offers.units, test.measure: reward},
        range(first, first + test.periods),
    )
    prepared = []
    for part in test.decisions:
        busy, own = footfall(history, offers, part.layout, span)[0], {}
        for name, values in measures.items():
            sales = panel(history, offers, values, part.layout, span.stop) / busy
            adjustment = Adjustment.learn(sales[:, :first], part.layout.timetable)
            own[name] = sales[:, first:], adjustment.with_covariates(part.covariates)
        prepared.append(own)
    blank = Readout(test.periods, True, 0.9, {}, test.measure, 1, 0, "unclear", 0, pd.DataFrame())
    pool = Pool(
        history, offers, measures, test, [replace(p, readout=blank) for p in test.decisions]
    )
    for deal in range(deals):
        parts = [replace(p, assignments=np.roll(p.assignments, -deal, 0)) for p in test.decisions]

        def readouts(added, names, parts=parts):
            for part, own in zip(parts, prepared, strict=True):
                timetable, arms = part.layout.timetable, part.assignments
                scale = 1 + added(part) * timetable.by_period(arms[0])
                lifts = {
                    name: Comparison(own[name][0] * scale, own[name][1], timetable, arms).lift()
                    for name in names
                }
                yield replace(blank, lifts=lifts)

        def fall_at_minus_one(part):
            return np.expm1(-part.shelves.price_move[part.shelves.changed].mean())

        pool = copy.copy(pool)
        pool._parts, pool._readouts = parts, list(readouts(lambda part: 0, measures))
        unchanged = pool.read(blank).decisions
        pool._readouts = list(readouts(fall_at_minus_one, ["units"]))
        elasticity = pool._elasticity(*pool._lifts("units"))
        moved = readouts(lambda part: part.sought, ["units"])
        for part, null, seen in zip(parts, unchanged, moved, strict=True):
            lift = seen.lifts["units"]
            yield {
                "test": (first, deal),
                "alarm": null.lifts["units"].low > 0 or null.lifts["units"].high < 0,
                "keep": null.outcome == "worked",
                "stated": part.power,
                "found": lift.low > 0 if part.sought > 0 else lift.high < 0,
                "pooled": elasticity.high < 0,
            }


def real(args):
    for name in args.files or FILES:
        file, periods, starts, deals = FILES[name]
        if name == "frat":
            study, proposal = frat_plan(args.data, args.frat)
        else:
            study, proposal = Study.read(args.data / file), None
        last, spec = study.history.period_count - periods, ShopTestSpec(periods, seed=args.seed)
        earliest = max(last - YEAR[study.history.period_length] * 3 // 4, last * 2 // 3)
        rows = []
        for start in np.linspace(earliest, last, starts).round().astype(int).tolist():
            test = designed_at(study, proposal, start, replace(spec, design="decisions"))
            rows += overlays(study, test, deals)
        table = pd.DataFrame(rows)
        tests = table.groupby("test")[["keep", "pooled"]].any()
        yield {
            "File": name,
            "Tests, decisions": f"{len(tests)}, {len(table)}",
            "Excludes zero": f"{table['alarm'].mean():.1%}",
            "Any false keep": f"{tests['keep'].mean():.0%}",
            "Power: stated, real": f"{table['stated'].mean():.0%}, {table['found'].mean():.0%}",
            "Finds an elasticity of −1": f"{tests['pooled'].mean():.0%}",
        }


class Chain:
    """Four categories of six products. Rivals win part of what a dearer product loses."""

    WEEKS, MARGIN = 52, 0.5
    # The elasticities of the products whose rises should win, and of the third that should lose.
    ELASTICITIES = {"profit": ((0.5, 1.5), (4.0, 6.0)), "revenue": ((0.2, 0.9), (2.0, 3.0))}  # noqa: RUF012

    def __init__(self, stores, aim, seed):
        self.rng = rng = np.random.default_rng([seed, stores])
        self.price = np.floor(rng.uniform(2, 6, 24)) + 0.99
        self.cost = self.price * (1 - self.MARGIN) * (aim == "profit")
        self.usual = 30 * rng.lognormal(0, 0.5, 24) * rng.lognormal(0, 0.35, (stores, 24))
        wins, loses = (rng.uniform(*ends, 24) for ends in self.ELASTICITIES[aim])
        self.elasticity = np.where(rng.permutation(24) < 8, loses, wins)
        self.diversion, self.drift = rng.uniform(0.1, 0.5), np.zeros((stores, 24))

    def units(self, price):
        own = (self.usual * (price / self.price) ** -self.elasticity).reshape(-1, 4, 6)
        lost = self.usual.reshape(own.shape) - own
        per_rival = self.diversion * lost / (own.sum(axis=2, keepdims=True) - own)
        return (own * (1 + per_rival.sum(axis=2, keepdims=True) - per_rival)).reshape(-1, 24)

    def gain(self, price):
        return sum(
            sign * (self.units(p) * (p - self.cost)).sum()
            for sign, p in ((1, price), (-1, self.price))
        )

    def sales(self, prices, first):
        """Weekly sales, with noise in each line, each store and each week, and drifting tastes."""
        weeks, rng = [], self.rng
        for week, price in enumerate(prices, first):
            self.drift = 0.95 * self.drift + rng.normal(0, 0.04, self.drift.shape)
            shocks = rng.normal(0, 0.2, price.shape) + rng.normal(0, 0.08, (len(price), 1))
            units = rng.poisson(
                self.units(price) * np.exp(self.drift + shocks + rng.normal(0, 0.1))
            )
            store, product = np.indices(price.shape).reshape(2, -1)
            table = {
                "date": pd.Timestamp("2023-01-02") + pd.Timedelta(weeks=week),
                "store": [f"S{each:02}" for each in store],
                "product": [f"P{chr(65 + each)}" for each in product],
                "category": [f"C{each // 6}" for each in product],
                "price": price.ravel(),
                "units": units.ravel(),
            }
            weeks.append(pd.DataFrame(table))
        return Source("sales.csv", pd.concat(weeks).to_csv(index=False).encode())


def rolled_out(stores, aim, seed):
    """Return what four choices of rises earn, and how many rises lose, out of how many."""
    chain = Chain(stores, aim, seed)
    today = np.tile(chain.price, (stores, 1))
    recipe = Recipe(plan=PlanSpec(aim=aim, margin=Chain.MARGIN))
    study = Study.read(chain.sales([today] * Chain.WEEKS, 0), recipe)
    proposed = proposals._of_trial(study.candidates(), "prices").shelves
    study = study.with_test(design="decisions", subject="prices", periods=8, seed=seed)

    def grid(price):
        table = pd.DataFrame(price, proposed.locations, proposed.products)
        return table.sort_index().sort_index(axis=1).to_numpy()

    run = study.schedule().pivot(index=["date", "location"], columns="product", values="price")
    later = chain.sales(run.to_numpy().reshape(8, stores, 24), Chain.WEEKS)
    test = study.with_test_sales(later).shop_test
    kept, raised = grid(switches(test)[8][1].price), grid(proposed.test.price)
    hopeful = [part.shelves.changed for part in test.parts if part.readout.worth.estimate > 0]
    likely = np.where(grid(sum(hopeful, 0 * today)), raised, today)
    gains = np.array([chain.gain(np.where(np.arange(24) == j, raised, today)) for j in range(24)])
    prices = np.where(gains > 0, raised, today), kept, likely, raised
    return *map(chain.gain, prices), np.sum(gains < 0), np.sum(gains != 0)


def rollout(args):
    for aim, stores in itertools.product(Chain.ELASTICITIES, (40, 12)):
        shops = [rolled_out(stores, aim, args.seed + shop) for shop in range(args.shops)]
        best, kept, likely, everything, losers, changes = np.sum(shops, axis=0)
        yield {
            "Aim": aim,
            "Stores": stores,
            "Rises that lose": f"{losers / changes:.0%}",
            "Those to keep": f"{kept / best:.0%}",
            "Every worth above zero": f"{likely / best:.0%}",
            "All, untested": f"{everything / best:.0%}",
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", choices=["real", "rollout"])
    parser.add_argument("files", nargs="*", metavar="FILE", help=" | ".join(FILES))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--frat", type=Path, help="a fitted study of frat, to save fitting it")
    parser.add_argument("--shops", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    print(markdown(pd.DataFrame((real if args.case == "real" else rollout)(args))))


if __name__ == "__main__":
    main()

"""How near 20 decisions come to the best 20, on shops whose true demand is known.

Run as `python -m benchmarks.practical [FIRST_SEED [SEEDS]]`. The oracle shares the plan's rules but
not its search. It scores every decision in every group on the true demand, with finer price steps
and wherever history shows the price. It starts both from a greedy list and from the exact optimum
of the decisions' separate gains, and exchanges decisions until none helps.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.shops.habits import HABITS, PeopleSpec
from benchmarks.shops.people import open_people_shop
from hicoab_core.lab.shops.shop import SimulatedShop
from hicoab_core.lab.shops.spec import KINDS
from hicoab_core.parallel import one_blas_thread
from hicoab_core.planning.practical.scope import STEPS, Scope
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.planning.stage import Stage
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import Shelves
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study

DECISIONS = 20
SIZE = {"stores": 12, "products": 30, "slots": 18}
REACHES = (0.1, 0.08)


def shops(seed: int) -> dict[str, PeopleSpec]:
    pricing = "chain" if seed % 2 else "store"
    found = {kind: PeopleSpec(kind, seed, pricing, **SIZE) for kind in KINDS}
    for merchant in ("ordinary", "competent"):
        found[merchant] = PeopleSpec("logit", seed, pricing, merchant=merchant, **SIZE)
    return found | {h: PeopleSpec("logit", seed, pricing, habits=(h,), **SIZE) for h in HABITS}


class Oracle:
    """Each idea is a grid of changes: `flips` of the range, and `prices` (NaN where unchanged)."""

    def __init__(self, shop: SimulatedShop, stage: Stage) -> None:
        self.shop, self.period, self.aim = shop, stage.period, int(stage.reward == "profit")
        seen = pd.Series(stage.offers.price).groupby(stage.offers.product).agg(["min", "max"])
        low, high = seen.reindex(range(shop.spec.products), fill_value=1.0).to_numpy().T
        known = replace(stage.shop, price_low=low, price_high=high, price_held=low < 0)
        specs = (replace(stage.spec, largest_move=reach) for reach in REACHES)
        scopes = [
            Scope.of(known, stage.regular, stage.conventions, s, stage.store_groups) for s in specs
        ]
        self.scope = scope = scopes[0]
        self.today, family = scope.today, scope.conventions.family
        ideas = []
        for kin in np.unique(family):
            stocked = (self.today.offered & (family == kin)).any(axis=1)
            busy = stocked & (scope.untouchable & (family == kin)).any(axis=1)
            groups = scope.prices_together & (scope.members @ (stocked - 2 * busy) >= 0)
            for new in (each.new_price[..., step] for each in scopes for step in range(len(STEPS))):
                price = np.where((family == kin) & (new != self.today.price), new, np.nan)
                ideas.append((np.zeros(price.shape, bool), price, groups))
        one = np.eye(len(family), dtype=bool)
        roomy = self.today.sizes > scope.quotas.least[:, 0]
        for out in range(len(family)):
            options = [(one[into], scope.can_add[:, into]) for into in range(len(family))]
            for joining, allowed in (*options, (False, roomy)):
                flips = (scope.can_drop[:, out] & allowed)[:, None] & (one[out] | joining)
                ideas.append(
                    (flips, np.full(flips.shape, np.nan), np.ones(len(scope.members), bool))
                )
        ideas = [idea for idea in ideas if idea[0].any() or not np.isnan(idea[1]).all()]
        self.flips, self.prices, self.groups = map(np.array, zip(*ideas, strict=True))
        self.alone = self._gains([])[0]

    def best(self) -> float:
        starts = ([], self._packed())
        return max(self._earned(*self._state(self._exchanged(s)))[self.aim].sum() for s in starts)

    def _earned(self, offered: np.ndarray, price: np.ndarray) -> np.ndarray:
        units = self.shop.expected_units(Shelves(offered, price, self.today.levers), self.period)
        return np.stack([(units * (price - cost)).sum(-1) for cost in (0, self.shop.world.cost)])

    def _state(self, chosen: list) -> tuple[np.ndarray, np.ndarray]:
        offered, price = self.today.offered.copy(), self.today.price.copy()
        for idea, where in chosen:
            offered ^= self.flips[idea] & where[:, None]
            price = np.where(
                where[:, None] & ~np.isnan(self.prices[idea]), self.prices[idea], price
            )
        return offered, price

    def _gains(self, chosen: list) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each idea's gains by location, where it can still be made, and its groups still open."""
        offered, price = self._state(chosen)
        moves = ~np.isnan(self.prices)
        clash = (moves & (price != self.today.price)).any(axis=2)
        free = ~(self.flips & (offered != self.today.offered)).any(axis=2) & ~clash
        trial = offered ^ (self.flips & free[..., None])
        free &= trial.sum(axis=2) >= np.minimum(self.scope.quotas.least[:, 0], self.today.sizes)
        trials = offered ^ (self.flips & free[..., None]), np.where(moves, self.prices, price)
        gains = (self._earned(*trials) - self._earned(offered, price)[:, None]) * free
        return gains, free, self.groups & ~(clash @ self.scope.members.T)

    def _values(self, chosen: list) -> tuple[np.ndarray, np.ndarray]:
        gains, free, groups = self._gains(chosen)
        now, alone = (each @ self.scope.members.T for each in (gains, self.alone * free))
        sound = groups & (now[1] >= 0) & (alone[1] >= 0) & (alone[self.aim] > 0)
        return np.where(sound, now[self.aim], 0), free

    def _filled(self, chosen: list) -> list:
        while len(chosen) < DECISIONS:
            values, free = self._values(chosen)
            idea, group = np.unravel_index(values.argmax(), values.shape)
            if values[idea, group] <= 0:
                break
            chosen = [*chosen, (idea, free[idea] & self.scope.members[group])]
        return chosen

    def _exchanged(self, chosen: list) -> list:
        def total(listed: list) -> float:
            return self._earned(*self._state(listed))[self.aim].sum()

        chosen, before = self._filled(chosen), -np.inf
        while total(chosen) > before * (1 + 1e-5):
            before = total(chosen)
            for entry in list(chosen):
                trial = self._filled([other for other in chosen if other is not entry])
                chosen = trial if total(trial) > total(chosen) else chosen
        return chosen

    def _packed(self) -> list:
        values, free = self._values([])
        best = np.argsort(-values, axis=None)[: min(2500, (values > 0).sum())]
        idea, group = np.unravel_index(best, values.shape)
        where = free[idea] & self.scope.members[group]
        if not len(best):
            return []
        lines = (
            np.hstack([self.flips[idea], ~np.isnan(self.prices[idea])])
            & np.tile(where, 2)[..., None]
        )
        shrinks = (self.flips[idea].sum(axis=2) == 1) & where
        rows = np.hstack([lines.reshape(len(idea), -1), shrinks]).T.astype(float)
        room = np.r_[
            np.ones(lines[0].size), np.maximum(self.today.sizes - self.scope.quotas.least[:, 0], 0)
        ]
        limits = [
            LinearConstraint(sparse.csr_array(rows), ub=room),
            LinearConstraint(np.ones(len(idea)), ub=DECISIONS),
        ]
        found = milp(
            -values[idea, group],
            constraints=limits,
            integrality=1,
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 0.003, "node_limit": 50},
        )
        return [(idea[at], where[at]) for at in np.flatnonzero(found.x > 0.5)]


def scored(shop: SimulatedShop, study: Study) -> dict[str, object]:
    plan = study.planned().plan
    stage = study.stage()
    now, then = (
        shop.expected(s, plan.period, plan.reward).sum() for s in (plan.current, plan.planned)
    )
    profits = [shop.expected(s, plan.period, "profit").sum() for s in (plan.current, plan.planned)]
    true = then / now - 1
    return {
        "claimed": plan.gain.gain,
        "true": true,
        "best": max(Oracle(shop, stage).best() / now - 1, true),
        "profit": profits[1] / profits[0] - 1,
        "covered": plan.gain.low - 1e-9 <= true <= plan.gain.high + 1e-9,
        "verdict": plan.verdict,
    }


def summary(table: pd.DataFrame) -> str:
    share, miss = table["true"] / table["best"], (table["claimed"] - table["true"]).abs()
    backed = table[table["verdict"] == "supported"]
    whole, relative = table["true"].sum() / table["best"].sum(), miss / table["true"].abs()
    return (
        f"{len(table)} shops. Share of the best gain: {whole:.0%} in all, {share.min():.0%} at "
        f"worst, at least 85% in {(share >= 0.85).sum()}. Covered: {table['covered'].sum()}. "
        f"Median claim error: {100 * miss.median():.1f} points, {relative.median():.0%} of the "
        f"truth. Supported: {len(backed)}, of which {backed['covered'].sum()} covered. "
        f"Lost revenue: {(table['true'] < 0).sum()}. Lost profit: {(table['profit'] < 0).sum()}."
    )


def main(first_seed: int = 100, seeds: int = 2) -> None:
    recipe, rows = Recipe(plan=PlanSpec(practical=True, decisions=DECISIONS)), {}
    for seed in range(first_seed, first_seed + seeds):
        for name, spec in shops(seed).items():
            shop = open_people_shop(spec)
            rows[name, seed] = scored(shop, Study(Reading.of(shop.history), recipe).fitted())
    table = pd.DataFrame(rows.values(), rows.keys())
    print(table.round(3).to_string(), summary(table), sep="\n\n")


if __name__ == "__main__":
    with one_blas_thread():
        main(*map(int, sys.argv[1:]))

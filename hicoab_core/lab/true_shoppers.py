"""Learners take over a simulated shop, and are scored by its shoppers instead of by a model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.lab.experiment import Curves, Experiment, Findings, GainBars, LabSettings
from hicoab_core.lab.shop_learners import Books, LineLearner, MNLLearner, PaperLearner, ShopLearner
from hicoab_core.lab.shops.best import best_shelves, price_band
from hicoab_core.lab.shops.shop import SimulatedShop, open_shop
from hicoab_core.lab.shops.spec import NULL_KINDS, ShopSpec
from hicoab_core.parallel import map_tasks
from hicoab_core.planning.rules import Rules
from hicoab_core.progress import Progress

LEARNERS: dict[str, type[ShopLearner]] = {
    "HiCCAB (default method)": LineLearner,
    "Paper's method": PaperLearner,
    "MNL learner": MNLLearner,
}
HISTORY = "Historical actions"
SHOPPERS = {
    "logit": "Logit shoppers",
    "nested": "Nested-logit shoppers",
    "elastic": "Constant elasticity",
    "promoted": "Promotions at peak season",
    "budget": "Fixed budgets",
}
# Learners whose true gains differ by less than this share the lead.
_DEAD_HEAT = 0.01
# Each preset's shop, and how many of its last weeks the learners run.
_PRESETS = {
    "quick": (ShopSpec(pricing="chain", stores=8, products=20, slots=10, periods=88), 10),
    "full": (ShopSpec(pricing="chain"), 26),
}


@dataclass(frozen=True, eq=False)
class ShopContest:
    """True expected revenue in each week of one shop, and what each learner claimed for itself."""

    earned: dict[str, Floats]
    claimed: dict[str, Floats]
    best: Floats

    def gain(self, revenue: Floats) -> float:
        """The fraction by which these weekly revenues beat the merchant's."""
        return float(revenue.sum() / self.earned[HISTORY].sum() - 1)

    def regret_curve(self, name: str) -> Floats:
        """The share of the best possible revenue that a policy has missed, up to each week."""
        return np.cumsum(self.best - self.earned[name]) / np.cumsum(self.best)


def run_learner(shop: SimulatedShop, name: str, weeks: int) -> tuple[Floats, Floats]:
    """Each week's true revenue, and the multiple of the merchant's revenue that was claimed."""
    books = _opening_books(shop, weeks)
    rng = np.random.default_rng(shop.spec.seed)
    learner = LEARNERS[name](books, Rules(slots=shop.spec.slots), rng)
    earned: list[float] = []
    claims: list[float] = []
    for week in range(books.next_period, shop.spec.periods):
        if earned:
            learner.update(books)
        shelves = learner.choose(books)
        earned.append(shop.expected(shelves, week).sum())
        claims.append(learner.claim(books, shop.shelves[week]))
        offers = books.offers.followed_by(shop.trade(shelves, week))
        books = Books(shop.history_of(offers), offers)
    return np.array(earned), np.array(claims)


def run_contest(task: tuple[ShopSpec, int]) -> ShopContest:
    """Let each learner run the same shop for its last weeks. `task` is (shop, weeks)."""
    spec, weeks = task
    # The MNL learner has no rule for allotting promotions, so here they are only price cuts.
    shop = open_shop(spec, flags_promotions=False)
    periods = range(spec.periods - weeks, spec.periods)
    band = price_band(_opening_books(shop, weeks).history, Rules().price_band)
    usual = np.array([shop.expected(shop.shelves[t], t).sum() for t in periods])
    earned, claimed = {HISTORY: usual}, {HISTORY: usual}
    for name in LEARNERS:
        earned[name], multiples = run_learner(shop, name, weeks)
        claimed[name] = multiples * usual
    best = np.array([shop.expected(best_shelves(shop, t, band), t).sum() for t in periods])
    # A search can fall short of a learner, whose shelves are then the best known.
    return ShopContest(
        earned, claimed, np.max([best, *(earned[name] for name in LEARNERS)], axis=0)
    )


def run_true_shoppers(settings: LabSettings, progress: Progress) -> Findings:
    seeds = settings.seeds(quick=1, full=10)
    size, weeks = _PRESETS[settings.preset]
    specs = [replace(size, kind=kind, seed=seed) for kind in SHOPPERS for seed in seeds]
    contests: dict[str, list[ShopContest]] = {kind: [] for kind in SHOPPERS}
    progress(0.0, "Opening the shops")
    finished = map_tasks(run_contest, [(spec, weeks) for spec in specs], processes=True)
    for done, (spec, contest) in enumerate(zip(specs, finished, strict=True), 1):
        contests[spec.kind].append(contest)
        progress(done / len(specs), f"Shop {done} of {len(specs)}")

    panels: list[GainBars | Curves] = []
    gains = {kind: _mean_gains(runs) for kind, runs in contests.items()}
    for kind, runs in contests.items():
        setting = f"{SHOPPERS[kind]} (simulated)"
        panels.append(GainBars(setting, gains[kind].loc[list(LEARNERS), ["Claimed", "True"]]))
        if kind not in NULL_KINDS:
            curves = {n: np.array([run.regret_curve(n) for run in runs]) for n in gains[kind].index}
            first = size.periods - weeks + 1
            panels.append(
                Curves(setting, "Share of the best revenue missed", curves, first, percent=True)
            )
    table = pd.concat({SHOPPERS[kind]: 100 * gain for kind, gain in gains.items()})
    table = table.add_suffix(" gain (%)").rename_axis(["Simulated shop", "Policy"]).reset_index()
    return Findings(_summary(gains), tuple(panels), table, len(seeds))


def _opening_books(shop: SimulatedShop, weeks: int) -> Books:
    """The shop's history before its last `weeks`, which the learners start from."""
    offers = shop.offers.take(shop.offers.period < shop.spec.periods - weeks)
    return Books(shop.history_of(offers), offers)


def _mean_gains(runs: list[ShopContest]) -> pd.DataFrame:
    """Each policy's claimed, true and best possible gain, averaged over the shops."""

    def means(name: str) -> Floats:
        revenues = [(run, (run.claimed[name], run.earned[name], run.best)) for run in runs]
        return np.mean([[run.gain(revenue) for revenue in row] for run, row in revenues], axis=0)

    names = [*LEARNERS, HISTORY]
    gains = pd.DataFrame(map(means, names), names, ["Claimed", "True", "Best possible"])
    # Where no gain is possible, rounding error would otherwise be printed as one.
    return gains.round(4) + 0.0


def _summary(gains: dict[str, pd.DataFrame]) -> str:
    real = pd.concat([gain for kind, gain in gains.items() if kind not in NULL_KINDS])
    means, null = real.groupby(level=0).mean(), gains["budget"]
    earned = means.loc[list(LEARNERS), "True"]
    leaders = " and ".join(earned.index[earned > earned.max() - _DEAD_HEAT])
    headline = f"{leaders} earned most: {earned.max():+.0%} where a gain was possible."
    details = (
        f"{name} claimed {means.loc[name, 'Claimed']:+.0%} and earned {earned[name]:+.0%}, and "
        f"claimed {null.loc[name, 'Claimed']:+.0%} where no gain was possible."
        for name in LEARNERS
    )
    return " ".join([headline, *details])


TRUE_SHOPPERS = Experiment(
    name="true-shoppers",
    title="Against true shoppers",
    description="The default method, the paper's method and a multinomial-logit (MNL) learner "
    "each take over the same simulated shops after 78 weeks. The shoppers are known, so the gain "
    "that each learner claims can be set beside the gain that it really earns.",
    run=run_true_shoppers,
)

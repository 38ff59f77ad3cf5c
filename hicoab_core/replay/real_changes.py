"""The replay on what really happened: real changes, scored beforehand and measured afterwards."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from hicoab_core.demand import priors
from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.gain import GainModel
from hicoab_core.demand.model import LineModel, LineSettings
from hicoab_core.evidence.fit import FitInputs
from hicoab_core.features.availability import infer_offers, latest_shelves
from hicoab_core.parallel import one_blas_thread
from hicoab_core.progress import Progress
from hicoab_core.promotions.finding import PromotedOffers
from hicoab_core.promotions.ledger import PromotionLedger, PromotionRecord
from hicoab_core.promotions.mechanics import whole_periods
from hicoab_core.replay.yardstick import Yardstick
from hicoab_core.sales.account import Reading
from hicoab_core.sales.offers import Offers

# The last year is replayed, by quarters. A model needs two quarters before it to be worth asking.
MOST_QUARTERS, QUARTERS_TO_LEARN = 4, 2
# With fewer changes, or fewer products or stretches of time among them, an interval means little.
FEWEST_CHANGES, FEWEST_CLUSTERS = 20, 3
# A change's peers are those of its kind in the same third by size.
SIZE_BANDS = 3


@dataclass(frozen=True, eq=False)
class RealChanges:
    """The merchant's real changes from the period `start` on, which is None in a short history.

    `changes` has a row for each `kind`, `period` and `product`, with the profit `predicted` and
    `earned`, and the yardstick's columns. `taken` is the share of extra units that came from
    rivals, and `taken_error` its standard error. Changes in one `stretch` of time share noise.
    """

    changes: pd.DataFrame
    start: int | None = None
    taken: float = 0.0
    taken_error: float = 0.0

    def compared(self, kind: str = "") -> pd.DataFrame | None:
        """Return the `count`, `earned` and 90% `low` and `high` of some changes, or None if few.

        The rows are those `approved`, those `refused`, and the `edge` of the approved over their
        peers. Intervals allow for shocks that a product, or a stretch of time, has in common.
        """
        changes = self.changes[self.changes["kind"] == kind] if kind else self.changes
        clusters = changes.filter(["product", "stretch"])
        if len(changes) < FEWEST_CHANGES or clusters.nunique().min() < FEWEST_CLUSTERS:
            return None
        approved, size = changes["predicted"] > 0, changes["size"]
        band = np.ceil(SIZE_BANDS * size.groupby(changes["kind"]).rank(pct=True))
        peers = [changes["kind"], band]
        share = size / size.groupby(peers).transform("sum")
        # Both factors of the edge are centred on the peers, so kind and size alone give none.
        favour = approved - (approved * share).groupby(peers).transform("sum")
        money, rows = changes[["earned", "rivals"]], {}
        excess = money - money.groupby(peers).transform("sum").mul(share, axis=0)
        sides = {"approved": (approved, money), "refused": (~approved, money)}
        for name, (weight, amounts) in (sides | {"edge": (favour, excess)}).items():
            earned, rivals = weight * amounts["earned"], weight @ amounts["rivals"]
            sums = (earned.groupby(clusters[key]).sum() for key in clusters)
            variance = sum(len(s) * s.var() for s in sums) + (self.taken_error * rivals) ** 2
            margin = stats.t.ppf(0.95, clusters.nunique().min() - 1) * variance**0.5
            count = (~approved if name == "refused" else approved).sum()
            rows[name] = count, earned.sum(), earned.sum() - margin, earned.sum() + margin
        return pd.DataFrame(rows, ["count", "earned", "low", "high"]).T


@one_blas_thread()
def replay_real_changes(
    reading: Reading, ledger: PromotionLedger, fit: FitInputs, progress: Progress
) -> RealChanges:
    """Score and measure the last year's changes, at the costs and funding of `ledger`.

    A quarter's fit ends before the earliest sales that measure its changes, so that a lucky or
    unlucky spell cannot move both a score and its yardstick.
    """
    yardstick, end = Yardstick(ledger), reading.history.period_count
    quarter = whole_periods(13, reading.history)
    earliest = yardstick.reach + QUARTERS_TO_LEARN * quarter
    starts = [at for at in range(end - MOST_QUARTERS * quarter, end, quarter) if at >= earliest]
    if not starts:
        return RealChanges(pd.DataFrame())
    lines, model = yardstick.changes().assign(predicted=np.nan), None
    for done, start in enumerate(starts):
        progress(done / len(starts), f"Scoring quarter {done + 1} of {len(starts)}")
        made = lines[lines["period"].between(start, start + quarter - 1)]
        known = replace(reading, history=reading.history.until(start - yardstick.reach))
        # Offers are inferred afresh, because later prices help to tell a cut from a lasting fall.
        offers = infer_offers(known.history, fit.offer)
        model = _fitted(known, offers, fit, model)
        for _, lasting in made[made["kind"] != "Promotions"].groupby("period"):
            lines.loc[lasting.index, "predicted"] = _lasting_scores(model, yardstick, lasting)
        then = replace(ledger, record=PromotionRecord(known, offers, model))
        if len(promoted := made[made["kind"] == "Promotions"]) and not then.empty:
            lines.loc[promoted.index, "predicted"] = _promotion_scores(then, yardstick, promoted)
    groups = lines.dropna().groupby(["kind", "period", "product"], as_index=False)
    changes = groups[["predicted", "own", "rivals", "size"]].sum()
    taken, error = yardstick.taken_from_rivals()
    changes["earned"] = changes["own"] - taken * changes["rivals"]
    changes["stretch"] = (changes["period"] - starts[0]) // (2 * yardstick.reach)
    return RealChanges(changes, starts[0], taken, error)


def _fitted(known: Reading, offers: Offers, fit: FitInputs, warm: LineModel | None) -> LineModel:
    """Fit with no validation or draws, at a penalty set from these sales' own noise."""
    settings = LineSettings(fit.actions, fit.contexts, 0.0)
    fitter = LineFitter(known.history, offers, settings)
    rounds = 1 if fitter.start(warm.shares if warm else None) else 2
    penalty = fit.spec.penalty or priors.FOLD_PENALTY_MULTIPLE * fitter.shares.noise_penalty()
    fitter.shares.walk([penalty] * rounds)
    model = fitter.corrected(fitter.model(replace(settings, penalty=penalty)))
    return replace(model, borrowing=fitter.borrowing(model))


def _lasting_scores(model: LineModel, yardstick: Yardstick, made: pd.DataFrame) -> pd.Series:
    """Return the profit of one period's unpromoted shelves, less that with each change undone."""
    history, offers, period = yardstick.history, yardstick.past.offers, made["period"].iloc[0]
    rows = offers.period == period
    now = yardstick.past.mechanics.without(offers.take(rows), np.ones(rows.sum(), dtype=bool))
    shelves, cost = latest_shelves(history, now), np.zeros(model.cost.shape)
    cost[now.location, now.product] = yardstick.money.cost[rows]
    cost[made["location"], made["product"]] = made["cost"]
    unseen = np.isnan(model.shares.frame.lines.usual_price)[offers.median_prices.index]
    known = model.conditions(history, period, offers.median_prices[unseen].to_dict())
    market = GainModel(model, history, period, "profit", replace(known, cost=cost)).market
    as_run, gains = market.expected(shelves), []
    # Locations do not affect each other, so one change in each is undone at a time.
    for _, batch in made.groupby(made.groupby("location").cumcount()):
        at = batch["location"], batch["product"]
        undone = replace(shelves, offered=shelves.offered.copy(), price=shelves.price.copy())
        undone.offered[at], undone.price[at] = batch["kind"] != "Additions", batch["old_price"]
        gains.append((as_run - market.expected(undone))[batch["location"]] * batch["periods"])
    return pd.concat(gains)


def _promotion_scores(then: PromotionLedger, yardstick: Yardstick, made: pd.DataFrame) -> pd.Series:
    """Return each promotion's predicted net profit, shared equally among its locations."""
    past = yardstick.past
    rows = np.isin(past.offers.period, made["period"])
    unknown = np.full(rows.sum(), np.nan)
    planned = replace(past.offers.take(rows), units=unknown, revenue=unknown)
    marks = past.promoted[rows], past.ordinary[rows], past.clearance[rows]
    marked = PromotedOffers(planned, *marks, then.record.mechanics)
    results = then.outlook(yardstick.history, marked).results.set_index(["period", "product"])
    return made.join(results, on=["period", "product"]).eval("profit_change / locations")

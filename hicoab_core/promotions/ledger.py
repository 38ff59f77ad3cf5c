"""The ledger of a shop's promotions: those on record, and those in a file of actions."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.demand.model import LineModel
from hicoab_core.evidence.fit import Fit
from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.features.availability import stated_offers, thin_shelf_doubts
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.promotions.events import families, pooled, with_events
from hicoab_core.promotions.finding import PromotedOffers, past_promotions, stated_promotions
from hicoab_core.promotions.mechanics import Mechanics, whole_periods
from hicoab_core.promotions.money import DealCosts, Pricing, cost_off_deal
from hicoab_core.promotions.response import PromotionResponse
from hicoab_core.promotions.results import WATERFALL, PromotionOutlook, past_results
from hicoab_core.promotions.spec import PromotionTerms
from hicoab_core.sales.account import Reading
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.later.actions import Actions, read_actions
from hicoab_core.sales.offers import Offers

# Fewer events than this cannot show which kinds pay.
FEWEST_EVENTS = 8
# Control stores cast doubt on the lifts if they show less than this share of them.
CONTROLS_AGREE = 0.7

_COLUMNS = (
    *("units", "baseline_units", "cannibalised_units", "borrowed_units", "revenue_change"),
    *("profit_change", "break_even_funding", "low", "high", "discount", *WATERFALL),
)


@dataclass(frozen=True, eq=False)
class PromotionRecord:
    """What a shop's sales say of its promotions, whatever the margins and funding."""

    reading: Reading
    offers: Offers
    fit: Fit[LineModel]

    @property
    def history(self) -> SalesHistory:
        return self.reading.history

    @cached_property
    def past(self) -> PromotedOffers:
        mechanics = Mechanics.learn(self.reading, self.offers)
        return past_promotions(self.history, self.offers, mechanics)

    @cached_property
    def response(self) -> PromotionResponse:
        return PromotionResponse.learn(self.fit.model, self.history, self.past)

    @cached_property
    def costs(self) -> DealCosts:
        return DealCosts.learn(self.history, self.past)

    @cached_property
    def family(self) -> Ints:
        return families(self.history, self.past.rows)


@dataclass(frozen=True, eq=False)
class PromotionLedger:
    """A record of promotions in money, on the user's `terms` and the margins of `plan`."""

    record: PromotionRecord
    terms: PromotionTerms
    plan: PlanSpec

    @property
    def history(self) -> SalesHistory:
        return self.record.history

    @property
    def empty(self) -> bool:
        return not len(self.record.past.lines)

    @property
    def year(self) -> int:
        return whole_periods(52, self.history)

    @property
    def funding_assumed(self) -> bool:
        return self.terms.funding is None and not self.record.costs.share

    @cached_property
    def pricing(self) -> Pricing:
        record = self.record
        return Pricing(self.history, record.past.mechanics, record.costs, self.terms, self.plan)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The result of each promoted product and period on record, with its `event`."""
        return with_events(past_results(self.record.response, self.pricing), self.record.family)

    @cached_property
    def last_year(self) -> pd.DataFrame:
        """The rows of the last 52 weeks, or all of them if those weeks had too few events."""
        recent = self.rows[self.rows["period"] >= self.history.period_count - self.year]
        return recent if recent["event"].nunique() >= FEWEST_EVENTS else self.rows

    @cached_property
    def assessment(self) -> Assessment:
        """Whether the history can tell what a promotion does."""
        lifts = _lift_check(self.rows)
        # A store's total can be hard to predict while its promoted lines stand out plainly.
        failed = [check for check in self.record.fit.assessment.checks if check.status == "fail"]
        if lifts.status == "warn" and not self.record.fit.model.prices_move:
            lifts = replace(lifts, status="fail")
        doubts = failed if lifts.status == "warn" else []
        return Assessment((lifts, *doubts, *_control_checks(self.record.response.control_share)))

    def in_locations(self, locations: Bools) -> pd.DataFrame:
        """Return `last_year` as it went in the locations that are marked."""
        rows = past_results(self.record.response, self.pricing, locations)
        return rows.merge(self.last_year[["period", "product", "family", "event"]])

    def at_funding(self, funding: float) -> "PromotionLedger":
        return replace(self, terms=replace(self.terms, funding=funding, funding_by={}))

    def outlook(self, stated: SalesHistory) -> PromotionOutlook:
        """Return the outlook for planned lines, which are laid out like the sales."""
        past, costs = self.record.past, self.record.costs
        offers = past.mechanics.with_rates(stated_offers(stated, self.record.offers))
        marked = stated_promotions(offers, past.mechanics)
        offers = replace(offers, cost=stated.lines["cost"].to_numpy(float))
        regular_cost: Floats = np.where(
            np.isnan(offers.cost), self.pricing.latest_cost(offers), offers.cost
        )
        if costs.share:
            earlier = past.offers.period < offers.period[0]
            both = past.offers.take(earlier).followed_by(replace(offers, cost=regular_cost))
            promoted = np.append(past.promoted[earlier], marked.promoted)
            regular_cost = cost_off_deal(stated, both, promoted)[-len(offers) :]
        marked = replace(marked, offers=offers)
        return PromotionOutlook(self.record.response, self.pricing, stated, marked, regular_cost)

    def predicted(self, stated: SalesHistory) -> pd.DataFrame:
        """Return rows like `rows`, for the promotions among planned lines."""
        return with_events(self.outlook(stated).results, self.record.family)

    def listed(self, actions: Source | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the rows on record or in `actions`, and the table that the command writes."""
        if actions is None:
            return self.rows, self._published(self.rows, Actions(self.history, {}))
        read = read_with_warnings(actions, self.record)
        rows = self.predicted(read.offers)
        return rows, self._published(rows, read)

    def _published(self, rows: pd.DataFrame, read: Actions) -> pd.DataFrame:
        """Return `rows` in the user's own ids, dates and words."""
        dates, name = read.date_columns(rows["period"].to_numpy()), self.record.past.mechanics.name
        labels = {
            "date": dates.pop("date"),
            "product": read.offers.products.index[rows["product"]],
            "promotion": rows["event"],
            "locations": rows["locations"],
            "depth": rows["depth"].round(4),
        }
        figures = pooled(rows, ["period", "product"])[list(_COLUMNS)].round(4) + 0.0
        figures = figures.rename(columns={"low": "profit_low", "high": "profit_high"})
        more = {"mechanic": rows["mechanic"].map(name), **dates}
        return pd.concat([pd.DataFrame(labels), figures, pd.DataFrame(more)], axis=1)


def read_with_warnings(actions: Source, record: PromotionRecord, whole: bool = True) -> Actions:
    """Read a file of actions, warning of any doubt. It should list `whole` shelves."""
    doubts: list[str] = []
    read = read_actions(actions, record.reading, doubts)
    if whole:
        doubts += thin_shelf_doubts(stated_offers(read.offers, record.offers), record.offers)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=4)
    return read


def _lift_check(rows: pd.DataFrame) -> Check:
    question = "Do promotions stand out from ordinary sales?"
    events = rows.groupby("event")[["units", "baseline_units"]].sum()
    if len(events) < FEWEST_EVENTS:
        finding = f"There are too few on record to tell: {len(events)}."
        return Check(question, "fail", finding, "Add more history.")
    extra = events["units"] - events["baseline_units"]
    lift = extra.sum() / events["baseline_units"].sum()
    # Events are weighed by their size, so this is the t statistic of the total.
    clearness = extra.sum() / max(extra.std() * len(extra) ** 0.5, 1e-9)
    finding = f"Over {len(events):,} promotions, units were {lift:+.0%} against their baseline."
    if clearness >= 3 and lift >= 0.1:
        return Check(question, "pass", finding)
    advice = "What the discounts cost is certain. What they brought back needs a test."
    return Check(question, "warn" if clearness >= 2 else "fail", finding, advice)


def _control_checks(share: float) -> list[Check]:
    if np.isnan(share):
        return []
    question = "Do stores that sat a promotion out tell the same story?"
    finding = f"Measured against them, lifts are {share:.0%} of those against neighbouring periods."
    if share >= CONTROLS_AGREE:
        return [Check(question, "pass", finding)]
    advice = "Promotions seem to run when sales would be good anyway. Intervals span both readings."
    return [Check(question, "warn", finding, advice)]

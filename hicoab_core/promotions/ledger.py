"""The ledger of a shop's promotions: those on record, and those in a file of actions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.demand.model import LineModel
from hicoab_core.evidence.verdict import Assessment, Check, Status
from hicoab_core.features.availability import stated_offers
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.promotions.events import families, pooled, with_events
from hicoab_core.promotions.finding import PromotedOffers, past_promotions, stated_promotions
from hicoab_core.promotions.mechanics import Mechanics
from hicoab_core.promotions.money import DealCosts, Pricing
from hicoab_core.promotions.response import PromotionResponse
from hicoab_core.promotions.results import WATERFALL, PromotionOutlook, past_results
from hicoab_core.promotions.spec import PromotionTerms
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import Offers, SalesHistory, whole_periods
from hicoab_core.sales.later.actions import Actions

# Fewer events than this cannot show which kinds pay.
FEWEST_EVENTS = 8
# Promotions stand out if their total lift is this large, and this many standard errors.
CLEAR_LIFT, CLEAR_ERRORS = 0.1, 3
# Control stores cast doubt on the lifts if they show less than this share of them.
CONTROLS_AGREE = 0.7

_COLUMNS = [
    *("units", "baseline_units", "cannibalised_units", "borrowed_units", "revenue_change"),
    *("profit_change", "break_even_funding", "low", "high", "discount", *WATERFALL),
]


class PromotionRecord:
    """What a shop's sales say of its promotions, whatever the margins and funding."""

    def __init__(self, reading: Reading, offers: Offers, model: LineModel) -> None:
        self.history, self.offers = reading.history, offers
        self.mechanics = Mechanics.learn(reading, offers)
        self.past: PromotedOffers = past_promotions(self.history, offers, self.mechanics)
        self.costs = DealCosts.learn(self.history, self.past)
        self.family: Ints = families(self.history, self.past.rows)
        self._model = model

    @cached_property
    def response(self) -> PromotionResponse:
        return PromotionResponse(self._model, self.history, self.past)

    def marked(self, stated: SalesHistory) -> PromotedOffers:
        """Return planned lines as offers. A cost that they do not state is NaN."""
        offers = self.mechanics.with_rates(stated_offers(stated, self.offers))
        cost = stated.lines["cost"].to_numpy(float)
        return stated_promotions(replace(offers, cost=cost), self.mechanics)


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
    def funding_assumed(self) -> bool:
        return self.terms.funding is None and not self.record.costs.share

    @cached_property
    def pricing(self) -> Pricing:
        record = self.record
        return Pricing(self.history, record.mechanics, record.costs, self.terms, self.plan)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The result of each promoted product and period on record, with its `event`."""
        return with_events(past_results(self.record.response, self.pricing), self.record.family)

    @cached_property
    def last_year(self) -> pd.DataFrame:
        """The rows of the last 52 weeks, or all of them if those weeks had too few events."""
        start = self.history.period_count - whole_periods(52, self.history)
        recent = self.rows[self.rows["period"] >= start]
        return recent if recent["event"].nunique() >= FEWEST_EVENTS else self.rows

    @cached_property
    def evidence(self) -> Assessment:
        """Whether the history can tell what a promotion does."""
        return Assessment(
            (_lift_check(self.rows, self.history.from_orders), *_control_checks(self.rows))
        )

    @cached_property
    def assessment(self) -> Assessment:
        """The `evidence`, and whether the last year's profit hangs on funding that is assumed."""
        if self.empty or not self.funding_assumed:
            return self.evidence
        needed = pooled(self.last_year, [])["break_even_funding"].iloc[0]
        finding = f"Promotions break even if suppliers pay {needed:.0%} of the discounts."
        return self.evidence.extended(funding_check(finding)) if 0 < needed < 1 else self.evidence

    def at_funding(self, funding: float) -> "PromotionLedger":
        return replace(self, terms=replace(self.terms, funding=funding, funding_by={}))

    def outlook(self, history: SalesHistory, marked: PromotedOffers) -> PromotionOutlook:
        cost = self.record.costs.of_planned(history, marked)
        return PromotionOutlook(self.record.response, self.pricing, history, marked, cost)

    def predicted(self, stated: SalesHistory) -> pd.DataFrame:
        """Return rows like `rows`, for the promotions among planned lines."""
        results = self.outlook(stated, self.record.marked(stated)).results
        return with_events(results, self.record.family)

    def listed(self, actions: Actions | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the rows on record or in `actions`, and the table that the command writes."""
        rows = self.rows if actions is None else self.predicted(actions.offers)
        actions = actions or Actions(self.history, {})
        dates = actions.date_columns(rows["period"].to_numpy())
        labels = {
            "date": dates.pop("date"),
            "product": actions.offers.products.index[rows["product"]],
            "promotion": rows["event"],
            "locations": rows["locations"],
            "depth": rows["depth"].round(4),
        }
        # Adding zero turns −0 into 0.
        figures = pooled(rows, ["period", "product"])[_COLUMNS].round(4) + 0.0
        figures = figures.rename(columns={"low": "profit_low", "high": "profit_high"})
        table = pd.concat([pd.DataFrame(labels), figures], axis=1)
        return rows, table.assign(
            mechanic=rows["mechanic"].map(self.record.mechanics.name), **dates
        )


def funding_check(finding: str) -> Check:
    advice = "Half is assumed. State what they really pay."
    return Check("Does the answer hold whatever suppliers pay?", "warn", finding, advice)


def _lift_check(rows: pd.DataFrame, from_orders: bool) -> Check:
    question = "Do promotions stand out from ordinary sales?"
    extra = (rows["units"] - rows["baseline_units"]).groupby(rows["event"]).sum()
    if len(extra) < FEWEST_EVENTS:
        return Check(question, "fail", f"There are too few to tell: {len(extra)}.", "Add history.")
    lift = extra.sum() / rows["baseline_units"].sum()
    finding = f"Over {len(extra):,} promotions, units were {lift:+.0%} against their baseline."
    reach = CLEAR_ERRORS * extra.std() * len(extra) ** 0.5 / rows["baseline_units"].sum()
    if lift >= max(CLEAR_LIFT, reach):
        return Check(question, "pass", finding)
    # A lift that is measured well and is small is a finding too. Orders have no sure baseline.
    status: Status = "warn" if reach < CLEAR_LIFT and not from_orders else "fail"
    advice = "What the discounts cost is certain. What they brought back needs a test."
    return Check(question, status, finding, advice)


def _control_checks(rows: pd.DataFrame) -> list[Check]:
    both = rows.dropna(subset="control_units")
    by_time, by_control = ((both["units"] - both[c]).sum() for c in ("time_units", "control_units"))
    if both["event"].nunique() < FEWEST_EVENTS or by_time <= 0:
        return []
    share = np.clip(by_control / by_time, 0, 2)
    status: Status = "pass" if share >= CONTROLS_AGREE else "warn"
    question = "Do stores that sat a promotion out tell the same story?"
    finding = f"Against them, lifts are {share:.0%} of those against neighbouring periods."
    advice = "Promotions seem to run when sales would be good anyway. Intervals span both readings."
    return [Check(question, status, finding, "" if status == "pass" else advice)]

"""What the ledger of promotions adds to a review, once there is a fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hicoab_core.arrays import Ints
from hicoab_core.evidence.checks import CLEAR
from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.promotions.comparisons import to_stop
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.review.books import MOST_BARS, ShopBooks, percent, some
from hicoab_core.review.findings import Exhibit, ShopFinding
from hicoab_core.review.noise import FALSE_ALARM
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import PERIODS_PER_YEAR

_AMOUNTS = ["profit_change", "low", "high"]


def judge_promotions(reading: Reading, ledger: PromotionLedger) -> Iterator[ShopFinding]:
    """Yield what promotions earn together, and the repeated ones that clearly lose."""
    if ledger.empty:
        return
    books = ShopBooks(reading, ledger.record.offers)
    history, rows = ledger.history, ledger.last_year
    years = (history.period_count - rows["period"].min()) / PERIODS_PER_YEAR[history.period_length]
    years, total = max(years, min(books.weeks / books.year, 1)), pooled(rows, []).iloc[0]
    given = f"Discounts come to {books.money(total['discount'] / years)} a year"
    if ledger.assessment.verdict == "unsupported":
        unknown = f"{given}, and these sales cannot show what they bring back."
        yield ShopFinding("promotions", unknown, clear=False)
        return
    net, low, high = (books.money(total[c] / years, True) for c in _AMOUNTS)
    margin = percent(ledger.plan.margin or ASSUMED_MARGIN)
    assumed = [] if history.has_costs else [f"a {margin} margin"]
    assumed += ["that suppliers pay half of each discount"] if ledger.funding_assumed else []
    detail = f"{given}. In all, promotions make {net} (90% interval {low} to {high})."
    detail += f" This assumes {some(assumed)}." if assumed else ""

    def told(sentence: str, advice: str, kinds: pd.DataFrame, products: Ints) -> ShopFinding:
        table = kinds[_AMOUNTS] / years
        exhibit = Exhibit("Profit a year, with 90% intervals", table.head(MOST_BARS))
        amount, ids = table["profit_change"].sum(), books.ids(pd.unique(products))
        return ShopFinding(
            "promotions", sentence, detail, advice, amount, exhibit, ids, "profit", "Promotions"
        )

    kinds = pooled(rows, ["mechanic"]).sort_values("profit_change", ascending=False)
    kinds = kinds.set_index(kinds["mechanic"].map(ledger.record.mechanics.name).rename(None))
    amount = total["profit_change"] / years
    verb = "add" if amount > 0 else "lose"
    sentence = f"Promotions {verb} about {books.money(abs(amount))} of profit a year"
    if not _sure(total, looks=2):
        sentence = f"{given}, with no clear gain or loss in profit to show for them"
    elif len(kinds) > 1:
        each = kinds["profit_change"].items()
        said = [f"{books.money(profit / years, True)} from {str(n).lower()}" for n, profit in each]
        sentence += f": {said[0]}, against {said[-1]}"
    yield told(f"{sentence}.", "Repeat the kinds that pay.", kinds, rows["product"].to_numpy())

    kinds = clear_losers(ledger)
    if books.material(lost := -kinds["profit_change"].sum() / years):
        kinds = kinds.set_axis([some(books.names(each), 1) for each in kinds["products"]])
        sentence = (
            f"Repeated promotions on {some(list(kinds.index.unique()), 1)} clearly lose money: "
            f"{books.money(lost)} a year."
        )
        advice = "Drop them, or ask the supplier to pay more."
        yield told(sentence, advice, kinds, np.concatenate([*kinds["products"]]))


def clear_losers(ledger: PromotionLedger) -> pd.DataFrame:
    """Return the promotions `to_stop` that still stand out, given how many were looked at."""
    kinds = to_stop(ledger)
    return kinds[_sure(kinds, looks=ledger.last_year.groupby(["family", "mechanic"]).ngroups)]


def _sure(results: pd.DataFrame | pd.Series, looks: int) -> Any:
    """Return whether pooled results are clear of zero, allowing for how many were looked at."""
    profit = results["profit_change"]
    towards_zero = np.where(profit > 0, profit - results["low"], results["high"] - profit)
    return abs(profit) * CLEAR > stats.norm.isf(FALSE_ALARM / looks) * towards_zero

"""What the ledger of promotions adds to a review, once there is a fit."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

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
from hicoab_core.sales.summary import counted


def losing_promotions(reading: Reading, ledger: PromotionLedger) -> Iterator[ShopFinding]:
    """Yield the kinds of promotion that clearly lose, or else what they all earn together."""
    if ledger.empty:
        return
    books, history, rows = (
        ShopBooks(reading, ledger.record.offers),
        ledger.history,
        ledger.last_year,
    )
    years = (history.period_count - rows["period"].min()) / PERIODS_PER_YEAR[history.period_length]
    years, total = max(years, min(books.weeks / books.year, 1)), pooled(rows, []).iloc[0]
    given = f"Discounts come to {books.money(total['discount'] / years)} a year"
    if ledger.assessment.verdict == "unsupported":
        unknown = f"{given}, and these sales cannot show what they bring back."
        yield ShopFinding("promotions", unknown, clear=False)
        return
    kinds, looked_at = to_stop(ledger), rows.groupby(["family", "mechanic"]).ngroups
    errors = -kinds["profit_change"] * CLEAR / (kinds["high"] - kinds["profit_change"])
    kinds = kinds[errors > stats.norm.isf(FALSE_ALARM / looked_at)]
    net, low, high = (books.money(total[c] / years, True) for c in ("profit_change", "low", "high"))
    overall = f"{given}, and all promotions together make {net} (90% interval {low} to {high})."
    assumed = (
        [] if history.has_costs else [f"a {percent(ledger.plan.margin or ASSUMED_MARGIN)} margin"]
    )
    assumed += ["that suppliers pay half of each discount"] if ledger.funding_assumed else []
    detail = f"{overall} This assumes {some(assumed)}." if assumed else overall
    mechanic = ledger.record.mechanics.name
    if len(kinds):
        amount, products = (
            kinds["profit_change"].sum() / years,
            np.concatenate([*kinds["products"]]),
        )
        labels = [some(books.names(each), 1) for each in kinds["products"]]
        worst = f"{labels[0]} ({mechanic(kinds['mechanic'].iloc[0]).lower()})"
        sentence = (
            f"{counted(len(kinds), 'repeated promotion')} clearly "
            f"{'loses' if len(kinds) == 1 else 'lose'} money, {books.money(-amount)} a year; "
            f"the worst is on {worst}."
        )
        title, advice = "Profit a year, by promotion", "Drop them, or ask the supplier to pay more."
    else:
        amount, products = total["profit_change"] / years, rows["product"].to_numpy()
        kinds = pooled(rows, ["mechanic"]).sort_values("profit_change", ascending=False)
        labels = list(kinds["mechanic"].map(mechanic))
        verb = "add" if amount > 0 else "lose"
        sentence = f"Promotions {verb} about {books.money(abs(amount))} of profit a year."
        title, advice = "Profit a year, by kind of promotion", "Repeat only the kinds that pay."
        if total["low"] <= 0 <= total["high"]:
            yield ShopFinding("promotions", f"{overall} That may be a gain or a loss.", clear=False)
            return
    table = (kinds[["profit_change", "low", "high"]] / years).set_axis(labels).head(MOST_BARS)
    exhibit, ids = Exhibit(title, table), books.ids(dict.fromkeys(products))
    yield ShopFinding(
        "promotions", sentence, detail, advice, amount, exhibit, ids, "profit", "Promotions"
    )

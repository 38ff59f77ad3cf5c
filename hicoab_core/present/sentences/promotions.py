"""What promotions cost and earned, and the calendar's changes, in words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.present import formats, text
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.promotions import comparisons
from hicoab_core.promotions.calendar import PromotionCalendar
from hicoab_core.promotions.changes import CalendarChange, Promotion
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.promotions.mechanics import BARE_CUT
from hicoab_core.sales.history import SalesHistory

NONE_FOUND = "No promotions were found in these sales"
# A cut smaller than this is not worth naming, and nor is a smaller share of revenue.
_SLIGHT_CUT, _SLIGHT_SHARE = 0.025, 0.005


def left_out(ledger: PromotionLedger) -> list[str]:
    """Return a sentence for each kind of lower price that is not counted as a promotion."""
    past = ledger.record.past
    revenue = past.offers.revenue / past.offers.revenue.sum()
    passing = (past.offers.cut < 0) & ~past.promoted & ~past.clearance
    shares = {
        "Clearance markdowns, on {} of revenue, are kept apart.": revenue[past.clearance].sum(),
        "Prices that dip without a planned cut, as with coupons, bulk orders or changing costs, "
        "touch {} of revenue and are not counted.": revenue[passing].sum(),
    }
    return [
        words.format(f"{share:.0%}") for words, share in shares.items() if share > _SLIGHT_SHARE
    ]


def headline(ledger: PromotionLedger) -> str:
    if ledger.empty:
        return NONE_FOUND
    total, currency = pooled(ledger.last_year, []).iloc[0], ledger.history.currency
    cost = total["discount"] - total["funding"] - total["lever_cost"]
    spent = f"Promotions cost you {formats.money(max(cost, 0), currency)} {span(ledger)}"
    if ledger.assessment.verdict == "unsupported":
        return f"{spent}, and these sales cannot show what they brought back"
    back = total["profit_change"] + cost
    if back <= 0:
        return f"{spent}, and brought nothing back"
    return f"{spent}, and brought back {formats.money(back, currency)}"


def span(ledger: PromotionLedger) -> str:
    history = ledger.history
    if ledger.last_year["period"].min() < history.period_count - ledger.year:
        return f"in {formats.count(history.period_count, history.period_length)}"
    whole_year = history.period_count >= ledger.year
    return "in the last year" if whole_year else "so far"


def key_figures(ledger: PromotionLedger, rows: pd.DataFrame) -> list[Stat]:
    """Return the figures for these rows, which may be past or predicted."""
    currency, total = ledger.history.currency, pooled(rows, []).iloc[0]
    given = Stat(
        "Discounts given",
        formats.money(total["discount"], currency),
        f"Suppliers pay {formats.money(total['funding'], currency)} of it",
    )
    if ledger.assessment.verdict == "unsupported":
        return [given, Stat("Usual depth", f"{total['depth']:.0%} off")]
    events = pooled(rows, ["event"])
    losers = events["profit_change"] < 0
    anyway = min(total["baseline_units"] / max(total["units"], 1e-9), 1)
    return [
        given,
        Stat(
            "Net profit",
            amount(total["profit_change"], currency),
            f"90% interval: {amount_range(total['low'], total['high'], currency)}",
            "After the discount, and after sales taken from other products and from later.",
        ),
        Stat(
            "Promotions that lose",
            f"{losers.mean():.0%}",
            f"{losers.sum():,} of {len(events):,}, losing "
            f"{formats.money(-events['profit_change'][losers].sum(), currency)}",
            "One promotion's result is often noise. Like ones are pooled below.",
        ),
        Stat("Would sell anyway", f"{anyway:.0%}", "Of the units sold on promotion"),
    ]


def assumptions(ledger: PromotionLedger) -> list[str]:
    """Return what the figures take for granted until the user says otherwise."""
    said, share = [], ledger.record.costs.share
    if not ledger.history.has_costs and ledger.plan.margin is None:
        said.append(
            f"The file has no costs, so a margin of {ASSUMED_MARGIN:.0%} is assumed (--margin)."
        )
    if ledger.funding_assumed:
        said.append("Suppliers are assumed to pay half of each discount (--funding).")
    elif share:
        said.append(
            f"Costs fall on deal by {share:.0%} of the discounts. That is taken as suppliers' "
            "funding, and counts towards any share that you state (--funding)."
        )
    return said


def lessons(ledger: PromotionLedger) -> list[str]:
    """Return, for each category, the kind of promotion that pays best and one that does not."""
    name, said = ledger.record.past.mechanics.name, []
    kinds = comparisons.kinds_by_category(ledger)
    by_size = kinds.groupby("category")["discount"].sum().sort_values(ascending=False)
    for category in by_size.index:
        own = kinds[kinds["category"] == category].sort_values("profit_change")
        paying, rest = own[own["low"] > 0], own[own["profit_change"] < 0]
        where = f" for {category.lower() if category.isupper() else category}" if category else ""
        parts = [
            f"{deal(name(k.mechanic), k.depth)} pays{where}" for k in paying.tail(1).itertuples()
        ]
        for kind in rest.head(1).itertuples():
            verb = "loses money" if kind.high < 0 else "does not clearly pay"
            parts.append(f"{deal(name(kind.mechanic), kind.depth)} {verb}{'' if parts else where}")
        if parts:
            said.append(_capital("; ".join(parts)) + ".")
    return said


def stop_list(ledger: PromotionLedger) -> list[tuple[str, str]]:
    """Return each kind of promotion to stop, with the reason."""
    history, name, listed = ledger.history, ledger.record.past.mechanics.name, []
    for kind in comparisons.to_stop(ledger).itertuples():
        what = named([history.product_names[product] for product in kind.products])
        why = (
            f"Ran {formats.count(kind.events, 'time')} and lost "
            f"{formats.money(-kind.profit_change, history.currency)}. "
            f"{funding_needed(kind.break_even_funding)}"
        )
        listed.append((f"{what}: {deal(name(kind.mechanic), kind.depth)}", why.strip()))
    return listed


def funding_needed(share: float) -> str:
    if pd.isna(share):
        return ""
    if share > 1:
        return "It loses even if the supplier pays the whole discount."
    if share <= 0:
        return "It pays with no help from the supplier."
    return f"It breaks even if the supplier pays {share:.0%} of the discount."


def deal(mechanic: str, depth: float) -> str:
    """Return a promotion's terms as they stand in a sentence: "feature at 20% off"."""
    if mechanic == BARE_CUT:
        return f"a bare cut of {depth:.0%}"
    return f"{mechanic.lower()} at {_off(depth)}"


def calendar_headline(calendar: PromotionCalendar) -> str:
    history = calendar.draft.history
    length = formats.count(calendar.draft.periods, history.period_length)
    if calendar.draft.ledger.empty:
        return NONE_FOUND
    if not calendar.changes:
        return "No change to the draft pays within the rules"
    number = len(calendar.changes)
    if calendar.verdict == "unsupported":
        return f"These sales cannot value a calendar. Here are ideas to test: {number}"
    worth = formats.money(calendar.worth, history.currency)
    return f"{formats.count(number, 'change')} would add {worth} of profit over {length}"


def calendar_figures(calendar: PromotionCalendar) -> list[Stat]:
    if not calendar.changes or calendar.verdict == "unsupported":
        return []
    currency = calendar.draft.history.currency
    before, after = (side.rows["discount"].sum() for side in (calendar.draft, calendar.planned))
    figures = [
        Stat(
            "Profit against the draft",
            formats.percent(calendar.gain, signed=True),
            f"90% interval: {formats.interval(calendar.gain_low, calendar.gain_high)}",
        ),
        Stat("Revenue", formats.percent(calendar.revenue_change, signed=True)),
        Stat(
            "Discounts", formats.money(after, currency), f"Draft: {formats.money(before, currency)}"
        ),
    ]
    if calendar.draft.ledger.funding_assumed:
        none, whole = (amount(calendar.worth_at(funding), currency) for funding in (0, 1))
        figures.append(Stat("If suppliers pay nothing", none, f"If they pay it all: {whole}"))
    return figures


def change_sentence(history: SalesHistory, change: CalendarChange) -> str:
    subject = change.old or change.new
    assert subject is not None
    new = change.new or subject
    what, terms = products(history, subject), deal(subject.mechanic, subject.depth)
    when, depth = dates(history, subject), _off(new.depth)
    kind = "cut" if subject.mechanic == BARE_CUT else subject.mechanic.lower()
    depths = f"{depth} in place of {_off(subject.depth)}"
    start = formats.period_phrase(history, new.start)
    return {
        "drop": f"Drop the promotion of {what} {when} ({terms})",
        "move": f"Move the promotion of {what} {when} ({terms}) to {start}",
        "repeat": f"Repeat {terms} on {what} {when}",
        "shallower": f"Go shallower with the {kind} on {what} {when}: {depths}",
        "deeper": f"Go deeper with the {kind} on {what} {when}: {depths}",
        "give": f"Give the {kind} {when} to {products(history, new)} at {depth}, "
        f"in place of {what}",
    }[change.kind]


def change_worth(history: SalesHistory, change: CalendarChange) -> str:
    currency = history.currency
    worth, revenue = (amount(value, currency) for value in (change.worth, change.revenue))
    return f"{worth} profit ({amount_range(change.low, change.high, currency)}), {revenue} revenue"


def earned_headline(history: SalesHistory, earned: pd.DataFrame) -> tuple[str, str]:
    """Return what the saved calendar's promotions promised beside what they earned, and detail."""
    ran = earned[earned["ran"]]
    due = formats.count(len(earned), f"product-{history.period_length}")
    detail = f"Of {due} due so far, {len(ran):,} ran as planned."
    if ran.empty:
        return "None of the saved calendar's promotions has run as planned", detail
    promised, made = (amount(ran[c].sum(), history.currency) for c in ("promised", "earned"))
    sold = formats.whole_percent(ran["units"].sum() / ran["forecast_units"].sum() - 1)
    return (
        f"The saved calendar's promotions promised {promised} of profit, and earned {made}",
        f"{detail} Their units were {sold} against the forecast.",
    )


def products(history: SalesHistory, promotion: Promotion) -> str:
    names = dict(zip(history.products.index, history.product_names, strict=True))
    return named([names.get(product, product) for product in promotion.products])


def dates(history: SalesHistory, promotion: Promotion) -> str:
    start = formats.period_phrase(history, promotion.start)
    if promotion.periods == 1:
        return f"{'on' if history.period_length == 'day' else 'in'} {start}"
    length = formats.count(promotion.periods, history.period_length)
    return f"for {length} from {start.removeprefix('the week of ')}"


def short_date(history: SalesHistory, period: int, among: int = 1) -> str:
    """Return a heading for a period that tells it apart `among` so many weeks or months."""
    if history.first_number is not None:
        return formats.period_name(history, period).capitalize()
    date = history.dates(np.array([period]))[0]
    if history.period_length == "month":
        return f"{date:%b %Y}"
    return f"{date.day} {date:%b}" + (f" {date:%y}" if among > 52 else "")


def amount(value: float, currency: str) -> str:
    return formats.change(value, currency, value)


def amount_range(low: float, high: float, currency: str) -> str:
    size = max(abs(low), abs(high))
    return f"{formats.change(low, currency, size)} to {formats.change(high, currency, size)}"


def named(names: Sequence[str]) -> str:
    if len(names) <= 2:
        return text.listing(names)
    return f"{names[0]} and {len(names) - 1} others"


def _off(depth: float) -> str:
    return f"{depth:.0%} off" if depth >= _SLIGHT_CUT else "full price"


def _capital(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]

"""What promotions cost and earned, and the calendar's changes, in words."""

from collections.abc import Sequence

import pandas as pd

from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.present import formats, text
from hicoab_core.present.formats import count, money
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.promotions import comparisons
from hicoab_core.promotions.calendar import PromotionCalendar
from hicoab_core.promotions.changes import CalendarChange
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.sales.history import SalesHistory

NONE_FOUND = "No promotions were found in these sales"
_SLIGHT_CUT, _SLIGHT_SHARE = 0.025, 0.01


def headline(ledger: PromotionLedger) -> str:
    history, total = ledger.history, pooled(ledger.last_year, []).iloc[0]
    cost = total["discount"] - total["funding"] - total["lever_cost"]
    since = formats.period_phrase(history, int(total["first"])).removeprefix("the week of ")
    spent = f"Since {since}, promotions cost you {money(cost, history.currency)}"
    if ledger.assessment.verdict == "unsupported":
        return f"{spent}, and these sales cannot show what they brought back"
    back = total["profit_change"] + cost
    return f"{spent} and brought back {money(back, history.currency) if back > 0 else 'nothing'}"


def key_figures(ledger: PromotionLedger, rows: pd.DataFrame) -> list[Stat]:
    currency, total = ledger.history.currency, pooled(rows, []).iloc[0]
    funded = f"Suppliers pay {money(total['funding'], currency)} of it"
    given = Stat("Discounts given", money(total["discount"], currency), funded)
    if ledger.assessment.verdict == "unsupported":
        return [given, Stat("Usual depth", f"{total['depth']:.0%} off")]
    events = pooled(rows, ["event"])["profit_change"]
    net, low, high = _amounts(currency, *total[["profit_change", "low", "high"]])
    losses = events[events < 0]
    lost = f"{len(losses):,} of {len(events):,}, losing {money(-losses.sum(), currency)}"
    return [
        given,
        Stat("Net profit", net, f"90% interval: {low} to {high}"),
        Stat("Promotions that lose", f"{(events < 0).mean():.0%}", lost),
        Stat(
            "Would sell anyway",
            f"{min(total['baseline_units'] / total['units'], 1):.0%}",
            "Of promoted units",
        ),
    ]


def notes(ledger: PromotionLedger) -> list[str]:
    """Return what the figures take for granted, and which lower prices they leave out."""
    past, funded = ledger.record.past, ledger.record.costs.share
    revenue = past.offers.revenue / past.offers.revenue.sum()
    cleared = revenue[past.clearance].sum()
    drifted = revenue[(past.offers.cut < 0) & ~past.promoted & ~past.clearance].sum()
    no_margin = not ledger.history.has_costs and ledger.plan.margin is None
    assumed = {
        f"With no costs, the margin is taken as {ASSUMED_MARGIN:.0%} (--margin).": no_margin,
        "Suppliers are assumed to pay half of each discount (--funding).": ledger.funding_assumed,
        f"Costs fall on deal by {funded:.0%} of the discounts. That is suppliers' funding, "
        "and counts towards any share that you state (--funding).": funded,
    }
    left_out = {
        f"Clearance markdowns, on {cleared:.0%} of revenue, are kept apart.": cleared
        > _SLIGHT_SHARE,
        "Prices that dip with no planned cut, as with coupons, bulk orders or changing costs, "
        f"touch {drifted:.0%} of revenue and are not counted.": drifted > _SLIGHT_SHARE,
    }
    said = left_out if ledger.empty else assumed | left_out
    return [sentence for sentence, applies in said.items() if applies]


def funding_effect(ledger: PromotionLedger) -> str:
    totals = (ledger.at_funding(share).last_year["profit_change"].sum() for share in (0, 0.5, 1))
    none, half, whole = _amounts(ledger.history.currency, *totals)
    return f"Net profit is {none} with no funding, {half} with half, and {whole} with all of it."


def lessons(ledger: PromotionLedger) -> list[str]:
    """Return, for each category, the kind of promotion that pays best and one that does not."""
    said = []
    for category, kinds in comparisons.kinds_by_category(ledger).groupby("category"):
        best, worst = (kinds.loc[kinds["profit_change"].agg(end)] for end in ("idxmax", "idxmin"))
        parts, verb = [], "pays" if best["low"] > 0 else "probably pays"
        if best["profit_change"] > 0:
            parts.append(f"{deal(ledger, best['mechanic'], best['depth'])} {verb}")
        if worst["profit_change"] <= 0:
            verb = "loses money" if worst["high"] < 0 else "does not clearly pay"
            parts.append(f"{deal(ledger, worst['mechanic'], worst['depth'])} {verb}")
        said.append(f"{str(category).capitalize() or 'Overall'}: {'; '.join(parts)}.")
    return said


def stop_list(ledger: PromotionLedger) -> list[tuple[str, str]]:
    """Return each kind of promotion to stop, with the reason."""
    history, listed = ledger.history, []
    for kind in comparisons.to_stop(ledger).itertuples():
        what = f"{named(history, kind.products)}: {deal(ledger, kind.mechanic, kind.depth)}."
        lost = money(-kind.profit_change, history.currency)
        why = f"Ran {kind.events} times and lost {lost}. {funding_needed(kind.break_even_funding)}"
        listed.append((what, why.strip()))
    return listed


def funding_needed(share: float) -> str:
    if share > 1:
        return "It loses even if the supplier pays the whole discount."
    return f"It breaks even at {share:.0%} supplier funding." if share > 0 else ""


def deal(ledger: PromotionLedger, mechanic: int, depth: float) -> str:
    if not mechanic:
        return f"a bare cut of {depth:.0%}"
    return f"{ledger.record.mechanics.name(mechanic).lower()} at {_off(depth)}"


def calendar_headline(calendar: PromotionCalendar) -> str:
    history, changes = calendar.draft.history, count(len(calendar.changes), "change")
    if not calendar.changes:
        return NONE_FOUND if calendar.draft.ledger.empty else "No change pays within the rules"
    if calendar.verdict == "unsupported":
        return f"These sales cannot value a calendar, but suggest {changes} to test"
    length = count(len(calendar.draft.span), history.period_length)
    if calendar.verdict == "weak":
        return f"{changes} may add profit over {length}, but the size is in doubt"
    return f"{changes} would add {money(calendar.worth, history.currency)} of profit over {length}"


def calendar_figures(calendar: PromotionCalendar) -> list[Stat]:
    if not calendar.changes or calendar.verdict == "unsupported":
        return []
    currency = calendar.draft.history.currency
    interval = formats.interval(calendar.gain_low, calendar.gain_high)
    before, after = (side.rows["discount"].sum() for side in (calendar.draft, calendar.planned))
    none, whole = _amounts(currency, calendar.worth_at(0), calendar.worth_at(1))
    funding = Stat("If suppliers pay nothing", none, f"If they pay it all: {whole}")
    return [
        Stat(
            "Profit against the draft",
            formats.percent(calendar.gain, True),
            f"90% interval: {interval}",
        ),
        Stat("Revenue", formats.percent(calendar.revenue_change, signed=True)),
        Stat("Discounts", money(after, currency), f"In the draft: {money(before, currency)}"),
        *([funding] if calendar.draft.ledger.funding_assumed else []),
    ]


def change_words(calendar: PromotionCalendar, change: CalendarChange) -> tuple[str, str]:
    """Return a change's sentence, and its worth where the history can show one."""
    ledger, history, old = calendar.draft.ledger, calendar.draft.history, change.old or change.new
    assert old is not None
    new = change.new or old
    what, terms = named(history, old.products), deal(ledger, old.mechanic, old.depth)
    start, moved_to = (formats.period_phrase(history, side.start) for side in (old, new))
    when = f"{'on' if history.period_length == 'day' else 'in'} {start}"
    if old.periods > 1:
        start = start.removeprefix("the week of ")
        when = f"for {count(old.periods, history.period_length)} from {start}"
    slot = ledger.record.mechanics.name(old.mechanic).lower() if old.mechanic else "cut"
    depths = f"with the {slot} on {what} {when}: {_off(new.depth)} in place of {_off(old.depth)}."
    sentence = {
        "drop": f"Drop the promotion of {what} {when} ({terms}).",
        "move": f"Move the promotion of {what} {when} ({terms}) to {moved_to}.",
        "repeat": f"Repeat the promotion of {what} {when} ({terms}).",
        "give": f"Give the {slot} {when} to {named(history, new.products)} at "
        f"{_off(new.depth)}, in place of {what}.",
    }.get(change.kind, f"Go {change.kind} {depths}")
    if calendar.verdict == "unsupported":
        return sentence, ""
    worth, low, high = _amounts(history.currency, change.worth, change.low, change.high)
    return sentence, f"Worth {worth} ({low} to {high})."


def earned(history: SalesHistory, due: pd.DataFrame) -> str:
    ran = due[due["ran"]]
    promised, made = _amounts(
        history.currency, *ran[["profit_change_promised", "profit_change"]].sum()
    )
    return (
        f"Of the saved calendar's {len(due):,} promoted product-{history.period_length}s so "
        f"far, {len(ran):,} ran as planned. They promised {promised} of profit, and earned {made}."
    )


def named(history: SalesHistory, products: Sequence[int]) -> str:
    names = [history.product_names[product] for product in products]
    return text.listing(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} others"


def _amounts(currency: str, *values: float) -> list[str]:
    return [formats.change(value, currency, max(map(abs, values))) for value in values]


def _off(depth: float) -> str:
    return f"{depth:.0%} off" if depth >= _SLIGHT_CUT else "full price"

"""The one list of what to do, in words, for Home and for every report."""

import pandas as pd

from hicoab_core.planning.decisions import Decision
from hicoab_core.present import formats, text
from hicoab_core.present.sentences import decisions, promotions
from hicoab_core.present.sentences.plan import margin_basis, yearly_profit
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.promotions.calendar import PromotionCalendar
from hicoab_core.review.to_do import ToDo
from hicoab_core.study.study import Study

MOST_LISTED = 5
# Findings whose next step needs no model, and so can stand in for an empty list.
SURE_LEAKS = ("discounts", "loses_money", "cost_rise")


def headline(study: Study) -> str:
    """Say what the list is worth. Only gains on good evidence are given a size."""
    sure = [step.profit for step in study.to_do if step.evidence == "supported"]
    weak = len(study.to_do) - len(sure)
    if not study.to_do:
        leaks = (each for each in study.review().findings if each.kind in SURE_LEAKS)
        nothing = "No change of prices, range or promotions is sure enough to recommend"
        return next((each.next_step.removesuffix(".") for each in leaks), nothing)
    if not sure:
        return f"{formats.count(weak, 'step')} may add profit, and should be tested first"
    more = f", and {weak} more {'is' if weak == 1 else 'are'} worth testing" if weak else ""
    amount = formats.money(sum(sure), study.history.currency)
    return f"{formats.count(len(sure), 'step')} should add {amount} of profit within a year{more}"


def best_test(study: Study) -> str:
    """Name the test that would teach most, without the slow work of designing it."""
    if study.shop_test and not study.shop_test.over:
        return "The test that is under way will teach most, so add its sales as they come."
    return "A randomised trial of a small price rise on your best sellers would teach most."


def basis(study: Study) -> str:
    """Say what the figures rest on."""
    promotes = any(not isinstance(each.step, Decision) for each in study.to_do)
    half = ", and suppliers are assumed to pay half of each discount"
    funding = half if promotes and study.promotion_ledger.funding_assumed else ""
    return (
        f"Profit is {margin_basis(study.history, study.recipe.plan)}{funding}. A year follows "
        "each product's own season, and no sale counts twice. Weak evidence ranks at half its size."
    )


def key_figures(study: Study) -> tuple[Stat, ...]:
    """Return the Plan page's own figure for prices and range, and the figure for promotions."""
    of_plan = yearly_profit(study, "From prices and range")
    steps = [each for each in study.to_do if not isinstance(each.step, Decision)]
    total, low, high = (
        formats.money(sum(getattr(each, name) for each in steps), study.history.currency, True)
        for name in ("profit", "low", "high")
    )
    of_promotions = Stat("From promotions", f"{low} to {high}", f"Around {total} a year")
    return (*of_plan, of_promotions) if steps else of_plan


def table(study: Study) -> pd.DataFrame:
    """Return a row of text for each step, in order."""
    rows = []
    for number, step in enumerate(study.to_do, start=1):
        ends = step.profit, step.low, step.high
        profit, low, high = (formats.change(e, study.history.currency, step.profit) for e in ends)
        spread = low if low == high else f"{low} to {high}"
        evidence = "Good" if step.evidence == "supported" else "Weak"
        rows.append((f"{number}. {_sentence(study, step)}", profit, spread, evidence))
    return pd.DataFrame(rows, columns=["Step", "Profit a year", "90% interval", "Evidence"])


def _sentence(study: Study, to_do: ToDo) -> str:
    history, step = study.history, to_do.step
    if isinstance(step, Decision):
        assert study.plan is not None
        return decisions.sentence(history, study.plan, step)
    if isinstance(step, PromotionCalendar):
        length = formats.count(len(step.draft.span), history.period_length)
        changes = formats.count(len(step.changes), "change")
        return f"Make {changes} to the next {length} of promotions (counted once)"
    worst = step.iloc[0]
    deal = promotions.deal(study.promotion_ledger, worst["mechanic"], worst["depth"])
    others = [f"{formats.count(len(step) - 1, 'other promotion')}"] if len(step) > 1 else []
    first = f"{deal} on {promotions.named(history, worst['products'])}"
    return f"Stop {text.listing([first, *others])}, which lost money"

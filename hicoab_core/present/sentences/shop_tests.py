"""A test in words: what it is, what it could find, and what it found."""

import math
from collections import Counter
from dataclasses import astuple

import numpy as np

from hicoab_core.planning.results import Plan
from hicoab_core.present import formats, text
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import LEAST_CUT, SalesHistory
from hicoab_core.shop_tests.choosing import EVEN_CHANCE
from hicoab_core.shop_tests.inference import LiftInterval
from hicoab_core.shop_tests.lessons import MOVES, moves
from hicoab_core.shop_tests.power import ENOUGH_POWER, WANTED_POWER
from hicoab_core.shop_tests.proposals import NextAction
from hicoab_core.shop_tests.record import Readout, ShopTest

PLAYED_OUT = "Simulated shoppers played this test out. No real shop ran it."
RULINGS = {"worked": "keep", "failed": "undo", "unclear": "go on", "not run": "not run"}
_VERBS = {"keep": "keep", "undo": "undo", "go on": "go on with", "not run": "retest"}
_DOING = {
    "raise": "raises the price of {}",
    "cut": "cuts the price of {}",
    "add": "adds {}",
    "drop": "removes {}",
    "promotion": "changes the promotion on {}",
}


def duration(history: SalesHistory, periods: int) -> str:
    return formats.count(periods, history.period_length)


def extent(history: SalesHistory, shop_test: ShopTest) -> str:
    """The test's length and size, such as "8 weeks in 38 of 76 locations"."""
    layout, lasts = shop_test.layout, duration(history, shop_test.periods)
    kind = "product" if layout.products else "zone" if layout.zones else "location"
    if layout.design == "calendar" or shop_test.decisions:
        places = formats.count(layout.changed if layout.design == "calendar" else layout.rows, kind)
        return lasts if layout.together else f"{lasts} in {places}"
    where = "on" if layout.products else "in"
    return f"{lasts} {where} {layout.changed:,} of {layout.rows:,} {kind}s"


def decision(history: SalesHistory, part: ShopTest) -> str:
    """One decision of a test as an instruction, such as "Raise Tea by about 8%"."""
    shelves, names = part.shelves, part.shelves.catalogue(history).product_names
    best_first = [shelves.products.index(each) for each in part.layout.measured]
    changed, going, coming = (
        listing([names[at] for at in best_first if lines[:, at].any()], 3)
        for lines in (shelves.changed, shelves.dropped, shelves.added)
    )
    if part.by_step:
        return f"Change the promotions on {changed}"
    if going or coming:
        both = f"Replace {going} with {coming}"
        return both if going and coming else f"Add {coming}" if coming else f"Remove {going}"
    move = np.expm1(shelves.price_move[shelves.changed].mean())
    return f"{'Raise' if move > 0 else 'Cut'} {changed} by about {abs(move):.0%}"


def ruling(part: ShopTest) -> str:
    """What to do about one decision. An early look can settle a loss, but a gain must last."""
    not_run = part.readout is not None and part.readout.outcome == "not run"
    return RULINGS[part.finding or ("not run" if not_run else "unclear")]


def what_changes(shop_test: ShopTest) -> str:
    if shop_test.subject == "calendar":
        return "The test compares your saved calendar with its draft, before any supplier funding."
    made = (moves(shop_test.shelves) & shop_test.included()).any(axis=1).sum(axis=1)
    doing = [
        _DOING[move].format(formats.count(int(count), "product"))
        for move, count in zip(MOVES, made, strict=True)
        if count
    ]
    if shop_test.subject == "prices":
        move = shop_test.shelves.price_move
        size = abs(np.expm1(move[move != 0].mean()))
        return (
            f"This trial {doing[0]} by about {size:.0%} and holds the rest, to show whether "
            "shoppers pay, switch or leave."
        )
    return f"The test {text.listing(doing)}."


def sought(shop_test: ShopTest) -> str:
    """The size of the change that the test is looking for."""
    return formats.percent(abs(shop_test.sought)) if round(shop_test.sought, 3) else "under 0.1%"


def design_headline(history: SalesHistory, shop_test: ShopTest) -> str:
    test = f"A test of {extent(history, shop_test)}"
    if shop_test.decisions:
        can = "can answer" if shop_test.power >= EVEN_CHANCE else "is unlikely to answer"
        return f"{test} {can} {formats.count(len(shop_test.decisions), 'question')}"
    if not math.isfinite(least := shop_test.detectable):
        return f"{test} could not tell any lift from chance"
    return f"{test} can find a lift of {formats.percent(least)} in {shop_test.measure}"


def design_detail(history: SalesHistory, shop_test: ShopTest) -> str:
    timetable = shop_test.layout.timetable
    settling = int((~timetable.counted & (timetable.block == 0)).sum())
    settling //= 2 if timetable.swap_at else 1
    first = history.period_length if settling == 1 else duration(history, settling)
    after = " after each switch" if timetable.blocks > 1 or timetable.swap_at else ""
    fade = f" Shoppers get the first {first}{after} to adjust, uncounted."
    fade = fade if settling and not shop_test.by_step else ""
    return f"{what_changes(shop_test)} {shop_test.layout.reason}{fade}"


def design_figures(history: SalesHistory, shop_test: ShopTest) -> tuple[Stat, ...]:
    first = shop_test.first_period(history)
    why = "which is plausible here" if math.isnan(shop_test.promised.estimate) else "as predicted"
    reach = Stat("Smallest lift", formats.percent(shop_test.detectable), "found four times in five")
    whose = f"for a change of {sought(shop_test)}, {why}"
    if shop_test.decisions:
        whose, span = "for a typical decision", "in all" if shop_test.by_step else "a year"
        reach = Stat(
            "Answers worth",
            formats.money(shop_test.value, history.currency),
            f"of {shop_test.measure} {span}, expected",
            "What acting on the answers should earn, against doing only what history supports.",
        )
    return (
        Stat(
            "Chance of an answer",
            f"{min(shop_test.power, 0.99):.0%}",
            whose,
            "The chance of seeing the change in sales, from laying the test over your past sales.",
        ),
        reach,
        Stat(
            "Could cost",
            formats.money(shop_test.may_cost, history.currency),
            "of revenue, if it goes badly",
            "That is if cuts win no sales, each 1% rise loses 2% of units, and half of a removed "
            "product's sales are lost.",
        ),
        Stat(
            "Runs for",
            duration(history, shop_test.periods),
            f"from {formats.period_phrase(history, first)}",
        ),
    )


def design_doubts(history: SalesHistory, shop_test: ShopTest) -> list[str]:
    """Warnings about a design: too little power, no time to settle, or frozen promotions."""
    doubts, table, timetable = [], shop_test.alternatives, shop_test.layout.timetable
    enough = ENOUGH_POWER if shop_test.decisions else WANTED_POWER
    if table["power"].max() < EVEN_CHANCE:
        doubts.append(
            f"No test of up to {duration(history, int(table['periods'].max()))} is likely to tell "
            f"a change of {sought(shop_test)} from chance. It would catch a large loss, and still "
            "teach the model about each product. For a clear result, test a larger change."
        )
    elif shop_test.power < enough <= table["power"].max():
        strong = table[table["power"] >= enough].nsmallest(1, "may_cost").iloc[0]
        where = f" in {strong['changed']:,.0f} locations" if shop_test.design == "locations" else ""
        doubts.append(
            f"This test may well end unclear. One of {duration(history, int(strong['periods']))}"
            f"{where} would find the lift {min(strong['power'], 0.99):.0%} of the time."
        )
    if timetable.blocks > 1 and timetable.counted.all() and history.period_length != "month":
        doubts.append(
            "The shelves switch too often to let shoppers adjust, so one who stocks up, or waits, "
            "counts in full. A longer test, with fewer switches, avoids that."
        )
    control = shop_test.shelves.control
    cut = control.offered & (np.log(control.price / shop_test.regular_prices) < LEAST_CUT)
    if cut.any() and shop_test.subject != "calendar":
        doubts.append(
            f"The schedule repeats a temporary price on {formats.count(int(cut.sum()), 'line')} "
            "throughout. End or start promotions as usual, but alike in both arms."
        )
    return doubts


def waiting_headline(history: SalesHistory, shop_test: ShopTest) -> str:
    first = formats.period_phrase(history, shop_test.first_period(history))
    return f"The test runs from {first} to {_last_period(history, shop_test)}"


def _last_period(history: SalesHistory, shop_test: ShopTest) -> str:
    return formats.period_phrase(history, shop_test.first_period(history) + shop_test.periods - 1)


def interval(lift: LiftInterval) -> str:
    if math.isfinite(lift.low) and math.isfinite(lift.high):
        return formats.interval(lift.low, lift.high)
    return "too few sales to say"


def result_headline(history: SalesHistory, shop_test: ShopTest, readout: Readout) -> str:
    if readout.outcome == "not run":
        return "The test was not run as scheduled"
    whole = duration(history, shop_test.periods)
    so_far = "" if readout.complete else f" after {readout.periods} of {whole}"
    if shop_test.decisions:
        counts = Counter(map(ruling, shop_test.parts))
        told = [f"{verb} {counts[each]}" for each, verb in _VERBS.items() if counts[each]]
        return f"The test says to {text.listing(told)}{so_far}"
    if math.isnan(readout.lift):
        return f"There is nothing to compare yet{so_far}"
    moved = f"{readout.measure} {formats.percent(readout.lift, signed=True)}"
    if not readout.complete:
        state = {"worked": "ahead", "failed": "losing", "unclear": "too early to call"}
        return f"The test is {state[readout.outcome]}{so_far}: {moved}"
    if readout.outcome == "worked":
        return f"The test worked: {moved}"
    if readout.outcome == "failed":
        return f"The test {'lost' if readout.lift_high < 0 else 'fell short'}: {moved}"
    return f"The test cannot be told from chance: {moved}"


def advice(history: SalesHistory, shop_test: ShopTest, readout: Readout) -> str:
    """What to do now, given the test's read-out."""
    if readout.outcome == "not run":
        seen = f"{readout.followed:.0%} of the scheduled changes show in the sales"
        if readout.leaked >= EVEN_CHANCE:
            seen = f"{readout.leaked:.0%} of the changes also show in the control"
        return f"{seen}, so this was no fair test. Check with the shops, and test again."
    if shop_test.subject == "calendar" and readout.complete:
        return "Repeat the changes to keep in your next calendar, and not those to undo."
    if shop_test.decisions and readout.complete:
        return (
            f"Each is judged on {readout.measure}. The next practical plan rolls out those to keep "
            "and takes back those to undo. The next test takes up what is still in doubt."
        )
    if readout.outcome == "failed":
        sequel = "withdraws these changes" if shop_test.subject == "plan" else "learns from this"
        return f"Stop, and restore the shelves. The next plan {sequel}.{_profit_aside(readout)}"
    if not readout.complete:
        if shop_test.stopped_after is not None:
            return "The test was stopped before it could settle anything."
        return (
            f"Keep it running to {_last_period(history, shop_test)}. Early intervals are wider, so "
            "that looking cannot raise a false alarm, and a gain counts only once it has lasted."
        )
    profit = readout.lifts.get("profit", LiftInterval())
    fell, costly = formats.percent(-profit.estimate), profit.high < 0
    if readout.outcome == "unclear":
        if costly:
            return f"Stop, and restore the shelves: profit fell {fell}."
        return (
            "Run longer, as a new test, or restore the shelves and try a larger change. The next "
            f"plan learns from this one.{_profit_aside(readout)}"
        )
    if costly:
        return (
            f"Roll it out only if revenue matters more to you than profit, which fell {fell}. A "
            "practical plan does so once its rules allow decisions that lose profit."
        )
    return (
        f"Roll it out {'for good' if shop_test.design == 'calendar' else 'to the rest'}. Leave the "
        "changes where they are in place. The next practical plan leads with making them "
        "elsewhere, at the tested prices."
    )


def _profit_aside(readout: Readout) -> str:
    """A sentence to add if profit clearly rose in a test of another measure, or else nothing."""
    profit = readout.lifts.get("profit", LiftInterval())
    if readout.measure == "profit" or not profit.low > 0:
        return ""
    rose = formats.percent(profit.estimate)
    return f" But profit rose {rose}: keep the changes if that is your aim."


def result_figures(
    history: SalesHistory, shop_test: ShopTest, readout: Readout
) -> tuple[Stat, ...]:
    """The lifts measured and the share of changes made, as key figures.

    A test that was not run has no lift: any gap between its arms is chance.
    """
    made = Stat("Changes made", _share(readout.followed), "as the sales show")
    if readout.outcome == "not run":
        return made, Stat("Also made in the control", _share(readout.leaked), "as the sales show")
    if readout.elasticity and readout.diversion:
        kept = [p.readout.worth for p in shop_test.parts if p.readout and p.finding == "worked"]
        worth = formats.money(sum(w.estimate for w in kept if w), history.currency, signed=True)
        rise = LiftInterval(*(1.1**each - 1 for each in astuple(readout.elasticity)))
        won = readout.diversion
        why = "The share of a product's lost units that others win. A weak test says about 30%."
        return (
            Stat("Those to keep", worth, f"of {readout.measure} a {history.period_length}"),
            Stat("Units, at 10% dearer", formats.percent(rise.estimate, True), interval(rise)),
            Stat("Won by rivals", _share(won.estimate), interval(won), why),
            made,
        )
    confidence = f"{100 * readout.confidence:.3g}%"
    explained = (
        f"The test arm against the control, adjusted for the time before, with a {confidence} "
        "interval from dealing the arms again at random."
    )
    assumed = ", at a typical margin" if shop_test.unit_costs is not None else ""
    lifts = [
        Stat(
            name.capitalize(),
            formats.percent(lift.estimate, signed=True),
            interval(lift) + (assumed if name == "profit" else ""),
            explained,
        )
        for name, lift in readout.lifts.items()
    ]
    return (*lifts, made)


def _share(fraction: float) -> str:
    return formats.MISSING if math.isnan(fraction) else f"{fraction:.0%}"


def ledger_headline(history: SalesHistory, shop_tests: list[ShopTest]) -> str:
    """The latest test's result beside its promise. Every test given must have a read-out."""
    latest = shop_tests[-1]
    assert latest.readout is not None
    result = result_headline(history, latest, latest.readout)
    if math.isfinite(latest.promised.low) and latest.finding not in (None, "not run"):
        result += f", against {formats.percent(latest.promised.estimate, signed=True)} predicted"
    if len(shop_tests) > 1:
        return result.replace("The test", f"The last of {len(shop_tests)} tests")
    return result


def next_action(history: SalesHistory, plan: Plan, action: NextAction) -> tuple[str, str]:
    """What to run next, and why."""
    period = formats.period_phrase(history, action.period)
    if action.running is not None:
        return (
            f"For {period}, follow the test's schedule",
            f"{waiting_headline(history, action.running)}. Other changes wait until it ends.",
        )
    if action.due is None:
        doubt = " This history does not support a gain." if plan.verdict == "unsupported" else ""
        return f"The next action is the plan for {period}", f"No test is due.{doubt}"
    why = "History alone does not settle this plan's gain."
    if action.due.subject == "prices":
        why = "History does not show how your shoppers answer to price."
    return (
        f"The next action, from {period}, is a test",
        f"{why} A randomised test will, and each refit learns from it. Until it starts, the "
        "plan's shelves are below.",
    )

"""A test in words: what it is, what it could find, and what it found."""

import math

import numpy as np

from hicoab_core.features.offers import LEAST_CUT
from hicoab_core.pilots.inference import LiftInterval
from hicoab_core.pilots.lessons import MOVES, moves
from hicoab_core.pilots.power import WANTED_POWER
from hicoab_core.pilots.record import Pilot, Readout
from hicoab_core.present import formats, text
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.pilots.live import NextAction
from hicoab_core.study.plan.results import Plan

PLAYED_OUT = "Simulated shoppers played this test out. No real shop ran it."
# Below this chance of finding the lift, a test is more likely than not to end unclear.
_EVEN_CHANCE = 0.5
_DOING = {
    "raise": "raises the price of {}",
    "cut": "cuts the price of {}",
    "add": "adds {}",
    "drop": "removes {}",
    "promotion": "changes the promotion on {}",
}


def duration(history: SalesHistory, periods: int) -> str:
    return formats.count(periods, history.period_length)


def dates(history: SalesHistory, pilot: Pilot) -> tuple[str, str]:
    first = pilot.first_period(history)
    return (
        formats.period_phrase(history, first),
        formats.period_phrase(history, first + pilot.periods - 1),
    )


def extent(history: SalesHistory, pilot: Pilot) -> str:
    """Such as "8 weeks in 38 of 76 locations"."""
    layout, lasts = pilot.layout, duration(history, pilot.periods)
    if layout.design == "calendar":
        return f"{lasts}" + (
            "" if layout.together else f" in {formats.count(layout.changed, 'location')}"
        )
    where = "on" if layout.products else "in"
    return f"{lasts} {where} {layout.changed:,} of {layout.rows:,} {layout.design}"


def what_changes(pilot: Pilot) -> str:
    made = (moves(pilot.shelves) & pilot.included()).any(axis=1).sum(axis=1)
    doing = [
        _DOING[move].format(formats.count(int(count), "product"))
        for move, count in zip(MOVES, made, strict=True)
        if count
    ]
    if pilot.subject == "prices":
        move = pilot.shelves.price_move
        size = abs(np.expm1(move[move != 0].mean()))
        return (
            f"This trial {doing[0]} by about {size:.0%} and holds the rest, to show whether "
            "shoppers pay, switch or leave."
        )
    if pilot.subject == "range":
        return f"This trial {text.listing(doing)}, to show how much of a lost line's sales stay."
    return f"The test {text.listing(doing)}."


def sought(pilot: Pilot) -> str:
    """The size of the change that the test is looking for."""
    return formats.percent(abs(pilot.sought)) if round(pilot.sought, 3) else "under 0.1%"


def design_headline(history: SalesHistory, pilot: Pilot) -> str:
    test = f"A test of {extent(history, pilot)}"
    if not math.isfinite(pilot.detectable):
        return f"{test} could not tell any lift from chance"
    return f"{test} can find a lift of {formats.percent(pilot.detectable)} in {pilot.measure}"


def design_detail(history: SalesHistory, pilot: Pilot) -> str:
    timetable = pilot.layout.timetable
    settling = int((~timetable.counted & (timetable.block == 0)).sum())
    first = history.period_length if settling == 1 else duration(history, settling)
    after = " of each block" if timetable.blocks > 1 else ""
    fade = f" Shoppers get the first {first}{after} to adjust, uncounted." * bool(settling)
    return f"{what_changes(pilot)} {pilot.layout.reason}{fade}"


def design_figures(history: SalesHistory, pilot: Pilot) -> tuple[Stat, ...]:
    first = pilot.first_period(history)
    why = "which is plausible here" if math.isnan(pilot.promised.estimate) else "as predicted"
    return (
        Stat(
            "Smallest lift",
            formats.percent(pilot.detectable),
            "that it finds four times in five",
            "From laying this test over stretches of your own past sales.",
        ),
        Stat(
            "Chance of a result",
            f"{min(pilot.power, 0.99):.0%}",
            f"for a change of {sought(pilot)}, {why}",
        ),
        Stat(
            "Could cost",
            formats.money(pilot.may_cost, history.currency),
            "of revenue, if it goes badly",
            "That is if cuts win no sales, each 1% rise loses 2% of units, and half of a removed "
            "product's sales are lost.",
        ),
        Stat(
            "Runs for",
            duration(history, pilot.periods),
            f"from {formats.period_phrase(history, first)}",
        ),
    )


def is_hopeless(pilot: Pilot) -> bool:
    """Whether every length and size of this test would more likely than not end unclear."""
    return bool(pilot.alternatives["power"].max() < _EVEN_CHANCE)


def design_doubts(history: SalesHistory, pilot: Pilot) -> list[str]:
    doubts, table, timetable = [], pilot.alternatives, pilot.layout.timetable
    if is_hopeless(pilot):
        doubts.append(
            f"No test of up to {duration(history, int(table['periods'].max()))} is likely to tell "
            f"a change of {sought(pilot)} from chance. It would catch a large loss, and still "
            "teach the model about each product. For a clear result, test a larger change."
        )
    elif pilot.power < WANTED_POWER <= table["power"].max():
        strong = table[table["power"] >= WANTED_POWER].nsmallest(1, "may_cost").iloc[0]
        where = f" in {int(strong['changed']):,} locations" if pilot.design == "locations" else ""
        doubts.append(
            f"This test may well end unclear. One of {duration(history, int(strong['periods']))}"
            f"{where} would find the lift {min(strong['power'], 0.99):.0%} of the time."
        )
    if timetable.blocks > 1 and timetable.counted.all() and history.period_length != "month":
        doubts.append(
            f"The test is too short to let shoppers adjust after each switch, so one who stocks "
            f"up counts as a gain. A test of {duration(history, 16)} or more avoids that."
        )
    control = pilot.shelves.control
    cut = control.offered & (np.log(control.price / pilot.regular_prices) < LEAST_CUT)
    if cut.any():
        doubts.append(
            f"The schedule repeats a temporary price on {formats.count(int(cut.sum()), 'line')} "
            "throughout. End or start promotions as usual, but alike in both arms."
        )
    return doubts


def waiting_headline(history: SalesHistory, pilot: Pilot) -> str:
    first, last = dates(history, pilot)
    return f"The test runs from {first} to {last}"


def interval(lift: LiftInterval) -> str:
    if math.isfinite(lift.low) and math.isfinite(lift.high):
        return formats.interval(lift.low, lift.high)
    return "too few sales to say"


def result_headline(history: SalesHistory, pilot: Pilot, readout: Readout) -> str:
    if readout.outcome == "not run":
        return "The test was not run as scheduled"
    so_far = (
        ""
        if readout.complete
        else f" after {readout.periods} of {duration(history, pilot.periods)}"
    )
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


def advice(history: SalesHistory, pilot: Pilot, readout: Readout) -> str:
    if readout.outcome == "not run":
        seen = f"{readout.followed:.0%} of the scheduled changes show in the sales"
        if readout.leaked >= _EVEN_CHANCE:
            seen = f"{readout.leaked:.0%} of the changes also show in the control"
        return f"{seen}, so this was no fair test. Check with the shops, and test again."
    if readout.outcome == "failed":
        return f"Stop, and restore the shelves. {_sequel(pilot)}{_profit_aside(readout)}"
    if not readout.complete:
        if pilot.stopped_after is not None:
            return "The test was stopped before it could settle anything."
        return (
            f"Keep it running to {dates(history, pilot)[1]}. Early intervals are wider, so that "
            "looking cannot raise a false alarm, and a gain counts only once it has lasted."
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
        f"Roll it out {'for good' if pilot.design == 'calendar' else 'to the rest'}. Leave the "
        "changes where they are in place. The next practical plan leads with making them "
        "elsewhere, at the tested prices."
    )


def _sequel(pilot: Pilot) -> str:
    if pilot.subject == "plan":
        return "These changes are withdrawn from the plan."
    return "The next plan uses what the trial showed."


def _profit_aside(readout: Readout) -> str:
    profit = readout.lifts.get("profit", LiftInterval())
    if readout.measure == "profit" or not profit.low > 0:
        return ""
    rose = formats.percent(profit.estimate)
    return f" But profit rose {rose}: keep the changes if that is your aim."


def result_figures(pilot: Pilot, readout: Readout) -> tuple[Stat, ...]:
    """A test that was not run has no lift: any gap between its arms is chance."""
    made = Stat("Changes made", _share(readout.followed), "as the sales show")
    if readout.outcome == "not run":
        return made, Stat("Also made in the control", _share(readout.leaked), "as the sales show")
    confidence = f"{100 * readout.confidence:.3g}%"
    explained = (
        f"The test arm against the control, adjusted for the time before, with a {confidence} "
        "interval from dealing the arms again at random."
    )
    assumed = ", at a typical margin" * (pilot.unit_costs is not None)
    lifts = [
        Stat(
            name.capitalize(),
            formats.percent(lift.estimate, signed=True),
            interval(lift) + assumed * (name == "profit"),
            explained,
        )
        for name, lift in readout.lifts.items()
    ]
    return (*lifts, made)


def _share(fraction: float) -> str:
    return formats.MISSING if math.isnan(fraction) else f"{fraction:.0%}"


def ledger_headline(history: SalesHistory, pilots: list[Pilot]) -> str:
    """Of tests that have a read-out."""
    latest = pilots[-1]
    assert latest.readout is not None
    result = result_headline(history, latest, latest.readout)
    if math.isfinite(latest.promised.estimate) and latest.finding not in (None, "not run"):
        result += f", against {formats.percent(latest.promised.estimate, signed=True)} predicted"
    return result.replace("The test", f"The last of {len(pilots)} tests") if pilots[1:] else result


def next_action(history: SalesHistory, plan: Plan, action: NextAction) -> tuple[str, str]:
    """What to run next, and why."""
    period = formats.period_phrase(history, action.period)
    if action.running is not None:
        return (
            f"For {period}, follow the test's schedule",
            f"{waiting_headline(history, action.running)}. Other changes wait until it ends.",
        )
    if action.due is None:
        doubt = " This history does not support a gain." * (plan.verdict == "unsupported")
        return f"The next action is the plan for {period}", f"No test is due.{doubt}"
    why = "History alone does not settle this plan's gain."
    if action.due.subject == "prices":
        why = "History does not show how your shoppers answer to price."
    return (
        f"The next action, from {period}, is a test",
        f"{why} A randomised test will, and each refit learns from it. Until it starts, the "
        "plan's shelves are below.",
    )

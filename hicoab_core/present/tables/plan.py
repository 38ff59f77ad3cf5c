"""A plan, its rules and its scenarios as tables. Numbers stay numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.factors.wording import capital
from hicoab_core.planning.changes import NO_PARTNER
from hicoab_core.planning.prices import price_decimals
from hicoab_core.planning.results import RARE_GAIN, Outcome, Plan
from hicoab_core.planning.scenarios import Scenario
from hicoab_core.planning.whatif import WhatIf
from hicoab_core.present import formats
from hicoab_core.present.sentences import decisions as words
from hicoab_core.present.sentences import factors
from hicoab_core.present.sentences.plan import quotable
from hicoab_core.sales.history import Shelves
from hicoab_core.study.study import Study

_PRICES = ("Price now", "New price", "Price", "Price in the plan")
_MONEY = (
    *("Worth", "Worth, low", "Worth, high", "Revenue", "Profit", "Profit a year", "Would add"),
    *("Expected", "Expected, low", "Expected, high"),
)
_SHARES = ("Gain", "Gain, low", "Gain, high")
STATUSES = {"open": "To review", "accepted": "Accepted", "required": "Required"}


def number_formats(study: Study, table: pd.DataFrame) -> dict[str, str]:
    """Each numeric column's format ("money", "percent" or printf), for a table made here."""
    known = dict.fromkeys(_PRICES, price_format(study))
    known |= dict.fromkeys(_MONEY, "money") | dict.fromkeys(_SHARES, "percent")
    known |= {"Units": "%,d"}
    return {name: form for name, form in known.items() if name in table}


def price_format(study: Study) -> str:
    return f"%.{price_decimals(study.offers.price)}f"


def line_changes(study: Study, plan: Plan) -> pd.DataFrame:
    """Every change at every location, with ids. `Worth` adds up to the plan's gain."""
    history = study.history
    changes = _changes_at(plan, None).assign(levers=_lever_moves(study, plan))
    return pd.DataFrame(
        {
            "Location": np.array(history.location_names)[changes["location"]],
            "Change": changes["verb"],
            "Product": np.array(history.product_names)[changes["product"]],
            "Price now": changes["old_price"],
            "New price": changes["new_price"],
            "Worth": changes["worth"],
            "Why": [_reason(study, change) for change in changes.itertuples()],
            "Factor behind it": [_factor_behind(study, plan, row) for row in changes.itertuples()],
            "Location id": history.locations.index[changes["location"]],
            "Product id": history.products.index[changes["product"]],
        }
    )


def product_worths(study: Study, plan: Plan, location: int | None = None) -> pd.Series:
    """The worth of each kind of change to each product, labelled as an instruction."""
    worths = _changes_at(plan, location).groupby(["verb", "product"])["worth"].sum()
    names = study.history.product_names
    return worths.set_axis([f"{verb}: {names[product]}" for verb, product in worths.index])


def rule_effects(plan: Plan) -> pd.DataFrame:
    """A row for each rule: whether it binds, and what easing it would add, if believable."""
    effects = plan.rule_effects.sort_values("worth", ascending=False, kind="stable")
    believable = effects["worth"] < RARE_GAIN * abs(plan.gain.current_reward)
    table = pd.DataFrame(
        {
            "Rule": effects["rule"],
            "Binds": effects["binds"].map({True: "Yes", False: "No"}),
            "Eased by": effects["easing"].where(effects["binds"]),
            "Would add": effects["worth"].where(effects["binds"] & believable),
        }
    )
    return table[["Rule", "Binds"]] if plan.verdict == "unsupported" else table


def compared(what_if: WhatIf, plan: Plan, saved: Sequence[Scenario]) -> tuple[list[Outcome], str]:
    """Return the outcomes of the plan and of `saved` scenarios, and words on any that lapsed."""
    outcomes, lapsed = [], []
    for scenario in (Scenario("The plan", "recommended", plan.spec), *saved):
        try:
            outcomes.append(what_if.outcome(scenario))
        except InputError as error:
            lapsed.append(f"“{scenario.name}” no longer fits this study. {error}")
    return outcomes, " ".join(lapsed)


def scenario_outcomes(study: Study, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A row for each scenario, with its gain, expected reward and verdict.

    Lows and highs bound 90% intervals. Gains are against the current shelves in that period.
    """
    return pd.DataFrame(
        {
            "Scenario": outcome.name,
            "Period": formats.period_name(study.history, outcome.period),
            "Gain": outcome.gain.gain,
            "Gain, low": outcome.gain.low,
            "Gain, high": outcome.gain.high,
            "Expected": outcome.gain.reward,
            "Expected, low": outcome.gain.reward_low,
            "Expected, high": outcome.gain.reward_high,
            "Verdict": _verdict(study, outcome),
        }
        for outcome in outcomes
    )


def shelf_lines(study: Study, shelves: Shelves) -> pd.DataFrame:
    """A row for each product on offer at each location, with names, price, ids and promotions."""
    history, (location, product) = study.history, np.nonzero(shelves.offered)
    named = {
        "Location": np.array(history.location_names)[location],
        "Product": np.array(history.product_names)[product],
        "Price": shelves.price[location, product],
        "Location id": history.locations.index[location],
        "Product id": history.products.index[product],
    }
    levels = pd.DataFrame(shelves.levers[location, product], columns=history.levers.columns)
    return pd.DataFrame(named).join(levels[study.plan_levers], suffixes=("", " (promotion)"))


def _verdict(study: Study, outcome: Outcome) -> str:
    if outcome.unchanged:
        return "No change"
    if quotable(study, outcome) and outcome.gain.gain <= 0:
        return "No gain"
    return outcome.assessment.verdict.capitalize()


def _changes_at(plan: Plan, location: int | None) -> pd.DataFrame:
    """The plan's changes at one location, or at all, each with a `verb` such as "Cut price".

    Cuts and rises have different verbs so that they are never averaged together.
    """
    changes = plan.changes
    tests = [changes["change"] == kind for kind in ("add", "drop", "promotion")]
    tests.append(changes["new_price"] < changes["old_price"])
    verbs = np.select(tests, ["Add", "Drop", "Change promotion", "Cut price"], "Raise price")
    changes = changes.assign(verb=verbs)
    return changes if location is None else changes[changes["location"] == location]


def _factor_behind(study: Study, plan: Plan, change: Any) -> str | None:
    """What makes an added product sell well at its location, or a dropped one badly."""
    if change.change not in ("add", "drop"):
        return None
    added = change.change == "add"
    return factors.reason(study, change.product, [change.location], plan.period, added)


def _reason(study: Study, change: Any) -> str:
    """Why the plan makes one change, from its row of the changes with the `levers` in words."""
    partner = "" if change.partner == NO_PARTNER else study.history.product_names[change.partner]
    if change.change == "add":
        times = change.new_price * change.new_units / change.typical_sales
        swap = f", in place of {partner}" if partner else ""
        return f"Should sell {times:.1f}× the shelf average{swap}"
    if change.change == "drop":
        times = change.old_price * change.old_units / change.typical_sales
        swap = f"; makes room for {partner}" if partner else ""
        return f"Sells {times:.1f}× the shelf average{swap}"
    moves = [change.levers] if change.levers else []
    if change.new_price != change.old_price:
        moves.append(f"price {_change(change.new_price / change.old_price - 1)}")
    moves.append(f"units {_change(change.new_units / change.old_units - 1)}")
    return capital(", ".join(moves))


def _lever_moves(study: Study, plan: Plan) -> list[str]:
    """Which promotions each change starts and stops."""
    line = plan.changes["location"].to_numpy(), plan.changes["product"].to_numpy()
    before, after = (
        s.levers[line] * s.offered[line][:, None] for s in (plan.current, plan.planned)
    )
    return [
        ", ".join(
            f"{name.replace('_', ' ')} {'off' if new == 0 else 'on' if new == 1 else f'at {new:g}'}"
            for name, old, new in zip(study.history.levers.columns, olds, news, strict=True)
            if old != new
        )
        for olds, news in zip(before, after, strict=True)
    ]


def _change(fraction: float) -> str:
    if abs(fraction) < 0.01:
        return formats.percent(fraction, signed=True)
    return formats.whole_percent(fraction)


def decision_table(study: Study, plan: Plan) -> pd.DataFrame:
    """A row for each decision. Amounts are for one period unless marked, if supported."""
    history = study.history
    names = dict(zip(history.locations.index, history.location_names, strict=True))
    table = pd.DataFrame(
        {
            "Decision": words.sentence(history, plan, decision),
            "Status": STATUSES[decision.status],
            "Evidence": words.evidence(plan, decision),
            "Worth": decision.worth,
            "Worth, low": decision.low,
            "Worth, high": decision.high,
            "Units": decision.units,
            "Revenue": decision.revenue,
            "Profit": decision.profit,
            "Profit a year": decision.profit * study.periods_a_year[decision.action],
            "Why": words.reason(study, plan, decision),
            "Where": "; ".join(names[location] for location in decision.action.locations),
        }
        for decision in plan.decisions
    )
    if plan.verdict == "unsupported":
        return table[["Decision", "Status", "Where"]]
    return table.drop(columns=plan.reward.capitalize())

"""Which rules conflict, and which hold a plan back."""

from dataclasses import replace

import pandas as pd

from hicoab_core.demand.market import Market
from hicoab_core.errors import InputError
from hicoab_core.planning.clauses import Clause, Easing, clauses
from hicoab_core.planning.limits import RUNGS, Limits
from hicoab_core.planning.optimiser import best_shelves, improves
from hicoab_core.planning.rulebook import Rulebook
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.selection import NoShelfError, select
from hicoab_core.planning.shop import Shop
from hicoab_core.progress import Progress, silent
from hicoab_core.sales.history import Shelves

# The search starts from the plan, which is near the answer, so it needs fewer rounds than usual.
ROUNDS_PER_EASING = 4


def workable_limits(shop: Shop, rules: Rules, rungs: int = RUNGS) -> Limits:
    """The limits, or an error that names the rules in conflict."""
    row = row_with_no_shelf(shop, rules)
    if row is not None and shop.refuted is not None:
        return workable_limits(replace(shop, refuted=None), rules, rungs)
    if row is not None:
        raise InputError(describe_conflict(shop, rules, row))
    return Limits.of(shop, rules, rungs)


def describe_conflict(shop: Shop, rules: Rules, row: int) -> str:
    """Return a message naming rules that leave a row no shelf, but would not with one fewer."""
    culprits = []
    for clause in reversed(clauses(shop, rules)):
        if clause.remove is None:
            continue
        without = clause.remove(rules)
        still = row_with_no_shelf(shop, without)
        if still is None:
            culprits.append(clause)
        else:
            rules, row = without, still
    several = shop.trading.sum() > 1 and not rules.one_shelf
    place = f" at {shop.history.location_names[row]}" if several else ""
    named = "; ".join(f"“{clause.words}”" for clause in reversed(culprits))
    priced = any(clause.on_prices for clause in culprits)
    aside = " Prices also stay within those that history shows." if priced else ""
    if len(culprits) > 1:
        return f"These rules conflict{place}: {named}.{aside} Loosen one of them."
    if culprits:
        return f"No shelf{place} can obey the rule {named}.{aside} Loosen it."
    return f"No product can be priced{place}. Check the prices in the sales file."


def row_with_no_shelf(shop: Shop, rules: Rules) -> int | None:
    """Return a row for which no shelf obeys the rules, or None if every row has one."""
    limits = Limits.of(shop, rules, rungs=1)
    try:
        select(limits, -limits.spend)
    except NoShelfError as error:
        return error.row
    return None


def easings(rulebook: Rulebook) -> list[tuple[Clause, Easing]]:
    """Return each rule that the user could ease, with the way to ease it."""
    return [
        (clause, clause.step or Easing("Lifting it", rulebook.shop, clause.remove(rulebook.rules)))
        for clause in rulebook.clauses
        if clause.remove is not None
    ]


def rule_effects(
    market: Market, limits: Limits, planned: Shelves, progress: Progress = silent
) -> pd.DataFrame:
    """Return `Plan.rule_effects`. A rule binds if, once eased, a plan breaks it and earns more."""
    reward = market.expected(planned).sum()
    eased = easings(limits.rulebook)
    effects = []
    for done, (clause, easing) in enumerate(eased):
        progress(done / len(eased), "Finding which rules bind")
        try:
            looser = Limits.of(easing.shop, easing.rules)
            freer = best_shelves(market, looser, near=planned, rounds=ROUNDS_PER_EASING)
        except NoShelfError:
            # Rules can depend on each other: without must-stock, a product is discontinued again.
            freer = planned
        earned = market.expected(freer).sum()
        binds = clause.broken_by(freer) and bool(improves(earned, reward))
        effects.append(
            (clause.words, binds, easing.words, float(earned - reward) if binds else 0.0)
        )
    return pd.DataFrame(effects, columns=["rule", "binds", "easing", "worth"])

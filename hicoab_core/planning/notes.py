"""What a plan did that its reader might not expect."""

from collections.abc import Sequence

import numpy as np

from hicoab_core.planning.changes import changed_lines
from hicoab_core.planning.clauses import SLACK
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.planning.practical.moves import Move
from hicoab_core.planning.practical.rollout import lacking
from hicoab_core.planning.practical.scope import Scope, by_family
from hicoab_core.planning.shop import Shop
from hicoab_core.sales.shelves import Shelves
from hicoab_core.sales.summary import counted

# A product that is on no more than this share of shelves may be hard to get.
FEW = 0.05


def plan_notes(limits: Limits, planned: Shelves) -> tuple[str, ...]:
    shop, rules = limits.shop, limits.rules
    now, wanted = shop.current.offered, ~limits.rulebook.barred
    unpriced = np.any(now & wanted & ~np.any(limits.valid, axis=2), axis=0)
    strayed = (now & planned.offered & ~shop.pooled & ~limits.valid[..., 0]).sum()
    stocked = planned.offered.any(axis=0) & ~shop.pooled
    fixed, held = stocked & shop.price_fixed, stocked & shop.price_held & ~shop.price_fixed
    notes: list[tuple[object, str]] = [
        (unpriced.any(), f"Dropped where no price obeys the rules: {shop.listed(unpriced)}."),
        (
            strayed,
            f"The price rules forced a change on {counted(strayed, 'line')}, whatever it earns. "
            "A deep promotional price in the last period is the usual cause.",
        ),
        (fixed.any(), f"The price of {shop.listed(fixed)} never changed, so it stays as it is."),
        (
            held.any(),
            f"History does not show a response to the price of {shop.listed(held)}, "
            "so the plan does not choose it.",
        ),
        (
            limits.quotas.categories and (planned.offered != now).any(),
            "Each category stays near its size on record. To go further, give it your own limit.",
        ),
        (
            rules.promotion_budget is None and shop.promotions.movable.any(),
            "Promotions stay as in the last period. Set a promotion budget to have them planned.",
        ),
    ]
    return _applying(notes + _on_any_plan(shop, planned))


def practical_notes(scope: Scope, planned: Shelves, fixed: Sequence[Move]) -> tuple[str, ...]:
    """Return the notes on a practical plan, whose `fixed` moves are required or accepted."""
    shop, spec, today = scope.shop, scope.spec, scope.today
    repriced = planned.offered & today.offered & (planned.price != today.price)
    waiting = (scope.promoted & repriced.any(axis=0)).sum()
    stretched = np.abs(planned.price / today.price - 1) > spec.price_reach + SLACK
    stretched = np.any(stretched & repriced, axis=0)
    for product in np.flatnonzero(repriced.any(axis=0)).tolist():
        stretched[product] |= not scope.keeps_order(planned, [product]).all()
    lapsed = sum(c.status == "accepted" for c in spec.choices) + len(scope.required) - len(fixed)
    rest = " in other categories" if spec.category_margins else ""
    prices_stuck = (scope.new_price == today.price[..., None]).all()
    idle = not changed_lines(today, planned).any()
    notes: list[tuple[object, str]] = [
        (idle, _why_nothing(scope)),
        (
            not shop.history.has_costs and spec.margin is None and not idle,
            f"The file has no costs, so profit assumes a margin of {ASSUMED_MARGIN:.0%}{rest}. "
            "State your own (--margin), as it decides which prices pay.",
        ),
        (
            len(scope.required) > spec.decisions,
            f"Your rules demand {len(scope.required):,} decisions, which is over the limit.",
        ),
        (
            waiting,
            f"A repriced product is on promotion on {counted(waiting, 'line')}. "
            "Those keep their price until it ends.",
        ),
        (
            stretched.any(),
            "An edit, a test or the margin floor outranks the price rules for "
            f"{shop.listed(stretched)}.",
        ),
        (
            lapsed,
            f"Not listed, as already done or no longer possible: {counted(lapsed, 'decision')} "
            "that you accepted.",
        ),
        (
            prices_stuck and not idle and not scope.held.any() and spec.price_reach > 0,
            f"No price is planned. {_why_prices_stay(scope)}",
        ),
        (
            spec.rules.promotion_budget is not None,
            "A practical plan leaves promotions as they are.",
        ),
    ]
    return _applying(notes + _on_any_plan(shop, planned))


def _why_nothing(scope: Scope) -> str:
    """Return the one line that stands in for an empty list of decisions."""
    shop = scope.shop
    if not (shop.recent & ~shop.pooled).any():
        return "Nothing on sale has sold twice, so there is nothing to restock, swap or reprice."
    fixed = shop.price_fixed[scope.today.offered.any(axis=0)].all()
    return (
        f"No change is sound enough to advise{', and no price has ever changed' if fixed else ''}. "
        "A price test on the best sellers would teach most: see Test (hicoab test design)."
    )


def _why_prices_stay(scope: Scope) -> str:
    shop, family = scope.shop, scope.conventions.family
    movable = scope.today.offered & ~shop.price_held & ~shop.price_fixed
    if not movable.any():
        return "History cannot say what a new price would do. A price trial would measure it."
    if not (movable & ~by_family(family, np.logical_or, scope.untouchable)[:, family]).any():
        return "Every product is locked, on promotion, or shares its price with one that is."
    return "No other price near today's has one of your endings, and lies within those on record."


def rollout_notes(scope: Scope, planned: Shelves, leading: int) -> tuple[str, ...]:
    """Return the notes on confirmed changes, which the `leading` decisions roll out."""
    left = lacking(scope, planned)
    first = "decision rolls" if leading == 1 else f"{leading:,} decisions roll"
    notes: list[tuple[object, str]] = [
        (leading, f"The first {first} out what a test confirmed, at the tested prices."),
        (
            left.any(),
            f"Not rolled out on {counted(int(left.sum()), 'line')}, where a promotion, a rule, a "
            "choice of yours or a later price is in the way: "
            f"{scope.shop.listed(np.any(left, axis=0))}.",
        ),
        (
            scope.held.any(),
            "What a test confirmed is moved no further for a year. To go further, test again.",
        ),
    ]
    return _applying(notes)


def _on_any_plan(shop: Shop, planned: Shelves) -> list[tuple[object, str]]:
    """Return the notes that either kind of plan may need, each after whether it applies."""
    now, history = shop.current.offered, shop.history
    added = (planned.offered & ~now).any(axis=0)
    returning = added & (now.sum(axis=0) <= FEW * shop.trading.sum())
    pooled, closed = now.any(axis=0) & shop.pooled, int((~shop.trading).sum())
    return [
        (returning.any(), f"On few or no shelves now, so check supply: {shop.listed(returning)}."),
        (not shop.range_varied, "The range never varied, so it changes only where a rule says so."),
        (
            history.buyer_regions,
            "Locations are buyers' regions, so they share one range and price list.",
        ),
        (pooled.any(), f"Left as they are: {shop.listed(pooled)}."),
        (closed, f"No plan for {counted(closed, 'location')} with no recent sales."),
    ]


def _applying(notes: Sequence[tuple[object, str]]) -> tuple[str, ...]:
    return tuple(words for applies, words in notes if applies)

"""What a plan did that its reader might not expect."""

from collections.abc import Iterator, Sequence

import numpy as np

from hicoab_core.planning.changes import changed_lines
from hicoab_core.planning.clauses import SLACK
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.planning.practical.moves import Move
from hicoab_core.planning.practical.rollout import lacking
from hicoab_core.planning.practical.scope import Scope, by_family
from hicoab_core.planning.shop import Shop
from hicoab_core.sales.history import Shelves
from hicoab_core.sales.summary import counted

# A product that is on no more than this share of shelves may be hard to get.
FEW = 0.05


def plan_notes(limits: Limits, planned: Shelves) -> Iterator[str]:
    shop, rules = limits.shop, limits.rules
    now, wanted = shop.current.offered, ~limits.rulebook.barred
    unpriced = np.any(now & wanted & ~np.any(limits.valid, axis=2), axis=0)
    strayed = (now & planned.offered & ~shop.pooled & ~limits.valid[..., 0]).sum()
    stocked = planned.offered.any(axis=0) & ~shop.pooled
    fixed, held = stocked & shop.price_fixed, stocked & shop.price_held & ~shop.price_fixed
    if unpriced.any():
        yield f"Dropped where no price obeys the rules: {shop.listed(unpriced)}."
    if strayed:
        yield (
            f"The price rules forced a change on {counted(strayed, 'line')}, whatever it earns. "
            "A deep promotional price in the last period is the usual cause."
        )
    if fixed.any():
        yield f"The price of {shop.listed(fixed)} never changed, so it stays as it is."
    if held.any():
        yield (
            f"History does not show a response to the price of {shop.listed(held)}, "
            "so the plan does not choose it."
        )
    if limits.quotas.categories and (planned.offered != now).any():
        yield "Each category stays near its size on record. To go further, give it your own limit."
    if rules.promotion_budget is None and shop.promotions.movable.any():
        yield "Promotions stay as in the last period. Set a promotion budget to have them planned."
    yield from _on_any_plan(shop, planned)


def practical_notes(scope: Scope, planned: Shelves, fixed: Sequence[Move]) -> Iterator[str]:
    """Yield the notes on a practical plan, whose `fixed` moves are required or accepted."""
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
    if idle := not changed_lines(today, planned).any():
        yield _why_nothing(scope)
    elif not shop.history.has_costs and spec.margin is None:
        yield (
            f"The file has no costs, so profit assumes a margin of {ASSUMED_MARGIN:.0%}{rest}. "
            "State your own (--margin), as it decides which prices pay."
        )
    if len(scope.required) > spec.decisions:
        yield f"Your rules demand {len(scope.required):,} decisions, which is over the limit."
    if waiting:
        yield (
            f"A repriced product is on promotion on {counted(waiting, 'line')}. "
            "Those keep their price until it ends."
        )
    if stretched.any():
        names = shop.listed(stretched)
        yield f"An edit, a test or the margin floor outranks the price rules for {names}."
    if lapsed:
        count = counted(lapsed, "decision")
        yield f"Not listed, as already done or no longer possible: {count} that you accepted."
    if prices_stuck and not idle and not scope.held.any() and spec.price_reach > 0:
        yield f"No price is planned. {_why_prices_stay(scope)}"
    if spec.rules.promotion_budget is not None:
        yield "A practical plan leaves promotions as they are."
    yield from _on_any_plan(shop, planned)


def _why_nothing(scope: Scope) -> str:
    """Return the one line that stands in for an empty list of decisions."""
    shop = scope.shop
    if not (shop.recent & ~shop.pooled).any():
        return "Nothing on sale has sold twice, so there is nothing to restock, swap or reprice."
    fixed = shop.price_fixed[scope.today.offered.any(axis=0)].all()
    return (
        f"No change is sound enough to advise{', and no price has ever changed' if fixed else ''}. "
        "A price test would teach most: see Test (--design decisions, in hicoab test design)."
    )


def _why_prices_stay(scope: Scope) -> str:
    shop, family = scope.shop, scope.conventions.family
    movable = scope.today.offered & ~shop.price_held & ~shop.price_fixed
    if not movable.any():
        return "History cannot say what a new price would do. A price trial would measure it."
    if not (movable & ~by_family(family, np.logical_or, scope.untouchable)[:, family]).any():
        return "Every product is locked, on promotion, or shares its price with one that is."
    return "No other price near today's has one of your endings, and lies within those on record."


def rollout_notes(scope: Scope, planned: Shelves, leading: int) -> Iterator[str]:
    """Yield the notes on confirmed changes, which the `leading` decisions roll out."""
    if leading:
        first = "decision rolls" if leading == 1 else f"{leading:,} decisions roll"
        yield f"The first {first} out what a test confirmed, at the tested prices."
    if (left := lacking(scope, planned)).any():
        yield (
            f"Not rolled out on {counted(int(left.sum()), 'line')}, where a promotion, a rule, a "
            "choice of yours or a later price is in the way: "
            f"{scope.shop.listed(np.any(left, axis=0))}."
        )
    if scope.held.any():
        yield "What a test confirmed is moved no further for a year. To go further, test again."


def _on_any_plan(shop: Shop, planned: Shelves) -> Iterator[str]:
    now = shop.current.offered
    added = (planned.offered & ~now).any(axis=0)
    if (returning := added & (now.sum(axis=0) <= FEW * shop.trading.sum())).any():
        yield f"On few or no shelves now, so check supply: {shop.listed(returning)}."
    if not shop.range_varied:
        yield "The range never varied, so it changes only where a rule says so."
    if shop.history.buyer_regions:
        yield "Locations are buyers' regions, so they share one range and price list."
    if (pooled := now.any(axis=0) & shop.pooled).any():
        yield f"Left as they are: {shop.listed(pooled)}."
    if closed := int((~shop.trading).sum()):
        yield f"No plan for {counted(closed, 'location')} with no recent sales."

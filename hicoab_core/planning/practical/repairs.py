"""The fewest moves that bring today's shelves within the user's rules."""

from dataclasses import replace

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.errors import InputError
from hicoab_core.planning.binding import workable_limits
from hicoab_core.planning.changes import NO_PARTNER, partners
from hicoab_core.planning.decisions import ActionKind
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.practical.moves import Move
from hicoab_core.planning.rulebook import Rulebook
from hicoab_core.planning.selection import NoShelfError, select
from hicoab_core.planning.shop import Shop


def repairs(
    rulebook: Rulebook, category: str, joinable: Bools, lawful: Floats
) -> tuple[Limits, tuple[Move, ...]]:
    """Return the limits on the range, and the moves that the rules demand.

    `joinable` (L, J) marks the lines that could be added. `lawful` (L, J) is each line's price once
    it obeys the rules, or NaN where that is out of reach. Swaps stay within `category` if they can.
    """
    shop = rulebook.shop
    now, price = shop.current.offered, shop.current.price
    unpriced = np.isnan(lawful)
    try:
        limits = _range_limits(rulebook, (now | joinable) & ~unpriced)
    except InputError as error:
        # If the rules still conflict with these lines allowed, that error is the one to give.
        _range_limits(rulebook, now | joinable)
        broken = (c.words for c in rulebook.clauses if (c.price_excess(price) * unpriced).any())
        raise InputError(
            f"These rules conflict: {shop.listed(np.any(unpriced, axis=0))} must be stocked, and "
            f"cannot obey “{'”; “'.join(broken)}” within the largest price move. "
            "Loosen one of them."
        ) from error
    offered = now
    if not limits.admit(limits.unchanged()).all():
        offered = _nearest_range(limits, category)
    kept = now & offered
    ways: dict[ActionKind, Bools] = {"raise": lawful > price, "cut": lawful < price}
    new_prices = (
        Move(kind, (j,), (), lawful[:, j], (way & kept)[:, j])
        for kind, way in ways.items()
        for j in np.flatnonzero((way & kept).any(axis=0)).tolist()
    )
    joining = replace(shop.current, price=np.where(offered & ~now, lawful, price))
    return limits, (*range_moves(replace(shop, current=joining), offered, category), *new_prices)


def _range_limits(rulebook: Rulebook, allowed: Bools) -> Limits:
    shop = replace(rulebook.shop, allowed=allowed)
    limits = Limits.of(shop, rulebook.rules)
    if limits.admit(limits.unchanged()).all():
        return limits
    return workable_limits(shop, rulebook.rules)


def _nearest_range(limits: Limits, category: str) -> Bools:
    """Return the range that obeys the limits with the fewest changes to today's, shape (L, J).

    Keeping a product is worth 2 and adding one −2. Its rank in recent sales adds less than 1 either
    way, so it only chooses between equally many changes.
    """
    shop, now = limits.shop, limits.shop.current.offered
    lines = shop.history.lines
    lately = lines[lines["period"] >= lines["period"].quantile(0.75)]
    sales = lately.groupby("product")["revenue"].mean().reindex(range(now.shape[1]), fill_value=0)
    values = (np.where(now, 2, -2) + sales.rank(pct=True).to_numpy() - 0.5)[..., None]
    values = np.broadcast_to(values, limits.valid.shape)
    try:
        choice = select(Limits.of(shop, replace(limits.rules, swap_within=category)), values)
    except NoShelfError:
        choice = select(limits, values)
    return limits.shelves(
        np.where(limits.admit(limits.unchanged())[:, None], limits.unchanged(), choice)
    ).offered


def range_moves(shop: Shop, offered: Bools, category: str) -> list[Move]:
    """Return the moves from today's range to `offered`, swapping within a `category` first."""
    now, price = shop.current.offered, shop.current.price
    added, dropped = offered & ~now, now & ~offered
    partner = np.full(now.shape, NO_PARTNER)
    for members in shop.groups(category) if category and added.any() else ():
        partner = np.maximum(
            partner, partners(shop.usual_price, added & members, dropped & members)
        )
    single = partner == NO_PARTNER
    partner = np.maximum(partner, partners(shop.usual_price, added & single, dropped & single))
    moves = []
    for product in np.flatnonzero(added.any(axis=0)).tolist():
        for other in np.unique(partner[added[:, product], product]).tolist():
            where = added[:, product] & (partner[:, product] == other)
            kind: ActionKind = "add" if other == NO_PARTNER else "swap"
            going = (other,) if kind == "swap" else ()
            moves.append(Move(kind, going, (product,), price[:, product], where))
    alone = dropped & (partner == NO_PARTNER)
    drops = np.flatnonzero(alone.any(axis=0)).tolist()
    return moves + [Move("drop", (j,), (), price[:, j], alone[:, j]) for j in drops]

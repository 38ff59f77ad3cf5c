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
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.selection import NoShelfError, select
from hicoab_core.planning.shop import Shop


def repairs(
    shop: Shop, rules: Rules, category: str, joinable: Bools, lawful: Floats
) -> tuple[Limits, tuple[Move, ...]]:
    """The limits on the range, and the moves that they and the margin floor demand.

    `lawful` (L, J) is each line's price once it keeps the floor: NaN where that is out of reach.
    """
    now = shop.current.offered
    unpriced = np.isnan(lawful)
    try:
        limits = _range_limits(shop, rules, (now | joinable) & ~unpriced)
    except InputError as error:
        # If the rules still conflict with these lines allowed, that error is the one to give.
        _range_limits(shop, rules, now | joinable)
        raise InputError(
            f"These rules conflict: {shop.listed(np.any(unpriced, axis=0))} must be stocked, and "
            "cannot reach the margin floor within the largest price move. Loosen one of them."
        ) from error
    offered = now
    if not limits.admit(limits.unchanged()).all():
        offered = _nearest_range(limits, category)
    raised = now & offered & (lawful > shop.current.price)
    rises = (
        Move("raise", (j,), (), lawful[:, j], raised[:, j])
        for j in np.flatnonzero(raised.any(axis=0)).tolist()
    )
    return limits, (*range_moves(shop, offered, category), *rises)


def _range_limits(shop: Shop, rules: Rules, allowed: Bools) -> Limits:
    on_range = replace(
        rules,
        price_step=None,
        price_endings=(),
        margin_floor=None,
        promotion_budget=None,
        one_shelf=False,
    )
    # With every price fixed, a product's one option is to be stocked as it is.
    fixed = replace(shop, price_low=shop.usual_price, price_high=shop.usual_price, allowed=allowed)
    limits = Limits.of(fixed, on_range, rungs=1)
    return limits if limits.admit(limits.unchanged()).all() else workable_limits(fixed, on_range, 1)


def _nearest_range(limits: Limits, category: str) -> Bools:
    """Each change costs more than any product is worth, so worth only chooses between changes."""
    shop, now = limits.shop, limits.shop.current.offered
    lines = shop.history.lines
    lately = lines[lines["period"] >= lines["period"].quantile(0.75)]
    sales = lately.groupby("product")["revenue"].mean().reindex(range(now.shape[1]), fill_value=0)
    values = (np.where(now, 2, -2) + sales.rank(pct=True).to_numpy() - 0.5)[..., None]
    values = np.broadcast_to(values, limits.valid.shape)
    try:
        choice = select(Limits.of(shop, replace(limits.rules, swap_within=category), 1), values)
    except NoShelfError:
        choice = select(limits, values)
    return limits.shelves(
        np.where(limits.admit(limits.unchanged())[:, None], limits.unchanged(), choice)
    ).offered


def range_moves(shop: Shop, offered: Bools, category: str) -> list[Move]:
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
            moves.append(
                Move(kind, (other,) * (kind == "swap"), (product,), price[:, product], where)
            )
    alone = dropped & (partner == NO_PARTNER)
    drops = np.flatnonzero(alone.any(axis=0)).tolist()
    return moves + [Move("drop", (j,), (), price[:, j], alone[:, j]) for j in drops]

"""What a plan did that its reader might not expect."""

import re

import numpy as np

from hicoab_core.features.shelves import Shelves
from hicoab_core.planning.clauses import clauses
from hicoab_core.planning.limits import Limits, stockable
from hicoab_core.sales.summary import counted

FEW = 0.05
AISLE = re.compile(r"(?:product)?[ _]?(?:category|department|aisle)", re.IGNORECASE)


def plan_notes(limits: Limits, planned: Shelves) -> tuple[str, ...]:
    shop, rules = limits.shop, limits.rules
    now, wanted = shop.current.offered, stockable(shop, clauses(shop, rules))
    unpriced = np.any(now & wanted & ~np.any(limits.valid, axis=2), axis=0)
    strayed = (now & planned.offered & ~shop.pooled & ~limits.valid[..., 0]).sum()
    returning = planned.offered.any(axis=0) & (now.sum(axis=0) <= FEW * shop.trading.sum())
    held = planned.offered.any(axis=0) & shop.price_held & ~shop.pooled
    pooled = now.any(axis=0) & shop.pooled
    closed = int((~shop.trading).sum())
    reshaped = _reshaped_by(limits, planned)
    notes = [
        (unpriced.any(), f"Dropped where no price obeys the rules: {shop.listed(unpriced)}."),
        (
            strayed,
            f"The price rules forced a change on {counted(strayed, 'line')}, whatever it earns. "
            "A deep promotional price in the last period is the usual cause.",
        ),
        (returning.any(), f"On few or no shelves now, so check supply: {shop.listed(returning)}."),
        (
            held.any(),
            f"History does not show a response to the price of {shop.listed(held)}, "
            "so the plan does not choose it.",
        ),
        (
            reshaped,
            f"Some swaps move a slot from one {reshaped} to another. If the shelves do not allow "
            f"that, set the rule that keeps swaps within a {reshaped}.",
        ),
        (not shop.range_varied, "The range never varied, so it changes only where a rule says so."),
        (
            rules.promotion_budget is None and shop.promotions.movable.any(),
            "Promotions stay as in the last period. Set a promotion budget to have them planned.",
        ),
        (pooled.any(), f"Left as they are: {shop.listed(pooled)}."),
        (closed, f"No plan for {counted(closed, 'location')} with no recent sales."),
    ]
    return tuple(words for applies, words in notes if applies)


def _reshaped_by(limits: Limits, planned: Shelves) -> str:
    """An attribute that names a part of the shop, if the plan moves slots between its values."""
    shop = limits.shop
    for attribute in filter(AISLE.fullmatch, shop.history.products.columns):
        members = shop.groups(attribute).T.astype(np.int64)
        growth = planned.offered @ members - shop.current.offered @ members
        if ((growth > 0).any(axis=1) & (growth < 0).any(axis=1)).any():
            return attribute
    return ""

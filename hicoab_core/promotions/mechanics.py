"""What a shop's levers say about a promotion, and which brand and category a product is in."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.demand.lines import LineSpec, line_levers
from hicoab_core.features.categories import attribute_labels
from hicoab_core.features.columns import readable
from hicoab_core.sales import vocabulary
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import Offers, SalesHistory

BARE_CUT = "Price cut only"
# A flag that was averaged over days or orders is on from this share of them.
FLAG_IS_ON = 0.3
# A flag only restates the price if this share of its lines are below their regular price.
NEARLY_ALWAYS = 0.9
# A promotion's mechanic names the levers that ran in this share of its locations.
WIDELY_USED = 0.4

_SUPPORT = re.compile(
    r"\b(?:feat\w*|disp|display\w*|flyer|leaflet|circular|mailer|advert\w*|ads?|end\s?cap|"
    r"catalog\w*|newsletter|e\s?mail|placement)\b|werbung"
)
_CLEARANCE = re.compile(r"\b(?:clearance|markdown|reduced|discounted (?:ratio|share))\b")
_SUPPLIER = re.compile(r"\b(?:supplier|vendor|manufacturer|maker|brand|marke)\b|品牌")


@dataclass(frozen=True, eq=False)
class Mechanics:
    """The meaning of each lever. All arrays are by lever.

    Attributes
    ----------
    switched
        Levers that were both on and off. The rest, such as shelf space, are no promotion.
    support
        Those that take up a slot and work beside the price, such as a feature or a display.
    clearance
        Those that mark stock being sold off.
    rate_scale
        For a discount rate that the price already holds, what it is at 100% off. Otherwise zero.
    """

    names: tuple[str, ...]
    switched: Bools
    support: Bools
    clearance: Bools
    rate_scale: Floats
    threshold: Floats

    @classmethod
    def learn(cls, reading: Reading, offers: Offers) -> "Mechanics":
        history = reading.history
        names, levers = tuple(map(str, history.levers.columns)), offers.levers

        def named(cue: re.Pattern[str]) -> Bools:
            return np.array([vocabulary.says(name, cue) for name in names], dtype=bool)

        largest = np.abs(levers).max(axis=0, initial=0)
        like_rate = np.array([vocabulary.names_a_discount_rate(name) for name in names], bool)
        is_flag = np.isin(levers, (0, 1)).all(axis=0)
        is_rate = like_rate & ~is_flag
        if is_rate.any() and "price" in reading.options.roles.values():
            # A price that the file states may be the one before the discount.
            apart = set(line_levers(history, LineSpec())) - {reading.discount_lever}
            is_rate &= ~np.isin(names, list(apart))
        threshold = np.where((largest <= 1) & ~like_rate, FLAG_IS_ON, 1e-9)
        on = np.abs(levers) >= threshold
        switched = on.any(axis=0) & ~on.all(axis=0) | is_rate
        cheaper = (offers.price < offers.regular) @ on.astype(np.float32)
        restates = is_rate | (cheaper >= NEARLY_ALWAYS * on.sum(axis=0)) & ~named(_SUPPORT)
        clearance = switched & named(_CLEARANCE) & ~is_rate
        support = switched & ~restates & ~clearance
        rate_scale = is_rate * np.where(largest > 1, 100.0, 1.0)
        return cls(names, switched, support, clearance, rate_scale, threshold)

    @property
    def support_names(self) -> list[str]:
        return [self.names[at] for at in np.flatnonzero(self.support)]

    def on(self, levers: Floats) -> Bools:
        return (np.abs(levers) >= self.threshold) & self.switched

    def supported(self, levers: Floats) -> Bools:
        """Return which of the support levers are on, on the last axis."""
        return self.on(levers)[..., self.support]

    def codes(self, shares: Floats | Bools) -> Ints:
        """Return a number for each mechanic, from the share of locations with each support."""
        return (shares >= WIDELY_USED) @ 2 ** np.arange(self.support.sum())

    def used_by(self, code: int) -> Bools:
        """Return the levers of a mechanic. A bare cut has those that only restate the price."""
        used = np.zeros(len(self.names), dtype=bool)
        used[self.support] = code >> np.arange(self.support.sum()) & 1
        return used | self.switched & ~self.support & ~self.clearance

    def name(self, code: int) -> str:
        """Return a mechanic in the user's words, such as "Feature and display"."""
        used = [readable(name) for at, name in enumerate(self.support_names) if code >> at & 1]
        return " and ".join([*used[:1], *map(str.lower, used[1:])]) or BARE_CUT

    def with_rates(self, offers: Offers) -> Offers:
        """Return `offers` with the regular prices that a discount column implies."""
        if not self.rate_scale.any():
            return offers
        at = int(self.rate_scale.argmax())
        rate = np.minimum(np.abs(offers.levers[:, at]) / self.rate_scale[at], 0.95)
        return replace(
            offers, regular=np.where(rate > 0, offers.price / (1 - rate), offers.regular)
        )

    def without(self, offers: Offers, lines: Bools) -> Offers:
        """Return `offers` with these lines at their regular price and no promotion lever."""
        return replace(
            offers,
            price=np.where(lines, offers.regular, offers.price),
            levers=np.where(lines[:, None] & self.switched, 0.0, offers.levers),
        )


def suppliers(history: SalesHistory) -> pd.Series:
    """Return each product's supplier or brand, by position. It is empty text where unknown."""
    words = history.products.select_dtypes(exclude="number")
    named = (str(name) for name in words if vocabulary.says(str(name), _SUPPLIER))
    return attribute_labels(history, next(named, ""))

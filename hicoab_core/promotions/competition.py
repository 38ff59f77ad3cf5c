"""One promotion's effect on its own line and on its rivals, with all else as it is.

Asking the model about each promotion in turn would take a pass over the sales for every product.
So it is asked twice, with all promotions and with none, and the difference is shared out: when
the attraction of a group of rivals rises by a factor ρ, each of its lines keeps ρ^exponent of its
units. The groups are the nest, the category and the shelf, and the exponents are fitted to the
model's own answers.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.demand.model import LineModel
from hicoab_core.demand.shares.likelihood import attraction
from hicoab_core.demand.shares.model import EncodedOffers, nests
from hicoab_core.features.categories import categories
from hicoab_core.promotions.finding import PromotedOffers
from hicoab_core.sales.history import Offers, SalesHistory

_TINY = 1e-12


class Push(NamedTuple):
    """The model's units for promoted lines, and their `baseline` without the promotion.

    `lost` has a row for each grouping of rivals: the share of their sales that each line takes.
    """

    units: Floats
    baseline: Floats
    lost: Floats


class Competition:
    """How promoted lines take sales from their nest, their category and the whole shelf.

    `units` are the model's by line, and `plain` the same with no promotion, both before any dip.
    """

    def __init__(
        self,
        model: LineModel,
        history: SalesHistory,
        marked: PromotedOffers,
        exponents: Floats | None = None,
    ) -> None:
        self._model, self._history, offers = model, history, marked.offers
        self._plain_offers = marked.mechanics.without(offers, marked.promoted)
        self.units = model.undipped_units(history, offers) + _TINY
        self.plain = model.undipped_units(history, self._plain_offers) + _TINY
        self.boost = np.ones(len(offers))
        if len(marked.lines):
            self.boost[marked.lines] = self.boost_of(marked.lines, offers.take(marked.lines))
        nest, cell = nests(history, model.shares.nesting.attribute), offers.cells()[2]
        groups = nest, pd.factorize(categories(history))[0], np.zeros_like(nest)
        self._groups = [cell * (group.max() + 1) + group[offers.product] for group in groups]
        self._attraction = self._totals(self.plain * self.boost)
        self.exponents = self._fitted_exponents() if exponents is None else exponents

    def boost_of(self, lines: Ints, terms: Offers) -> Floats:
        """Return how many times as attractive `lines` are on these `terms` as with no promotion."""
        shares, both = self._model.shares, terms.followed_by(self._plain_offers.take(lines))
        lasting, passing, _ = shares.utilities(EncodedOffers(shares.frame, self._history, both))
        promoted, plain = np.split(attraction((lasting + passing).astype(float)), 2)
        return promoted / plain

    def push(self, lines: Ints, boost: Floats) -> Push:
        """Return what each of `lines` does with this `boost`, in place of its present one."""
        plain, now, power = self.plain[lines], self.boost[lines], self.exponents[:, None]
        present = self._attraction[:, lines]
        without = np.maximum(present - plain * (now - 1), _TINY)
        kept_now = (present / without) ** power
        kept = (1 + plain * (boost - 1) / without) ** power
        baseline = self.units[lines] / now / kept_now.prod(axis=0)
        return Push(baseline * boost * kept.prod(axis=0), baseline, (1 - kept) / kept_now)

    def taken(self, lines: Ints, push: Push, price: Floats, margin: Floats) -> list[Floats]:
        """Return the units, revenue and profit that each of `lines` takes from its rivals."""
        amounts = (self.units * worth for worth in (1.0, price, margin))
        return [(push.lost * (self._totals(a, lines) - a[lines])).sum(axis=0) for a in amounts]

    def _totals(self, amounts: Floats, lines: Ints | slice = slice(None)) -> Floats:
        return np.array([sum_by(group, amounts)[group[lines]] for group in self._groups])

    def _fitted_exponents(self) -> Floats:
        rise = np.log(self._attraction / self._totals(self.plain))
        kept = np.log(self.units / (self.plain * self.boost))
        weighted = rise * self.units
        return np.linalg.lstsq(weighted @ rise.T, weighted @ kept, rcond=1e-6)[0]

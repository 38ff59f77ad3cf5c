"""One promotion's effect on its own line and on its rivals, with all else as it is.

Asking the model about each promotion in turn would take a pass over the sales for every product.
So it is asked twice, with all promotions and with none, and the difference is shared out: when
the attraction of a group of rivals rises by a factor ρ, each of its lines keeps ρ^exponent of its
units. The exponents are fitted to the model's own answers.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.demand.model import LineModel
from hicoab_core.promotions import model_reading
from hicoab_core.promotions.finding import PromotedOffers
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers

_TINY = 1e-12


class Push(NamedTuple):
    """The model's units for promoted lines, and their `baseline` without the promotion.

    `lost` has a row for each grouping of rivals: the share of their sales that each line takes.
    """

    units: Floats
    baseline: Floats
    lost: Floats


class Competition:
    """The model's `units` for each line of some offers, and its `plain` units with no promotion."""

    def __init__(
        self,
        model: LineModel,
        history: SalesHistory,
        marked: PromotedOffers,
        exponents: Floats | None = None,
    ) -> None:
        """`exponents` are fitted to these offers unless they are given."""
        self._model, self._history, self._offers = model, history, marked.offers
        self.plain_offers = marked.mechanics.without(marked.offers, marked.promoted)
        self.units = model_reading.expected_units(model, history, marked.offers) + _TINY
        self.boost = np.ones(len(self.units))
        self.boost[marked.lines] = self.boost_of(marked.lines, marked.offers.take(marked.lines))
        self.exponents = self._fitted_exponents() if exponents is None else exponents

    @cached_property
    def plain(self) -> Floats:
        return model_reading.expected_units(self._model, self._history, self.plain_offers) + _TINY

    @cached_property
    def _groups(self) -> list[Ints]:
        cell, product = self._offers.cells()[2], self._offers.product
        groups = model_reading.rival_groups(self._model, self._history)
        return [cell * (group.max() + 1) + group[product] for group in groups]

    @cached_property
    def _attraction(self) -> Floats:
        return self._totals(self.plain * self.boost)

    def boost_of(self, lines: Ints, terms: Offers) -> Floats:
        """Return how many times as attractive `lines` are on these `terms` as with no promotion."""
        if not len(lines):
            return np.zeros(0)
        both = terms.followed_by(self.plain_offers.take(lines))
        promoted, plain = np.split(
            model_reading.own_attraction(self._model, self._history, both), 2
        )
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

    def taken(self, lines: Ints, push: Push, amounts: Floats) -> Floats:
        """Return how much of the rivals' `amounts`, such as their profit, each line takes."""
        return (push.lost * (self._totals(amounts, lines) - amounts[lines])).sum(axis=0)

    def _totals(self, amounts: Floats, lines: Ints | slice = slice(None)) -> Floats:
        return np.array([sum_by(group, amounts)[group[lines]] for group in self._groups])

    def _fitted_exponents(self) -> Floats:
        rise = np.log(self._attraction / self._totals(self.plain))
        kept = np.log(self.units / (self.plain * self.boost))
        weighted = rise * self.units
        return np.linalg.lstsq(weighted @ rise.T, weighted @ kept, rcond=1e-6)[0]

"""The dip after a promotion, as units that shoppers bought ahead: equation (13)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal, sparse

from hicoab_core.arrays import Floats, Ints, numbered, sum_by
from hicoab_core.demand import priors
from hicoab_core.demand.price_sources import SWEEPS, FixedEffects
from hicoab_core.demand.shares.model import EncodedOffers, nests
from hicoab_core.demand.totals.panel import knot_spacing, summing
from hicoab_core.features.categories import category_attribute
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers, SalesHistory

# However full the pantry, a line keeps this share of its sales.
LEAST_KEPT = 0.2


@dataclass(frozen=True)
class Borrowing:
    """The shares of a promoted line's extra units that are sold less in later periods.

    `own` is lost by the line itself, and `shared` by its whole category at that location, as when
    any brand would have done. Of what is still to be lost, `kept` remains after each period.
    """

    own: float
    shared: float
    kept: float

    @classmethod
    def learn(
        cls, encoded: EncodedOffers, nested_by: str | None, undipped: Floats, extra: Floats
    ) -> "Borrowing":
        """Regress what lines, and then categories, fell short by on their earlier `extra` units.

        `undipped` are the units that the lines would sell with no dip.
        """
        alone = cls._learn_own(encoded, nested_by, undipped, extra)
        offers, history = encoded.offers, encoded.history
        fitted = undipped - alone.dip(history, offers, undipped, extra)
        drawn = _drawn_from_pantry(offers, extra, alone.kept)
        sold = np.where(offers.ran_out > 0, fitted, np.maximum(offers.units, 0))
        return replace(alone, shared=_shared_dip(history, offers, fitted, (extra, drawn, sold)))

    @classmethod
    def _learn_own(
        cls, encoded: EncodedOffers, nested_by: str | None, undipped: Floats, extra: Floats
    ) -> "Borrowing":
        """Compare each line with its rivals on the same shelf, at each speed of using up stock."""
        offers, cell = encoded.offers, encoded.cell
        in_stock = offers.ran_out == 0
        sold, fitted = (units * in_stock for units in (np.maximum(offers.units, 0), undipped))
        fitted = fitted * (sum_by(cell, sold) / (sum_by(cell, fitted) + 1e-12))[cell]
        effects = FixedEffects(encoded, nested_by, sold, fitted)
        days = 365.25 / PERIODS_PER_YEAR[encoded.history.period_length]
        rates = 0.5 ** (days / np.array(priors.PANTRY_HALF_LIVES))
        # These absorb any misfit in the promotions themselves, which often run for several periods.
        controls = [extra / undipped, offers.cut, offers.cut < 0, *offers.levers.T]
        pantries = [_drawn_from_pantry(offers, extra, kept) / undipped for kept in rates]
        left = effects.removed(np.array([*controls, *pantries, effects.residual], np.float32).T)
        held, left = np.split(left.astype(float), [len(controls)], axis=1)
        weighted = held.T * effects.weight
        left -= held @ np.linalg.lstsq(weighted @ held, weighted @ left, rcond=1e-8)[0]
        pantry, residual = left[:, :-1], left[:, -1]
        scores = effects.weight * residual @ pantry
        best = int(np.argmin(scores / np.sqrt(effects.weight @ pantry**2 + 1e-9)))
        own = _lost_share(pantry[:, best], residual, effects.weight, effects.by_cluster)
        return cls(own, 0.0, float(rates[best]))

    def dip(self, history: SalesHistory, offers: Offers, undipped: Floats, extra: Floats) -> Floats:
        """Return the units that each line loses to the earlier promotions among `offers`."""
        drawn = _drawn_from_pantry(offers, extra, self.kept)
        group = _category_cells(history, offers)
        of_category = undipped * (sum_by(group, drawn) / (sum_by(group, undipped) + 1e-300))[group]
        return np.minimum(self.own * drawn + self.shared * of_category, (1 - LEAST_KEPT) * undipped)


def unpromoted(offers: Offers) -> Offers:
    """Return `offers` with no temporary cuts and no levers."""
    price = np.where(offers.cut < 0, offers.regular, offers.price)
    return replace(offers, price=price, levers=np.zeros_like(offers.levers))


def _category_cells(history: SalesHistory, offers: Offers) -> Ints:
    """Number each category in each cell, and return each line's number."""
    category = nests(history, category_attribute(history) or None)
    return numbered(offers.cells()[2] * (category.max() + 1) + category[offers.product])[1]


def _shared_dip(
    history: SalesHistory, offers: Offers, fitted: Floats, units: tuple[Floats, Floats, Floats]
) -> float:
    """Return the share of earlier extra units that whole categories lose.

    `units` are each line's extra units, those drawn from its pantry, and those sold. A category is
    compared with its own half-year, and with the others on its shelf if there are any.
    """
    group = _category_cells(history, offers)
    row = np.unique(group, return_index=True)[1]
    category = nests(history, category_attribute(history) or None)[offers.product[row]]
    count, period, weight = category.max() + 1, offers.period[row], sum_by(group, fitted) + 1e-12
    left = np.column_stack([sum_by(group, values) / weight for values in units])
    stretch = (period // knot_spacing(history)).astype(int)
    keys = [offers.location[row] * count + category, stretch * count + category]
    keys += [offers.cells()[2][row]] if count > 1 else []
    for key in keys * SWEEPS:
        left -= (summing(key, weight) @ left / (sum_by(key, weight)[:, None] + 1e-12))[key]
    extra, left = left[:, :1], left[:, 1:]
    left -= extra * (weight @ (extra * left) / (weight @ extra**2 + 1e-9))
    month = period // priors.TRACK_PERIODS[history.period_length]
    return _lost_share(left[:, 0], left[:, 1], weight, summing(month, np.ones(len(row))))


def _lost_share(
    pantry: Floats, residual: Floats, weight: Floats, clusters: sparse.csc_array
) -> float:
    """Return minus the slope of `residual` on `pantry`, shrunk by its clustered error to 0 to 1."""
    information = weight @ pantry**2 + 1e-9
    slope = weight @ (pantry * residual) / information
    scores = clusters @ (weight * pantry * (residual - slope * pantry))
    measured = priors.Normal(-float(slope), np.sqrt(scores @ scores + 1e-9) / information)
    return float(np.clip(priors.BORROWED_SHARE.given(measured).mean, 0, 1))


def _drawn_from_pantry(offers: Offers, bought: Floats, kept: float) -> Floats:
    """Spread what each line `bought` over its later periods, in parts that fade and sum to it."""
    _, pair = np.unique(offers.pairs(), return_inverse=True)
    period = offers.period - offers.period[0]
    grid = np.zeros((pair.max() + 1, period[-1] + 1), np.float32)
    grid[pair, period] = bought
    return signal.lfilter([0, 1 - kept], [1, -kept], grid)[pair, period]

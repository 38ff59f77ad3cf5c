"""From a share model's lines to the cells whose totals are modelled."""

import numpy as np

from hicoab_core.arrays import Floats, sum_by
from hicoab_core.demand import priors
from hicoab_core.demand.shares.model import EncodedOffers, LineFrame, ShareModel
from hicoab_core.demand.totals.model import ShelfTotals
from hicoab_core.demand.totals.panel import sums
from hicoab_core.demand.totals.substitution import shelf_indices


def control_spreads(frame: LineFrame) -> Floats:
    kinds = [column.kind for column in frame.contexts.columns]
    return np.array([priors.CONTROL_SPREADS[kind] for kind in kinds if kind in frame.control_kinds])


def controls(frame: LineFrame, encoded_contexts: Floats) -> Floats:
    moves_totals = [column.kind in frame.control_kinds for column in frame.contexts.columns]
    return (encoded_contexts - frame.context_centre)[:, moves_totals]


def spillovers(frame: LineFrame, price: Floats, usual_price: Floats, levers: Floats) -> Floats:
    """What a line adds to its shelf's averages: its price move, its price level and its levers."""
    lines = frame.lines
    widest = lines.guards.widest_curve
    move = np.clip(np.log(price / usual_price), -widest, widest)
    level = np.broadcast_to(np.log(usual_price / lines.typical_price), move.shape)
    scaled = levers[..., lines.lever_positions] / lines.lever_scale
    return np.concatenate([move[..., None], level[..., None], scaled], axis=-1)


class CellBuilder:
    """Holds what does not depend on the share model, since many models read the same offers."""

    def __init__(self, frame: LineFrame, encoded: EncodedOffers) -> None:
        offers = encoded.offers
        self.encoded = encoded
        count = np.bincount(encoded.cell)
        usual_price = encoded.usual_price[offers.product]
        added = spillovers(frame, offers.price, usual_price, offers.levers)
        self.means = sums(encoded.cell, added) / count[:, None]
        self.move = added[:, 0].copy()
        self.revenue = sum_by(encoded.cell, offers.revenue)
        self.controls = controls(frame, encoded.contexts)[encoded.context_row]

    def cells(self, shares: ShareModel) -> ShelfTotals:
        encoded, offers = self.encoded, self.encoded.offers
        pull, standing = shares.pull_and_standing(encoded)
        moved, whole = (sum_by(encoded.cell, standing * by) for by in (self.move, 1.0))
        averages = np.column_stack([moved / whole, self.means])
        units, revenue, cost = (
            sum_by(encoded.cell, pull * worth) for worth in (1.0, offers.price, offers.cost)
        )
        return ShelfTotals(
            period=encoded.cell_period,
            location=encoded.cell_location,
            revenue=self.revenue,
            margin=1 - cost / revenue,
            indices=shelf_indices(revenue, units, averages),
            controls=self.controls,
        )

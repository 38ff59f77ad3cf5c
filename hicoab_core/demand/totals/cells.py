"""From a share model's lines to the columns of equation (5), a row for each cell."""

from dataclasses import dataclass, fields, replace

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints, sum_by
from hicoab_core.demand import priors
from hicoab_core.demand.shares.likelihood import attraction
from hicoab_core.demand.shares.likelihood import pull as nested_pull
from hicoab_core.demand.shares.model import EncodedOffers, LineFrame, ShareModel
from hicoab_core.demand.terms import AFTER_CUT, BLIP, CUT
from hicoab_core.demand.totals.substitution import shelf_indices


@dataclass(frozen=True, eq=False)
class ShelfTotals:
    """Each location in each period, with its shelf indices and its other known conditions.

    `margin` is the expected profit on each unit of revenue. `passing` explains a total but is no
    part of a plan: brief gaps, blips, the pull of passing terms, cuts and earlier cuts.
    """

    period: Ints
    location: Ints
    revenue: Floats
    margin: Floats
    indices: Floats
    controls: Floats
    passing: Floats
    size: Floats

    def take(self, rows: Bools | Ints) -> "ShelfTotals":
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def without_actions(self) -> "ShelfTotals":
        return replace(self, indices=self.indices[:, :0], passing=self.passing[:, :0])


def control_spreads(frame: LineFrame) -> Floats:
    """Return the prior standard deviation of each control's coefficient."""
    kinds = [column.kind for column in frame.contexts.columns]
    return np.array([priors.CONTROL_SPREADS[kind] for kind in kinds if kind in frame.control_kinds])


def controls(frame: LineFrame, encoded_contexts: Floats) -> Floats:
    """Return the centred context columns that may move a total, such as holidays."""
    moves_totals = [column.kind in frame.control_kinds for column in frame.contexts.columns]
    return (encoded_contexts - frame.context_centre)[:, moves_totals]


def spillovers(frame: LineFrame, move: Floats, usual_price: Floats, levers: Floats) -> list[Floats]:
    """What a line adds to its shelf's averages: its log price move, price level and levers."""
    lines = frame.lines
    widest = lines.guards.widest_curve
    scaled = zip(lines.lever_positions, lines.lever_scale, strict=True)
    return [
        np.minimum(np.maximum(move, -widest), widest),
        np.log(usual_price / lines.typical_price),
        *(levers[..., at] / scale for at, scale in scaled),
    ]


class CellBuilder:
    """Sums lines into cells, caching what is the same for every share model of these offers."""

    def __init__(self, frame: LineFrame, encoded: EncodedOffers) -> None:
        offers = encoded.offers
        self.encoded = encoded
        count = np.bincount(encoded.cell)
        usual_price = encoded.usual_price[offers.product]
        added = spillovers(
            frame, np.log(encoded.real_price / usual_price), usual_price, offers.levers
        )
        self._by_cell = encoded.grouping(None).by_nest
        self.means = np.hstack([self._by_cell(column) for column in added]) / count[:, None]
        side = dict(
            zip(
                frame.lines.side_terms, encoded.design.side.T * frame.lines.guards.step, strict=True
            )
        )
        passing = [side.get(term, np.zeros(len(offers))) for term in (BLIP, CUT, AFTER_CUT)]
        self.moves = np.array([added[0], *passing], dtype=np.float32)
        self.gaps = _brief_gaps(encoded) if frame.lines.life is not None else None
        self.size = count.astype(float)
        self.revenue = self._by_cell(offers.revenue)[:, 0]
        self._worths = offers.price.astype(np.float32), offers.cost.astype(np.float32)
        self.controls = controls(frame, encoded.contexts)[encoded.context_row]

    def cells(self, shares: ShareModel) -> ShelfTotals:
        return self.cells_and_pull(shares)[0]

    def cells_and_pull(self, shares: ShareModel) -> tuple[ShelfTotals, Floats]:
        """The totals' columns, and each line's units up to a factor shared by its cell."""
        encoded, by_cell = self.encoded, self._by_cell
        lasting, passing, at_usual = shares.utilities(encoded)
        grouping = encoded.grouping(shares.nesting.attribute)
        pull, held = (
            nested_pull(u, at_usual, grouping, shares.nesting) for u in (lasting + passing, lasting)
        )
        standing = attraction(at_usual)
        moved = np.hstack([by_cell(standing * move) for move in self.moves]) / by_cell(standing)
        averages = np.column_stack([moved[:, 0], self.means])
        units, revenue, cost = (by_cell(pull * worth)[:, 0] for worth in (1.0, *self._worths))
        beside = moved[:, :0]
        if self.gaps is not None:
            before, missed = self.gaps
            usual_pull = held[before] / attraction(lasting[before]) * standing[before]
            missing = np.log1p(sum_by(missed, usual_pull, len(units)) / units)
            passing_pull = np.log(units / by_cell(held)[:, 0])
            beside = np.column_stack([missing, moved[:, 1], passing_pull, moved[:, 2:]])
        totals = ShelfTotals(
            period=encoded.cell_period,
            location=encoded.cell_location,
            revenue=self.revenue,
            margin=1 - cost / revenue,
            indices=shelf_indices(revenue, units, averages),
            controls=self.controls,
            passing=beside,
            size=self.size,
        )
        return totals, pull


def _brief_gaps(encoded: EncodedOffers) -> tuple[Ints, Ints]:
    """For each line that is missing only briefly, its row before the gap and the cell it misses."""
    offers = encoded.offers
    cell = np.full((offers.period[-1] + 1, offers.location.max() + 1), -1)
    cell[encoded.cell_period, encoded.cell_location] = np.arange(len(encoded.cell_period))
    last_before, gap = offers.gaps
    rows, cells = [], []
    for ahead in range(1, priors.BRIEF_GAP + 1):
        before = last_before[(gap >= ahead) & (gap <= priors.BRIEF_GAP)]
        missed = cell[offers.period[before] + ahead, offers.location[before]]
        rows.append(before[missed >= 0])
        cells.append(missed[missed >= 0])
    return np.concatenate(rows), np.concatenate(cells)

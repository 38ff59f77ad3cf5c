"""The lines model in one period: the reward of any shelves, and the worth of each option."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints, sum_by
from hicoab_core.demand.shares.design import per_product
from hicoab_core.demand.shares.likelihood import attraction
from hicoab_core.demand.shares.model import ShareModel, price_utility
from hicoab_core.demand.terms import LEADER
from hicoab_core.demand.totals.cells import controls, spillovers
from hicoab_core.demand.totals.model import TotalModel
from hicoab_core.demand.totals.substitution import (
    AVERAGES,
    GROWTH,
    SATURATION,
    SPEND,
    WEIGHTED_MOVE,
    shelf_indices,
    with_saturation,
)
from hicoab_core.sales.history import Offers, Reward, SalesHistory, Shelves

# More than this would leave the cache.
OPTIONS_AT_ONCE = 16_000


@dataclass(frozen=True, eq=False)
class Conditions:
    """What a period's market takes as given. `contexts` is the context encoder's output.

    `novelty` is a draw of how new products differ, in utility, from what their attributes suggest.
    `caution` is the elasticity by which to doubt a rise from the regular price, and then a fall.
    `regular` stands in for today's regular prices, in the period's money. Other prices are in the
    money of the fit's last period.
    """

    usual_price: Floats
    price_low: Floats
    price_high: Floats
    cost: Floats
    contexts: Floats
    traits: Floats
    nest: Ints
    novelty: Floats | float = 0.0
    caution: tuple[float, float] = (0.0, 0.0)
    regular: Floats | None = None


@dataclass(frozen=True, eq=False)
class _Stocked:
    """Shelves summed up. The first five are by offered `line`, and the rest by location.

    `units` and `revenue` are what the lines promise, and `kept` the part of revenue that is reward.
    `halo` is a grid of the utility that complements' prices add, if there are any.
    """

    line: Ints
    location: Ints
    own: Floats
    own_at_usual: Floats
    pull: Floats
    size: Ints
    units: Floats
    revenue: Floats
    standing: Floats
    indices: Floats
    kept: Floats
    halo: Floats | None


@dataclass(frozen=True, eq=False)
class _Margin:
    """What a small change to `shelves` is worth. The last five are grids.

    One more promised unit adds `worth`, and `per_revenue` times its price. `rivals` is the
    attraction of the rest of a line's nest, `rivals_at_usual` the same at usual prices, and
    `rivals_earn` the worth of that attraction. `leads` is what a rise of one in a line's log price
    adds through the products that are bought with it.
    """

    shelves: Shelves
    shelf: _Stocked
    reward: Floats
    per_revenue: Floats
    worth: Floats
    rivals: Floats
    rivals_at_usual: Floats
    rivals_earn: Floats
    leads: Floats


class Market:
    """Predicts the sales of any shelves in one period.

    Grids have shape (locations, products), and options add an axis after those.

    `price_low` and `price_high` bound what history shows; they are equal where price must not move.
    `regular_price` is the price in force without any temporary cut, and `band_centre` the usual
    price at each location.
    """

    def __init__(
        self,
        models: tuple[ShareModel, TotalModel],
        history: SalesHistory,
        period: int,
        reward: Reward,
        known: Conditions,
    ) -> None:
        shares, totals = models
        self._frame = shares.frame
        self._unit_cost = known.cost if reward == "profit" else np.zeros_like(known.cost)
        lines = self._frame.lines
        self._price_level, self._real_usual = lines.price_level(period), known.usual_price
        self.usual_price, self.price_low, self.price_high = (
            self._price_level * price
            for price in (known.usual_price, known.price_low, known.price_high)
        )
        self.cost, self._caution = known.cost, known.caution
        self.regular_price, self.band_centre = (
            self._by_pair(prices, period < lines.last_period)
            for prices in (lines.regular_price, lines.band_centre)
        )
        self.lever_varied = self._frame.lines.lever_varied
        self.contexts = self._frame.theta_contexts(known.contexts)
        self.response = totals.response

        location, product = np.arange(len(history.locations)), np.arange(len(history.products))
        self._product = product
        self._traits = known.traits
        by_product = per_product(self._traits, shares.coefficients)
        slopes = (by_product.reshape(-1, by_product.shape[2]) @ self.contexts.T).T
        slopes = slopes.reshape(len(location), len(product), -1).transpose(2, 0, 1).copy()
        side = per_product(self._traits, shares.side_slopes)
        led = [term is LEADER for term in lines.side_terms]
        self._leader_slopes = side[:, led].sum(axis=1) / lines.guards.step
        side *= lines.lasting_side(product, period)
        slopes[0] += shares.residual_levels(period, location[:, None], product)
        slopes[0] += known.novelty + side.sum(axis=1)
        # (terms, locations, products), for terms that are not centred.
        slopes[0] -= np.tensordot(self._frame.term_centre, slopes, 1)
        self._slopes, self._price_slopes = slopes, by_product[..., 0].T.copy()
        regular = self.regular_price if known.regular is None else known.regular
        self._regular_move = np.log(regular / self.usual_price)
        self._nesting = shares.nesting
        self._nest = known.nest
        self._members = np.eye(self._nest.max() + 1)[self._nest]

        given = controls(self._frame, known.contexts)
        index_count = len(totals.response.mean) - given.shape[1] - totals.passing
        self.coefficients, for_controls = np.split(totals.response.mean, [index_count])
        self._baseline = totals.baseline(history, np.full(len(location), period), location)
        self._baseline += given @ for_controls[: given.shape[1]]
        self._usual_pull = totals.usual_pull[totals.slot(location)]
        self._outside = totals.outside

    def expected(self, shelves: Shelves) -> Floats:
        """Each location's expected reward."""
        return self.outcome(shelves)[0]

    def line_units(self, shelves: Shelves) -> Floats:
        """Expected units, after substitution. They multiply out to `expected`."""
        shelf = self._stocked(shelves)
        scale = self._revenue(shelf.indices) / shelf.revenue
        units = np.zeros(shelves.offered.shape)
        units.ravel()[shelf.line] = shelf.pull * scale.take(shelf.location)
        return units

    def outcome(self, shelves: Shelves) -> tuple[Floats, Floats]:
        """Return each location's expected reward, and the shelf indices behind its total."""
        shelf = self._stocked(shelves)
        return self._revenue(shelf.indices) * shelf.kept, shelf.indices

    def option_values(
        self, shelves: Shelves, price: Floats, levers: Floats, wanted: Bools | None = None
    ) -> Floats:
        """The reward of offering each option rather than not, to first order at `shelves`.

        Lines that are not `wanted` get zero. `levers` may hold one setting for all of a line's.
        """
        grid, options = shelves.offered.shape, price.shape[-1]
        price = np.broadcast_to(price, (*grid, options))
        levers = np.broadcast_to(levers, (*grid, *levers.shape[2:]))
        margin = self._margin(shelves)
        lines = np.arange(shelves.offered.size) if wanted is None else np.flatnonzero(wanted)
        values, step = np.zeros((shelves.offered.size, options)), OPTIONS_AT_ONCE // options + 1
        for start in range(0, len(lines), step):
            line = lines[start : start + step]
            at = np.divmod(line, grid[1])
            # With the lines on the last axis, every operation runs along a long row.
            tried = np.ascontiguousarray(price[at].T), levers[at].swapaxes(0, 1)
            values[line] = self._joining(margin, line, *tried).T
        return values.reshape(price.shape)

    def _margin(self, shelves: Shelves) -> _Margin:
        shelves = replace(shelves, offered=shelves.offered | (shelves.sizes == 0)[:, None])
        shelf = self._stocked(shelves)
        spend, growth, saturation = self.coefficients[[SPEND, GROWTH, SATURATION]]
        odds = (1 - self._outside) * np.exp(shelf.indices[:, GROWTH] - self._usual_pull)
        growth = growth + saturation * (self._outside / (self._outside + odds) - self._outside)
        revenue = self._revenue(shelf.indices)
        reward, per_cost = revenue * shelf.kept, revenue / shelf.revenue
        per_unit = reward * (growth - spend) / shelf.units
        per_revenue = (shelf.kept * spend + 1 - shelf.kept) * per_cost
        own, at_usual = np.zeros((2, *shelves.offered.shape))
        own.ravel()[shelf.line], at_usual.ravel()[shelf.line] = shelf.own, shelf.own_at_usual
        worth = per_unit[:, None] - per_cost[:, None] * self._unit_cost
        earning = own * (worth + per_revenue[:, None] * shelves.price)

        def of_rivals(values: Floats) -> Floats:
            return (values @ self._members).take(self._nest, axis=1) - values

        rivals, usual = (np.maximum(of_rivals(grid), 0) for grid in (own, at_usual))
        rivals_earn, leads = of_rivals(earning), np.zeros_like(own)
        if linked := self._frame.lines.complements:
            # What a rise in a line's utility adds: its own earnings, less what its nest loses.
            crowded = (self._nesting.independence - 1) * own / (rivals + own + 1e-300)
            by_utility = earning + crowded * (earning + rivals_earn)
            by_utility *= self._nesting.crowding(rivals + own, usual + at_usual)
            leads = linked.worth_of_prices(by_utility * self._leader_slopes)
        return _Margin(
            shelves, shelf, reward, per_revenue, worth, rivals, usual, rivals_earn, leads
        )

    def _joining(self, margin: _Margin, line: Ints, price: Floats, levers: Floats) -> Floats:
        """Return what each option adds to the reward, with shape (options, lines).

        That is the worth of its units, less that of the units which it takes from its nest, plus
        what it adds through the shelf's averages and its complements.
        """
        (location, product), shelf = np.divmod(line, len(self._product)), margin.shelf
        move = np.log(price / self.usual_price.take(product))
        utility, at_usual = self._utilities(line, product, move, levers, shelf.halo)
        attracts = attraction(utility)
        value = attracts * (margin.worth.take(line) + margin.per_revenue.take(location) * price)
        if self._nesting.independence != 1:
            rivals, usual = margin.rivals.take(line), margin.rivals_at_usual.take(line)
            after = self._nesting.crowding(rivals + attracts, usual + attraction(at_usual))
            value *= after
            value += margin.rivals_earn.take(line) * (after - self._nesting.crowding(rivals, usual))

        added = spillovers(self._frame, move, self._real_usual.take(product), levers)
        averages, now = slice(AVERAGES, SATURATION), margin.shelves
        slopes, held = self.coefficients[averages], self._of_lines(now, line, product)
        weight = attraction(self._utilities(line, product, *held, shelf.halo)[1])
        weight *= self.coefficients[WEIGHTED_MOVE] / shelf.standing.take(location)
        reward, size = margin.reward.take(location), shelf.size.take(location)
        rest = sum(slope * part for slope, part in zip(slopes[1:], added[1:], strict=True))
        rest = (rest - (shelf.indices[:, averages] @ slopes).take(location)) / size
        value += reward * (rest - weight * shelf.indices[:, WEIGHTED_MOVE].take(location))
        value += reward * (slopes[0] / size + weight) * added[0]
        return value + margin.leads.take(line) * move

    def in_todays_money(self, offers: Offers) -> Floats:
        """Return the offers' prices with the inflation since their periods added."""
        return offers.price * self._price_level / self._frame.lines.price_level(offers.period)

    def _by_pair(self, known: Floats | None, past: bool) -> Floats:
        """Return prices by location and product, filling gaps with the product's usual price."""
        prices = np.broadcast_to(self.usual_price, self.cost.shape).copy()
        if known is not None:
            seen = np.flatnonzero(~np.isnan(self._frame.lines.usual_price))
            prices[: len(known), seen] = known[:, seen] * (self._price_level if past else 1.0)
        return prices

    def _revenue(self, indices: Floats) -> Floats:
        return np.exp(self._baseline + indices @ self.coefficients)

    def _stocked(self, shelves: Shelves) -> _Stocked:
        line = np.flatnonzero(shelves.offered)
        count = np.diff(np.searchsorted(line, np.arange(0, self.cost.size + 1, len(self._product))))
        location = np.arange(len(count)).repeat(count)
        product = line - location * len(self._product)
        move, levers = self._of_lines(shelves, line, product)
        halo = None
        if linked := self._frame.lines.complements:
            prices = linked.prices(location, product, move, len(count))
            halo = prices[:, linked.leaders(self._product)] * self._leader_slopes
        own, standing = map(attraction, self._utilities(line, product, move, levers, halo))
        pull = own
        if self._nesting.independence != 1:
            nest = location * self._members.shape[1] + self._nest.take(product)
            pull = own * self._nesting.crowding(sum_by(nest, own), sum_by(nest, standing)).take(
                nest
            )
        added = spillovers(self._frame, move, self._real_usual.take(product), levers)
        price, cost = (grid.take(line) for grid in (shelves.price, self._unit_cost))
        columns = [pull, pull * price, standing, pull * cost, standing * added[0], *added]
        totals, stocked = np.zeros((len(columns), len(count))), count > 0
        starts = (np.cumsum(count) - count)[stocked]
        totals[:, stocked] = [np.add.reduceat(column, starts) for column in columns]
        totals[:3, ~stocked] = 1.0
        units, revenue, weight, cost, moved = totals[:5]
        averages = np.vstack([moved / weight, totals[5:] / np.maximum(count, 1)])
        indices = shelf_indices(revenue, units, averages.T)
        indices = with_saturation(indices, self._usual_pull, self._outside)
        kept = stocked - cost / revenue
        return _Stocked(
            line, location, own, standing, pull, count, units, revenue, weight, indices, kept, halo
        )

    def _of_lines(self, shelves: Shelves, line: Ints, product: Ints) -> tuple[Floats, Floats]:
        """Return the lines' log prices relative to the usual ones, and their levers."""
        levers = shelves.levers.reshape(shelves.offered.size, shelves.levers.shape[2])
        return np.log(shelves.price.take(line) / self.usual_price.take(product)), levers.take(
            line, 0
        )

    def _utilities(
        self, line: Ints, product: Ints, move: Floats, levers: Floats, halo: Floats | None
    ) -> tuple[Floats, Floats]:
        """Each line's utility: at its price, and at its usual price."""
        lines, priced = self._frame.lines, self._frame.price_positions
        state = lines.state(product, move, levers)
        terms = [term.measure(state) for term in lines.theta_terms]
        # Prices come last, as they alone may differ between a line's options.
        order = sorted(range(len(terms)), key=priced.__contains__)
        utility = reduce(np.add, (terms[at] * self._slopes[at].take(line) for at in order))
        if halo is not None:
            utility = utility + halo.take(line)
        from_price, rebound = price_utility(
            [terms[at] for at in priced], [self._price_slopes[at].take(product) for at in priced]
        )
        if any(self._caution):
            move = move - self._regular_move.take(line)
            rebound = rebound + np.maximum(self._caution[0] * move, -self._caution[1] * move)
        return utility - rebound, utility - from_price

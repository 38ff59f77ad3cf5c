"""The lines model in one period: the reward of any shelves, and the worth of each option."""

import copy
from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.demand.shares.design import per_product
from hicoab_core.demand.shares.likelihood import attraction, crowding
from hicoab_core.demand.shares.model import ShareModel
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
from hicoab_core.features.offers import Offers
from hicoab_core.features.shelves import Shelves
from hicoab_core.sales.history import Reward, SalesHistory

# More than this would leave the cache, so a large range is valued a few locations at a time.
OPTIONS_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class Conditions:
    """What a period's market takes as given. `contexts` is the context encoder's output.

    `novelty` is a draw of how new products differ, in utility, from what their attributes suggest.
    `caution` is the elasticity by which to doubt a rise from the regular price, and then a fall.
    Prices are in the money of the fit's last period.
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


@dataclass(frozen=True, eq=False)
class _Stocked:
    """Shelves summed up. `own` and `pull` are by offered line, the rest by location.

    `units` and `revenue` are what the lines promise, and `kept` the part of revenue that is reward.
    """

    own: Floats
    pull: Floats
    units: Floats
    revenue: Floats
    standing: Floats
    indices: Floats
    kept: Floats


class Market:
    """Grids have shape (locations, products), and options add an axis after those.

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
        self._identities = shares.local.shape[1]
        self._traits = known.traits
        by_product = per_product(self._traits, shares.coefficients)
        self._slopes = np.ascontiguousarray((by_product @ self.contexts.T).transpose(2, 0, 1))
        self._slopes[..., 0] += shares.residual_levels(period, location[:, None], product)
        side = per_product(self._traits, shares.side_slopes) * lines.lasting_side(product, period)
        self._slopes[..., 0] += known.novelty + side.sum(axis=1)
        self._price_slopes = by_product[..., 0].copy()
        self._independence = shares.nesting.independence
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
        shelf = self._stocked(shelves)
        return self._revenue(shelf.indices) * shelf.kept

    def line_units(self, shelves: Shelves) -> Floats:
        """Expected units, after substitution. They multiply out to `expected`."""
        shelf = self._stocked(shelves)
        scale = self._revenue(shelf.indices) / shelf.revenue
        return _on_grid(shelves, shelf.pull) * scale[:, None]

    def indices(self, shelves: Shelves) -> Floats:
        """What each location's total answers to. `coefficients` weigh them."""
        return self._stocked(shelves).indices

    def option_values(self, shelves: Shelves, price: Floats, levers: Floats) -> Floats:
        """The reward of offering each option rather than not, to first order at `shelves`."""
        count = len(shelves.offered)
        step = max(OPTIONS_AT_ONCE // (len(self._product) * price.shape[-1]), 1)
        if step >= count:
            return self._option_values(shelves, price, levers)
        price = np.broadcast_to(price, (*shelves.offered.shape, price.shape[-1]))
        levers = np.broadcast_to(levers, (*price.shape, levers.shape[-1]))
        values = np.empty(price.shape)
        for rows in (slice(start, start + step) for start in range(0, count, step)):
            some = Shelves(shelves.offered[rows], shelves.price[rows], shelves.levers[rows])
            values[rows] = self._only(rows)._option_values(some, price[rows], levers[rows])
        return values

    def _only(self, locations: slice) -> "Market":
        """Enough of the market, for some of its locations, to value their options."""
        part = copy.copy(self)
        for name in "regular_price", "_unit_cost", "_slopes", "_baseline", "_usual_pull":
            setattr(part, name, getattr(self, name)[locations])
        return part

    def _option_values(self, shelves: Shelves, price: Floats, levers: Floats) -> Floats:
        shelves = Shelves(
            shelves.offered | (shelves.sizes == 0)[:, None], shelves.price, shelves.levers
        )
        shelf = self._stocked(shelves)
        spend, growth, saturation = self.coefficients[[SPEND, GROWTH, SATURATION]]
        odds = (1 - self._outside) * np.exp(shelf.indices[:, GROWTH] - self._usual_pull)
        growth = growth + saturation * (self._outside / (self._outside + odds) - self._outside)
        # The share of the location's revenue that one more promised unit, or its money, brings.
        per_unit = _by_location(shelf.kept * (growth - spend) / shelf.units)
        per_revenue = _by_location((shelf.kept * spend + 1 - shelf.kept) / shelf.revenue)
        cost = self._unit_cost[..., None] / _by_location(shelf.revenue)
        worth, worth_now = (
            per_unit + per_revenue * at - cost for at in (price, shelves.price[..., None])
        )
        option, _ = self._attractions(
            self._product[:, None],
            price,
            levers,
            self._slopes[:, :, None],
            self.regular_price[..., None],
        )
        rise = self._joining(option, worth, _on_grid(shelves, shelf.own), worth_now[..., 0])
        rise += _by_location(shelf.kept) * self._spilled(shelves, shelf, price, levers)
        return _by_location(self._revenue(shelf.indices)) * rise

    def in_todays_money(self, offers: Offers) -> Floats:
        """Past prices, with inflation since."""
        return offers.price * self._price_level / self._frame.lines.price_level(offers.period)

    def action_vectors(self, product: Ints, price: Floats, levers: Floats) -> Floats:
        """Rows a such that aᵀΘx is a line's log lift."""
        terms = self._frame.terms(product, price / self.usual_price[product], levers)
        identity = product[:, None] == np.arange(self._identities)
        described = np.hstack([self._traits[product], identity])
        return (described[:, :, None] * terms[:, None]).reshape(len(product), -1)

    def _by_pair(self, known: Floats | None, past: bool) -> Floats:
        """By location and product. New ones, and older fits, take the product's usual price."""
        prices = np.broadcast_to(self.usual_price, self.cost.shape).copy()
        if known is not None:
            seen = np.flatnonzero(~np.isnan(self._frame.lines.usual_price))
            prices[: len(known), seen] = known[:, seen] * (self._price_level if past else 1.0)
        return prices

    def _revenue(self, indices: Floats) -> Floats:
        return np.exp(self._baseline + indices @ self.coefficients)

    def _stocked(self, shelves: Shelves) -> _Stocked:
        line = np.flatnonzero(shelves.offered)
        location, product = np.divmod(line, len(self._product))
        count = np.bincount(location, minlength=len(shelves.offered))

        def of_lines(grid: Floats) -> Floats:
            return grid.reshape(shelves.offered.size, *grid.shape[2:]).take(line, axis=0)

        price, levers = of_lines(shelves.price), of_lines(shelves.levers)
        own, standing = self._attractions(
            product, price, levers, of_lines(self._slopes), of_lines(self.regular_price)
        )
        pull = own
        if self._independence != 1:
            nest = location * self._members.shape[1] + self._nest[product]
            pull = own * crowding(sum_by(nest, own), self._independence)[nest]
        added = spillovers(
            self._frame, price / self._price_level, self._real_usual[product], levers
        ).T
        columns = [pull, pull * price, standing, pull * of_lines(self._unit_cost)]
        columns += [standing * added[0], *added]
        totals, stocked = np.zeros((len(columns), len(count))), count > 0
        starts = (np.cumsum(count) - count)[stocked]
        for total, column in zip(totals, columns, strict=True):
            total[stocked] = np.add.reduceat(column, starts)
        totals[:3, ~stocked] = 1.0
        units, revenue, weight, cost, moved = totals[:5]
        averages = np.vstack([moved / weight, totals[5:] / np.maximum(count, 1)])
        indices = shelf_indices(revenue, units, averages.T)
        indices = with_saturation(indices, self._usual_pull, self._outside)
        return _Stocked(own, pull, units, revenue, weight, indices, stocked - cost / revenue)

    def _attractions(
        self, product: Ints, price: Floats, levers: Floats, slopes: Floats, regular: Floats
    ) -> tuple[Floats, Floats]:
        """Each line's attraction: at its price, and at its usual price."""
        terms = self._frame.terms(product, price / self.usual_price[product], levers)
        utility = np.einsum("...k,...k->...", terms, slopes)
        from_price, rebound = self._frame.price_effects(terms, self._price_slopes.take(product, 0))
        if any(self._caution):
            move = np.log(price / regular)
            rebound = rebound + np.maximum(self._caution[0] * move, -self._caution[1] * move)
        return attraction(utility - rebound), attraction(utility - from_price)

    def _spilled(self, shelves: Shelves, shelf: _Stocked, price: Floats, levers: Floats) -> Floats:
        """What each option adds to the log total through the shelf's averages."""
        added = spillovers(
            self._frame, price / self._price_level, self._real_usual[:, None], levers
        )
        averages = slice(AVERAGES, SATURATION)
        slopes = self.coefficients[averages]
        plain = added @ slopes - _by_location(shelf.indices[:, averages] @ slopes)
        standing = self._attractions(
            self._product, shelves.price, shelves.levers, self._slopes, self.regular_price
        )[1]
        weight = self.coefficients[WEIGHTED_MOVE] * standing / shelf.standing[:, None]
        moved = added[..., 0] - _by_location(shelf.indices[:, WEIGHTED_MOVE])
        return plain / _by_location(shelves.sizes) + weight[..., None] * moved

    def _joining(self, option: Floats, worth: Floats, own: Floats, worth_now: Floats) -> Floats:
        """The worth of an option's units, less that of the units it takes from its nest."""
        if self._independence == 1:
            return option * worth

        def of_others(values: Floats) -> Floats:
            return ((values @ self._members)[:, self._nest] - values)[..., None]

        others = np.maximum(of_others(own), 0)
        before, after = (crowding(total, self._independence) for total in (others, others + option))
        return option * worth * after + of_others(own * worth_now) * (after - before)


def _on_grid(shelves: Shelves, by_line: Floats) -> Floats:
    grid = np.zeros(shelves.offered.shape)
    grid[shelves.offered] = by_line
    return grid


def _by_location(values: Floats) -> Floats:
    return values[:, None, None]

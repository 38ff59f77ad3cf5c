"""The fitted model of how a shelf's sales split between its products: equation (2)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints, batches, row_keys
from hicoab_core.demand import priors
from hicoab_core.demand.lines import LineEncoder
from hicoab_core.demand.shares import likelihood
from hicoab_core.demand.shares.design import LineDesign, per_product
from hicoab_core.features.contexts import ContextEncoder
from hicoab_core.sales.history import Offers, SalesHistory

CONTEXT_BATCH = 2_000_000


@dataclass(frozen=True, eq=False)
class LineFrame:
    """The coordinates of a fit: its encoders, and the averages that both sides are centred on."""

    lines: LineEncoder
    contexts: ContextEncoder
    term_centre: Floats
    context_centre: Floats
    kinds_outside_theta: tuple[str, ...] = priors.KINDS_OUTSIDE_THETA
    control_kinds: tuple[str, ...] = tuple(priors.CONTROL_SPREADS)

    @classmethod
    def learn(
        cls, lines: LineEncoder, contexts: ContextEncoder, history: SalesHistory, offers: Offers
    ) -> "LineFrame":
        units = np.maximum(offers.units, 0)
        share = units / units.sum()
        period, location, cell = offers.cells()
        relative_price = lines.real_prices(offers) / lines.usual_price[offers.product]
        term_centre = sum(
            share[rows]
            @ lines.terms(offers.product[rows], relative_price[rows], offers.levers[rows])
            for rows in batches(len(offers))
        )
        assert isinstance(term_centre, np.ndarray)
        term_centre[0] = 0.0
        encoded, row = _distinct_contexts(contexts, history, period, location)
        context_centre = np.bincount(row[cell], share) @ encoded
        return cls(lines, contexts, term_centre, context_centre)

    @property
    def context_positions(self) -> list[int]:
        columns = enumerate(self.contexts.columns)
        return [at for at, column in columns if column.kind not in self.kinds_outside_theta]

    def continues(self, earlier: "LineFrame") -> bool:
        """Whether Θ means the same here as in `earlier`, which may lack some products."""

        def columns(frame: LineFrame) -> tuple[object, ...]:
            lines, contexts = frame.lines, frame.contexts.columns
            traits = [(trait.attribute, trait.value) for trait in lines.traits]
            in_theta = [contexts[at] for at in frame.context_positions]
            return (
                [term.name for term in lines.theta_terms],
                lines.lever_positions,
                traits,
                in_theta,
            )

        grown = len(self.lines.usual_price) >= len(earlier.lines.usual_price)
        return grown and columns(self) == columns(earlier)

    def terms(self, product: Ints, relative_price: Floats, levers: Floats) -> Floats:
        return self.lines.terms(product, relative_price, levers) - self.term_centre

    def price_effects(self, terms: Floats, slopes: Floats) -> tuple[Floats, Floats | float]:
        """Return what `price_utility` does, given centred terms."""
        centre = self.term_centre.astype(terms.dtype)
        at = self.price_positions
        return price_utility([terms[..., k] + centre[k] for k in at], [slopes[..., k] for k in at])

    @property
    def price_positions(self) -> list[int]:
        return [at for at, term in enumerate(self.lines.theta_terms) if term.kind == "price"]

    def theta_contexts(self, encoded: Floats) -> Floats:
        """A constant, then the centred context columns."""
        centred = (encoded - self.context_centre)[:, self.context_positions]
        return np.column_stack([np.ones(len(encoded)), centred])


class EncodedOffers:
    """Offers in a frame's coordinates, built once for all the models that share the frame."""

    def __init__(self, frame: LineFrame, history: SalesHistory, offers: Offers) -> None:
        self.history, self.offers = history, offers
        self._groupings: dict[str | None, likelihood.Grouping] = {}
        self.cell_period, self.cell_location, self.cell = offers.cells()
        self.contexts, self.context_row = _distinct_contexts(
            frame.contexts, history, self.cell_period, self.cell_location
        )
        self.real_price = frame.lines.real_prices(offers)
        self.usual_price = frame.lines.usual_prices(history, offers.product, self.real_price)
        contexts, row = _distinct_rows(frame.theta_contexts(self.contexts))
        terms = np.empty((len(offers), len(frame.term_centre)), np.float32)
        side = np.empty((len(offers), len(frame.lines.side_terms)), np.float32)
        relative_price = self.real_price / self.usual_price[offers.product]
        leader: Floats = np.zeros(len(offers))
        if linked := frame.lines.complements:
            prices = linked.prices(self.cell, offers.product, np.log(relative_price))
            leader = prices[self.cell, linked.leaders(offers.product)]
        for rows in batches(len(offers)):
            some = offers.take(rows)
            terms[rows] = frame.terms(some.product, relative_price[rows], some.levers)
            side[rows] = frame.lines.side(some, leader[rows])
        self.design = LineDesign(
            terms,
            offers.product,
            frame.lines.product_traits(history, self.usual_price),
            contexts,
            row[self.context_row].astype(np.int32)[self.cell],
            side,
            frame.term_centre,
        )

    def grouping(self, attribute: str | None) -> likelihood.Grouping:
        if attribute not in self._groupings:
            nest = nests(self.history, attribute)[self.offers.product]
            self._groupings[attribute] = likelihood.Grouping(self.cell, nest)
        return self._groupings[attribute]


@dataclass(frozen=True, eq=False)
class ShareModel:
    """Predicts how a shelf's units split between its products.

    A line's utility is aᵀ·coefficients·x, plus what is left over for its place.

    Attributes
    ----------
    coefficients
        Shape (traits + products, terms, contexts). The first context is the constant.
    variances
        The prior variances of the constant context's coefficients.
    local
        Shape (locations, products): how each sells there beyond what Θ explains.
    drift
        Each product's recent rise or fall, which applies after `last_period`. Only older fits
        have any.
    dispersion
        The variance of a line's units as a multiple of their mean.
    side
        Shape (traits + products, terms outside Θ): their slopes.
    """

    frame: LineFrame
    coefficients: Floats
    variances: Floats
    nesting: likelihood.Nesting
    local: Floats
    drift: Floats
    last_period: int
    dispersion: float
    side: Floats | None = None

    @property
    def side_slopes(self) -> Floats:
        return np.zeros((len(self.coefficients), 0)) if self.side is None else self.side

    def widened(self, products: int) -> "ShareModel":
        """Return this model for a larger catalogue, whose new products follow their traits."""
        rows = (0, products - len(self.drift))
        return replace(
            self,
            coefficients=np.pad(self.coefficients, (rows, (0, 0), (0, 0))),
            variances=np.pad(self.variances, (rows, (0, 0)), mode="edge"),
            local=np.pad(self.local, ((0, 0), rows)),
            drift=np.pad(self.drift, rows),
            side=np.pad(self.side_slopes, (rows, (0, 0))),
        )

    def shifted(self, start: "ShareModel", end: "ShareModel") -> "ShareModel":
        """Return this model moved by `end` less `start`, two models that it continues."""
        start, end = (model.widened(len(self.drift)) for model in (start, end))
        added = (0, len(self.local) - len(start.local))
        nesting = self.nesting
        if nesting.attribute is not None and nesting.attribute == start.nesting.attribute:
            moved = nesting.independence + end.nesting.independence - start.nesting.independence
            nesting = likelihood.bounded_nesting(nesting.attribute, moved)
        return replace(
            self,
            coefficients=self.coefficients + end.coefficients - start.coefficients,
            nesting=nesting,
            local=self.local + np.pad(end.local - start.local, (added, (0, 0))),
            side=self.side_slopes + end.side_slopes - start.side_slopes,
        )

    def residual_levels(self, period: Ints | int, location: Ints, product: Ints) -> Floats:
        """The parts of utility outside `coefficients`. New products and locations have none."""
        locations, products = self.local.shape
        location, product = np.minimum(location, locations), np.minimum(product, products)
        local = np.pad(self.local, (0, 1))[location, product]
        return local + (period > self.last_period) * np.append(self.drift, 0.0)[product]

    def pull(self, encoded: EncodedOffers) -> Floats:
        """Each line's units, up to a factor shared by its cell."""
        lasting, passing, at_usual = self.utilities(encoded)
        grouping = encoded.grouping(self.nesting.attribute)
        return likelihood.pull((lasting + passing).astype(float), at_usual, grouping, self.nesting)

    def neutral_pull(self, encoded: EncodedOffers) -> Floats:
        """Return each line's pull with no regard to prices, promotions or its rivals."""
        coefficients = np.zeros_like(self.coefficients)
        coefficients[:, 0] = self.coefficients[:, 0]
        ageing = np.array([term.kind == "age" for term in self.frame.lines.side_terms], bool)
        utility = encoded.design.utility(coefficients)
        return likelihood.attraction(
            utility + encoded.design.side_utility(self.side_slopes * ageing)
        )

    def utilities(self, encoded: EncodedOffers) -> tuple[Floats, Floats, Floats]:
        """Each line's lasting utility, its passing utility, and the first at its usual price."""
        offers, design = encoded.offers, encoded.design
        passing = np.array([term.kind == "passing" for term in self.frame.lines.side_terms], bool)
        lasting = design.utility(self.coefficients)
        lasting += design.side_utility(self.side_slopes * ~passing)
        at_usual = np.empty_like(lasting)
        slopes = per_product(design.traits, self.coefficients[..., 0]).astype(np.float32)
        shape = len(encoded.history.locations), len(design.traits)
        levels = self.residual_levels(
            self.last_period + np.arange(2)[:, None, None], *np.indices(shape)
        ).astype(np.float32)
        for rows in batches(len(offers)):
            product, later = offers.product[rows], offers.period[rows] > self.last_period
            place = (later * shape[0] + offers.location[rows]) * shape[1] + product
            utility = lasting[rows] + levels.take(place)
            own = slopes.take(product, axis=0)
            from_price, rebound = self.frame.price_effects(design.terms[rows], own)
            lasting[rows], at_usual[rows] = utility - rebound, utility - from_price
        return lasting, design.side_utility(self.side_slopes * passing), at_usual


def price_utility(terms: list[Floats], slopes: list[Floats]) -> tuple[Floats, Floats | float]:
    """The utility that price and any square of it add, and the part of that which is not believed.

    A parabola that bends upwards would have shoppers return as a price goes on rising, so
    above the usual price only its straight part counts.
    """
    effect = terms[0] * slopes[0]
    if len(terms) == 1:
        return effect, 0.0
    curve = terms[1] * slopes[1]
    return effect + curve, np.maximum(curve, 0) * (terms[0] > 0)


def _distinct_contexts(
    encoder: ContextEncoder, history: SalesHistory, period: Ints, location: Ints
) -> tuple[Floats, Ints]:
    """The contexts that occur, and each cell's row among them.

    A few locations are encoded at a time, so that a table of every cell is never held.
    """
    order = np.argsort(location, kind="stable")
    parts = 1 + len(order) * len(encoder.columns) // CONTEXT_BATCH
    found, row, count = [], np.empty(len(order), dtype=np.int64), 0
    for cells in np.array_split(order, parts):
        distinct, position = _distinct_rows(encoder.encode(history, period[cells], location[cells]))
        row[cells] = count + position
        found.append(distinct)
        count += len(distinct)
    return np.vstack(found), row


def _distinct_rows(table: Floats) -> tuple[Floats, Ints]:
    _, first, row = np.unique(row_keys(table), return_index=True, return_inverse=True)
    return table[first], row


def nests(history: SalesHistory, attribute: str | None) -> Ints:
    """Each product's nest. Products with no value for the attribute share one."""
    if attribute is None:
        return np.zeros(len(history.products), dtype=np.int64)
    return pd.factorize(history.products[attribute], use_na_sentinel=False)[0]

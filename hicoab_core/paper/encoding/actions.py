"""Action vectors for the paper's method: a whole shelf as one row."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.errors import InputError
from hicoab_core.features.columns import Column
from hicoab_core.features.expansions import BasisExpansion, ExpansionSpec, learn_scale
from hicoab_core.features.fields import Field, known_means
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.sales.history import Offers, SalesHistory

RANGE = Column("Products on offer", "Range", "range")
PRICE = Column("Price", "Price", "price")
# Beyond this a price is likelier a slip or another pack, and its square would swamp the rest.
HIGHEST_RELATIVE_PRICE = 2.0
CONSTANT = Column("Any shelf", "Any shelf", "constant")
MOST_ACTION_VALUES = 50_000_000
MOST_LEARNING_LINES = 5_000
VALUES_AT_ONCE = 2_000_000
EMPTY = -1


class _Entry(NamedTuple):
    column: Column
    measured: bool
    averaged: bool


@dataclass(frozen=True, eq=False)
class Description:
    """Turns one product on offer into a row of numbers.

    The columns are its attributes, a 1 for being on offer (where `counted`), its price and its
    levers. `measured` marks those that an expansion applies to, and `averaged` those that
    aggregates average over the shelf. `usual_price` is NaN for a product that was never offered.
    """

    spec: ActionSpec
    fields: tuple[Field, ...]
    usual_attributes: Floats
    usual_price: Floats
    counted: bool
    levers: Ints
    columns: tuple[Column, ...]
    measured: Bools
    averaged: Bools

    @classmethod
    def learn(
        cls, history: SalesHistory, offers: Offers, spec: ActionSpec, training: Bools
    ) -> "Description":
        """The description that `spec` asks for.

        `spec` is resolved, and `training` marks the offers that usual prices come from.
        """
        names = () if spec.encoding == "products" else spec.attributes or ()
        fields = tuple(Field.of(history.products[n], n in history.list_attributes) for n in names)
        if spec.encoding == "slots":
            fields = tuple(replace(f, measured=f.listed or f.levels is None) for f in fields)
        counted = spec.encoding == "products" or (spec.range_size and spec.encoding != "slots")
        levers = history.levers.columns.get_indexer(pd.Index(spec.levers or ()))

        entries = [
            _Entry(column, field.measured, averaged=field.name in spec.shares)
            for field in fields
            for column in field.columns("attribute")
        ]
        if counted:
            entries.append(_Entry(RANGE, measured=False, averaged=False))
        if spec.price != "none":
            entries.append(_Entry(PRICE, measured=True, averaged=True))
        for name, lever in zip(spec.levers or (), offers.levers.T[levers], strict=True):
            is_flag = np.isin(lever, (0, 1)).all()
            entries.append(_Entry(Column(name, "Promotion", "lever"), not is_flag, averaged=True))
        usual = [known_means(f.values(history.products)) * (f.levels is None) for f in fields]
        return cls(
            spec,
            fields,
            np.concatenate([[], *usual]),
            _usual_prices(offers, training, len(history.products)),
            counted,
            levers,
            tuple(entry.column for entry in entries),
            np.array([entry.measured for entry in entries], dtype=bool),
            np.array([entry.averaged for entry in entries], dtype=bool),
        )

    def catalogue(self, history: SalesHistory) -> Floats:
        """The columns that are fixed for each product of `history`, new ones included."""
        count = len(history.products)
        known = np.hstack(
            [np.zeros((count, 0)), *(f.values(history.products) for f in self.fields)]
        )
        attributes = np.where(np.isnan(known), self.usual_attributes, known)
        return np.hstack([attributes, np.ones((count, int(self.counted)))])

    def rows(self, catalogue: Floats, product: Ints, price: Floats, levers: Floats) -> Floats:
        """A row for each offer. A relative price is the fraction above the product's usual one."""
        if self.spec.price == "relative":
            usual = np.append(self.usual_price, np.nan)[np.minimum(product, len(self.usual_price))]
            price = np.minimum(np.nan_to_num(price / usual, nan=1.0), HIGHEST_RELATIVE_PRICE) - 1
        prices = [] if self.spec.price == "none" else [price[:, None]]
        return np.hstack([catalogue[product], *prices, levers[:, self.levers]])


def _usual_prices(offers: Offers, training: Bools, count: int) -> Floats:
    """Each product's median price in training or, if it was not offered then, its first price."""
    price = pd.Series(offers.price)
    median = price[training].groupby(offers.product[training]).median().reindex(range(count))
    return median.fillna(price.groupby(offers.product).first()).to_numpy()


@dataclass(frozen=True, eq=False)
class ActionEncoder:
    """Turns a whole shelf into the action vector a.

    Each offer adds a *part* to one *block* of its shelf's totals, which `finish` then scales. A
    block is a slot, a catalogue product, or the only one. Aggregates expand the totals. The other
    encodings expand each part, which keeps the action linear in what is offered. The constant is
    the last column.
    """

    description: Description
    expansion: BasisExpansion
    block_count: int
    seating: Ints
    centre: Floats
    scale: Floats

    @classmethod
    def learn(
        cls, history: SalesHistory, offers: Offers, spec: ActionSpec, periods: Ints
    ) -> tuple["ActionEncoder", Floats]:
        """The encoder, and the action of each cell of `offers`.

        Usual prices, scalers and landmarks come from `periods` alone. The columns do not.
        """
        spec = spec.resolved(history)
        training = np.isin(offers.period, periods)
        description = Description.learn(history, offers, spec, training)
        if not description.columns:
            raise InputError("The action is empty. Use an attribute, the price or a lever.")
        cell_period, _, cell = offers.cells()
        slots = spec.slots or int(np.bincount(cell).max())
        blocks = {"slots": slots, "products": len(history.products)}.get(str(spec.encoding), 1)
        lines = _sample_lines(history, offers, description, training)
        per_line = ExpansionSpec() if spec.encoding == "aggregates" else spec.lift
        expansion = BasisExpansion.learn(per_line, "none", lines, description.measured)
        _require_room(len(cell_period), blocks * len(expansion.columns(description.columns)))
        seating: Ints = np.zeros((0, 0, 0), dtype=np.int32)
        if spec.encoding == "slots":
            seating = seating_plan(offers, slots, (history.period_count, offers.location.max() + 1))

        encoder = cls(description, expansion, blocks, seating, np.zeros(1), np.ones(1))
        totals = encoder._totals(history, offers)
        encoder = encoder._scaled_to(totals[np.isin(cell_period, periods)], lines)
        _require_room(len(cell_period), len(encoder.scale))
        return encoder, encoder.finish(totals)

    @property
    def spec(self) -> ActionSpec:
        return self.description.spec

    def columns(self, history: SalesHistory) -> tuple[Column, ...]:
        part = self.expansion.columns(self.description.columns)
        if self.spec.encoding == "slots":
            part = tuple(replace(c, slot=slot) for slot in range(self.block_count) for c in part)
        if self.spec.encoding == "products":
            names = history.product_names[: self.block_count]
            part = tuple(_of_product(column, name) for name in names for column in part)
        return (*part, CONSTANT)

    def encode(self, history: SalesHistory, offers: Offers) -> Floats:
        """The actions (cells, d_a), with a row for each of `offers.cells()`."""
        return self.finish(self._totals(history, offers))

    def parts(self, catalogue: Floats, product: Ints, price: Floats, levers: Floats) -> Floats:
        """What each offer adds to its block. For aggregates, the last column counts the offer."""
        rows = self.description.rows(catalogue, product, price, levers)
        if self.spec.encoding == "aggregates":
            return np.hstack([rows, np.ones((len(rows), 1))])
        return self.expansion.apply(rows)

    def finish(self, totals: Floats) -> Floats:
        """Actions from summed parts, given with their blocks side by side."""
        if self.spec.encoding == "aggregates":
            totals = self.expansion.apply(self._aggregated(totals))
        return np.hstack([(totals - self.centre) / self.scale, np.ones((len(totals), 1))])

    def _aggregated(self, totals: Floats) -> Floats:
        """Summed parts with the averaged columns divided by the count, which is dropped."""
        sums, count = totals[:, :-1], np.maximum(totals[:, -1:], 1)
        return np.where(self.description.averaged, sums / count, sums)

    def _scaled_to(self, totals: Floats, lines: Floats) -> "ActionEncoder":
        """The encoder with scales learnt from training shelves' `totals` and sample `lines`."""
        if self.spec.encoding != "aggregates":
            centre, scale = learn_scale(totals, self.spec.applied_scaling)
            if self.spec.scaling != "none":
                # A column that barely moved so far must not explode when one offer moves it.
                parts = self.expansion.apply(lines)
                step = np.sqrt((parts**2).sum(axis=0) / np.maximum((parts != 0).sum(axis=0), 1))
                scale = np.maximum(scale, np.tile(step, self.block_count))
            return replace(self, centre=centre, scale=scale)
        base = self._aggregated(totals)
        expansion = BasisExpansion.learn(
            self.spec.lift, self.spec.applied_scaling, base, np.ones(base.shape[1], bool)
        )
        size = len(expansion.columns(self.description.columns))
        return replace(self, expansion=expansion, centre=np.zeros(size), scale=np.ones(size))

    def _totals(self, history: SalesHistory, offers: Offers) -> Floats:
        """Each shelf's summed parts, with its blocks side by side: (cells, blocks × part size)."""
        cell = offers.cells()[2]
        target = cell * self.block_count + self._blocks(history, offers)
        catalogue = self.description.catalogue(history)

        def parts(rows: slice) -> Floats:
            return self.parts(
                catalogue, offers.product[rows], offers.price[rows], offers.levers[rows]
            )

        width = parts(slice(1)).shape[1]
        totals = np.zeros(((cell[-1] + 1) * self.block_count, width))
        step = VALUES_AT_ONCE // width
        for start in range(0, len(offers), step):
            rows = slice(start, start + step)
            reached, owner = np.unique(target[rows], return_inverse=True)
            adding = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
            totals[reached] += adding @ parts(rows)
        return totals.reshape(cell[-1] + 1, -1)

    def _blocks(self, history: SalesHistory, offers: Offers) -> Ints:
        """The block that each offer adds to."""
        if self.spec.encoding == "slots":
            return slots_of(offers, self.seating)
        if self.spec.encoding != "products":
            return np.zeros(len(offers), dtype=int)
        if offers.product.max() >= self.block_count:
            raise InputError(
                f"{history.product_names[offers.product.max()]} is new, and this fit has a column "
                "for each known product only. Fit with pooled attributes or with product lines."
            )
        return offers.product


def _sample_lines(
    history: SalesHistory, offers: Offers, description: Description, training: Bools
) -> Floats:
    """The descriptions of the training offers, or of a sample of them where they are many."""
    rows = np.flatnonzero(training)
    if len(rows) > MOST_LEARNING_LINES:
        rows = np.random.default_rng(0).choice(rows, MOST_LEARNING_LINES, replace=False)
    catalogue, sample = description.catalogue(history), offers.take(rows)
    return description.rows(catalogue, sample.product, sample.price, sample.levers)


def _of_product(column: Column, name: str) -> Column:
    factor = "" if column == RANGE else f"× {'price' if column.kind == 'price' else column.label}"
    return Column(name, "Product", "product", f"{factor} {column.term}".strip())


def _require_room(shelves: int, columns: int) -> None:
    if shelves * columns > MOST_ACTION_VALUES:
        raise InputError(
            f"{columns:,} action columns for {shelves:,} shelves is too much to hold in memory. "
            "Pool the attributes over the shelf, use a smaller lift or choose longer periods."
        )


def seating_plan(offers: Offers, slots: int, shape: tuple[int, int]) -> Ints:
    """The product in each slot, shape (periods, locations, slots), given the first two.

    A location keeps its seating through any period in which it is closed.
    """
    plan = np.full((*shape, slots), EMPTY, dtype=np.int32)
    for period, location, products in _shelves(offers):
        plan[period:, location] = _reseated(plan[period, location], products)
    return plan


def slots_of(offers: Offers, plan: Ints) -> Ints:
    """Each offer's slot. Periods beyond the plan carry on from its end.

    A plan for one location serves them all, as it does any location that it does not know.
    """
    latest: dict[int, Ints] = {}
    slots = []
    for period, location, products in _shelves(offers):
        before = plan[min(period, len(plan) - 1), location if location < plan.shape[1] else 0]
        if period >= len(plan):
            before = latest[location] = _reseated(latest.get(location, before), products)
        seats = _reseated(before, products)
        slots.append(np.argsort(seats)[len(seats) - len(products) :])
    return np.concatenate(slots)


def _shelves(offers: Offers) -> list[tuple[int, int, Ints]]:
    period, location, cell = offers.cells()
    products = np.split(offers.product, np.flatnonzero(np.diff(cell)) + 1)
    return list(zip(period.tolist(), location.tolist(), products, strict=True))


def _reseated(seats: Ints, products: Ints) -> Ints:
    """The seating for a new shelf. Newcomers take the lowest free slots, in catalogue order."""
    if len(products) > len(seats):
        raise InputError(
            f"A shelf holds {len(products)} products, but there are only {len(seats)} slots. "
            "Raise the number of slots, or pool the attributes over the shelf."
        )
    offered, seated = set(products.tolist()), seats.tolist()
    newcomers = iter(sorted(offered.difference(seated)))
    return np.array([seat if seat in offered else next(newcomers, EMPTY) for seat in seated])

"""What the optimiser needs to know of demand in one period."""

from typing import Protocol

from hicoab_core.arrays import Bools, Floats
from hicoab_core.sales.shelves import Shelves


class MarketFacts(Protocol):
    """What is known of prices and costs. Shapes use L locations, J products and k levers."""

    @property
    def usual_price(self) -> Floats:
        """Each product's typical price, shape (products,)."""

    @property
    def price_low(self) -> Floats:
        """The lowest price that history shows, (J,). Equal to `price_high` if it should stay."""

    @property
    def price_high(self) -> Floats:
        """The highest price that history shows, shape (products,)."""

    @property
    def cost(self) -> Floats:
        """The cost of a unit, or NaN where it is unknown, shape (locations, products)."""

    @property
    def lever_varied(self) -> Bools:
        """Whether history shows each lever at more than one level, shape (levers,)."""


class Demand(MarketFacts, Protocol):
    """What any shelves would sell. Locations do not interact, and O counts a line's options."""

    @property
    def band_centre(self) -> Floats:
        """The usual price today, shape (locations, products)."""

    def expected(self, shelves: Shelves) -> Floats:
        """Return the expected reward, shape (locations,)."""

    def line_units(self, shelves: Shelves) -> Floats:
        """Return the expected units, which multiply out to the reward, shape (L, J)."""

    def option_values(
        self, shelves: Shelves, price: Floats, levers: Floats, wanted: Bools | None = None
    ) -> Floats:
        """Return what offering each option adds to the reward, linearised at `shelves`, (L, J, O).

        `levers` is (L, J, O, k) or (L, J, 1, k). Lines that are not `wanted` need no true value.
        """

"""What the optimiser needs to know of demand in one period."""

from typing import Protocol

from hicoab_core.arrays import Bools, Floats
from hicoab_core.sales.shelves import Shelves


class MarketFacts(Protocol):
    """What is known of prices and costs. Shapes use L locations, J products and k levers."""

    @property
    def usual_price(self) -> Floats:
        """(J,) Each product's typical price."""

    @property
    def price_low(self) -> Floats:
        """(J,) The lowest price that history shows. Equal to `price_high` if it should stay."""

    @property
    def price_high(self) -> Floats:
        """(J,) The highest price that history shows."""

    @property
    def cost(self) -> Floats:
        """(L, J) The cost of a unit, or NaN where it is unknown."""

    @property
    def lever_varied(self) -> Bools:
        """(k,) Whether history shows each lever at more than one level."""


class Demand(MarketFacts, Protocol):
    """What any shelves would sell. Locations do not interact, and O counts a line's options."""

    @property
    def band_centre(self) -> Floats:
        """(L, J) The usual price today."""

    def expected(self, shelves: Shelves) -> Floats:
        """(L,) The expected reward."""

    def line_units(self, shelves: Shelves) -> Floats:
        """(L, J) The expected units, which multiply out to the reward."""

    def option_values(
        self, shelves: Shelves, price: Floats, levers: Floats, wanted: Bools | None = None
    ) -> Floats:
        """(L, J, O) What offering each option adds to the reward, linearised at `shelves`.

        `levers` is (L, J, O, k) or (L, J, 1, k). Lines that are not `wanted` need no true value.
        """

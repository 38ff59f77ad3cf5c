"""What the optimiser needs to know of demand in one period."""

from typing import Protocol

from hicoab_core.arrays import Bools, Floats
from hicoab_core.sales.shelves import Shelves


class Demand(Protocol):
    """Shapes use L locations, J products, O options and k levers. Locations do not interact."""

    @property
    def usual_price(self) -> Floats:
        """(J,)"""

    @property
    def price_low(self) -> Floats:
        """(J,) The lowest price that history shows. Equal to `price_high` if it should stay."""

    @property
    def price_high(self) -> Floats:
        """(J,)"""

    @property
    def band_centre(self) -> Floats:
        """(L, J) The usual price today."""

    @property
    def cost(self) -> Floats:
        """(L, J)"""

    @property
    def lever_varied(self) -> Bools:
        """(k,)"""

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

"""PyBLP's random-coefficient shoppers (Conlon and Gortmaker), whom we did not write."""

from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lab.shops.shop import SimulatedShop
from hicoab_core.lab.shops.shoppers import Logit
from hicoab_core.sales.history import Shelves


@dataclass(frozen=True, eq=False)
class RandomCoefficients:
    """Shoppers differ in how much they mind price, like a flavour and want anything at all."""

    mean: Logit
    flavour: Floats

    def demand(self, appeal: Floats, shelves: Shelves) -> Floats:
        import pyblp

        pyblp.options.verbose = False
        store, product = line = np.nonzero(shelves.offered)
        slope = float(self.mean.slope.mean())
        simulation = pyblp.Simulation(
            (pyblp.Formulation("0 + prices"), pyblp.Formulation("1 + prices + savoury")),
            {
                "market_ids": store,
                "firm_ids": np.zeros(len(store)),
                "prices": shelves.price[line],
                "savoury": 1.0 * (self.flavour[product] % 2),
            },
            beta=[-slope],
            sigma=np.diag([0.8, 0.2 * slope, 1.0]),
            integration=pyblp.Integration("product", 4),
            xi=appeal[line] + slope * self.mean.list_price[product] - np.log(self.mean.outside),
            seed=0,
        )
        prices = shelves.price[line]
        results = simulation.replace_endogenous(
            costs=0 * prices,
            prices=prices,
            iteration=pyblp.Iteration("return"),
            compute_gradients=False,
            compute_hessians=False,
        )
        shares = np.zeros(shelves.price.shape)
        shares[line] = results.product_data.shares.ravel()
        return shares


def with_blp_shoppers(shop: SimulatedShop) -> SimulatedShop:
    assert isinstance(shop.shoppers, Logit)
    return replace(shop, shoppers=RandomCoefficients(shop.shoppers, shop.world.flavour))

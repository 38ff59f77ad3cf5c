"""Small simulated shops, each fitted once for all the tests of the product-lines model."""

from functools import cache

from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.lines import LineSpec
from hicoab_core.demand.model import LineSettings
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec


@cache
def fitted(kind):
    """The shop and its model."""
    spec = ShopSpec(kind, seed=3, stores=12, products=24, slots=12, periods=80)
    shop = open_shop(spec, rotation=1, units_per_line=60.0, flags_promotions=kind == "promoted")
    settings = LineSettings(LineSpec(), ContextSpec(), 0.0)
    fitter = LineFitter(shop.history, shop.offers, settings)
    fitter.start()
    for _ in range(5):
        fitter.shares.refine(2 * fitter.shares.noise_penalty())
    return shop, fitter.model(settings)

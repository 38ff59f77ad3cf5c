"""A simulated shop's history as the files that its staff would export."""

import numpy as np
import pandas as pd

from hicoab_core.lab.shops.shop import SimulatedShop


def as_files(shop: SimulatedShop) -> dict[str, bytes]:
    """`sales.csv`, `products.csv` and `stores.csv`. Half the shops that run out record it."""
    history, lines = shop.history, shop.history.lines
    sales = pd.DataFrame(
        {
            "date": history.dates(lines["period"].to_numpy()),
            "store": history.locations.index[lines["location"]],
            "product": history.products.index[lines["product"]],
            "price": lines["price"],
            "units": lines["units"].astype(int),
            "unit_cost": lines["cost"],
        }
    )
    if "stock_outs" in getattr(shop.spec, "habits", ()) and shop.spec.seed % 2:
        supply = np.array([hidden.supply for hidden in shop.unrecorded])
        sales["in_stock"] = (supply[lines["period"], lines["location"], lines["product"]] == 1) * 1
    tables = {
        "sales.csv": sales.join(history.levers.astype(int)),
        "products.csv": history.products.reset_index(names="product"),
        "stores.csv": history.locations.reset_index(names="store"),
    }
    return {name: table.to_csv(index=False).encode() for name, table in tables.items()}

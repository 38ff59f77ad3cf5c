"""A chain of nine stores, in three of which the brand Oak sells twice as well."""

from functools import cache

import numpy as np
import pandas as pd

from hicoab_core import Study
from hicoab_core.sales.files.sources import Source

STORES = pd.DataFrame({"store": [*"ABCDEFGHI"], "store_type_name": ["POSH", "PLAIN", "PLAIN"] * 3})
PRODUCTS = pd.DataFrame(
    {"product": [f"P{at}" for at in range(12)], "brand": ["Oak", "Ash", "Fir"] * 4}
)


def chain(units, products=PRODUCTS, stores=STORES, zeros=False):
    """Nine stores for 40 weeks. `units` gives each line's mean, and zero leaves a line out."""
    weeks = pd.DataFrame({"week": pd.date_range("2023-01-02", periods=40, freq="7D")})
    lines = weeks.merge(STORES, "cross").merge(PRODUCTS, "cross").assign(price=2.0)
    lines["units"] = np.random.default_rng(0).poisson(units(lines))
    sales = lines.loc[zeros | (lines["units"] > 0), ["week", "store", "product", "price", "units"]]
    sales_file, *tables = (
        None if table is None else Source("table.csv", table.to_csv(index=False).encode())
        for table in (sales, products, stores)
    )
    return Study.read(sales_file, None, *tables), lines


def posh_oak(lines):
    return (lines["brand"] == "Oak") & (lines["store_type_name"] == "POSH")


@cache
def posh_chain():
    return chain(lambda lines: 100 + 100 * posh_oak(lines))


@cache
def fitted():
    """With prices that move: units go as price to the power −2."""

    def units(lines):
        lines["price"] = np.random.default_rng(1).choice([1.6, 2.0, 2.0, 2.4], len(lines))
        return (100 + 100 * posh_oak(lines)) * (lines["price"] / 2) ** -2

    return chain(units)[0].fitted()


@cache
def sensitive_shop():
    """Plain stores have an elasticity of −3 and posh ones −1. Store A has never had P0."""

    def units(lines):
        lines["price"] = np.random.default_rng(1).choice([1.6, 2.0, 2.0, 2.4], len(lines))
        elasticity = np.where(lines["store_type_name"] == "POSH", -1, -3)
        stocked = (lines["store"] != "A") | (lines["product"] != "P0")
        return (100 + 100 * posh_oak(lines)) * (lines["price"] / 2) ** elasticity * stocked

    study, lines = chain(units)
    return study.fitted(), lines

"""A simulated grocer, whose merchant features the best sellers and fills in with bare cuts.

Shoppers switch brands within an aisle, and buy less for a few weeks after stocking up on a cut.
`python -m benchmarks.shops.sample_grocer` rebuilds the sample in data/grocer.
"""

import numpy as np
import pandas as pd
from scipy import signal

from benchmarks.shops.sample_parts import files_of, yearly_wave
from hicoab_core.lab.samples.folders import SHIPPED
from hicoab_core.lab.samples.seller import Seller
from hicoab_core.lab.shops.shoppers import Logit, Nested
from hicoab_core.sales.history import Shelves

_WEEKS = pd.date_range("2023-01-02", periods=104, freq="7D")
# Each aisle's two products, usual price, elasticity, and the day of the year on which it peaks.
_AISLES = {
    "Cereal": (("Corn flakes", "Muesli"), 3.2, 1.9, 20),
    "Coffee": (("Ground coffee", "Instant coffee"), 5.5, 2.4, 350),
    "Crisps": (("Salted crisps", "Tortilla chips"), 1.9, 2.0, 190),
    "Laundry": (("Laundry liquid", "Fabric softener"), 6.5, 1.0, 110),
}
# Each brand's price against its aisle's, its margin, and its appeal.
_BRANDS = {
    "Aldren": (1.15, 0.3, 0.4),
    "Brookfell": (1.0, 0.33, 0.2),
    "Corvane": (1.3, 0.35, -0.1),
    "Own label": (0.7, 0.4, 0.0),
}
_TOWNS = "Ashby Barnet Crewe Derby Exeter Frome Goole Hexham Ilkley Kendal Ludlow Malton"


def draw_seller() -> Seller:
    rng = np.random.default_rng(2024)
    rows = [
        (
            f"{brand} {kind.lower()}",
            aisle,
            brand,
            price * dearness,
            margin,
            appeal,
            elasticity,
            peak,
        )
        for aisle, (kinds, price, elasticity, peak) in _AISLES.items()
        for kind in kinds
        for brand, (dearness, margin, appeal) in _BRANDS.items()
    ]
    products = pd.DataFrame([row[:3] for row in rows], columns=["Product", "Category", "Brand"])
    price, margin, appeal, elasticity, peak = np.array([row[3:] for row in rows]).T
    appeal = appeal + rng.normal(0, 0.2, len(rows))
    # Regular prices are reviewed twice a year.
    regular = (price * rng.lognormal(0, 0.05, (4, 1, len(rows)))).round(1).repeat(26, axis=0) - 0.01
    depth, featured = np.zeros(regular.shape), np.zeros(regular.shape)
    for week in range(len(_WEEKS)):
        rested = ~depth[max(week - 3, 0) : week, 0].any(axis=0)
        chosen = np.argsort(-(appeal + rng.gumbel(0, 0.4, len(rows)) + 9 * rested))[:6]
        depth[week, 0, chosen] = rng.choice([0.15, 0.25, 0.33], len(chosen), p=[0.35, 0.4, 0.25])
        featured[week, 0, chosen[:3]] = 1
    shelves = Shelves(
        np.ones(regular.shape, bool), (regular * (1 - depth)).round(2), featured[..., None]
    )
    pantry = signal.lfilter([0, 0.5], [1, -0.5], depth, axis=0)
    season = 0.15 * np.stack([yearly_wave(_WEEKS, day) for day in peak], axis=1)[:, None]
    towns = pd.DataFrame({"Region": _TOWNS.split(), "Format": ["Superstore", "High street"] * 6})
    thrift = np.outer(towns["Format"] == "Superstore", products["Brand"] == "Own label")
    aisles = pd.get_dummies(products["Category"]).to_numpy(float)
    size = np.where(towns["Format"] == "Superstore", 9000, 4000) * rng.lognormal(0, 0.2, len(towns))
    cost = (price * (1 - margin)).round(2)
    return Seller(
        _WEEKS,
        towns,
        products,
        shelves,
        shoppers=Nested(Logit(price, elasticity / price, 60.0, display=0.75), aisles, 0.85),
        appeal=appeal + season + 0.4 * thrift - pantry + rng.normal(0, 0.05, regular.shape),
        visitors=np.outer(rng.lognormal(0, 0.04, len(_WEEKS)), size)[..., None],
        cost=cost,
        extra_columns={
            "Regular price": regular.round(2),
            "Unit cost": cost,
            "Feature": featured.astype(int),
        },
    )


if __name__ == "__main__":
    for file in files_of(draw_seller()):
        (SHIPPED / "grocer" / file.name).write_bytes(file.content)

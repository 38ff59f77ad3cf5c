"""Whether the model gets the sign of one promotion's net revenue, where shoppers stock up.

    python -m benchmarks.borrowing [FIRST_SEED [SHOPS]]

Each simulated grocer holds its regular prices for a quarter after its history. One product at a
time is promoted in the second week, and the change in all takings is summed over the quarter.
A deep cut nearly always loses, so as many promotions are shallow ones with a display, which often
gain. Each kind is reported, and the truly gaining and losing ones apart.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.shops.grocer import GrocerSpec, open_grocer
from hicoab_core.features.regular_prices import todays_regular_prices, with_regular_prices
from hicoab_core.lab.shops.shop import as_offers
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import Offers, Shelves
from hicoab_core.study.study import Study

WEEKS, PRODUCTS, DEEP = 13, 6, 0.25
# The depths of the shallow promotions, which the products take in turn.
SHALLOW = (0.06, 0.09, 0.12)


def promotions(seed: int) -> list[dict[str, float]]:
    """Return some promotions' true and predicted change in revenue, in all and after their week."""
    shop = open_grocer(GrocerSpec(seed, ("hi_lo",)))
    study, start, last = (
        Study(Reading.of(shop.history)).fitted(),
        len(shop.shelves),
        shop.shelves[-1],
    )
    regular = todays_regular_prices(study.history, study.offers)
    plain = Shelves(last.offered, regular, 0 * last.levers)

    def takings(second_week: Shelves) -> np.ndarray:
        calendar = [plain, second_week, *[plain] * (WEEKS - 2)]
        true = shop.expected_path([*shop.shelves, *calendar])[start:]
        offers = Offers.joined([as_offers(on, start + at) for at, on in enumerate(calendar)])
        offers = with_regular_prices(
            study.history, offers, regular[offers.location, offers.product]
        )
        predicted = study.fit.model.expected_units(study.history, offers) * offers.price
        earned = [(units * on.price).sum() for units, on in zip(true, calendar, strict=True)]
        return np.array([earned, np.bincount(offers.period - start, predicted)])

    rows, without = [], takings(plain)
    stocked = np.flatnonzero(last.offered.mean(axis=0) > 0.5)
    for at, product in enumerate(np.random.default_rng(seed).permutation(stocked)[:PRODUCTS]):
        chosen = last.offered & (np.arange(regular.shape[1]) == product)
        for depth, displayed in ((DEEP, at % 2), (SHALLOW[at % len(SHALLOW)], 1)):
            flags = chosen[..., None] * float(displayed)
            promoted = replace(plain, price=regular * (1 - depth * chosen), levers=flags)
            change = takings(promoted) - without
            net, dip = change.sum(axis=1), change[:, 2:].sum(axis=1)
            row = {"true": net[0], "predicted": net[1], "dip": dip[0], "predicted dip": dip[1]}
            rows.append({"depth": depth, **row})
    return rows


def main(first_seed: int = 0, shops: int = 6) -> None:
    seeds = range(first_seed, first_seed + shops)
    table = pd.DataFrame(row for seed in seeds for row in promotions(seed))
    right = np.sign(table["true"]) == np.sign(table["predicted"])
    deep, gains = table["depth"] == DEEP, table["true"] > 0
    print(table.round(2).to_string())
    for name, rows in {"Deep": deep, "Shallow": ~deep, "Gaining": gains, "Losing": ~gains}.items():
        print(
            f"{name}: the right sign in {right[rows].sum()} of {rows.sum()}, of which "
            f"{gains[rows].sum()} truly gain."
        )
    print(f"{table['predicted dip'].sum() / table['dip'].sum():.0%} of the dip is predicted.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

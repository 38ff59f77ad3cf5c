"""Forward WAPE: fit on the first 80% of periods, and forecast each location's total in the rest.

    python -m benchmarks.forecast [CASE ...] [--data FOLDER] [--shops 5]

Real files are read from FOLDER. A simulated case is the mean over several shops.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import forecast_peers as peers
from benchmarks.shops.habits import PeopleSpec
from benchmarks.shops.people import open_people_shop
from benchmarks.tables import markdown
from hicoab_core.arrays import Floats
from hicoab_core.features.availability import infer_offers
from hicoab_core.lab.shops.spec import KINDS
from hicoab_core.lowrank.folds import FORWARD_TRAINING_SHARE
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import Offers, SalesHistory
from hicoab_core.study.study import Study

FRAT = ("frat/transactions.csv.gz", "frat/products.csv", "frat/stores.csv")
# Sales, product and location files. Each is read as it would be with no flags.
REAL = {
    "frat": FRAT,
    "orange_juice": ("orange_juice/sales.csv.gz", None, "orange_juice/stores.csv"),
    **{
        name: (f"{name}/sales.csv.gz", None, None) for name in ("sugar", "milk", "vending", "chips")
    },
    "superstore": ("superstore/superstore.csv", None, None),
    "online_retail": ("online_retail/orders.csv.gz", None, None),
}
# Each shop's shape, and the traits that are fixed.
SIMULATED = {
    "18_months": (PeopleSpec(stores=6, periods=18, period_length="month"), {}),
    "36_months": (PeopleSpec(stores=6, periods=36, period_length="month"), {}),
    "one_product": (PeopleSpec(stores=30, products=1, slots=1, merchant="ordinary"), {}),
    "growing": (PeopleSpec(stores=10), {"growth": 0.5}),
    "shrinking": (PeopleSpec(stores=10), {"growth": -0.4}),
}


def default_method(history: SalesHistory, seen: Offers, later: Offers) -> Floats:
    """The study works out for itself what was on offer, so `seen` goes unused."""
    return Study(Reading.of(history)).fitted().fit.model.expected(history, later, "revenue")


PEERS = {
    "LightGBM": peers.lightgbm_lines,
    "ETS": peers.ets_on_totals,
    "Trend regression": peers.trend_regression,
}


def split(history: SalesHistory) -> tuple[SalesHistory, Offers, Offers]:
    """The past, its offers and the later ones.

    Later rows are the offer. Order files list only what sold, so there it is inferred.
    """
    end = int(FORWARD_TRAINING_SHARE * history.period_count)
    rule = "auto" if history.from_orders else "rows"
    past = history.until(end)
    seen, offers = infer_offers(past, rule), infer_offers(history, rule)
    # Nothing says how large a location is before it opens.
    later = offers.take((offers.period >= end) & np.isin(offers.location, seen.location))
    return past, seen, later


def forward_wapes(history: SalesHistory) -> dict[str, float]:
    past, seen, later = split(history)
    actual, unknown = peers.totals(later, later.revenue), np.full(len(later), np.nan)
    hidden = replace(later, units=unknown, revenue=unknown)
    forecasts = {"Ours": default_method(past, seen, hidden)}
    forecasts |= {name: peer(past, seen, hidden) for name, peer in PEERS.items()}
    forecasts["Mean of LightGBM and ETS"] = (forecasts["LightGBM"] + forecasts["ETS"]) / 2
    return {name: np.abs(actual - f).sum() / actual.sum() for name, f in forecasts.items()}


def shown_wape(history: SalesHistory) -> float:
    """The error of the forward test that a user sees, after fitting the whole history."""
    return Study(Reading.of(history)).fitted().fit.validation.forward_wape


def histories(case: str, args: argparse.Namespace) -> Iterator[SalesHistory]:
    if case in REAL:
        sales, products, locations = (name and args.data / name for name in REAL[case])
        yield Study.read(sales, None, products, locations).history
        return
    shape, traits = SIMULATED[case]
    for seed in range(args.seed, args.seed + args.shops):
        yield open_people_shop(
            replace(shape, kind=KINDS[seed % len(KINDS)], seed=seed), **traits
        ).history


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(REAL | SIMULATED))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--shops", type=int, default=4, help="in each simulated case")
    parser.add_argument("--seed", type=int, default=0, help="of the first shop")
    args = parser.parse_args()
    if unknown := set(args.cases) - {*REAL, *SIMULATED}:
        parser.error(f"there is no case called {', '.join(sorted(unknown))}")

    rows = []
    for case in args.cases or REAL | SIMULATED:
        shops = list(histories(case, args))
        errors, shown = pd.DataFrame(map(forward_wapes, shops)).mean(), map(shown_wape, shops)
        against = f"{errors['Ours'] / errors.drop('Ours').min() - 1:+.0%}"
        rows.append({"File": case, **errors.map("{:.3f}".format), "Against the best": against})
        rows[-1]["On the Fit page"] = f"{np.mean(list(shown)):.3f}"
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()

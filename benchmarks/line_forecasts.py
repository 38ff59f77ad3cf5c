"""Forecasts of each line's units at rolling origins, against a direct multi-horizon LightGBM.

    python -m benchmarks.line_forecasts [FILE ...] [--data FOLDER] [--cache FOLDER] [--tuning]
    python -m benchmarks.line_forecasts [FILE ...] --new-products

Both forecasts are of means, and know the later shelves, prices and promotions but not the sales.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.line_origins import FILES, HORIZON, SLOW_UNITS, hidden, origins, read, split
from benchmarks.line_peer import lightgbm_units, promoted
from benchmarks.tables import markdown
from hicoab_core.demand.fitter import fit_lines
from hicoab_core.features.availability import infer_offers
from hicoab_core.forecasts.forecaster import LINE, SERVICE_LEVEL
from hicoab_core.forecasts.levels import MEMORIES, LineLevels
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.study import Study

TOTALS = {
    "Product, period": ("period", "product"),
    "Location, period": ("period", "location"),
    "Shop, period": ("period",),
    "Line, horizon": ("location", "product"),
    "Product, horizon": ("product",),
    "Shop, horizon": (),
}
NEW_PRODUCT_FOLDS = 5


def scored(name: str, history: SalesHistory, args: argparse.Namespace) -> pd.DataFrame:
    """Return the forecast lines and totals of every origin, each marked with its `kind`."""
    offers, parts = infer_offers(history), []
    for origin in origins(history, args.tuning):
        past, seen, later = split(history, offers, origin)
        study = Study(Reading.of(past)).fitted()
        forecast = study.forecaster.of_offers(past, hidden(later))
        kept = args.cache and args.cache / f"{name}-{origin}.npy"
        if kept and kept.exists():
            peer = np.load(kept)
        else:
            peer = lightgbm_units(past, seen, hidden(later), HORIZON[history.period_length])
            if kept:
                np.save(kept, peer)
        model = study.fit.model.expected_units(past, hidden(later))
        lines = forecast.lines.assign(actual=later.units.clip(0), everything=0)
        known = {"peer": peer, "model": model, "promoted": promoted(later), "price": later.price}
        for kind, by in {"lines": LINE, **TOTALS}.items():
            actual = lines.groupby(list(by) or "everything")["actual"].sum().to_numpy()
            table = forecast.totals(by, SERVICE_LEVEL).assign(kind=kind, actual=actual)
            parts.append(table.assign(**known) if by == LINE else table)
    return pd.concat(parts)


def wape(table: pd.DataFrame, column: str) -> float:
    return (table[column] - table["actual"]).abs().sum() / (table["actual"].sum() or np.nan)


def accuracy(table: pd.DataFrame) -> dict[str, float]:
    lines = table[table["kind"] == "lines"]
    deals = lines[lines["promoted"].astype(bool)]
    money = lines[["units", "peer", "model", "actual"]].mul(lines["price"], axis=0)
    stores = money.groupby([lines["period"], lines["location"]]).sum()
    return {
        "Ours": wape(lines, "units"),
        "LightGBM": wape(lines, "peer"),
        "Against it": wape(lines, "units") / wape(lines, "peer") - 1,
        "The model alone": wape(lines, "model"),
        "Promoted: ours": wape(deals, "units"),
        "Promoted: LightGBM": wape(deals, "peer"),
        "Bias: ours": lines["units"].sum() / lines["actual"].sum() - 1,
        "Bias: LightGBM": lines["peer"].sum() / lines["actual"].sum() - 1,
        "Store revenue: ours": wape(stores, "units"),
        "Store revenue: LightGBM": wape(stores, "peer"),
        "Store revenue: the model alone": wape(stores, "model"),
    }


def coverage(table: pd.DataFrame) -> dict[str, float]:
    inside = table["actual"].between(table["low"], table["high"])
    lines, slow = table["kind"] == "lines", table["units"] < SLOW_UNITS
    return {
        "Lines": inside[lines & ~slow].mean(),
        "Slow sellers": inside[lines & slow].mean(),
        "Share slow": slow[lines].mean(),
        "Stock for 90% was enough": (table["actual"] <= table["stock_needed"])[
            lines & ~slow
        ].mean(),
        **{kind: inside[(table["kind"] == kind) & ~slow].mean() for kind in TOTALS},
    }


def new_products(history: SalesHistory) -> dict[str, float]:
    """Hide a fifth of the products at a time, and return the WAPE of each way to forecast them."""
    past, seen, later = split(history, infer_offers(history), origins(history)[0])
    settings, parts = Study(Reading.of(past)).fitted().fit.model.settings, []
    folds = np.random.default_rng(1).permutation(len(past.products)) % NEW_PRODUCT_FOLDS
    words = past.products.select_dtypes(exclude="number")
    groups = {str(name): pd.factorize(words[name])[0] for name in words}
    for fold in range(NEW_PRODUCT_FOLDS):
        rest = seen.take(folds[seen.product] != fold)
        levels = LineLevels(past, rest, fit_lines(past, rest, settings))
        lines = levels.forecast(past, hidden(later)).assign(actual=later.units.clip(0))
        year = rest.take(rest.period >= past.period_count - MEMORIES[past.period_length].year)
        sold = pd.Series(year.units)
        lines["shelf"] = lines["location"].map(sold.groupby(year.location).mean())
        for name, codes in groups.items():
            means = sold.groupby([year.location, codes[year.product]]).mean()
            wanted = pd.MultiIndex.from_arrays([later.location, codes[later.product]])
            lines[f"mean of {name}"] = pd.Series(means.reindex(wanted).array).fillna(lines["shelf"])
        parts.append(lines[folds[later.product] == fold])
    table = pd.concat(parts)
    rules = [wape(table, column) for column in ["shelf", *table.filter(like="mean of ")]]
    return {
        "Ours": wape(table, "units"),
        "The best mean of a brand, category or shelf": min(rules),
        "The model alone": wape(table, "modelled"),
        "Bias: ours": table["units"].sum() / table["actual"].sum() - 1,
    }


def show(rows: dict[str, dict[str, float]]) -> None:
    table = pd.DataFrame(rows).T
    table.loc["Mean"] = table.mean()
    cells = (100 * table).map("{:.1f}".format).replace("nan", "–")
    print(markdown(cells.reset_index(names="File")), end="\n\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", metavar="FILE", help=", ".join(FILES))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--cache", type=Path, help="a folder that keeps the peer's forecasts")
    parser.add_argument("--tuning", action="store_true", help="use the earlier origins")
    parser.add_argument("--new-products", action="store_true", help="hide whole products")
    args = parser.parse_args()
    histories = {name: read(name, args.data) for name in args.files or FILES}
    if args.new_products:
        show({name: new_products(history) for name, history in histories.items()})
        return
    tables = {name: scored(name, history, args) for name, history in histories.items()}
    for measure in (accuracy, coverage):
        show({name: measure(table) for name, table in tables.items()})


if __name__ == "__main__":
    main()

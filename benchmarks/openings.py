"""How well "Where else would this sell?" forecasts hidden pairs, and real new listings.

Run as `python -m benchmarks.openings STUDY...`, with studies fitted by the default method.
Every forecast is for the next quarter, from a model refitted without it.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.tables import markdown
from hicoab_core import Study
from hicoab_core.demand.fitter import fit_lines
from hicoab_core.factors.finding import search_history
from hicoab_core.factors.openings import openings
from hicoab_core.parallel import one_blas_thread
from hicoab_core.sales.history import whole_periods
from hicoab_core.sales.offers import Offers

HIDDEN, SEED = 0.15, 1
# A listing that lasted less than this part of the quarter is a stray sale.
LEAST_LISTED = 0.3


def scored(study: Study, known: Offers, later: Offers) -> pd.DataFrame:
    """Return the openings forecast from `known` that are on sale in `later`, with their sales."""
    model = fit_lines(study.history, known, study.fits["lines"].model.settings)
    factors = search_history(study.history, known, study.recipe.factor_inputs())
    lines = pd.DataFrame({"location": later.location, "product": later.product, "y": later.revenue})
    sold = lines.groupby(["location", "product"])["y"].agg(actual="mean", periods="size")
    sold = sold[sold["periods"] >= LEAST_LISTED * whole_periods(13, study.history)]
    return openings(factors, known, model).merge(sold.reset_index())


def trials(study: Study) -> Iterator[tuple[str, pd.DataFrame]]:
    offers, step, end = study.offers, whole_periods(13, study.history), study.history.period_count
    pair, past = offers.pairs(), offers.period < end - step
    hidden = (np.random.default_rng(SEED).random(pair.max() + 1) < HIDDEN)[pair]
    yield "Hidden pairs", scored(study, offers.take(past & ~hidden), offers.take(~past & hidden))
    for origin in range(end - step, 2 * step - 1, -step):
        ahead = (offers.period >= origin) & (offers.period < origin + step)
        behind = (offers.period < origin) & (offers.period >= origin - step)
        if np.isin(pair[ahead], pair[behind]).all():
            continue
        listings = scored(study, offers.take(offers.period < origin), offers.take(ahead))
        yield "Real listings", listings
        if origin >= end - 4 * step:
            yield "Real listings, last year only", listings


def summary(rows: pd.DataFrame) -> dict[str, object]:
    forecast, actual = (rows[column] * rows["periods"] for column in ("sales", "actual"))
    return {
        "Pairs": len(rows),
        "Forecast over actual": f"{forecast.sum() / actual.sum() - 1:+.0%}",
        "Miss (WAPE)": f"{(forecast - actual).abs().sum() / actual.sum():.0%}",
        "In the 80% interval": f"{rows['actual'].between(rows['low'], rows['high']).mean():.0%}",
    }


def main(paths: list[str]) -> None:
    table = []
    for path in paths:
        study, by_test = Study.open(path), {}
        for test, rows in trials(study):
            by_test.setdefault(test, []).extend([rows] if len(rows) else [])
        table += [
            {"Study": path, "Test": test, **summary(pd.concat(parts))}
            for test, parts in by_test.items()
            if parts
        ]
    print(markdown(pd.DataFrame(table)))


if __name__ == "__main__":
    with one_blas_thread():
        main(sys.argv[1:])

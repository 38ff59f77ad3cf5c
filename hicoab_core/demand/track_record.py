"""What the model foresaw for real changes in unseen periods, against what happened."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, sum_by
from hicoab_core.demand import priors
from hicoab_core.evidence.checks import CLEAR
from hicoab_core.evidence.verdict import Check, Subject
from hicoab_core.features.regular_prices import PairSeries
from hicoab_core.lowrank.folds import BLOCKS, time_blocks
from hicoab_core.sales.history import Offers, SalesHistory

QUESTION = "Did real changes in unseen periods turn out as predicted?"
COLUMNS = ["change", "measure", "count", "predicted", "realised", "low", "high"]
SUBJECTS: dict[str, Subject] = {
    "Price rises": "rises",
    "Price falls": "falls",
    "Additions": "additions",
    "Removals": "removals",
}

Event = tuple[str, str, Ints, Floats, Floats]
"""Its name, its measure, each case's line, and (sum, base) by case for predicted and realised."""


def track_record(
    history: SalesHistory, offers: Offers, fitted: Floats, totals: pd.DataFrame
) -> pd.DataFrame:
    """A row for each kind of change that happened often enough to judge, with a 90% interval.

    `fitted` is each line's part of its shelf's units, and `totals` each shelf's takings, both from
    the fold that held its period out. Errors are clustered by quarter, and by product within it.
    """
    reach = priors.TRACK_PERIODS[history.period_length]
    rows = []
    for change, measure, line, predicted, realised in _events(offers, fitted, totals, reach):
        quarter = offers.period[line] // (3 * reach)
        # A removal is measured on its whole shelf, so it shares its noise with others there.
        owner = offers.location[line] if change == "Removals" else offers.product[line]
        keys, cluster = np.unique(owner * history.period_count + quarter, return_inverse=True)
        if len(keys) < priors.LEAST_TRACK_CLUSTERS:
            continue
        shift = float(change != "Additions")
        expected, seen = (part[0].sum() / part[1].sum() for part in (predicted, realised))
        seen_off, expected_off = (
            (total - ratio * base) / base.sum()
            for (total, base), ratio in ((realised, seen), (predicted, expected))
        )
        misses = sum_by(cluster, seen_off - expected_off)
        error = np.linalg.norm(misses) * np.sqrt(len(misses) / (len(misses) - 3))
        margin = CLEAR * max(error, np.linalg.norm(sum_by(quarter, seen_off - expected_off)))
        figures = np.array([expected, seen, seen - margin, seen + margin]) - shift
        rows.append((change, measure, len(line), *figures))
    return pd.DataFrame(rows, columns=COLUMNS)


def clear_misses(record: pd.DataFrame) -> pd.DataFrame:
    """The kinds of change that missed their prediction beyond noise, and by enough to matter."""
    miss = (record["realised"] - record["predicted"]).abs()
    errors = miss / ((record["high"] - record["realised"]) / CLEAR + 1e-12)
    matters = miss > np.maximum(
        priors.TRACK_TOLERANCE * record["predicted"].abs(), priors.LEAST_TRACK_MISS
    )
    return record[matters & (errors > priors.TRACK_T_STATISTIC)]


def track_record_checks(record: pd.DataFrame) -> tuple[Check, ...]:
    if record.empty:
        return ()
    missed = clear_misses(record)
    advice = "Test changes of that kind before relying on them."
    checks = [
        Check(
            QUESTION,
            "warn",
            f"{row.change}: {row.measure} came to {row.realised:.1%}, "
            f"where {row.predicted:.1%} was predicted.".replace("-", "−"),
            advice,
            (SUBJECTS[str(row.change)],),
        )
        for row in missed.itertuples()
    ]
    if len(held := record.drop(missed.index)):
        kinds = ", ".join(f"{row['count']:,} {row['change'].lower()}" for _, row in held.iterrows())
        checks.append(Check(QUESTION, "pass", f"There was no clear miss over {kinds}."))
    return tuple(checks)


def additions_shortfall(record: pd.DataFrame) -> priors.Normal | None:
    """Return how far real additions fell short of their forecasts, in logs, if that is clear."""
    for row in record.to_dict("records"):
        if row["change"] == "Additions" and row["realised"] > 0 and row["high"] < row["predicted"]:
            error = (row["high"] / row["realised"] - 1) / CLEAR
            return priors.Normal(float(np.log(row["predicted"] / row["realised"])), error)
    return None


def lasting_changes(offers: Offers, series: PairSeries, reach: int) -> dict[str, Bools]:
    """Mark the changes that held for `reach` periods, by kind, on lines in the order of `series`.

    A mark is on the first line after the change, or on the last line before a removal.
    """
    line, period = series.order, offers.period[series.order]
    gap = np.where(series.first, np.inf, np.diff(period, prepend=0))
    step = np.diff(np.log(offers.regular[line]), prepend=0)
    spell = np.cumsum(series.first | (np.abs(step) > priors.SAME_PRICE))
    held = np.bincount(spell) >= reach
    step *= (gap == 1) & held[spell] & held[spell - 1]
    opened = pd.Series(offers.period).groupby(offers.location).transform("first").to_numpy()[line]
    return {
        "Price rises": step > priors.SAME_PRICE,
        "Price falls": step < -priors.SAME_PRICE,
        "Additions": (gap > reach) & (period >= opened + reach),
        "Removals": (np.roll(gap, -1) > reach) & (period + reach < offers.period[-1]),
    }


def _events(offers: Offers, fitted: Floats, totals: pd.DataFrame, reach: int) -> Iterator[Event]:
    """Yield the real price rises, price falls, additions and removals.

    Each is measured over `reach` periods either side of the change.
    """
    series, cell = PairSeries(offers, 0), offers.cells()[2]
    line, period = series.order, offers.period[series.order]
    ends = [block[-1] for block in time_blocks(offers.period, BLOCKS)]
    # A comparison must stay within one fold's periods.
    one_fold = np.searchsorted(ends, period - reach) == np.searchsorted(ends, period + reach - 1)
    one_fold &= (period - reach >= offers.period[0]) & (period + reach - 1 <= ends[-1])
    starts = np.flatnonzero(series.first)[series.pair]
    stops = np.flatnonzero(series.last)[series.pair] + 1
    plain = ((offers.cut == 0) & (offers.ran_out == 0))[line]
    units = np.maximum(offers.units, 0)
    running = np.cumsum(
        np.pad(
            plain * np.array([fitted, units, sum_by(cell, units)[cell]])[:, line], ((0, 0), (1, 0))
        ),
        axis=1,
    )

    def window(at: Ints, offset: int) -> Floats:
        """Predicted and sold units of the line, and the shelf's units, over `reach` of its rows."""
        low, high = (np.clip(at + offset + n, starts[at], stops[at]) for n in (0, reach))
        return running[:, high] - running[:, low]

    changes = lasting_changes(offers, series, reach)
    for name in ("Price rises", "Price falls"):
        at = np.flatnonzero(changes[name] & one_fold)
        before, after = window(at, -reach), window(at, 0)
        known = (before[2] > 0) & (after[2] > 0)
        base = (before[:2] * after[2] / np.maximum(before[2], 1e-9))[:, known]
        predicted, realised = np.stack([after[:2, known], base], axis=1)
        yield name, "the change in the product's share", line[at[known]], predicted, realised

    at = np.flatnonzero(changes["Additions"])
    after = window(at, 0)
    at, after = at[after[2] > 0], after[:, after[2] > 0]
    yield "Additions", "the product's share of units", line[at], after[[0, 2]], after[[1, 2]]

    at = np.flatnonzero(changes["Removals"] & one_fold)
    expected, sold, _ = window(at, 1 - reach) @ offers.price[line[at]]
    yield _removals(offers, line[at], totals, reach, sold / expected if expected else 1.0)


def _removals(
    offers: Offers, line: Ints, totals: pd.DataFrame, reach: int, selling: float
) -> Event:
    """Compare takings after and before, each relative to a forecast that knows no shelves.

    A product is often run down before it goes. The removed ones were `selling` that share of
    their forecast, so only that share of the predicted loss was still there to lose.
    """
    grid = np.zeros((3, offers.period[-1] + 2, offers.location.max() + 1))
    grid[:, totals["period"] + 1, totals["location"]] = totals[
        ["predicted", "actual", "baseline"]
    ].T
    running, period, location = grid.cumsum(axis=1), offers.period[line], offers.location[line]
    before, after = (
        running[:, start + reach, location] - running[:, start, location]
        for start in (period + 1 - reach, period + 1)
    )
    known: Bools = (before[2] > 0) & (after[2] > 0)
    base = (before[:2] * after[2] / np.where(known, before[2], 1))[:, known]
    predicted, realised = np.stack([after[:2, known], base], axis=1)
    predicted[0] = predicted[1] + selling * (predicted[0] - predicted[1])
    return "Removals", "the change in the shelf's takings", line[known], predicted, realised

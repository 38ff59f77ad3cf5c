"""Sales against their usual level, summed by location, by month, or by kind of day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, ratio, sum_by
from hicoab_core.factors.baseline import Baseline, running_months
from hicoab_core.factors.conditions import (
    THIRDS,
    Condition,
    ConditionKind,
    Shape,
    levelled,
    location_conditions,
    season_condition,
)
from hicoab_core.factors.headings import spoken_heading, spoken_value, thirds
from hicoab_core.factors.product_sets import text_attributes
from hicoab_core.features.calendar_columns import WEEKDAYS
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.features.events import event_flags, holiday_flags
from hicoab_core.sales.history import SalesHistory

Axis = Literal["place", "season", "occasion"]

FOLDS = 4
TWO_YEARS = 23
_MOST_CONTEXTS, _MOST_CONTEXT_LEVELS = 12, 8
# Below this many expected sales a logarithm is biased, and the plain ratio is used.
_ENOUGH_FOR_LOGS = 5
_CLEAR_CROWDING = 4.0


@dataclass(frozen=True, eq=False)
class SharePanel:
    """Revenue by fold of time, row and product. A product that was not on offer has none expected.

    Attributes
    ----------
    expected
        Were every row's shoppers alike, given what was on offer, its prices and its promotions.
    unpriced
        The same over all folds, with no allowance for prices and promotions.
    lines
        How many times each product was on offer in each row.
    row_of
        Shape (periods, locations): the row that each falls in, or −1.
    absorbed
        The degrees of freedom that `expected` has already taken from each product.
    """

    axis: Axis
    observed: Floats
    expected: Floats
    unpriced: Floats
    lines: Ints
    dispersion: Floats
    row_of: Ints
    conditions: tuple[Condition, ...]
    absorbed: int = 0

    @cached_property
    def sold(self) -> Floats:
        return self.observed.sum(axis=0)

    @cached_property
    def usual(self) -> Floats:
        return self.expected.sum(axis=0)

    @cached_property
    def counts(self) -> Floats:
        """Expected sales as a Poisson count that is as precise, so logs have variance 1/count."""
        return self.usual / self.dispersion

    @cached_property
    def log_multiples(self) -> Floats:
        """Log of sold over usual, and zero where a product was not on offer."""
        counts, seen = np.maximum(self.counts, 1e-9), self.sold / self.dispersion
        logs = np.where(counts < _ENOUGH_FOR_LOGS, seen / counts - 1, np.log((seen + 0.5) / counts))
        return np.where(self.usual > 0, logs, 0.0)

    @property
    def levels(self) -> Ints:
        """Each row's level: its location, its month of the year or its kind of day."""
        if self.axis == "place":
            return np.arange(len(self.sold))
        return self.conditions[0].shapes[0].level

    @property
    def level_count(self) -> int:
        return len(self.sold if self.axis == "place" else self.conditions[0].shapes[0].labels)

    @cached_property
    def level_shares(self) -> Floats:
        """Each level's part of all revenue."""
        return self.by_level(self.sold.sum(axis=1)) / self.sold.sum()

    @cached_property
    def product_shares(self) -> Floats:
        """Each product's part of all revenue."""
        return self.sold.sum(axis=0) / self.sold.sum()

    def by_level(self, by_row: Floats) -> Floats:
        return sum_by(self.levels, by_row, self.level_count)

    def multiples(self, members: Bools, level: Ints | None = None) -> Floats:
        """Some products' sales over the usual, by row or by level. NaN where none was on offer."""
        level = np.arange(len(self.sold)) if level is None else level
        known = level >= 0
        sold, usual = (sum_by(level[known], t[known] @ members) for t in (self.sold, self.usual))
        return ratio(sold, usual, np.nan)


def centred(table: Floats, row_weights: Floats | None, column_weights: Floats) -> Floats:
    """Return `table` less each row's weighted mean and, given `row_weights`, each column's."""
    if row_weights is not None:
        table = table - np.average(table, axis=0, weights=row_weights)
    return table - np.average(table, axis=1, weights=column_weights)[:, None]


def correlation(first: Floats | Bools, second: Floats | Bools, weights: Floats) -> Floats:
    """Return the weighted correlation of two vectors, or of each column with its partner."""
    shares = weights / (weights.sum() + 1e-12)
    first, second = first - shares @ first, second - shares @ second
    return shares @ (first * second) / (np.sqrt((shares @ first**2) * (shares @ second**2)) + 1e-12)


def place_panel(history: SalesHistory, base: Baseline) -> SharePanel:
    row_of = np.tile(np.arange(len(history.locations)), (history.period_count, 1))
    exposure = base.size * base.monthly
    panel = _summed("place", base, exposure, row_of, quarters(base, history.period_count))
    return _with_crowding(history, replace(panel, conditions=location_conditions(history)))


def month_panel(history: SalesHistory, base: Baseline) -> SharePanel:
    """Return sales by running month. It takes a year to seek seasons, and two to hold one out."""
    months = running_months(history)
    row = months - months[0]
    fold = row // 12
    if row[-1] + 1 < TWO_YEARS and history.period_length != "month":
        fold = (
            np.arange(history.period_count) // (7 if history.period_length == "day" else 1) % FOLDS
        )
    panel = _summed("season", base, base.size * base.local, _everywhere(history, row), fold)
    if row[-1] + 1 >= 12:
        month = (np.arange(row[-1] + 1) + months[0]) % 12
        panel = replace(panel, conditions=(season_condition(history, month),))
    return _with_crowding(history, panel)


def occasion_panels(
    history: SalesHistory, base: Baseline, spec: ContextSpec
) -> Iterator[SharePanel]:
    """Each kind of day against the rest of its month, so that no season is taken for it."""
    if history.period_length == "month":
        return
    month = running_months(history)
    month = (month - month[0])[:, None]
    for name, kind, level, labels in _occasions(history, spec):
        if len(np.unique(level[level >= 0])) < 2:
            continue
        row_of = np.where(level >= 0, month * len(labels) + level, -1)
        exposure = base.size * base.local * base.monthly
        panel = _summed("occasion", base, exposure, row_of, quarters(base, history.period_count))
        of_row = np.arange(len(panel.unpriced)) % len(labels)
        shapes = [levelled(of_row, labels)]
        if kind == "amount":
            shapes = [Shape(of_row[:, None] - 1.0, of_row, labels)]
        elif kind == "weekday":
            weekend = (of_row[:, None] >= WEEKDAYS.index("Saturday")).astype(float)
            shapes = [levelled(of_row, labels, 0.5), Shape(weekend, of_row, labels, 0.5)]
        condition = Condition(name, kind, tuple(shapes))
        yield replace(panel, conditions=(condition,), absorbed=int(month.max()))


def _occasions(
    history: SalesHistory, spec: ContextSpec
) -> Iterator[tuple[str, ConditionKind, Ints, tuple[str, ...]]]:
    """Each with its name and kind, the level of every period and location, and levels' labels."""
    periods, dated = np.arange(history.period_count), history.first_number is None
    if dated and history.period_length == "day":
        weekday = np.asarray(history.dates(periods).day_of_week)
        yield "weekday", "weekday", _everywhere(history, weekday), WEEKDAYS
    flags = {name: event_flags(history, periods, dates) for name, dates in spec.events.items()}
    if dated and spec.holidays:
        flags["public holidays"] = holiday_flags(history, periods, spec.holidays)
    for name, during in flags.items():
        yield name, "event", _everywhere(history, during.astype(np.int64)), ("", name)
    for heading in history.contexts.columns[:_MOST_CONTEXTS]:
        cells = history.contexts[heading].dropna()
        period, location = (cells.index.get_level_values(k).to_numpy(np.int64) for k in (0, 1))
        level = np.full((history.period_count, len(history.locations)), -1)
        if pd.api.types.is_numeric_dtype(cells) and cells.nunique() > 2:
            level[period, location] = thirds(cells, location)
            yield spoken_heading(heading), "amount", level, THIRDS
        elif cells.nunique() <= _MOST_CONTEXT_LEVELS:
            level[period, location], values = pd.factorize(cells, sort=True)
            labels = ("No", "Yes") if set(values) == {0, 1} else tuple(map(spoken_value, values))
            yield spoken_heading(heading), "kind", level, labels


def _everywhere(history: SalesHistory, by_period: Ints) -> Ints:
    return np.broadcast_to(by_period[:, None], (history.period_count, len(history.locations)))


def quarters(base: Baseline, period_count: int) -> Ints:
    """Each period's quarter of the periods that had sales."""
    traded = np.bincount(base.period, minlength=period_count) > 0
    return np.maximum(np.cumsum(traded) - 1, 0) * FOLDS // max(traded.sum(), 1)


def _summed(axis: Axis, base: Baseline, exposure: Floats, row_of: Ints, fold: Ints) -> SharePanel:
    # Lines that fall in no row are summed into a last one, which is dropped.
    shape = int(fold.max()) + 1, int(row_of.max()) + 2, len(base.usual_price)
    slot = fold[:, None] * shape[1] + row_of % shape[1]
    key = slot[base.period, base.location] * shape[2] + base.product
    observed, expected, unpriced = (
        sum_by(key, values, int(np.prod(shape))).reshape(shape)[:, :-1]
        for values in (base.revenue, exposure * base.priced, exposure)
    )
    lines = np.bincount(key, minlength=int(np.prod(shape))).reshape(shape).sum(axis=0)[:-1]
    expected, unpriced = _raked(expected, observed), _raked(unpriced, observed).sum(axis=0)
    return SharePanel(axis, observed, expected, unpriced, lines, base.dispersion, row_of, ())


def _raked(expected: Floats, observed: Floats) -> Floats:
    """Return `expected`, scaled so that each row and each product has the total that it sold."""
    due, sold = expected.sum(axis=0), observed.sum(axis=0)
    by_row: Floats = np.ones(len(due))
    for _ in range(30):
        by_product = ratio(sold.sum(axis=0), by_row @ due)
        by_row = ratio(sold.sum(axis=1), due @ by_product)
    return expected * np.outer(by_row, by_product)


def _with_crowding(history: SalesHistory, panel: SharePanel) -> SharePanel:
    """Expect more of a product where its close rivals are not carried: that too is no taste.

    Rivals share a value of whichever attribute shows the effect most clearly, if any does.
    """
    presence = panel.lines / np.maximum(panel.lines.max(axis=1, keepdims=True), 1)
    pull = panel.sold.sum(axis=0) / (panel.sold.sum(axis=1) @ presence + 1e-9) + 1e-12
    weights = np.minimum(panel.counts, 100.0)

    def demeaned(table: Floats) -> Floats:
        for axis in (0, 1, 0, 1):
            total = weights.sum(axis=axis, keepdims=True) + 1e-9
            table = table - (weights * table).sum(axis=axis, keepdims=True) / total
        return table

    logs, clearest, effect = demeaned(panel.log_multiples), _CLEAR_CROWDING, None
    noise = np.sqrt((weights * logs**2).sum() / max(np.count_nonzero(weights), 1)) + 1e-9
    for name in text_attributes(history):
        nest = pd.factorize(history.products[name], use_na_sentinel=False)[0]
        shelved = np.array([sum_by(nest, pull * row) for row in presence])[:, nest]
        cover = np.log((shelved + pull * (1 - presence)) / sum_by(nest, pull)[nest])
        varied = demeaned(cover)
        score, information = -(weights * varied * logs).sum(), (weights * varied**2).sum() + 1e-9
        if (t_statistic := score / np.sqrt(information) / noise) > clearest:
            clearest, effect = t_statistic, np.exp(-min(score / information, 1.0) * cover)
    if effect is None:
        return panel
    return replace(panel, expected=_raked(panel.expected * effect, panel.observed))

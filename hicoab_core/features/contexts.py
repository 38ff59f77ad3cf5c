"""Context vectors: what is known of a location in a period before its shelf is chosen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.features.calendar_columns import CalendarColumns
from hicoab_core.features.columns import Column
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.features.expansions import BasisExpansion
from hicoab_core.features.fields import Field, known_means
from hicoab_core.sales.history import SalesHistory

__all__ = ["ContextEncoder", "ContextSpec"]

CONSTANT = Column("Overall", "Overall", "constant")
MOST_LEARNING_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class ContextEncoder:
    """Turns a location and a period into the context vector x.

    Its columns are the constant, locations, calendar, location attributes, other columns and their
    expansion, in that order. `spec` is resolved. `usual` stands in for any attribute or other
    column whose value is unknown.
    """

    spec: ContextSpec
    columns: tuple[Column, ...]
    location_count: int
    calendar: CalendarColumns
    attributes: tuple[Field, ...]
    others: tuple[Field, ...]
    usual: Floats
    expansion: BasisExpansion

    @classmethod
    def learn(cls, history: SalesHistory, spec: ContextSpec, periods: Ints) -> "ContextEncoder":
        """An encoder whose scales and landmarks come from `periods` alone.

        Its columns are the same whichever periods are given, so that folds can be compared.
        """
        spec = spec.resolved(history)
        periods = np.unique(periods)
        calendar = CalendarColumns.learn(history, spec, periods)
        attributes = tuple(Field.of(history.locations[n]) for n in spec.location_attributes or ())
        others = tuple(Field.of(history.contexts[name]) for name in spec.columns or ())

        cells = learning_cells(periods, len(history.locations))
        values = _field_values(history, attributes, others, spec.lags, cells)
        usual = known_means(values)
        measured = np.array([f.measured for f in attributes + others for _ in range(f.width)], bool)
        filled = np.where(np.isnan(values), usual, values)
        expansion = BasisExpansion.learn(spec.lift, spec.scaling, filled, measured)

        described = [column for f in attributes for column in f.columns("location attribute")]
        described += [column for f in others for column in f.columns("other")]
        places = history.location_names if spec.location else ()
        columns = (
            *(Column(name, "Location", "location") for name in places),
            *calendar.columns(history),
            *expansion.columns(tuple(described)),
        )
        if spec.constant or not columns:
            columns = (CONSTANT, *columns)
        return cls(spec, columns, len(places), calendar, attributes, others, usual, expansion)

    def encode(self, history: SalesHistory, period: Ints, location: Ints) -> Floats:
        """The contexts (n, d_x). A new location counts as the average of the known ones."""
        period, location = np.asarray(period, np.int64), np.asarray(location, np.int64)
        constant = np.ones((len(period), int(self.columns[0] == CONSTANT)))
        places = (location[:, None] == np.arange(self.location_count)).astype(float)
        places[location >= self.location_count] = 1 / max(self.location_count, 1)
        cells = period, location
        values = _field_values(history, self.attributes, self.others, self.spec.lags, cells)
        described = self.expansion.apply(np.where(np.isnan(values), self.usual, values))
        return np.hstack([constant, places, self.calendar.encode(history, period), described])


def learning_cells(periods: Ints, locations: int) -> tuple[Ints, Ints]:
    """The (period, location) pairs to learn scales from: every location, in enough periods."""
    count = min(len(periods), max(MOST_LEARNING_CELLS // locations, 8))
    spread = periods[np.linspace(0, len(periods) - 1, count).round().astype(int)]
    return np.repeat(spread, locations), np.tile(np.arange(locations), count)


def _field_values(
    history: SalesHistory,
    attributes: tuple[Field, ...],
    others: tuple[Field, ...],
    lags: dict[str, int],
    cells: tuple[Ints, Ints],
) -> Floats:
    """The unscaled attributes and other columns of each (period, location), NaN if unknown."""
    period, location = cells
    blocks: list[Floats] = [np.zeros((len(period), 0))]
    blocks += [field.values(history.locations)[location] for field in attributes]
    blocks += [_lagged(history.contexts, field, lags[field.name], cells) for field in others]
    return np.hstack(blocks)


def _lagged(table: pd.DataFrame, field: Field, lag: int, cells: tuple[Ints, Ints]) -> Floats:
    """The value `lag` periods earlier. A lagged column falls back on the latest before that."""
    period, location = cells
    values = field.values(table)
    known = ~np.isnan(values).any(axis=1)
    result = np.full((len(period), field.width), np.nan)
    if not known.any():
        return result
    when, where = (table.index.get_level_values(k).to_numpy(np.int64)[known] for k in (0, 1))
    order = np.lexsort((when, where))
    when, where, values = when[order], where[order], values[known][order]
    found = np.searchsorted((where << 32) + when, (location << 32) + period - lag, "right") - 1
    usable = (found >= 0) & (where[found] == location) & ((when[found] == period) | (lag > 0))
    result[usable] = values[found[usable]]
    return result

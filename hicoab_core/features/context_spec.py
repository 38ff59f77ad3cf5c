"""The choices that define a context vector."""

from dataclasses import dataclass, field, replace

import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.features.choices import require_choice, require_known, require_whole
from hicoab_core.features.events import is_period_number, public_holidays, read_event
from hicoab_core.features.expansions import ExpansionSpec, Scaling
from hicoab_core.features.fields import informative
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory

# With more locations than this, a column for each would make Θ too large to fit by default.
MOST_LOCATION_COLUMNS = 150
# How much history each calendar column needs before it is used unasked. The fractions let 52 and
# 104 weeks count as one and two years.
ONE_YEAR = 0.99
TWO_YEARS = 1.99
LEAST_YEARS_FOR_SEASONS = 1.5
LEAST_DAYS_FOR_WEEKDAYS = 21


@dataclass(frozen=True)
class ContextSpec:
    """What describes a location in a period. None leaves a choice to suit the history.

    Attributes
    ----------
    seasons
        Equal parts to cut the year into, for files that number their periods; 0 for none.
    holidays
        A country code such as "US" or "GB-SCT", or empty for none.
    events
        Each event's name and dates: "2024-06-18", "06-18" for every year, or "first..last".
    columns, lags
        The file's other columns, and how many periods earlier each is read.
    drop_first
        Leave out the first year, month, season and weekday, as the paper's noodle study does.
    """

    constant: bool = True
    location: bool | None = None
    location_attributes: tuple[str, ...] | None = None
    year: bool | None = None
    month: bool | None = None
    weekday: bool | None = None
    seasons: int | None = None
    holidays: str = ""
    events: dict[str, tuple[str, ...]] = field(default_factory=dict)
    columns: tuple[str, ...] | None = None
    lags: dict[str, int] = field(default_factory=dict)
    drop_first: bool = False
    lift: ExpansionSpec = field(default_factory=ExpansionSpec)
    scaling: Scaling = "standard"

    def __post_init__(self) -> None:
        require_choice("Context scaling", self.scaling, Scaling)
        require_whole("The number of seasons", self.seasons, 0, 52)
        for name, lag in self.lags.items():
            require_whole(f"The lag of {name!r}", lag, 0)
        if self.holidays:
            public_holidays(self.holidays, years=[])  # This refuses an unknown place.
        for name, dates in self.events.items():
            if isinstance(dates, str) or not dates:
                raise InputError(f"The event {name!r} needs a list of one or more dates.")
            for date in dates:
                if not is_period_number(date):
                    read_event(date)

    def resolved(self, history: SalesHistory) -> "ContextSpec":
        """The same choices with none left open, and none that this history cannot honour."""
        dated = history.first_number is None
        years = history.period_count / PERIODS_PER_YEAR[history.period_length]
        daily = dated and history.period_length == "day"
        places = len(history.locations)
        attributes = _chosen(self.location_attributes, history.locations, "location attribute")
        columns = _chosen(self.columns, history.contexts, "context column")
        # A month seen once is one observation in monthly data, but several in daily or weekly.
        months_recur = years >= (2 if history.period_length == "month" else ONE_YEAR)
        seasons = 4 if not dated and years >= LEAST_YEARS_FOR_SEASONS else 0
        return replace(
            self,
            location=_either(self.location, 1 < places <= MOST_LOCATION_COLUMNS),
            location_attributes=attributes,
            year=dated and _either(self.year, years >= TWO_YEARS),
            month=dated and _either(self.month, months_recur),
            weekday=daily
            and _either(self.weekday, history.period_count >= LEAST_DAYS_FOR_WEEKDAYS),
            seasons=seasons if self.seasons is None else self.seasons,
            holidays=self.holidays if dated else "",
            columns=columns,
            lags={name: self.lags.get(name, _usual_lag(history, name)) for name in columns},
        )


def _either(choice: bool | None, automatic: bool) -> bool:
    return automatic if choice is None else choice


def _chosen(names: tuple[str, ...] | None, table: pd.DataFrame, what: str) -> tuple[str, ...]:
    """The columns named, once each, or with None the table's informative ones."""
    if names is None:
        return informative(table)
    require_known(what, names, list(table.columns))
    return tuple(dict.fromkeys(names))


def _usual_lag(history: SalesHistory, name: str) -> int:
    """The default lag of a context column: 0 if it is known ahead, and otherwise 1.

    Flags and labels are known ahead. Numbers, and anything rolled up from orders, may describe the
    period's own customers, which would give its sales away.
    """
    values = history.contexts[name].dropna()
    measured = pd.api.types.is_numeric_dtype(values) and not values.isin((0, 1)).all()
    return int(measured or history.from_orders)

"""Forecasts of units with their intervals, totals, reasons and held-out errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.demand.fitter import fit_lines
from hicoab_core.demand.model import LineModel
from hicoab_core.errors import InputError
from hicoab_core.features.categories import categories, category_attribute
from hicoab_core.features.choices import require_whole
from hicoab_core.forecasts.coming import regular_shelves, repeated
from hicoab_core.forecasts.levels import MEMORIES, LineLevels
from hicoab_core.forecasts.spread import ForecastSpread
from hicoab_core.parallel import one_blas_thread
from hicoab_core.planning.results import Plan
from hicoab_core.planning.stage import CalendarFollower
from hicoab_core.planning.today import open_periods
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers, SalesHistory
from hicoab_core.sales.later.actions import Actions

LINE = ("period", "location", "product")
SERVICE_LEVEL = 0.9
MOST_YEARS = 2
# The model is refitted at from two to six earlier origins: as many as fit in this many lines.
BACKTEST_LINES = 1_200_000
# The simple forecast is a line's mean over this many periods, on the same weekday for days.
SIMPLE_PERIODS = {"day": 28, "week": 8, "month": 3}

Selection = Mapping[str, object]
"""The lines with these values of `category`, or positions of `product`, `location` and `period`."""


@dataclass(frozen=True, eq=False)
class Forecaster:
    """`held_out` has lines as forecast from each earlier `origin`, with `actual` and `simple`."""

    levels: LineLevels
    held_out: pd.DataFrame
    _spreads: dict[tuple[str, ...], ForecastSpread] = field(default_factory=dict)

    @classmethod
    @one_blas_thread()
    def learn(cls, history: SalesHistory, offers: Offers, model: LineModel) -> "Forecaster":
        traded = np.unique(offers.period[offers.units > 0])
        horizon = min(MEMORIES[history.period_length].horizon, max(len(traded) // 4, 1))
        starts = np.arange(len(traded) - horizon, (len(traded) - 1) // 2, -horizon)
        starts, parts = starts[: np.clip(BACKTEST_LINES // len(offers), 2, 6)], []
        for start in starts:
            origin, last = traded[start], traded[start + horizon - 1]
            seen = offers.take(offers.period < origin)
            later = offers.take((offers.period >= origin) & (offers.period <= last))
            levels = LineLevels(history, seen, fit_lines(history, seen, model.settings))
            unknown = np.full(len(later), np.nan)
            lines = levels.forecast(history, replace(later, units=unknown, revenue=unknown))
            simple = _simple_forecast(levels, lines)
            lines = lines.assign(origin=origin, actual=later.units.clip(0), simple=simple)
            parts.append(lines[np.isin(later.location, seen.location)])
        if not sum(map(len, parts)):
            raise InputError("Too few periods have sales to test a forecast on. Add more history.")
        return cls(LineLevels(history, offers, model), _categorised(history, pd.concat(parts)))

    def of_offers(self, history: SalesHistory, offers: Offers) -> "SalesForecast":
        ahead = offers.period[-1] - self.levels.history.period_count
        if ahead > MOST_YEARS * PERIODS_PER_YEAR[history.period_length]:
            raise InputError("Some dates are over two years after the last sales. Check them.")
        lines = self.levels.forecast(history, offers).assign(price=offers.price)
        return SalesForecast(self, history, _categorised(history, lines))

    def of_shelves(
        self, periods: int | None, plan: Plan | None, follow: CalendarFollower | None
    ) -> "SalesForecast":
        """Forecast the coming `periods`, under today's shelves or a `plan` that starts at once."""
        history, past = self.levels.history, self.levels.past
        most = int(MOST_YEARS * PERIODS_PER_YEAR[history.period_length])
        require_whole("The number of periods", periods, 1, most)
        coming = history.period_count + np.arange(most)
        coming = coming[open_periods(history, coming)]
        count = MEMORIES[history.period_length].horizon
        coming = coming[coming < coming[0] + (periods or count)]
        today = repeated(history, past, regular_shelves(history, past), coming, follow)
        forecast = self.of_offers(history, today)
        if plan is None:
            return forecast
        # A plan is valued by the response that lasts, so its effect here is that model's too.
        planned = repeated(history, past, regular_shelves(history, past, plan), coming, follow)
        lasting = replace(self.levels.model.settled, borrowing=None)
        before = forecast.lines.set_index(list(LINE))["units"]
        lines = self.of_offers(history, planned).lines
        keys = pd.MultiIndex.from_frame(lines[list(LINE)])
        level = (before / lasting.expected_units(history, today)).reindex(keys)
        level = level.fillna(level.groupby(["period", "location"]).transform("median")).fillna(1)
        units = level.to_numpy() * lasting.expected_units(history, planned)
        return replace(forecast, lines=lines.assign(units=units), without_plan=forecast)

    @cached_property
    def step(self) -> float:
        """The least amount that is counted: a unit, or for goods sold by weight a part of one."""
        sold = self.levels.past.units[self.levels.past.units > 0]
        whole = np.mean(sold == sold.round()) > 0.99
        return 1.0 if whole else min(10 ** np.floor(np.log10(sold.mean()) - 1), 1.0)

    def spread(self, keys: tuple[str, ...]) -> ForecastSpread:
        """Return the errors of the totals, in each period, of lines that agree on `keys`."""
        if keys not in self._spreads:
            table = _summed(self.held_out, ["origin", "period", *keys], ["actual"])
            self._spreads[keys] = ForecastSpread.learn(table, ["origin", *keys], self.step)
        return self._spreads[keys]

    def errors(self, keys: Sequence[str], only: Selection | None = None) -> tuple[float, float]:
        """Return the held-out WAPE of the totals by `keys`: ours, then the simple forecast's."""
        table = (
            selected(self.held_out, only).groupby(list(keys))[["units", "simple", "actual"]].sum()
        )
        missed = table[["units", "simple"]].sub(table["actual"], axis=0).abs().sum()
        return tuple(missed / (table["actual"].sum() or np.nan))


@dataclass(frozen=True, eq=False)
class SalesForecast:
    """`lines` are as `LineLevels.forecast` gives them, with a `price` and a `category`."""

    forecaster: Forecaster
    history: SalesHistory
    lines: pd.DataFrame
    without_plan: "SalesForecast | None" = None
    actions: Actions | None = None

    @cached_property
    def past(self) -> pd.DataFrame:
        return _categorised(self.history, self.forecaster.levels.fitted)

    def totals(
        self, by: Sequence[str], service_level: float, only: Selection | None = None
    ) -> pd.DataFrame:
        """Return `units`, `revenue`, `low`, `high` and `stock_needed` for each value of `by`."""
        if not 0.5 <= service_level < 1:
            raise InputError(f"The service level is {service_level}. Use from 0.5 to below 1.")
        keys = tuple(sorted({*by, *(only or ())} - {"period"}))
        spread, lines = self.forecaster.spread(keys), selected(self.lines, only)
        lines = lines.assign(revenue=lines["units"] * lines["price"])
        table = _summed(lines, ["period", *keys], ["revenue"])
        variance = spread.variances(table)
        table = table.assign(variance=variance, deviation=np.sqrt(variance), everything=0)
        sums = ["units", "revenue", "variance", "deviation"]
        table = table.groupby(list(by) or "everything")[sums].sum()
        apart, together = table.pop("variance"), table.pop("deviation") ** 2
        variance = (apart + spread.correlation * (together - apart)).to_numpy()
        bounds = spread.bounds(table["units"].to_numpy(), variance, service_level)
        return table.assign(**bounds).reset_index(drop=not by)

    def table(self, service_level: float, by: Sequence[str] = LINE) -> pd.DataFrame:
        """Return `totals` under the file's own dates and ids. Lines also have their `price`."""
        history, table = self.history, self.totals(by, service_level)
        names: dict[str, object] = {}
        if "period" in by:
            periods, at = np.unique(table["period"], return_inverse=True)
            dates = (self.actions or Actions(history, {})).date_columns(periods)
            names = {name: np.array(labels)[at] for name, labels in dates.items()}
        for key, ids in (("location", history.locations), ("product", history.products)):
            names |= {key: ids.index[table[key]]} if key in by else {}
        names |= {"price": self.lines["price"].to_numpy()} if by == LINE else {}
        order = ["date", *LINE[1:], "category", "price", "units", "low", "high", "revenue"]
        return table.assign(**names).round(6).filter([*order, "stock_needed", "date_as_written"])

    def drivers(self, only: Selection | None = None) -> tuple[float, dict[str, float]]:
        """Return the units sold in as many of the latest periods, and the parts of the change."""
        count = self.lines["period"].nunique()
        latest = np.unique(self.past["period"])[-count:]

        def sums(lines: pd.DataFrame) -> pd.Series:
            lines = selected(lines, only)
            plain = lines[["units", "modelled"]].div(lines["lift"], axis=0).sum()
            deals = lines["units"].sum() - plain["units"]
            return pd.Series([deals, plain["modelled"], plain["units"] - plain["modelled"]])

        then = sums(self.past[self.past["period"] >= latest[0]]) * count / len(latest)
        now = sums((self.without_plan or self).lines)
        names = "Promotions", "Season, range and regular prices", "Recent level and one-offs"
        parts = dict(zip(names, now - then, strict=True))
        if self.without_plan:
            parts["The plan"] = sums(self.lines).sum() - now.sum()
        return then.sum(), parts


def selected(lines: pd.DataFrame, only: Selection | None) -> pd.DataFrame:
    for key, value in (only or {}).items():
        lines = lines[lines[key] == value]
    return lines


def _categorised(history: SalesHistory, lines: pd.DataFrame) -> pd.DataFrame:
    names = categories(history).replace("", "Other").to_numpy(object)
    return lines.assign(category=names[lines["product"]]) if category_attribute(history) else lines


def _summed(lines: pd.DataFrame, keys: list[str], amounts: list[str]) -> pd.DataFrame:
    """Return the sums of `units` and `amounts`, with the means that a `ForecastSpread` reads."""
    averaged = ["ahead", "promoted", "new"]
    weighted = lines.assign(**{name: lines[name] * lines["units"] for name in averaged})
    table = weighted.groupby(keys)[["units", *amounts, *averaged]].sum()
    table[averaged] = table[averaged].div(table["units"], axis=0).fillna(0)
    return table.reset_index()


def _simple_forecast(levels: LineLevels, lines: pd.DataFrame) -> pd.Series:
    """Return each line's recent mean, or failing that its product's, or else its location's."""
    past, simple = levels.fitted, pd.Series(np.nan, lines.index)
    recent = past[
        past["period"] > past["period"].max() - SIMPLE_PERIODS[levels.history.period_length]
    ]
    for seen, keys in ((recent, [*LINE[1:], "weekday"]), (past, ["product"]), (past, ["location"])):
        simple = simple.fillna(
            lines[keys].join(seen.groupby(keys)["units"].mean(), on=keys)["units"]
        )
    return simple

"""A forecast in words."""

import numpy as np

from hicoab_core.forecasts.forecaster import LINE, SalesForecast, Selection, selected
from hicoab_core.present.formats import count, money, number, percent, period_name, period_phrase
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.sales.history import SalesHistory

NO_ORDERING = "This is no ordering system: it ignores stock on hand, lead times, packs and waste."
# A shop that sold more than this share on promotion is told that it will sell more if it goes on.
OFTEN_PROMOTED = 0.1


def span(forecast: SalesForecast) -> str:
    return count(forecast.lines["period"].nunique(), forecast.history.period_length)


def dated(history: SalesHistory, period: int) -> str:
    """Return a period's name, with its weekday if it is a day."""
    daily = history.period_length == "day" and history.first_number is None
    weekday = f"{history.dates(np.array([period]))[0]:%a} " if daily else ""
    return weekday + period_name(history, period)


def headline(forecast: SalesForecast, only: Selection) -> str:
    units = number(selected(forecast.lines, only)["units"].sum())
    start = period_phrase(forecast.history, forecast.lines["period"].min())
    return f"About {units} units will sell in {span(forecast)}, from {start}"


def key_figures(forecast: SalesForecast, service_level: float, only: Selection) -> list[Stat]:
    total, history = forecast.totals((), service_level, only).iloc[0], forecast.history
    ours, simple = map(percent, forecast.forecaster.errors(["period"], only))
    chance = f"Enough {100 * service_level:g} times in 100, if held in one place"
    return [
        Stat("80% range", f"{number(total['low'])} to {number(total['high'])}", "Units in all"),
        Stat("Revenue", money(total["revenue"], history.currency), "At the prices assumed"),
        *(
            [Stat("Stock needed", number(total["stock_needed"]), chance)]
            if "product" in only
            else []
        ),
        Stat(
            f"Past error, by {history.period_length}", ours, f"A recent average erred by {simple}"
        ),
    ]


def assumptions(forecast: SalesForecast, calendar: bool) -> str:
    if forecast.actions:
        return "It assumes the shelves, prices and promotions in the file."
    said = "It assumes today's range at regular prices"
    said += ", with the plan's changes from the start," if forecast.without_plan else ","
    if calendar:
        return f"{said} and the saved calendar's promotions, for as long as it runs."
    share = np.average(forecast.past["promoted"], weights=forecast.past["units"])
    hint = f" Promotions touched {share:.0%} of past sales: save a calendar to count those to come."
    said += " and no other promotions." if forecast.without_plan else " and no promotions."
    return said + hint if share > OFTEN_PROMOTED else said


def accuracy(forecast: SalesForecast) -> str:
    length, tested = forecast.history.period_length, forecast.forecaster.held_out["ahead"].max() + 1
    ours, simple = map(percent, forecast.forecaster.errors(LINE))
    return (
        f"Tested up to {count(tested, length)} ahead, it missed a product's units at one location "
        f"by {ours} a {length}. A recent average missed by {simple}."
    )

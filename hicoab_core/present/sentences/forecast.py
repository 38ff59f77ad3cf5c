"""A forecast in words."""

import numpy as np

from hicoab_core.forecasts.forecaster import LINE, SalesForecast, Selection
from hicoab_core.present.formats import count, number, percent, period_phrase
from hicoab_core.present.sentences.stat import Stat

NO_ORDERING = "This is no ordering system: it ignores stock on hand, lead times, packs and waste."


def headline(forecast: SalesForecast, units: float) -> str:
    history, periods = forecast.history, forecast.lines["period"]
    span = count(periods.nunique(), history.period_length)
    return f"About {number(units)} units in {span}, from {period_phrase(history, periods.min())}"


def key_figures(forecast: SalesForecast, service_level: float, only: Selection) -> list[Stat]:
    total, length = forecast.totals((), service_level, only).iloc[0], forecast.history.period_length
    ours, simple = forecast.forecaster.errors(["period"], only)
    chance = f"Enough {100 * service_level:g} times in 100, if held in one place"
    return [
        Stat("80% range", f"{number(total['low'])} to {number(total['high'])}", "Units in all"),
        Stat("Stock needed", number(total["stock_needed"]), chance),
        Stat(f"Past error by {length}", percent(ours), f"A recent average: {percent(simple)}"),
    ]


def caveats(forecast: SalesForecast, calendar: bool) -> list[str]:
    """Return what the forecast assumes, how it did when held out, and what it is not."""
    forecaster, length = forecast.forecaster, forecast.history.period_length
    ours, simple = forecaster.errors(LINE)
    shelves = "today's range at regular prices"
    shelves += ", with the plan's changes from the start," if forecast.without_plan else ","
    said = [
        f"It assumes {shelves} and {'only the saved calendar' if calendar else 'no promotions'}."
    ]
    if forecast.actions:
        said = ["It assumes the shelves, prices and promotions in the file."]
    elif (share := np.average(forecast.past["promoted"], weights=forecast.past["units"])) > 0.05:
        said += [f"In the past, {share:.0%} of units were sold on promotion."]
    said += [
        f"On {length}s that it had not seen, it missed a product's units at a location by "
        f"{percent(ours)} a {length}, where a recent average missed by {percent(simple)}."
    ]
    if forecast.lines["ahead"].max() > (tested := forecaster.held_out["ahead"].max()) * 1.25:
        said += [
            f"It was tested only {count(tested + 1, length)} ahead, so later ranges are rough."
        ]
    return [*said, NO_ORDERING]

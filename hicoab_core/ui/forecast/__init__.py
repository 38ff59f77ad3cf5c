"""The Forecast page: what will sell, how sure that is, and the stock that it calls for."""

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from hicoab_core.forecasts.forecaster import SalesForecast, Selection, selected
from hicoab_core.forecasts.levels import MEMORIES
from hicoab_core.present import formats
from hicoab_core.present.figures.forecast import charts
from hicoab_core.present.sentences import forecast as words
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets

TODAY, PLAN, FILE = "Today's shelves", "The plan", "A file of actions"
HEADINGS = {"units": "Forecast", "low": "Low", "high": "High", "stock_needed": "Stock needed"}


def show() -> None:
    study, answer, choices, results = state.study(), st.container(), st.container(), st.container()
    with choices:
        what, where, under, length, level = st.columns([4, 3, 3, 2, 2])
        service_level = (
            level.selectbox("Service level", (50, 80, 90, 95, 99), 2, "{}%".format) / 100
        )
        basis = under.selectbox("Under", [TODAY, PLAN, FILE] if study.plan else [TODAY, FILE])
        memory, label = MEMORIES[study.history.period_length], study.history.period_length
        periods = length.number_input(
            f"{label.capitalize()}s", 1, memory.year, memory.horizon, disabled=basis == FILE
        )
        forecast = _forecast(study, basis, periods)
        only = _selection(forecast, what, where)
    with answer:
        units = selected(forecast.lines, only)["units"].sum()
        assumes, *caveats = words.caveats(forecast, study.saved_calendar is not None)
        stats = words.key_figures(forecast, service_level, only)
        widgets.answer(words.headline(forecast, units), *stats, detail=assumes)
    with results:
        past, reasons = charts(forecast, only)
        widgets.chart(past)
        widgets.chart(reasons)
        _table(forecast, service_level, only)
        widgets.csv_download(
            lambda: forecast.table(service_level), "forecast", "Download every line"
        )
        widgets.note(" ".join(caveats))


def _forecast(study: Study, basis: str, periods: int) -> SalesForecast:
    label = "Every product on offer, laid out like your sales. Quantities are not needed."
    upload = st.file_uploader(label) if basis == FILE else None

    def work() -> tuple[SalesForecast, list[str]]:
        said: list[str] = []
        with st.spinner("Forecasting, and testing the forecast on past sales"):
            if upload:
                return study.sales_forecast(actions=widgets.source(upload), warn=said.append), said
            return study.sales_forecast(periods, plan=basis == PLAN), said

    asked = study, basis, periods, upload and upload.file_id
    forecast, doubts = state.memo("forecast", asked, work)
    for doubt in doubts:
        widgets.notice(doubt, "warning")
    return forecast


def _selection(forecast: SalesForecast, what: DeltaGenerator, where: DeltaGenerator) -> Selection:
    """Ask which products and locations to show. Best sellers come first."""
    history, lines = forecast.history, forecast.lines
    options: dict[str, Selection] = {"All products": {}}
    options |= {
        f"All of {name}": {"category": name} for name in np.unique(lines.get("category", []))
    }
    best = lines.groupby("product")["units"].sum().sort_values(ascending=False).index
    options |= {history.product_names[at]: {"product": at} for at in best}
    only = options[what.selectbox("Product or category", options)]
    places = {history.location_names[at]: at for at in selected(lines, only)["location"].unique()}
    place = where.selectbox(
        "Location", places, None, placeholder="All locations", disabled=len(history.locations) == 1
    )
    return only if place is None else {**only, "location": places[place]}


def _table(forecast: SalesForecast, service_level: float, only: Selection) -> None:
    """Show each product in one period or all of them, or else one product's every period."""
    history, by = forecast.history, "period" if "product" in only else "product"
    widgets.section("How much to have ready", words.NO_ORDERING)
    names = {at: formats.period_name(history, at) for at in forecast.lines["period"].unique()}
    when = None
    if by == "product":
        when = st.selectbox(
            "For", names, None, names.get, placeholder="The whole forecast", width=320
        )
    table = forecast.totals([by] if when is None else [by, "period"], service_level, only)
    if by == "product":
        table = table if when is None else table[table["period"] == when]
        table, names = (
            table.sort_values("units", ascending=False),
            dict(enumerate(history.product_names)),
        )
    shown = table[list(HEADINGS)].round(1).rename(columns=HEADINGS)
    shown.insert(0, by.capitalize(), table[by].map(names))
    widgets.table(shown, "forecast shown", dict.fromkeys(HEADINGS.values(), "localized"))

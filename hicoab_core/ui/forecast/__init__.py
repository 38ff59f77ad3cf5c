"""The Forecast page: what will sell, how sure that is, and the stock that it calls for."""

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from hicoab_core.forecasts.forecaster import SalesForecast, Selection, selected
from hicoab_core.forecasts.levels import MEMORIES
from hicoab_core.present.figures import forecast as figures
from hicoab_core.present.sentences import forecast as words
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets

TODAY, PLAN, FILE = "Today's shelves", "The plan", "A file of actions"
HEADINGS = {"units": "Forecast", "low": "Low", "high": "High", "stock_needed": "Stock needed"}
SERVICE_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)


def show() -> None:
    study, answer = state.study(), st.container()
    what, where, under, length, level = st.columns([4, 3, 3, 2, 2])
    service_level = level.selectbox("Service level", SERVICE_LEVELS, 3, "{:.0%}".format)
    basis = under.selectbox("Under", [TODAY, PLAN, FILE] if study.plan else [TODAY, FILE])
    memory, label = MEMORIES[study.history.period_length], f"{study.history.period_length.title()}s"
    periods = length.number_input(label, 1, memory.year, memory.horizon, disabled=basis == FILE)
    forecast = _forecast(study, basis, periods)
    only = _selection(forecast, what, where)
    with answer:
        stats = words.key_figures(forecast, service_level, only)
        assumed = words.assumptions(forecast, study.saved_calendar is not None)
        widgets.answer(words.headline(forecast, only), *stats, detail=assumed)
    widgets.chart(figures.against_the_past(forecast, only))
    widgets.chart(figures.reasons(forecast, only))
    _table(forecast, service_level, only)
    widgets.csv_download(lambda: forecast.table(service_level), "forecast", "Download every line")
    widgets.note(words.accuracy(forecast))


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
    forecast, doubts = state.memo("forecast", asked, work, common=not upload)
    for doubt in doubts:
        widgets.notice(doubt, "warning")
    return forecast


def _selection(forecast: SalesForecast, what: DeltaGenerator, where: DeltaGenerator) -> Selection:
    """Ask which products and locations to show. Best sellers come first."""
    history, lines = forecast.history, forecast.lines
    options: dict[str, Selection] = {"All products": {}}
    options |= {f"All {name}": {"category": name} for name in np.unique(lines.get("category", []))}
    best = lines.groupby("product")["units"].sum().sort_values(ascending=False).index
    options |= {history.product_names[at]: {"product": at} for at in best}
    only = options[what.selectbox("Product or category", options)]
    places = {history.location_names[at]: at for at in selected(lines, only)["location"].unique()}
    alone = len(history.locations) == 1
    place = where.selectbox("Location", places, None, placeholder="All locations", disabled=alone)
    return only if place is None else {**only, "location": places[place]}


def _table(forecast: SalesForecast, service_level: float, only: Selection) -> None:
    """Show one product's every period, or else each product in one period or all of them."""
    widgets.section("How much to have ready", words.NO_ORDERING)
    periods = {at: words.dated(forecast.history, at) for at in forecast.lines["period"].unique()}
    if "product" in only:
        table = forecast.totals(["period"], service_level, only)
        names = table["period"].map(periods).rename("Period")
    else:
        choices = {name: {"period": at} for at, name in periods.items()}
        when = choices.get(st.selectbox("For", [*choices, "All of them"], width=320), {})
        table = forecast.totals(["product"], service_level, {**only, **when})
        table = table.sort_values("units", ascending=False)
        names = table["product"].map(forecast.history.product_names.__getitem__).rename("Product")
    whole = forecast.forecaster.step >= 1 and table["units"].median() >= 10
    shown = names.to_frame().join(table[list(HEADINGS)].round(0 if whole else 1))
    patterns = dict.fromkeys(HEADINGS.values(), "localized")
    widgets.table(shown.rename(columns=HEADINGS), "forecast shown", patterns)

"""Inputs that several of the Plan page's forms share."""

from typing import Any

import numpy as np
import streamlit as st

from hicoab_core.factors.wording import capital
from hicoab_core.planning.results import Plan
from hicoab_core.planning.today import open_periods, opening_period
from hicoab_core.present import formats
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory
from hicoab_core.ui import state, widgets

_EVERYWHERE = -1


def fraction(label: str, held: float | None, **look: Any) -> float | None:
    """Ask for a percentage, and return it as a fraction, or None if it is left blank."""
    shown = None if held is None else 100.0 * held
    typed = st.number_input(label, value=shown, step=5.0, format="%g", **look)
    return None if typed is None else round(typed / 100, 6)


def location(history: SalesHistory, plan: Plan, name: str) -> int | None:
    """Ask for one of the trading locations, and return its position, or None for all of them."""
    trading = np.flatnonzero(plan.current.sizes).tolist()
    if len(trading) == 1:
        return trading[0]
    names = {_EVERYWHERE: "All locations"} | {at: history.location_names[at] for at in trading}
    chosen = widgets.choice("Location", names, _EVERYWHERE, key=state.widget_key(name), width=320)
    return None if chosen == _EVERYWHERE else chosen


def periods_ahead(history: SalesHistory, chosen: int, key: str | None = None) -> int:
    """Ask for an open period of the coming year, and return how many periods ahead it is."""
    last = max(round(PERIODS_PER_YEAR[history.period_length]), chosen)
    now, steps = history.period_count - 1, np.arange(1, last + 1)
    # Asking for a closed period plans the next open one, so `chosen` stands for that.
    planned = opening_period(history, now + chosen) - now
    options = sorted(
        {*steps[open_periods(history, now + steps)].tolist(), chosen} - ({planned} - {chosen})
    )

    def name(ahead: int) -> str:
        return capital(formats.period_name(history, now + (planned if ahead == chosen else ahead)))

    names = {ahead: name(ahead) for ahead in options}
    tip = "The month, weekday and events of the period all count."
    return widgets.choice("Period", names, chosen, key=key, help=tip)

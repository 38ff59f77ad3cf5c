"""Charts of a plan, of scenarios side by side, and of a product's response to price."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.planning.results import Outcome, Plan
from hicoab_core.present import formats, theme
from hicoab_core.present.figures.axes import add_band, add_line, money_label
from hicoab_core.present.figures.bars import add_intervals, bar_height, label_rows, ranked_bars
from hicoab_core.present.sentences import aims
from hicoab_core.present.sentences.plan import quotable, reward
from hicoab_core.present.tables.plan import price_format, product_worths
from hicoab_core.study.study import Study


def change_worths(
    study: Study, plan: Plan, location: int | None = None, limit: int = 10
) -> go.Figure:
    """The most valuable changes, at one location or totalled over all."""
    worths = product_worths(study, plan, location)
    top = worths.nlargest(limit)
    cut = f"The top {len(top)} of {len(worths):,}. " if len(top) < len(worths) else ""
    swaps = any(label.startswith("Drop") for label in worths.index)
    note = cut + ("An add is shown before the cost of its drop." if swaps else "")
    return _worth_bars(study, top, f"The most valuable change is “{top.index[0]}”", note, limit)


def aim_curve(plans: list[Plan], own: Plan) -> go.Figure:
    """Each aim's plan, by what it does to revenue and profit. A line joins the unbeaten ones."""
    changes = np.array([(p.effects.revenue, p.effects.profit) for p in plans if p.effects])
    unbeaten = changes[[not (changes > point).all(axis=1).any() for point in changes]]
    title = "More profit costs some revenue" if len(unbeaten) > 1 else "One plan is best on both"
    chart = theme.figure(title, x="Revenue", y="Profit", height=250)
    add_line(chart, unbeaten[:, 0], unbeaten[:, 1], "Unbeaten", theme.HISTORY, hoverinfo="skip")
    for plan, (revenue, profit), colour in zip(plans, changes, theme.CATEGORICAL, strict=False):
        name = aims.name(plan) + (" (this plan)" if plan is own else "")
        point = {"x": [revenue], "y": [profit], "name": name, "text": name, "hoverinfo": "none"}
        marker = {"color": colour, "size": 16 if plan is own else 10}
        chart.add_scatter(mode="markers+text", marker=marker, textposition="top center", **point)
    axes = {"tickformat": "+.1%", "rangemode": "tozero"}
    chart.update_traces(cliponaxis=False)
    return chart.update_layout(xaxis=axes, yaxis=axes, showlegend=False, margin_r=60)


def location_gains(study: Study, plan: Plan, limit: int = 10) -> go.Figure:
    worths = plan.changes.groupby("location")["worth"].sum()
    worths.index = [study.history.location_names[location] for location in worths.index]
    gaining, trading = int((worths > 0).sum()), int((plan.current.sizes > 0).sum())
    where = f"all {trading:,}" if gaining == trading else f"{gaining:,} of {trading:,}"
    most = f", most at {worths.idxmax()}" if gaining else ""
    title = f"The plan gains at {where} locations{most}"
    return _worth_bars(study, worths, title, "All of a location's changes together.", limit)


def _worth_bars(
    study: Study, worths: pd.Series, title: str, subtitle: str, limit: int
) -> go.Figure:
    history = study.history
    return ranked_bars(
        list(worths.index),
        worths.to_numpy(),
        title,
        subtitle=subtitle,
        x=money_label(study, f"{reward(study).capitalize()} a {history.period_length}"),
        shown_as=lambda amount: formats.change(amount, history.currency, worths.abs().max()),
        limit=limit,
    )


def scenario_gains(study: Study, outcomes: Sequence[Outcome]) -> go.Figure:
    """Each scenario's gain and interval. Unsupported ones are grey, and never named the best."""
    trusted = [outcome for outcome in outcomes if quotable(study, outcome)]
    gaining = [outcome for outcome in trusted if outcome.assessment.verdict != "unsupported"]
    title = "This history supports a gain from none of these"
    if gaining:
        best = max(gaining, key=lambda outcome: outcome.gain.gain)
        more = formats.more_or_less(best.gain.gain, reward(study))
        title = f"“{best.name}” does best, with {more}"
    chart = theme.figure(
        title,
        "With 90% intervals. Grey where this history does not support the figure.",
        x=f"{reward(study).capitalize()} against the current shelves",
        height=bar_height(2 * len(outcomes)),
    )
    gains = [(each.gain.gain, each.gain.low, each.gain.high) for each in outcomes]
    colours = [theme.ACCENT if each in trusted else theme.HISTORY for each in outcomes]
    add_intervals(chart, "Gain", np.transpose(gains), colours)
    chart.update_traces(width=0.55)
    label_rows(chart, [outcome.name for outcome in outcomes])
    return chart.update_xaxes(tickformat="+,~%", showgrid=True, zeroline=True)


def price_response(study: Study, curve: pd.DataFrame, now: float) -> go.Figure:
    """The change in the shelf's reward at each price of one product, with its interval.

    `curve` comes from `WhatIf.price_curve`, and `now` is the price in the scenario.
    """
    aim, peak = reward(study), int(curve["change"].argmax())
    currency = formats.currency_prefix(study.history.currency)
    price = currency + price_format(study) % curve["price"].iloc[peak]
    end = {0: ", the lowest price tried", len(curve) - 1: ", the highest price tried"}
    title = f"The shelf earns most at {price}{end.get(peak, '')}"
    if curve["low"].iloc[peak] <= 0:
        title = "No price on record clearly earns more than the present one"
    first, last = map(formats.number, curve["units"].iloc[[0, -1]])
    chart = theme.figure(
        title,
        "Counting sales taken from other products, with a 90% interval. Its own units go from "
        f"{first} to {last} as the price rises.",
        x=money_label(study, "Price"),
        y=money_label(study, f"Change in shelf {aim}"),
    )
    shade = theme.translucent(theme.ACCENT, 0.22)
    add_band(chart, curve["price"], (curve["low"], curve["high"]), shade)
    tip = "%{y:,.1f}, with %{customdata:,.1f} units of this product sold"
    units = {"customdata": curve["units"], "hovertemplate": tip}
    add_line(chart, curve["price"], curve["change"], f"Shelf {aim}", theme.ACCENT, **units)
    chart.add_vline(now, line={"color": theme.HISTORY, "dash": "dot"}, annotation_text="Now")
    return chart.update_layout(showlegend=False, hovermode="x unified")
